"""The periodic orbit of the switches in S-P, for any phase lags.

A field that turns at Ω gives x = u(φ) + V cos(φ − β), where V is the swing, φ turns at Ω, and the
lags β are counted from the central one. The switches that are on are those whose lags lie within
arccos(−u/V) of φ, and the level u follows Ω du/dφ = −u − η + K_x r_x(φ). If r_x has the mean ρ,
then u has the mean K_x ρ − η, and its ripple is found by iteration. The state is a ρ that
reproduces itself, and it is stable if the excess of r_x over ρ falls through zero there.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.theory.synchrony import Field

# The error in r_x is up to about one part in this many, for identical lags.
PHASES = 1024
_STEP = 2 * np.pi / PHASES
# The first grid of ρ spans 0 to 1, and each later one a step of the grid before it.
_GRIDS = (65, 9, 9, 9)
_TOLERANCE, _NO_ORBIT = 1e-6, 1e-3
_MOST_ROUNDS = 60
# Where synchrony or the orbit changes abruptly, the excess can jump across zero. That is no state.
_LARGEST_GAP = 4 / PHASES


ShareOn = Callable[[Floats, Floats], Floats]
"""r_x at each phase φ, from rows of the level u(φ) and a column of swings."""


class Orbit(NamedTuple):
    """A periodic state of the switches."""

    r_x: float  # its mean over a period
    level: float  # u at φ = 0, the crest of x for the central lag


def stable_orbit(
    model: Model,
    share_on: ShareOn,
    field_at: Callable[[Floats], Field],
    least: float = 0,
    most: float = 1,
    roughly: bool = False,
) -> Orbit | None:
    """Find the stable S-P state with the highest r_x from `least` to `most`, if there is one.

    `field_at` gives the field for each coupling. Sought `roughly`, r_x is good to 0.002.
    """

    def search(low: float, high: float, size: int, *finer: int) -> Iterator[Orbit]:
        r_x = np.linspace(low, high, size)
        excess, level = _orbits(model, share_on, r_x, field_at(model.K * r_x))
        # S-On and I-Off have no excess at all, and are not crossings.
        signs = np.sign(np.round(excess, 12))
        known = np.flatnonzero(np.abs(signs) == 1)
        for fall in np.flatnonzero(np.diff(signs[known]) < 0)[::-1]:
            i, j = known[fall : fall + 2]
            if finer:
                yield from search(r_x[i], r_x[j], *finer)
            elif excess[i] - excess[j] < _LARGEST_GAP and np.isfinite(excess[i:j]).all():
                yield Orbit(float(r_x[i]), float(level[i]))

    grids = (round((most - least) * _GRIDS[0]) + 2, _GRIDS[1]) if roughly else _GRIDS
    return next(search(least, most, *grids), None)


def by_lags(lags: Floats) -> ShareOn:
    """Make the `ShareOn` of switches with equal thresholds, whose `lags` are centred on 0."""
    cells, offsets = np.divmod(lags / _STEP, 1)
    nearest = np.r_[cells, cells + 1].astype(np.int64) % PHASES
    shares = np.tile(np.bincount(nearest, np.r_[1 - offsets, offsets], PHASES) / len(lags), 3)
    before = np.cumsum(shares) - shares

    def below(angle: Floats) -> Floats:
        """The lags' cumulative share, over three turns, at angles in steps of the grid."""
        place = angle + (PHASES + 0.5)
        cell = place.astype(np.int64)
        return np.asarray(before[cell] + shares[cell] * (place - cell))

    def share_on(level: Floats, swing: Floats) -> Floats:
        reach = np.arccos(np.clip(-level / swing, -1, 1)) / _STEP
        return below(np.arange(PHASES) + reach) - below(np.arange(PHASES) - reach)

    return share_on


def _orbits(model: Model, share_on: ShareOn, r_x: Floats, field: Field) -> tuple[Floats, Floats]:
    """Find by how much the switches exceed each assumed mean `r_x`, and their level u(0).

    The excess is NaN where the iteration finds no orbit.
    """
    swing = np.maximum(field.swing(model.K_theta), 1e-100)[:, None]
    response = model.K_x / (1 + 1j * np.outer(field.Omega, np.arange(PHASES // 2 + 1)))
    response[:, 0] = 0
    mean = (model.K_x * r_x - model.eta)[:, None]
    level, excess, active = np.tile(mean, PHASES), np.zeros(len(r_x)), np.arange(len(r_x))
    for _ in range(_MOST_ROUNDS):
        on = share_on(level[active], swing[active])
        excess[active] = on.mean(1) - r_x[active]
        new = mean[active] + np.fft.irfft(np.fft.rfft(on) * response[active])
        moved = np.abs(new - level[active]).max(1)
        level[active] = new
        if not len(active := active[moved > _TOLERANCE]):
            break
    excess[active[moved[moved > _TOLERANCE] > _NO_ORBIT]] = np.nan
    return excess, level[:, 0]
