"""The mean field H = kZ: predicted for the oscillators, then integrated for the switches.

Z is kept in the turning frame, where it varies slowly, and treated as the cubic through its
last four values. k is exact given the switches' crossing times. Once a step is taken, the error
of its prediction is known, and the oscillators are given what they missed in the next one.
`FIELD` has a lane for each replica. The network kernel has its own arrays, and the same formulas.
"""

import math

import numpy as np

from hybridsim.kernels import simd
from hybridsim.kernels.jit import Record, compiled, inlined
from hybridsim.kernels.simd import COMPLEX, REAL, Vector, dot, fused, get, load, put, store, times

FIELD = np.dtype(
    [
        ("Z", COMPLEX, (4,)),  # newest first
        ("quadrature", COMPLEX, (4,)),
        ("rotor", COMPLEX),  # e^{iω₀t}, from the turning frame to the laboratory's
        ("turn", COMPLEX),  # e^{iω₀h}
        ("k", REAL),
        ("missed", COMPLEX),  # ∫H dt / 2 that the oscillators have yet to feel
        ("relaxed_by_end", REAL),
        ("relaxed_on_average", REAL),
    ],
    align=True,
)

NEXT_MEAN, NEXT_CHANGE = (55 / 24, -59 / 24, 37 / 24, -9 / 24), (3.0, -6.0, 4.0, -1.0)
"""Weights of the last four values, newest first, for the mean and the change in the next step."""

# x answers most to the part of Z that stands still in the laboratory. This multiple of the third
# difference, times iω₀h², cancels the leading error of the cubic's integral for that part.
_RESONANT = (19 / 720, -57 / 720, 57 / 720, -19 / 720)
# In I-Off k decays for ever. Below this, its pull would be subnormal in single precision.
_LEAST_SINGLE_K = 1e-12
# Gauss–Legendre nodes on a step of length 1, and the weights that integrate each of the four
# Lagrange cubics through 1, 0, −1, −2 against a function given at those nodes.
_nodes, _weights = np.polynomial.legendre.leggauss(5)
_NODES = (_nodes + 1) / 2
_LAGRANGE = np.linalg.solve(np.vander([1.0, 0, -1, -2]).T, np.vander(_NODES, 4).T) * _weights / 2


@compiled
def prepare(
    field: Record, lane: int, Z: complex, trend: complex, frame: float, settings: Record
) -> None:
    """Start a replica from Z, with a past made up along its tangent."""
    dt = settings.dt
    put(field.rotor, lane, 1 + 0j)
    put(field.turn, lane, polar(1.0, frame * dt))
    for j in range(4):
        put(field.Z[j], lane, Z - times(j, trend))
        put(field.quadrature[j], lane, complex(0, _RESONANT[j] * frame * dt * dt))
    for i in range(len(_NODES)):
        growth = polar(math.exp(dt * _NODES[i]), dt * frame * (_NODES[i] - 1))
        for j in range(4):
            weight = field.quadrature[j]
            put(weight, lane, fused(dt * _LAGRANGE[j, i], growth, get(weight, lane)))
    set_relaxation(field, settings)


@inlined
def set_relaxation(field: Record, settings: Record) -> None:
    """Work out how far k relaxes in a step, for all replicas. A schedule can change that."""
    by_end, on_average = relaxation(settings.dt * settings.inverse_tau)
    store(field.relaxed_by_end, by_end)
    store(field.relaxed_on_average, on_average)


