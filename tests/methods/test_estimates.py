"""Intervals of the rare method, from made-up estimates."""

import numpy as np
import pytest

from hybridsim.methods.rare.estimates import estimated_rates
from hybridsim.model.records import ESTIMATE, I_OFF, NO_STATE, S_ON, S_P


def estimates(**changes):
    rows = np.zeros(20, ESTIMATE)
    probability = 1e-9 * np.random.default_rng(0).lognormal(0, 0.5, len(rows))
    sound = {
        "from_state": S_ON,
        "to_state": S_P,
        "other_state": NO_STATE,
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


def test_searches_that_gave_up_widen_the_interval():
    stalled, gave_up = (
        estimated_rates(lambda rows=rows: [rows], 1).ci_high[0, 0]
        for rows in (with_zeros(4, bound=1e-9), with_zeros(4, bound=1e-9, below_least_rate=1))
    )
    assert gave_up - stalled == pytest.approx(4e-9 / 200, abs=1e-20)


def test_the_total_has_an_interval_of_its_own():
    """The two exits share a total that hardly varies."""
    first, total = 1e-9 * np.tile([0.1, 0.9], 10), 1e-9 * np.repeat([0.99, 1.01], 10)
    rows = estimates(probability=first, other_state=I_OFF, other_probability=total - first)
    each, total = (estimated_rates(lambda: [rows], 1, both) for both in (False, True))
    assert each.ratios.value[0, :2] == pytest.approx([5e-11, 5e-11], abs=1e-20)
    assert total.ratios.value[0, :2] == pytest.approx([1e-10, 1e-10], abs=1e-20)
    assert total.relative_errors[0, 0] < 0.01 < 0.3 < each.relative_errors[0, 0]
    assert np.isnan(estimated_rates(lambda: [estimates()], 1, True).ratios.value).all()


def test_an_exit_that_was_not_found_gets_a_bound():
    shared = estimates(probability=1e-9, other_state=I_OFF)
    assert estimated_rates(lambda: [shared], 1).ci_high[0, 1] == pytest.approx(
        3.689 / 20 * 1e-10, rel=1e-3, abs=0
    )
    apart = shared.copy()
    apart["from_state"], apart["to_state"] = S_P, S_ON
    apart["other_bound"], apart["other_below_least_rate"] = 1e-11, 1
    assert estimated_rates(lambda: [apart], 1).ci_high[0, 3] == pytest.approx(
        3.689e-12, rel=1e-3, abs=0
    )
