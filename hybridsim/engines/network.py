"""The engine of the model's extensions: networks, noise, pulses and frequency feedback."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hybridsim.config.schema import Model
from hybridsim.engines.aged_runs import AgedRuns
from hybridsim.engines.interface import Engine, require_compiler
from hybridsim.model.records import Array, Records
from hybridsim.model.settings import Draws, Setup
from hybridsim.points.layers import edge_counts, normalized_layers
from hybridsim.points.point import Point, Unit

if TYPE_CHECKING:
    from hybridsim.kernels.network.batch import NetworkBatch

# The costs of a step follow the measurements in docs/networks.md.
_STEP, _COMMON_FIELD, _OWN_FIELD, _EDGE, _COMMON_SWITCH, _OWN_SWITCH = 140, 1.6, 7, 0.4, 1, 10
_NOISE, _FREQUENCY_FEEDBACK, _PULSES, _SPREAD_PULSES = 1, 5, 5, 150
_SETUP, _DRAWING_AN_EDGE = 1e6, 2000
_BYTES_PER_NODE, _BYTES_PER_EDGE, _BYTES_PER_DRAWN_EDGE = 300, 60, 300


class Networked(Engine):
    sources = (
        "engines/network.py",
        "engines/aged_runs.py",
        "points/layers.py",
        "graphs/generators.py",
    )
    libraries = (*Engine.libraries, "networkx")
    batch_size = 1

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

    def memory(self, point: Point) -> float:
        edges = _BYTES_PER_EDGE * sum(edge_counts(point.model).values())
        drawn = _BYTES_PER_DRAWN_EDGE * _drawn_edges(point)
        return _BYTES_PER_NODE * sum(point.model.sizes) + edges + drawn

    def batch_class(self) -> "type[NetworkBatch]":
        from hybridsim.kernels.network.batch import NetworkBatch

        return NetworkBatch

    def wire(self, layers: dict[str, Any]) -> Any:
        from hybridsim.kernels.network.workspace import wire

        return wire(layers)

    def wiring(self, point: Point, replica: int) -> Any:
        N, M = point.model.sizes
        graphs = Model.model_construct(N=N, M=M, network=point.model.network)
        if any(layer.is_random for layer in graphs.layers.values()):
            return _wiring(self, point.seed, graphs, replica)
        return _shared_wiring(self, point.seed, graphs, 0)

    def setup(self, unit: Unit, draws: Draws | None = None) -> Setup:
        if draws or not unit.point.case.time.ageing:
            return super().setup(unit, draws)
        run = AgedRuns(self, unit.point, unit.replicas.start).best()
        return super().setup(unit, run.end)._replace(stateless=not run.ends_in_state)

    def nodes(self, setup: Setup) -> Records:
        return self.run(setup)["nodes"]

    def raster(self, setup: Setup, steps: range, switches: Array) -> Array:
        require_compiler()
        batch, on = self.batch_class()(setup), np.empty((len(switches), len(steps)), bool)
        for i, step in enumerate(steps):
            while batch.step < step:
                batch.advance(step - batch.step)
            on[:, i] = batch.on[switches]
        return on


def _wiring(engine: Engine, seed: int, model: Model, replica: int) -> Any:
    return engine.wire(normalized_layers(seed, model, replica))


# Points take turns, so a few are kept.
_shared_wiring = lru_cache(4)(_wiring)


def _drawn_edges(point: Point) -> float:
    counts, layers = edge_counts(point.model), point.model.layers
    return sum(counts[name] for name, layer in layers.items() if layer.is_random)
