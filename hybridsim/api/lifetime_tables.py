"""The tables of lifetimes, and of where two are equal, from a result's contents."""

from collections.abc import Iterator
from numbers import Real

from hybridsim.analysis.intervals import median_ranks
from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.api.contents import Contents
from hybridsim.api.rate_tables import shortfall
from hybridsim.errors import InputError
from hybridsim.model.records import STATES
from hybridsim.points.point import COPIES, QUANTILES, Point
from hybridsim.tables.rows import Row, as_reals
from hybridsim.theory.steady import steady_state

_TYPICAL = (
    "Each random draw has a lifetime of its own, and this is the median draw's. For a constant, "
    "set sampling to stratified, or fix one `draw`."
)
_TOO_FEW = "The interval of a median needs 6 replicas or more."
_NOTES = {
    "bound": "Too few exits were found, so ci_low is only a bound.",
    "no state": "The replicas found no {state} to stay in.",
    "not run": "It has not been run yet.",
    "unknown": "No replica was watched in {state}.",
}


def lifetime_table(contents: Contents) -> Iterator[Row]:
    for number, head in enumerate(contents.numbered):
        point, method = contents.point(number), contents.methods[number]
        found, notes = lifetime_of(contents, point)
        numbers = {"lifetime": found.value, "ci_low": found.low, "ci_high": found.high}
        replicas = contents.sizes[number]
        about = {
            "state": point.state,
            "method": method.name if replicas else None,
            "kind": found.kind,
            "replicas": replicas,
            "note": " ".join(dict.fromkeys(notes)) or None,
        }
        yield head | as_reals(numbers) | about


def lifetime_of(contents: Contents, point: Point) -> tuple[Lifetime, list[str]]:
    """Give a point's lifetime, and sentences on it."""
    if point.state not in STATES or point.schedules:
        return Lifetime("unknown"), ["A lifetime needs a named start and constant parameters."]
    why = None if point.model.extensions else steady_state(point.model, point.state)
    if isinstance(why, str):
        return Lifetime("no state"), [f"There is no {point.state}: {why}."]
    method, found, notes = contents.methods[point.number], Lifetime("not run"), []
    if len(rows := method.first_exits(point, contents.reader(point.number))):
        found = method.lifetime(point, rows)
    if found.kind not in ("no state", "not run"):
        notes += [_TYPICAL] * point.disordered + [QUANTILES] * point.quantiles_mislead
        notes += [_TOO_FEW] * (point.disordered and not median_ranks(len(rows)))
        notes += [COPIES] * (point.number in contents.copies)
        notes += (note for _, note in method.lifetime_remarks(point, rows, contents))
    if method.runs_for_lifetime and found.value > 0:
        notes += filter(None, [shortfall(point, found.error, len(rows))])
    if found.kind in _NOTES:
        notes.insert(0, _NOTES[found.kind].format(state=point.state))
    return found, notes


def balance_table(contents: Contents, axis: str) -> Iterator[Row]:
    from hybridsim.analysis.balance import balance_rows  # It needs much of SciPy.

    return balance_rows(list(lifetime_table(contents)), balance_columns(contents, axis), axis)


def balance_columns(contents: Contents, axis: str) -> list[str]:
    """Check the axis, and name the labels of its table."""
    from hybridsim.analysis.balance import balance_labels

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
