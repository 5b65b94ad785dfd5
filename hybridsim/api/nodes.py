"""A replica node by node: its graphs, its oscillators' frequencies and its switches' states."""

from hybridsim.api.contents import Contents
from hybridsim.config.schema import Series
from hybridsim.engines import engine_of
from hybridsim.engines.compiler import require_compiler
from hybridsim.engines.interface import Job
from hybridsim.engines.network import Networked
from hybridsim.errors import InputError
from hybridsim.model.checks import index
from hybridsim.model.network import Network
from hybridsim.model.records import Records
from hybridsim.plan.nodes import matrix_of
from hybridsim.plan.points import Point


def node_rows(contents: Contents, number: int, replica: int) -> Records:
    point, replica = _chosen(contents, number, replica)
    if len(rows := contents.select("nodes", point.number, replica)):
        return rows
    engine, job = node_by_node(point, replica)
    return engine.nodes(job)


def network_of(contents: Contents, number: int, replica: int) -> Network:
    point, replica = _chosen(contents, number, replica)
    found = {
        name: (matrix, how)
        for name, (layer, how) in point.model.layers.items()
        if (matrix := matrix_of(point.seed, name, layer, point.model.sizes, replica))
    }
    if len(ways := {how for _, how in found.values()}) > 1:
        scaled = {name: matrix.normalized(how) for name, (matrix, how) in found.items()}
        return Network(**scaled, normalize="none")
    raw = {name: matrix.weights for name, (matrix, _) in found.items()}
    return Network(**raw, normalize=ways.pop() if ways else "rows")


def node_by_node(point: Point, replica: int) -> tuple[Networked, Job]:
    """The engine and the job for running a replica again, with its single nodes in view."""
    if not isinstance(engine := engine_of(point), Networked):
        raise InputError(
            f"Point {point.number} is the paper's model, whose kernel does not follow single "
            "nodes. Run it with `network: {oscillators: {graph: complete}}` in its model."
        )
    require_compiler()
    series = Series.model_construct(replicas=[replica], interval=point.settings.duration)
    return engine, Job(point.seed, series, point, range(replica, replica + 1))


def _chosen(contents: Contents, number: int, replica: int) -> tuple[Point, int]:
    point = contents.sweep.points[index("point", number, len(contents.labels))]
    return point, index("replica", replica, point.case.replicas)
