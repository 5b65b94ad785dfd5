"""Values that are each allowed, but not together."""

from collections.abc import Iterator, Sequence

from hybridsim.config.distributions import Distribution
from hybridsim.config.faults import Fault, KeyPath
from hybridsim.config.fields import ROUNDING_ERROR
from hybridsim.config.network import FILE_KEYS, Layer
from hybridsim.config.schedules import Schedule
from hybridsim.config.schema import Case, Config, Model
from hybridsim.errors import InputError
from hybridsim.graphs.generators import MOST_DRAWN_EDGES, lattice_side
from hybridsim.graphs.matrix import LAYERS, MOST_EDGES, MOST_NODES, check_size, is_square, shape_of
from hybridsim.model.system import PARAMETERS

# The keys that each family takes, beside `graph` and `normalize`.
_KEYS = {
    "file": ("file", "matrix", *FILE_KEYS),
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


def conflicts(case: Case, swept: Sequence[KeyPath]) -> Iterator[Fault]:
    """Find the conflicts within one point, whatever its method. Its axes set the keys `swept`."""
    model, initial, detector = case.model, case.initial, case.detector
    if model.infinite and model.frequencies.distribution in ("uniform", "explicit"):
        message = "can be infinite only for Lorentzian or normal frequencies. Give a size."
        yield Fault(("model", "N"), message)
    else:
        yield from _distribution(model.frequencies, ("model", "frequencies"), "N", model)
    yield from _distribution(model.phase_lags, ("model", "phase_lags"), "M", model)
    if model.eta_offsets:
        yield from _distribution(model.eta_offsets, ("model", "eta_offsets"), "M", model)
    yield from _extensions(case)
    if initial.x:
        yield from _distribution(initial.x, ("initial", "x"), "M", model)
    if initial.theta and model.infinite:
        yield Fault(("initial", "theta"), "needs a finite N. Give r_theta and psi instead.")
    elif initial.theta:
        yield from _distribution(initial.theta, ("initial", "theta"), "N", model)
        if initial.r_theta is not None or initial.psi is not None:
            yield Fault(("initial", "theta"), "fixes r_theta and psi too. Give it, or them.")
    for name, schedule in case.schedule.given.items():
        yield from _schedule(name, schedule, getattr(model, name), ("model", name) in swept)
    if detector.off_level >= detector.on_level:
        yield Fault(
            ("detector", "off_level"),
            f"{detector.off_level:g} is not below on_level, {detector.on_level:g}. Lower it.",
        )
    elif detector.periodic_level is not None and detector.periodic_level <= detector.off_level:
        yield Fault(
            ("detector", "periodic_level"),
            f"{detector.periodic_level:g} is not above off_level, {detector.off_level:g}, so "
            "nothing could be S-P. Raise it.",
        )


def series_conflicts(config: Config, replicas: int) -> Iterator[Fault]:
    """Find the time series that are asked of replicas that exist at no point."""
    for i, replica in enumerate(config.series.replicas):
        if replica >= replicas:
            yield Fault(
                ("series", "replicas", i),
                f"there is no replica {replica}. Choose from 0 to {replicas - 1}.",
            )


def _schedule(name: str, schedule: Schedule, constant: float, swept: bool) -> Iterator[Fault]:
    path, pulse = ("schedule", name, "pulse"), schedule.pulse
    has_path = any(value for key, value in schedule if key != "pulse")
    faults = list(_path(name, schedule, constant, swept)) if has_path or not pulse else []
    yield from faults
    if not pulse or faults:
        return
    for key in (key for key, value in pulse if value is None):
        yield Fault((*path, key), "missing. Give it here, or as an axis of the sweep.")
    if name != "eta" and (least := min(schedule.course(constant).values)) < -ROUNDING_ERROR:
        yield Fault((*path, "size"), f"takes {name} to {least:g}. Keep it at 0 or above.")


def _path(name: str, schedule: Schedule, constant: float, swept: bool) -> Iterator[Fault]:
    path, values, times = ("schedule", name), schedule.values, schedule.times
    if len(values) < 2:
        yield Fault((*path, "values"), "too few. Give two or more, as in [3.6, 3.0], or a pulse.")
        return
    if constant != values[0] and (swept or constant != PARAMETERS[name]):
        yield Fault(("model", name), f"unused, because {name} follows a schedule. Remove one.")
    if name != "eta" and min(values) < 0:
        yield Fault((*path, "values"), f"{min(values):g} is not allowed. Give at least 0.")
    if (times is None) == (schedule.rate is None):
        yield Fault(path, "needs either `times` or `rate`. Give exactly one.")
    elif times is None:
        if schedule.hold and len(schedule.hold) not in (1, len(values)):
            yield Fault((*path, "hold"), f"does not fit. Give one time, or {len(values)}.")
        elif len(schedule.knots.times) < 2:
            yield Fault(path, "takes no time. Give different values, or a hold.")
    elif len(times) != len(values) or times != sorted(times):
        yield Fault((*path, "times"), f"do not fit the values. Give {len(values)} rising times.")
    elif any(a == b for a, b in zip(times, times[2:], strict=False)) or not times[-1]:
        yield Fault((*path, "times"), "leave a value no time. For a jump, give its time twice.")
    elif schedule.hold:
        yield Fault((*path, "hold"), "goes with `rate`. With `times`, repeat a value to hold it.")


def _distribution(law: Distribution, path: KeyPath, symbol: str, model: Model) -> Iterator[Fault]:
    kind, size = law.distribution, model.sizes["NM".index(symbol)]
    if law.names is not None and not len(law.values or ()) == len(set(law.names)) == len(law.names):
        yield Fault((*path, "names"), "do not fit. Give another name for each explicit value.")
    # On a network even quantiles have a draw: their shuffle over the nodes.
    is_fixed = not law.scale or (law.sampling == "quantile" and not model.layers)
    if law.draw is not None and is_fixed:
        yield Fault((*path, "draw"), "nothing is drawn at random here. Remove it.")
    if kind in ("identical", "explicit") and law.width:
        yield Fault(
            (*path, "width"),
            f"{kind} values have no width. Remove it, or set distribution to normal or uniform.",
        )
    if kind != "explicit":
        if law.values:
            yield Fault((*path, "values"), f"unused by {kind}. Set distribution to explicit.")
        return
    if law.center != type(law).model_fields["center"].default:
        yield Fault((*path, "center"), "explicit values are not shifted. Remove it.")
    if not law.values:
        yield Fault((*path, "values"), f"missing. List the {symbol} explicit values.")
    elif len(law.values) != size:
        message = f"{len(law.values)} values, but {symbol} is {size}. Make them agree."
        yield Fault((*path, "values"), message)


def _extensions(case: Case) -> Iterator[Fault]:
    """Find what a network, noise, pulses or frequency feedback do not go with."""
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
    elif layer.weight is not None and layer.weighted is False:
        yield Fault((*path, "weight"), "given beside `weighted: false`. Keep one.")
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
