"""The lifetime and its spread, on draws whose law is known."""

import math
from functools import partial

import draws
import numpy as np
import pytest

from hybridsim.analysis.lifetimes import LN_2, waited_lifetime
from hybridsim.analysis.searches import Searches, searched_lifetime
from hybridsim.analysis.spread import highest_mean, searched_spread, waited_spread

RATIOS = pytest.mark.parametrize("ratio", draws.RATIOS)


def deciles(ratio):
    return pytest.approx([draws.MEDIAN / ratio**0.5, draws.MEDIAN * ratio**0.5], rel=0.35)


@RATIOS
def test_the_interval_of_a_wait_holds_the_lifetime(ratio):
    held, bias = draws.coverage(partial(draws.waited, replicas=400), ratio, 1000)
    assert 0.935 < held < 0.975
    assert bias == pytest.approx(1, abs=0.03)


@RATIOS
def test_the_interval_of_noisy_searches_holds_the_lifetime(ratio):
    held, _ = draws.coverage(partial(draws.searched, replicas=24), ratio, 200)
    assert 0.9 < held < 0.99


@RATIOS
def test_the_noise_of_searches_is_taken_out(ratio):
    found = draws.searches(ratio, 20_000, np.random.default_rng(0), noise=0.7)
    plain = found._replace(disagreement=0 * found.disagreement)
    assert searched_lifetime(found).value == pytest.approx(draws.lifetime(ratio), rel=0.08)
    assert searched_lifetime(plain).value > 1.12 * draws.lifetime(ratio)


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


def test_replicas_that_did_not_begin_in_the_state_take_no_part():
    found = waited_lifetime(np.r_[np.zeros(93), np.arange(1.0, 8)], 50, 0)
    assert found[1:5] == pytest.approx((4 / LN_2, 1 / LN_2, 7 / LN_2, 0.07))


@pytest.mark.parametrize(
    ("began", "replicas", "kind"),
    [(0, 100, "unknown"), (0, 200, "no state"), (10, 400, "typical"), (10, 2000, "no state")],
)
def test_only_many_replicas_rule_a_state_out(began, replicas, kind):
    assert waited_lifetime(9.0 * (np.arange(replicas) < began), 50, 0).kind == kind


@RATIOS
def test_a_short_wait_gives_a_bound_that_holds(ratio):
    random, watch = np.random.default_rng(0), draws.lifetime(ratio) / 30
    found = [waited_lifetime(draws.stays(ratio, 200, random, watch), watch, 0) for _ in range(200)]
    assert {own.kind for own in found} == {"bound"}
    assert np.mean([own.low <= draws.lifetime(ratio) for own in found]) > 0.97
    assert np.median([own.low for own in found]) > watch / LN_2


def test_a_rate_that_may_yet_rise_leaves_only_the_run_as_a_bound():
    assert waited_lifetime(np.full(50, math.inf), 100, 500).low == pytest.approx(100 / LN_2)


def test_searches_that_stall_leave_a_bound_unless_they_are_too_few_to_matter():
    sound = draws.searches(1, 60, np.random.default_rng(0))
    for count, kind in ((1, "typical"), (20, "bound")):
        stalled = np.arange(60) < count
        rate, most = np.where(stalled, 0, sound.rate), np.where(stalled, 1e-2, sound.rate)
        found = searched_lifetime(sound._replace(rate=rate, most=most))
        assert (found.kind, found.low < draws.lifetime(1)) == (kind, True)


def test_searches_that_disagree_wildly_give_no_lifetime():
    found = searched_lifetime(draws.searches(1, 60, np.random.default_rng(0), noise=5))
    assert (found.kind, "disagree" in found.reason) == ("unknown", True)


def test_a_half_life_within_the_ordinary_runs_owes_nothing_to_the_searches():
    stays = np.random.default_rng(0).exponential(50, (40, 32))
    rate = np.full(40, 1e-9)
    found = searched_lifetime(Searches(rate, rate, 0 * rate, stays, 1000))
    assert found.value == pytest.approx(np.median(stays) / LN_2, rel=0.01)
    assert found.low < 50 < found.high < 60


def test_the_mean_rate_of_a_few_unlike_draws_gets_a_wide_enough_interval():
    random, mean = np.random.default_rng(0), math.exp(draws.width(100) ** 2 / 2) / draws.MEDIAN
    found = [draws.searches(100, 12, random) for _ in range(200)]
    assert np.mean([own.rate.mean() * highest_mean(own) > mean for own in found]) > 0.93
