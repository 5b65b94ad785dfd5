"""Stored visits joined by a longer min_dwell, against the rule and against reruns."""

import numpy as np
import pytest

from hybridsim.analysis.visits import with_min_dwell
from hybridsim.model.records import I_OFF, S_ON, S_P, VISIT

FLICKERING = {"between": ("S-On", "S-P")}


def recount_and_rerun(sweep, stored_min_dwell):
    config = {"replicas": 40, "model": {"N": 50}, "time": {"duration": 500, "dt": 0.01}}
    stored, rerun = (sweep(**config, detector={"min_dwell": W}) for W in (stored_min_dwell, 15))
    recounted = stored.rates(**FLICKERING, by="min_dwell", at=[15])
    return stored.visits(), recounted, rerun.rates(**FLICKERING)


def test_the_rule_by_hand():
    def visits(*replicas):
        rows = np.zeros(sum(map(len, replicas)), VISIT)
        rows["state"] = [state for own in replicas for state, _ in own]
        rows["end"] = [end for own in replicas for _, end in own]
        rows["left_censored"] = [i == 0 for own in replicas for i in range(len(own))]
        rows["start"] = np.where(rows["left_censored"], 0, np.roll(rows["end"], 1))
        return rows

    stored = visits(
        [
            (S_P, 4),
            (S_ON, 30),
            (S_P, 35),
            (S_ON, 50),
            (S_P, 56),
            (S_ON, 62),
            (I_OFF, 80),
            (S_P, 85),
        ],
        [(S_ON, 8)],
        [(S_ON, 5), (S_P, 40)],
    )
    expected = visits([(S_ON, 50), (S_P, 62), (I_OFF, 85)], [(S_P, 40)])
    assert np.array_equal(with_min_dwell(stored, 10), expected)


def test_a_longer_min_dwell_gives_the_rerun_if_no_dip_was_absorbed(sweep):
    visits, recounted, rerun = recount_and_rerun(sweep, 0.01)
    assert visits["mean_r_x"][visits["state"] == S_ON] == pytest.approx(1, abs=1e-8)
    assert rerun[0]["count"] > 50
    for row, expected in zip(recounted, rerun, strict=True):
        assert {key: row[key] for key in expected} == pytest.approx(expected)


def test_absorbed_dips_can_only_lengthen_the_time_in_s_on(sweep):
    """They would have cut a stretch into pieces too short to count, and a recount sees it whole."""
    visits, recounted, rerun = recount_and_rerun(sweep, None)
    assert visits["mean_r_x"][visits["state"] == S_ON].min() < 0.99
    assert recounted[0]["exposure"] > rerun[0]["exposure"]
