"""A rare rate is the long-time rate, or it is not given."""

import re

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import norm
from support import trials_of

import hybridsim
from hybridsim.cli import main
from hybridsim.methods.rare import waits
from hybridsim.methods.rare.estimates import known_youth, replica_rows
from hybridsim.methods.rare.flaws import flaws
from hybridsim.methods.rare.subsets import random_angles
from hybridsim.model.records import AGEING, DRAW, ESTIMATE, NO_STATE, S_ON, S_P
from hybridsim.simulation.engines import engine_of
from hybridsim.sweeps.sweep import plan_sweep

STRATIFIED = {"sampling": "stratified"}
BELL = {"K_x": 3.053, "frequencies": STRATIFIED | {"distribution": "normal", "width": 3}}
BROAD = {"method": "rare", "replicas": 8, "model": BELL | {"N": 1500}}
# The rate of first exits there, from long direct runs outside this project: (5.4e-7, 9.3e-7).
PLATEAU = 7.1e-7
PERIODIC = {
    "method": "rare",
    "initial": "S-P",
    "replicas": 1,
    "model": {"N": 1200, "frequencies": STRATIFIED},
    "rare": {"trials": 80, "least_rate": 1e-2},
}


def point_of(config):
    return plan_sweep(config).points[0]


def notes(results, kind):
    return [row["note"] for row in results.warnings() if row["kind"] == kind]


def made_up(count, probability, **columns):
    rows = np.zeros(count, ESTIMATE)
    sound = {"from_state": S_ON, "to_state": S_P, "other_state": NO_STATE, "has_source": 1}
    halves = {"late_probability": probability / 2, "waiting": 12.5, "late_waiting": 6.25}
    for name, values in (sound | halves | columns | {"probability": probability}).items():
        rows[name] = values
    rows["replica"] = range(count)
    return rows


def flaws_of(point, estimates, probes=None):
    rows = replica_rows(point, {"estimates": estimates, "draws": np.zeros(0, DRAW)}.get)
    probes = np.zeros(0, AGEING) if probes is None else probes
    return list(flaws(point, rows, probes))


def factor_in(note):
    return float(re.search(r"too high by a factor of about (\d+\.?\d*)", note)[1].rstrip("."))


@pytest.fixture(scope="module")
def young(tmp_path_factory):
    config = BROAD | {"rare": {"settling": 20, "trials": 600}}
    return hybridsim.run(config, tmp_path_factory.mktemp("young") / "young.h5")


@pytest.mark.slow
def test_the_default_gives_the_long_time_rate(sweep):
    results = sweep(**BROAD, rare={"trials": 320})
    assert PLATEAU / 1.7 < results.rates()[0]["rate"] < PLATEAU * 1.7
    assert results.points()[0]["rare.settling"] == 125
    assert not notes(results, "settling")


def test_a_short_settling_time_leaves_a_bound_and_says_how_much_it_errs(young):
    (note,), row, (life,) = notes(young, "settling"), young.rates()[0], young.lifetimes()
    assert (row["rate"], row["note"], life["lifetime"], life["kind"]) == (None, note, None, "bound")
    assert 1 / row["ci_high"] < 1 / PLATEAU > life["ci_low"]
    rate = row["count"] / row["exposure"]
    assert rate > 2 * PLATEAU
    assert rate / factor_in(note) == pytest.approx(PLATEAU, rel=0.5)
    assert f"becomes {point_of(BROAD).case.rare.settling:g}" in note


def test_the_probes_see_the_ageing_without_the_theory(young):
    with h5py.File(young.path) as file:
        early, late = (
            file[f"ageing/{age}_passes"][:].sum() / file[f"ageing/{age}_windows"][:].sum()
            for age in ("early", "late")
        )
    assert early > 1.08 * late


