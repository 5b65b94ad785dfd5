"""The direct method beyond the paper's model: networks, noise, pulses and frequency feedback."""

import json
from collections.abc import Callable, Iterator
from functools import lru_cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from hybridsim.config.network import Layer
from hybridsim.engines.direct import Direct, check_samples, warn_if_parted
from hybridsim.engines.interface import Footprint, Job, Output, Replay, Simulation
from hybridsim.model.network import Normalize
from hybridsim.model.records import NODE, SERIES, Array, Floats, Records
from hybridsim.model.settings import Settings
from hybridsim.model.system import State, Trajectory
from hybridsim.model.variant import Start, Variant
from hybridsim.plan.nodes import edge_counts, matrix_of, start_of
from hybridsim.plan.points import Point

if TYPE_CHECKING:
    from hybridsim.kernels.network.replica import Replica
    from hybridsim.kernels.network.workspace import Wiring

# The costs of a step follow the measurements in docs/networks.md.
_STEP, _COMMON_FIELD, _OWN_FIELD, _EDGE, _COMMON_SWITCH, _OWN_SWITCH = 140, 1.6, 7, 0.4, 1, 10
_NOISE, _FREQUENCY_FEEDBACK, _PULSES, _SPREAD_PULSES = 1, 5, 5, 150
_SETUP, _DRAWING_AN_EDGE = 1e6, 2000
_BYTES_PER_NODE, _BYTES_PER_EDGE, _BYTES_PER_DRAWN_EDGE = 300, 60, 300


class Networked(Direct):
    sources = ("engines/network.py", "plan/nodes.py", "graphs/generators.py")

    def group_size(self, point: Point) -> int:
        return 1

    def cost(self, point: Point) -> float:
        model, edges = point.model, edge_counts(point.model)
        (N, M), pulses = model.sizes, model.drive == "pulse"
        each = _OWN_FIELD if edges.keys() - {"switches"} else _COMMON_FIELD
        each += _FREQUENCY_FEEDBACK * (model.feedback == "frequency")
        each += pulses * (_SPREAD_PULSES if model.phase_lags.spread else _PULSES)
        each += _NOISE * bool(model.noise)
        wired, spread = edges.keys() - {"oscillators"}, model.phase_lags.spread
        switch = _OWN_SWITCH if wired or pulses else _COMMON_SWITCH
        apart = spread or wired - {"feedback"}
        step = _STEP + each * N + _EDGE * sum(edges.values()) + switch * M * bool(apart)
        return point.settings.steps * step + _SETUP + _DRAWING_AN_EDGE * _drawn_edges(point)

    def footprint(self, point: Point) -> Footprint:
        memory = _BYTES_PER_NODE * sum(point.model.sizes)
        edges = _BYTES_PER_EDGE * sum(edge_counts(point.model).values())
        drawn = _BYTES_PER_DRAWN_EDGE * _drawn_edges(point)
        return super().footprint(point)._replace(memory=memory + edges + drawn)

    def load(self, point: Point) -> None:
        from hybridsim.kernels.network.replica import load_kernel

        load_kernel()

    def start(self, job: Job, checkpoint: bytes = b"") -> Simulation:
        return _InTurn(job, checkpoint)

    def replay(self, job: Job, stored: Callable[[str], Records]) -> Replay:
        check_samples(job)
        replica, start = _begin(job, job.replicas[0])
        visits, series = map(np.concatenate, zip(*_to_the_end(replica), strict=True))
        warn_if_parted(job, visits, stored("visits"))
        return Replay(series, visits, np.array(start.omega), np.array(start.beta))

    def nodes(self, job: Job) -> Records:
        """Run the job's one replica again, for its rows of the table of nodes."""
        replica, start = _begin(job, job.replicas[0])
        while not replica.finished:
            replica.advance()
        return _nodes(replica, start)

    def raster(self, job: Job, steps: range, switches: Array) -> tuple[Array, Floats]:
        """Of the job's one replica: which of some `switches` are on after `steps`, and all lags."""
        replica, start = _begin(job, job.replicas[0])
        on = np.empty((len(switches), len(steps)), bool)
        for i, step in enumerate(steps):
            replica.advance(step)
            while replica.step < step:
                replica.advance(step)
            on[:, i] = np.broadcast_to(replica.on, start.x.shape)[switches]
        return on, start.beta

    def software(self) -> str:
        own = json.loads(super().software())
        return json.dumps(own | {"networkx": _networkx_version()})


