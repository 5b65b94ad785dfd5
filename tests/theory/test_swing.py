"""The swing's fluctuations, against a slow twin and against simulated troughs of x."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import hybridsim
from hybridsim.theory import Escape, InfiniteSystem
from hybridsim.theory.swing import Swing

LAWS = {"lorentzian": (stats.cauchy(5, 1), 1), "normal": (stats.norm(5, 3), 3)}


def slow_twin(K, width, center, margin):
    """σ² and c for Lorentzian frequencies and K_theta = 10, as docs/theory.md writes them."""
    H, du = K * math.sqrt(1 - 2 * width / K), 0.01
    u = np.arange(-8 + du / 2, 8, du)[:, None]
    nu, turning, j = np.sign(u) * H * np.cosh(u), H * np.sinh(u), np.arange(1, 41)
    shares = (stats.cauchy(0, width).pdf(nu) * abs(turning) * du).ravel()
    b, p = 1j * (nu - turning) / H, 1j * j * turning
    G_r, G_i = (p + K - width) / (p + K - 2 * width), (p + K - width) / p
    F, f = (10 * np.exp(1j * s * math.atan(center)) / (p + 1 + 1j * s * center) for s in (1, -1))
    a = (1 - abs(b) ** 2) * (-b.conj()) ** (j - 1) * (G_r * (F + f) + G_i * (F - f)) / 2
    added = (a @ np.exp(2j * np.pi * np.outer(j, np.arange(128) / 128))).real
    best = optimize.minimize_scalar(
        lambda tilt: shares @ np.log(np.exp(tilt * added).mean(1)) - tilt * margin, (0.1, 0.2)
    )
    return shares @ (abs(a) ** 2).sum(1) / 2, -best.fun


@pytest.mark.parametrize(
    ("K", "width", "center", "K_x"),
    [(6, 1, 5, 3.2), (6, 1, 5, 3.3), (3, 1, 2, 4.2), (9, 2, 9, 2.4)],
)
def test_the_quadrature_against_a_slow_twin(K, width, center, K_x):
    escape = Escape({"K": K, "K_x": K_x, "frequencies": {"width": width, "center": center}})
    expected = slow_twin(K, width, center, escape.margin)
    assert (escape.variance, escape.exponent) == pytest.approx(expected, rel=2e-3)


def test_values_computed_outside_the_project():
    escape = Escape({})
    found = escape.margin, escape.variance, escape.draw_variance, escape.exponent
    assert found == pytest.approx((0.098718, 0.7444, 1.0668, 0.006763), rel=2e-4)


def test_the_spectrum_holds_the_whole_variance():
    assert Swing("normal", 3, 6, 5).spectrum(0.1, 600).sum() == pytest.approx(1, rel=1e-3)


def troughs(omega, H, random):
    """The lowest x of each period after time 8, from a settled start, at a K_x that keeps S-On."""
    s, w = (omega - 5) / H, np.exp(2j * np.pi * random.random(len(omega)))
    b = 1j * s + np.sqrt(1 - (s + 1e-12j) ** 2)
    start = hybridsim.State(np.angle((w + b) / (1 + b.conj() * w)), 9, 6)
    run = hybridsim.simulate(hybridsim.System(omega, 0, K_x=10), start, 35)
    x = run.mean_x[run.t > 8]
    i = 1 + np.flatnonzero((x[1:-1] < x[:-2]) & (x[1:-1] <= x[2:]))
    return x[i] - (x[i + 1] - x[i - 1]) ** 2 / (8 * (x[i + 1] - 2 * x[i] + x[i - 1]))


@pytest.mark.parametrize("name", LAWS)
def test_the_variances_against_simulation(name):
    (law, width), N, random = LAWS[name], 3000, np.random.default_rng(1)
    model = {"K_x": 10, "frequencies": {"distribution": name, "width": width}}
    escape, H = Escape(model), 6 * InfiniteSystem(**model).r_theta(6)
    draws = [troughs(omega, H, random) for omega in law.ppf(random.random((250, N)))]
    margins = [draw.mean() for draw in draws]
    assert np.mean(margins) == pytest.approx(escape.margin, abs=0.006)
    assert N * np.mean([draw.var(ddof=1) for draw in draws]) == pytest.approx(
        escape.variance, rel=0.1
    )
    assert N * np.var(margins) == pytest.approx(escape.draw_variance, rel=0.2)
