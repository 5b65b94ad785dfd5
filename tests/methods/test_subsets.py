"""Subset simulation on its own, against an exact answer."""

import exact
import numpy as np
import pytest

from hybridsim.methods.rare import subsets
from hybridsim.methods.rare.subsets import CHAINS, SCOUTS, Search


def test_the_exact_chance_is_that_of_plain_sampling():
    angles = subsets.random_angles((5,), range(40_000), exact.WAYS * exact.TERMS)
    hits = np.isinf(exact.scores(15)(angles, 0)[0])
    assert hits.mean() == pytest.approx(exact.chance(15), rel=0.07)


def test_estimates_near_1e_9_are_unbiased_and_covered():
    truth = exact.chance(exact.NEAR_1E_9)
    assert 5e-10 < truth < 2e-9
    found = np.array([exact.search(i, exact.NEAR_1E_9).chance for i in range(96)]) / truth
    assert found.mean() == pytest.approx(1, abs=0.2)
    _, low, high = exact.intervals(np.random.default_rng(0).choice(found, (1000, 16)))
    assert np.mean((low < 1) & (high > 1)) > 0.88
    assert np.median(high / low) < 3


def test_levels_owe_nothing_to_the_counted_trials():
    def levels(lowered):
        search, found = Search((1, 0), exact.WAYS * exact.TERMS, 400, 1e-30), []

        def evaluate(angles, level):
            found.append(level)
            score, *rest = exact.scores(18)(angles, level)
            return score - lowered * (np.arange(CHAINS) >= SCOUTS), *rest

        while not search.finished:
            search.advance(evaluate)
        return found, search.outcome().chance

    (usual, chance), (other, lower) = levels(0), levels(0.2)
    assert len(set(usual)) > 4
    assert usual == other
    assert chance != lower


def test_scouts_that_cannot_find_the_event_do_not_search_for_ever():
    def evaluate(angles, level):
        creeping = np.full(CHAINS, max(level, 0) + 1) + angles[:, 0] / subsets.TURN
        counted = np.arange(CHAINS) >= SCOUTS
        return np.where(counted, np.inf, creeping), np.zeros(CHAINS), counted

    search = Search((1,), 5, 80, 1e-6)
    while not search.finished:
        search.advance(evaluate)
    assert search.outcome().chance == 1


def test_a_common_event_is_simply_counted():
    found = exact.search(0, 13)
    assert (found.stages, found.chance) == (1, pytest.approx(exact.chance(13), rel=0.1))


def test_a_search_gives_up_with_a_bound():
    rare = exact.search(0, exact.NEAR_1E_9, least=1e-5)
    assert (rare.chance, rare.too_rare) == (0, True)
    assert 1e-7 < rare.bound < 1e-5
    flat = Search((1,), 5, 80, 1e-30)
    while not flat.finished:
        flat.advance(lambda angles, level: (np.zeros(len(angles)),) * 3)
    assert flat.outcome()[:4] == (0, 1, False, 1)


def test_pauses_change_nothing():
    arguments = ((1, 3), exact.WAYS * exact.TERMS, 200, 1e-30)
    search = Search(*arguments)
    while not search.finished:
        search.advance(exact.scores(18), most=7)
        saved, search = search.checkpoint.copy(), Search(*arguments)
        search.checkpoint[:] = saved
    np.testing.assert_equal(tuple(search.outcome()), tuple(exact.search(3, 18, 200)))


@pytest.mark.parametrize("reach", [1e-6, 0.01, 0.2])
def test_moves_are_symmetric(reach):
    start = np.zeros((4000, 50), np.uint16)
    shifts = subsets.shifted(start, reach, (2,), range(len(start))).view(np.int16).astype(float)
    assert abs(shifts.mean()) < 4 * shifts.std() / np.sqrt(shifts.size)
    sizes = np.abs(shifts).max(1) / subsets.TURN
    assert sizes.min() <= reach / 2
    assert sizes.max() == pytest.approx(max(0.1, 2 * reach), rel=0.03)
