"""What a replica costs. The constants follow the measurements in docs/performance.md."""

from hybridsim.kernels.group_size import group_size
from hybridsim.model.records import SAMPLE, SUMMARY, VISIT
from hybridsim.plan.points import Point
from hybridsim.plan.sweep import Sweep
from hybridsim.tables.rows import Row

# Costs are in oscillator-steps.
_SECONDS = 0.7e-9
_GROUP_STEP, _REPLICA_STEP = 150, 8
_CROWD_STEP, _EACH_SWITCH = 150, 0.4
_SETUP_STEPS = 150
# Where systems flicker most, a visit lasts about this many min_dwell.
_DWELLS_PER_VISIT = 7
_BYTES_PER_VALUE = 100


def step_cost(point: Point) -> int:
    """Of one step of one replica. Spread lags are taken to be in S-P, where they cost most."""
    N, M = point.model.sizes
    switches = _CROWD_STEP + _EACH_SWITCH * M if point.model.phase_lags.spread else 0
    return round(_GROUP_STEP / group_size(N) + _REPLICA_STEP + N + switches)


def replica_cost(point: Point) -> int:
    return (point.settings.steps + _SETUP_STEPS) * step_cost(point)


def estimate(sweep: Sweep) -> Row:
    """What a whole sweep will take. Disk use peaks at the merge, which holds the rows twice."""
    replicas, series, points = sweep.config.replicas, sweep.config.series, sweep.points
    settings = [point.settings for point in points]
    samples = len(set(series.replicas)) * sum(
        s.steps // s.stride(series.interval) + 1 for s in settings
    )
    known = replicas * len(points) * SUMMARY.itemsize + samples * SAMPLE.itemsize
    most_visits = replicas * sum(s.duration // s.min_dwell for s in settings)
    visits = min(most_visits, replicas * len(points) + most_visits / _DWELLS_PER_VISIT)
    costs = [replica_cost(point) for point in points]
    return {
        "points": len(points),
        "replicas": replicas * len(points),
        "core_hours": replicas * sum(costs) * _SECONDS / 3600,
        "longest_replica_seconds": max(costs) * _SECONDS,
        "disk_MB": 2 * (known + visits * VISIT.itemsize) / 1e6,
        "disk_MB_at_most": 2 * (known + most_visits * VISIT.itemsize) / 1e6,
        "memory_MB_per_thread": 30
        + _BYTES_PER_VALUE * max(sum(p.model.sizes) for p in points) / 1e6,
    }
