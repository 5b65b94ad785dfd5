"""The command under odd streams and environments, and its help."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import COMMAND, finished, start, write_config

import hybridsim
from hybridsim.cli import main

TINY = {"replicas": 2, "model": {"N": 10, "K_x": 9}, "time": {"duration": 30}}


def invoke(*words, **options):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False, **options).stdout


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


def test_the_compiler_switched_off(tmp_path, out):
    config = write_config(tmp_path / "c.yaml", TINY)
    process = start("run", config, "-o", out, env={"NUMBA_DISABLE_JIT": "1"})
    assert "Unset NUMBA_DISABLE_JIT" in finished(process, 2)


def test_the_backend_of_a_notebook_that_is_not_installed(small_result, tmp_path):
    words = ["plot", small_result.path, "--kind", "basins", "-o", tmp_path / "a.png"]
    finished(start(*words, env={"MPLBACKEND": "module://matplotlib_inline.backend_inline"}))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:.*no state can be recognised")
@pytest.mark.parametrize(
    "words", ["sensitivity --replicas 4", "replay --replica 0 --visits", "transitions", "survival"]
)
def test_an_empty_table_has_the_header_of_a_full_one(sweep, small_result, words):
    empty = sweep(**TINY | {"time": {"duration": 3}})
    full = invoke(*words.split(), small_result.path, "--format", "json")
    assert invoke(*words.split(), empty.path, "--format", "csv").splitlines() == [
        ",".join(json.loads(full)[0])
    ]


def test_help_lists_each_command_once_with_its_whole_summary():
    text = invoke("--help", terminal_width=60)
    flowing = " ".join(text.split())
    for name, command in main.commands.items():
        summary = command.help.partition(". ")[0].removesuffix(".")
        assert flowing.count(f" {name} {summary}.") == 1
    assert text.index("Before a run:") < text.index("\n  init") < text.index("Running a sweep:")
