"""The theory of unequal thresholds, against closed forms and against runs at infinite N."""

import numpy as np
import pytest

from hybridsim.config.reader import read_model
from hybridsim.model.records import S_ON, S_P
from hybridsim.model.settings import Knots
from hybridsim.theory import Escape, Ignition, InfiniteSystem, predict
from hybridsim.theory.thresholds import r_x_range


def law(width, distribution="normal"):
    return {"distribution": distribution, "width": width, "sampling": "quantile"}


@pytest.mark.parametrize(
    ("offsets", "model", "expected"),
    [
        ([0] * 5, {}, (0, 1)),
        ([0] * 5, {"eta": -0.5}, (0, 1)),
        ([0] * 5, {"eta": -50}, (0, 1)),
        ([0] * 5, {"eta": 50}, (0, 1)),
        ([0, 0, 0, 0, 20], {}, (0, 0.8)),
        ([0, 0, 20, 20, 20], {}, (0, 0.4)),
        ([-20, 0, 0, 0, 20], {}, (0.2, 0.8)),
        ([-1.6, 0, 0, 0, 0], {}, (0.2, 1)),  # on without any input
        ([-1.2, 0, 0, 0, 0], {}, (0.2, 1)),  # It keeps itself on.
        ([-20, 20, 20, 20, 20], {}, (0.2, 1)),
        ([-20, -20, -20, 20, 20], {}, (0, 0.6)),
        ([0, 0, 0, 0, 8 / 26**0.5], {}, (0, 0.9)),  # on for half of each period
    ],
)
def test_the_range_of_r_x(offsets, model, expected):
    assert r_x_range(np.array([offsets], float), read_model(model))[0] == pytest.approx(expected)


def test_a_switch_that_a_schedule_moves_is_not_stuck():
    offsets, paths = np.array([[-4.0, 0, 0, 0, 0]]), {"eta": Knots([0, 1], [1.5, 9])}
    assert r_x_range(offsets, read_model({}))[0, 0] == 0.2
    assert r_x_range(offsets, read_model({}), paths)[0, 0] == 0


@pytest.mark.parametrize("lags", ["identical", "uniform"])
def test_stuck_switches_only_rescale_the_closed_forms(lags):
    equal = InfiniteSystem(phase_lags=lags)
    stuck = InfiniteSystem(phase_lags=lags, eta_offsets=[0, 0, 0, 0, 99], K=7.5, K_x=4)
    assert 0.8 * stuck.K_x_1 == pytest.approx(equal.K_x_1, abs=0.004)
    assert stuck.r_x_stable / 0.8 == pytest.approx(equal.r_x_stable, abs=0.004)
    assert (stuck.region, stuck.K_x_2, stuck.eta_star) == ("C", None, None)


def test_one_offset_for_all_is_another_eta():
    shifted, whole = (
        predict({"model": {"N": 800} | own, "initial": "I-Off"})[0]
        for own in ({"eta": 0.5, "eta_offsets": 1}, {"eta": 1.5})
    )
    assert shifted | {"eta": 1.5} == whole


def test_what_is_not_covered_is_null_with_a_reason():
    model = {"N": 800, "eta_offsets": law(0.02)}
    assert (Escape(model).rate(), Ignition(model).bound()) == (None, None)
    assert "equal thresholds" in Escape(model).note
    assert "thresholds" in Ignition(model).note
    assert "need equal thresholds" in InfiniteSystem(**model).note
    assert InfiniteSystem(**model, noise=0.1).K_x_1 is None


@pytest.mark.parametrize(
    ("offsets", "lags"),
    [
        (law(0.1), 0),
        (law(0.3, "uniform"), 0),
        (law(0.02, "lorentzian"), 0),
        pytest.param(law(0.1), law(1), marks=pytest.mark.slow),
    ],
)
def test_against_runs_at_infinite_N(sweep, offsets, lags):
    model = {"eta_offsets": offsets, "phase_lags": lags, "tau": 300}
    theory = InfiniteSystem(**model, K_x=3.1)
    results = sweep(
        replicas=1,
        model=model | {"N": "inf", "M": 4000},
        schedule={"K_x": {"values": [theory.K_x_1 + 0.02, theory.K_x_1 - 0.01], "rate": 1e-5}},
        initial={"state": "S-On", "settled": True},
    )
    (fall, *_) = results.transitions()
    assert fall[["from_state", "to_state"]].item() == (S_ON, S_P)
    assert fall["K_x"] == pytest.approx(theory.K_x_1, abs=0.002)
    settled = sweep(
        replicas=1,
        model=model | {"N": "inf", "M": 4000, "K_x": 3.1},
        time={"duration": 2500, "burn_in": 2000},
        initial="S-P",
    )
    assert settled.replicas()["mean_r_x"][0] == pytest.approx(theory.r_x_stable, abs=0.003)
