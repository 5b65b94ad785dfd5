"""One replica of a system beyond the paper's: its graphs, its values on the nodes, its noise."""

from functools import lru_cache

import numpy as np

from hybridsim.config.distributions import Distribution
from hybridsim.config.network import Layer
from hybridsim.config.schema import Initial, Model
from hybridsim.graphs.generators import generate
from hybridsim.model.network import LAYERS, Matrix, shape_of
from hybridsim.model.records import Array
from hybridsim.model.variant import Start
from hybridsim.plan.draws import draw
from hybridsim.plan.sampling import Purpose


def start_of(seed: int, model: Model, initial: Initial, replica: int) -> Start:
    on_frequency = model.feedback == "frequency"
    if on_frequency:  # s starts where k/K would.
        model, initial = (
            model.model_copy(update={"K": 1.0}),
            initial.model_copy(update={"k": initial.s}),
        )
    omega, theta, beta, x, k, _ = (
        row[0] for row in draw(seed, model, initial, range(replica, replica + 1))
    )
    if model.layers:

        def order(law: Distribution | None, purpose: Purpose, size: int) -> Array | slice:
            if not (law and _comes_in_order(law)):
                return slice(None)
            words = _words(
                seed, Purpose.SHUFFLE, purpose, replica if law.draw is None else law.draw
            )
            return np.argsort(words.random_raw(size), kind="stable")

        N, M = model.sizes
        switches = order(model.phase_lags, Purpose.PHASE_LAGS, M)
        omega = omega[order(model.frequencies, Purpose.FREQUENCIES, N)]
        theta = theta[order(initial.theta, Purpose.THETA, N)]
        beta, x = beta[switches], x[order(initial.x, Purpose.X, M) if initial.x else switches]
    return Start(omega, theta, beta, x, float(k), noise_key(seed, replica))


def nodes_differ(model: Model, initial: Initial) -> bool:
    """Whether noise, graphs or the shuffling of values give each replica something of its own."""
    laws = [model.frequencies, model.phase_lags, initial.theta, initial.x] if model.layers else []
    shuffled = any(_comes_in_order(law) and law.draw is None for law in laws if law)
    return shuffled or model.noise > 0 or any(own.is_random for own, _ in model.layers.values())


def noise_key(seed: int, replica: int) -> int:
    return int(_words(seed, Purpose.NOISE, 0, replica).random_raw()) >> 1


def matrix_of(
    seed: int, name: str, layer: Layer, sizes: tuple[int, int], replica: int
) -> Matrix | None:
    """The weights of a replica's layer `name`, or None if it is all to all."""
    if layer.graph in ("file", "complete"):
        return layer.matrix if isinstance(layer.matrix, Matrix) else None
    if layer.is_random:
        return _drawn(seed, name, layer, sizes, replica)
    return _drawn_once(seed, name, layer, sizes, layer.draw or 0)


def edge_counts(model: Model) -> dict[str, float]:
    """For each layer that is not all to all, its directed edges: on average, if it is drawn."""
    return {
        name: layer.edges(shape_of(name, model.sizes))
        for name, (layer, _) in model.layers.items()
        if layer.graph != "complete"
    }


def gains(model: Model) -> dict[str, float]:
    """For each layer, the largest sum of absolute weights that acts on one node."""
    layers = model.layers.items()
    return {name: layer.gain(shape_of(name, model.sizes), how) for name, (layer, how) in layers}


def _drawn(seed: int, name: str, layer: Layer, sizes: tuple[int, int], replica: int) -> Matrix:
    words = _words(seed, Purpose.GRAPH, list(LAYERS).index(name), replica)
    return generate(layer.recipe(shape_of(name, sizes)), int(words.random_raw()))


_drawn_once = lru_cache(4)(_drawn)


def _comes_in_order(law: Distribution) -> bool:
    """Such values would follow the graph's numbering, so they are shuffled over the nodes."""
    return law.sampling != "random" and law.scale > 0


def _words(seed: int, purpose: Purpose, part: int, replica: int) -> np.random.PCG64DXSM:
    key = np.array([*divmod(seed, 2**32), purpose, part, *divmod(replica, 2**32)], np.uint32)
    return np.random.PCG64DXSM(np.random.SeedSequence(key))
