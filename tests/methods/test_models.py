"""`method: rare` from every state, and beyond the paper's model."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import assert_same_data, trials_of

import hybridsim
from hybridsim.methods.rare.forecast import expected_trials, trials_for
from hybridsim.methods.rare.subsets import random_angles, redrawn
from hybridsim.running.tasks import Simulation
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory import Ignition

ONE_DRAW = {"frequencies": {"sampling": "stratified", "draw": 0}}
REGULAR = {"graph": "random-regular", "degree": 10, "draw": 0}
NOISY = ONE_DRAW | {"N": 100, "K_x": 3.3, "noise": 0.2}
ON_A_GRAPH = ONE_DRAW | {"N": 200, "K_x": 3.16, "network": {"oscillators": REGULAR}}
QUICK_S_P = ONE_DRAW | {"N": 60, "eta": 1.1, "tau": 5, "K_x": 2.65, "noise": 0.05}
FALLING = ONE_DRAW | {"N": 300, "eta": 1.9, "K_x": 3.63}
SMALL = {"method": "rare", "rare": {"trials": 120, "least_rate": 1e-6}, "replicas": 2}


def exits(results, **options):
    state = results.points()[0]["initial.state"]
    return [row for row in results.rates(total=True, **options) if row["from"] == state]


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (NOISY, "S-On"),
        pytest.param(ON_A_GRAPH, "S-On", marks=pytest.mark.slow),
        pytest.param(QUICK_S_P, "S-P", marks=pytest.mark.slow),
        (ONE_DRAW | {"N": 24, "eta": 1.08}, "I-Off"),
    ],
    ids=["noise", "graph", "noise in S-P", "ignition"],
)
def test_it_agrees_with_waiting(sweep, model, state):
    common = {"model": model, "initial": {"state": state, "settled": True}}
    target = "S-On" if state == "S-P" else "any"  # It halves the cost.
    rare = sweep(**common, method="rare", rare={"trials": 400, "target": target}, replicas=8)
    direct = sweep(**common, replicas=600, time={"burn_in": 30, "duration": 600})
    pairs = zip(exits(rare), exits(direct, first_exits=True), strict=True)
    estimated, counted = max(pairs, key=lambda pair: pair[1]["count"])
    assert rare.estimates()["levels"].mean() > 1.5
    assert counted["count"] > 25
    assert estimated["rate"] == pytest.approx(counted["rate"], rel=0.4)
    assert estimated["ci_low"] < counted["ci_high"]
    assert counted["ci_low"] < estimated["ci_high"]


@pytest.mark.slow
def test_ignition_meets_its_exact_rate_and_is_drawn_with_it(sweep):
    model = ONE_DRAW | {"N": 21, "K_x": 40, "eta": 1.7}
    rare = {"method": "rare", "rare": {"trials": 600}, "replicas": 16}
    results = sweep(model=model, initial="I-Off", **rare)
    through, straight = exits(results)[::-1]
    exact = Ignition(model).bound()
    assert straight["ci_low"] < exact < straight["ci_high"] < 2 * exact < 1e-6
    assert (straight["to"], straight["share"], through["share"]) == ("S-On", 1, 0)
    (axes,) = hybridsim.plot(results, kinds=["rates"]).axes
    assert "I-Off → S-On" in axes.get_ylabel()
    assert [exact] in [list(line.get_ydata()) for line in axes.lines]


def test_without_s_p_the_fall_ends_in_i_off(sweep):
    """The detector calls the 30 time units that the fall takes a visit to S-P."""
    results = sweep(**SMALL, model=FALLING)
    to_periodic, to_off = exits(results)
    assert (to_periodic["share"], to_off["share"]) == (0, 1)
    assert to_off["rate"] > 0
    (aimed, _) = exits(
        sweep(**SMALL | {"rare": SMALL["rare"] | {"target": "I-Off"}}, model=FALLING)
    )[::-1]
    assert (aimed["rate"], aimed["total_rate"]) == (to_off["rate"], None)
    unfollowed = sweep(**SMALL | {"rare": SMALL["rare"] | {"follow": 0}}, model=FALLING)
    assert exits(unfollowed)[0]["rate"] == to_off["rate"]
    assert "passage" in {row["kind"] for row in unfollowed.warnings()}
    assert "passage" not in {row["kind"] for row in results.warnings()}
    assert exits(sweep(**SMALL, model=FALLING | {"noise": 0.01}))[1]["share"] == 1


def test_from_s_p_the_search_for_the_far_rarer_exit_is_given_up(sweep):
    rare = {"method": "rare", "rare": {"trials": 320}, "replicas": 4}
    results = sweep(**rare, model=QUICK_S_P | {"K_x": 2.25}, initial="S-P")
    estimates, (up, down) = results.estimates(), exits(results)
    assert (up["share"], down["share"]) == (0, 1)
    given_up = estimates[estimates["below_least_rate"] == 1]  # So short a search can also stall.
    assert len(given_up)
    shares = given_up["bound"] / given_up["other_probability"]
    assert 1e-4 < shares.min() <= shares.max() < 2e-2  # 1 % of the first of two searches
    visits = hybridsim.replay(results, 0, 1).visits
    assert (visits["state"][1], visits["start"][1]) == (0, estimates["exit_time"][1])


@pytest.mark.slow
def test_pauses_and_threads_change_no_bit_and_noise_replays(sweep):
    config = SMALL | {"model": NOISY | {"network": {"oscillators": REGULAR}, "K_x": 3.26}}
    config |= {"series": {"replicas": [1]}}
    results = sweep(**config, threads=2)
    assert_same_data(sweep(**config, threads=1), results)
    unit, saved, output = Unit(plan_sweep(config).points[0], range(1, 2)), b"", []
    while not output:
        output = (simulation := Simulation(unit, saved)).advance()
        saved = simulation.checkpoint()
    assert dict(output)["estimates"].tolist() == results.estimates()[1:].tolist()
    found = hybridsim.replay(results, 0, 1)
    assert found.visits["start"][1] == results.estimates()["exit_time"][1]
    assert np.array_equal(found.series, results.series(0, 1))
    assert results.nodes(0, 0)["share_on"].max() < 1  # They are those of the transition.


def test_each_key_is_the_whole_noise_of_its_own_oscillator():
    config = {"method": "rare", "initial": "I-Off", "model": {"N": 3001, "noise": 0.02, "K": 0}}
    point = plan_sweep(config).points[0]
    trials = trials_of(point)
    (angles,) = random_angles((1,), range(1), 3001)
    moved = redrawn(angles[None], 0.1, (2,), range(1))[0]

    def wandering(own):
        setup = trials.setup(own)
        batch = engine_of(point.settings).batch_class()(setup)
        batch.advance()
        free = setup.draws.theta[0] + setup.draws.omega[0] * point.settings.duration
        return np.angle(np.exp(1j * (batch.final_state().theta - free)))

    first, second, changed = wandering(angles), wandering(moved), angles != moved
    assert changed.mean() == pytest.approx(0.1, abs=0.02)
    # All the oscillators share a minute part of their mean kick.
    assert np.array_equal(np.abs(first - second) > 2e-5, changed)
    assert np.cos(first).mean() == pytest.approx(np.exp(-0.02 * point.settings.duration), abs=0.025)
    assert abs(np.corrcoef(first[changed], second[changed])[0, 1]) < 0.15
    assert all(abs(np.corrcoef(first[lag:], first[:-lag])[0, 1]) < 0.06 for lag in (1, 8, 32))


def test_first_scores_foretell_the_cost(sweep):
    config = {"method": "rare", "rare": {"trials": 280}, "model": NOISY | {"K_x": 3.42}}
    point = plan_sweep(config).points[0]
    trials = trials_of(point)
    scores, _ = trials.evaluate(random_angles((1,), range(40), trials.starts.size), -np.inf)
    found = sweep(**config, replicas=2).estimates()
    assert found["levels"].mean() > 4
    assert (
        1 / 2 < expected_trials(point, scores) / trials_for(point, found["probability"].mean()) < 2
    )


def test_a_draw_without_the_state_is_counted_and_not_searched(sweep):
    results = sweep(**SMALL, model=NOISY | {"K_x": 2.5})
    assert [(row["rate"], row["without_state"]) for row in exits(results)] == [(None, 2)] * 2
    assert results.lifetimes()[0]["share_in_state"] == 0
    assert set(results.estimates()["levels"]) == {1}


def test_parts_of_format_3_are_finished_with_their_own_target(tmp_path, out):
    """They hold replicas 0 and 1 of four, with fewer columns than there are today."""
    shutil.copytree(Path(__file__).parents[1] / "data/format-3.h5.parts", f"{out}.parts")
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        before = hybridsim.load(out).estimates()
    config = {"method": "rare", "rare": {"trials": 80}, "replicas": 4, "model": FALLING}
    results = hybridsim.run(config, out)
    assert 0 < len(before) < 4
    assert results.estimates()[before["replica"]].tolist() == before.tolist()
    assert set(results.estimates()["other_state"]) == {-1}
    assert "passage" in {row["kind"] for row in results.warnings()}
