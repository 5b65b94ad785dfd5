import numpy as np
import pytest
import synthetic
from lifelines import AalenJohansenFitter, KaplanMeierFitter

import hybridsim
from hybridsim.model.records import STATES

TIMES = [8.0, 20.0, 60.0, 150.0]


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


@pytest.mark.parametrize("process", ["regular", "a third frozen"])
def test_bands_cover_the_true_curve(process):
    assert 0.93 < synthetic.coverage(process, 100, 1000, curves=1000)["survival"] < 0.97
