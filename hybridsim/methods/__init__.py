"""The ways of finding a point's rates. The rest of the package knows only `Method`."""

from hybridsim.methods.direct.method import Direct
from hybridsim.methods.interface import Method
from hybridsim.methods.rare.method import Rare
from hybridsim.points.point import Point

METHODS: dict[str, Method] = {"direct": Direct(), "rare": Rare()}
"""The methods by their names in a config. A section of the same name holds a method's own keys."""


def method_of(point: Point) -> Method:
    return METHODS[point.case.method]
