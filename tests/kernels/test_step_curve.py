"""The first crossing of a cubic, against its known roots."""

import numba
import numpy as np
import pytest

from hybridsim.kernels import step_curve


@numba.njit
def first_descent(p, start, end):
    return step_curve.first_descent(p, start, end)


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
