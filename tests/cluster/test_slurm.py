"""On the private Slurm that `.ci/slurm` starts, and never on a real cluster."""

import os
import subprocess
import time
from pathlib import Path

import pytest
from support import COMMAND, assert_same_data, wait_for, write_config

import hybridsim

pytestmark = pytest.mark.skipif(
    "HYBRIDSIM_TEST_SLURM" not in os.environ, reason="needs the Slurm that .ci/slurm starts"
)
CONFIG = {"replicas": 6, "model": {"N": 1000, "K_x": 3.12}, "time": {"duration": 300_000}}


def call(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout


def test_submit_cancel_requeue_resubmit_and_merge(tmp_path):
    config, out = write_config(tmp_path / "c.yaml", CONFIG), tmp_path / "it's a $dir" / "a b.h5"
    expected = hybridsim.run(config, tmp_path / "local.h5")

    def submit(*words):
        lines = call(*COMMAND, "submit", config, "-o", out, "--memory", "500M", *words)
        return dict(line.split() for line in lines.splitlines())

    def log(name):
        path = Path(f"{out}.jobs") / f"slurm-{name}.out"
        return path.read_text() if path.exists() else ""

    first = submit("--shards", 3)
    array = first["array"]
    wait_for(lambda: all("Running" in log(f"{array}_{i}") for i in (0, 1)))
    assert "array" not in (waiting := submit())
    time.sleep(1)  # For the tasks to be stepping, of which they have several seconds to do.
    call("scancel", f"{array}_0")
    # As Slurm does when the time limit is near.
    call("scancel", "--batch", "--signal=USR1", f"{array}_1")
    wait_for(lambda: "Stopped by SIGUSR1" in log(f"{array}_1"))
    wait_for(lambda: not call("squeue", "-h"), 240)
    assert "Stopped by SIGTERM" in log(f"{array}_0")
    assert "Shard 1/3 is done" in log(f"{array}_1")
    assert all("--shard 0/3 again" in log(job["merge"]) for job in (first, waiting))
    assert hybridsim.status(out)[0]["done"] == 4

    second = submit()
    wait_for(lambda: not call("squeue", "-h"), 240)
    assert "Shard 0/3 is done" in log(f"{second['array']}_0")
    assert not log(f"{second['array']}_1")
    assert_same_data(hybridsim.load(out), expected)
