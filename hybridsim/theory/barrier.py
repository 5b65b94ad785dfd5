"""A barrier takes the place of the margin when the lags are spread. The unit of x is K_theta.

Among all rises y(t) of the swing that start an avalanche of the switches, the likeliest is sought,
as in the first-order reliability method for the failure of structures. It is as likely as a single
peak of some height, and that height is the barrier.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Floats
from hybridsim.theory.avalanche import Avalanche, Lags
from hybridsim.theory.swing import Swing

# A search takes some 30 ms, so barriers are interpolated between these margins, as shares of the
# swing's reach, and between the powers of this ratio in K_x.
_MARGINS = (0.02, 0.05, 0.09, 0.14, 0.19, 0.24, 0.3, 0.37, 0.45, 0.56, 0.7)
_K_X_RATIO = 1.15

_STEPS_PER_PERIOD = 40
_LONGEST_STEP = 0.04
_HALF_SPAN = 4.0
_ROUNDS = 6
_OFF_PEAK = 0.45  # radians


class Barrier(NamedTuple):
    """The barrier's `height`, and what sets the number of independent tries at it.

    `pace` is the root-mean-square frequency of the fluctuations that matter, over ω₀. A rise that
    misses its best moment by a phase δ must be higher by the factor 1 + `sharpness` δ²/2.
    """

    height: Floats
    pace: Floats
    sharpness: Floats

    def tries(self, z: Floats) -> Floats:
        """Count the tries in a period, for a height of z standard deviations, by Rice's formula."""
        flat = 1 / (2 * math.pi * np.maximum(z, 1) ** 2)
        return np.asarray(np.maximum(1, self.pace / np.sqrt(self.sharpness + flat)))


def barrier(swing: Swing, lags: Lags, K_x: float, margin: Floats) -> Barrier:
    """Return the barrier at each margin, for a swing that is `resolved`."""
    level, share = divmod(math.log(K_x, _K_X_RATIO), 1)
    below, above = (
        np.array([np.interp(margin, margins, column) for column in columns])
        for margins, *columns in (_table(swing, lags, _K_X_RATIO ** (level + up)) for up in (0, 1))
    )
    log_ratio, pace, sharpness = (1 - share) * below + share * above
    return Barrier(margin * np.exp(log_ratio), pace, sharpness)


def resolved(swing: Swing) -> bool:
    """Say whether the search's grid in time holds the swing's fluctuations, slow and fast."""
    return bool(abs(_grid(swing)[2].sum() - 1) < 0.1)


@lru_cache(1024)
def _table(swing: Swing, lags: Lags, K_x: float) -> Floats:
    """Return four rows: margins, ln(height/margin), paces and sharpnesses."""
    found = []
    for margin in (share * swing.reach for share in _MARGINS):
        height, pace, sharpness = _search(swing, lags, K_x, margin)
        found.append((margin, math.log(height / margin), pace, sharpness))
        if height > swing.reach:
            break
    return np.transpose([(0, 0, *found[0][2:]), *found])


def _search(swing: Swing, lags: Lags, K_x: float, margin: float) -> tuple[float, float, float]:
    """Return the height, the pace and the sharpness."""
    dt, steps, spectrum = _grid(swing)
    spectrum = spectrum / spectrum.sum()
    avalanche = Avalanche(swing.mean, margin, K_x, lags, swing.center, dt)
    frequencies = 2 * math.pi * np.fft.rfftfreq(2 * steps, dt)

    def likeliest(weights: Floats) -> tuple[Floats, float]:
        """Find the y that raises Σ weights·y most while as likely as a peak of 1, and its pace."""
        transform = np.fft.rfft(weights, 2 * steps)
        power = spectrum * np.abs(transform) ** 2
        shape = np.fft.irfft(spectrum * transform)[:steps] * steps / math.sqrt(power.sum())
        return shape, math.sqrt(power @ frequencies**2 / power.sum()) / swing.center

    weights, height, found = 1.0 * (np.arange(steps) == steps // 2), 1.02 * margin, []
    for _ in range(_ROUNDS):
        shape, pace = likeliest(weights)
        height = avalanche.threshold(shape, height)
        found.append((height, pace, shape))
        if not (influence := avalanche.influence(height * shape)).any():
            break
        weights = (weights + influence / influence.sum()) / 2
    height, pace, shape = min(found, key=lambda candidate: candidate[0])
    delay = round(_OFF_PEAK / (swing.center * dt))
    mistimed = sum(avalanche.threshold(np.roll(shape, by), height) for by in (-delay, delay))
    return height, pace, max(0.0, mistimed / height - 2) / (delay * swing.center * dt) ** 2


@lru_cache(16)
def _grid(swing: Swing) -> tuple[float, int, Floats]:
    """Return the step, the number of steps, and the spectrum on a circle of time twice as long."""
    period = 2 * math.pi / swing.center
    dt = period / max(_STEPS_PER_PERIOD, math.ceil(period / _LONGEST_STEP))
    steps = 2 * math.ceil(max(_HALF_SPAN, 1.5 * period) / dt)
    return dt, steps, swing.spectrum(math.pi / (steps * dt), steps + 1)
