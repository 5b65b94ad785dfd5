"""What a user can say of a graph, and what a parser finds in it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from hybridsim.graphs.account import Account
from hybridsim.graphs.matrix import Naming, is_square
from hybridsim.graphs.names import Names


class Reading(NamedTuple):
    """None leaves a choice to the file. `sizes` are those of rows and columns, where known."""

    account: Account
    layer: str
    sizes: tuple[int | None, int | None] = (None, None)
    format: str | None = None
    directed: bool | None = None
    first: int | None = None
    weighted: bool | None = None
    weight: str | int | None = None
    transpose: bool | None = None

    @property
    def is_square(self) -> bool:
        return is_square(self.layer)


class Attribute(NamedTuple):
    """A column or an attribute, with a cell for each edge. None is a cell that is missing."""

    title: str  # for messages
    name: str
    cells: NDArray[Any]
    column: int | None = None  # from 1


class Nodes(NamedTuple):
    """The nodes that a file declares, in its order."""

    size: int
    names: Names | None
    is_switch: NDArray[Any] | None = None


class Listing(NamedTuple):
    """Edges with their attributes. Their ends are places in `nodes`, or else the nodes' names."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    attributes: Sequence[Attribute] = ()
    nodes: Nodes | None = None
    two_way: NDArray[Any] | None = None
    """Which edges are undirected, if the file says."""
    lone: Sequence[str] = ()
    """Names that a list gives without an edge."""
    third: Attribute | None = None
    """The column in which a list usually has its weights."""
    third_is_weight: bool = False


class Weights(NamedTuple):
    """A dense or sparse array, in which an entry may be repeated."""

    array: Any
    names: Naming = (None, None)
    doubt: str | None = None
    """What it would suggest, if no edge had one that runs the other way."""
