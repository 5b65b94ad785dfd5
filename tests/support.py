"""Helpers for the tests of whole runs."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import h5py
import pytest

from hybridsim.methods.rare.settings import routes_of
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.model.records import TABLES

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "hybridsim"]
# Saves every 50 ms, so that a short run has parts and checkpoints to lose.
HASTE = (
    "from hybridsim.sweeps import parts; parts.SECONDS = 0.05; "
    "from hybridsim.kernels import batch; batch._SLICE //= 10"
)
HASTY = [sys.executable, "-c", f"{HASTE}; from hybridsim.cli import main; main()"]


def datasets(path):
    """The bytes of every column of the tables of records."""
    with h5py.File(path, locking=False) as file:
        return {
            f"{table}/{name}": column[:].tobytes()
            for table in TABLES
            for name, column in file.get(table, {}).items()
            if column.dtype != object
        }


def assert_same_data(one, other):
    ours, theirs = datasets(one.path), datasets(other.path)
    assert [name for name in theirs if ours[name] != theirs[name]] == []
    assert one.labels() == other.labels()


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def write_config(path, config):
    path.write_text(json.dumps(config))
    return path


def start(*words, command=COMMAND, env=None, **options):
    return subprocess.Popen(
        [*command, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | (env or {}),
        **options,
    )


def finished(process, code=0):
    """Its standard error, once it has ended with `code` and no traceback."""
    try:
        _, messages = process.communicate(timeout=300)
    finally:
        process.kill()
    assert "Traceback" not in messages
    assert process.returncode == code, messages
    return messages


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def call(*words):
    """What a scheduler's command prints. Tests poll with it, so it takes its time."""
    time.sleep(0.1)
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def submit(*words):
    """The ids of the jobs, as "array" and "merge"."""
    lines = call(*COMMAND, "submit", "--memory", "500M", *words).splitlines()
    return dict(line.split() for line in lines)


def trials_of(point, starts=None):
    """The trials of replica 0, along its first route."""
    return Trials(point, 0, starts or starts_of(point, 0), routes_of(point)[0])
