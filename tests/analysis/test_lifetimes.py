"""Lifetimes, typical lifetimes and the place where two are equal."""

import math

import numpy as np
import pytest

from hybridsim import InputError, report
from hybridsim.analysis.balance import balance_rows
from hybridsim.analysis.lifetimes import typical_lifetime

STRATIFIED = {"frequencies": {"sampling": "stratified"}}
SETTLED = {"state": "S-On", "settled": True}


def test_the_interval_of_a_censored_median_holds_it():
    random, held, medians = np.random.default_rng(1), 0, []
    for _ in range(1000):
        own = np.exp(random.normal(5, 2, 100))
        found = typical_lifetime(np.where(own < 600, own, math.inf), 600)
        held += found.low <= math.exp(5) and not found.high < math.exp(5)
        medians.append(found.value)
    assert 945 <= held <= 980
    assert np.median(medians) == pytest.approx(math.exp(5), rel=0.03)


def test_a_median_may_be_a_bound_or_absent():
    assert typical_lifetime(np.array([1, *[math.inf] * 9]), 50)[::2] == ("bound", 50)
    assert typical_lifetime(np.array([0, 0, 0, 7, math.inf]), 50).kind == "no state"


def measured(x, logs, state, error=0.0, random=None):
    logs = logs + (random.normal(0, error / 1.96, len(x)) if random else 0)
    ends = zip(x, np.exp(logs), np.exp(logs - error), np.exp(logs + error), strict=True)
    return [
        dict(zip(("K_x", "lifetime", "ci_low", "ci_high"), row, strict=True), N=9, state=state)
        for row in ends
    ]


def balance(rows):
    return list(balance_rows(rows, ["N", "K_x"], "K_x"))


@pytest.mark.parametrize("values", [3, 5, 15])
def test_the_interval_holds_the_crossing_of_two_bent_curves(values):
    random, x, held = np.random.default_rng(values), np.linspace(3.15, 3.27, values), 0
    for _ in range(300):
        rows = measured(x, 700 * (x - 3.1) ** 2, "S-On", 0.3, random)
        rows += measured(x, 700 * (3.34 - x) ** 2 - 1.68, "S-P", 0.3, random)
        (row,) = balance(rows)
        held += row["ci_low"] < 3.215 < row["ci_high"]
        assert row["ci_high"] - row["ci_low"] < 0.015
    assert held >= 0.93 * 300


def test_states_on_different_grids_cross_where_their_lines_do():
    one, other = np.array([1.0, 2, 3, 4]), np.array([1.5, 3.5])
    (row,) = balance(measured(one, one, "S-On", 0.1) + measured(other, 5 - other, "S-P", 0.1))
    assert (row["K_x"], math.log(row["lifetime"])) == pytest.approx((2.5, 2.5))
    assert row["ci_high"] - 2.5 == pytest.approx(math.hypot(0.1, 0.1) / 2, abs=1e-3)
    assert "bend" in row["note"]


@pytest.mark.parametrize(
    ("gap", "places", "note"),
    [
        ([1, 2, 3], [None], "S-On lives longer"),
        ([-0.01, -1, -2], [None], "S-P seems to live longer"),
        ([-0.01, 1, 2.01], [pytest.approx(1.01, abs=0.01)], "reaches past"),
        ([1, -3, 1], [pytest.approx(2 + sign * 0.75**0.5) for sign in (-1, 1)], None),
    ],
)
def test_no_crossing_is_made_up_or_hidden(gap, places, note):
    x = np.array([1.0, 2, 3])
    rows = balance(measured(x, np.array(gap, float), "S-On", 0.1) + measured(x, 0 * x, "S-P", 0.1))
    assert [row["K_x"] for row in rows] == places
    assert note is None or note in rows[0]["note"]


@pytest.mark.slow
def test_at_the_equal_coupling_both_states_do_live_equally_long(sweep):
    config = {"method": "auto", "precision": 0.15, "model": STRATIFIED | {"N": 400}}
    states = {"initial.state": ["S-On", "S-P"]}
    results = sweep(**config, sweep=states | {"K_x": [3.19, 3.21, 3.23]})
    (row,) = results.lifetimes(equal="K_x")
    assert 3.19 < row["ci_low"] < row["K_x"] < row["ci_high"] < row["ci_low"] + 0.01
    there = sweep(**config, seed=2, sweep=states | {"K_x": [row["K_x"]]}).lifetimes()
    assert [own["lifetime"] for own in there] == pytest.approx([row["lifetime"]] * 2, rel=0.25)
    with pytest.raises(InputError, match="Choose from: K_x"):
        results.lifetimes(equal="eta")
    cube = results.to_xarray("lifetimes")
    assert (
        cube["lifetime"].sel({"initial.state": "S-P", "K_x": 3.19})
        == results.lifetimes()[3]["lifetime"]
    )


def test_a_direct_lifetime_counts_first_exits_alone(sweep):
    model = STRATIFIED | {"N": 400, "tau": 300}
    results = sweep(model=model, initial=SETTLED, replicas=100, time={"burn_in": 20})
    (row,), every, first = (
        results.lifetimes(),
        results.rates()[0],
        results.rates(first_exits=True)[0],
    )
    assert (every["exits_counted"], first["exits_counted"]) == ("all", "first")
    assert 1 / row["lifetime"] == pytest.approx(first["rate"])
    assert not 0.7 < every["rate"] / first["rate"] < 1.4


def test_a_burn_in_that_swallows_the_first_exits_is_named(sweep):
    results = sweep(model=STRATIFIED, replicas=20, time={"burn_in": 400, "duration": 1000})
    (row,) = results.lifetimes()
    assert (row["lifetime"], row["ci_low"], row["kind"]) == (None, None, "unknown")
    assert "shorten burn_in" in row["note"]
    assert "burn-in" in [own["kind"] for own in results.warnings()]
    assert "<strong>Burn-in</strong>" in report(results).read_text()


def test_a_fit_takes_first_exits_from_all_its_points_or_from_none(sweep):
    config = {"model": STRATIFIED | {"tau": 300}, "initial": SETTLED, "rare": {"trials": 80}}
    config |= {"replicas": 40, "time": {"duration": 1000}}
    paired = {"N": [300, 400, 700], "method": ["direct", "direct", "rare"]}
    results = sweep(**config, sweep={"paired": paired})
    forth, _, back, _ = (row for row in results.scaling() if "I-Off" not in row.values())
    assert (forth["exits_counted"], back["exits_counted"]) == ("first", "all")
    assert forth == results.scaling(first_exits=True)[0]
    assert forth["c"] == pytest.approx(0.0085, rel=0.25)


@pytest.mark.parametrize(
    ("config", "kind"),
    [
        ({"initial": "random"}, "unknown"),
        ({"model": {"K_x": 3}}, "no state"),
        ({"model": STRATIFIED | {"N": 3000}}, "bound"),
        ({"time": {"duration": 100, "burn_in": 99}, "model": STRATIFIED | {"N": 3000}}, "unknown"),
    ],
)
def test_a_missing_lifetime_has_a_reason(sweep, config, kind):
    (row,) = sweep(**{"replicas": 4, "time": {"duration": 100}} | config).lifetimes()
    assert (row["lifetime"], row["kind"], row["ci_low"] is None) == (None, kind, kind != "bound")
    assert row["note"]
