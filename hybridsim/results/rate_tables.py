"""The tables of rates, of their spread and of their warnings, from a result's contents."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.intervals import replicas_for
from hybridsim.analysis.rates import (
    FLICKERING,
    PAIRS,
    SOURCES,
    Pooling,
    Rates,
    rate_rows,
    recounted,
    windows,
)
from hybridsim.analysis.rows import Row
from hybridsim.analysis.visits import TALLY_COLUMNS, WATCH
from hybridsim.arguments import index, numbers, positive
from hybridsim.errors import InputError
from hybridsim.methods.interface import Doubt, Flaw
from hybridsim.model.records import STATES, VISIT, Floats
from hybridsim.results.contents import Contents
from hybridsim.simulation.point import COPIES, QUANTILES, Point

RESUME = "The run is unfinished. Give the same command to resume it."


class Request(NamedTuple):
    """The arguments of `Results.rates`."""

    precision: float | None
    first_exits: bool
    by: str | None
    at: Sequence[float] | None
    point: int | None
    total: bool


def rate_table(contents: Contents, request: Request) -> Iterator[Row]:
    precision = None if request.precision is None else positive("precision", request.precision)
    only = None if request.point is None else index("point", request.point, len(contents.labels))
    at = _checked_values(request)
    points = range(len(contents.labels)) if only is None else [only]

    def rows_of(heads: Iterable[Row], pooled: Pooling) -> Iterator[Row]:
        totals = pooled(True) if request.total else None
        for row in rate_rows(heads, pooled(False), precision, totals):
            flaws = (
                contents.flaws.get(row["point"], ())
                if row["exposure"] and row["rate"] is None
                else ()
            )
            notes = (own.note for own in flaws if STATES.index(row["from"]) in own.states)
            yield row | {"note": next(notes, None)}

    def as_stored(point: int) -> bool:
        return contents.methods[point].first_exits_only and not request.by

    def head(point: int) -> Row:
        method = contents.methods[point]
        row = contents.numbered[point] | _counted(request.first_exits or method.first_exits_only)
        if request.total:
            row["without_state"] = method.without_state(contents.point(point), contents)
        return row

    if not request.first_exits and not request.by:
        yield from rows_of(map(head, points), partial(_stored, contents, only))
        return
    settings, stored = contents.columns(WATCH), contents.by_point("visits", TALLY_COLUMNS, only)
    visits = next(stored, None)
    for point in points:
        own = np.zeros(0, VISIT)
        if visits is not None and visits["point"][0] == point:
            own, visits = visits, next(stored, None)
        if as_stored(point):
            yield from rows_of([head(point)], partial(_stored, contents, point))
            continue
        spans = windows(request.by, at, *settings[:, point].tolist())
        shared = head(point)
        first_exits = shared["exits_counted"] == "first"
        pooled = recounted(own, spans, first_exits, contents.sizes[point])
        # A rate that changes with age is still a rate at each age.
        flaws = [flaw for flaw in contents.flaws.get(point, ()) if not flaw.spares_lifetime]
        sound = partial(_sound, pooled, flaws)
        yield from rows_of([shared | window.label for window in spans], sound)


def _sound(by_window: Pooling, flaws: list[Flaw], total: bool) -> Rates:
    rates = by_window(total)
    for flaw in flaws:
        rates.withhold(slice(None), flaw.states, flaw.leaves_bound)
    return rates


def _counted(first_exits: bool) -> Row:
    return {"exits_counted": "first" if first_exits else "all"}


def _stored(contents: Contents, point: int | None, total: bool) -> Rates:
    rates = contents.totals if total else contents.rates
    return rates if point is None else rates.of(point)


def _checked_values(request: Request) -> Floats | None:
    if request.by not in (None, "age", "min_dwell"):
        raise InputError(f"by is {request.by!r}. Choose age or min_dwell.")
    if request.at is None:
        return None
    if request.by is None:
        raise InputError("at (--at) gives the values for by (--by). Give that too.")
    at = np.unique(numbers("at", request.at, 0))
    if len(at) < (2 if request.by == "age" else 1):
        raise InputError("at has too few values. A span of ages needs two edges.")
    return at


def warning_table(contents: Contents) -> Iterator[Row]:
    """A point gets one row of each kind, which names the first rate that it concerns."""
    methods = contents.methods
    found = [*_flaws(contents), *_imprecise(contents), *_misleading_draws(contents)]
    for method in dict.fromkeys(methods):
        found += (doubt for doubt in method.doubts(contents) if methods[doubt[0]] is method)
    found.sort(key=lambda doubt: doubt[1] not in FLICKERING)
    firsts = {(doubt[0], doubt[2]): doubt for doubt in reversed(found)}
    for point, pair, kind, note in sorted(firsts.values()):
        yield contents.numbered[point] | PAIRS[pair] | {"kind": kind, "note": note}


def disorder_table(contents: Contents) -> list[Row]:
    found = []
    for method in dict.fromkeys(contents.methods):
        for point, rows in method.by_point(contents):
            head = contents.numbered[point.number] | {"replicas": len(rows)}
            head |= _counted(method.first_exits_only)
            flaws = contents.flaws.get(point.number, ())
            for pair in method.own_rates(point, rows):
                if all(own.spares_lifetime or SOURCES[pair] not in own.states for own in flaws):
                    found.append(head | PAIRS[pair] | method.disorder(point, rows, pair, contents))
    return sorted(found, key=lambda row: row["point"])


def _flaws(contents: Contents) -> Iterator[Doubt]:
    """A run for lifetimes whose lifetime stands needs no warning. Its rates have a note."""
    for number, flaws in contents.flaws.items():
        method = contents.methods[number]
        pair = method.pairs(contents.point(number))[0]
        yield from ((number, pair, own.kind, own.note) for own in flaws if not own.spares_lifetime)


def _errors(contents: Contents, number: int) -> dict[int, float]:
    """Give the relative errors of the rates that a point is judged by."""
    method, point = contents.methods[number], contents.point(number)
    errors = method.errors(point, method.counted(point, contents.reader(number)))
    return dict.fromkeys(errors, np.inf) if number in contents.copies else errors


def _imprecise(contents: Contents) -> Iterator[Doubt]:
    precision, most = contents.columns(["precision", "replicas"])
    for point in np.flatnonzero((precision > 0) & (most > 0)).tolist():
        if any(not flaw.spares_lifetime for flaw in contents.flaws.get(point, ())):
            continue
        pair, error = max(_errors(contents, point).items(), key=lambda item: item[1])
        if note := shortfall(contents, contents.point(point), error):
            yield point, pair, "imprecise", note


def is_under_way(contents: Contents, point: Point) -> bool:
    return contents.complete < 1 and contents.sizes[point.number] < point.case.replicas


def shortfall(contents: Contents, point: Point, error: float) -> str | None:
    """Say what it would take, if a relative `error` is above the point's precision."""
    if not (precision := point.case.precision) or error <= precision:
        return None
    replicas = contents.sizes[point.number]
    if is_under_way(contents, point):
        return RESUME
    note = f"±{precision * 100:g} % was not reached with {replicas:,} replicas."
    if not np.isfinite(error):
        return f"{note} There are too few transitions to say how many it would take."
    needed = np.ceil(replicas_for(replicas, error, precision))
    return f"{note} It has ±{error * 100:.3g} %; raise replicas to about {needed:,.0f}."


def _misleading_draws(contents: Contents) -> Iterator[Doubt]:
    found = [(point, "copies", COPIES) for point in contents.copies]
    for i, sampling in enumerate(contents.column("frequencies.sampling")):
        # Planning takes longer than reading, so only suspects are looked up.
        if sampling == "quantile" and contents.sizes[i] > 1 and contents.point(i).quantiles_mislead:
            found.append((i, "quantiles", QUANTILES))
    for point, kind, note in found:
        yield point, contents.methods[point].pairs(contents.point(point))[0], kind, note
