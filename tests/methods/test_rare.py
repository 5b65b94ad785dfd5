"""`method: rare`, from the config to the tables."""

import logging

import h5py
import numpy as np
import pytest
import scipy.interpolate
from support import assert_same_data, trials_of

import hybridsim
from hybridsim import HybridsimWarning, InputError
from hybridsim.methods.rare.forecast import expected_trials
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.methods.rare.subsets import random_angles
from hybridsim.running.costs import estimate
from hybridsim.running.tasks import Simulation
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit
from hybridsim.simulation.settled import Settled
from hybridsim.sweeps.sweep import plan_sweep

STRATIFIED = {"frequencies": {"sampling": "stratified"}}
RARE = {"method": "rare", "rare": {"trials": 160}, "model": STRATIFIED | {"N": 400}, "replicas": 3}
FREE = {"rare": {"hold": 0}}
MIXED = {
    "replicas": 8,
    "model": STRATIFIED,
    "time": {"duration": 600, "burn_in": 200},
    "rare": {"trials": 200},
    "series": {"replicas": [1], "interval": 0.5},
    "sweep": {"paired": {"N": [100, 200, 800], "method": ["direct", "direct", "rare"]}},
}


def planned(config):
    return plan_sweep(config)


def kinds(results):
    return {row["kind"] for row in results.warnings()}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return hybridsim.run(MIXED, tmp_path_factory.mktemp("rare") / "mixed.h5", threads=2)


@pytest.mark.parametrize(
    ("state", "lags", "N"), [("S-On", 0, 600), ("S-P", 0, 380), ("S-On", 0.7, 720)]
)
def test_it_agrees_with_waiting(sweep, state, lags, N):
    model = {
        "N": N,
        "frequencies": {"sampling": "stratified", "draw": 0},
        "phase_lags": {"distribution": "normal", "width": lags, "sampling": "quantile"},
    }
    common = {"model": model, "initial": {"state": state, "settled": True}}
    replicas = 8 if state == "S-P" else 24  # Guided ones are cheap.
    rare = sweep(**common, method="rare", rare={"trials": 280, "settling": 30}, replicas=replicas)
    ages = {"burn_in": 30, "duration": rare.points()[0]["time.duration"]}
    direct = sweep(**common, replicas=4000, time=ages)
    # Both are equally young, so the search's rate is taken before its youth withholds it.
    rates = rare._contents.pooled(total=False)
    pair = np.nanargmax(rates.ratios.value[0])
    estimated = {"rate": rates.ratios.value[0, pair], "ci_low": rates.ci_low[0, pair]}
    estimated["ci_high"], counted = rates.ci_high[0, pair], direct.rates(first_exits=True)[pair]
    assert rare.estimates()["levels"].mean() > 1.5 or state == "S-On"  # which is guided
    assert counted["count"] > 30
    assert estimated["rate"] == pytest.approx(counted["rate"], rel=0.4)
    assert estimated["ci_low"] < counted["ci_high"]
    assert counted["ci_low"] < estimated["ci_high"]


def test_the_trials_of_a_replica_keep_its_draw_and_its_settled_law():
    point = planned(RARE | {"initial": "S-P"}).points[0]
    starts, count = trials_of(point).starts, 3000
    ours = starts.draws(random_angles((1,), range(count), starts.size))
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (count, 400))
    theirs = Settled(1, point.model, "S-P", range(1)).draws(angles)
    assert np.array_equal(ours.omega, theirs.omega)
    means = [np.exp(1j * draws.theta).mean(0) for draws in (ours, theirs)]
    assert np.abs(means[0] - means[1]).max() < 0.09


@pytest.mark.parametrize("state", ["S-On", "S-P"])
def test_scores_are_those_of_the_time_series(state):
    point = planned(RARE | {"initial": state, "model": STRATIFIED | {"N": 1000}} | FREE).points[0]
    point = point.alone(0, None).point
    trials, rare, dt = trials_of(point), TrialSettings.of(point), point.settings.dt
    opens, window = rare.settling, rare.window
    angles = np.random.default_rng(0).integers(2**16, size=(3, trials.starts.size), dtype=np.uint16)
    for own, score in zip(angles, trials.evaluate(angles, -np.inf)[0], strict=True):
        series = engine_of(point.settings).run(trials.setup(own))["series"]
        t = series["t"]
        if state == "S-On":
            fine = np.arange(opens, opens + window, dt / 50)
            expected = -scipy.interpolate.CubicSpline(t, series["mean_x"])(fine).min()
        else:
            weights = t * np.exp(-t / (point.settings.min_dwell / 4))
            r_x = (series["k"] + 25 * np.gradient(series["k"], t)) / 6  # averaged within the steps
            smooth = np.convolve(r_x, weights / weights.sum())[: len(t)]
            expected = smooth[(t >= opens) & (t <= opens + window)].max()
        assert score == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("layer", ["oscillators", "switches"])
