"""A network as users give it in Python."""

from dataclasses import dataclass
from typing import Any

from hybridsim.arguments import check_choice
from hybridsim.graphs.alignment import Alignment
from hybridsim.graphs.matrix import LAYERS, Matrix, Normalize
from hybridsim.graphs.notes import Notes


@dataclass(frozen=True, eq=False)
class Network:
    """Who acts on whom, for `System(..., network=...)`. A layer left out is all to all.

    Each layer is a NetworkX graph, a SciPy sparse array or a dense array, and is kept as a SciPy
    array. Entry [i, j] is the weight with which j acts on i, and so is an edge (j, i). A graph is
    read as it would be from a file. Its nodes keep their order, unless all are whole numbers, and
    one name is one node in every layer. For `drive` and `feedback`, nodes whose attribute
    `bipartite` is 0 are oscillators, and those with 1 switches.

    Args:
        oscillators: N × N, between the oscillators.
        switches: M × M, between the switches. None may have a negative weight on itself.
        drive: M × N, from the oscillators to the switches.
        feedback: N × M, from the switches to the oscillators.
        normalize: ``"rows"`` divides each row by the sum of its absolute values, ``"mean"``
            divides by the mean of those sums, and ``"none"`` leaves the weights.

    Raises:
        InputError: If a layer is not a matrix of finite real numbers, or is too large, or if the
            layers name different nodes.

    Example:
        >>> ring = Network(oscillators=networkx.cycle_graph(100))
    """

    oscillators: Any = None
    switches: Any = None
    drive: Any = None
    feedback: Any = None
    normalize: Normalize = "rows"

    def __post_init__(self) -> None:
        from hybridsim.graphs.edges import GraphOptions
        from hybridsim.graphs.reader import read_object  # Most runs have no use for the readers.

        check_choice("normalize", self.normalize, Normalize)
        matrices = {
            layer: read_object(given, GraphOptions(Notes(layer), layer))
            for layer in LAYERS
            if (given := getattr(self, layer)) is not None
        }
        alignment = Alignment(matrices)
        alignment.check()
        vars(self)["_matrices"] = alignment.matrices
        vars(self).update({layer: own.weights for layer, own in alignment.matrices.items()})


def matrices_of(network: Network | None) -> dict[str, Matrix]:
    """The layers that are given."""
    own = vars(network)["_matrices"] if network else {}
    # A user may have changed the weights in place, so nothing that was derived is kept.
    return {layer: Matrix(matrix.weights, matrix.given_names) for layer, matrix in own.items()}
