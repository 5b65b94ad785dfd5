"""Whole processes under signals, full disks and company."""

import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import pytest
from killing import TO_A_PRECISION, kill_and_resume
from support import HASTE, HASTY, assert_same_data, finished, start, wait_for, write_config

import hybridsim
from hybridsim.running import helpers

ENDLESS = {"replicas": 3, "model": {"N": 2000, "K_x": 4}, "time": {"duration": 1e9}}


@pytest.fixture
def config(tmp_path, small_config, small_result):
    return write_config(tmp_path / "c.yaml", small_config)


def checkpoints(out):
    return list(Path(f"{out}.parts").glob("checkpoint-*"))


@pytest.mark.slow
def test_kill_9_changes_nothing(tmp_path):
    hits = kill_and_resume(tmp_path, 5)
    assert hits["run"] > 0 < hits["merge"]


@pytest.mark.slow
def test_kill_9_does_not_move_where_a_precision_stops(tmp_path):
    assert kill_and_resume(tmp_path, 3, config=TO_A_PRECISION)["run"] > 0
    assert all(32 < row["done"] < 1000 for row in hybridsim.status(tmp_path / "whole.h5"))


@pytest.mark.parametrize(("name", "code"), [("INT", 130), ("USR1", 75), ("USR2", 75)])
@pytest.mark.slow
def test_a_signal_saves_and_exits_as_unfinished(tmp_path, out, small_result, name, code):
    config = write_config(tmp_path / "c.yaml", ENDLESS)
    process = start("run", config, "-o", out, command=HASTY)
    wait_for(lambda: checkpoints(out))
    sent = time.time_ns()
    process.send_signal(getattr(signal, f"SIG{name}"))
    assert "unfinished" in finished(process, code)
    assert max(path.stat().st_mtime_ns for path in checkpoints(out)) > sent - 10**7


def test_a_signal_during_compilation(tmp_path, out, config):
    process = start("run", config, "-o", out, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    wait_for(lambda: "Compiling" in process.stderr.readline())
    process.terminate()
    finished(process, 75)
    assert not list((tmp_path / "cache").rglob("*.nbc"))


def test_a_script_saves_and_then_dies_of_the_signal(out, small_result):
    program = f"import hybridsim; hybridsim.run({ENDLESS}, {str(out)!r})"
    process = start(command=[sys.executable, "-c", f"{HASTE}; {program}"])
    wait_for(lambda: checkpoints(out))
    process.terminate()
    finished(process, -signal.SIGTERM)


def test_a_damaged_checkpoint_starts_its_unit_again(tmp_path, out):
    long = {"replicas": 2, "model": {"N": 2000}, "time": {"duration": 20_000}}
    process = start("run", write_config(tmp_path / "c.yaml", long), "-o", out, command=HASTY)
    wait_for(lambda: checkpoints(out))
    process.terminate()
    finished(process, 75)
    for path in checkpoints(out):
        data = path.read_bytes()
        path.write_bytes(data[:9000] + bytes(500) + data[9500:])
    assert_same_data(hybridsim.run(long, out), hybridsim.run(long, tmp_path / "whole.h5"))


@pytest.mark.parametrize(
    ("room", "words"), [(100, "run"), (50_000, "run"), (3000, "merge"), (200_000, "merge")]
)
def test_a_full_disk(out, config, small_result, room, words):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    if words == "merge":
        hybridsim.run(config, out, shard=(0, 1))
    arguments = [config, "-o", out] if words == "run" else [out]
    assert "same command again" in finished(start(words, *arguments, preexec_fn=fill), 1)
    assert not out.exists()
    assert not list(out.parent.rglob("*.tmp"))
    assert_same_data(hybridsim.run(config, out), small_result)


@pytest.mark.parametrize("shard", [[], ["--shard", "0/2"]], ids=["whole", "shard"])
@pytest.mark.slow
def test_the_same_run_three_times_at_once(out, config, small_result, shard):
    for process in [start("run", config, "-o", out, *shard, command=HASTY) for _ in range(3)]:
        finished(process)
    if shard:
        hybridsim.run(config, out, shard=(1, 2))
        for process in [start("merge", out) for _ in range(3)]:
            finished(process)
    assert_same_data(hybridsim.load(out), small_result)


def test_a_result_that_is_open_elsewhere_is_extended(out, config, small_result):
    hybridsim.run(hybridsim.read_config(config, ["replicas=5"]), out)
    with h5py.File(out, locking=True) as reader:
        finished(start("run", config, "-o", out))
        assert reader["replicas/replica"][:].tolist() == [*range(5)] * 4
    assert_same_data(hybridsim.load(out), small_result)


NO_LOCKS = """
#include <errno.h>
int flock(int descriptor, int operation) { errno = ENOLCK; return -1; }
"""


@pytest.mark.skipif(
    not shutil.which("gcc") or sys.platform != "linux", reason="needs gcc and Linux"
)
@pytest.mark.slow
def test_a_file_system_without_locks(tmp_path, out, config, small_result):
    library = tmp_path / "no_locks.so"
    subprocess.run(
        ["gcc", "-shared", "-fPIC", "-xc", "-", "-o", library],
        input=NO_LOCKS,
        text=True,
        check=True,
    )
    env = {"LD_PRELOAD": str(library)}
    plain = start(
        command=[sys.executable, "-c", f"import h5py; h5py.File({str(tmp_path / 'a')!r}, 'w')"],
        env=env,
    )
    assert "lock" in plain.communicate()[1]
    finished(start("run", config, "-o", out, "--set", "replicas=5", env=env))
    finished(start("run", config, "-o", out, env=env))
    finished(start("rates", out, env=env))
    assert_same_data(hybridsim.load(out), small_result)


@pytest.mark.slow
def test_a_read_only_install_and_home(tmp_path, out, config, small_result):
    # Permissions do not stop root, but a file where a folder should be stops anyone.
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(
        Path(hybridsim.__file__).parent, site / "hybridsim", ignore=lambda *_: ["__pycache__"]
    )
    for blocked in (home, site / "hybridsim/kernels/all_to_all/__pycache__"):
        blocked.touch()
    env = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
    assert "NUMBA_CACHE_DIR" in finished(start("run", config, "-o", out, env=env, cwd=site))
    assert_same_data(hybridsim.load(out), small_result)


def test_threads_follow_the_schedulers_allocation(monkeypatch):
    monkeypatch.setattr(helpers.loky, "cpu_count", lambda: 64)
    names = ["SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC"]
    for name in names:
        monkeypatch.delenv(name, raising=False)
    assert helpers.available_cores() == 64
    for count, name in enumerate(names):
        monkeypatch.setenv(name, str(8 - count))
        assert helpers.available_cores() == 8 - count
