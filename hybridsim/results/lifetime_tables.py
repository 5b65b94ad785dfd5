"""The tables of lifetimes, and of where two are equal, from a result's contents."""

from collections.abc import Iterator
from numbers import Real

import numpy as np

from hybridsim.analysis.lifetimes import Lifetime, as_rates
from hybridsim.analysis.rates import SOURCES, Rates
from hybridsim.analysis.rows import Row, as_reals
from hybridsim.analysis.spread import Spread
from hybridsim.errors import InputError
from hybridsim.model.records import STATES, Records
from hybridsim.results.contents import Contents
from hybridsim.results.rate_tables import RESUME, is_under_way, shortfall
from hybridsim.simulation.point import COPIES, Point

_LONGER = "Lengthen time.duration, or leave it to `method: auto` in a new file."


def lifetime_table(contents: Contents, with_spread: bool = True) -> Iterator[Row]:
    for number, head in enumerate(contents.numbered):
        point, method = contents.point(number), contents.methods[number]
        (found, rows), spread = _measured(contents, point), Spread()
        if found.value > 0 and point.is_one_system:
            spread = Spread(found.value, found.value, is_small=True)
        elif found.value > 0 and with_spread:
            spread = method.spread(point, rows, found)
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
            "method": method.name if contents.sizes[number] else None,
            "kind": "mean" if spread.is_small else found.kind,
            "replicas": contents.sizes[number],
            "note": " ".join(dict.fromkeys(filter(None, _notes(contents, point, found)))) or None,
        }
        yield head | as_reals(numbers) | about


def lifetime_of(contents: Contents, point: Point) -> Lifetime:
    return _measured(contents, point)[0]


def inverse_lifetimes(contents: Contents) -> Rates:
    """Give 1 over each lifetime as rates, shared among the states that the first exits lead to."""
    found = [lifetime_of(contents, point) for point in contents.planned]
    counted = contents.pooled(total=False, first_exits=True).ratios.value
    starts = np.equal.outer([point.state for point in contents.planned], np.take(STATES, SOURCES))
    return as_rates(found, np.where(starts, counted, np.nan), np.array(contents.sizes))


def _measured(contents: Contents, point: Point) -> tuple[Lifetime, Records]:
    """Give a point's lifetime, and the rows that it comes from."""
    method, rows = contents.methods[point.number], np.zeros(0)
    if point.state not in STATES or point.schedules:
        return Lifetime("unknown", reason="It needs a named start and constant parameters."), rows
    if why := point.lacks(point.state):
        return Lifetime("no state", reason=f"There is no {point.state}: {why}."), rows
    if not len(rows := method.first_exits(point, contents.reader(point.number))):
        return Lifetime("not run", reason="It has not been run yet."), rows
    found = method.lifetime(point, rows)
    for flaw in reversed(contents.flaws.get(point.number, ())):  # The first gives the reason.
        if STATES.index(point.state) in flaw.states and not flaw.spares_lifetime:
            found = found.withheld(flaw.note, flaw.leaves_bound)
    return found, rows


def _notes(contents: Contents, point: Point, found: Lifetime) -> Iterator[str | None]:
    method = contents.methods[point.number]
    yield found.reason
    if method.stores_visits and found.low > 0 and not found.high > 0:
        yield RESUME if is_under_way(contents, point) else _LONGER
    if found.value > 0:
        yield method.caveat(point)
        yield COPIES if point.number in contents.copies else None
        yield shortfall(contents, point, found.error) if method.first_exits_only else None


def balance_table(contents: Contents, axis: str) -> Iterator[Row]:
    from hybridsim.analysis.lifetimes import balance_rows

    rows = list(lifetime_table(contents, with_spread=False))
    return balance_rows(rows, balance_columns(contents, axis), axis)


def balance_columns(contents: Contents, axis: str) -> list[str]:
    """Check the axis, and name the labels of its table."""
    from hybridsim.analysis.lifetimes import balance_labels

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
