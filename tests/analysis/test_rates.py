"""Pooled rates and their intervals, of all exits, of first exits and by age."""

import numpy as np
import pytest
import synthetic
from scipy import stats

from hybridsim import InputError
from hybridsim.analysis.rates import estimate_rates
from hybridsim.model.records import S_ON, SUMMARY

FLICKERING = {"between": ("S-On", "S-P")}


def estimate(count, exposure, chunks=1):
    """Rate, low end and high end for each row of (points, replicas) arrays."""
    count, exposure = np.broadcast_arrays(np.atleast_2d(count), exposure)
    rows = np.zeros(count.size, SUMMARY)
    rows["point"] = np.repeat(np.arange(len(count)), count.shape[1])
    rows["count"][:, 1, 2], rows["exposure"][:, 1] = count.ravel(), exposure.ravel()
    rates = estimate_rates(lambda: np.array_split(rows, chunks), len(count))
    return np.array([rates.ratios.value, rates.ci_low, rates.ci_high])[:, :, 0]


def test_many_events_give_the_jackknife_t_interval():
    random = np.random.default_rng(0)
    exposure = random.uniform(500, 2000, 40)
    count = random.poisson(exposure * 50)
    left_out = (count.sum() - count) / (exposure.sum() - exposure)
    half = stats.t.ppf(0.975, 39) * np.sqrt(39 * left_out.var())
    rate, low, high = estimate(count, exposure, chunks=3)[:, 0]
    assert rate == pytest.approx(count.sum() / exposure.sum())
    assert (rate - low, high - rate) == pytest.approx((half, half), rel=0.01)


def test_no_events_give_the_poisson_upper_bound():
    assert estimate([0, 0], 500.0)[:, 0] == pytest.approx([0, 0, -np.log(0.025) / 1000])


def test_one_event_gives_the_exact_poisson_interval():
    expected = stats.chi2.ppf([0.025, 0.975], [2, 4]) / 2 / 5000
    assert estimate([1] + [0] * 4999, 1.0)[1:, 0] == pytest.approx(expected, rel=0.01)


def test_what_cannot_be_known_is_not_invented():
    assert np.isnan(estimate([0, 0], 0.0)).all()
    rate, low, high = estimate([30, 0], [1000.0, 0.0])[:, 0]
    assert rate == 0.03
    assert np.isnan([low, high]).all()


def test_replicas_that_agree_still_leave_a_width():
    rate, low, high = estimate([7] * 10, 100.0)[:, 0]
    assert low < rate * 0.99 < rate * 1.01 < high


@pytest.mark.parametrize("process", ["Poisson", "regular", "a third frozen"])
def test_the_intervals_of_rates_shares_and_survival_cover_95_percent(process):
    curves = 0 if process == "Poisson" else 1000
    for share in synthetic.coverage(process, 100, experiments=2000, curves=curves).values():
        assert 0.93 < share < 0.97


@pytest.mark.parametrize("process", ["0.5 events in all", "3 events in all", "10 events in all"])
def test_intervals_cover_no_less_where_events_are_few(process):
    assert (
        min(synthetic.coverage(process, replicas=100, experiments=2000, curves=0).values()) > 0.93
    )


def test_the_replicas_said_to_be_needed_give_that_precision(tmp_path):
    pilot = synthetic.result(tmp_path / "pilot.h5", "a third frozen", 500)
    needed = pilot.rates(precision=0.03)[0]["replicas_needed"]
    row = synthetic.result(tmp_path / "full.h5", "a third frozen", needed).rates()[0]
    assert (row["ci_high"] - row["ci_low"]) / 2 / row["rate"] == pytest.approx(0.03, rel=0.15)


def test_an_example_worked_by_hand():
    """The jackknife's error is 0.00395, so the 106 exits are worth 4.48 independent events."""
    summaries = np.zeros(8, SUMMARY)
    summaries["count"][:, 1, 2] = 22, 0, 17, 9, 25, 14, 0, 19
    summaries["exposure"][:, 1] = 900, 2000, 1100, 1500, 800, 1200, 2000, 1000
    rates = estimate_rates(lambda: [summaries], 1)
    assert rates.independent_events[0, 0] == pytest.approx(4.48, abs=0.005)
    assert (rates.ci_low[0, 0], rates.ci_high[0, 0]) == pytest.approx((0.0030, 0.0246), abs=5e-5)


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
