"""The points of a result that a figure shows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from hybridsim.errors import InputError
from hybridsim.plan.points import Point, plan_points
from hybridsim.plots.style import caption
from hybridsim.results import Results
from hybridsim.theory import InfiniteSystem


class Selection:
    def __init__(
        self, results: Results, numbers: Sequence[int], window: tuple[float, float] | None
    ) -> None:
        self.results, self.window, self.labels = results, window, results.labels()
        config = results.config
        every = plan_points(config, warn=False)
        for number in numbers:
            if not 0 <= number < len(every):
                raise InputError(f"There is no point {number}. Choose from 0 to {len(every) - 1}.")
        self.points = [every[number] for number in numbers] or every
        if all(point.model.phase_lags.distribution == "normal" for point in every):
            renamed = {"phase_lags.width": "sigma_beta"}
            self.labels = [{renamed.get(k, k): v for k, v in row.items()} for row in self.labels]
        self.replicas = config.replicas
        self.recorded = min(config.series.replicas, default=None)
        """The replica whose time series are drawn."""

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

    def title(self, point: Point, among: Sequence[Point] = ()) -> str:
        """What tells `point` from the others: by default, from all in the figure."""
        names = self.varying(among or self.points, but=point.schedules)
        return caption(self.labels[point.number], names)


def grouped(points: Iterable[Point], key: Callable[[Point], Hashable]) -> list[list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[key(point)].append(point)
    return list(groups.values())


def theory_of(point: Point, **changes: Any) -> InfiniteSystem:
    return InfiniteSystem(**point.model.model_dump(exclude={"N", "M"}) | changes)
