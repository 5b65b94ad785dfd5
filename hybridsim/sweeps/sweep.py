"""Plan a sweep: resolve its points, and give each a key."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from hybridsim.analysis.rows import Row, as_rows
from hybridsim.config.columns import Values, format_1_values, marked
from hybridsim.config.data_files import StoredGraphs
from hybridsim.config.faults import Fault
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid
from hybridsim.config.reader import Source, read_cases
from hybridsim.config.schema import Case, Config
from hybridsim.errors import InputError
from hybridsim.methods import method_for
from hybridsim.simulation.point import Point
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.description import describe
from hybridsim.sweeps.stored_description import Description


class Sweep(NamedTuple):
    grid: Grid
    points: list[Point]
    description: Description
    keys: list[int]
    """For each point, a digest of all that its replicas' records depend on."""
    former_keys: Mapping[int, int] = {}
    """Leads from the keys under which an earlier release saved parts of this sweep to today's."""

    @property
    def config(self) -> Config:
        return self.grid.config

    def labels(self) -> list[Row]:
        """For each point, the values that tell it from the others."""
        return as_rows({name: self.description.points[name] for name in self.description.labels})

    def replicas_by_key(self) -> dict[int, int]:
        """The most that the sweep asks of each key."""
        most: dict[int, int] = {}
        for key, point in zip(self.keys, self.points, strict=True):
            most[key] = max(most.get(key, 0), point.case.replicas)
        return most

    def has_points_of(self, other: "Sweep") -> bool:
        return set(self.keys) >= set(other.keys)

    def is_same(self, other: "Sweep") -> bool:
        """Whether the two would write the same result."""
        return self is other or self._outline() == other._outline()

    def _outline(self) -> str:
        beside_keys = sorted(marked(Role.ANALYSIS, Role.EFFORT, Role.NAME))
        columns = [self.description.points.get(name) for name in beside_keys]
        return repr((self.keys, columns, self.config.sweep, list(self.description.graphs)))


def read_config(source: Source, overrides: Iterable[str] = ()) -> Config:
    """Read a config and check it, with every point of its sweep.

    Args:
        source: The path of a YAML file, a dict or a `Config`. Arrays and other sequences can
            stand for a dict's lists.
        overrides: Values to replace, each as `"KEY=VALUE"`, as for `hybridsim run --set`.

    Returns:
        The config, whose attributes are the YAML keys. It cannot be changed; to vary it, read it
        again with overrides.

    Raises:
        InputError: If it cannot be read or has faults. The message has a line for each fault,
            with its place and the likely remedy.

    Example:
        `hybridsim.read_config("sweep.yaml", ["replicas=50", "sweep.N=[50, 100]"])`
    """
    return read_cases(source, overrides, _method_conflicts)[0].config


def plan_sweep(
    source: Source, overrides: Iterable[str] = (), stored_graphs: StoredGraphs | None = None
) -> Sweep:
    """Read a config, check it and resolve its points with today's defaults."""
    grid, cases = read_cases(source, overrides, _method_conflicts, stored_graphs)
    cases.reverse()  # Each is let go once it is resolved, since they may be many.
    return resolved_sweep(grid, (cases.pop() for _ in range(len(grid))))


def resolved_sweep(grid: Grid, cases: Iterable[Case]) -> Sweep:
    sweep = assemble(grid, [resolve(i, case, grid.config) for i, case in enumerate(cases)])
    _refuse_repeats(sweep)
    return sweep


def assemble(grid: Grid, points: list[Point], more_labels: Sequence[str] = ()) -> Sweep:
    keys: list[int] = []

    def values() -> Iterator[Values]:  # One at a time, since the points may be many.
        for point in points:
            keys.append(key_of(identity(grid.config, own := point.values)))
            yield own

    return Sweep(grid, points, describe(grid, values(), more_labels), keys)


def identity(config: Config, values: Values) -> Values:
    """Pick out all that the records of a point with these `values` depend on.

    A newer key that means what format 1 does is left out, so that old work keeps its keys.
    """
    recorded = sorted(set(config.series.replicas))
    interval = config.series.interval if recorded else None
    shared = {"seed": config.seed, "series.replicas": recorded, "series.interval": interval}
    unused, old = marked(Role.ANALYSIS, Role.EFFORT, Role.NAME), format_1_values()
    own = {name: v for name, v in values.items() if name not in unused and old.get(name) != v}
    return own | shared


def key_of(identity: Values) -> int:
    names, template = _spelling(*identity)
    text = template % tuple(map(identity.__getitem__, names))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) // 2


@lru_cache(64)
def _spelling(*names: str) -> tuple[list[str], str]:
    """Prepare `repr(sorted(identity.items()))`, of which only the values differ between points."""
    return sorted(names), f"[{', '.join(f'({name!r}, %r)' for name in sorted(names))}]"


def _method_conflicts(case: Case) -> Iterator[Fault]:
    return method_for(case).conflicts(case)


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
