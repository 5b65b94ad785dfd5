import csv
import json
import os
import pty
import re
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress

import pytest
from click.testing import CliRunner
from support import COMMAND

from hybridsim.cli import main
from hybridsim.results.printing import Style, show


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.yaml").write_text("replicas: 4\ntime: {duration: 100}\nsweep: {N: [10, 20]}\n")
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def test_run_then_rates(cli):
    done = cli("run", "c.yaml", "-o", "new/out.h5", "--threads", 1, "--set", "sweep.tau=[25, .inf]")
    assert (done.exit_code, done.stdout) == (0, "")
    assert "%" not in done.stderr
    rows = strict_json(cli("rates", "new/out.h5", "--format", "json").stdout)
    assert len({(row["N"], row["tau"], row["from"], row["to"]) for row in rows}) == len(rows) == 24
    measured = "count exposure rate ci_low ci_high replicas point exits_counted seed note"
    assert " ".join(rows[0]) == f"N M K_x eta tau from to {measured}"


def test_init_writes_a_config_that_reads_and_keeps_what_is_there(cli, tmp_path):
    assert cli("init").exit_code == cli("init", "--example", "fig6").exit_code == 0
    assert strict_json(cli("check", "sweep.yaml", "--format", "json").stdout)[0]["points"] == 6
    assert (tmp_path / "fig6.yaml").read_text().splitlines()[0][2:] in cli("init", "--list").stdout
    assert cli("init", "c.yaml").exit_code == 2
    assert (tmp_path / "c.yaml").read_text().startswith("replicas: 4")
    assert "sweep" in strict_json(cli("schema").stdout)["properties"]


def test_shards_status_and_merge(cli):
    assert cli("run", "c.yaml", "-o", "out.h5", "--shard", "1/2").exit_code == 0
    done = cli("status", "out.h5", "--format", "json")
    assert [row["done"] for row in strict_json(done.stdout)] == [2, 2]
    assert "4 of 8 replicas are done (50 %)" in done.stderr
    assert cli("merge", "out.h5").exit_code == 75
    cli("run", "c.yaml", "-o", "out.h5", "--shard", "0/2")
    assert cli("merge", "out.h5").exit_code == 0
    assert "100 %" in cli("status", "out.h5").stderr


def test_theory(cli):
    words = ["theory", "c.yaml", "--set", "sweep.phase_lags=[uniform, normal]"]
    uniform, normal, *_ = strict_json(cli(*words, "--format", "json").stdout)
    assert (uniform["N"], uniform["M"], uniform["K_x"], uniform["region"]) == (10, 10, 3.2, "C")
    assert normal["K_x_1"] == uniform["K_x_1"]
    assert [normal[key] for key in ("K_x_2", "K_x_3", "eta_star", "r_x_stable", "region")] == [
        None
    ] * 5
    assert "covers only" in cli(*words).stdout


def test_transitions_basins_and_plot(cli, small_result, tmp_path):
    rows = strict_json(cli("transitions", small_result.path, "--format", "json").stdout)
    assert len(rows) == sum(row["count"] for row in small_result.rates())
    assert {(row["point"], row["N"], row["K_x"]) for row in rows} >= {(0, 21, 3.2), (3, 50, 3.25)}
    shares = strict_json(cli("basins", small_result.path, "--format", "json").stdout)
    assert sum(row["count"] for row in shares) == 36
    assert cli("plot", small_result.path, "-o", "a.png", "--point", 1).exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["warnings", "occupancy", "survival", "disorder", "scaling"])
def test_statistics_print_what_python_returns(cli, small_result, command):
    rows = getattr(small_result, command)()
    assert rows
    assert strict_json(cli(command, small_result.path, "--format", "json").stdout) == rows
    for style in ("table", "csv"):
        assert (
            len(cli(command, small_result.path, "--format", style).stdout.splitlines())
            == len(rows) + 1
        )


