"""Errors, help, and odd streams and environments."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import COMMAND, finished, start, write_config

import hybridsim
from hybridsim.cli import main

TINY = {"replicas": 2, "model": {"N": 10, "K_x": 9}, "time": {"duration": 30}}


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
        ("plot c.yaml -o a.png --kind rates", "rates needs a result"),
        ("bifurcations c.yaml --over noise", "Choose from: K_x"),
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


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_full_and_closed_streams(small_result, tmp_path, out):
    def shell(redirection, *words):
        script = f'exec "$@" {redirection}'
        return start(*words, command=["bash", "-c", script, "-", *COMMAND])

    for words in (["status", small_result.path], ["--help"]):
        assert "No space left" in finished(shell(">/dev/full", *words), 1)
    finished(shell(">&-", "status", small_result.path, "--format", "csv"))
    finished(shell("2>/dev/full", "run", write_config(tmp_path / "c.yaml", TINY), "-o", out))
    assert len(hybridsim.load(out).replicas()) == 2


def test_tables_are_utf_8_whatever_the_locale(sweep):
    words = [*COMMAND, "warnings", sweep(replicas=2, precision=0.2).path]
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(words, env=env, capture_output=True, check=True)
    assert "±20 %" in done.stdout.decode()


def test_the_backend_of_a_notebook_that_is_not_installed(small_result, tmp_path):
    words = ["plot", small_result.path, "--kind", "basins", "-o", tmp_path / "a.png"]
    finished(start(*words, env={"MPLBACKEND": "module://matplotlib_inline.backend_inline"}))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_commands_do_not_load_the_libraries_that_they_do_not_need(small_result):
    for words, unneeded in ((["--help"], "scipy"), (["rates", small_result.path], "numba")):
        command = [sys.executable, "-X", "importtime", *COMMAND[1:], *words]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "click" in imports
        assert unneeded not in imports
        assert "matplotlib" not in imports


def test_help_lists_each_command_once_with_its_whole_summary():
    text = CliRunner().invoke(main, ["--help"], terminal_width=60).stdout
    flowing = " ".join(text.split())
    for name, command in main.commands.items():
        summary = command.help.partition(". ")[0].removesuffix(".")
        assert flowing.count(f" {name} {summary}.") == 1
    assert text.index("Before a run:") < text.index("\n  init") < text.index("Running a sweep:")
