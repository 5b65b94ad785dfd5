"""The cache of machine code, tried on a function that compiles at once."""

import os
import shutil
import subprocess
import sys

import pytest

from hybridsim.kernels.version import PACKAGE

PROGRAM = """
from hybridsim.kernels.jit import entry_point
def double(x):
    return 2 * x
compiled = entry_point("double", double, lambda: (1.0,))
print(compiled(2.0), sum(compiled.stats.cache_hits.values()))
"""


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    words = [sys.executable, tmp_path / "program.py"]
    return lambda **more: subprocess.Popen(words, env=environment | more, stdout=subprocess.PIPE)


def answer(process):
    """The result, and whether it came from the cache."""
    return process.communicate()[0].decode().split()


def test_the_cache_is_used_and_mended(tmp_path, launch):
    assert answer(launch()) == ["4.0", "0"]
    for pattern, damage in [
        ("*.nbi", lambda data: data[:20]),
        ("*.nbc", lambda data: data[:300] + bytes(99) + data[399:]),
    ]:
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert answer(launch()) == ["4.0", "0"]
    assert answer(launch()) == ["4.0", "1"]


def test_an_edit_renews_the_cache(tmp_path, launch):
    """A copy of the package beside the program comes first on its path."""
    shutil.copytree(PACKAGE, tmp_path / "hybridsim", ignore=shutil.ignore_patterns("__pycache__"))
    assert [answer(launch())[1] for _ in range(2)] == ["0", "1"]
    with (tmp_path / "hybridsim/kernels/network/switches.py").open("a") as file:
        file.write("# An edit.\n")
    assert answer(launch())[1] == "0"


@pytest.mark.slow
def test_settings_that_change_the_code_are_cached_apart(launch):
    usual = {"NUMBA_BOUNDSCHECK": "0"}
    others = [{"NUMBA_BOUNDSCHECK": "1"}, {"NUMBA_OPT": "1"}, {"NUMBA_SLP_VECTORIZE": "1"}]
    hits = [answer(launch(**usual | more))[1] for more in ({}, *others, {})]
    assert hits == ["0", "0", "0", "0", "1"]


@pytest.mark.slow
def test_eight_cold_starts_at_once_on_two_kinds_of_processor(tmp_path, launch):
    kinds = [{}, {"NUMBA_CPU_NAME": "generic"}]
    assert [answer(process)[0] for process in [launch(**kind) for kind in kinds * 4]] == ["4.0"] * 8
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
    answer(launch())
    assert answer(launch()) == ["4.0", "1"]


def test_without_a_cache_it_still_runs():
    # Numba finds no cache folder for code without a file, as for a read-only install.
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["4.0", "0"]
    assert "NUMBA_CACHE_DIR" in done.stderr
