"""The ways of finding a point's rates. The rest of the package knows only `Method`."""

from collections.abc import Callable, Sequence
from typing import Any

from hybridsim.errors import listed
from hybridsim.methods.direct.method import Direct
from hybridsim.methods.interface import Method
from hybridsim.methods.rare.method import Rare
from hybridsim.points.point import Point

METHODS: dict[str, Method] = {"direct": Direct(), "rare": Rare()}
"""The methods by their names in a config. A section of the same name holds a method's own keys."""
CHOSEN = [name for method in METHODS.values() for name in method.chosen]
"""The columns that some method chooses for each point."""
_MOST_NAMED = 6


def method_of(point: Point) -> Method:
    return METHODS[point.case.method]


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
