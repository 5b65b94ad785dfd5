"""On the private Grid Engine that `.ci/grid-engine` starts, and never on a real cluster."""

import os
import time
from pathlib import Path

import pytest
from support import assert_same_data, call, submit, wait_for, write_config

import hybridsim

pytestmark = pytest.mark.skipif(
    "HYBRIDSIM_TEST_GRID_ENGINE" not in os.environ,
    reason="needs the Grid Engine that .ci/grid-engine starts",
)
# Slow on purpose: a task must still be running when it is suspended, and three seconds later.
CONFIG = {
    "replicas": 3,
    "numerics": "plain",
    "model": {"N": 1000, "K_x": 3.12},
    "time": {"duration": 600_000},
}


def test_suspend_delete_resubmit_and_merge(tmp_path):
    # Grid Engine takes no job named "all".
    config, out = write_config(tmp_path / "c.yaml", CONFIG), tmp_path / "it's a dir" / "all.h5"
    expected = hybridsim.run(config, tmp_path / "local.h5")
    words = [config, "-o", out, "--scheduler", "sge"]

    def log(name):
        return "".join(path.read_text() for path in Path(f"{out}.jobs").glob(f"*.o{name}"))

    gate = call(
        "qsub", "-terse", "-h", "-b", "y", "-j", "y", "-o", "/dev/null", "/bin/true"
    ).strip()
    first = submit(*words, "--shards", 3, "--max-running", 2, "--option", f"-hold_jid {gate}")
    array = first["array"]
    assert "array" not in (waiting := submit(*words))
    call("qrls", gate)
    wait_for(lambda: all("Running" in log(f"{array}.{i}") for i in (1, 2)))
    call("qmod", "-sj", f"{array}.1")
    call("qdel", f"{array}.2")
    wait_for(lambda: "Stopped by SIGUSR2" in log(f"{array}.2"))
    time.sleep(3)  # The queue suspends a task two seconds after its warning.
    call("qmod", "-usj", f"{array}.1")
    wait_for(lambda: not call("qstat"), 240)
    assert "Shard 0/3 is done" in log(f"{array}.1")
    assert all("--shard 1/3 again" in log(job["merge"]) for job in (first, waiting))

    second = submit(*words, "--threads", 2)
    wait_for(lambda: not call("qstat"), 240)
    assert "(threads: 2)" in log(f"{second['array']}.1")
    assert "is complete" in log(second["merge"])
    assert_same_data(hybridsim.load(out), expected)
