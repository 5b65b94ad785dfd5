"""Helper processes: when they are used, and that they change nothing but the speed."""

import os
import resource
import signal
import time
from pathlib import Path

import pytest
from support import HASTY, assert_same_data, finished, start, wait_for, write_config

import hybridsim
from hybridsim import InputError
from hybridsim.running import helpers, tasks, workers
from hybridsim.running.division import cost
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep

ENDLESS = {"replicas": 2, "model": {"N": 9000, "K_x": 4}, "time": {"duration": 1e9}}
WANTED = {"HYBRIDSIM_PROCESSES": "2"}
pytestmark = pytest.mark.usefixtures("small_result")


def children(pid):
    """The helpers among a process's children."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    every = [int(word) for path in lists for word in path.read_text().split()]
    return [own for own in every if b"LokyProcess" in Path(f"/proc/{own}/cmdline").read_bytes()]


def is_running(pid):
    path = Path(f"/proc/{pid}/stat")
    return path.exists() and path.read_text().rpartition(") ")[2][0] != "Z"


def checkpoints(out):
    return {path: path.stat().st_mtime_ns for path in Path(f"{out}.parts").glob("checkpoint-*")}


def test_helpers_do_the_work_with_the_same_bits(small_config, small_result, out, monkeypatch):
    monkeypatch.setenv("HYBRIDSIM_PROCESSES", "2")
    monkeypatch.setattr(workers, "_BRIEF", 0)
    monkeypatch.setattr(tasks, "Simulation", None)  # This process could not do it.
    assert_same_data(hybridsim.run(small_config, out, threads=2), small_result)
    assert children(os.getpid()) == []


@pytest.mark.filterwarnings("ignore::hybridsim.HybridsimWarning")
def test_an_error_in_a_helper_reaches_the_user(sweep, monkeypatch):
    monkeypatch.setenv("HYBRIDSIM_PROCESSES", "1")
    monkeypatch.setattr(workers, "_BRIEF", 0)
    monkeypatch.setattr(tasks, "Simulation", None)
    with pytest.raises(InputError, match="integration overflowed"):
        sweep(threads=1, time={"dt": 800, "duration": 8000}, detector={"min_dwell": 4000})


@pytest.mark.parametrize("executable", ["/bin/false", "/no/such/python"])
def test_threads_do_it_if_no_helper_starts(
    executable, small_config, small_result, out, monkeypatch
):
    monkeypatch.setenv("HYBRIDSIM_PROCESSES", "2")
    monkeypatch.setattr("sys.executable", executable)
    assert_same_data(hybridsim.run(small_config, out, threads=2), small_result)


@pytest.mark.slow
def test_a_lost_helper_is_replaced_and_a_signal_to_all_saves(tmp_path, out):
    words = ["run", write_config(tmp_path / "c.yaml", ENDLESS), "-o", out, "--threads", 2]
    process = start(*words, command=HASTY, env=WANTED, start_new_session=True)
    wait_for(lambda: len(checkpoints(out)) == 2)
    first, second = children(process.pid)
    os.kill(first, signal.SIGKILL)
    for _ in range(3):
        saved = checkpoints(out)
        wait_for(lambda then=saved: all(now > then[p] for p, now in checkpoints(out).items()))
    os.killpg(process.pid, signal.SIGTERM)
    said = finished(process, 75)
    assert said.count("A helper process was lost") == 1
    assert "Traceback" not in said
    assert not is_running(second)


@pytest.mark.parametrize("at_work", [True, False], ids=["at work", "starting"])
@pytest.mark.slow
def test_helpers_end_when_their_run_is_killed(tmp_path, out, at_work):
    words = ["run", write_config(tmp_path / "c.yaml", ENDLESS), "-o", out, "--threads", 2]
    process = start(*words, command=HASTY, env=WANTED)
    wait_for(lambda: checkpoints(out) if at_work else len(children(process.pid)) == 2)
    time.sleep(0.1)  # Until then, the run may not have told its helpers what to do.
    own = children(process.pid)
    assert len(own) == 2
    process.kill()
    assert "Traceback" not in finished(process, -signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, own)), 10)


@pytest.mark.parametrize(
    ("config", "threads", "megabytes", "expected"),
    [
        ({"replicas": 10**6}, 16, 10**5, 16),
        ({"replicas": 10**6}, 1, 10**5, 0),
        ({"replicas": 100}, 16, 10**5, 0),
        ({"replicas": 10**6}, 16, 2000, 5),
        ({"replicas": 10**6}, 16, 400, 0),
        (
            {"model": {"N": 10**5, "network": {"oscillators": {"graph": "ring", "degree": 8}}}},
            4,
            10**5,
            0,
        ),
    ],
)
def test_how_many_there_are(config, threads, megabytes, expected, monkeypatch):
    monkeypatch.setattr(helpers, "spare_memory", lambda: megabytes * 1e6)
    (point,) = plan_sweep(config).points
    total = cost(Unit(point, range(point.case.replicas)))
    assert helpers.helpers_for([point], total, threads) == expected


def test_a_bad_number_of_them_is_refused(sweep, monkeypatch):
    monkeypatch.setenv("HYBRIDSIM_PROCESSES", "some")
    with pytest.raises(InputError, match=r"HYBRIDSIM_PROCESSES is 'some'\. Give a whole"):
        sweep(replicas=1)


def test_the_memory_of_a_job_is_respected(tmp_path, monkeypatch):
    monkeypatch.setattr(helpers, "_CGROUPS", tmp_path)
    free = helpers.spare_memory()
    monkeypatch.setenv("NSLOTS", "4")
    assert (free > 1e8, helpers.spare_memory()) == (True, 0)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2000")
    by_slurm = helpers.spare_memory()
    (tmp_path / "memory.max").write_text(f"{1500 * 2**20}\n")
    assert by_slurm - helpers.spare_memory() == pytest.approx(500 * 2**20, rel=0.01)


def test_python_may_print_as_it_starts(tmp_path, small_config, small_result, out):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    config = write_config(tmp_path / "c.yaml", small_config)
    env = WANTED | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")])}
    assert "lost" not in finished(start("run", config, "-o", out, "--threads", 2, env=env))
    assert_same_data(hybridsim.load(out), small_result)


@pytest.mark.slow
def test_a_soft_limit_on_a_helpers_time_stops_the_run_and_saves(tmp_path, out):
    words = ["run", write_config(tmp_path / "c.yaml", ENDLESS), "-o", out, "--threads", 2]
    process = start(*words, env=WANTED)
    wait_for(lambda: "Running" in process.stderr.readline())
    wait_for(lambda: len(children(process.pid)) == 2)
    for helper in children(process.pid):
        resource.prlimit(helper, resource.RLIMIT_CPU, (4, resource.RLIM_INFINITY))
    assert "unfinished" in finished(process, 75)
    assert checkpoints(out)