@pytest.mark.parametrize("state", ["S-On", "S-P"])
def test_the_network_kernel_scores_trials_alike(state, layer):
    """A matrix of ones is the paper's model, on the other kernel."""
    model = STRATIFIED | {"N": 60, "K_x": 3.4 if state == "S-On" else 3.1}
    times = {"rare": {"settling": 7, "window": 2.5}, "time": {"dt": 0.01}, "numerics": "plain"}
    point = planned(RARE | times | {"initial": state, "model": model}).points[0]
    wired = planned({"model": model | {"network": {layer: np.ones((60, 60))}}}).points[0]
    case = point.case.model_copy(update={"model": wired.model})
    other = point._replace(case=case, settings=point.settings._replace(layered=True))
    angles = random_angles((1,), range(6), trials_of(point).starts.size)
    ours, theirs = (trials_of(each).evaluate(angles, -np.inf)[0] for each in (other, point))
    assert engine_of(other.settings) is not engine_of(point.settings)
    assert np.ptp(theirs) > 0.01
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_both_methods_share_the_tables(mixed):
    first, *others = mixed.rates(point=2)
    assert first["ci_low"] < 2.55e-4 < first["ci_high"]  # counted by brute force
    assert first["rate"] == pytest.approx(first["count"] / first["exposure"])
    estimates = mixed.estimates()
    young = estimates["probability"].sum() / estimates["waiting"].sum()
    assert young / first["rate"] == pytest.approx(1.04, abs=0.005)  # the ageing that is left
    assert 0 == others[0]["rate"] < others[0]["ci_high"] < first["rate"]
    assert [(row["rate"], row["ci_high"]) for row in others[1:]] == [(None, None)] * 4
    first_exits = mixed.rates(first_exits=True)
    assert first_exits[12:] == [first, *others]
    assert first_exits[6:12] == mixed.rates(point=1, first_exits=True) != mixed.rates(point=1)
    (typical,) = (row for row in mixed.disorder() if row["point"] == 2)
    own = np.sort(estimates["probability"] / estimates["waiting"])
    assert own[0] < typical["rate_10"] <= typical["rate_50"] <= typical["rate_90"] < own[-1]


def test_tables_of_visits_know_nothing_of_a_rare_point(mixed):
    for rows, column in [
        (mixed.occupancy(), "occupancy"),
        (mixed.basins(), "share"),
        (mixed.rates(by="age"), "rate"),
        (mixed.survival(first_passage=True), "share"),
        (mixed.fluctuations(), "std_r_theta"),
    ]:
        assert {row[column] for row in rows if row["point"] == 2} <= {None}
    assert {row["kind"] for row in mixed.warnings() if row["point"] == 2} == set()


def test_a_transition_replays_and_plots(mixed):
    found = hybridsim.replay(mixed, 2, 1, interval=0.5)
    assert found.visits["state"].tolist()[:2] == [1, 2]
    assert found.visits["start"][1] == pytest.approx(mixed.estimates(2)["exit_time"][1])
    assert np.array_equal(found.series, mixed.series(2, 1))
    figure = hybridsim.plot(mixed, kinds=["series", "disorder"], points=[2], replica=3)
    assert figure.axes[1].lines[0].get_ydata().min() == 0


def test_angles_that_do_not_fit_are_refused_and_spare_the_report(sweep, tmp_path):
    results = sweep(**RARE)
    with h5py.File(results.path, "a") as file:
        owners = file["angles/replica"]
        owners[np.searchsorted(owners, 1) - 1] = 1
    with pytest.raises(InputError, match="do not fit its start"):
        hybridsim.replay(results.path, 0, 0)
    assert "S-On" in hybridsim.report(hybridsim.load(results.path)).read_text()


def test_stored_points_keep_their_settling_and_their_target(sweep, out, monkeypatch):
    expected = sweep(**RARE)
    hybridsim.run(RARE | {"replicas": 1}, out)
    monkeypatch.setattr("hybridsim.theory.ageing.Ageing.settling", 33.0)
    assert_same_data(hybridsim.run(RARE, out), expected)
    config = RARE | {"initial": "S-P", "replicas": 1, "model": STRATIFIED | {"N": 300}}
    config["rare"] = {"trials": 160, "least_rate": 0.01}
    hybridsim.run(config | {"rare": config["rare"] | {"target": "I-Off"}}, out, overwrite=True)
    collapse = hybridsim.run(config | {"replicas": 2}, out)
    assert [row["to"] for row in collapse.rates() if row["exposure"]] == ["I-Off"]
    with pytest.raises(InputError, match=r"rare\.target"):
        hybridsim.run(config | {"rare": config["rare"] | {"target": "any"}}, out)


def test_threads_shards_and_extension_give_the_same_bits(mixed, out, caplog):
    hybridsim.run(MIXED | {"replicas": 3}, out, threads=1)
    with caplog.at_level(logging.INFO):
        for shard in (1, 0):
            hybridsim.run(MIXED, out, shard=(shard, 2))
        hybridsim.merge(out)
    assert_same_data(hybridsim.load(out), mixed)
    assert "computed alike" not in caplog.text
    assert planned(mixed.config).keys == planned(MIXED).keys