@pytest.mark.parametrize(("early", "expected"), [(100, None), (130, "too high"), (75, "too low")])
def test_probes_overrule_the_chosen_time(early, expected):
    estimates, probes = made_up(16, 1.25e-11 * np.tile([0.99, 1.01], 8)), np.zeros(16, AGEING)
    probes["early_windows"], probes["late_windows"], probes["late_passes"] = 1000, 4000, 400
    probes["early_passes"] = np.random.default_rng(0).poisson(early, 16)
    found = flaws_of(point := point_of(BROAD | {"rare": {"window": 12.5}}), estimates, probes)
    assert [flaw.leaves_bound for flaw in found] == [expected == "too high"] * bool(expected)
    found = [flaw.note for flaw in found]
    assert len(found) == bool(expected)
    assert all(expected in note for note in found)
    if early == 130:  # A window has ten troughs, and the rate is 1e-12.
        young, old, deep = norm.isf([probes["early_passes"].mean() / 1e4, 0.01, 1.257e-12])
        expected = norm.sf(deep) / norm.sf(deep * old / young)
        expected /= known_youth(point, np.array([1e-12]))[0]  # which the rate no longer has
        assert factor_in(found[0]) == pytest.approx(expected, rel=0.1)


def test_halves_of_the_window_that_differ_are_noticed():
    chances = 1e-9 * np.random.default_rng(0).lognormal(0, 0.5, 20)
    even = np.tile([0.3, 0.7], 10)
    for late, window, kinds in ((even, 100, []), (0.1, 100, ["settling"]), (0.1, 10, [])):
        point = point_of(BROAD | {"rare": {"window": window}})
        halves = {"late_probability": late * chances, "waiting": window, "late_waiting": window / 2}
        assert [flaw.kind for flaw in flaws_of(point, made_up(20, chances, **halves))] == kinds


@pytest.mark.parametrize("chains", [{"memory": 0.6, "acceptance": 0.3}, {"acceptance": 0.02}])
def test_searches_that_were_not_repeated_are_judged_by_their_chains(chains):
    estimates = made_up(20, 1e-9 * np.linspace(1, 2, 20), levels=9, **chains)
    assert [flaw.kind for flaw in flaws_of(point_of(BROAD), estimates)] == ["poor mixing"]


def test_searches_that_stalled_leave_a_bound():
    stalled = np.arange(20) < 8
    estimates = made_up(20, 1e-9 * ~stalled * np.linspace(1, 2, 20), bound=1e-6 * stalled)
    (flaw,) = flaws_of(point_of(BROAD), estimates)
    assert (flaw.kind, flaw.leaves_bound) == ("stalled", True)


@pytest.mark.slow
def test_a_small_draw_is_awaited_or_else_gets_only_a_bound(sweep):
    model = {"N": 200, "frequencies": STRATIFIED | {"draw": 5}}
    axes = {"sweep": {"K_x": [3.28, 3.38]}, "model": model, "initial": {"settled": True}}
    results = sweep(**axes, method="rare", replicas=3, rare={"trials": 400})
    near, far = results.lifetimes()
    duration = {"time": {"duration": 2 * near["lifetime"]}, "sweep": {"K_x": [3.28]}}
    (waited,) = sweep(**axes | duration, replicas=200).lifetimes()
    assert max(near["ci_low"], waited["ci_low"]) < min(near["ci_high"], waited["ci_high"])
    assert (far["kind"], results.rates(point=1)[0]["rate"]) == ("bound", None)
    assert [(row["point"], row["kind"]) for row in results.warnings()] == [(1, "no plateau")]


def test_random_draws_have_a_lifetime_and_no_pooled_rate(sweep):
    results = sweep(method="rare", replicas=16, model={"N": 600}, rare={"trials": 120})
    row, (life,) = results.rates()[0], results.lifetimes()
    assert (row["rate"], "no constant" in row["note"], life["kind"]) == (None, True, "typical")


