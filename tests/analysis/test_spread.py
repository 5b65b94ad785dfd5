"""The spread of the lifetimes between draws whose law is known."""

import math

import draws
import numpy as np
import pytest

from hybridsim.analysis.lifetimes import waited_lifetime
from hybridsim.analysis.searches import searched_lifetime
from hybridsim.analysis.spread import highest_mean, searched_spread, waited_spread


def deciles(ratio):
    return pytest.approx([draws.MEDIAN / ratio**0.5, draws.MEDIAN * ratio**0.5], rel=0.35)


@pytest.mark.parametrize("ratio", [1, 10])
def test_waits_and_searches_find_the_spread_without_their_own_scatter(ratio):
    random, watch = np.random.default_rng(0), 2 * draws.MEDIAN
    stays, searches = draws.stays(ratio, 10_000, random, watch), draws.searches(ratio, 1000, random)
    for spread in (
        waited_spread(stays, waited_lifetime(stays, watch, 0), 10, watch),
        searched_spread(searches, searched_lifetime(searches), 10),
    ):
        assert list(spread[:2]) == deciles(ratio)
        assert spread.is_small == (ratio == 1)


def test_a_decile_far_beyond_the_run_or_from_few_exits_is_not_given():
    random, watch = np.random.default_rng(0), 2 * draws.MEDIAN
    for count, given in ((5000, [True, False]), (40, [False, False])):
        stays = draws.stays(10_000, count, random, watch)
        spread = waited_spread(stays, waited_lifetime(stays, watch, 0), 10, watch)
        assert list(np.isfinite(spread[:2])) == given


def test_draws_that_differ_are_not_reported_as_alike_for_want_of_data():
    random, watch = np.random.default_rng(0), 2 * draws.MEDIAN
    samples = (draws.stays(3, 250, random, watch) for _ in range(200))
    spreads = [waited_spread(own, waited_lifetime(own, watch, 0), 10, watch) for own in samples]
    ratios = np.array([own.lifetime_90 / own.lifetime_10 for own in spreads])
    assert np.isfinite(ratios).mean() > 0.5
    assert (ratios < 1.05).mean() <= 0.025  # as often as a 95 % interval misses on one side


def test_the_mean_rate_of_a_few_unlike_draws_gets_a_wide_enough_interval():
    random, mean = np.random.default_rng(0), math.exp(draws.width(100) ** 2 / 2) / draws.MEDIAN
    found = [draws.searches(100, 12, random) for _ in range(200)]
    assert np.mean([own.rate.mean() * highest_mean(own) > mean for own in found]) > 0.93
