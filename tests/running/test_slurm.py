"""On the private Slurm that `.ci/slurm` starts, and never on a real cluster."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest
from support import assert_same_data, call, submit, wait_for, write_config

import hybridsim

pytestmark = pytest.mark.skipif(
    "HYBRIDSIM_TEST_SLURM" not in os.environ, reason="needs the Slurm that .ci/slurm starts"
)
# Slow on purpose: a task must still be running when it is cancelled.
CONFIG = {
    "replicas": 6,
    "numerics": "plain",
    "model": {"N": 1000, "K_x": 3.12},
    "time": {"duration": 300_000},
}
TO_A_PRECISION = {
    "replicas": 2000,
    "precision": 0.2,
    "numerics": "plain",
    "time": {"duration": 40_000, "burn_in": 200},
    "model": {"N": 60},
}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "it's a $dir" / "a b.h5"


@pytest.fixture
def log(out):
    def read(name):
        path = Path(f"{out}.jobs") / f"slurm-{name}.out"
        return path.read_text() if path.exists() else ""

    return read


def wait_for_the_queue():
    wait_for(lambda: not call("squeue", "--all", "-h"), 240)


def process_of(out, shard):
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if {bytes(out), shard.encode()} <= set(path.read_bytes().split(b"\0")):
                return int(path.parent.name)
    pytest.fail(f"shard {shard} is not running")


def test_submit_cancel_requeue_resubmit_and_merge(tmp_path, out, log):
    config = write_config(tmp_path / "c.yaml", CONFIG)
    expected = hybridsim.run(config, tmp_path / "local.h5")
    first = submit(config, "-o", out, "--shards", 3)
    array = first["array"]
    wait_for(lambda: all("Running" in log(f"{array}_{i}") for i in (0, 1)))
    assert "array" not in (waiting := submit(config, "-o", out))
    time.sleep(1)  # For the tasks to be stepping, of which they have several seconds to do.
    call("scancel", f"{array}_0")
    # As Slurm does when the time limit is near.
    call("scancel", "--batch", "--signal=USR1", f"{array}_1")
    wait_for(lambda: "Stopped by SIGUSR1" in log(f"{array}_1"))
    wait_for_the_queue()
    assert "Stopped by SIGTERM" in log(f"{array}_0")
    assert "Shard 1/3 is done" in log(f"{array}_1")
    assert all("--shard 0/3 again" in log(job["merge"]) for job in (first, waiting))
    assert hybridsim.status(out)[0]["done"] == 4

    second = submit(config, "-o", out)
    wait_for_the_queue()
    assert "Shard 0/3 is done" in log(f"{second['array']}_0")
    assert not log(f"{second['array']}_1")
    assert_same_data(hybridsim.load(out), expected)


def test_a_precision_with_a_task_killed_and_another_requeued(tmp_path, out, log):
    config = write_config(tmp_path / "c.yaml", TO_A_PRECISION)
    expected = hybridsim.run(config, tmp_path / "local.h5")
    first = submit(config, "-o", out, "--shards", 3, "--max-running", 1)
    array = first["array"]
    wait_for(lambda: "Running" in log(f"{array}_0"))
    call("scontrol", "requeue", f"{array}_0")
    wait_for(lambda: "Running" in log(f"{array}_1"))
    os.kill(process_of(out, "1/3"), signal.SIGKILL)  # As when a node runs out of memory.
    wait_for_the_queue()
    assert "Shard 0/3 is done" in log(f"{array}_0").partition("Stopped by SIGTERM")[2]
    assert "1/3" in log(first["merge"])

    second = submit(config, "-o", out)
    wait_for_the_queue()
    assert "is complete" in log(second["merge"])
    assert_same_data(hybridsim.load(out), expected)
    assert not Path(f"{out}.parts").exists()


def test_the_habits_of_a_users_shell(tmp_path, out, monkeypatch):
    def shown(job, fields):
        return call("squeue", "--all", "-h", "--array", f"--jobs={job}", f"--format={fields}")

    words = [write_config(tmp_path / "c.yaml", CONFIG), "-o", out, "--shards", 3]
    gate = call("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true").strip()
    with monkeypatch.context() as shell:
        shell.setenv("SBATCH_TIMELIMIT", "7")
        shell.setenv("SBATCH_MEM_PER_NODE", "70")
        shell.setenv("SQUEUE_PARTITION", "test")
        options = f"--option=--partition=hidden --dependency=afterok:{gate}"
        first = submit(*words, "--time", "00:30:00", "--max-running", 2, options)
        second = submit(*words)
    assert "array" not in second
    assert shown(first["array"], "%l %m %E") == f"30:00 500M afterok:{gate}(unfulfilled)\n" * 3
    assert "ArrayTaskThrottle=2" in call("scontrol", "show", "job", first["array"])
    assert shown(first["merge"], "%K %E") == f"N/A afterany:{first['array']}_*(unfulfilled)\n"
    assert shown(second["merge"], "%l") == "7:00\n"  # Without --time, the variable is the default.
    call("scancel", second["merge"], first["merge"], first["array"], gate)