def test_a_young_direct_run_is_warned_of(sweep):
    common = {"model": BELL | {"N": 800}, "initial": {"state": "S-On", "settled": True}}
    (note,) = notes(sweep(**common, replicas=2000, time={"burn_in": 8, "duration": 50}), "drift")
    assert 1.2 < factor_in(note) < 2
    old = sweep(**common, replicas=200, time={"burn_in": 200, "duration": 1500})
    assert old.rates()[0]["count"] > 15
    assert not notes(old, "drift")


@pytest.mark.parametrize("config", [BROAD | {"rare": {"settling": 30}}, PERIODIC])
def test_a_long_trial_has_the_scores_of_trials_that_settle_longer(config):
    fixed = {"frequencies": config["model"]["frequencies"] | {"draw": 0}}
    trials = trials_of(point_of(config | {"model": config["model"] | fixed}))
    angles = random_angles((1,), range(4), trials.starts.size)
    windows = trials.scan(angles, 0, 3)
    assert windows[:, 0] == pytest.approx(trials.evaluate(angles, 0)[0], abs=1e-4)
    assert windows[:, 2] == pytest.approx(trials.scan(angles, 2, 1)[:, 0], abs=1e-4)
    assert np.ptp(windows, axis=1).min() > 1e-3


def test_a_hold_keeps_k_still_and_chaos_away():
    def spread(hold):
        point = point_of(PERIODIC | {"rare": {"settling": 300, "hold": hold}}).alone(0, 1).point
        trials = trials_of(point)
        angles = random_angles((1,), range(16), trials.starts.size)
        scores = [trials.evaluate(own, 0)[0] for own in (angles, angles + np.uint16(1))]
        series = engine_of(point.settings).run(trials.setup(angles[0]))["series"]
        return np.median(abs(scores[0] - scores[1])), series["k"][series["t"] < 260], series["k"]

    (held, early, whole), (free, moving, _) = spread(260), spread(0)
    assert np.ptp(early) == 0 < 0.02 < min(np.ptp(whole), np.ptp(moving))
    assert held < free / 10


def test_a_hold_is_stored_and_an_older_point_keeps_none(sweep, out):
    config = PERIODIC | {"rare": PERIODIC["rare"] | {"target": "S-On"}}
    results = sweep(**config)
    (stored,) = results.points()
    assert stored["rare.hold"] == 160
    assert plan_sweep(results.config).keys == plan_sweep(config).keys
    long = config | {"rare": config["rare"] | {"settling": 100}}
    hybridsim.run(long | {"rare": long["rare"] | {"hold": 0}}, out)
    assert hybridsim.run(long | {"replicas": 2}, out).points()[0]["rare.hold"] == 0
    with pytest.raises(hybridsim.InputError, match=r"part of rare\.settling"):
        plan_sweep(long | {"rare": {"settling": 100, "hold": 90}})


def test_the_choice_is_shown(young, tmp_path):
    config = tmp_path / "sweep.yaml"
    config.write_text("{method: rare, sweep: {N: [400, 3400]}}")
    runner = CliRunner()
    assert "20 at point 0, 160 at point 1" in runner.invoke(main, ["check", str(config)]).stderr
    assert "rare.settling" in runner.invoke(main, ["check", str(config), "--points"]).stdout
    assert "rare.settling is 20." in runner.invoke(main, ["rates", str(young.path)]).stderr


def test_a_search_is_not_trusted_where_k_swings(sweep, monkeypatch):
    monkeypatch.setattr(waits, "_LONG_WATCH", 100)
    model = {"N": 200, "tau": 0.3, "K_x": 3.545, "frequencies": STRATIFIED | {"draw": 0}}
    results = sweep(**PERIODIC | {"replicas": 2, "model": model, "rare": {"trials": 80}})
    assert "k swings" in notes(results, "settling")[0]
    assert all(row["rate"] is None for row in results.rates() if row["from"] == "S-P")
    assert (
        point_of({"method": "auto", "initial": "S-P", "model": model}).case.auto.method == "direct"
    )
