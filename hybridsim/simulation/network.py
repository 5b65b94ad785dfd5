"""The engine of the model's extensions: networks, noise, pulses and frequency feedback."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from hybridsim.config.schema import Model
from hybridsim.model.records import Records
from hybridsim.model.settings import TOGETHER, Draws, Setup
from hybridsim.simulation.aged_runs import AgedRuns
from hybridsim.simulation.engine import Engine
from hybridsim.simulation.layers import edge_counts, normalized_layers
from hybridsim.simulation.point import Point, Unit

if TYPE_CHECKING:
    from hybridsim.kernels.network.batch import NetworkBatch

# The costs of a step follow the measurements in docs/networks.md.
_STEP, _COMMON_SWITCH, _OWN_SWITCH = 140, 1, 10
_FREQUENCY_FEEDBACK, _PULSES, _SPREAD_PULSES = 5, 5, 150
# These are for the plain path and for the fast one.
_COMMON_FIELD, _OWN_FIELD, _NOISE = (1.6, 0.7), (7, 3.5), (1, 0.25)
_EDGE, _JOINT_EDGE = (0.4, 0.33), (0.29, 0.13)
_SETUP, _SETUP_EACH, _DRAWING_AN_EDGE = 1e6, 200, 2000
# So many replicas share the Python of one batch, up to this N and M.
_BATCHES = (40, 2**11), (8, 2**14), (TOGETHER, 2**20)
_BYTES_PER_NODE, _BYTES_PER_EDGE, _BYTES_PER_DRAWN_EDGE = 300, 60, 300


class Networked(Engine):
    sources = (
        "simulation/network.py",
        "simulation/aged_runs.py",
        "simulation/layers.py",
        "graphs/generators.py",
    )
    libraries = (*Engine.libraries, "networkx")

    def batch_size(self, N: int, M: int) -> int:
        return next((size for size, most in _BATCHES if most >= max(N, M)), 1)

    def first_batch(self, unit: Unit) -> Unit:
        if unit.point.draws_graphs:
            return unit.first()
        return super().first_batch(unit)

    def group_size(self, point: Point) -> int:
        shared = "oscillators" in edge_counts(point.model) and not point.draws_graphs
        return min(TOGETHER if shared else 1, self.batch_size(*point.model.sizes))

    def cost(self, point: Point) -> float:
        model, edges = point.model, edge_counts(point.model)
        (N, M), pulses = model.sizes, model.drive == "pulse"
        path, joint = point.settings.fast, self.group_size(point) > 1
        each = (_OWN_FIELD if edges.keys() - {"switches"} else _COMMON_FIELD)[path]
        each += _FREQUENCY_FEEDBACK * (model.feedback == "frequency")
        each += pulses * (_SPREAD_PULSES if model.phase_lags.spread else _PULSES)
        each += _NOISE[path] * bool(model.noise)
        wired = edges.keys() - {"oscillators"}
        switch = _OWN_SWITCH if wired or pulses else _COMMON_SWITCH
        apart = model.staggered or wired - {"feedback"}
        step = _STEP + each * N + switch * M * bool(apart)
        step += (_JOINT_EDGE if joint else _EDGE)[path] * edges.pop("oscillators", 0)
        step += _EDGE[path] * sum(edges.values())
        setup = _SETUP / (1 if point.draws_graphs else self.batch_size(N, M)) + _SETUP_EACH * N
        return point.settings.steps * step + setup + _DRAWING_AN_EDGE * _drawn_edges(point)

    def memory(self, point: Point, runs: int) -> float:
        edges = _BYTES_PER_EDGE * sum(edge_counts(point.model).values())
        drawn = _BYTES_PER_DRAWN_EDGE * _drawn_edges(point)
        runs = min(runs, self.batch_size(*point.model.sizes))
        return runs * _BYTES_PER_NODE * sum(point.model.sizes) + edges + drawn

    def batch_class(self) -> "type[NetworkBatch]":
        from hybridsim.kernels.network.batch import NetworkBatch

        return NetworkBatch

    def wire(self, layers: dict[str, Any], fast: bool = False) -> Any:
        from hybridsim.kernels.network.workspace import wire

        return wire(layers, fast)

    def wiring(self, point: Point, replica: int) -> Any:
        N, M = point.model.sizes
        graphs = Model.model_construct(N=N, M=M, network=point.model.network)
        if point.draws_graphs:
            return _wiring(self, point.seed, graphs, replica, point.settings.fast)
        return _shared_wiring(self, point.seed, graphs, 0, point.settings.fast)

    def setup(self, unit: Unit, draws: Draws | None = None) -> Setup:
        if draws or not unit.point.case.time.ageing:
            return super().setup(unit, draws)
        runs = {i: AgedRuns(self, unit.point, i).best() for i in unit.replicas}
        ends = Draws.joined(run.end for run in runs.values())
        stateless = tuple(i for i, run in runs.items() if not run.ends_in_state)
        return super().setup(unit, ends)._replace(stateless=stateless)

    def nodes(self, setup: Setup) -> Records:
        return self.run(setup)["nodes"]


def _wiring(engine: Engine, seed: int, model: Model, replica: int, fast: bool) -> Any:
    return engine.wire(normalized_layers(seed, model, replica), fast)


# Points take turns, so a few are kept.
_shared_wiring = lru_cache(4)(_wiring)


def _drawn_edges(point: Point) -> float:
    counts, layers = edge_counts(point.model), point.model.layers
    return sum(counts[name] for name, layer in layers.items() if layer.is_random)
