"""The mean field H = kZ: predicted for the oscillators, then integrated for the switches.

Z is kept in the turning frame, where it varies slowly, and treated as the cubic through its
last four values. k is exact given the switches' crossing times. Once a step is taken, the error
of its prediction is known, and the oscillators are given what they missed in the next one.
Every field has a lane for each replica.
"""

import cmath
import math

import numpy as np

from hybridsim.kernels.jit import Record, inlined, kernel
from hybridsim.kernels.lanes import LEAST_SINGLE_K, TINY, conjugate, get, put, scaled, squared
from hybridsim.kernels.simd import COMPLEX, REAL, Vector, join, load, magnitude, splat, store, where

FIELD = np.dtype(
    [
        ("Z", "f8", (4, *COMPLEX.shape)),  # newest first
        ("quadrature", "f8", (4, *COMPLEX.shape)),
        ("rotor", COMPLEX),  # e^{iω₀t}, from the turning frame to the laboratory's
        ("turn", COMPLEX),  # e^{iω₀h}
        ("k", REAL),
        ("missed", COMPLEX),  # ∫H dt / 2 that the oscillators have yet to feel
        ("relaxed_by_end", REAL),
        ("relaxed_on_average", REAL),
    ],
    align=True,
)

# Gauss–Legendre nodes on a step of length 1, and the weights that integrate each of the four
# Lagrange cubics through 1, 0, −1, −2 against a function given at those nodes.
_nodes, _weights = np.polynomial.legendre.leggauss(5)
_NODES = (_nodes + 1) / 2
_LAGRANGE = np.linalg.solve(np.vander([1.0, 0, -1, -2]).T, np.vander(_NODES, 4).T) * _weights / 2


@kernel
def prepare(
    field: Record, lane: int, Z: complex, trend: complex, frame: float, settings: Record
) -> None:
    """Start a replica from Z, with a past made up along its tangent."""
    dt = settings.dt
    put(field.rotor, lane, 1 + 0j)
    put(field.turn, lane, cmath.exp(1j * frame * dt))
    for j in range(4):
        put(field.Z[j], lane, Z - j * trend)
    for i in range(len(_NODES)):
        growth = cmath.exp(dt * complex(_NODES[i], frame * (_NODES[i] - 1)))
        for j in range(4):
            weight = field.quadrature[j]
            put(weight, lane, get(weight, lane) + dt * _LAGRANGE[j, i] * growth)
    set_relaxation(field, settings)


@inlined
def set_relaxation(field: Record, settings: Record) -> None:
    """Work out how far k relaxes in a step, for all replicas. A schedule can change that."""
    by_end, on_average = _relaxation(settings.dt * settings.inverse_tau)
    store(field.relaxed_by_end, splat(by_end))
    store(field.relaxed_on_average, splat(on_average))


@inlined
def predict(field: Record, r_x: Vector, settings: Record) -> tuple[Vector, Vector]:
    """The mean of Hh/2 over the coming step and its change across it; advances k.

    k moves as if r_x stayed put. `switched` corrects it for each crossing.
    """
    k = load(field.k)
    gap = settings.K * r_x - k
    k_mean, k_change = k + gap * load(field.relaxed_on_average), gap * load(field.relaxed_by_end)
    least = LEAST_SINGLE_K if settings.fast else TINY
    store(field.k, where(magnitude(k + k_change) < least, 0.0, k + k_change))
    Z_0, Z_1, Z_2, Z_3 = load(field.Z[0]), load(field.Z[1]), load(field.Z[2]), load(field.Z[3])
    Z_mean = 55 / 24 * Z_0 + (37 / 24 * Z_2 - 9 / 24 * Z_3 - 59 / 24 * Z_1)
    Z_change = 3 * Z_0 + (4 * Z_2 - Z_3 - 6 * Z_1)
    k_mean, k_change = k_mean * (settings.dt / 2), k_change * (settings.dt / 2)
    return (
        k_mean * Z_mean + (k_change * (1 / 12) * Z_change + load(field.missed)),
        k_mean * Z_change + k_change * Z_mean,
    )


@inlined
def advance(
    field: Record, weighted_mean: Vector, susceptibility: Vector, dt: float
) -> tuple[Vector, Vector, Vector]:
    """Take in the oscillators' new mean.

    Returns, in the laboratory frame, Z at the step's start, Z at its end and ∫ e^s Z ds over it.
    """
    Z_0, Z_1, Z_2, Z_3 = load(field.Z[0]), load(field.Z[1]), load(field.Z[2]), load(field.Z[3])
    k, rotor = load(field.k), load(field.rotor)
    before = rotor * Z_0
    new = weighted_mean * join(1.0, k * susceptibility)
    # Adams–Moulton's mean of Z exceeds Adams–Bashforth's by 9/24 of the fourth difference.
    missed = (9 / 24 * dt / 2 * k) * (new - (4 * (Z_0 + Z_2) - 6 * Z_1 - Z_3))
    store(field.missed, missed)
    # That would have moved each z by missed − conj(missed) z². Z² stands in for the mean of z².
    corrected = new + missed - conjugate(missed) * (Z_0 * Z_0)
    safe = squared(missed) < 0.01  # Always, unless the step is so unsafe that this would diverge.
    new = join(where(safe, corrected.real, new.real), where(safe, corrected.imag, new.imag))
    store(field.Z[0], new)
    store(field.Z[1], Z_0)
    store(field.Z[2], Z_1)
    store(field.Z[3], Z_2)
    rotor = rotor * load(field.turn)
    # One Newton step holds the modulus at 1 for any number of steps.
    rotor = (1.5 - 0.5 * squared(rotor)) * rotor
    store(field.rotor, rotor)
    weights = field.quadrature
    integral = load(weights[3]) * Z_2 + load(weights[2]) * Z_1 + load(weights[1]) * Z_0
    return before, rotor * new, rotor * (integral + load(weights[0]) * new)


@inlined
def switched(
    field: Record, lane: int, r_x_change: float, remaining: float, settings: Record
) -> None:
    """Correct a replica's k for a change in r_x that came `remaining` before the step's end."""
    by_end, on_average = _relaxation(remaining * settings.inverse_tau)
    field.k[lane] += settings.K * r_x_change * by_end
    missed = scaled(settings.K * r_x_change * on_average * remaining / 2, get(field.Z[0], lane))
    put(field.missed, lane, get(field.missed, lane) + missed)


@inlined
def _relaxation(span: float) -> tuple[float, float]:
    """The share 1 − e^{−s} of a gap that closes by s = `span`, and its mean over [0, `span`]."""
    if span < 5e-3:
        mean = span * (1 / 2 - span * (1 / 6 - span * (1 / 24 - span * (1 / 120))))
        return span * (1 - mean), mean
    by_end = -math.expm1(-span)
    return by_end, 1 - by_end / span
