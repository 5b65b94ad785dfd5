"""Where along an axis two states live equally long. docs/statistics.md has the method."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from hybridsim.analysis.rates import ORDER
from hybridsim.analysis.rows import Row
from hybridsim.analysis.sizes import is_of_measurement
from hybridsim.model.records import STATES, Floats

_STEPS = 1000  # between two measured values
_MEASURED = ("lifetime", "ci_low", "ci_high")


def balance_labels(names: Sequence[str], axis: str) -> list[str]:
    """Keep the labels that say which model it is. M goes with an axis of N."""
    skipped = {"M"} if axis == "N" else ()
    return [
        name
        for name in names
        if name in (axis, "M") or not (is_of_measurement(name) or name.startswith("initial."))
        if name not in skipped
    ]


def balance_rows(lifetimes: Sequence[Row], labels: Sequence[str], axis: str) -> Iterator[Row]:
    """Give a row for each crossing of two states' `lifetimes`, or one that says there is none."""
    others = [name for name in labels if name != axis]
    groups: dict[tuple[object, ...], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in lifetimes:
        groups[tuple(row[name] for name in others)][row["state"]].append(row)
    for values, by_state in groups.items():
        states = [STATES[i] for i in ORDER if STATES[i] in by_state]
        for pair in itertools.combinations(states, 2):
            head = dict(zip((*others, "state", "other_state"), (*values, *pair), strict=True))
            curves = [_Curve(by_state[state], axis) for state in pair]
            for place, lifetime, low, high, note in _crossings(curves, pair, axis):
                found = {axis: place, "ci_low": low, "ci_high": high, "lifetime": lifetime}
                yield head | found | {"note": note}


class _Curve:
    """The logarithm of one state's lifetime, between the values at which it was measured."""

    def __init__(self, rows: list[Row], axis: str) -> None:
        known = [row for row in rows if all(map(row.get, _MEASURED)) and math.isfinite(row[axis])]
        # Of two measurements at one value, the more precise counts.
        known.sort(key=lambda row: row["ci_low"] / row["ci_high"])
        at = {row[axis]: [math.log(row[name]) for name in _MEASURED] for row in known}
        self.x = np.array(sorted(at), float)
        self._value, low, high = np.reshape([at[x] for x in sorted(at)], (-1, 3)).T
        self._reach = (high - low) / 2

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Give it with the reach of its interval, which includes the doubt about its bend.

        Neighbouring points share their draws, so their errors are not taken to average out.
        """
        bent = CubicSpline(self.x, self._value)(x)
        straight, reach = (np.interp(x, self.x, own) for own in (self._value, self._reach))
        return bent, np.hypot(reach, bent - straight)


_Crossing = tuple[float | None, float | None, float | None, float | None, str | None]
"""The place, the lifetime there, the ends of the place's interval, and a note."""


def _crossings(curves: list[_Curve], states: Sequence[str], axis: str) -> list[_Crossing]:
    knots = np.unique(np.concatenate([curve.x for curve in curves]))
    for curve in curves:
        knots = knots[
            (knots >= curve.x.min(initial=np.inf)) & (knots <= curve.x.max(initial=-np.inf))
        ]
    if len(knots) < 2:
        note = f"It takes two values of {axis} at which both states have a lifetime."
        return [(None, None, None, None, note)]
    x = np.interp(np.arange((len(knots) - 1) * _STEPS + 1) / _STEPS, range(len(knots)), knots)
    (one, one_reach), (other, other_reach) = (curve.at(x) for curve in curves)
    gap = one - other
    changes = np.flatnonzero(np.diff(gap > 0))
    possible = np.abs(gap) <= np.hypot(one_reach, other_reach)
    possible[changes] = possible[changes + 1] = True
    found: list[_Crossing] = []
    edges = np.flatnonzero(np.diff(possible, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        if len(own := changes[(changes >= first) & (changes < stop)]):
            i = own[len(own) // 2]
            place = x[i] + (x[i + 1] - x[i]) * gap[i] / (gap[i] - gap[i + 1])
            low, high = (
                float(x[first]) if first else None,
                float(x[stop - 1]) if stop < len(x) else None,
            )
            caution = _caution(curves, low is None or high is None, axis)
            found.append((float(place), math.exp(one[i]), low, high, caution))
    surely = "seems to live" if possible.any() else "lives"
    note = (
        f"{states[int(gap[0] < 0)]} {surely} longer from {axis} = {x[0]:g} to {x[-1]:g}, which is "
        "as far as both were measured. Extend the axis."
    )
    return found or [(None, None, None, None, note)]


def _caution(curves: list[_Curve], is_open: bool, axis: str) -> str | None:
    if is_open:
        return f"The interval reaches past the measured values of {axis}. Extend the axis."
    if any(len(curve.x) < 3 for curve in curves):
        return f"Two values of {axis} cannot show a bend, which the interval leaves out. Add one."
    return None
