"""Cases in which a plain count gives a wrong number. Each gets the right one, or none."""

import shutil

import numpy as np
import pytest
from support import DATA

import hybridsim
from hybridsim.sweeps.sweep import plan_sweep

STRATIFIED = {"frequencies": {"sampling": "stratified"}}
FLICKERING = {"between": ("S-On", "S-P")}
HIGH_S_P = STRATIFIED | {"N": 4000, "M": 400, "eta": 0.6, "K_x": 2.3, "phase_lags": "uniform"}
SETTLED_S_P = {"initial": {"state": "S-P", "settled": True}, "replicas": 6}
# Thresholds spread by a fifth of the swing leave one branch, which lies near the detector's level.
WIDE = {"eta_offsets": {"distribution": "normal", "width": 0.4, "sampling": "stratified"}}
ONE_BRANCH = STRATIFIED | WIDE | {"N": 520, "K_x": 3.396}
NO_S_P = STRATIFIED | {"N": 200, "eta": 2.3, "K_x": 4}


def test_a_short_run_has_the_rates_of_a_long_one(sweep):
    """The replicas start in step, and the burn-in lasts until they no longer flicker in step."""
    short, long = (
        sweep(model=STRATIFIED, replicas=replicas, time={"burn_in": 450, "duration": duration})
        for replicas, duration in ((5000, 470), (300, 3000))
    )
    for ours, theirs in zip(short.rates(**FLICKERING), long.rates(**FLICKERING), strict=True):
        assert ours["ci_low"] < theirs["rate"] < ours["ci_high"] < 1.1 * ours["rate"]
    assert short.occupancy()[0]["mean_dwell"] == pytest.approx(1 / short.rates()[0]["rate"], 0.01)
    assert short.disorder()[0]["exposed"] < 5000
    (recounted,) = short.rates(by="min_dwell", at=[2 * np.pi], **FLICKERING)[:1]
    assert recounted["rate"] == pytest.approx(short.rates()[0]["rate"])


def test_no_event_among_random_draws_does_not_rule_out_a_brisk_draw(sweep):
    quiet = {"replicas": 40, "time": {"duration": 2000}}
    alike, unlike = (
        sweep(**quiet, model={"K_x": 9} | own).rates()[0]["ci_high"] for own in (STRATIFIED, {})
    )
    assert alike == pytest.approx(3.689 / 40 / (2000 - 2 * np.pi), rel=1e-3)
    assert unlike == pytest.approx(3.689 / 40 / (14 * 2 * np.pi), rel=1e-3)


@pytest.mark.parametrize(
    "more",
    [{}, {"eta_offsets": {"distribution": "normal", "width": 0.02}}],
    ids=["lags", "offsets"],
)
def test_a_high_s_p_is_not_taken_for_s_on(sweep, more):
    config = SETTLED_S_P | {"model": HIGH_S_P | more, "time": {"duration": 150}}
    results = sweep(**config, sweep={"initial.state": ["S-P", "S-On"]})
    assert results.replicas(0)["mean_r_x"] == pytest.approx(0.836, abs=0.02)
    assert [row["occupancy"] for row in results.occupancy()] == [0, 1, 0, 1, 0, 0]


def test_a_low_s_p_is_not_taken_for_i_off(sweep):
    model = {"N": 1000, "K": 1000, "eta": 1.9, "K_x": 0.3, "phase_lags": "uniform"} | STRATIFIED
    results = sweep(**SETTLED_S_P, model=model, time={"duration": 40})
    assert results.replicas()["mean_r_x"].max() < 0.1
    assert [row["occupancy"] for row in results.occupancy()] == [0, 1, 0]


def test_the_levels_follow_a_ramp_and_yield_to_the_user():
    model = {name: value for name, value in HIGH_S_P.items() if name != "K_x"}
    ramp = {"schedule": {"K_x": {"values": [1.8, 2.4], "rate": 0.01}}, "model": model}
    given = {"model": HIGH_S_P, "detector": {"on_level": 0.92}}
    assert plan_sweep(ramp).points[0].settings.periodic_level > 0.86
    assert plan_sweep(given).points[0].settings.on_level == 0.92
    assert plan_sweep({"model": {"phase_lags": "uniform"}}).points[0].settings.periodic_level == 0.8


def test_levels_that_let_s_p_pass_for_s_on_give_no_numbers(sweep):
    low = {"detector": {"periodic_level": 0.8}, "time": {"duration": 150}}
    results = sweep(**SETTLED_S_P, **low, model=HIGH_S_P)
    on, periodic, _ = results.occupancy()
    assert (on["occupancy"], periodic["occupancy"], results.rates()[0]["rate"]) == (None,) * 3
    assert "passes for S-On" in on["note"]


