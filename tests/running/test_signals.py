"""Hang-ups, limits on processor time, and the signals of forked workers."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import HASTE, HASTY, finished, start, wait_for, write_config

from hybridsim.running import signals

ENDLESS = {"replicas": 1, "model": {"N": 2000, "K_x": 4}, "time": {"duration": 1e9}}
pytestmark = pytest.mark.usefixtures("small_result")


@pytest.fixture
def words(tmp_path, out):
    return ["run", write_config(tmp_path / "c.yaml", ENDLESS), "-o", out]


def last_saved(out):
    paths = Path(f"{out}.parts").glob("checkpoint-*")
    return max((path.stat().st_mtime_ns for path in paths), default=0)


@pytest.mark.slow
def test_a_terminal_that_closes(words, out):
    terminal, device = pty.openpty()

    def log_in():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        os.login_tty(device)

    process = subprocess.Popen([*HASTY, *words], preexec_fn=log_in)
    try:
        os.close(device)
        wait_for(lambda: last_saved(out))
        os.close(terminal)
        assert process.wait(60) == 75
    finally:
        process.kill()


@pytest.mark.slow
def test_nohup_is_respected_and_xcpu_saves(words, out):
    process = start(*words, command=["nohup", *HASTY], stdin=subprocess.DEVNULL)
    wait_for(lambda: last_saved(out))
    process.send_signal(signal.SIGHUP)
    time.sleep(0.3)
    resource.prlimit(process.pid, resource.RLIMIT_CPU, (1, resource.RLIM_INFINITY))
    assert "Stopped by SIGXCPU" in finished(process, 75)


POOL = """
import multiprocessing, threading, time, hybridsim
from concurrent.futures import ProcessPoolExecutor, BrokenExecutor
from pathlib import Path

def end_a_worker():
    while not list(Path("out.h5.parts").glob("checkpoint-*")):
        time.sleep(0.02)
    multiprocessing.active_children()[0].terminate()

threading.Thread(target=end_a_worker, daemon=True).start()
with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    try:
        hybridsim.run({config}, "out.h5", executor=pool, threads=2)
    except BrokenExecutor:
        raise SystemExit(3)
"""


def test_forked_workers_can_be_ended(tmp_path, out):
    program = f"{HASTE}\n{POOL.format(config=ENDLESS)}"
    finished(start(command=[sys.executable, "-c", program], cwd=tmp_path), 3)
    assert last_saved(out)


def test_a_repeated_signal_does_not_break_into_the_stop():
    """Slurm signals a task's every process, and the job script passes its own signal on."""
    cleaned = []

    def work():
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGTERM)
            cleaned.append(True)

    with signals.on_signals(), pytest.raises(signals.Stopped) as stop:
        work()
    assert cleaned
    assert stop.value.signal == signal.SIGTERM
