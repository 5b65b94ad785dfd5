"""An overflow ends in an error, and never in an index outside an array.

Run this file with NUMBA_BOUNDSCHECK=1 as well. Without that, a stray read mostly goes unseen.
"""

import math
import os

import numpy as np
import pytest
from scipy import sparse

from hybridsim import InputError
from hybridsim.kernels.all_to_all.batch import AllToAllBatch
from hybridsim.kernels.network.batch import NetworkBatch
from hybridsim.kernels.network.workspace import wire
from hybridsim.model.settings import Draws, Settings, Setup

MODEL = {"N": 9, "M": 16, "phase_lags": "normal", "K": 30, "K_x": 0, "eta": -1}
RING = {"graph": "ring", "degree": 2}
CROSS = {"graph": "random-bipartite", "degree": 3}
GRAPHS = {"oscillators": RING, "switches": RING, "drive": CROSS, "feedback": CROSS}
# The changes to the model, the numerics and the step. e^800 overflows a double, e^200 a single.
UNSAFE = {
    "fast": ({}, "fast", 0.5),
    "fast, past the first 64 blocks": ({"M": 1030}, "fast", 0.5),
    "fast, with no spare block": ({"M": 1024}, "fast", 0.5),
    "fast, with one lag": ({"phase_lags": 0}, "fast", 0.5),
    "fast, with room for a core": ({"N": 300}, "fast", 10),
    "fast, in single precision only": ({"K": 0}, "fast", 200),
    "plain": ({}, "plain", 800),
    "infinite": ({"N": math.inf}, "plain", 0.5),
    "noise": ({"noise": 0.1}, "plain", 800),
    "frequency feedback": ({"feedback": "frequency"}, "plain", 800),
    "graphs": ({"network": GRAPHS}, "plain", 800),
    "graphs, in single precision": ({"network": GRAPHS, "noise": 0.1}, "fast", 800),
    "pulses": ({"drive": "pulse"}, "plain", 800),
}
SETTINGS = Settings(K=6, K_x=3.2, K_theta=10, eta=1.5, tau=25, duration=1, steps=20)


@pytest.mark.filterwarnings("ignore::hybridsim.HybridsimWarning")
@pytest.mark.parametrize("name", UNSAFE)
def test_an_unsafe_step_is_reported(sweep, name):
    changes, numerics, dt = UNSAFE[name]
    with pytest.raises(InputError, match="integration overflowed"):
        sweep(
            threads=1,
            replicas=10,
            numerics=numerics,
            model=MODEL | changes,
            initial={"x": 0},
            time={"dt": dt, "duration": 400 * dt},
            detector={"min_dwell": 5 * dt},
        )


def setup_of(x, fast=False):
    """A replica for each row of `x`."""
    values, ones = np.random.default_rng(0).random((3, *x.shape)), np.ones(len(x))
    return Setup(SETTINGS._replace(fast=fast), Draws(*values, x, ones, ones, ones), 0 * ones)


def test_a_later_group_does_not_hide_an_overflow_of_the_switches():
    x = np.zeros((9, 16))
    x[0, 0] = 1e40  # beyond single precision
    with pytest.raises(InputError, match="integration overflowed"):
        AllToAllBatch(setup_of(x, fast=True)).advance()


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="needs NUMBA_BOUNDSCHECK=1")
def test_the_checks_are_live_in_every_kernel():
    """Each kernel gets a view that is a row short, so an unchecked access would do no harm."""
    for fast in (False, True):
        short = AllToAllBatch(setup_of(np.zeros((2, 16)), fast))
        short._arrays = short._arrays[0], short._work._replace(summaries=short.summaries[:-1])
        with pytest.raises(IndexError):
            short.advance()

        # Only the product reads the last row of the signals, and it does so by an offset.
        wiring = wire({"oscillators": sparse.csr_array(1 - np.eye(16) - np.eye(16, k=1))}, fast)
        short = NetworkBatch(setup_of(np.ones((1, 16)), fast)._replace(wiring=wiring))
        work = short._work._replace(signals=short._work.signals[:, :-1])
        short._arrays = wiring, short._arrays[1]._replace(replicas=work)
        with pytest.raises(IndexError):
            short.advance()