class _InTurn:
    """A job's replicas, one after the other. A checkpoint begins with how many are done."""

    def __init__(self, job: Job, checkpoint: bytes) -> None:
        self._job, self._done = job, int.from_bytes(checkpoint[:8])
        self._under_way: tuple[Replica, Start] | None = None
        if checkpoint[8:]:
            self._under_way = _begin(job, job.replicas[self._done])
            self._under_way[0].restore(checkpoint[8:])

    @property
    def finished(self) -> bool:
        return self._done == len(self._job.replicas)

    @property
    def progress(self) -> float:
        steps = self._under_way[0].step if self._under_way else 0
        return self._done + steps / self._job.point.settings.steps

    def advance(self) -> Output:
        number = self._job.replicas[self._done]
        replica, start = self._under_way = self._under_way or _begin(self._job, number)
        output = list(zip(("visits", "series"), replica.advance(), strict=True))
        if replica.finished:
            output.append(("replicas", replica.summary))
            if number in self._job.series.replicas:
                output.append(("nodes", _nodes(replica, start)))
            self._under_way, self._done = None, self._done + 1
        return output

    def checkpoint(self) -> tuple[Output, bytes]:
        return [], self._done.to_bytes(8) + (self._under_way[0].save() if self._under_way else b"")


def trajectory(
    settings: Settings, variant: Variant, layers: dict[str, Any], start: Start, stride: int
) -> Trajectory:
    """Of one system, whose `layers` are normalised, sampled every `stride` steps."""
    from hybridsim.kernels.network.preparation import prepare, wire
    from hybridsim.kernels.network.replica import Replica

    replica = Replica(prepare(settings, variant, wire(layers), start, stride, follow=False))
    samples = np.concatenate([samples for _, samples in _to_the_end(replica)])
    x, on_frequency = np.broadcast_to(replica.x, start.x.shape), variant.feedback == "frequency"
    k, s = (settings.K, replica.fed_back) if on_frequency else (replica.fed_back, 1.0)
    series = {name: np.array(samples[name]) for name in SERIES}
    return Trajectory(**series, final=State(replica.theta, x, k, s))


def _begin(job: Job, number: int) -> tuple["Replica", Start]:
    from hybridsim.kernels.network.preparation import prepare
    from hybridsim.kernels.network.replica import Replica

    seed, series, point, _ = job
    model, recorded = point.model, number in series.replicas
    layers = tuple((name, *own) for name, own in model.layers.items())
    shared = not any(layer.is_random for _, layer, _ in layers)
    wiring = (_shared_wiring if shared else _wiring)(
        seed, layers, model.sizes, 0 if shared else number
    )
    start = start_of(seed, model, point.initial, number)
    stride = point.settings.stride(series.interval) if recorded else 0
    prepared = prepare(point.settings, model.variant, wiring, start, stride, follow=recorded)
    return Replica(prepared, point.schedules, (point.number, number)), start


def _wiring(
    seed: int, layers: tuple[tuple[str, Layer, Normalize], ...], sizes: tuple[int, int], number: int
) -> "Wiring":
    from hybridsim.kernels.network.preparation import wire

    found = (
        (name, matrix_of(seed, name, layer, sizes, number), how) for name, layer, how in layers
    )
    return wire({name: matrix.normalized(how) for name, matrix, how in found if matrix})


# Points take turns, so a few are kept.
_shared_wiring = lru_cache(4)(_wiring)


def _to_the_end(replica: "Replica") -> Iterator[tuple[Records, Records]]:
    while not replica.finished:
        yield replica.advance()


def _nodes(replica: "Replica", start: Start) -> Records:
    """Row n tells of oscillator n and of switch n, with NaN for one that does not exist."""
    rows = np.zeros(max(len(start.omega), len(start.beta)), NODE)
    rows["point"], rows["replica"] = replica.summary["point"], replica.summary["replica"]
    rows["node"] = np.arange(len(rows))
    for name, values in {
        "omega": start.omega,
        "mean_frequency": replica.mean_frequency,
        "beta": start.beta,
        "share_on": np.broadcast_to(replica.share_on, start.beta.shape),
    }.items():
        rows[name][: len(values)], rows[name][len(values) :] = values, np.nan
    return rows


def _drawn_edges(point: Point) -> float:
    counts, layers = edge_counts(point.model), point.model.layers
    return sum(counts[name] for name, (layer, _) in layers.items() if layer.is_random)


@lru_cache(1)
def _networkx_version() -> str:
    return metadata.version("networkx")
