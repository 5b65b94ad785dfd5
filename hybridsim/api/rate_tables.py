"""The tables of rates, of their spread and of their warnings, from a result's contents."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hybridsim.analysis import recount
from hybridsim.analysis.rates import PAIRS, rate_rows
from hybridsim.analysis.survival import WATCH
from hybridsim.api.contents import Contents
from hybridsim.errors import InputError
from hybridsim.inputs.arguments import index, numbers, positive
from hybridsim.methods.interface import Doubt
from hybridsim.model.records import VISIT, Floats
from hybridsim.points.point import COPIES, QUANTILES
from hybridsim.tables.rows import Row


class Request(NamedTuple):
    """The arguments of `Results.rates`."""

    precision: float | None
    first_exits: bool
    by: str | None
    at: Sequence[float] | None
    point: int | None


def rate_table(contents: Contents, request: Request) -> Iterator[Row]:
    precision = None if request.precision is None else positive("precision", request.precision)
    only = None if request.point is None else index("point", request.point, len(contents.labels))
    at = _checked_values(request)
    if not request.first_exits and not request.by:
        if only is None:
            rows = rate_rows(contents.numbered, contents.rates, precision)
        else:
            rows = rate_rows([contents.numbered[only]], contents.rates.of(only), precision)
        rows.reverse()
        while rows:  # The caller copies each row, so let go of it.
            yield rows.pop()
        return
    settings, stored = contents.columns(WATCH), contents.by_point("visits", recount.COLUMNS, only)
    visits = next(stored, None)
    for point in range(len(contents.labels)) if only is None else [only]:
        if contents.methods[point].first_exits_only and not request.by:
            yield from rate_rows([contents.numbered[point]], contents.rates.of(point), precision)
            continue
        own = np.zeros(0, VISIT)
        if visits is not None and visits["point"][0] == point:
            own, visits = visits, next(stored, None)
        windows = recount.windows(request.by, at, *settings[:, point].tolist())
        rates = recount.recounted(own, windows, request.first_exits, contents.sizes[point])
        heads = [contents.numbered[point] | window.label for window in windows]
        yield from rate_rows(heads, rates, precision)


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


def warning_table(contents: Contents) -> list[Row]:
    methods = contents.methods
    found = [*_imprecise(contents), *_misleading_draws(contents)]
    for method in dict.fromkeys(methods):
        found += (doubt for doubt in method.doubts(contents) if methods[doubt[0]] is method)
    return [
        contents.numbered[point] | PAIRS[pair] | {"kind": kind, "note": note}
        for point, pair, kind, note in sorted(found)
    ]


def disorder_table(contents: Contents) -> list[Row]:
    found = []
    for method in dict.fromkeys(contents.methods):
        for rows in contents.by_point(method.table, method.columns):
            if contents.methods[point := rows["point"][0]] is method:
                head = contents.numbered[point] | {"replicas": len(rows)}
                for pair in method.own_rates(rows):
                    found.append(head | PAIRS[pair] | method.disorder(rows, pair, contents))
    return sorted(found, key=lambda row: row["point"])


def _sought(contents: Contents, point: int) -> list[int]:
    return contents.methods[point].pairs(contents.point(point))


def _imprecise(contents: Contents) -> Iterator[Doubt]:
    rates, (precision,) = contents.rates, contents.columns(["precision"])
    errors = rates.relative_errors
    for point, pair in np.argwhere(errors > precision[:, None]).tolist():
        if pair in _sought(contents, point):
            error, replicas = errors[point, pair], rates.ratios.replicas[point, pair]
            note = f"±{precision[point] * 100:g} % was not reached with {replicas:,.0f} replicas. "
            if np.isfinite(error):
                needed = np.ceil(replicas * (error / precision[point]) ** 2)
                note += f"The rate has ±{error * 100:.3g} %; raise replicas to about {needed:,.0f}."
            else:
                note += "There are too few transitions to say how many it would take."
            yield point, pair, "imprecise", note


def _misleading_draws(contents: Contents) -> Iterator[Doubt]:
    found = [(point, "copies", COPIES) for point in contents.copies]
    for i, sampling in enumerate(contents.column("frequencies.sampling")):
        # Planning takes longer than reading, so only suspects are looked up.
        if sampling == "quantile" and contents.sizes[i] > 1 and contents.point(i).quantiles_mislead:
            found.append((i, "quantiles", QUANTILES))
    for point, kind, note in found:
        yield from ((point, pair, kind, note) for pair in _sought(contents, point))
