"""The graphs of a point's replicas, and what can be said of them before they are drawn."""

from functools import lru_cache
from typing import Any

import numpy as np

from hybridsim.config.distributions import Purpose, own_bits
from hybridsim.config.network import Layer
from hybridsim.config.schema import Model
from hybridsim.graphs.generators import generate
from hybridsim.graphs.matrix import LAYERS, Matrix, shape_of
from hybridsim.model.system import Network

# A switch that hears no other is allowed for if at least this share of the graphs have one.
_LONE_SWITCH = 1e-3


def matrix_of(seed: int, name: str, model: Model, replica: int) -> Matrix:
    """Find or draw the raw weights of one of a replica's layers, which is not all to all."""
    if isinstance((layer := model.layers[name]).matrix, Matrix):
        return layer.matrix
    if layer.is_random:
        return _drawn(seed, name, layer, model.sizes, replica)
    return _drawn_once(seed, name, layer, model.sizes, layer.draw or 0)


def normalized_layers(seed: int, model: Model, replica: int) -> dict[str, Any]:
    """Give the weights as they act, in a SciPy array for each layer that is not all to all."""
    matrices = {name: matrix_of(seed, name, model, replica) for name in edge_counts(model)}
    return {name: own.normalized(model.layers[name].scaling) for name, own in matrices.items()}


def network_of(seed: int, model: Model, replica: int) -> Network:
    """Give a replica's graphs: raw or, if the layers are normalised differently, as they act."""
    if len(ways := {model.layers[name].scaling for name in edge_counts(model)}) > 1:
        return Network(**normalized_layers(seed, model, replica), normalize="none")
    raw = {name: matrix_of(seed, name, model, replica) for name in edge_counts(model)}
    return Network(**raw, normalize=ways.pop() if ways else "rows")


def switch_gain(seed: int, model: Model, replica: int) -> float:
    """Find the mean of the weights that act on a switch, when all switches are on."""
    if "switches" not in edge_counts(model):
        return 1.0
    matrix = matrix_of(seed, "switches", model, replica)
    weights = matrix.normalized(model.layers["switches"].scaling)
    return float(weights.sum() / model.sizes[1])


def edge_counts(model: Model) -> dict[str, float]:
    """Count the directed edges of each layer that is not all to all: on average, if it is drawn."""
    layers = {name: layer for name, layer in model.layers.items() if layer.graph != "complete"}
    return {name: layer.edges(shape_of(name, model.sizes)) for name, layer in layers.items()}


def switches_differ(seed: int, model: Model) -> bool:
    """Whether switches can be on at different times, once their starts are forgotten.

    A generated graph gets the answer that its matrix would. Where each replica has its own, the
    answer must serve them all, and is that of the family.
    """
    layers = [(name, own) for name, own in model.layers.items() if name in ("switches", "drive")]
    return model.staggered or any(_uneven(seed, *own, model.sizes) for own in layers)


@lru_cache(1024)
def _uneven(seed: int, name: str, layer: Layer, sizes: tuple[int, int]) -> bool:
    """Whether a layer gives switches with the same lag different inputs."""
    recipe, matrix = layer.recipe(shape_of(name, sizes)), layer.matrix
    sources = recipe.shape[1] - (name == "switches")
    if not matrix:
        if layer.graph in ("complete", "ring", "lattice", "random-regular") or layer.rewire == 0:
            return False
        if not 0 < recipe.degree < sources:
            return layer.graph == "barabasi-albert" and layer.scaling != "rows"
        if name == "drive" or layer.scaling != "rows":
            return True
        if layer.graph != "erdos-renyi":  # Each row then has an edge, and so the sum 1.
            return False
        if layer.is_random:
            return bool(recipe.shape[0] * (1 - recipe.degree / sources) ** sources > _LONE_SWITCH)
        matrix = _drawn_once(seed, name, layer, sizes, layer.draw or 0)
    if name == "drive":
        return bool(matrix.weights.nnz) and not matrix.is_uniform
    sums = matrix.normalized(layer.scaling).sum(axis=1)
    return bool(np.ptp(sums) > 1e-9 * matrix.gain(layer.scaling))


def _drawn(seed: int, name: str, layer: Layer, sizes: tuple[int, int], replica: int) -> Matrix:
    bits = own_bits(seed, Purpose.GRAPH, list(LAYERS).index(name), replica)
    return generate(layer.recipe(shape_of(name, sizes)), int(bits.random_raw()))


_drawn_once = lru_cache(4)(_drawn)
