"""The ways of finding a point's rates. No other package asks which one a point has."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hybridsim.config.columns import marked
from hybridsim.config.faults import Fault
from hybridsim.config.fields import Role
from hybridsim.config.schema import Case
from hybridsim.errors import listed
from hybridsim.methods import auto
from hybridsim.methods.direct.estimators import AllExits, FirstExits
from hybridsim.methods.direct.sampler import Direct
from hybridsim.methods.interface import Estimator, Method, Sampler
from hybridsim.methods.rare.estimator import SearchedExits
from hybridsim.methods.rare.sampler import Rare
from hybridsim.simulation.point import Point

METHODS = {
    "direct": Method(Direct(), AllExits(), FirstExits()),
    "rare": Method(Rare(), SearchedExits(), SearchedExits()),
}
"""The methods by their names in a config. `method: auto` only chooses one of them."""
QUOTED = ("rare.settling",)
"""The columns that a method chooses for each point, and that whoever quotes a rate should know."""
_MOST_NAMED = 6


def is_auto(case: Case) -> bool:
    """Whether the case leaves its method, and with it many defaults, to be chosen."""
    return case.method not in METHODS


def is_undecided(point: Point) -> bool:
    """Whether a choice must be made before the point can be run."""
    case = point.case
    return is_auto(case) and case.replicas > 0 and None in vars(case.auto).values()


def sampler_of(point: Point) -> Sampler:
    """Give the half of a point's method that runs its replicas."""
    return METHODS[_method_name(point.case)].sampler


def estimator_of(point: Point) -> Estimator:
    """Give the half of a point's method that turns its records into rates and lifetimes."""
    return estimator_named(point.case.method, point.case.auto.method)


def estimator_named(method: str, choice: str | None) -> Estimator:
    """Find a point's estimator from its columns `method` and `auto.method`."""
    if method in METHODS:
        return METHODS[method].estimator
    return METHODS[choice or auto.SEARCH].for_lifetime


def conflicts(case: Case) -> Iterator[Fault]:
    """Find what the method of a case cannot do."""
    return auto.conflicts(case) if is_auto(case) else METHODS[case.method].sampler.conflicts(case)


def with_defaults(case: Case, min_dwell: float) -> Case:
    """Fill in the defaults of a case's method, and empty the sections of the other methods."""
    name = _method_name(case)
    for other in vars(case).keys() & {*METHODS, "auto"} - {name, case.method}:
        section = getattr(case, other)
        if any(value is not None for value in vars(section).values()):
            case = case.changed({other: type(section)()})
    if is_auto(case):
        case = auto.with_defaults(case, min_dwell)
    return METHODS[name].sampler.with_defaults(case, min_dwell)


def finer_steps(case: Case) -> int:
    """Say how many default steps the method of a case takes for one of the usual length."""
    return METHODS[_method_name(case)].sampler.finer_steps(case)


def open_columns(case: Case) -> frozenset[str]:
    """Name the columns that are left open if a case does not give them.

    The times of a run are among them where its method works them out, or a pulse does.
    """
    pulsed = any(schedule.pulse for schedule in case.schedule.given.values())
    times = {"time.duration", "time.burn_in"} if case.method != "direct" else set()
    return marked(Role.OPEN).union(times, ["time.duration"] * pulsed)


def likely_replicas(point: Point) -> int:
    """Estimate how many replicas a point will run or, if that is unknown, give the most."""
    return auto.likely_replicas(point) if is_auto(point.case) else point.case.replicas


def choices(column: Callable[[str], Sequence[Any] | None]) -> list[str]:
    """Say what the methods chose, from a function that reads a `column` of the table of points."""
    notes = []
    for name in QUOTED:
        cells = column(name) or ()
        known = {point: cell for point, cell in enumerate(cells) if (cell or 0) > 0}
        if len(values := set(known.values())) == 1:
            notes.append(f"{name} is {values.pop():g}.")
        elif values:
            each = [f"{cell:g} at point {point}" for point, cell in known.items()]
            notes.append(f"{name} is {listed(each, _MOST_NAMED)}.")
    return notes


def _method_name(case: Case) -> str:
    return auto.method_name(case) if is_auto(case) else case.method
