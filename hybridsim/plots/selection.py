"""The part of a result that a figure shows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybridsim.analysis.rates import PAIRS
from hybridsim.api.results import Results
from hybridsim.inputs.arguments import index
from hybridsim.methods import method_of
from hybridsim.model.records import Records
from hybridsim.plots.style import caption
from hybridsim.points.point import Point
from hybridsim.tables.rows import Row

# About this many samples of a replay are drawn, in the window or in the whole run.
_SAMPLES = 20_000


class View(NamedTuple):
    """The options of `plot` that choose what is shown."""

    points: Sequence[int] = ()
    window: tuple[float, float] | None = None
    replica: int | None = None
    min_N: float = 1


class Selection:
    def __init__(self, results: Results, view: View) -> None:
        self.results, self.view, self.labels = results, view, results.labels()
        self.sweep = results._contents.sweep
        self._every = every = self.sweep.points
        chosen = np.ravel(np.array(view.points, object))
        self.points = [every[index("point", number, len(every))] for number in chosen] or every
        if all(point.model.phase_lags.distribution == "normal" for point in every):
            renamed = {"phase_lags.width": "sigma_beta"}
            self.labels = [{renamed.get(k, k): v for k, v in row.items()} for row in self.labels]

    @cached_property
    def replica(self) -> int | None:
        """Whose time series are drawn: by default the first that is stored at every point."""
        if self.view.replica is not None:
            return index("replica", self.view.replica, max(p.case.replicas for p in self.points))
        recorded = sorted(self.sweep.config.series.replicas)
        return next((i for i in recorded if all(self.has_series(p, i) for p in self.points)), None)

    def has_series(self, point: Point, replica: int) -> bool:
        """A run in progress, or one of an earlier release, may lack a listed replica."""
        if replica not in self.sweep.config.series.replicas or replica >= point.case.replicas:
            return False
        return any(map(len, self.results._contents.chunks("series", ["t"], point.number, replica)))

    def trace(self, point: Point) -> tuple[Records, Records]:
        """The time series and visits of `replica`: as stored, or else from a replay."""
        owner = point.number, self.replica or 0
        if self.has_series(point, owner[1]) and method_of(point).stores_visits:
            return self.results.series(*owner), self.results.visits(*owner)
        from hybridsim.api.rerun import replay

        start, end = self.view.window or (0, point.settings.duration)
        span = max(end - start, point.settings.duration / 100)
        return replay(self.results, *owner, interval=span / _SAMPLES)[:2]

    def rate(self, point: Point, pair: int) -> Row:
        return self._rates[point.number * len(PAIRS) + pair]

    @cached_property
    def _rates(self) -> list[Row]:
        return self.results.rates()

    @cached_property
    def first_exits(self) -> list[Row]:
        """Each point's rate of first exits from S-On to S-P."""
        return self.results.rates(first_exits=True)[:: len(PAIRS)]

    def varying(self, points: Sequence[Point], but: Iterable[str] = ()) -> list[str]:
        """The labels that differ among `points`, without those that follow from earlier ones."""
        names: list[str] = []
        skipped, distinct = set(but), 1
        rows = [self.labels[point.number] for point in points]
        for name in rows[0]:
            count = len({tuple(row[key] for key in (*names, name)) for row in rows})
            if name not in skipped and count > distinct:
                names.append(name)
                distinct = count
        return names

    def values(self, points: Iterable[Point], name: str) -> list[Any]:
        return [self.labels[point.number][name] for point in points]

    def caption(self, point: Point, names: Iterable[str]) -> str:
        return caption(self.labels[point.number], names)

    def split(self, points: Iterable[Point], names: Sequence[str]) -> list[list[Point]]:
        """The groups of points that agree in the labels `names`."""
        return grouped(points, lambda point: tuple(self.labels[point.number][n] for n in names))

    def longest_axis(self, but: Iterable[str] = ()) -> tuple[str, list[str]]:
        """The label with the most values, and the others that vary."""
        names = self.varying(self.points, but)
        along = max(names, key=lambda name: len(set(self.values(self.points, name))), default="K_x")
        return along, [name for name in names if name != along]

    def name(self, point: Point) -> str:
        """What tells `point` from all the others of the sweep."""
        return self.title(point, self._every)

    def title(self, point: Point, among: Sequence[Point] = ()) -> str:
        """What tells `point` from the others: by default, from all in the figure."""
        return self.caption(point, self.varying(among or self.points, but=point.schedules))


def grouped(points: Iterable[Point], key: Callable[[Point], Hashable]) -> list[list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[key(point)].append(point)
    return list(groups.values())