def test_replay_sensitivity_and_report(cli, small_result, tmp_path):
    words = ["replay", small_result.path, "--point", 3, "--replica", 4, "--format", "json"]
    series = strict_json(cli(*words, "--interval", 0.5).stdout)
    assert [row["k"] for row in series] == small_result.series(3, 4)["k"].tolist()
    visits = strict_json(cli(*words, "--visits").stdout)
    assert [row["end"] for row in visits] == small_result.visits(3, 4)["end"].tolist()
    assert "dt / 2" in cli("sensitivity", small_result.path, "--point", 3).stdout
    assert cli("report", small_result.path, "-o", "a.html").stdout == "a.html\n"
    assert (tmp_path / "a.html").read_text().startswith("<!DOCTYPE html>")


def test_no_transitions_is_an_empty_list(cli):
    cli("run", "c.yaml", "-o", "out.h5", "--set", "K_x=9")
    assert strict_json(cli("transitions", "out.h5", "--format", "json").stdout) == []
    assert "no transition" in cli("transitions", "out.h5").stderr


def test_text_in_csv_stays_text(capsys):
    show([{"name": "=1+1", "eta": -1.5}], Style("csv"))
    assert capsys.readouterr().out == "name,eta\n'=1+1,-1.5\n"


def test_formats_agree(cli, small_result):
    rows = small_result.rates()
    assert strict_json(cli("rates", small_result.path, "--format", "json").stdout) == rows
    as_text = [{key: "" if v is None else str(v) for key, v in row.items()} for row in rows]
    text = cli("rates", small_result.path, "--format", "csv").stdout
    assert list(csv.DictReader(text.splitlines())) == as_text
    header, *lines = cli("rates", small_result.path, "--between", "S-P", "S-On").stdout.splitlines()
    first = dict(zip(header.split(), lines[0].split(), strict=True))
    assert len(lines) == 8
    assert float(first["rate"]) == pytest.approx(rows[0]["rate"], rel=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run absent.yaml -o out.h5", "absent.yaml: No such file"),
        ("run c.yaml -o out.h5 --set K_z=3", "Did you mean K_x?"),
        ("run c.yaml -o out.h5 --threads 0", "--threads"),
        ("run c.yaml -o c.yaml", "--overwrite"),
        ("run c.yaml -o .", "is a folder"),
        ("run c.yaml -o c.yaml/out.h5", "Choose another output"),
        ("theory c.yaml --set eta=x", "Give a number"),
        ("basins absent.h5", "no such file"),
        ("transitions c.yaml", "not a hybridsim result"),
        ("plot c.yaml -o a.png", "not a hybridsim result"),
        ("run c.yaml -o out.h5 --shard 0/2 --overwrite", "cannot overwrite"),
        ("merge absent.h5", "no such file"),
        ("status c.yaml", "not a hybridsim result"),
        ("init --example fig1", "fig2"),
        ("rates c.yaml", "not a hybridsim result"),
    ],
)
def test_bad_input_exits_with_2_before_any_work(cli, tmp_path, words, message):
    done = cli(*words.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["c.yaml"]


def test_an_unsafe_step_draws_one_plain_warning(cli):
    words = ["run", "c.yaml", "-o", "out.h5", "--set", "time.dt=0.2"]
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, check=True)
    assert done.stderr.startswith("warning: dt = 0.2 is too large")
    assert done.stderr.count("warning") == 1


def test_a_terminal_gets_a_bar_and_ctrl_c_stops_a_long_replica(cli):
    terminal, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 80))
    words = ["run", "c.yaml", "-o", "out.h5", "--set", "time.duration=1e10"]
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


def test_help_and_rates_do_not_load_the_compiler(small_result):
    for words in (["--help"], ["rates", str(small_result.path)]):
        command = [sys.executable, "-X", "importtime", *COMMAND[1:], *words]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "click" in imports
        assert "numba" not in imports


def test_columns_are_chosen_by_name(cli, small_result):
    lines = cli(
        "rates", small_result.path, "--columns", "rate, N", "--format", "csv"
    ).stdout.split()
    assert lines[:2] == ["rate,N", f"{small_result.rates()[0]['rate']},21"]
    done = cli("theory", "c.yaml", "--columns", "N,rat")
    assert (done.exit_code, "no column 'rat'. Choose from: N, M" in done.stderr) == (2, True)
