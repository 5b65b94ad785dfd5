"""A planned sweep, and whether one sweep holds all the work of another."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from hybridsim.config.axes import full_path
from hybridsim.config.faults import dotted
from hybridsim.config.schema import Config
from hybridsim.model.description import Description
from hybridsim.plan.description import describe, point_values
from hybridsim.plan.points import Point, plan_points
from hybridsim.tables.rows import Row, as_rows


class Sweep(NamedTuple):
    config: Config
    points: list[Point]
    description: Description
    keys: list[int]
    """For each point, a digest of all that its replicas' rows depend on."""

    def labels(self) -> list[Row]:
        """For each point, the values that tell it from the others."""
        _, columns, labels = self.description
        return as_rows({name: columns[name] for name in labels})

    def holds(self, other: "Sweep") -> bool:
        return self.config.replicas >= other.config.replicas and set(self.keys) >= set(other.keys)

    def conflicts(self, stored: "Sweep") -> list[str]:
        """The config keys in which this sweep fails to hold a `stored` one."""
        ours, theirs = _values_by_key(self), _values_by_key(stored)
        keys = [dotted(full_path(name)) for name, seen in theirs.items() if seen - ours[name]]
        if not keys and not set(self.keys) >= set(stored.keys):
            keys = [dotted(full_path(name)) for name in ours if not theirs[name]] or ["sweep"]
        if self.config.replicas < stored.config.replicas:
            keys.append(f"replicas ({stored.config.replicas} there)")
        return keys


def plan_sweep(config: Config, warn: bool = True) -> Sweep:
    points = plan_points(config, warn)
    keys: list[int] = []

    def values() -> Iterator[dict[str, Any]]:  # One at a time, since the points may be many.
        for own in map(point_values, points):
            keys.append(_key(_identity(config, own)))
            yield own

    return Sweep(config, points, describe(config, len(points), values()), keys)


def _identity(config: Config, values: dict[str, Any]) -> dict[str, Any]:
    recorded = sorted(set(config.series.replicas))
    interval = config.series.interval if recorded else None
    shared = {"seed": config.seed, "series.replicas": recorded, "series.interval": interval}
    return {name: v for name, v in values.items() if name != "detector.sync_level"} | shared


def _key(identity: dict[str, Any]) -> int:
    return int.from_bytes(hashlib.sha256(repr(sorted(identity.items())).encode()).digest()[:8]) // 2


def _values_by_key(sweep: Sweep) -> defaultdict[str, set[str]]:
    found = defaultdict(set)
    for point in sweep.points:
        for name, value in _identity(sweep.config, point_values(point)).items():
            found[name].add(repr(value))
    return found
