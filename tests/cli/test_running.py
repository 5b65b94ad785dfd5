"""The commands that run a sweep."""

import os
import pty
import re
import signal
import subprocess
import termios
import time
from contextlib import suppress

from support import COMMAND, finished, start, strict_json, write_config

TINY = {"replicas": 2, "model": {"N": 10, "K_x": 9}, "time": {"duration": 30}}


def test_run_then_rates(cli):
    done = cli("run", "c.yaml", "-o", "new/out.h5", "--threads", 1, "--set", "sweep.tau=[25, .inf]")
    assert (done.exit_code, done.stdout) == (0, "")
    assert "%" not in done.stderr
    rows = strict_json(cli("rates", "new/out.h5", "--format", "json").stdout)
    assert len({(row["N"], row["tau"], row["from"], row["to"]) for row in rows}) == len(rows) == 24
    measured = "count exposure rate ci_low ci_high replicas point exits_counted seed note"
    assert " ".join(rows[0]) == f"N M K_x eta tau from to {measured}"


def test_shards_status_and_merge(cli):
    assert cli("run", "c.yaml", "-o", "out.h5", "--shard", "1/2").exit_code == 0
    done = cli("status", "out.h5", "--format", "json")
    assert [row["done"] for row in strict_json(done.stdout)] == [2, 2]
    assert "4 of 8 replicas are done (50 %)" in done.stderr
    assert cli("merge", "out.h5").exit_code == 75
    cli("run", "c.yaml", "-o", "out.h5", "--shard", "0/2")
    assert cli("merge", "out.h5").exit_code == 0
    assert "100 %" in cli("status", "out.h5").stderr


def test_an_unsafe_step_draws_one_plain_warning(cli):
    words = ["run", "c.yaml", "-o", "out.h5", "--set", "time.dt=0.2"]
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, check=True)
    assert done.stderr.startswith("warning: dt = 0.2 is too large")
    assert done.stderr.count("warning") == 1


def test_a_terminal_gets_a_bar_and_ctrl_c_stops_a_long_replica(cli):
    terminal, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 80))
    words = ["run", "c.yaml", "-o", "out.h5", "--threads", "1", "--set", "time.duration=1e10"]
    process = subprocess.Popen(
        [*COMMAND, *words],
        stderr=device,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(device)
    seen, deadline = b"", time.monotonic() + 120
    try:
        while not re.search(rb"\d left", seen) and time.monotonic() < deadline:
            seen += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        with suppress(OSError):
            while data := os.read(terminal, 1000):
                seen += data
    finally:
        process.kill()
        os.close(terminal)
    assert re.search(rb"0%\|.*\d left", seen)
    assert b"Interrupted" in seen
    assert b"Traceback" not in seen


def test_the_compiler_switched_off(tmp_path, out):
    config = write_config(tmp_path / "c.yaml", TINY)
    process = start("run", config, "-o", out, env={"NUMBA_DISABLE_JIT": "1"})
    assert "Unset NUMBA_DISABLE_JIT" in finished(process, 2)
