"""The detector, against its slow twin."""

import numba
import numpy as np
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridsim.kernels import detector
from hybridsim.model.records import SUMMARY, VISIT


@numba.njit
def detect(times, r_x, duration, rules, state, summaries, visits):
    detector.prepare(state[0], r_x[0], np.array([0.0, 1.0]), rules[0])
    area = 0.0
    for i in range(1, len(times)):
        area += r_x[i - 1] * (times[i] - times[i - 1])
        if detector.must_observe(state[0], r_x[i]):
            now = (times[i], 0.0, area)
            detector.observe(state[0], r_x[i], now, rules[0], summaries[0], visits)
    area += r_x[-1] * (duration - times[-1])
    detector.finish(state[0], (duration, 0.0, area), rules[0], summaries[0], visits)


@settings(max_examples=400)
@given(
    pieces=st.lists(
        st.tuples(st.sampled_from([0, 0.1, 0.5, 0.85, 0.9, 1]), st.integers(1, 8)),
        min_size=1,
        max_size=40,
    ),
    burn_in=st.integers(0, 30),
    periodic_level=st.sampled_from([1, 0.8001, 0.6001]),
)
def test_detector_against_its_twin(pieces, burn_in, periodic_level):
    r_x, lengths = np.array(pieces, float).T.copy()
    times, duration = np.cumsum(lengths) - lengths, lengths.sum()
    names = ["min_dwell", "on_level", "off_level", "periodic_level", "burn_in"]
    rules = np.array([(5, 0.9, 0.1, periodic_level, burn_in)], [(name, "f8") for name in names])
    summaries, visits = np.zeros(1, SUMMARY), np.zeros(100, VISIT)
    detect(times, r_x, duration, rules, np.zeros(1, detector.DETECTOR), summaries, visits)

    expected = twins.visits(
        list(zip(times, r_x, strict=True)), duration, 5, 0.9, 0.1, periodic_level
    )
    visits = visits[: summaries["visits"][0]]
    assert visits[["state", "start", "end"]].tolist() == expected
    count, exposure = twins.tally(expected, burn_in)
    assert np.array_equal(summaries["count"][0], count)
    assert np.array_equal(summaries["exposure"][0], exposure)
    assert np.array_equal(visits["left_censored"], visits["start"] == 0)
    assert np.array_equal(visits["right_censored"], visits["end"] == duration)
    finely = np.repeat(r_x, 16 * lengths.astype(int))
    means = [finely[int(16 * start) : int(16 * end)].mean() for _, start, end in expected]
    assert visits["mean_r_x"] == pytest.approx(means)
