"""Guided trials: the tilt and its weights, the survey, and the pairs of a random draw."""

import exact
import numpy as np
import pytest
from support import trials_of

from hybridsim.methods.rare import guide
from hybridsim.methods.rare.guide import Guide
from hybridsim.methods.rare.subsets import TURN, Plan, Search, random_angles
from hybridsim.methods.rare.tilt import CELLS, Pushes, Tilt
from hybridsim.model.settings import Setup
from hybridsim.simulation.engines import engine_of
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory import Ignition

STRATIFIED = {"sampling": "stratified"}
ONE_DRAW = {"frequencies": STRATIFIED | {"draw": 0}}
BELL = {"K_x": 3.053, "frequencies": STRATIFIED | {"distribution": "normal", "width": 3}}
FOLDED = np.abs(np.arange(CELLS) + 0.5 - CELLS / 2) / (CELLS / 2)


def point_of(model, **more):
    return plan_sweep({"method": "rare", "model": model} | more).points[0]


def surveyed(model, **more):
    point = point_of(model, **more)
    found = Guide(point, 0, trials_of(point))
    while not found.finished:
        found.advance(64)
    return found


def test_weights_undo_the_tilt():
    turns = random_angles((1,), range(3), 4)
    tilt = Tilt(Pushes(np.tile(FOLDED, (4, 1)), turns, np.array([3.0, 2, 1])), 2.0)
    angles = tilt.angles(random_angles((2,), range(100_000), 5))
    weights, eighths = np.exp(tilt.log_weights(angles)), angles[:, 0] // (TURN // 8)
    assert np.ptp(np.bincount(eighths)) > 4000
    assert np.bincount(eighths, weights) / len(angles) == pytest.approx(np.full(8, 1 / 8), rel=0.04)


@pytest.mark.parametrize("tilted", [24, 14])
def test_a_search_makes_up_for_what_the_tilt_leaves_out(tilted):
    """The event is that 24 folded angles add up to over 20. The tilt knows of all, or of 14."""
    terms = np.outer(np.arange(exact.TERMS) < tilted, FOLDED)
    pushes = Pushes(terms, np.zeros((1, exact.TERMS), np.uint16), np.ones(1))
    tilt = Tilt(pushes, pushes.strength_for(tilted * 20 / 24))

    def evaluate(chosen, level):
        folded = np.abs((angles := tilt.angles(chosen)) - 32767.5) / 32768
        sums, logs = folded.sum(1), tilt.log_weights(angles)
        return np.where(sums > 20, 1e6 + logs, sums), folded[:, 0], (sums > 20) * np.exp(logs)

    outcomes = []
    for i in range(40):
        search = Search((i,), exact.TERMS + 1, 480, 1e-30)
        search.plan = Plan(480, long_tail=tilted < 24)
        while not search.finished:
            search.advance(evaluate)
        outcomes.append(search.outcome())
    chances = np.array([own.chance for own in outcomes])
    assert chances.mean() == pytest.approx(exact.chance(20) / exact.WAYS, rel=0.2)
    assert (max(own.stages for own in outcomes) == 1) == (tilted == 24)
    # In a fair sample of the event, each folded angle has the mean 0.84.
    means = [own.events["note"].mean() for own in outcomes]
    assert np.average(means, weights=chances) == pytest.approx(0.84, abs=0.025)


def test_ignition_has_the_rate_of_rices_formula(sweep):
    model = ONE_DRAW | {"N": 47, "eta": 1.705, "K_x": 40}
    results = sweep(method="rare", initial="I-Off", model=model, replicas=12)
    assert 1 / results.lifetimes()[0]["lifetime"] == pytest.approx(
        Ignition(model).bound(), rel=0.15
    )
    assert results.estimates()["levels"].mean() < 1.5


@pytest.mark.slow
def test_a_guided_search_finds_what_a_plain_one_does_in_far_fewer_steps(sweep, monkeypatch):
    config = {"method": "rare", "replicas": 8, "model": ONE_DRAW | {"N": 560, "K_x": 3.26}}
    config["rare"] = {"trials": 600}
    guided = sweep(**config).estimates()
    monkeypatch.setattr(guide, "may_be_guided", lambda case: False)
    plain = sweep(**config).estimates()
    assert guided["probability"].mean() < 1e-5
    assert guided["probability"].mean() == pytest.approx(plain["probability"].mean(), rel=0.35)
    assert guided["steps"].sum() < plain["steps"].sum() / 5


@pytest.mark.slow
def test_the_youth_that_a_search_leaves_is_taken_out_of_its_rate(sweep):
    """The same draws are searched at the default age, and when next to no ageing is left."""
    config = {"method": "rare", "model": {"N": 1000, "K_x": 3.27, "frequencies": STRATIFIED}}
    young, old = (sweep(**config, replicas=24, rare={"settling": age}) for age in (None, 100))
    raw = young.estimates()["probability"].sum() / young.estimates()["waiting"].sum()
    assert young.points()[0]["rare.settling"] < 30
    assert 1.15 < raw / young.rates()[0]["rate"] < 1.4
    assert young.rates()[0]["rate"] == pytest.approx(old.rates()[0]["rate"], rel=0.3)


def test_the_survey_measures_how_well_the_tilt_holds():
    assert surveyed(ONE_DRAW | {"N": 200, "eta": 0.85}, initial="I-Off").plan == Plan(240)
    broad = surveyed(BELL | {"N": 1380}, rare={"settling": 250})
    assert (broad.plan.trials > 240, broad.plan.long_tail) == (True, True)
    # Here x can touch zero and recover, so a tilt towards zero leads to no exit.
    healing = surveyed(ONE_DRAW | {"N": 220, "K_x": 3.4})
    assert (healing.exits, healing.plan) == (None, Plan(1000))


def test_exits_that_come_long_after_their_push_fill_the_windows_start_too():
    lags = {"phase_lags": {"distribution": "uniform", "sampling": "quantile"}}
    found = surveyed(ONE_DRAW | lags | {"N": 500}, rare={"window": 2.5, "settling": 20})
    _, left, weights = found.evaluate(random_angles((1,), range(20_000), found.size), 0)
    first, *_, last = np.histogram(left[weights > 0], 4, (20, 20 + 4 * np.pi / 5))[0]
    assert first > 0.6 * last > 30


def test_close_pairs_begin_as_they_are_in_an_old_run():
    point = point_of({"N": 1600, "K_x": 20})
    starts = trials_of(point).starts
    partners, tie = starts.drifters.pairs(1)
    angles, ages = random_angles((1,), range(200), starts.size), range(60_000, 400_000, 3400)
    setup = Setup(point.settings_for(ages[-1]), starts.draws(angles[:1]), np.zeros(1, int))
    pauses = engine_of(point.settings).paused(setup, ages)
    old = np.array([starts.turns(0 * angles[0], own.final_state().theta)[:-1] for own, _ in pauses])
    young = np.exp(2j * np.pi / TURN * starts.paired(angles))
    old, young = ((own * own[:, partners].conj()).mean(0) for own in (old, young))
    close = np.abs(tie) > 0.4
    assert close.sum() > 4
    assert np.median(np.abs(old - young)[close]) < 0.35 * np.median(np.abs(old[close]))
