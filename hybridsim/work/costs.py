"""What a sweep will cost."""

import numpy as np

from hybridsim.engines import engine_of
from hybridsim.model.records import SAMPLE
from hybridsim.plan.sweep import Sweep
from hybridsim.tables.rows import Row
from hybridsim.work.calibration import replica_seconds, typical_seconds

_BUFFERS_MB = 30
_START_SECONDS, _POINT_SECONDS = 0.9, 1e-3


def estimate(sweep: Sweep, threads: int | None = None) -> Row:
    """With a precision, the most. Disk use peaks at the merge, which holds the records twice.

    Times are those of a typical processor or, given `threads`, of this one with so many at work.
    """
    series, points = sweep.config.series, sweep.points
    replicas = np.array([point.case.replicas for point in points], float)
    seconds = replica_seconds(sweep, threads) if threads else typical_seconds(sweep)
    overhead = _START_SECONDS + _POINT_SECONDS * len(points)
    disk, disk_at_most, memory = np.array([engine_of(p).footprint(p) for p in points]).T
    samples = len(set(series.replicas)) * sum(
        point.settings.steps // point.settings.stride(series.interval) + 1 for point in points
    )
    return {
        "points": len(points),
        "replicas": sum(point.case.replicas for point in points),
        "core_hours": (overhead + float(replicas @ seconds)) / 3600,
        "longest_replica_seconds": float(seconds.max()),
        "disk_MB": 2 * (float(replicas @ disk) + samples * SAMPLE.itemsize) / 1e6,
        "disk_MB_at_most": 2 * (float(replicas @ disk_at_most) + samples * SAMPLE.itemsize) / 1e6,
        "memory_MB_per_thread": _BUFFERS_MB + float(memory.max()) / 1e6,
    }
