"""A planned sweep, and whether one sweep holds all the work of another."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from hybridsim.config.axes import full_path
from hybridsim.config.cases import expand
from hybridsim.config.columns import Values, format_1_values, marked
from hybridsim.config.faults import dotted
from hybridsim.config.fields import Role
from hybridsim.config.schema import Config
from hybridsim.errors import InputError
from hybridsim.model.description import Description
from hybridsim.plan.description import describe
from hybridsim.plan.points import Point, resolve
from hybridsim.tables.rows import Row, as_rows


class Sweep(NamedTuple):
    config: Config
    points: list[Point]
    description: Description
    keys: list[int]
    """For each point, a digest of all that its replicas' records depend on."""

    def labels(self) -> list[Row]:
        """For each point, the values that tell it from the others."""
        return as_rows({name: self.description.points[name] for name in self.description.labels})

    def replicas_by_key(self) -> dict[int, int]:
        """The most that the sweep asks of each key."""
        pairs = zip(self.keys, (point.case.replicas for point in self.points), strict=True)
        return dict(sorted(pairs))

    def has_points_of(self, other: "Sweep") -> bool:
        return set(self.keys) >= set(other.keys)

    def is_same(self, other: "Sweep") -> bool:
        """Whether the two would write the same result."""
        return self is other or self._outline() == other._outline()

    def differences(self, other: "Sweep") -> list[str]:
        """The config keys for which this sweep lacks points of the `other`."""
        if self.has_points_of(other):
            return []
        return [dotted(full_path(name)) for name in self.differing_columns(other)] or ["sweep"]

    def differing_columns(self, other: "Sweep") -> list[str]:
        """Those with values that only the `other` has, or else those that it does not set."""
        ours, theirs = values_by_column(self), values_by_column(other)
        names = [name for name, seen in theirs.items() if seen.keys() - ours[name].keys()]
        return names or [name for name in ours if ours[name] and not theirs[name]]

    def _outline(self) -> str:
        beside_keys = sorted(marked(Role.ANALYSIS, Role.EFFORT, Role.NAME))
        columns = [self.description.points.get(name) for name in beside_keys]
        return repr((self.keys, columns, self.config.sweep))


def plan_sweep(config: Config) -> Sweep:
    """The sweep of a checked config, with today's defaults."""
    points = [resolve(*numbered) for numbered in enumerate(expand(config, check=False))]
    sweep = assemble(config, points)
    _refuse_repeats(sweep)
    return sweep


def assemble(config: Config, points: list[Point], more_labels: Sequence[str] = ()) -> Sweep:
    points = [point._replace(seed=config.seed) for point in points]
    keys: list[int] = []

    def values() -> Iterator[Values]:  # One at a time, since the points may be many.
        for point in points:
            keys.append(key_of(config, own := point.values))
            yield own

    return Sweep(config, points, describe(config, len(points), values(), more_labels), keys)


def key_of(config: Config, values: Values, ignored: Collection[str] = ()) -> int:
    """A digest of all that the records of a point with these `values` depend on."""
    items = sorted(item for item in identity(config, values).items() if item[0] not in ignored)
    return int.from_bytes(hashlib.sha256(repr(items).encode()).digest()[:8]) // 2


def identity(config: Config, values: Values) -> Values:
    """A newer key that means what format 1 does is left out, so that old work keeps its keys."""
    recorded = sorted(set(config.series.replicas))
    interval = config.series.interval if recorded else None
    shared = {"seed": config.seed, "series.replicas": recorded, "series.interval": interval}
    unused, old = marked(Role.ANALYSIS, Role.EFFORT, Role.NAME), format_1_values()
    own = {name: v for name, v in values.items() if name not in unused and old.get(name) != v}
    return own | shared


def values_by_column(sweep: Sweep) -> defaultdict[str, dict[str, None]]:
    """Each once, as text, in the order of the points."""
    found: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for point in sweep.points:
        for name, value in identity(sweep.config, point.values).items():
            found[name][repr(value)] = None
    return found


def _refuse_repeats(sweep: Sweep) -> None:
    """Equal points have equal draws, and would pass for independent evidence."""
    analysis = (sweep.description.points[name] for name in marked(Role.ANALYSIS))
    seen: dict[tuple[object, ...], int] = {}
    for number, whole in enumerate(zip(sweep.keys, *analysis, strict=True)):
        if (first := seen.setdefault(whole, number)) != number:
            label = ", ".join(f"{name} = {value}" for name, value in sweep.labels()[first].items())
            raise InputError(
                f"sweep: points {first} and {number} are the same once defaults are filled in "
                f"({label}), and would count twice. Remove the value that repeats another, or "
                "put the axis under `paired` if it sets only replicas or precision."
            )
