"""The theory of the exit from S-On, against measured rates and in odd models."""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hybridsim
from hybridsim.theory import Escape

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NARROW = {"distribution": "normal", "width": 0.25}


def escape(**model):
    return Escape(model)


def row(**model):
    (predicted,) = hybridsim.theory.predict({"model": model})
    json.dumps({key: value for key, value in predicted.items() if key != "N"}, allow_nan=False)
    return predicted


def test_the_columns():
    predicted = row(N=800)
    assert predicted["margin"] == pytest.approx(3.2 - predicted["K_x_1"])
    assert predicted["escape_rate"] == pytest.approx(escape().rate([100, 800])[1])
    assert predicted["escape_rate_10"] < predicted["escape_rate"] < predicted["escape_rate_90"]
    assert list(predicted.items())[-2:] == [("escape_note", None), ("ignition_bound", None)]


def test_the_typical_rate_against_rates_measured_outside_the_project():
    stratified = escape(frequencies={"sampling": "stratified"})
    assert stratified.rate([800, 1130]) == pytest.approx([2.55e-4, 2.09e-5], rel=0.15)
    assert 0.8e-13 < stratified.rate(3600) < 2.2e-13  # the interval of a long-time rare rate
    assert stratified.pooled_rate(200, 2200) == stratified.rate()
    assert stratified.rate() < escape().rate() == escape().rate_percentile(50)
    assert stratified.rate_percentile(50) is None


def test_the_rate_falls_with_the_exponent():
    first, second = np.log(escape().rate([50_000, 51_000]))
    assert (first - second) / 1000 == pytest.approx(escape().exponent, rel=0.002)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"K_x": 3.1}, "no S-On"),
        ({"tau": math.inf}, "does not adapt"),
        ({"K": 2}, "never synchronise"),
        ({"frequencies": {"center": 0}}, "does not turn"),
        ({"frequencies": [4, 5, 6]}, "no density"),
        ({"K": 1e6, "K_x": 4}, "between 1e-4 and 1e4"),
        ({"K": 2.00001}, "too close to K_0"),
        ({"phase_lags": [0, 1]}, "explicit lags"),
        ({"N": 400, "phase_lags": NARROW, "frequencies": {"center": 30}}, "a centre of"),
        ({"N": 400, "phase_lags": NARROW, "K_x": 3.33}, "too wide"),
        ({"N": 400, "phase_lags": "uniform"}, "too widely spread"),
        ({"N": 400, "phase_lags": "normal"}, "too widely spread"),
        ({"N": 400, "M": 20, "phase_lags": NARROW}, "200 switches"),
        ({"N": 220, "K_x": 3.4}, "too wide"),
        ({"K_x": 2.5, "frequencies": {"width": 2.5}}, "nearly lock"),
        ({"K_x": 3.3, "K_theta": 40, "frequencies": {"center": 20}}, "heals"),
        ({"frequencies": {"sampling": "quantile"}}, "quantile"),
        ({"frequencies": {"draw": 3}}, "a chosen one"),
        (
            {
                "N": 400,
                "phase_lags": NARROW,
                "K": 0.06,
                "K_x": 3.1014,
                "frequencies": {"width": 0.01},
            },
            "slow",
        ),
    ],
)
def test_no_number_without_a_theory(model, reason):
    predicted = row(**model)
    assert reason in predicted.pop("escape_note")
    assert {predicted[f"escape_{name}"] for name in ("exponent", "rate", "rate_10")} == {None}


@pytest.mark.parametrize(
    "model",
    [
        {"K_theta": 0},
        {"K_x": 3.47, "frequencies": 5},
        {"K_x": 3.93, "frequencies": "uniform"},
        {"K_x": 11.6},
    ],
)
def test_a_rate_is_exactly_0_where_no_draw_can_leave(model):
    predicted = row(N=2, **model)
    assert "widest possible swing" in predicted.pop("escape_note")
    assert predicted.pop("escape_exponent") is None
    assert {value for key, value in predicted.items() if key.startswith("escape")} == {0}


def law(distribution, width, sampling="stratified"):
    return {"frequencies": {"distribution": distribution, "width": width, "sampling": sampling}}


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"N": 200, "K_x": 3.36} | law("normal", 2), "drifting"),
        ({"N": 200, "K_x": 3.36} | law("normal", 2, "random"), "drifting"),
        ({"N": 150, "K_x": 3.47} | law("lorentzian", 0.3), "drifting"),
        ({"N": 950, "K_x": 3.455} | law("lorentzian", 0.1), "too wide"),
        ({"N": 100, "K_x": 3.44} | law("normal", 1, "random"), "drifting"),
        ({"N": 50, "K_x": 3.3} | law("uniform", 4.6, "random"), "drifting"),
        ({"N": 10, "K_x": 3.375} | law("uniform", 3), "or has none"),
    ],
)
def test_no_rate_where_runs_leave_against_the_first_order(sweep, model, reason):
    predicted = row(**model)
    assert reason in predicted.pop("escape_note")
    assert {value for key, value in predicted.items() if key.startswith("escape")} == {None}
    start = {"state": "S-On", "settled": True}
    runs = sweep(1, replicas=100, model=model | {"M": 1}, initial=start, time={"duration": 500})
    assert (runs.visits()["state"] != 1).any()


def test_only_the_sizes_with_too_few_drifting_oscillators_lack_a_rate():
    for rates in (
        escape().rate([70, 80, math.inf]),
        escape().pooled_rate(0, 9, [70, 80, math.inf]),
    ):
        assert list(np.sign(rates[1:])) == [1, 0]
        assert np.isnan(rates[0])
    assert escape().rate(70) is escape().rate([60, 70]) is None


