"""The barrier: how far the swing must rise to end S-On, for switches with spread lags.

A swing V + y(t) just past the margin m turns off only the switches nearest to the trough. They
pull every x down by a deficit D, which turns off more, in an *avalanche*:

    D′ = −D + K_x · (the share of the lags within α of the trough),   cos α = (V + m − D)/(V + y).

S-On has ended if switches still turn off two periods after y has ceased. Among all rises y(t) that
do this, the likeliest is sought, as in the first-order reliability method for structures. It is as
likely as a single peak of some height, which is the barrier. The unit of x is K_theta.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import Angles
from hybridsim.model.records import Floats
from hybridsim.theory.swing import Swing

Lags = tuple[str, float]
"""The name and the width of the lags' distribution. Its centre does not matter."""

# A search takes some 30 ms, so barriers are interpolated between these margins, as shares of the
# swing's reach, and between the powers of this ratio in K_x.
_MARGINS = (0.02, 0.05, 0.09, 0.14, 0.19, 0.24, 0.3, 0.37, 0.45, 0.56, 0.7)
_K_X_RATIO = 1.15

_STEPS_PER_PERIOD, _LONGEST_STEP = 40, 0.04
_HALF_SPAN = 4.0  # A rise may last at least this long on each side of the trough.
_ROUNDS, _TOLERANCE = 6, 2e-3
_OFF_PEAK = 0.45  # A rise is mistimed by so many radians to measure the barrier's sharpness.
_HOPELESS = 8.0  # No rise of over so many margins is tried.
_BINS, _QUANTILES = 1024, 2**17  # of the histogram of the lags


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
    """Interpolate the barrier at each `margin`. The swing must be one that `resolved` accepts."""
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
    """Tabulate barriers at one K_x, in four rows: margin, ln(height/margin), pace and sharpness."""
    found = []
    for margin in (share * swing.reach for share in _MARGINS):
        height, pace, sharpness = _search(swing, lags, K_x, margin)
        found.append((margin, math.log(height / margin), pace, sharpness))
        if height > swing.reach:
            break
    return np.transpose([(0, 0, *found[0][2:]), *found])


def _search(swing: Swing, lags: Lags, K_x: float, margin: float) -> tuple[float, float, float]:
    """Search for the likeliest rise that ends S-On, and give its height, pace and sharpness."""
    dt, steps, spectrum = _grid(swing)
    spectrum = spectrum / spectrum.sum()
    avalanche = _Avalanche(swing.mean, margin, K_x, lags, swing.center, dt)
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
    """Choose a rise's time step and number of steps, and give the spectrum for twice that span."""
    period = 2 * math.pi / swing.center
    dt = period / max(_STEPS_PER_PERIOD, math.ceil(period / _LONGEST_STEP))
    steps = 2 * math.ceil(max(_HALF_SPAN, 1.5 * period) / dt)
    return dt, steps, swing.spectrum(math.pi / (steps * dt), steps + 1)


class _Avalanche:
    """Integrates the deficit D that a rise y of the swing causes among infinitely many switches.

    A rise is given at steps `dt`, and the trough passes the central lag at its middle step. The
    loops are in plain Python, which beats NumPy on so short and sequential a problem.
    """

    def __init__(
        self, V: float, margin: float, K_x: float, lags: Lags, center: float, dt: float
    ) -> None:
        self._V, self._margin, self._K_x, self._shares = V, margin, K_x, _wrapped_shares(lags)
        self._dt, self._turn = dt, center * dt
        self._period = math.ceil(2 * math.pi / self._turn)

    def threshold(self, shape: Floats, guess: float) -> float:
        """Return the largest multiple of `shape` that S-On survives, or a hopelessly large one."""
        low, high, factor = self._margin, guess, 1.05
        while not self._ends(high * shape):
            if high > _HOPELESS * self._margin:
                return high
            low, high, factor = high, factor * high, factor**2
        while high > low * (1 + _TOLERANCE):
            middle = max((low + high) / 2, high / factor)
            low, high = (low, middle) if self._ends(middle * shape) else (middle, high)
            factor = min(factor**2, 2)
        return low

    def influence(self, y: Floats) -> Floats:
        """Say how much the last deficit grows with y at each step, up to a factor."""
        deficit, slopes, h, rise = 0.0, [], 0.02 * self._margin, [*y.tolist(), 0.0]
        for i in range(len(y)):
            step = i - len(y) // 2
            less, more = (self._pull(rise[i] + change, deficit, step) for change in (-h, h))
            slopes.append(self._dt * max(more - less, 0) / (2 * h))
            deficit = self._advance(deficit, rise[i], rise[i + 1], step)
        growth = np.cumsum(np.log1p(np.array(slopes) - self._dt))
        return np.asarray(slopes * np.exp(growth.min() - growth))

    def _ends(self, y: Floats) -> bool:
        """Say whether the deficit still grows in the second period after the rise `y`."""
        rise, margin, decay = [*y.tolist(), *[0.0] * 2 * self._period], self._margin, 1 - self._dt
        deficit, middle, last_period = 0.0, len(y) // 2, len(y) + self._period
        for i in range(len(rise) - 1):
            if rise[i] + deficit <= margin >= rise[i + 1] + deficit:
                deficit *= decay
                continue
            before, deficit = deficit, self._advance(deficit, rise[i], rise[i + 1], i - middle)
            if i >= last_period and deficit > before:
                return True
        return False

    def _advance(self, deficit: float, y: float, next_y: float, step: int) -> float:
        """Take one step of Heun's method."""
        slope = self._pull(y, deficit, step) - deficit
        ahead = deficit + self._dt * slope
        return deficit + self._dt * (slope + self._pull(next_y, ahead, step + 1) - ahead) / 2

    def _pull(self, y: float, deficit: float, step: int) -> float:
        """Return K_x times the share of the switches that are off."""
        if y + deficit <= self._margin:
            return 0.0
        level, swing = self._V + self._margin - deficit, self._V + y
        arc = math.acos(level / swing) if swing > abs(level) else math.pi * (level < 0)
        trough = step * self._turn
        return self._K_x * (self._below(trough + arc) - self._below(trough - arc))

    def _below(self, lag: float) -> float:
        """Return the share of the lags between 0 and `lag`, counted anew in each turn."""
        whole, rest = divmod(lag * _BINS / (2 * math.pi), 1)
        turns, i = divmod(int(whole), _BINS)
        return turns + (1 - rest) * self._shares[i] + rest * self._shares[i + 1]


@lru_cache(64)
def _wrapped_shares(lags: Lags) -> list[float]:
    """Return the cumulative shares of the lags, wrapped onto [0, 2π]."""
    law = Angles.model_validate({"distribution": lags[0], "width": lags[1]})
    angles = law.quantiles(_QUANTILES) % (2 * math.pi)
    counts = np.histogram(angles, _BINS, (0, 2 * math.pi))[0]
    return [0.0, *(np.cumsum(counts) / _QUANTILES).tolist()]
