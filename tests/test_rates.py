import numpy as np
import pytest
from scipy import stats

from hybridsim.analysis.rates import estimate_rates
from hybridsim.records import SUMMARY


def estimate(count, exposure, chunks=1):
    """Rate, low end and high end for each row of (points, replicas) arrays."""
    count, exposure = np.broadcast_arrays(np.atleast_2d(count), exposure)
    rows = np.zeros(count.size, SUMMARY)
    rows["point"] = np.repeat(np.arange(len(count)), count.shape[1])
    rows["count"][:, 1, 2], rows["exposure"][:, 1] = count.ravel(), exposure.ravel()
    rates = estimate_rates(lambda: np.array_split(rows, chunks), len(count))
    return np.array([rates.rate, rates.ci_low, rates.ci_high])[:, :, 1, 2]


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


SHAPE = (3000, 100)
PROCESSES = {
    "poisson": lambda random, mean: random.poisson(mean),
    "regular": lambda random, mean: np.floor(mean + random.uniform(-1, 2, SHAPE)),
    "a third frozen": lambda random, mean: random.poisson(
        mean * random.exponential(1.5, SHAPE) * (random.random(SHAPE) < 2 / 3)
    ),
}


@pytest.mark.parametrize("process", PROCESSES)
def test_coverage(process):
    random = np.random.default_rng(1)
    exposure = random.uniform(200, 2000, SHAPE)
    _, low, high = estimate(PROCESSES[process](random, 0.02 * exposure), exposure)
    assert 0.935 < np.mean((low <= 0.02) & (high >= 0.02)) < 0.97


@pytest.mark.parametrize("events", [0.5, 4, 10])
def test_coverage_with_few_events(events):
    _, low, high = estimate(np.random.default_rng(2).poisson(events / 100, SHAPE), 0.01)
    assert np.mean((low <= events) & (high >= events)) > 0.95
