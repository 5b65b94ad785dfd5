"""The config's section `model.network`, and the keys of each of its layers."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, PlainSerializer

from hybridsim.config.fields import (
    Index,
    NonNegative,
    Role,
    Section,
    Share,
    key,
)
from hybridsim.graphs.generators import Recipe
from hybridsim.graphs.matrix import LAYERS, Matrix, Normalize

Family = Literal[
    "file",
    "complete",
    "ring",
    "lattice",
    "erdos-renyi",
    "random-regular",
    "watts-strogatz",
    "barabasi-albert",
    "random-bipartite",
]
Weights = Annotated[Any, PlainSerializer(lambda own: getattr(own, "key", own), when_used="json")]
"""A `Matrix`, for which its key stands in text."""

# A file's name labels rows, where no spreadsheet may take it for a formula.
_Name = Annotated[str, AfterValidator(lambda name: f"./{name}" if name[:1] in "=+-@\t\r" else name)]


def _as_column(value: Any) -> Any:
    if (isinstance(value, str) and value) or (type(value) is int and value > 0):
        return value
    raise ValueError("should be the name of a column or an attribute, or a column's number from 1")


_Column = Annotated[int | str, BeforeValidator(_as_column)]

FILE_KEYS = ("format", "directed", "first", "weighted", "weight", "transpose", "source", "target")
"""The keys of a layer that say how to read its file."""
_NEVER_DRAWN = ("file", "complete", "ring", "lattice")
_NORMALIZE: Normalize = "rows"
_DEFAULTS: dict[str, dict[str, Any]] = {
    "lattice": {"degree": 4.0},
    "erdos-renyi": {"directed": False},
    "watts-strogatz": {"rewire": 0.1},
}


class Layer(Section):
    """One layer of a network: a generated graph, or the user's own."""

    graph: Family = key("file", "The family of the graph.")
    degree: Annotated[NonNegative | None, Role.IMPLIED] = key(
        None, "How many nodes act on each, on average."
    )
    probability: Share | None = key(None, "Of each edge of a random graph, in place of degree.")
    rewire: Annotated[Share | None, Role.IMPLIED] = key(
        None, "The share of a Watts–Strogatz ring that is rewired: 0.1."
    )
    draw: Index | None = key(None, "Give every replica the graph of this one.")
    file: Annotated[_Name | None, Role.NAME] = key(None, "Its path, relative to the config.")
    matrix: Weights = key(None, "The weights themselves, in place of a file.")
    directed: Annotated[bool | None, Role.IMPLIED] = key(
        None, "Whether each edge acts one way only."
    )
    format: Annotated[Literal["edges", "matrix", "sif"] | None, Role.NAME] = key(
        None, "What a table is, where that is unclear."
    )
    first: Annotated[Index | None, Role.NAME] = key(
        None, "The number of an edge list's first node. Numbers that do not occur are lone nodes."
    )
    source: Annotated[_Column | None, Role.NAME] = key(
        None, "The column of the nodes that act: a name, or a number from 1."
    )
    target: Annotated[_Column | None, Role.NAME] = key(
        None, "The column of the nodes that are acted on: a name, or a number from 1."
    )
    weighted: Annotated[bool | None, Role.NAME] = key(None, "With false, every weight is 1.")
    weight: Annotated[_Column | None, Role.NAME] = key(
        None, "The column or attribute that holds the weights: a name, or a number from 1."
    )
    transpose: Annotated[bool | None, Role.NAME] = key(None, "Reverse every edge of the file.")
    normalize: Annotated[Normalize | None, Role.IMPLIED] = key(
        None, "For this layer, in place of the network's."
    )

    def stated(self) -> dict[str, Any]:
        if not isinstance(self.matrix, Matrix):
            return vars(self)
        given = {"source": self.source, "target": self.target, "weight": self.weight}
        columns = {key: own and str(own) for key, own in given.items()}  # An axis may mix types.
        return vars(self) | columns | {"matrix": self.matrix.digest, "directed": None}

    def filled(self, normalize: Normalize) -> "Layer":
        """Fill in the family's defaults, and the network's way to `normalize`."""
        defaults = _DEFAULTS.get(self.graph, {}) | {"normalize": normalize}
        left_out = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        return self.model_copy(update=left_out) if left_out else self

    @property
    def scaling(self) -> Normalize:
        return self.normalize or _NORMALIZE

    def graph_id(self, name: str) -> str:
        """Give the key in `Config.graphs` of this file, read in this way as the layer `name`."""
        options = [f"{key}={own}" for key in FILE_KEYS if (own := getattr(self, key)) is not None]
        return " ".join([f"{name}: {self.file}", *options])

    @property
    def is_random(self) -> bool:
        """Whether each replica draws its own graph."""
        fixed = self.graph in _NEVER_DRAWN or self.rewire == 0 or self.probability in (0, 1)
        return self.draw is None and not fixed

    def recipe(self, shape: tuple[int, int]) -> Recipe:
        degree = self.degree or 0.0
        if self.probability is not None:
            degree = self.probability * (shape[1] - (self.graph == "erdos-renyi"))
        return Recipe(self.graph, shape, degree, self.rewire or 0.0, bool(self.directed))

    def edges(self, shape: tuple[int, int]) -> float:
        if self.graph in ("file", "complete"):
            return float(self.matrix.weights.nnz if self.matrix else shape[0] * shape[1])
        return shape[0] * self.recipe(shape).mean_degree

    def gain(self, shape: tuple[int, int]) -> float:
        """The largest sum of absolute weights that acts on one node."""
        recipe, how = self.recipe(shape), self.scaling
        if self.matrix:
            return float(self.matrix.gain(how))
        if how == "rows" or self.graph == "complete" or not recipe.degree:
            return 1.0
        return recipe.largest_degree / (recipe.degree if how == "mean" else 1)


class NetworkSection(Section):
    oscillators: Layer | None = key(None, "Between the oscillators.")
    switches: Layer | None = key(None, "Between the switches.")
    drive: Layer | None = key(None, "From the oscillators to the switches.")
    feedback: Layer | None = key(None, "From the switches to the oscillators.")
    # It acts only as the layers' default.
    normalize: Annotated[Normalize | None, Role.IMPLIED, Role.NAME] = key(
        None, "How weights are scaled. By default, row by row."
    )

    @property
    def layers(self) -> dict[str, Layer]:
        """The layers that are given, with their defaults filled in."""
        how = self.normalize or _NORMALIZE
        return {name: layer.filled(how) for name in LAYERS if (layer := getattr(self, name))}

    def filled(self) -> "NetworkSection":
        """Fill in every default, so that a point states its network however that was spelled."""
        own = {"normalize": self.normalize or _NORMALIZE}
        return self.model_copy(update=layers | own) if (layers := self.layers) else self

    def size(self, symbol: str) -> int | None:
        """N or M, if one of the user's graphs says what it is."""
        for name, layer in self.layers.items():
            if isinstance(layer.matrix, Matrix) and symbol in LAYERS[name]:
                return layer.matrix.shape[LAYERS[name].index(symbol)]
        return None
