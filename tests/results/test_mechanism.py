"""Transitions aligned at their exits, and the phases of a replay."""

import json
from itertools import pairwise

import numpy as np
import pytest
from click.testing import CliRunner

import hybridsim
from hybridsim import HybridsimWarning, InputError
from hybridsim.cli import main
from hybridsim.methods.direct.estimators import AllExits

STRATIFIED = {"frequencies": {"sampling": "stratified"}}
FALL = ("S-On", "S-P")


def column(rows, name):
    return np.array([row[name] for row in rows])


def command(*words):
    return CliRunner().invoke(main, ["replay", *map(str, words)])


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_bands_are_those_of_the_stored_series(sweep, noise):
    """With identical lags, the lowest x is the mean x."""
    config = {"time": {"duration": 700, "burn_in": 30}, "series": {"replicas": [0, 1, 2]}}
    results = sweep(replicas=3, model=STRATIFIED | {"N": 100, "noise": noise}, **config)
    rows = hybridsim.mechanism(results, transition=FALL, window=(-36, 9), interval=1.5)
    t, visits, curves = column(rows, "t"), results.visits(), []
    assert t.tolist() == np.arange(-36, 9.1, 1.5).tolist()
    for before, after in pairwise(visits):
        if (before["state"], after["state"]) == (1, 2) and after["start"] > 30:
            series, at = results.series(0, after["replica"]), after["start"] + t
            names = ("r_x", "r_theta", "k", "mean_x")
            own = [np.interp(at, series["t"], series[name]) for name in names]
            curves.append(np.where((at >= before["start"]) & (at <= after["end"]), own, np.nan))
    assert len(curves) == column(rows, "transitions").max() > 5
    assert column(rows, "transitions").min() < len(curves)
    for percent in (10, 50, 90):
        found = [column(rows, f"{name}_{percent}") for name in ("r_x", "r_theta", "k", "lowest_x")]
        assert found == pytest.approx(np.nanpercentile(curves, percent, axis=0), abs=1e-9)


def test_the_lowest_x_of_equal_switches_remembers_their_starts(sweep, monkeypatch):
    start = {"x": {"distribution": "normal", "center": 1.7, "width": 0.3}}
    model, time = STRATIFIED | {"N": 40}, {"duration": 100, "burn_in": 0}
    results = sweep(replicas=4, model=model, initial=start, time=time)
    options = {"window": (-100, 2), "interval": 0.5, "first_exits": True}
    sampled = column(hybridsim.mechanism(results, **options), "lowest_x_50")
    monkeypatch.setattr("hybridsim.config.schema.Model.staggered", True)  # Now it looks at each x.
    seen = column(hybridsim.mechanism(results, **options), "lowest_x_50")
    assert len(seen) > 20
    assert sampled == pytest.approx(seen, abs=1e-9)


def test_the_lowest_x_is_below_zero_whenever_a_switch_is_off(sweep):
    offsets = {"distribution": "normal", "width": 0.02}
    model = STRATIFIED | {"N": 60, "phase_lags": "normal", "eta_offsets": offsets}
    results = sweep(replicas=4, model=model, time={"duration": 200})
    rows = hybridsim.mechanism(results, transition=FALL, most=1, interval=0.05)
    r_x, lowest = column(rows, "r_x_50"), column(rows, "lowest_x_50")
    assert set(column(rows, "transitions")) == {1}
    assert lowest[r_x == 1].min() > 0 > lowest[r_x < 0.9].mean()


def test_a_rare_point_leaves_by_a_swing_that_grows(sweep):
    search = {"method": "rare", "rare": {"trials": 160, "settling": 20}}
    results = sweep(replicas=4, model=STRATIFIED | {"N": 300, "K_x": 3.25}, **search)
    rows = hybridsim.mechanism(results, window=(-10, 40), interval=10)
    assert [(row["t"], row["transitions"]) for row in rows[:3]] == [(-10, 4), (0, 4), (10, 4)]
    before, exit, *_, after = rows
    # The slope of x jumps by K_x there, so a straight line between two steps cuts the corner.
    assert exit["lowest_x_50"] == pytest.approx(0, abs=3.25 * 0.05 / 4)
    assert (before["k_50"], after["t"]) == (pytest.approx(6, abs=0.01), 40)
    assert after["k_90"] < 5
    figure = hybridsim.plot(results, kinds=["mechanism"], window=(-2, 2))
    assert figure.axes[0].get_title() == "S-On → S-P, 4×"


