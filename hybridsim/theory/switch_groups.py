"""Describe any lags and offsets as the groups and the tables that the theory's kernel reads.

A law becomes a table of its cumulative shares. A short list keeps its values, and a long one is
smoothed, as if its values were a sample of a law.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hybridsim.config.distributions import Distribution
from hybridsim.kernels.reduced.shares import KNOT, SHARES, VALUE, WEIGHTS
from hybridsim.model.records import Floats

_MOST_KEPT = 16  # distinct values of a list
_SHARP = 1e-4  # A law that is narrower than this counts as a single value.
_KNOTS = 2048
_FURTHEST_LAG = 60.0  # Lags beyond this are spread evenly round the circle.
# Lags are taken at a few values if their quartiles are closer than this share of the offsets'.
_NARROW_LAGS = 0.7
_LAYERS = 4  # of offsets, within which two long lists count as independent
_BLUR = np.exp(-(np.arange(-10, 11) ** 2) / 8)  # a normal law, at steps of half its width
_CORNER = 0.01  # A uniform law's corners are rounded by this share of its width, to spare steps.

_EVEN = np.linspace(-1, 1, _KNOTS)
_LAWS: dict[str, tuple[Floats, Callable[[Floats], Floats]]] = {
    "lorentzian": (np.sinh(18 * _EVEN), lambda z: 0.5 + np.arctan(z) / math.pi),
    "normal": (7 * _EVEN, lambda z: scipy.special.ndtr(z)),
    "uniform": (1.25 * _EVEN, lambda z: (_ramp(z + 1) - _ramp(z - 1)) / 2),
}
"""The knots and the cumulative share of each law, for the centre 0 and the width 1."""

Mixture = list[tuple[float, Floats]]
"""Some tables, each with its share of the switches."""


class Group(NamedTuple):
    """Switches whose lags and offsets are independent. A table of one row is a single value."""

    weight: float
    lags: Floats
    offsets: Floats


def table(knots: Floats, values: Floats) -> Floats:
    """Make rows of a knot, a value and a slope. The cubics between them never overshoot."""
    chords = np.pad(np.diff(values) / np.diff(knots), 1, "edge")
    steepest = 3 * np.minimum(np.abs(chords[:-1]), np.abs(chords[1:]))
    return np.column_stack([knots, values, np.gradient(values, knots).clip(-steepest, steepest)])


def single(value: float) -> Floats:
    """Make the table of one lag, one offset or one constant."""
    return np.array([[value, value, 0.0]])


@lru_cache(64)
def groups_of(lags: Distribution, offsets: Distribution, sense: float) -> list[Group]:
    """Group the switches. Lags are counted from the central one, in the `sense` 1 or −1 of turning.

    Two lists are paired as they stand. A law is independent of the other quantity.
    """
    angles = np.array(lags.values or [lags.median]) - lags.median
    angles = (sense * angles + math.pi) % (2 * math.pi) - math.pi
    if lags.values and offsets.values:
        return _paired(angles, np.array(offsets.values))
    by_lag = _listed(angles, _are_few(angles), True) if lags.values else [(1.0, _wrapped_law(lags))]
    if not (values := offsets.values):
        return _crossed(by_lag, [(1.0, _law(offsets))])
    return _crossed(by_lag, _listed(np.array(values), _are_few(values)))


def _crossed(by_lag: Mixture, by_offset: Mixture, weight: float = 1.0) -> list[Group]:
    """Pair each table of lags with each of offsets.

    The kernel samples the offsets where both have tables. That suits only lags that are not narrow.
    """
    lags, offsets = by_lag[0][1], by_offset[0][1]
    if len(lags) > 1 and _quartile_gap(lags) < min(_NARROW_LAGS * _quartile_gap(offsets), 1):
        by_lag = list(zip(WEIGHTS, map(single, _quantiles(lags, SHARES)), strict=True))
    return [Group(weight * a * b, lags, offsets) for a, lags in by_lag for b, offsets in by_offset]


def _quantiles(rows: Floats, shares: Floats | list[float]) -> Floats:
    return np.asarray(np.interp(shares, rows[:, VALUE], rows[:, KNOT]))


def _quartile_gap(rows: Floats) -> float:
    return float(np.ptp(_quantiles(rows, [0.25, 0.75])))


def _paired(angles: Floats, offsets: Floats) -> list[Group]:
    """Split two lists by one that has few values, or else into layers of offset."""
    layers = np.argsort(np.argsort(offsets)) * _LAYERS // len(offsets)
    keys = next((own for own in (angles, offsets) if _are_few(own)), layers)
    groups = []
    for own in (keys == key for key in np.unique(keys)):
        by_lag = _listed(angles[own], _are_few(angles), is_angle=True)
        groups += _crossed(by_lag, _listed(offsets[own], _are_few(offsets)), own.mean())
    return groups


def _are_few(values: ArrayLike) -> bool:
    return len(np.unique(values)) <= _MOST_KEPT


def _ramp(z: Floats) -> Floats:
    return _CORNER * np.logaddexp(0, z / _CORNER)


def _law(law: Distribution) -> Floats:
    if law.scale < _SHARP:
        return single(law.center)
    knots, cumulative = _LAWS[law.distribution]
    return table(law.center + law.scale * knots, cumulative(knots))


def _wrapped_law(law: Distribution) -> Floats:
    if law.scale < _SHARP:
        return single(0.0)
    knots, cumulative = _LAWS[law.distribution]
    reach = min(law.scale * knots[-1], _FURTHEST_LAG)
    return _wrapped(lambda angle: cumulative(angle / law.scale), law.scale * knots, reach)


def _wrapped(cumulative: Callable[[Floats], Floats], knots: Floats, reach: float) -> Floats:
    """Tabulate lags on one turn of the circle. `knots` are where their density changes most."""
    even = np.linspace(-math.pi, math.pi, _KNOTS // 4)
    knots = np.union1d(even, knots[np.abs(knots) < math.pi - 1e-8].round(8))
    turns = math.ceil(reach / (2 * math.pi) - 0.5)
    shares = cumulative(knots + 2 * math.pi * np.arange(-turns, turns + 1)[:, None]).sum(0)
    shares -= shares[0]
    return table(knots, shares + (1 - shares[-1]) * (knots + math.pi) / (2 * math.pi))


def _listed(values: Floats, keep: bool, is_angle: bool = False) -> Mixture:
    """`keep` some values as they are, or blur them by about 1/√M of their spread."""
    distinct, counts = np.unique(values, return_counts=True)
    if keep or len(distinct) == 1:
        return list(zip(counts / len(values), map(single, distinct), strict=True))
    width = np.median(np.diff(distinct)) * len(distinct) / 2 / math.sqrt(min(len(distinct), 200))
    step = max(float(width), _SHARP) / 2
    cells, counts = np.unique(np.rint(values / step), return_counts=True)
    knots, places = np.unique(np.add.outer(cells, np.arange(-11, 11)), return_inverse=True)
    weights = np.outer(counts, np.r_[0, _BLUR] / _BLUR.sum() / len(values))
    knots, shares = (knots + 0.5) * step, np.bincount(places.ravel(), weights.ravel()).cumsum()
    if not is_angle:
        return [(1.0, table(knots, shares))]
    smooth = scipy.interpolate.PchipInterpolator(knots, shares)
    return [(1.0, _wrapped(lambda x: smooth(x.clip(*knots[[0, -1]])), knots, 3 * math.pi))]
