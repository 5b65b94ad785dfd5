"""The tables of rates, of their spread and of their warnings, from a result's contents."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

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
from hybridsim.methods.interface import Flaw, RateWarning
from hybridsim.model.records import STATES, VISIT, Floats
from hybridsim.results.contents import Contents, withhold
from hybridsim.simulation.point import COPIES, QUANTILES, Point

RESUME = "The run is unfinished. Give the same command to resume it."


def rate_table(
    contents: Contents,
    precision: float | None,
    first_exits: bool,
    by: str | None,
    at: Sequence[float] | None,
    point: int | None,
    total: bool,
) -> Iterator[Row]:
    """Give the rows of `Results.rates`, which explains the arguments."""
    precision = None if precision is None else positive("precision", precision)
    only = None if point is None else index("point", point, len(contents.labels))
    values = _checked_values(by, at)
    heads = (_head(contents, number, first_exits, total) for number in contents.numbers(only))
    if by:
        groups = _by_window(contents, heads, by, values, only)
    else:
        groups = iter([(heads, partial(_as_pooled, contents, only, first_exits))])
    for own, pooled in groups:
        for row in rate_rows(own, pooled(False), precision, pooled(True) if total else None):
            is_withheld = row["exposure"] and row["rate"] is None
            flaws = contents.flaws.get(row["point"], ()) if is_withheld else ()
            notes = (flaw.note for flaw in flaws if STATES.index(row["from"]) in flaw.states)
            yield row | {"note": next(notes, None)}


def _checked_values(by: str | None, at: Sequence[float] | None) -> Floats | None:
    if by not in (None, "age", "min_dwell"):
        raise InputError(f"by is {by!r}. Choose age or min_dwell.")
    if at is None:
        return None
    if by is None:
        raise InputError("at (--at) gives the values for by (--by). Give that too.")
    values = np.unique(numbers("at", at, 0))
    if len(values) < (2 if by == "age" else 1):
        raise InputError("at has too few values. A span of ages needs two edges.")
    return values


def _head(contents: Contents, point: int, first_exits: bool, total: bool) -> Row:
    estimator = contents.estimators[point]
    counted = "first" if first_exits else estimator.exits_counted
    row = contents.numbered[point] | {"exits_counted": counted}
    if total:
        row["without_state"] = estimator.without_state(contents.point(point), contents)
    return row


def _as_pooled(contents: Contents, point: int | None, first_exits: bool, total: bool) -> Rates:
    rates = contents.sound_rates(total, first_exits)
    return rates if point is None else rates.of(point)


def _by_window(
    contents: Contents, heads: Iterable[Row], by: str, at: Floats | None, only: int | None
) -> Iterator[tuple[Iterable[Row], Pooling]]:
    """Count each point's visits again, for each span of ages or each longer min_dwell."""
    settings, stored = contents.columns(WATCH), contents.by_point("visits", TALLY_COLUMNS, only)
    visits = next(stored, None)
    for head in heads:
        point, own = head["point"], np.zeros(0, VISIT)
        if visits is not None and visits["point"][0] == point:
            own, visits = visits, next(stored, None)
        spans = windows(by, at, *settings[:, point].tolist())
        first_exits = head["exits_counted"] == "first"
        pooled = recounted(own, spans, first_exits, contents.sizes[point])
        # A rate that changes with age is still a rate at each age.
        flaws = [flaw for flaw in contents.flaws.get(point, ()) if not flaw.spares_lifetime]
        yield [head | window.label for window in spans], partial(_without, flaws, pooled)


def _without(flaws: list[Flaw], pooled: Pooling, total: bool) -> Rates:
    return withhold(pooled(total), slice(None), flaws)


def warning_table(contents: Contents) -> Iterator[Row]:
    """Give the rows of `Results.warnings`.

    A point gets one row of each kind, which names the first rate that it concerns.
    """
    estimators = contents.estimators
    found = [*_flaws(contents), *_imprecise(contents), *_misleading_draws(contents)]
    for estimator in dict.fromkeys(estimators):
        found += (own for own in estimator.warnings(contents) if estimators[own.point] is estimator)
    found.sort(key=lambda own: own.pair not in FLICKERING)
    firsts = {(own.point, own.kind): own for own in reversed(found)}
    for point, pair, kind, note in sorted(firsts.values()):
        yield contents.numbered[point] | PAIRS[pair] | {"kind": kind, "note": note}


def disorder_table(contents: Contents) -> list[Row]:
    """Give the rows of `Results.disorder`, without those that a flaw concerns."""
    found = []
    for estimator in dict.fromkeys(contents.estimators):
        for point, rows in estimator.by_point(contents):
            head = contents.numbered[point.number] | {"replicas": len(rows)}
            head["exits_counted"] = estimator.exits_counted
            flaws = contents.flaws.get(point.number, ())
            for pair, spread in estimator.disorder(point, rows, contents).items():
                if all(own.spares_lifetime or SOURCES[pair] not in own.states for own in flaws):
                    found.append(head | PAIRS[pair] | spread)
    return sorted(found, key=lambda row: row["point"])


def _flaws(contents: Contents) -> Iterator[RateWarning]:
    """Warn of each flaw, unless the lifetime stands. The rates then have a note of their own."""
    for number, flaws in contents.flaws.items():
        for flaw in flaws:
            if not flaw.spares_lifetime:
                yield _of_point(contents, number, flaw.kind, flaw.note)


def _of_point(contents: Contents, point: int, kind: str, note: str) -> RateWarning:
    """Warn of a whole point, under the first rate that it seeks."""
    pairs = contents.estimators[point].pairs(contents.point(point))
    return RateWarning(point, pairs[0], kind, note)


def _errors(contents: Contents, number: int) -> dict[int, float]:
    """Give the relative errors of the rates that a point is judged by."""
    estimator, point = contents.estimators[number], contents.point(number)
    errors = estimator.errors(point, estimator.rows(point, contents.reader(number)))
    return dict.fromkeys(errors, np.inf) if number in contents.copies else errors


def _imprecise(contents: Contents) -> Iterator[RateWarning]:
    precision, most = contents.columns(["precision", "replicas"])
    for point in np.flatnonzero((precision > 0) & (most > 0)).tolist():
        if any(not flaw.spares_lifetime for flaw in contents.flaws.get(point, ())):
            continue
        pair, error = max(_errors(contents, point).items(), key=lambda item: item[1])
        if note := shortfall(contents, contents.point(point), error):
            yield RateWarning(point, pair, "imprecise", note)


def is_under_way(contents: Contents, point: Point) -> bool:
    """Whether the result is of an unfinished run, in which a point may yet gain replicas."""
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


def _misleading_draws(contents: Contents) -> Iterator[RateWarning]:
    yield from (_of_point(contents, point, "copies", COPIES) for point in contents.copies)
    for i, sampling in enumerate(contents.column("frequencies.sampling")):
        if sampling == "quantile" and contents.sizes[i] > 1 and contents.point(i).quantiles_mislead:
            yield _of_point(contents, i, "quantiles", QUANTILES)
