"""Rice's formula for ignition, against crossings that are counted."""

import numpy as np
import pytest
from scipy.special import ndtri

from hybridsim.theory import Ignition, predict


def crossings(omega, level, span=0.02):
    """Count how often the sum passes the level, either way, in a short time from random phases."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, omega.shape).astype(np.float32)
    gains = 10 / (omega.shape[1] * np.hypot(1, omega))
    before, after = ((gains * np.sin(phases + omega * t)).sum(1) > level for t in (0, span))
    return np.mean(before != after) / (2 * span)


@pytest.mark.parametrize("sampling", ["listed", "stratified", "random"])
def test_it_is_the_rate_of_crossings(sampling):
    shares = np.random.default_rng(1).uniform(size=(500_000, 12))
    law = {"distribution": "normal", "width": 2, "sampling": sampling}
    if sampling == "listed":
        law = np.linspace(-1, 9, 12).tolist()
        omega = np.broadcast_to(law, shares.shape)
    else:
        omega = 5 + 2 * ndtri((np.arange(12) + shares) / 12 if sampling == "stratified" else shares)
    bound = Ignition({"N": 12, "eta": 0.8, "frequencies": law}).bound()
    assert bound == pytest.approx(crossings(omega, 0.8), rel=0.05)


def test_a_level_out_of_reach_is_never_crossed():
    model = {"frequencies": np.linspace(4, 6, 10).tolist()}
    reach = np.mean(10 / np.hypot(1, model["frequencies"]))
    assert Ignition(model | {"eta": 1.001 * reach}).bound() == 0
    assert 0 < Ignition(model | {"eta": 0.99 * reach}).bound() < 1e-8


@pytest.mark.parametrize(
    "model", [{"noise": 0.1}, {"phase_lags": "uniform"}, {"N": 5}, {"eta": 0}, {"frequencies": 5}]
)
def test_it_says_where_there_is_no_bound(model):
    assert (Ignition(model).bound(), bool(Ignition(model).note)) == (None, True)


def test_points_that_start_in_i_off_get_it_for_their_own_draw():
    model = {"N": 24, "frequencies": {"draw": 3}}
    on, off = predict({"seed": 5, "model": model, "sweep": {"initial.state": ["S-On", "I-Off"]}})
    assert on["ignition_bound"] is None
    assert off["ignition_bound"] == Ignition(model, seed=5).bound() != Ignition(model).bound()
