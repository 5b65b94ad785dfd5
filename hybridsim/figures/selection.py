"""The part of a result that a figure shows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache, cached_property, partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.analysis.rates import PAIRS, pair_named, rate_rows
from hybridsim.analysis.rows import Row, distinguishing_labels
from hybridsim.arguments import index
from hybridsim.errors import InputError
from hybridsim.figures.drawing import Canvas, Panel, caption
from hybridsim.model.records import Records
from hybridsim.results.lifetime_tables import lifetime_of
from hybridsim.results.replaying import replay
from hybridsim.results.results import Results
from hybridsim.results.survey import Survey
from hybridsim.simulation.point import Point

# About this many samples of a replay are drawn, in the window or in the whole run.
_SAMPLES = 20_000


class View(NamedTuple):
    """The options of `plot` that choose what is shown."""

    points: Sequence[int] = ()
    window: tuple[float, float] | None = None
    replica: int | None = None
    min_N: float = 1
    transition: Sequence[str] | None = None
    first_exits: bool = False
    over: Sequence[str] = ()


class Selection:
    """The `points` of a result that a `View` chooses, with the tables that their panels share."""

    def __init__(self, results: Results, view: View) -> None:
        self.results, self.view, self.labels = results, view, results.labels()
        self.contents = results._contents
        every = self.contents.planned
        chosen = np.ravel(np.array(view.points, object))
        self.points = [every[index("point", number, len(every))] for number in chosen] or every
        renamed = {}
        if all(point.model.phase_lags.distribution == "normal" for point in every):
            renamed = {"phase_lags.width": "sigma_beta"}
            self.labels = [{renamed.get(k, k): v for k, v in row.items()} for row in self.labels]
        self._over = self._checked_axes([renamed.get(name, name) for name in view.over])
        self.pair = pair_named(view.transition)
        """The place in `PAIRS` of the transition that was asked for."""
        self._lifetimes = cache(lambda number: lifetime_of(self.contents, every[number]))
        self._balances = cache(lambda axis: results.lifetimes(equal=axis))
        self._rates = cache(lambda first_exits: results.rates(first_exits=first_exits))
        self.fits = cache(lambda first_exits: results.scaling(view.min_N, first_exits=first_exits))
        """A function that gives the fits against N, of first exits or of all."""

    @cached_property
    def replica(self) -> int | None:
        """The replica whose time series are drawn: by default the first stored at every point."""
        if self.view.replica is not None:
            return index("replica", self.view.replica, max(p.case.replicas for p in self.points))
        recorded = sorted(self.points[0].series.replicas)
        return next((i for i in recorded if all(self._has_series(p, i) for p in self.points)), None)

    @cached_property
    def basins(self) -> list[Row]:
        """The table of the shares of the replicas that end in each state."""
        return self.results.basins()

    @property
    def survey(self) -> Survey:
        """The points' models, for the figures of the theory."""
        labels = self.results.labels()
        return Survey([labels[p.number] for p in self.points], [p.model for p in self.points])

    def _has_series(self, point: Point, replica: int) -> bool:
        """Say whether a replica's time series is stored. An unfinished run may still lack it."""
        if replica not in point.series.replicas or replica >= point.case.replicas:
            return False
        only = range(replica, replica + 1)
        return any(map(len, self.contents.stored("series", ["t"], point.number, only)))

    def trace(self, point: Point) -> tuple[Records, Records]:
        """Give the time series and visits of the chosen replica, from the file or from a replay."""
        owner = point.number, self.replica or 0
        if self._has_series(point, owner[1]) and len(visits := self.results.visits(*owner)):
            return self.results.series(*owner), visits
        start, end = self.view.window or (0, point.settings.duration)
        span = max(end - start, point.settings.duration / 100)
        return replay(self.results, *owner, interval=span / _SAMPLES)[:2]

    def rate(self, point: Point, pair: int, first_exits: bool = False) -> Row:
        """Give the row of the table of rates for one point and one kind of transition."""
        return self._rates(first_exits)[point.number * len(PAIRS) + pair]

    def for_lifetime(self, point: Point) -> bool:
        """Say whether a point was run only to see its start left, and so has no later exits."""
        return self.contents.for_lifetime[point.number]

    def inverse_lifetime(self, point: Point, pair: int) -> Row:
        """Give one kind of transition's share of 1 over a point's lifetime, as a row of rates."""
        return self._inverse_lifetimes[point.number * len(PAIRS) + pair]

    @cached_property
    def _inverse_lifetimes(self) -> list[Row]:
        heads = (head | {"exits_counted": "first"} for head in self.contents.numbered)
        return list(rate_rows(heads, self.contents.inverse_lifetimes))

    def lifetime(self, point: Point) -> Lifetime:
        """Give the lifetime of the state in which a point starts."""
        return self._lifetimes(point.number)

    def balance(self, axis: str) -> list[Row]:
        """List where along an axis two states live equally long, if the result can tell."""
        try:
            return self._balances(axis)
        except InputError:
            return []

    def varying(
        self, points: Sequence[Point], but: Iterable[str] = (), first: Sequence[str] = ()
    ) -> list[str]:
        """Name the labels that differ among `points`, leaving out those in `but` and in `first`.

        A label is also left out if it follows from those in `first`, or from earlier ones.
        """
        rows = [dict.fromkeys(first) | self.labels[point.number] for point in points]
        return [name for name in distinguishing_labels(rows, but) if name not in first]

    def values(self, points: Iterable[Point], name: str) -> list[Any]:
        """Give each point's value of the label `name`."""
        return [self.labels[point.number][name] for point in points]

    def caption(self, point: Point, names: Iterable[str]) -> str:
        """Write a point's values of some labels, as in "N = 100, η = 1.5"."""
        return caption(self.labels[point.number], names)

    def split(self, points: Iterable[Point], names: Sequence[str]) -> list[list[Point]]:
        """Group the points that agree in the labels `names`."""
        return grouped(points, lambda point: tuple(self.labels[point.number][n] for n in names))

    def longest_axis(self, but: Iterable[str] = ()) -> tuple[str, list[str]]:
        """Choose the x axis of curves, and name the other labels that vary.

        It is the label that the user asked for, or else the one with the most values.
        """
        names = self._over or self.varying(self.points, but)
        along = names[0] if self._over else max(names, key=self.count_values, default="K_x")
        others = self.varying(self.points, but, [along]) if self._over else names
        return along, [name for name in others if name != along]

    def two_axes(self) -> list[str]:
        """Choose the x and y of a map: as asked for, or eta and K_x, or the longest of numbers."""
        names = [
            name for name in self.varying(self.points, first=self._over) if self._is_numeric(name)
        ]
        if not self._over and {"eta", "K_x"} <= set(names):
            return ["eta", "K_x"]
        longest = sorted(names, key=self.count_values, reverse=True)[: 2 - len(self._over)]
        over = [*self._over, *(name for name in names if name in longest)]
        return over if len(over) == 2 and all(map(self._is_numeric, over)) else []

    def count_values(self, name: str) -> int:
        """Count the distinct values of a label among the selected points."""
        return len(set(self.values(self.points, name)))

    def _is_numeric(self, name: str) -> bool:
        values = set(self.values(self.points, name))
        return all(isinstance(v, Real) for v in values) and len(values - {np.inf}) > 1

    def _checked_axes(self, names: list[str]) -> list[str]:
        axes = [name for name in self.labels[0] if self.count_values(name) > 1] if names else []
        if len(names) > min(2, len(set(names))) or not set(names) <= set(axes):
            choices = ", ".join(axes) or "none vary here"
            raise InputError(
                f"over is {', '.join(map(str, names))}. Give one axis or two of: {choices}."
            )
        return names

    def full_title(self, point: Point) -> str:
        """Write the values that tell a point from all the others of the sweep."""
        return self.title(point, self.contents.planned)

    def title(self, point: Point, among: Sequence[Point] = ()) -> str:
        """Write the values that tell a point from those `among`, by default the selected ones."""
        ramped = point.case.schedule.knots
        return self.caption(point, self.varying(among or self.points, but=ramped))


def titles(groups: Sequence[Survey], keys: Sequence[str]) -> list[str]:
    """Write the values that tell some groups of points apart, leaving out those of the `keys`."""
    firsts = [group.labels[0] for group in groups]
    names = distinguishing_labels(firsts, but=(*keys, "N", "M")) if firsts else []
    return [caption(label, names) for label in firsts]


def grouped(points: Iterable[Point], key: Callable[[Point], Hashable]) -> list[list[Point]]:
    """Group the points that have the same `key`, in the order in which the keys appear."""
    groups = defaultdict(list)
    for point in points:
        groups[key(point)].append(point)
    return list(groups.values())


Draw = Callable[[Selection, Point, Canvas], None]
Panels = Callable[[Selection], list[Panel]]


def for_each_point(height: float, wide: bool = False) -> Callable[[Draw], Panels]:
    """Turn a function that draws one point into one that makes a panel for each that has runs."""

    def panels(draw: Draw, selection: Selection) -> list[Panel]:
        points = (point for point in selection.points if point.case.replicas)
        return [Panel(partial(draw, selection, point), height, wide) for point in points]

    return lambda draw: partial(panels, draw)
