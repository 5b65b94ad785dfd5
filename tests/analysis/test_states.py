"""The states' basins, and their survival curves against the lifelines library."""

import math

import numpy as np
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from scipy import stats

import hybridsim
from hybridsim.model.records import STATES

TIMES = [8.0, 20.0, 60.0, 150.0]


def shares(results, point=0):
    return {row["state"]: row["share"] for row in results.basins()[5 * point : 5 * point + 5]}


@pytest.fixture(scope="module")
def falling(tmp_path_factory):
    """Small systems, of which many fall to I-Off."""
    config = {
        "replicas": 150,
        "model": {"N": 20, "eta": 1.55},
        "time": {"duration": 400, "burn_in": 50},
    }
    return hybridsim.run(config, tmp_path_factory.mktemp("falling") / "out.h5")


def plain_spells(results, state, first_passage):
    """(length, 0 if censored or else 1 + the next state) of each visit."""
    visits, last_seen = results.visits(), 400 - 2 * np.pi
    for visit, following in zip(visits, np.roll(visits, -1), strict=True):
        wanted = visit["start"] == 0 if first_passage else visit["start"] > 50
        if visit["state"] == state and wanted and visit["end"] == 400:
            yield last_seen - visit["start"], 0
        elif visit["state"] == state and wanted:
            yield visit["end"] - visit["start"], 1 + following["state"]


@pytest.mark.filterwarnings("ignore:.*quantile frequencies")
def test_all_five_states_are_named(sweep):
    cases = {
        "I-Off": ("I-Off", 6, 25, 0),
        "S-On": ("S-On", 6, 25, 6),
        "S-P": ("S-P", 6, 25, 4.5),
        "I-On": ("S-On", 1, 25, 1),  # K is too weak to synchronise
        "S-Off": ("I-Off", 6, math.inf, 3),  # k is held, and too weak to lift the switches
    }
    columns = map(list, zip(*cases.values(), strict=True))
    results = sweep(
        replicas=3,
        model={"N": 2000, "frequencies": {"sampling": "quantile"}},
        time={"duration": 60},
        sweep={
            "paired": dict(zip(["initial.state", "K", "tau", "initial.k"], columns, strict=True))
        },
    )
    for point, state in enumerate(cases):
        assert shares(results, point)[state] == 1


def test_random_starts_split_a_hopfield_network_at_zero(sweep):
    # Alone, the switches stay on the side of zero where they start: x is uniform on (−2, 4).
    model = {"N": 100, "K": 0, "K_theta": 0, "K_x": 4, "eta": 1}
    results = sweep(replicas=2000, model=model, initial="random", time={"duration": 20})
    assert shares(results)["I-On"] == pytest.approx(2 / 3, abs=0.03)
    assert shares(results)["I-Off"] == pytest.approx(1 / 3, abs=0.03)
    for row in results.basins():
        interval = stats.binomtest(row["count"], 2000).proportion_ci()
        assert (row["ci_low"], row["ci_high"]) == pytest.approx(tuple(interval))


def test_random_starts_find_the_states_of_each_region(sweep):
    results = sweep(
        replicas=100,
        model={"N": math.inf},
        initial="random",
        time={"duration": 600},
        sweep={"K_x": [2.9, 3.05, 3.2, 3.5]},
    )
    found = [{state for state, share in shares(results, i).items() if share} for i in range(4)]
    assert found == [{"I-Off"} | more for more in (set(), {"S-P"}, {"S-P", "S-On"}, {"S-On"})]


def test_random_starts_cover_their_ranges(sweep):
    results = sweep(
        replicas=100,
        model={"N": math.inf},
        initial="random",
        time={"duration": 7},
        series={"replicas": range(100), "interval": 7},
    )
    first = np.array([results.series(0, replica)[0] for replica in range(100)])
    ranges = {"r_theta": (0, 1), "psi": (-np.pi, 2 * np.pi), "k": (0, 6), "mean_x": (-2.5, 5.2)}
    for name, (low, span) in ranges.items():
        assert stats.kstest(first[name], stats.uniform(low, span).cdf).pvalue > 0.001


@pytest.mark.filterwarnings("ignore:Tied event times")
@pytest.mark.parametrize(("state", "first_passage"), [(1, False), (2, False), (1, True), (2, True)])
def test_against_lifelines(falling, state, first_passage):
    length, outcome = np.array(list(plain_spells(falling, state, first_passage))).T
    assert {0, 4 - state} <= set(outcome)
    assert state == 1 or 1 in outcome
    rows = falling.survival(first_passage=first_passage, times=TIMES)

    def ours(name, column="share"):
        return [
            row[column] for row in rows if (row["state"], row["outcome"]) == (STATES[state], name)
        ]

    expected = KaplanMeierFitter().fit(length, outcome > 0).survival_function_at_times(TIMES)
    assert ours("stayed") == pytest.approx(list(expected), abs=1e-12)
    assert ours("stayed", "at_risk") == [np.sum(length >= t) for t in TIMES]
    for target in {int(code) - 1 for code in outcome if code}:
        fitter = AalenJohansenFitter(calculate_variance=False, jitter_level=1e-9, seed=0)
        incidence = fitter.fit(length, outcome, event_of_interest=1 + target).cumulative_density_
        assert ours(STATES[target]) == pytest.approx(
            list(incidence.asof(TIMES).iloc[:, 0]), abs=1e-9
        )


def test_nothing_is_claimed_beyond_the_longest_watch(falling):
    rows = falling.survival(times=[500])
    assert {row["share"] for row in rows if row["state"] == "S-P"} == {None}


def test_survival_does_not_depend_on_the_blocks_of_visits(falling, monkeypatch):
    whole = falling.survival(times=[0, *TIMES, 1000])
    monkeypatch.setattr("hybridsim.analysis.states._BLOCK", 7)
    for ours, theirs in zip(falling.survival(times=[0, *TIMES, 1000]), whole, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-9)
