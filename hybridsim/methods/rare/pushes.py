"""Where the tilt of one replica aims, and what each of its angles adds to the push there."""

import math
from collections.abc import Sequence

import numpy as np

from hybridsim.methods.rare.settings import TrialSettings, starts_paired
from hybridsim.methods.rare.starts import SolvedStarts
from hybridsim.methods.rare.subsets import as_angles
from hybridsim.methods.rare.tilt import CELLS, Pushes
from hybridsim.model.records import Array, Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.drifters import HARMONICS
from hybridsim.theory.swing import Complexes

_SPACING, _MOST_AIMS = 2.5, 256  # The spacing is in the widths of a high peak of the push.
_BEYOND = 0.5  # radians of the swing, by which a trough outside the window may still leave in it
# An avalanche of switches needs a lasting push. With uniform lags, the best tilt adds this share of
# another a period later, and needs so many margins more.
_ECHO, _FOR_ECHO = 0.45, 0.8
_FELT = 0.93  # The score usually shows this share of the push.


def pushes_of(
    point: Point, starts: SolvedStarts, turns: Complexes, delays: Sequence[float] = (0, 0)
) -> Pushes | None:
    """Find the pushes, from the `turns` of the angles and of the swing by the window's middle.

    The aims must cover every push that can end in an exit within the window, which follows it by
    between two `delays`. There are none if the window may hold no trough of the swing.
    """
    drifters, reach, spread = starts.drifters, TrialSettings.of(point).window / 2, 0.0
    terms = drifters.paired_terms if starts_paired(point.case) else drifters.terms
    powers, speed = np.abs(terms[:, 0]) ** 2, abs(drifters.Omega)
    rise = drifters.margin * math.sqrt(2 * np.sum(powers * drifters.turning**2))
    spacing = _SPACING * powers.sum() / rise if rise > 0 else reach
    spacing = min(max(spacing, reach / _MOST_AIMS), reach)
    first, last = -reach - max(delays[1], 0), reach - min(delays[0], 0)
    if point.state == "I-Off":  # Without a swing, x can peak at any time.
        aims, slack = _outwards(math.ceil((last - first) / spacing)) * spacing, spacing
        shares = np.ones(len(aims))
    elif speed * reach < math.pi:
        return None
    else:
        periods = _outwards(math.ceil(speed * (last - first) / (2 * math.pi)))
        troughs = np.angle(-turns[-1].conjugate()) + 2 * math.pi * periods
        lags = np.angle(np.exp(1j * starts.lags))
        means, counts = _clustered(lags, min(speed * spacing, 1))
        aims, slack = np.add.outer(troughs, means).ravel() / drifters.Omega, _BEYOND / speed
        shares = np.tile(counts, len(troughs)).astype(float)
        spread = 1 - abs(np.exp(1j * lags).mean())
        later = np.exp(2j * math.pi / speed * np.outer(drifters.turning, HARMONICS))
        terms = terms * (1 + _ECHO * spread * later)
    waves = np.exp(2j * math.pi / CELLS * np.outer(HARMONICS, np.arange(CELLS) + 0.5))
    inside = (aims > first - slack) & (aims < last + slack)
    turned = as_angles(np.angle(turns[:-1]) + np.outer(aims[inside], drifters.turning))
    needed = drifters.margin * (1 + _FOR_ECHO * spread) / _FELT
    moment = TrialSettings.of(point).settling + reach + aims[inside][0]
    return Pushes(np.einsum("nj,jc->nc", terms, waves).real, turned, shares[inside], needed, moment)


def _clustered(values: Floats, width: float) -> tuple[Floats, Array]:
    """Give the means and the counts of the `values` in bins of this `width`, the fullest first."""
    _, bins, counts = np.unique(np.rint(values / width), return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return (np.bincount(bins, values) / counts)[order], counts[order]


def _outwards(most: int) -> Array:
    """List the whole numbers from −`most` to `most`, with 0 first."""
    return np.roll(np.arange(-most, most + 1), -most)