@pytest.mark.parametrize(
    "how",
    [
        {"replicas": 12, "time": {"duration": 1500}},
        {"replicas": 4, "method": "rare", "rare": {"trials": 80}},
    ],
)
def test_one_regime_that_a_level_cuts_in_two_has_no_rate(sweep, how):
    start = {"state": "S-On", "settled": True}
    results = sweep(model=ONE_BRANCH, initial=start, **how)
    row, (lifetime,) = results.rates()[0], results.lifetimes()
    assert (row["count"] > 0, row["rate"], row["ci_high"], lifetime["lifetime"]) == (1, *[None] * 3)
    assert "not distinct" in row["note"]
    assert "not distinct" in lifetime["note"]
    assert results.rates(first_exits=True)[0]["rate"] is None
    assert {row["share"] for row in results.basins() if row["state"] == "S-On"} == {None}
    assert results.disorder() == []


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.slow
def test_without_s_p_a_wait_and_a_search_both_fall_to_i_off(sweep, noise):
    model = NO_S_P | {"noise": noise}
    waited = sweep(model=model, replicas=100, time={"duration": 100})
    searched = sweep(model=model, method="rare", replicas=6, rare={"trials": 80})
    for rows in (waited.rates(), waited.rates(first_exits=True), searched.rates()):
        assert (rows[0]["to"], rows[0]["count"], rows[1]["to"]) == ("S-P", 0, "I-Off")
        assert rows[1]["count"] > 0
    assert set(waited.transitions()[["from_state", "to_state"]].tolist()) <= {
        (1, 0),
        (2, 0),
        (2, 1),
    }
    assert waited.occupancy()[1]["occupancy"] < 0.02
    assert sum(row["count"] for row in waited.basins()) == 100
    assert (waited.visits()["state"] == 2).sum() > 50  # What is stored stays as it was seen.
    for results in (waited, searched)[: 1 if noise else 2]:
        rows = hybridsim.mechanism(results, 0, window=(-1, 1), interval=1, most=2)
        assert {row["to"] for row in rows if row["from"] == "S-On"} == {"I-Off"}


def test_where_there_is_an_s_p_a_brief_visit_to_it_stands(sweep):
    results = sweep(model={"N": 50, "eta": 1.7, "K_x": 3.45}, time={"duration": 300})
    assert results.rates()[3]["count"] == results.replicas()["count"][:, 2, 0].sum() > 10


def test_a_run_outlasts_the_effect_of_a_pulse_whatever_tau_is(sweep):
    model = STRATIFIED | {"N": 1000, "tau": 250, "K_x": 3.3}
    config = {
        "model": model,
        "replicas": 8,
        "schedule": {"eta": {"pulse": {"size": 0.5, "length": 30}}},
    }
    assert {row["state"] for row in sweep(**config).basins() if row["share"]} == {"S-On"}
    (row, *_) = sweep(**config, time={"duration": 230}).basins()
    assert (row["share"], "2030 or more" in row["note"]) == (None, True)


def test_files_of_one_name_with_other_values_are_other_models(sweep, tmp_path):
    def run(state, N, widest):
        np.savetxt(path := tmp_path / "lags.txt", np.linspace(-widest, widest, 21))
        config = {"model": {"phase_lags": {"file": str(path)}}, "initial": state, "replicas": 30}
        axes = {"N": N, "K_x": [3.2, 3.25]}
        return sweep(**config, time={"duration": 300}, sweep=axes).path

    first, same, other = run("S-On", [50], 0.1), run("S-P", [50], 0.1), run("S-P", [50], 0.2)
    assert len(hybridsim.load([first, same]).lifetimes(equal="K_x")) == 1
    assert hybridsim.load([first, other]).lifetimes(equal="K_x") == []
    assert hybridsim.load([first, run("S-On", [70], 0.1)]).scaling() != []
    assert hybridsim.load([first, run("S-On", [70], 0.2)]).scaling() == []


def test_one_draw_under_two_seeds_is_two_models(sweep):
    config = {"model": {"frequencies": {"draw": 0, "sampling": "stratified"}}, "replicas": 10}
    paths = [sweep(**config, seed=seed, sweep={"N": [N]}).path for seed, N in ((1, 50), (2, 70))]
    assert hybridsim.load(paths).scaling() == []


def test_levels_that_follow_the_model_do_not_part_two_files(sweep):
    config = {"model": {"phase_lags": "uniform"}, "replicas": 2, "time": {"duration": 20}}
    paths = [sweep(**config, sweep={"K_x": [K_x]}).path for K_x in (3.2, 3.38)]
    both = hybridsim.load(paths)
    assert len({row["detector.periodic_level"] for row in both.points()}) == 2
    assert "detector.periodic_level" not in both.labels()[0]


def test_a_stored_search_that_averaged_over_draws_gives_no_lifetime(out):
    shutil.copy(DATA / "release-0.4" / "searches.h5", out)
    on, periodic = hybridsim.load(out).lifetimes()
    assert on["ci_low"] < 3790 < on["ci_high"]
    assert (periodic["kind"], "mean rate" in periodic["note"]) == ("bound", True)
    assert hybridsim.load(out).rates()[8]["rate"] > 0
