"""The oscillators' step: a Möbius map of z = e^{iθ}, with no sine or cosine.

In a frame turning at ω₀, with ν = ω − ω₀ and H = kZ, each z obeys z' = iνz + (H − H̄z²)/2.
Let a = νh/2, G the mean of Hh/2 over the step h, and D its change across the step. To fourth
order (Magnus), and exactly where D = 0,

    z ← z w / w̄,    w = cos λ + i S (a + Im(ḠD)/6) + (S G − i J D) z̄,
    λ² = a² − q,    q = |G|²,    S = sin λ / λ,    J = (sin a − a cos a) / (2a²).

cos λ and S are expanded to first order in q, about values computed once per oscillator. They
are exact in a, so an oscillator may turn any number of times in a step without locking falsely.
"""

import math

from hybridsim.kernels.jit import inlined, kernel
from hybridsim.kernels.simd import FIELDS, LANES, load, splat, store, total
from hybridsim.records import Floats

# The fields of a block: z, a, cos a, S and dS/dq at q = 0, J, and the weight of z in Z.
REAL, IMAG, _A, _COS, _SINC, _SINC_SLOPE, _J, _WEIGHT = range(FIELDS)

# Z is sampled once a step, so rotation faster than this many radians a step would alias.
_CUTOFF = 1.5


@kernel
def prepare(blocks: Floats, omega: Floats, theta: Floats, frame: float, dt: float) -> float:
    """Fill `blocks`, and return the susceptibility χ of the fast oscillators.

    A low-pass weight takes an oscillator's unresolved rotation out of Z. What stays of it is
    its mean over a turn, iH/(2ν); together these add iχH to the weighted sum.
    """
    N = len(omega)
    susceptibility = 0.0
    for n in range(len(blocks) * LANES):
        # Spare lanes hold resting oscillators of no weight.
        nu, phase, share = (omega[n] - frame, theta[n], 1 / N) if n < N else (0.0, 0.0, 0.0)
        a = nu * dt / 2
        cos = math.cos(a)
        sinc = math.sin(a) / a if a else 1.0
        sinc_slope = (sinc - cos) / (2 * a * a) if abs(a) > 1e-2 else 1 / 6 - a * a / 60
        weight = 1 / (1 + (nu * dt / _CUTOFF) ** 8)
        if weight < 1:
            susceptibility += share * (1 - weight) / (2 * nu)
        lane = blocks[n // LANES, :, n % LANES]
        lane[REAL], lane[IMAG] = math.cos(phase), math.sin(phase)
        lane[_A], lane[_COS], lane[_SINC] = a, cos, sinc
        lane[_SINC_SLOPE], lane[_J], lane[_WEIGHT] = sinc_slope, a * sinc_slope, share * weight
    return susceptibility


@inlined
def step(blocks: Floats, G: complex, D: complex) -> complex:
    """Advance every oscillator by one step, and return the weighted mean of z."""
    q = G.real * G.real + G.imag * G.imag
    shift = (G.real * D.imag - G.imag * D.real) * (1 / 6)
    sum_real, sum_imag = splat(0.0), splat(0.0)
    for b in range(len(blocks)):
        x, y = load(blocks, b, REAL), load(blocks, b, IMAG)
        sinc, J = load(blocks, b, _SINC), load(blocks, b, _J)
        S = sinc + q * load(blocks, b, _SINC_SLOPE)
        pull_real = S * G.real + J * D.imag
        pull_imag = S * G.imag - J * D.real
        w_real = load(blocks, b, _COS) + 0.5 * q * sinc + pull_real * x + pull_imag * y
        w_imag = S * (load(blocks, b, _A) + shift) + pull_imag * x - pull_real * y
        scale = (w_imag + w_imag) / (w_real * w_real + w_imag * w_imag)
        turn_real, turn_imag = 1.0 - scale * w_imag, scale * w_real
        x, y = x * turn_real - y * turn_imag, x * turn_imag + y * turn_real
        store(blocks, b, REAL, x)
        store(blocks, b, IMAG, y)
        weight = load(blocks, b, _WEIGHT)
        sum_real, sum_imag = sum_real + weight * x, sum_imag + weight * y
    return complex(total(sum_real), total(sum_imag))


@kernel
def weighted_mean_and_trend(blocks: Floats, k: float, dt: float) -> tuple[complex, complex]:
    """The weighted mean of z, and dt times its derivative."""
    first, second, rotation, weights = 0j, 0j, 0j, 0.0
    for n in range(len(blocks) * LANES):
        lane = blocks[n // LANES, :, n % LANES]
        z = complex(lane[REAL], lane[IMAG])
        weights += lane[_WEIGHT]
        first += lane[_WEIGHT] * z
        second += lane[_WEIGHT] * z * z
        rotation += lane[_WEIGHT] * 2j * lane[_A] * z
    return first, rotation + k * dt / 2 * (weights * first - first.conjugate() * second)


@kernel
def order_parameter(blocks: Floats, N: int) -> complex:
    """The plain mean of z, with every oscillator at full weight."""
    sum_real, sum_imag = splat(0.0), splat(0.0)
    for b in range(N // LANES):
        sum_real, sum_imag = sum_real + load(blocks, b, REAL), sum_imag + load(blocks, b, IMAG)
    Z = complex(total(sum_real), total(sum_imag))
    for lane in range(N % LANES):
        Z += complex(blocks[N // LANES, REAL, lane], blocks[N // LANES, IMAG, lane])
    return Z * (1 / N)