def test_checkpoints_resume_to_the_same_bits(mixed):
    sweep, saved, output, progress = planned(MIXED), b"", [], []
    unit = Unit(sweep.points[2], range(2, 4))
    while True:
        simulation = Simulation(unit, saved)
        output += [rows for table, rows in simulation.advance() if table == "estimates"]
        progress.append(simulation.progress)
        if simulation.finished:
            break
        saved = simulation.checkpoint()
    np.testing.assert_equal(np.concatenate(output).tolist(), mixed.estimates()[2:4].tolist())
    assert (progress, progress[-1]) == (sorted(progress), 2)


def test_it_stops_at_its_precision(sweep):
    results = sweep(**RARE | {"replicas": 200, "precision": 0.3})
    (row,) = results.lifetimes()
    assert 12 <= row["replicas"] < 60
    assert row["ci_high"] <= 1.3 * row["lifetime"]
    assert kinds(results) == set()
    assert {"imprecise"} == kinds(sweep(**RARE, precision=0.05))


def test_check_costs_the_trials(mixed, monkeypatch):
    config = MIXED | {"sweep": {}, "method": "rare", "model": STRATIFIED | {"N": 800}}
    point = planned(config).points[0]
    trials = mixed.estimates()["steps"].mean() / point.settings.steps
    assert expected_trials(point) == pytest.approx(trials, rel=0.35)
    monkeypatch.setattr("hybridsim.methods.rare.forecast.may_be_guided", lambda case: False)
    deep = planned(config | {"model": STRATIFIED | {"N": 3200}})
    assert expected_trials(deep.points[0]) == pytest.approx(31 * 200, abs=40)  # 15 stages, twice
    longest = [estimate(each)["longest_replica_seconds"] for each in (deep, planned(config))]
    assert longest[0] > 10 * longest[1]


def test_rare_settings_leave_direct_points_alone():
    assert planned({"rare": {"trials": 500}}).keys == planned({}).keys
    assert planned(RARE | {"time": {"duration": 9000, "burn_in": 500}}).keys == planned(RARE).keys


def test_a_rate_below_the_least_is_a_bound(sweep):
    config = RARE | {"model": STRATIFIED | {"N": 520, "K_x": 3.45}}
    results = sweep(**config | {"rare": {"trials": 160, "least_rate": 1e-4}})
    row = results.rates()[0]
    assert (row["count"], row["rate"], row["ci_low"]) == (0, 0, 0)
    assert 1e-6 < row["ci_high"] < 4e-4
    assert results.lifetimes()[0]["kind"] == "bound"
    with pytest.warns(HybridsimWarning, match="came nearest"):
        assert len(hybridsim.replay(results, 0, 0).visits) == 1


def test_locked_oscillators_cannot_leave(sweep):
    law = {"distribution": "uniform", "center": 5, "sampling": "stratified"}
    model = {"N": 20, "K_x": 3.6, "frequencies": law}
    (row,) = sweep(**RARE | {"model": model}).lifetimes()
    assert (row["kind"], row["ci_low"] > 5e4) == ("bound", True)


def test_random_draws_each_have_their_rate(sweep):
    rare = {"trials": 80, "least_rate": 1e-6}
    results = sweep(method="rare", rare=rare, model={"N": 100}, replicas=30)
    (row,), estimates = results.disorder(), results.estimates()
    assert 0.3 < results.lifetimes()[0]["share_in_state"] < 0.8
    assert not estimates["waiting"][estimates["has_source"] == 0].max() > 1
    assert row["exposed"] == np.count_nonzero(estimates["waiting"]) < 27
    assert row["rate_90"] is None
    assert row["rate_10"] < row["rate_50"] / 10


def test_sensitivity_doubles_the_settling_time(sweep):
    rows = hybridsim.sensitivity(sweep(**RARE | {"model": STRATIFIED | {"N": 200}}), 0)
    assert "settling * 2" in [row["change"] for row in rows]
    assert all(abs(row["shift"]) < 0.7 and row["to"] == "S-P" for row in rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schedule": {"K_x": {"values": [3.2, 3], "rate": 1}}}, "needs constant parameters"),
        ({"model": {"N": "inf"}}, "nothing is random"),
        ({"rare": {"trials": 10**6}, "model": {"N": 1000}}, "too much memory"),
        ({"initial": "random"}, "needs a state to leave"),
        ({"initial": {"k": 3}}, "solves for it"),
        ({"rare": {"target": "S-On"}}, "leads to S-P or I-Off"),
        ({"model": {"K_x": 3}}, "there is no S-On"),
    ],
)
def test_what_it_cannot_do_is_refused(out, change, message):
    with pytest.raises(InputError, match=message):
        hybridsim.run(RARE | change, out)
    assert not list(out.parent.iterdir())


def test_a_constant_coupling_is_no_obstacle(sweep):
    results = sweep(**RARE | {"model": RARE["model"] | {"tau": "inf"}})
    assert results.rates()[0]["rate"] > 0
    assert set(hybridsim.replay(results, 0, 0).series["k"]) == {6}
