"""What curves and maps show: a rate of one kind of exit, a lifetime, or a share of the replicas."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.analysis.states import ALL_STATES
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import Reading, arrow, rate_reading
from hybridsim.methods import method_of
from hybridsim.model.records import Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.escape import Escape


class Quantity(NamedTuple):
    label: str
    reading: Callable[[Point], Reading]
    pair: int | None = None  # of a rate
    first_exits: bool = True
    row: Callable[[Point], Row] | None = None  # of a rate

    def predicted(self, point: Point, N: list[float] | None = None) -> Floats:
        """Give its theory, which is of first exits from S-On. NaN is none."""
        unknown = np.full(len(N) if N else (), np.nan)
        if self.pair is not None:
            known = self.first_exits and PAIRS[self.pair]["from"] == "S-On"
            return predicted_rate(point, N) if known else unknown
        if point.state != "S-On" or point.schedules:
            return unknown
        rate = Escape(point.model).rate(N)
        with np.errstate(divide="ignore", over="ignore"):
            return unknown if rate is None else 1 / rate


def lifetime(selection: Selection, points: Sequence[Point]) -> Quantity:
    states = {point.state for point in points}

    def reading(point: Point) -> Reading:
        found = selection.lifetime(point)
        return Reading(
            "value" if found.value > 0 else found.kind, found.value, found.low, found.high
        )

    return Quantity("lifetime" + (f" of {states.pop()}" if len(states) == 1 else ""), reading)


def final_shares(selection: Selection, points: Sequence[Point]) -> list[Quantity]:
    """Give the share that ends in each state other than the start or, if none does, in that."""
    rows = {(row["point"], row["state"]): row for row in selection.basins}

    def reading(state: str, point: Point) -> Reading:
        if (row := rows[point.number, state])["share"] is None:
            return Reading(
                "unknown" if selection.results._contents.sizes[point.number] else "not run"
            )
        return Reading("value", row["share"])

    reached = [state for state in ALL_STATES if any(rows[p.number, state]["count"] for p in points)]
    starts = {point.state for point in points}
    shown = [state for state in reached if {state} != starts] or reached or ALL_STATES[:1]
    return [Quantity(f"share that ends in {state}", partial(reading, state)) for state in shown]


def rates(selection: Selection, points: Sequence[Point]) -> list[Quantity]:
    """Give the rate that was asked for, or else those that the points have measured."""
    if (pair := selection.pair) is not None:
        return [_rate(selection, points, pair)]
    pairs = (i for i in range(len(PAIRS)) if any(_is_shown(selection, own, i) for own in points))
    return [_rate(selection, points, pair) for pair in pairs]


def _rate(selection: Selection, points: Sequence[Point], pair: int) -> Quantity:
    """If one point has only first exits, 1 over the lifetime is taken from all."""
    first, source = selection.view.first_exits, PAIRS[pair]["from"]
    row = partial(selection.rate, pair=pair, first_exits=first)
    label = f"rate of {'first' if first else 'all'} exits, {arrow(pair)}"
    if any(method_of(point).first_exits_only and point.state == source for point in points):
        first, row = True, partial(selection.inverse_lifetime, pair=pair)
        label = f"1 / lifetime, {arrow(pair)}"

    def reading(point: Point) -> Reading:
        if not row(point)["replicas"]:
            return Reading("not run" if point.case.replicas else "no state")
        if method_of(point).first_exits_only and not first:
            return Reading("unknown")
        found = rate_reading(row(point))
        lacking = found.kind == "unknown" and _lacks(selection, point, pair)
        return Reading("no state") if lacking else found

    return Quantity(label, reading, pair, first, row)


def _lacks(selection: Selection, point: Point, pair: int) -> bool:
    return point.state == PAIRS[pair]["from"] and selection.lifetime(point).kind == "no state"


def _is_shown(selection: Selection, point: Point, pair: int) -> bool:
    """Show the flickering rates, and the first exits that were found, as from I-Off."""
    first = selection.view.first_exits
    if (row := selection.rate(point, pair, first))["exposure"] == 0:
        return False
    if not (first or method_of(point).first_exits_only):
        if point.state != "I-Off" or row["from"] != point.state:
            return pair in FLICKERING
    elif row["from"] != point.state:
        return False
    # Pairs from one source come in twos. If neither was found, the first shows the bound.
    other = selection.rate(point, pair ^ 1, first)
    return bool(row["count"] or not other["exposure"] or not (other["count"] or pair % 2))


def predicted_rate(point: Point, N: list[float] | None = None) -> Floats:
    """Give the theory of a point's first exits from S-On, with NaN where there is none."""
    rate = None if point.schedules else method_of(point).predicted_rate(point, N)
    return np.full(len(N) if N else (), np.nan) if rate is None else rate
