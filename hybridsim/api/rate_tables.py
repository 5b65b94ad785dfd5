"""The tables of rates, of their spread and of their warnings, from a result's contents."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hybridsim.analysis import recount
from hybridsim.analysis.rates import PAIRS, Pooling, Rates, rate_rows
from hybridsim.analysis.survival import WATCH
from hybridsim.api.contents import Contents
from hybridsim.errors import InputError
from hybridsim.inputs.arguments import index, numbers, positive
from hybridsim.methods.interface import Doubt
from hybridsim.model.records import VISIT, Floats
from hybridsim.points.point import COPIES, QUANTILES, Point
from hybridsim.tables.rows import Row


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
        return rate_rows(heads, pooled(False), precision, pooled(True) if request.total else None)

    def as_stored(point: int) -> bool:
        return contents.methods[point].first_exits_only and not request.by

    def head(point: int) -> Row:
        method = contents.methods[point]
        row = contents.numbered[point] | _counted(request.first_exits or as_stored(point))
        if request.total:
            row["without_state"] = method.without_state(contents.point(point), contents)
        return row

    if not request.first_exits and not request.by:
        yield from rows_of(map(head, points), partial(_stored, contents, only))
        return
    settings, stored = contents.columns(WATCH), contents.by_point("visits", recount.COLUMNS, only)
    visits = next(stored, None)
    for point in points:
        own = np.zeros(0, VISIT)
        if visits is not None and visits["point"][0] == point:
            own, visits = visits, next(stored, None)
        if as_stored(point):
            yield from rows_of([head(point)], partial(_stored, contents, point))
            continue
        windows = recount.windows(request.by, at, *settings[:, point].tolist())
        pooled = recount.recounted(own, windows, request.first_exits, contents.sizes[point])
        shared = head(point)
        yield from rows_of([shared | window.label for window in windows], pooled)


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
    methods = contents.methods
    found = [*_imprecise(contents), *_misleading_draws(contents)]
    for method in dict.fromkeys(methods):
        found += (doubt for doubt in method.doubts(contents) if methods[doubt[0]] is method)
    for point, pair, kind, note in sorted(found):
        yield contents.numbered[point] | PAIRS[pair] | {"kind": kind, "note": note}


def disorder_table(contents: Contents) -> list[Row]:
    found = []
    for method in dict.fromkeys(contents.methods):
        for rows in contents.by_point(method.table, method.columns):
            if contents.methods[point := rows["point"][0]] is method:
                head = contents.numbered[point] | {"replicas": len(rows)}
                head |= _counted(method.first_exits_only)
                for pair in method.own_rates(rows):
                    found.append(head | PAIRS[pair] | method.disorder(rows, pair, contents))
    return sorted(found, key=lambda row: row["point"])


def _errors(contents: Contents, number: int) -> dict[int, float]:
    """Give the relative errors of the rates that a point is judged by."""
    method, point = contents.methods[number], contents.point(number)
    errors = method.errors(point, method.counted(point, contents.reader(number)))
    return dict.fromkeys(errors, np.inf) if number in contents.copies else errors


def _imprecise(contents: Contents) -> Iterator[Doubt]:
    precision, most = contents.columns(["precision", "replicas"])
    for point in np.flatnonzero((precision > 0) & (most > 0)).tolist():
        for pair, error in _errors(contents, point).items():
            if note := shortfall(contents.point(point), error, contents.sizes[point]):
                yield point, pair, "imprecise", note


def shortfall(point: Point, error: float, replicas: int) -> str | None:
    """Say what it would take, if a relative `error` is above the point's precision."""
    if not (precision := point.case.precision) or error <= precision:
        return None
    note = f"±{precision * 100:g} % was not reached with {replicas:,} replicas."
    if not np.isfinite(error):
        return f"{note} There are too few transitions to say how many it would take."
    needed = np.ceil(replicas * (error / precision) ** 2)
    return f"{note} It has ±{error * 100:.3g} %; raise replicas to about {needed:,.0f}."


def _misleading_draws(contents: Contents) -> Iterator[Doubt]:
    found = [(point, "copies", COPIES) for point in contents.copies]
    for i, sampling in enumerate(contents.column("frequencies.sampling")):
        # Planning takes longer than reading, so only suspects are looked up.
        if sampling == "quantile" and contents.sizes[i] > 1 and contents.point(i).quantiles_mislead:
            found.append((i, "quantiles", QUANTILES))
    for point, kind, note in found:
        yield from ((point, pair, kind, note) for pair in _errors(contents, point))