def test_a_replay_that_differs_gives_its_own_transitions(small_result, monkeypatch):
    expected, stored = hybridsim.mechanism(small_result, most=3, interval=5), AllExits.transitions

    def late(*arguments):
        found = stored(*arguments)
        found["t"] += 1
        return found

    monkeypatch.setattr(AllExits, "transitions", late)
    with pytest.warns(HybridsimWarning, match="not as they were stored"):
        assert hybridsim.mechanism(small_result, most=3, interval=5) == expected


@pytest.mark.parametrize(
    "config",
    [
        {"model": {"N": 400}, "initial": {"state": "S-On", "settled": True}},
        {"model": {"N": 400, "noise": 1e-12}},
    ],
)
def test_the_phases_on_the_fast_path_are_those_of_the_plain_path(sweep, config):
    time = {"duration": 8, "dt": 0.05}
    fast, plain = (
        hybridsim.replay(
            sweep(replicas=2, numerics=numerics, time=time, **config), 0, 1, phases=True
        )
        for numerics in ("fast", "plain")
    )
    assert fast.theta.shape == (161, 400)
    assert np.abs(np.exp(1j * fast.theta) - np.exp(1j * plain.theta)).max() < 5e-3
    Z = fast.series["r_theta"] * np.exp(1j * fast.series["psi"])
    assert np.exp(1j * fast.theta).mean(1) == pytest.approx(Z, abs=1e-4)


def test_the_phases_are_those_of_simulate(sweep):
    results = sweep(replicas=1, numerics="plain", model={"N": 20}, time={"duration": 8})
    series, _, omega, beta = found = hybridsim.replay(results, 0, 0, interval=2, phases=True)
    start = hybridsim.State(found.theta[0], 3, 6)
    final = hybridsim.simulate(hybridsim.System(omega, beta), start, 8, dt=0.05).final
    assert series["t"].tolist() == [0, 2, 4, 6, 8]
    assert found.theta[-1] == pytest.approx(final.theta, abs=1e-9)


def test_the_command(small_result):
    path = small_result.path
    words = ["--mechanism", "--point=2", "--most=2", "--interval=3", "--format=json"]
    expected = hybridsim.mechanism(small_result, 2, most=2, interval=3)
    assert json.loads(command(path, *words).stdout) == expected
    assert {row["from"] for row in expected} == set(FALL)
    assert "no such" in command(path, "--mechanism", "--transition", "I-Off", "S-P").stderr
    words = ["--replica=1", "--phases", "--window", 10, 12, "--interval=1", "--format=json"]
    theta = column(json.loads(command(path, *words).stdout), "theta")
    found = hybridsim.replay(path, 0, 1, interval=1, phases=True)
    assert np.array_equal(theta.reshape(3, 21), found.theta[10:13])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--replica is missing"),
        (["--mechanism", "--replica=1"], "--replica does not apply to the mechanism"),
        (["--replica=1", "--most=3"], "--most does not apply to the series"),
        (["--phases", "--mechanism"], "print different tables"),
        (["--mechanism", "--window", 3, 1], "Give a first time, and a later one"),
        (["--mechanism", "--interval=1e-9"], "too many rows"),
        (["--mechanism", "--most=0"], "most is 0"),
        (["--mechanism", "--transition", "S-P", "S-P"], "Give a source and another target"),
    ],
)
def test_bad_options(small_result, words, message):
    done = command(small_result.path, *words)
    assert (done.exit_code, message in done.stderr) == (2, True)


def test_infinitely_many_oscillators_have_no_phases(sweep):
    results = sweep(replicas=1, model={"N": "inf"}, time={"duration": 10})
    with pytest.raises(InputError, match="no single phases"):
        hybridsim.replay(results, 0, 0, phases=True)
