"""Every pair of features that is accepted goes through every command, with the same bits."""

import combinations
import pytest

COVERING = combinations.covering(range(1500))
# This one has many features. `pytest -m ""` runs the others too.
QUICK = 1


@pytest.mark.parametrize(
    "seed",
    [pytest.param(i, marks=[pytest.mark.slow] * (i != QUICK)) for i in range(len(COVERING))],
)
def test_a_combination(seed, tmp_path):
    assert combinations.exercise(seed, COVERING[seed], tmp_path) == "ran"


def test_every_option_is_among_them():
    for name, options in combinations.FEATURES.items():
        assert {own[name] for own in COVERING} == set(range(len(options) + 1)), name
