"""The ways of finding a point's rates. The rest of the package knows only `Method`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from hybridsim.config.schema import Case
from hybridsim.errors import listed
from hybridsim.methods.auto.method import Searching, Waiting, can_search
from hybridsim.methods.direct.method import Direct
from hybridsim.methods.interface import Method
from hybridsim.methods.rare.method import Rare
from hybridsim.simulation.point import Point

METHODS: dict[str, Method] = {"direct": Direct(), "rare": Rare()}
"""The methods by their names in a config."""
_OF_AUTO: dict[str, Method] = {"direct": Waiting(), "rare": Searching()}
SECTIONS = {name for method in _OF_AUTO.values() for name in method.sections}
"""Those of a config that hold the keys of some method."""
CHOSEN = [name for method in METHODS.values() for name in method.chosen]
"""The columns that some method chooses for each point."""
_MOST_NAMED = 6


def method_of(point: Point) -> Method:
    return method_for(point.case)


def method_for(case: Case) -> Method:
    """Under `method: auto`, a case is taken to search until its choice is made, if it can."""
    return (
        METHODS.get(case.method)
        or _OF_AUTO[case.auto.method or ("rare" if can_search(case) else "direct")]
    )


def leaves_choices(names: Iterable[str]) -> bool:
    """Whether any of these values of the key `method` leaves it to choose."""
    return not METHODS.keys() >= set(names)


def stored_methods(column: Callable[[str], Sequence[Any]]) -> list[Method]:
    """Find each point's method, from a function that reads a `column` of the table of points."""
    names = zip(column("method"), column("auto.method"), strict=True)
    return [METHODS.get(name or "direct") or _OF_AUTO[choice or "rare"] for name, choice in names]


def choices(column: Callable[[str], Sequence[Any] | None]) -> list[str]:
    """Say what the methods chose, from a function that reads a `column` of the table of points."""
    notes = []
    for name in CHOSEN:
        cells = column(name) or ()
        known = {point: cell for point, cell in enumerate(cells) if (cell or 0) > 0}
        if len(values := set(known.values())) == 1:
            notes.append(f"{name} is {values.pop():g}.")
        elif values:
            each = [f"{cell:g} at point {point}" for point, cell in known.items()]
            notes.append(f"{name} is {listed(each, _MOST_NAMED)}.")
    return notes
