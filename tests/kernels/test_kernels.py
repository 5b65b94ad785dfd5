"""The kernel's parts, each on its own."""

import gc
import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core.types.functions import BaseFunction

from hybridsim.kernels import cubic, detector, oscillators, simd
from hybridsim.kernels.haste import hastened
from hybridsim.model.records import SUMMARY, VISIT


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


def test_the_oscillator_step_is_vector_arithmetic_alone():
    @numba.njit
    def step(ensemble, blocks):
        G = simd.load(ensemble[0].sum)
        simd.store(
            ensemble[0].sum, oscillators.step(ensemble[0], blocks, blocks, len(blocks), G, G)
        )

    step(simd.allocate((1,), oscillators.ENSEMBLE), simd.allocate((2, 0), oscillators.BLOCK))
    code = step.inspect_llvm(step.signatures[0])
    assert re.search("fdiv (contract )?<8 x double>", code)
    assert not any(call in code for call in ("@llvm.sin", "@llvm.cos", "@sin", "@cos"))


PROGRAM = """
from hybridsim.kernels.jit import entry_point
def double(x):
    return 2 * x
compiled = entry_point(double, (1.0,))
print(compiled(2.0), sum(compiled.stats.cache_hits.values()))
"""


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    words = [sys.executable, tmp_path / "program.py"]
    return lambda **more: subprocess.Popen(words, env=environment | more, stdout=subprocess.PIPE)


def answer(process):
    """The result, and whether it came from the cache."""
    return process.communicate()[0].decode().split()


def test_the_cache_is_used_and_mended(tmp_path, launch):
    assert answer(launch()) == ["4.0", "0"]
    for pattern, damage in [
        ("*.nbi", lambda data: data[:20]),
        ("*.nbc", lambda data: data[:300] + bytes(99) + data[399:]),
    ]:
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert answer(launch()) == ["4.0", "0"]
    assert answer(launch()) == ["4.0", "1"]


def test_code_with_bounds_checks_is_cached_apart(launch):
    hits = [answer(launch(NUMBA_BOUNDSCHECK=checks))[1] for checks in "0101"]
    assert hits == ["0", "0", "1", "1"]


def test_eight_cold_starts_at_once_on_two_kinds_of_processor(tmp_path, launch):
    kinds = [{}, {"NUMBA_CPU_NAME": "generic"}]
    assert [answer(process)[0] for process in [launch(**kind) for kind in kinds * 4]] == ["4.0"] * 8
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
    answer(launch())
    assert answer(launch()) == ["4.0", "1"]


def test_without_a_cache_it_still_runs():
    # Numba finds no cache folder for code without a file, as for a read-only install.
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["4.0", "0"]
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_compiling_leaves_numba_and_the_collector_as_they_were():
    before = BaseFunction.get_call_type, gc.isenabled(), gc.get_freeze_count()
    assert hastened(gc.isenabled) is False
    with pytest.raises(ZeroDivisionError):
        hastened(lambda: 1 / 0)
    assert (BaseFunction.get_call_type, gc.isenabled(), gc.get_freeze_count()) == before
