"""Neither a user's own Numba code nor Numba's settings change the records, and we change nothing.

Each test runs this file as a program with an empty cache, so the kernels are compiled afresh.
"""

import hashlib
import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event

from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep

pytestmark = pytest.mark.slow

RING = {"graph": "ring", "degree": 4}
MODELS = [
    {},
    {"phase_lags": "uniform", "K_x": 3.08},
    {"noise": 0.1},
    {"network": {"oscillators": RING, "switches": RING}},
]


def digest(*arrays):
    return hashlib.sha256(repr([array.tolist() for array in arrays]).encode()).hexdigest()


def ours(numerics):
    """A digest of the records of each model, on both kernels."""
    found = []
    for model in MODELS:
        config = {"seed": 1, "model": model, "numerics": numerics, "time": {"duration": 300}}
        (point,) = plan_sweep(config | {"series": {"replicas": [0]}}).points
        engine = engine_of(point.settings)
        found.append(digest(*engine.run(engine.setup(Unit(point, range(8)))).values()))
    return found


def theirs():
    """A digest of a user's function, which needs the helpers that Numba shares."""

    @numba.njit(fastmath=True)
    def function(angles):
        z = np.exp(1j * angles)
        return np.abs(z * z[::-1] / (z + 2) + 1)

    return digest(function(np.linspace(0.3, 5, 200)))


def theirs_first():
    theirs()
    return ours("fast")


def ours_first():
    with event.install_recorder("numba:run_pass") as recorder:
        records = ours("fast") + ours("plain")
    compiled = {f"{own.data['module']}.{own.data['qualname']}" for _, own in recorder.buffer}
    return records, sorted(compiled), theirs()


def afresh(function, cache, **settings):
    environment = os.environ | settings | {"NUMBA_CACHE_DIR": str(cache)}
    words = [sys.executable, __file__, function.__name__]
    return json.loads(subprocess.check_output(words, env=environment))


def test_fast_math_of_the_user_and_debugging_change_no_record(tmp_path):
    names = "NUMBA_SLP_VECTORIZE", "NUMBA_DEBUGINFO", "NUMBA_ENABLE_PROFILING"
    assert afresh(theirs_first, tmp_path, **dict.fromkeys(names, "1")) == ours("fast")


def test_less_optimisation_changes_no_record_and_we_leave_no_helper_behind(tmp_path):
    settings = {"NUMBA_OPT": "1", "NUMBA_LOOP_VECTORIZE": "0"}
    records, compiled, users = afresh(ours_first, tmp_path, **settings)
    assert records == ours("fast") + ours("plain")
    assert users == afresh(theirs, tmp_path, **settings)
    # Numba's `min`, `max` and `int` do not round, and are compiled apart for each set of flags.
    others = [name for name in compiled if not name.startswith("hybridsim.")]
    assert len(compiled) > 100
    assert [name for name in others if not name.startswith("numba.cpython.builtins.")] == []


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