@inlined
def predict(field: Record, r_x: Vector, settings: Record) -> tuple[Vector, Vector]:
    """Advance k, and give the G and D of `step_matrix` for the coming step.

    k moves as if r_x stayed put. `switched` corrects it for each crossing.
    """
    k, half = load(field.k), settings.dt / 2
    gap = fused(settings.K, r_x, -k)
    k_mean = fused(gap, load(field.relaxed_on_average), k)
    k_change = gap * load(field.relaxed_by_end)
    store(field.k, flushed(k + k_change, settings))
    past = load(field.Z[0]), load(field.Z[1]), load(field.Z[2]), load(field.Z[3])
    G, D = step_terms(k_mean * half, k_change * half, dot(NEXT_MEAN, past), dot(NEXT_CHANGE, past))
    return fused(fading(k_mean * half), load(field.missed), G), D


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
    new = weighted_mean * simd.join(1.0, k * susceptibility)
    # Adams–Moulton's mean of Z exceeds Adams–Bashforth's by 9/24 of the fourth difference.
    missed = (9 / 24 * dt / 2 * k) * (new - dot((4.0, -6.0, 4.0, -1.0), (Z_0, Z_1, Z_2, Z_3)))
    store(field.missed, missed)
    new = corrected(new, missed, Z_0)
    store(field.Z[0], new)
    store(field.Z[1], Z_0)
    store(field.Z[2], Z_1)
    store(field.Z[3], Z_2)
    rotor = turned(rotor, load(field.turn))
    store(field.rotor, rotor)
    own = field.quadrature
    weights = load(own[0]), load(own[1]), load(own[2]), load(own[3])
    return before, rotor * new, rotor * dot(weights, (new, Z_0, Z_1, Z_2))


@inlined
def switched(
    field: Record, lane: int, r_x_change: float, remaining: float, settings: Record
) -> None:
    """Correct a replica's k for a change in r_x that came `remaining` before the step's end."""
    by_end, on_average = relaxation(remaining * settings.inverse_tau)
    field.k[lane] += settings.K * r_x_change * by_end
    pull = settings.K * r_x_change * on_average * remaining / 2
    put(field.missed, lane, fused(pull, get(field.Z[0], lane), get(field.missed, lane)))


@inlined
def step_terms(
    pull: Vector, pull_change: Vector, Z: Vector, change: Vector
) -> tuple[Vector, Vector]:
    """Give G and D, from the means of kh/2 and of Z over a step, and their changes across it."""
    return fused(pull, Z, pull_change * (1 / 12) * change), fused(pull, change, pull_change * Z)


@inlined
def fading(pull: Vector) -> Vector:
    """Give the share of a missed push that would be left by now. `pull` is kh/2.

    The push comes about half a step late, and a locked phase forgets at about the rate k. The exact
    factor is empirical: it centres the errors that `benchmarks/accuracy.py swing` measures.
    """
    return 1.0 / fused(0.85, pull, 1.0)


@inlined
def corrected(Z: Vector, missed: Vector, earlier: Vector) -> Vector:
    """Give Z as it would be if the oscillators had felt the `missed` part of G.

    That would have moved each z by missed − conj(missed) z². The square of the `earlier` Z stands
    in for the mean of z². The correction is left out where an unsafe step would make it diverge.
    """
    moved = fused(simd.join(-missed.real, missed.imag), earlier * earlier, Z + missed)
    return simd.where(simd.squared(missed) < 0.01, moved, Z)


@inlined
def turned(rotor: Vector, turn: Vector) -> Vector:
    """Multiply two phasors. One Newton step holds the modulus at 1 for any number of steps."""
    rotor = times(rotor, turn)
    return times(fused(-0.5, simd.squared(rotor), 1.5), rotor)


@inlined
def relaxation(span: float) -> tuple[float, float]:
    """The share 1 − e^{−s} of a gap that closes by s = `span`, and its mean over [0, `span`]."""
    if abs(span) < 5e-3:
        mean = span * simd.polynomial(span, (1 / 2, -1 / 6, 1 / 24, -1 / 120))
        return span * (1 - mean), mean
    by_end = -math.expm1(-span)
    return by_end, 1 - by_end / span


@inlined
def flushed(k: Vector, settings: Record) -> Vector:
    """Set a decaying coupling to zero before it brings in subnormal numbers, which are slow."""
    return simd.where(simd.magnitude(k) < (_LEAST_SINGLE_K if settings.fast else simd.TINY), 0.0, k)


@inlined
def polar(size: float, angle: float) -> complex:
    """Give size · e^{i·angle}."""
    return complex(size * math.cos(angle), size * math.sin(angle))
