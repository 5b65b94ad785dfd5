"""The mean field H = kZ: predicted for the oscillators, then integrated for the switches.

Z is kept in the turning frame, where it varies slowly, and treated as the cubic through its
last four values. k is exact given the switches' crossing times. Once a step is taken, the error
of its prediction is known, and the oscillators are given what they missed in the next one.
"""

import cmath
import math

import numpy as np

from hybridsim.kernels.jit import Record, inlined, kernel

# What decays for ever stops here. Subnormal numbers are very slow on many processors.
TINY = 1e-100

FIELD = np.dtype(
    [
        ("Z", "c16", (4,)),  # newest first
        ("susceptibility", "f8"),
        ("rotor", "c16"),  # e^{iω₀t}, from the turning frame to the laboratory's
        ("turn", "c16"),  # e^{iω₀h}
        ("quadrature", "c16", (4,)),
        ("k", "f8"),
        ("missed", "c16"),  # ∫H dt / 2 that the oscillators have yet to feel
        ("relaxed_by_end", "f8"),
        ("relaxed_on_average", "f8"),
    ],
    align=True,
)

# Gauss–Legendre nodes on a step of length 1, and the weights that integrate each of the four
# Lagrange cubics through 1, 0, −1, −2 against a function given at those nodes.
_nodes, _weights = np.polynomial.legendre.leggauss(5)
_NODES = (_nodes + 1) / 2
_LAGRANGE = np.linalg.solve(np.vander([1.0, 0, -1, -2]).T, np.vander(_NODES, 4).T) * _weights / 2


@kernel
def prepare(field: Record, Z: complex, trend: complex, frame: float, settings: Record) -> None:
    """Start from Z, with a past made up along its tangent. `k` and `susceptibility` are set."""
    dt = settings.dt
    field.rotor, field.turn = 1.0, cmath.exp(1j * frame * dt)
    for j in range(4):
        field.Z[j] = _with_fast_oscillators(field, Z - j * trend)
        field.quadrature[j] = 0
    for i in range(len(_NODES)):
        growth = cmath.exp(dt * complex(_NODES[i], frame * (_NODES[i] - 1)))
        for j in range(4):
            field.quadrature[j] += dt * _LAGRANGE[j, i] * growth
    field.missed = 0j
    field.relaxed_by_end, field.relaxed_on_average = _relaxation(dt / settings.tau)


@inlined
def predict(field: Record, r_x: float, settings: Record) -> tuple[complex, complex]:
    """The mean of Hh/2 over the coming step and its change across it; advances k.

    k moves as if r_x stayed put. `switched` corrects it for each crossing.
    """
    gap = settings.K * r_x - field.k
    k_mean = field.k + gap * field.relaxed_on_average
    k_change = gap * field.relaxed_by_end
    field.k = field.k + k_change if abs(field.k + k_change) > TINY else 0.0
    Z = field.Z
    Z_mean = scaled(55 / 24, Z[0]) + (
        scaled(-59 / 24, Z[1]) + scaled(37 / 24, Z[2]) + scaled(-9 / 24, Z[3])
    )
    Z_change = scaled(3.0, Z[0]) + (scaled(-6.0, Z[1]) + scaled(4.0, Z[2]) - Z[3])
    k_mean, k_change = k_mean * settings.dt / 2, k_change * settings.dt / 2
    return (
        scaled(k_mean, Z_mean) + scaled(k_change * (1 / 12), Z_change) + field.missed,
        scaled(k_mean, Z_change) + scaled(k_change, Z_mean),
    )


@inlined
def advance(field: Record, weighted_mean: complex, dt: float) -> tuple[complex, complex, complex]:
    """Take in the oscillators' new mean.

    Returns, in the laboratory frame, Z at the step's start, Z at its end and ∫ e^s Z ds over it.
    """
    Z = field.Z
    before = field.rotor * Z[0]
    new = _with_fast_oscillators(field, weighted_mean)
    # Adams–Moulton's mean of Z exceeds Adams–Bashforth's by 9/24 of the fourth difference.
    surprise = new - (scaled(4.0, Z[0] + Z[2]) - scaled(6.0, Z[1]) - Z[3])
    field.missed = missed = scaled(9 / 24 * field.k * dt / 2, surprise)
    # That would have moved each z by missed − conj(missed) z². Z² stands in for the mean of z².
    if squared(missed) < 0.01:  # Always, unless the step is so unsafe that this would diverge.
        new += missed - missed.conjugate() * (Z[0] * Z[0])
    Z[3], Z[2], Z[1], Z[0] = Z[2], Z[1], Z[0], new
    rotor = field.rotor * field.turn
    # One Newton step holds the modulus at 1 for any number of steps.
    field.rotor = rotor = scaled(1.5 - 0.5 * squared(rotor), rotor)
    weights = field.quadrature
    integral = weights[3] * Z[3] + weights[2] * Z[2] + weights[1] * Z[1] + weights[0] * Z[0]
    return before, rotor * Z[0], rotor * integral


@inlined
def switched(field: Record, r_x_change: float, remaining: float, settings: Record) -> None:
    """Correct k for a crossing that came `remaining` before the step's end."""
    by_end, on_average = _relaxation(remaining / settings.tau)
    field.k += settings.K * r_x_change * by_end
    field.missed += scaled(settings.K * r_x_change * on_average * remaining / 2, field.Z[0])


@inlined
def scaled(factor: float, z: complex) -> complex:
    """factor · z in two multiplications; Numba would promote the factor and take four."""
    return complex(factor * z.real, factor * z.imag)


@inlined
def squared(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@inlined
def _with_fast_oscillators(field: Record, Z: complex) -> complex:
    return Z + scaled(field.k * field.susceptibility, complex(-Z.imag, Z.real))


@inlined
def _relaxation(span: float) -> tuple[float, float]:
    """1 − e^{−s} at s = `span`, and its mean over [0, `span`]."""
    if span < 4e-3:
        mean = span * (1 / 2 - span * (1 / 6 - span * (1 / 24 - span * (1 / 120))))
        return span * (1 - mean), mean
    by_end = -math.expm1(-span)
    return by_end, 1 - by_end / span