def test_each_draw_is_judged_by_its_own_margin():
    predicted = row(N=100, K_x=3.28)
    assert predicted["escape_rate_10"] is None
    assert predicted["escape_rate"] > 0
    assert "slowest draws" in predicted["escape_note"]
    beyond = escape(K_x=3.35, N=100)
    assert beyond.rate() is beyond.exponent is beyond.pooled_rate(200, 2200, 10_000) is None
    assert beyond.pooled_rate(200, 2200) > 1e-6
    assert beyond.rate(math.inf) == 0


def test_the_pooled_rate_resolves_draws_that_differ_far_more_than_they_fluctuate():
    model = {"N": 10**7} | law("normal", 1.3, "random")
    K_x_1 = hybridsim.theory.InfiniteSystem(**model).K_x_1
    rates = [escape(K_x=K_x_1 + 1e-6 * m, **model).pooled_rate(200, 2200) for m in (150, 155, 160)]
    assert rates[0] > rates[1] > rates[2] > 0.8 * rates[0]


@pytest.mark.parametrize("N", [10**8, math.inf])
def test_huge_systems_never_leave(N):
    predicted = row(N=N)
    assert predicted["escape_exponent"] == escape().exponent
    assert predicted["escape_rate"] == predicted["escape_rate_pooled"] == 0


def test_the_sense_of_rotation_does_not_matter():
    assert row(frequencies={"center": -5}) == row()


def test_narrow_lags_are_as_good_as_identical_and_wider_ones_stabilise():
    narrow = escape(N=400, phase_lags={"distribution": "normal", "width": 1e-3})
    assert narrow.rate([400, 1600]) == pytest.approx(escape().rate([400, 1600]), rel=0.1)
    assert escape(N=400, phase_lags=NARROW).exponent != narrow.exponent


def first_exit_rate(sweep, model, replicas, duration):
    """After a burn-in of 40. An exit in the last 15 time units may not be recognised yet."""
    visits = sweep(1, replicas=replicas, model=model, time={"duration": duration + 15}).visits()
    first = visits[(visits["start"] == 0) & (visits["state"] == 1)]
    waits = np.clip(first["end"], 40, duration) - 40
    return ((waits > 0) & (waits < duration - 40)).sum() / waits.sum()


@pytest.mark.parametrize(("lags", "N"), [("identical", 500), (NARROW, 500)], ids=str)
def test_the_pooled_rate_against_simulation(sweep, lags, N):
    model = {"N": N, "phase_lags": lags}
    predicted = Escape(model).pooled_rate(40, 400)
    assert 0.6 < predicted / first_exit_rate(sweep, model, 160, 400) < 1.6


def test_uniform_frequencies_lock_and_never_leave(sweep):
    model = {"K_x": 3.4, "frequencies": {"distribution": "uniform", "width": 3}}
    assert 0 < Escape(model).margin < 0.05
    assert Escape(model).pooled_rate(40, 400) == first_exit_rate(sweep, model, 40, 400) == 0
    # Some draws have no S-On, and leave at once.
    assert Escape(model).pooled_rate(0, 400) is Escape(model).rate_percentile(99) is None


def test_the_pooled_rate_falls_with_age_and_outgrows_the_typical_one():
    young, old = (escape().pooled_rate(age, age + 100, [400, 3200]) for age in (0, 2000))
    assert (young > old).all()
    assert old[1] > 1e4 * escape().rate(3200)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: escape().rate([100, 0]), "at least 1"),
        (lambda: escape().rate("many"), "at least 1"),
        (lambda: escape().rate_percentile(100), "below 100"),
        (lambda: escape().pooled_rate(200, 100), "shorter than duration"),
        (lambda: escape(K_x=-3), "K_x"),
    ],
)
def test_bad_arguments(call, remedy):
    with pytest.raises(hybridsim.InputError, match=remedy):
        call()


def around(*usual, low=0.0):
    return st.sampled_from(usual) | st.sampled_from(usual) | st.floats(low, 1e12)


def laws(names, centers, widths):
    keys = {"distribution": st.sampled_from(names), "center": centers, "width": widths}
    return st.fixed_dictionaries(keys)


SPREAD = ["lorentzian", "normal", "uniform"]
MODELS = st.fixed_dictionaries(
    {},
    optional={
        "N": st.sampled_from([1, 100, 10**8, math.inf]),
        "K": around(0, 2.001, 6, 1e4),
        "K_theta": around(0, 1e-300, 10),
        "eta": around(0, 1.5, low=-1e12),
        "tau": st.sampled_from([1e-3, 25, math.inf]),
        "frequencies": laws(SPREAD, around(0, 1e-4, -5, 1e4), around(0, 1e-4, 0.2, 1, 3.7)),
        "phase_lags": laws(SPREAD, around(0), around(0, 1)),
    },
)


@settings(max_examples=40)
@given(MODELS, around(1e-9, 0.01, 0.1))
def test_any_valid_model_gives_numbers_or_a_reason(model, margin):
    try:
        K_x_1 = hybridsim.theory.InfiniteSystem(**model).K_x_1 or 0
        found = Escape(model | {"K_x": max(K_x_1 + margin, 0)})
    except hybridsim.InputError:
        assume(False)
    sizes = [1, 100, 1e8, math.inf]
    for rates in (found.rate(sizes), found.pooled_rate(200, 2200, sizes)):
        assert found.note if rates is None else (not np.isinf(rates).any() and rates[-1] == 0)
    for rate in (found.rate(), found.pooled_rate(200, 2200)):
        assert found.note if rate is None else 0 <= rate < math.inf
    assert found.note if found.exponent is None else found.exponent >= 0
