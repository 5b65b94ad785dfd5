"""Every pair of features that is accepted goes through every command, with the same bits."""

import combinations
import pytest

SEEDS = range(1500)
COVERING = combinations.covering(SEEDS)
# The first covers the most pairs. `pytest -m ""` runs the others too.
QUICK = 1


@pytest.mark.parametrize(
    "seed",
    [*COVERING[:QUICK], *(pytest.param(own, marks=pytest.mark.slow) for own in COVERING[QUICK:])],
)
def test_a_combination(seed, tmp_path):
    assert combinations.exercise(seed, tmp_path) == "ran"


def test_every_option_is_among_them():
    chosen = [combinations.choices(seed) for seed in COVERING]
    for name, options in combinations.FEATURES.items():
        assert {own[name] for own in chosen} == set(range(len(options) + 1)), name
