"""Lifetimes from artificial stays and from real runs, and the place where two are equal."""

import json
import math
from functools import partial

import draws
import numpy as np
import pytest
from support import DATA

from hybridsim import InputError
from hybridsim.analysis.lifetimes import LN_2, balance_rows, waited_lifetime

RATIOS = pytest.mark.parametrize("ratio", draws.RATIOS)
STRATIFIED = {"frequencies": {"sampling": "stratified"}}
SETTLED = {"state": "S-On", "settled": True}
# These two take longer than all the others together.
DEAR = {("S-On", 3790), ("S-P", 173)}
REFERENCE = [
    pytest.param(row, marks=[pytest.mark.slow] * ((row["state"], row["lifetime"]) in DEAR))
    for row in json.loads((DATA / "lifetimes.json").read_text())
]


def measured(x, logs, state, error=0.0, random=None):
    logs = logs + (random.normal(0, error / 1.96, len(x)) if random else 0)
    ends = zip(x, np.exp(logs), np.exp(logs - error), np.exp(logs + error), strict=True)
    return [
        dict(zip(("K_x", "lifetime", "ci_low", "ci_high"), row, strict=True), N=9, state=state)
        for row in ends
    ]


def balance(rows):
    return list(balance_rows(rows, ["N", "K_x"], "K_x"))


@RATIOS
def test_the_interval_of_a_wait_holds_the_lifetime(ratio):
    held, bias = draws.coverage(partial(draws.waited, replicas=400), ratio, 1000)
    assert 0.935 < held < 0.975
    assert bias == pytest.approx(1, abs=0.03)


def test_replicas_that_did_not_begin_in_the_state_take_no_part():
    found = waited_lifetime(np.r_[np.zeros(93), np.arange(1.0, 8)], 50, 0)
    assert found[1:5] == pytest.approx((4 / LN_2, 1 / LN_2, 7 / LN_2, 0.07))


@pytest.mark.parametrize(
    ("began", "replicas", "kind"),
    [(0, 100, "unknown"), (0, 200, "no state"), (10, 400, "typical"), (10, 2000, "no state")],
)
def test_only_many_replicas_rule_a_state_out(began, replicas, kind):
    assert waited_lifetime(9.0 * (np.arange(replicas) < began), 50, 0).kind == kind


@RATIOS
def test_a_short_wait_gives_a_bound_that_holds(ratio):
    random, watch = np.random.default_rng(0), draws.lifetime(ratio) / 30
    found = [waited_lifetime(draws.stays(ratio, 200, random, watch), watch, 0) for _ in range(200)]
    assert {own.kind for own in found} == {"bound"}
    assert np.mean([own.low <= draws.lifetime(ratio) for own in found]) > 0.97
    assert np.median([own.low for own in found]) > watch / LN_2


def test_a_rate_that_may_yet_rise_leaves_only_the_run_as_a_bound():
    assert waited_lifetime(np.full(50, math.inf), 100, 500).low == pytest.approx(100 / LN_2)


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


def test_states_on_different_grids_cross_where_their_lines_do():
    one, other = np.array([1.0, 2, 3, 4]), np.array([1.5, 3.5])
    (row,) = balance(measured(one, one, "S-On", 0.1) + measured(other, 5 - other, "S-P", 0.1))
    assert (row["K_x"], math.log(row["lifetime"])) == pytest.approx((2.5, 2.5))
    assert row["ci_high"] - 2.5 == pytest.approx(math.hypot(0.1, 0.1) / 2, abs=1e-3)
    assert "bend" in row["note"]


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


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['state']} {row['lifetime']:g}")
def test_auto_meets_the_reference(sweep, row):
    (found,) = sweep(method="auto", initial=row["state"], model=row["model"]).lifetimes()
    assert max(found["ci_low"], row["ci_low"]) <= min(found["ci_high"], row["ci_high"])
    assert found["ci_high"] <= 1.2 * found["lifetime"]
    assert found["share_in_state"] == pytest.approx(row["share_in_state"], abs=0.04)
    assert found["note"] is None


def test_a_lifetime_is_the_half_life_of_first_visits_whatever_the_window(sweep):
    config = {"model": STRATIFIED | {"N": 200}, "initial": SETTLED, "replicas": 300}
    times = {"time.burn_in": [0, 150, 150], "time.duration": [200, 200, 400]}
    results = sweep(**config, time={"dt": 0.05}, sweep={"paired": times})
    first = (visits := results.visits(0))[visits["left_censored"] == 1]
    stays = first["end"][first["state"] == 1]
    for row in results.lifetimes():
        assert row["lifetime"] == pytest.approx(np.median(stays) / math.log(2))
        assert (row["share_in_state"], row["kind"]) == (len(stays) / 300, "typical")
    assert len(stays) < 300


@pytest.mark.slow
def test_stratified_draws_differ_in_s_p_and_one_draw_does_not(sweep):
    config = {"initial": SETTLED | {"state": "S-P"}, "time": {"duration": 900}}
    (row,) = sweep(**config, model=STRATIFIED | {"N": 400}, replicas=4000).lifetimes()
    assert (row["kind"], 8 < row["lifetime_90"] / row["lifetime_10"] < 25) == ("typical", True)
    one = {"N": 200, "frequencies": {"sampling": "stratified", "draw": 0}}
    (row,) = sweep(**config, model=one).lifetimes()
    assert (row["kind"], row["lifetime_10"], row["lifetime_90"]) == ("mean", *[row["lifetime"]] * 2)


def test_a_fit_takes_lifetimes_from_all_its_points_or_from_none(sweep):
    config = {"model": STRATIFIED | {"tau": 300}, "initial": SETTLED, "rare": {"trials": 400}}
    config |= {"time": {"duration": 1000}}
    paired = {"N": [300, 400, 700], "method": ["direct", "direct", "rare"], "replicas": [99, 99, 8]}
    results = sweep(**config, sweep={"paired": paired})
    forth, _, back, _ = (row for row in results.scaling() if "I-Off" not in row.values())
    assert (forth["exits_counted"], back["exits_counted"]) == ("first", "all")
    assert forth == results.scaling(first_exits=True)[0]
    assert forth["c"] == pytest.approx(0.0085, rel=0.25)
    fitted = [1 / (forth["amplitude"] * math.exp(-forth["c"] * N)) for N in paired["N"]]
    for row, value in zip(results.lifetimes(), fitted, strict=True):
        assert row["ci_low"] < value < row["ci_high"]


@pytest.mark.parametrize(
    ("config", "kind"),
    [
        ({"initial": "random"}, "unknown"),
        ({"model": {"K_x": 3}}, "no state"),
        ({"model": STRATIFIED | {"N": 3000}}, "bound"),
        ({"time": {"duration": 5}, "detector": {"min_dwell": 5}}, "unknown"),
        ({"replicas": 5}, "unknown"),
    ],
)
def test_a_missing_lifetime_has_a_reason(sweep, config, kind):
    (row,) = sweep(**{"replicas": 8, "time": {"duration": 100}} | config).lifetimes()
    assert (row["lifetime"], row["kind"], row["ci_low"] is None) == (None, kind, kind != "bound")
    assert row["note"]
