"""What curves and maps show: a rate of one kind of exit, a lifetime, or a share of the replicas."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.analysis.states import ALL_STATES
from hybridsim.figures.drawing import Measurement, arrow, measured_rate
from hybridsim.figures.selection import Selection
from hybridsim.methods import estimator_of
from hybridsim.model.records import Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.escape import Escape


class Quantity(NamedTuple):
    """A number that each point has, with the label of the axis or colour bar that shows it."""

    label: str
    measure: Callable[[Point], Measurement]
    # The rest describes a rate: its place in `PAIRS`, what it counts, and its row in the table.
    pair: int | None = None
    first_exits: bool = True
    row: Callable[[Point], Row] | None = None

    def predicted(self, point: Point, N: list[float] | None = None) -> Floats:
        """Predict the quantity at a point's own size, or at each of `N`. NaN is no prediction.

        There is a theory only for the lifetime of S-On, and for the rate of first exits from it.
        """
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
    """Give the lifetime of the state in which each point starts."""
    states = {point.state for point in points}

    def measure(point: Point) -> Measurement:
        kind, value, low, high, *_ = selection.lifetime(point)
        return Measurement("value" if value > 0 else kind, value, low, high)

    return Quantity("lifetime" + (f" of {states.pop()}" if len(states) == 1 else ""), measure)


def final_shares(selection: Selection, points: Sequence[Point]) -> list[Quantity]:
    """Give the share of the replicas that end in each state that some reach.

    The state in which all the points start is left out, unless no other is reached.
    """
    rows = {(row["point"], row["state"]): row for row in selection.basins}

    def measure(state: str, point: Point) -> Measurement:
        if (row := rows[point.number, state])["share"] is None:
            return Measurement("unknown" if selection.contents.sizes[point.number] else "not run")
        return Measurement("value", row["share"])

    reached = [state for state in ALL_STATES if any(rows[p.number, state]["count"] for p in points)]
    starts = {point.state for point in points}
    shown = [state for state in reached if {state} != starts] or reached or ALL_STATES[:1]
    return [Quantity(f"share that ends in {state}", partial(measure, state)) for state in shown]


def rates(selection: Selection, points: Sequence[Point]) -> list[Quantity]:
    """Give the rate that was asked for, or else those that the points have measured."""
    if (pair := selection.pair) is not None:
        return [_rate(selection, points, pair)]
    pairs = (i for i in range(len(PAIRS)) if any(_is_shown(selection, own, i) for own in points))
    return [_rate(selection, points, pair) for pair in pairs]


def _rate(selection: Selection, points: Sequence[Point], pair: int) -> Quantity:
    """Give the rate of one kind of transition.

    If any of the points has measured only first exits, all show 1 over their lifetime instead.
    """
    first, source = selection.view.first_exits, PAIRS[pair]["from"]
    row = partial(selection.rate, pair=pair, first_exits=first)
    label = f"rate of {'first' if first else 'all'} exits, {arrow(pair)}"
    if any(selection.for_lifetime(point) and point.state == source for point in points):
        first, row = True, partial(selection.inverse_lifetime, pair=pair)
        label = f"1 / lifetime, {arrow(pair)}"

    def measure(point: Point) -> Measurement:
        if not row(point)["replicas"]:
            return Measurement("not run" if point.case.replicas else "no state")
        if selection.for_lifetime(point) and not first:
            return Measurement("unknown")
        found = measured_rate(row(point))
        unseen = found.kind == "unknown" and point.state == source
        lacking = unseen and selection.lifetime(point).kind == "no state"
        return Measurement("no state") if lacking else found

    return Quantity(label, measure, pair, first, row)


def _is_shown(selection: Selection, point: Point, pair: int) -> bool:
    """Say whether a point's rate deserves a panel when the user has chosen no transition.

    The rates of flickering do. For first exits, or a start in I-Off, so do the exits that happened.
    """
    first = selection.view.first_exits
    if (row := selection.rate(point, pair, first))["exposure"] == 0:
        return False
    if not (first or selection.for_lifetime(point)):
        if point.state != "I-Off" or row["from"] != point.state:
            return pair in FLICKERING
    elif row["from"] != point.state:
        return False
    # Pairs from one source come in twos. If neither was found, the first shows the bound.
    other = selection.rate(point, pair ^ 1, first)
    return bool(row["count"] or not other["exposure"] or not (other["count"] or pair % 2))


def predicted_rate(point: Point, N: list[float] | None = None) -> Floats:
    """Predict the rate of a point's first exits from S-On, with NaN where there is no theory."""
    rate = None if point.schedules else estimator_of(point).predicted_rate(point, N)
    return np.full(len(N) if N else (), np.nan) if rate is None else rate
