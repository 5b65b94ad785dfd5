"""The ageing of a settled start, against variances that were measured outside this project."""

import numpy as np
import pytest

from hybridsim.config.reader import read_model
from hybridsim.theory import Escape
from hybridsim.theory.ageing import Ageing, rate_factor, surely_aged
from hybridsim.theory.swing import Swing

STRATIFIED = {"sampling": "stratified"}
BELL = STRATIFIED | {"distribution": "normal", "width": 3}


@pytest.mark.parametrize(("law", "measured"), [(STRATIFIED, 0.690), (BELL, 1.479)])
def test_stratified_frequencies_have_the_aged_variance(law, measured):
    assert Escape({"frequencies": law}).variance == pytest.approx(measured, rel=0.01)
    assert Escape({"frequencies": law | {"sampling": "random"}}).variance > 1.07 * measured


@pytest.mark.parametrize(
    ("N", "measured"),
    [(1000, [1.556, 1.533, 1.482, 1.467, 1.485]), (4000, [1.659, 1.636, 1.582, 1.499, 1.483])],
)
def test_the_variance_falls_as_measured(N, measured):
    """The ages are 20 to 40, 40 to 80, and so on."""
    swing, ages = Swing("normal", 3, 6, 5, True), np.outer(2 ** np.arange(5), np.linspace(20, 40))
    assert 100 * swing.young_variance(N, ages).mean(1) == pytest.approx(measured, rel=0.045)
    assert swing.young_variance(N, 0) == pytest.approx(Swing("normal", 3, 6, 5).variance)


def test_the_aged_exponent_starts_as_that_of_a_normal_law():
    swing = Swing("normal", 3, 6, 5, True)
    excess = np.array(swing.reach / 200)
    assert swing.exponent(excess) == pytest.approx(excess**2 / 2 / swing.variance, rel=0.01)
    assert swing.spectrum(0.05, 2000).sum() == pytest.approx(1, abs=0.005)


def test_the_factor_is_that_of_the_measured_rates():
    """At N = 1500, ages 20 to 33 gave 2.2e-6 (1.7e-6, 2.7e-6), and long runs 7.1e-7."""
    model = read_model({"N": 1500, "K_x": 3.053, "frequencies": BELL})
    factor = Ageing(model, "S-On", "S-P").factor(2.2e-6, np.linspace(20, 33))
    assert factor == pytest.approx(2.2e-6 / 7.1e-7, rel=0.3)
    assert rate_factor(model, 1e-9, np.ones(3)) == pytest.approx(1)


@pytest.mark.parametrize("state", ["S-On", "S-P"])
@pytest.mark.parametrize("N", [50, 1000, 30_000])
@pytest.mark.parametrize(
    "model", [{"frequencies": STRATIFIED}, {"frequencies": BELL, "K_x": 3.053}]
)
def test_the_chosen_time_leaves_little(model, N, state):
    model = read_model(model | {"N": N})
    ageing = Ageing(model, state, "S-P" if state == "S-On" else "S-On")
    assert ageing.factor(1e-6, np.array([ageing.settling])) < (1.05 if state == "S-On" else 1.2)
    assert not surely_aged(model, state, ageing.settling / 1.3 - 20)


@pytest.mark.parametrize(
    ("law", "settling"),
    [
        ({"values": list(5 + np.tan(np.linspace(-1.5, 1.5, 600)))}, 100),
        ({"distribution": "uniform", "center": 5}, 20),
        ({"width": 0}, 20),
        ({"width": 4}, 20),  # There is no synchrony, and so no state.
    ],
)
def test_frequencies_beyond_the_theory_get_a_time(law, settling):
    model = read_model({"N": 600, "K_x": 3.6, "frequencies": law})
    assert Ageing(model, "S-On", "S-P").settling == settling
