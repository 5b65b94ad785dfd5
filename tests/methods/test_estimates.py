"""Intervals and warnings of the rare method, from made-up estimates."""

import numpy as np
import pytest

from hybridsim.methods.rare.doubts import doubts
from hybridsim.methods.rare.estimates import estimated_rates
from hybridsim.model.records import ESTIMATE, S_ON, S_P


def estimates(**changes):
    rows = np.zeros(20, ESTIMATE)
    probability = 1e-9 * np.random.default_rng(0).lognormal(0, 0.5, len(rows))
    sound = {
        "from_state": S_ON,
        "to_state": S_P,
        "probability": probability,
        "late_probability": probability * np.tile([0.3, 0.7], 10),
        "waiting": 10,
        "late_waiting": 5,
        "has_source": 1,
        "drifting": 100,
        "levels": 12,
        "acceptance": 0.3,
    }
    for name, values in (sound | changes).items():
        rows[name] = values
    return rows


def with_zeros(count, **changes):
    rows = estimates()
    for name, value in ({"probability": 0, "late_probability": 0} | changes).items():
        rows[name][:count] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "kinds"),
    [
        (estimates(), []),
        (estimates()[:5], ["few replicas"]),
        (estimates(memory=0.6), ["poor mixing"]),
        (estimates(acceptance=0.02), ["poor mixing"]),
        (with_zeros(1, probability=2e-8, late_probability=1e-8), ["one replica"]),
        (with_zeros(1, bound=1e-3), []),
        (with_zeros(4, bound=1e-3), ["stalled"]),
        (with_zeros(4, bound=1e-9, below_least_rate=1), ["too rare"]),
        (with_zeros(4, bound=1e-19, below_least_rate=1), []),
        (with_zeros(20, waiting=0, late_waiting=0), ["no state"]),
    ],
)
def test_each_doubt_is_raised_alone(rows, kinds):
    assert [kind for kind, _ in doubts(rows, random_draws=False)] == kinds


def test_searches_that_gave_up_widen_the_interval():
    stalled, gave_up = (
        estimated_rates(lambda rows=rows: [rows], 1).ci_high[0, 0]
        for rows in (with_zeros(4, bound=1e-9), with_zeros(4, bound=1e-9, below_least_rate=1))
    )
    assert gave_up - stalled == pytest.approx(4e-9 / 200, abs=1e-20)
