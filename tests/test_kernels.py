"""The kernel's parts, each on its own."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridsim.kernels import cubic, detector, oscillators, simd
from hybridsim.records import SUMMARY, VISIT


@numba.njit
def first_descent(p, start, end):
    return cubic.first_descent(p, start, end)


def test_first_descent_against_known_roots():
    random, found = np.random.default_rng(0), 0
    for _ in range(5000):
        roots = random.uniform(-0.5, 1.5, random.integers(1, 4))
        roots[0] = roots[-1] + random.choice([-1, 1]) * 10 ** random.uniform(-3, 0)
        start, end = np.sort(random.random(2))
        p = np.polynomial.Polynomial.fromroots(roots)
        p *= np.sign(p(start))
        expected = min((root for root in roots if start < root < end), default=np.inf)
        coefficients = tuple(np.pad(p.coef, (0, 4 - len(p.coef))))
        assert first_descent(coefficients, start, end) == pytest.approx(expected, abs=1e-8)
        found += expected < np.inf
    assert found > 1000


@numba.njit
def detect(times, r_x, duration, rules, state, summaries, visits):
    detector.prepare(state[0], r_x[0], rules[0])
    area = 0.0
    for i in range(1, len(times)):
        area += r_x[i - 1] * (times[i] - times[i - 1])
        detector.observe(state[0], r_x[i], (times[i], 0.0, area), rules[0], summaries[0], visits)
    area += r_x[-1] * (duration - times[-1])
    detector.finish(state[0], (duration, 0.0, area), rules[0], summaries[0], visits)


@settings(max_examples=400)
@given(
    pieces=st.lists(
        st.tuples(st.sampled_from([0, 0.1, 0.5, 0.9, 1]), st.integers(1, 8)),
        min_size=1,
        max_size=40,
    ),
    burn_in=st.integers(0, 30),
)
def test_detector_against_its_twin(pieces, burn_in):
    r_x, lengths = np.array(pieces, float).T.copy()
    times, duration = np.cumsum(lengths) - lengths, lengths.sum()
    names = ["min_dwell", "on_level", "off_level", "burn_in"]
    rules = np.array([(5, 0.9, 0.1, burn_in)], [(name, "f8") for name in names])
    summaries, visits = np.zeros(1, SUMMARY), np.zeros(100, VISIT)
    detect(times, r_x, duration, rules, np.zeros(1, detector.DETECTOR), summaries, visits)

    expected = twins.visits(list(zip(times, r_x, strict=True)), duration, 5)
    visits = visits[: summaries["visits"][0]]
    assert visits[["state", "start", "end"]].tolist() == expected
    count, exposure = twins.tally(expected, burn_in)
    assert np.array_equal(summaries["count"][0], count)
    assert np.array_equal(summaries["exposure"][0], exposure)
    assert np.array_equal(visits["left_censored"], visits["start"] == 0)
    assert np.array_equal(visits["right_censored"], visits["end"] == duration)
    per_unit_time = np.repeat(r_x, lengths.astype(int))
    means = [per_unit_time[int(start) : int(end)].mean() for _, start, end in expected]
    assert visits["mean_r_x"] == pytest.approx(means)


def test_the_oscillator_step_is_vector_arithmetic_alone():
    @numba.njit
    def step(blocks, G, D):
        return oscillators.step(blocks, G, D)

    step(simd.allocate_blocks(0), 0j, 0j)
    code = step.inspect_llvm(step.signatures[0])
    assert "fdiv contract <8 x double>" in code
    assert not any(call in code for call in ("@llvm.sin", "@llvm.cos", "@sin", "@cos"))


PROGRAM = """
from hybridsim.kernels.jit import entry_point
def double(x):
    return 2 * x
compiled = entry_point(double, (1.0,))
print(compiled(2.0), sum(compiled.stats.cache_hits.values()))
"""


def test_the_cache_is_used_and_mended(tmp_path):
    script, cache = tmp_path / "program.py", tmp_path / "cache"
    script.write_text(PROGRAM)

    def start():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return subprocess.check_output([sys.executable, script], env=environment).split()

    assert start() == [b"4.0", b"0"]
    for path in cache.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    assert start() == [b"4.0", b"0"]
    assert start() == [b"4.0", b"1"]


def test_without_a_cache_it_still_runs():
    # Numba finds no cache folder for code without a file, as for a read-only install.
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["4.0", "0"]
    assert "NUMBA_CACHE_DIR" in done.stderr
