"""Rates from the stored visits: of first exits, by age, and by a longer min_dwell."""

import numpy as np
import pytest
import synthetic

from hybridsim import InputError
from hybridsim.analysis.visits import with_min_dwell
from hybridsim.model.records import I_OFF, S_ON, S_P, VISIT

FLICKERING = {"between": ("S-On", "S-P")}


@pytest.mark.parametrize("first_exits", [False, True])
def test_a_poisson_process_has_one_rate_at_every_age(tmp_path, first_exits):
    results = synthetic.result(tmp_path / "a.h5", "Poisson", 4000)
    rows = results.rates(**FLICKERING, first_exits=first_exits, by="age", at=[0, 20, 50, 120])
    assert [row["age_end"] for row in rows[::2]] == [20, 50, 120]
    assert [row["rate"] for row in rows] == pytest.approx([1 / 40, 1 / 60] * 3, rel=0.1)


def test_first_exits_fall_with_age_where_replicas_differ(tmp_path):
    results = synthetic.result(tmp_path / "a.h5", "a third frozen", 6000)
    edges = np.array([0, 30, 200, 900])
    rows = results.rates(**FLICKERING, first_exits=True, by="age", at=edges)[::2]
    # The share of first visits that last is 1/3 + (2/3)/(1 + t/T), with T = 80/3.
    stayed, T = 1 / 3 + 2 / 3 / (1 + edges * 3 / 80), 80 / 3
    exposure = edges / 3 + 2 / 3 * T * np.log1p(edges / T)
    assert [row["rate"] for row in rows] == pytest.approx(
        -np.diff(stayed) / np.diff(exposure), rel=0.15
    )
    assert results.rates(first_exits=True)[0]["count"] <= np.sum(
        results.visits()["left_censored"] * (results.visits()["state"] == S_ON)
    )


def test_the_stored_min_dwell_gives_the_plain_rates(small_result):
    rows = small_result.rates(by="min_dwell")
    own = [row for row in rows if row.pop("min_dwell") == pytest.approx(2 * np.pi)]
    assert own == [pytest.approx(row) for row in small_result.rates()]


def recount_and_rerun(sweep, stored_min_dwell):
    config = {"replicas": 40, "model": {"N": 50}, "time": {"duration": 500, "dt": 0.01}}
    stored, rerun = (sweep(**config, detector={"min_dwell": W}) for W in (stored_min_dwell, 15))
    recounted = stored.rates(**FLICKERING, by="min_dwell", at=[15])
    return stored.visits(), recounted, rerun.rates(**FLICKERING)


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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "min_dwell", "at": [1]}, "were not stored"),
        ({"by": "age", "at": [5]}, "two edges"),
        ({"at": [5, 6]}, "Give that too"),
        ({"by": "size"}, "age or min_dwell"),
        ({"between": ("S-On", "S-On")}, "two different"),
    ],
)
def test_bad_requests(small_result, options, message):
    with pytest.raises(InputError, match=message):
        small_result.rates(**options)
