"""The lifetime from searches of draws whose law is known."""

from functools import partial

import draws
import numpy as np
import pytest

from hybridsim.analysis.lifetimes import LN_2
from hybridsim.analysis.searches import Searches, searched_lifetime
from hybridsim.analysis.strata import Strata

RATIOS = pytest.mark.parametrize("ratio", draws.RATIOS)


@RATIOS
def test_the_interval_of_noisy_searches_holds_the_lifetime(ratio):
    held, _ = draws.coverage(partial(draws.searched, replicas=24), ratio, 200)
    assert 0.9 < held < 0.99


@RATIOS
def test_the_noise_of_searches_is_taken_out(ratio):
    found = draws.searches(ratio, 20_000, np.random.default_rng(0), noise=0.7)
    assert searched_lifetime(found).value == pytest.approx(draws.lifetime(ratio), rel=0.08)
    assert found.half_life(found.rate, shape=50) / LN_2 > 1.12 * draws.lifetime(ratio)


def test_margins_narrow_the_interval_and_it_still_holds():
    held, ratio = draws.coverage(partial(draws.searched, replicas=64, ranked=True), 10_000, 200)
    assert 0.91 < held < 0.99
    assert ratio == pytest.approx(1, abs=0.06)
    plain, ranked = (draws.searched(10_000, np.random.default_rng(0), 200, own) for own in (0, 1))
    assert ranked.error < plain.error / 3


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
    found = searched_lifetime(Searches(rate, rate, 0 * rate, stays, 1000, Strata.single(40)))
    assert found.value == pytest.approx(np.median(stays) / LN_2, rel=0.01)
    assert found.low < 50 < found.high < 60
