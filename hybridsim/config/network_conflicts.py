"""What a network, noise, pulses or frequency feedback do not go with."""

from collections.abc import Iterator

from hybridsim.config.faults import Fault, KeyPath
from hybridsim.config.network import READING_KEYS, Layer
from hybridsim.config.schema import Case
from hybridsim.errors import InputError
from hybridsim.graphs.generators import MOST_DRAWN_EDGES, lattice_side
from hybridsim.model.network import LAYERS, MOST_EDGES, MOST_NODES, check_size, is_square, shape_of

# The keys that each family takes, beside `graph` and `normalize`.
_KEYS = {
    "file": ("file", "matrix", *READING_KEYS),
    "complete": (),
    "ring": ("degree",),
    "lattice": ("degree",),
    "erdos-renyi": ("degree", "probability", "directed", "draw"),
    "random-regular": ("degree", "draw"),
    "watts-strogatz": ("degree", "rewire", "draw"),
    "barabasi-albert": ("degree", "draw"),
    "random-bipartite": ("degree", "probability", "draw"),
}
_EVEN = ("ring", "lattice", "watts-strogatz", "barabasi-albert")


def network_conflicts(case: Case) -> Iterator[Fault]:
    model, initial = case.model, case.initial
    if model.feedback == "frequency" and initial.k is not None:
        yield Fault(("initial", "k"), "under frequency feedback k is always K. Give `s` instead.")
    if model.feedback != "frequency" and initial.s is not None:
        yield Fault(("initial", "s"), "needs `feedback: frequency`. Set that, or remove it.")
    if not (extensions := model.extensions):
        return
    if model.infinite:
        yield Fault(("model", "N"), f"an infinite N does not apply to {extensions}. Give a size.")
    elif max(model.sizes) > MOST_NODES:
        symbol = "N" if model.sizes[0] > MOST_NODES else "M"
        yield Fault(("model", symbol), f"is limited to {MOST_NODES:,} with {extensions}. Lower it.")
    else:
        for name, layer in model.layers.items():
            yield from _layer(name, layer, shape_of(name, model.sizes))


def _layer(name: str, layer: Layer, shape: tuple[int, int]) -> Iterator[Fault]:
    path, graph = ("model", "network", name), layer.graph
    allowed, square = ("graph", "normalize", *_KEYS[graph]), is_square(name)
    if graph == "file" and layer.file is None:
        yield Fault(path, "needs a `graph` or a `file`, such as {graph: ring, degree: 10}.")
    elif unused := [key for key, value in layer if value is not None and key not in allowed]:
        kind = "a file" if graph == "file" else f"the graph {graph}"
        yield from (Fault((*path, key), f"unused by {kind}. Remove it.") for key in unused)
    elif graph == "file":
        if layer.matrix and layer.matrix.shape != shape:
            sizes = dict(zip(LAYERS[name], shape, strict=True))
            stated = " and ".join(f"{symbol} is {size}" for symbol, size in sizes.items())
            yield Fault(
                path,
                f"{layer.file} gives a matrix of {layer.matrix.shape[0]} × {layer.matrix.shape[1]}"
                f", but {stated}. Make them agree: N and M follow the graph if they are left out.",
            )
    elif graph == "complete":
        if layer.normalize == "none":
            yield Fault(path, "a complete graph is always normalised. Scale the coupling instead.")
    elif square == (graph == "random-bipartite"):
        other = "erdos-renyi" if square else "random-bipartite"
        yield Fault((*path, "graph"), f"{graph} does not fit the layer {name}. Use {other}.")
    else:
        yield from _generated(layer, shape, path)


def _generated(layer: Layer, shape: tuple[int, int], path: KeyPath) -> Iterator[Fault]:
    graph, degree, nodes = layer.graph, layer.recipe(shape).degree, shape[0]
    most, at = shape[1] - (graph != "random-bipartite"), (*path, "degree")
    if layer.degree is not None and layer.probability is not None:
        yield Fault(at, "given beside `probability`. Keep one.")
    elif layer.degree is None and layer.probability is None:
        yield Fault(at, "missing. Say how many nodes act on each, such as 10.")
    elif degree > most:
        yield Fault(at, f"{degree:g} is more than the {most} nodes that can act on one. Lower it.")
    elif graph in _EVEN and (degree % 2 or not degree):
        yield Fault(at, f"{degree:g} is not allowed for {graph}. Give an even number from 2.")
    elif graph == "random-regular" and (degree % 1 or degree * nodes % 2):
        yield Fault(at, f"no regular graph of {nodes} nodes has it. Give an even whole number.")
    elif graph == "lattice":
        dimensions = int(degree) // 2
        if (side := max(3, lattice_side(nodes, dimensions))) ** min(dimensions, 20) != nodes:
            yield Fault(
                path,
                f"a lattice of degree {degree:g} has {dimensions} dimensions, so its size must be "
                f"a side of at least 3 to that power. {nodes} is not: try {side}^{dimensions}.",
            )
    try:
        limit = MOST_EDGES if graph in ("ring", "lattice") else MOST_DRAWN_EDGES
        check_size("it", 0, min(degree, most) * nodes, limit)
    except InputError as error:
        yield Fault(path, str(error))
