"""What `check` says of a sweep before it is run: its costs, its exits and its graphs."""

import logging
from collections.abc import Sequence

import numpy as np

from hybridsim.analysis.rows import Row, known, numbered
from hybridsim.errors import listed
from hybridsim.graphs.matrix import LAYERS, Matrix, is_square, shape_of
from hybridsim.methods import QUOTED, choices, estimator_of, is_undecided, likely_replicas
from hybridsim.running.costs import estimate, expected_replicas, replica_seconds
from hybridsim.running.runner import decided
from hybridsim.simulation.layers import edge_counts, matrix_of
from hybridsim.simulation.point import Point
from hybridsim.sweeps.sweep import Sweep

_FEW = 10
_CHOOSING_SECONDS = 30
_MOST_POINTS, _MOST_NAMED = 2000, 5
# Generating this many edges takes a few seconds. Each graph counts for a few more than it has.
_MOST_GENERATED, _EACH_GRAPH = 2e6, 5e3
_FACTS = ("nodes", "edges", "lone_nodes")


def with_methods(sweep: Sweep, threads: int) -> Sweep:
    """Make the choices that a run would make, as far as a short time allows."""
    if left := (sweep := decided(sweep, threads, seconds=_CHOOSING_SECONDS)).undecided():
        logging.getLogger(__name__).warning(
            "note: The pilots of point %s take longer, and are left to the run. Their costs are "
            "those of a search, which waiting may undercut.",
            listed([point.number for point in left], _MOST_NAMED),
        )
    return sweep


def point_rows(sweep: Sweep, threads: int) -> list[Row]:
    """Give the rows of `check --points`: each point's replicas, exits, graphs and cost."""
    pairs = zip(_forecast(sweep, sweep.points), _graph_facts(sweep.points), strict=True)
    rows = [exits | graphs for exits, graphs in pairs]
    for name in (name for name in QUOTED if name in sweep.description.points):
        for row, cell in zip(rows, sweep.description.points[name], strict=True):
            row[name] = known(cell)
    hours = expected_replicas(sweep) * replica_seconds(sweep, threads) / 3600
    for row, point, own in zip(rows, sweep.points, hours.tolist(), strict=True):
        is_known = point.case.replicas and not is_undecided(point)
        row |= {"method": estimator_of(point).name if is_known else None, "core_hours": own}
    return rows


def overview(sweep: Sweep, threads: int) -> tuple[Row, str]:
    """Give one row for the whole sweep, and notes on its exits and on what was chosen."""
    points = sweep.points
    if len(points) > _MOST_POINTS:  # The largest systems have the fewest exits.
        points = sorted(points, key=lambda point: -point.model.sizes[0])[:_MOST_POINTS]
    rows = _forecast(sweep, points)
    exits = [row["expected_exits"] for row in rows if row["expected_exits"] is not None]
    row = estimate(sweep, threads) | {"fewest_expected_exits": min(exits, default=None)}
    largest = max(sweep.points, key=lambda point: sum(edge_counts(point.model).values()))
    notes = filter(None, [_summary(rows), *choices(sweep.description.points.get)])
    return row | _graph_facts([largest])[0], "\n".join(notes)


def _forecast(sweep: Sweep, points: list[Point]) -> list[Row]:
    labels, rows = numbered(sweep.labels()), []
    for point in points:
        exits, replicas = estimator_of(point).expected_exits(point), likely_replicas(point)
        note = _advice(exits) if replicas else f"there is no {point.state}"
        own = {"replicas": replicas, "expected_exits": exits, "note": note}
        rows.append(labels[point.number] | own)
    return rows


def _summary(rows: list[Row]) -> str | None:
    """Write a sentence on the points that will see the fewest exits."""
    known = [row for row in rows if row["expected_exits"] is not None]
    if not known:
        return None
    if none := [row["point"] for row in known if row["expected_exits"] < 1]:
        return (
            f"The theory expects no exit from S-On at point {listed(none, _MOST_NAMED)}. "
            "Use `method: rare` there, or `method: auto`. --points lists every point."
        )
    least = min(known, key=lambda row: row["expected_exits"])
    start = "The theory" if len(known) == len(rows) else "Where the theory holds, it"
    return (
        f"{start} expects about {least['expected_exits']:.0f} replicas or more to leave S-On, "
        f"with the fewest at point {least['point']}. --points lists every point."
    )


def _advice(exits: float | None) -> str | None:
    if exits is None or exits >= _FEW:
        return None
    if exits < 1:
        return "no exit is expected: use method: rare"
    return "few exits: consider method: rare"


def _graph_facts(points: Sequence[Point]) -> list[Row]:
    """Count the nodes and edges of each point's replica 0, under names such as `oscillators.edges`.

    Where graphs are too large or too many to generate here, the edges are those expected.
    """
    names = [name for name in LAYERS if any(name in edge_counts(p.model) for p in points)]
    rows, generated = [], 0.0
    for point in points:
        row: Row = dict.fromkeys(f"{name}.{fact}" for name in names for fact in _FACTS)
        for name, edges in edge_counts(point.model).items():
            generated += 0 if (matrix := point.model.layers[name].matrix) else edges + _EACH_GRAPH
            if generated <= _MOST_GENERATED:
                matrix = matrix_of(point.seed, name, point.model, 0)
            square, shape = is_square(name), shape_of(name, point.model.sizes)
            row[f"{name}.nodes"] = shape[0] if square else sum(shape)
            row[f"{name}.edges"] = matrix.weights.nnz if matrix else round(edges)
            row[f"{name}.lone_nodes"] = _lone_nodes(matrix, square) if matrix else None
        rows.append(row)
    return rows


def _lone_nodes(matrix: Matrix, square: bool) -> int:
    """Count the nodes that have no edge at all."""
    unheard = np.bincount(matrix.weights.indices, minlength=matrix.shape[1]) == 0
    deaf = np.diff(matrix.weights.indptr) == 0
    return int((deaf & unheard).sum() if square else deaf.sum() + unheard.sum())
