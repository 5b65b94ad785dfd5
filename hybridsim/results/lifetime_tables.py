"""The tables of lifetimes, and of where two are equal, from a result's contents."""

from collections.abc import Iterator
from numbers import Real

import numpy as np

from hybridsim.analysis.lifetimes import Lifetime, as_rates, balance_labels, balance_rows
from hybridsim.analysis.rates import SOURCES, Rates
from hybridsim.analysis.rows import Row, as_reals
from hybridsim.analysis.spread import Spread
from hybridsim.errors import InputError
from hybridsim.model.records import STATES
from hybridsim.progress import tracked
from hybridsim.results.contents import Contents
from hybridsim.results.rate_tables import RESUME, is_under_way, shortfall
from hybridsim.simulation.point import COPIES, Point


def lifetime_table(contents: Contents, with_spread: bool = True) -> Iterator[Row]:
    """Give the rows of `Results.lifetimes`, one for each point."""
    for number, head in enumerate(tracked(contents.numbered, "Finding lifetimes")):
        found, spread = _measured(contents, point := contents.point(number), with_spread)
        numbers = {
            "lifetime": found.value,
            "ci_low": found.low,
            "ci_high": found.high,
            "share_in_state": found.share,
            "lifetime_10": spread.lifetime_10,
            "lifetime_90": spread.lifetime_90,
        }
        about = {
            "state": point.state,
            "method": contents.estimators[number].name if contents.sizes[number] else None,
            "kind": "mean" if spread.is_small else found.kind,
            "replicas": contents.sizes[number],
            "note": " ".join(dict.fromkeys(filter(None, _notes(contents, point, found)))) or None,
        }
        yield head | as_reals(numbers) | about


def lifetime_of(contents: Contents, point: Point) -> Lifetime:
    """Give the lifetime of a point's start, unless a flaw withholds it."""
    return _measured(contents, point, with_spread=False)[0]


def inverse_lifetimes(contents: Contents) -> Rates:
    """Give 1 over each lifetime as rates, shared among the states that the first exits lead to."""
    found = [lifetime_of(contents, point) for point in contents.planned]
    counted = contents.pooled(total=False, first_exits=True).ratios.value
    starts = np.equal.outer([point.state for point in contents.planned], np.take(STATES, SOURCES))
    return as_rates(found, np.where(starts, counted, np.nan), np.array(contents.sizes))


def _measured(contents: Contents, point: Point, with_spread: bool) -> tuple[Lifetime, Spread]:
    """Give a point's lifetime, unless a flaw withholds it, and the spread of its draws' own."""
    if point.state not in STATES or point.schedules:
        reason = "It needs a named start and constant parameters."
        return Lifetime("unknown", reason=reason), Spread()
    if why := point.lacks(point.state):
        return Lifetime("no state", reason=f"There is no {point.state}: {why}."), Spread()
    estimator = contents.estimators[point.number]
    read = contents.reader(point.number, estimator.lifetime_columns)
    found, spread = estimator.lifetime(point, read, with_spread and not point.is_one_system)
    for flaw in reversed(contents.flaws.get(point.number, ())):  # The first gives the reason.
        if STATES.index(point.state) in flaw.states and not flaw.spares_lifetime:
            found = found.withheld(flaw.note, flaw.leaves_bound)
    if not found.value > 0:
        return found, Spread()
    return found, Spread(found.value, found.value, is_small=True) if point.is_one_system else spread


def _notes(contents: Contents, point: Point, found: Lifetime) -> Iterator[str | None]:
    yield found.reason
    if found.low > 0 and not found.high > 0:
        remedy = contents.estimators[point.number].remedy_for_bound
        yield RESUME if remedy and is_under_way(contents, point) else remedy
    if found.value > 0:
        yield COPIES if point.number in contents.copies else None
        if contents.for_lifetime[point.number]:  # Otherwise its precision is that of its rates.
            yield shortfall(contents, point, found.error)


def balance_table(contents: Contents, axis: str) -> Iterator[Row]:
    """Give the rows that say where along an axis two states live equally long."""
    rows = list(lifetime_table(contents, with_spread=False))
    return balance_rows(rows, balance_columns(contents, axis), axis)


def balance_columns(contents: Contents, axis: str) -> list[str]:
    """Name the labels of `balance_table`, or refuse an axis that it cannot use."""
    cells = {name: {label[name] for label in contents.labels} for name in contents.labels[0]}
    axes = [n for n, own in cells.items() if len(own) > 1 and all(isinstance(v, Real) for v in own)]
    if axis not in axes:
        remedy = f"Choose from: {', '.join(axes)}." if axes else "Sweep one, such as K_x."
        raise InputError(f"equal is {axis!r}, which is no axis of numbers here. {remedy}")
    if len(set(contents.column("initial.state"))) < 2:
        raise InputError(
            "All points start in one state, so there is no other to compare. Sweep "
            "`initial.state: [S-On, S-P]`, or give the other state's file too."
        )
    return balance_labels(list(cells), axis)
