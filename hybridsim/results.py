"""A result, as Python sees it."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hybridsim.analysis.transitions import list_transitions, schedules_of, with_schedules
from hybridsim.errors import InputError
from hybridsim.model import number, positive
from hybridsim.records import Floats, Rows
from hybridsim.rows import Row, as_rows, numbered
from hybridsim.store.result_file import open_result

if TYPE_CHECKING:
    from hybridsim.analysis.rates import Rates
    from hybridsim.config.schema import Config

_WATCH = ("time.burn_in", "time.duration", "detector.min_dwell")


class Results:
    """A result file, as `load` and `run` return it.

    Each method reads what it needs. Statistics come as lists of flat rows, in which None stands
    for unknown. Their modules are imported on use, since `run` needs none of SciPy.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_result(path):
            pass

    def __repr__(self) -> str:
        return f"hybridsim.load({str(self.path)!r})"

    @property
    def config(self) -> "Config":
        """The config, with its defaults filled in. Running it gives the same data."""
        from hybridsim.config.reader import read_config

        with open_result(self.path) as file:
            return read_config(file.config())

    @property
    def provenance(self) -> Row:
        """When the file was written, and by which software."""
        with open_result(self.path) as file:
            return file.provenance()

    def points(self) -> list[Row]:
        """A row for each sweep point: its number, `point`, and all its values."""
        with open_result(self.path) as file:
            return as_rows(file.points())

    def labels(self) -> list[Row]:
        """For each point, just N, M, K_x, eta and the other swept values."""
        with open_result(self.path) as file:
            return as_rows(file.labels())

    def rates(self, precision: float | None = None) -> list[Row]:
        """A row for each point and ordered pair of states.

        With a `precision`, such as 0.05, also the replicas needed for an interval of ±5 %.
        """
        from hybridsim.analysis.rates import rate_rows

        precision = None if precision is None else positive("precision", precision)
        labels = self.labels()
        return rate_rows(labels, self._rates(len(labels)), precision)

    def occupancy(self) -> list[Row]:
        """A row for each point and state: its share of the time, and the mean dwell time."""
        from hybridsim.analysis.occupancy import occupancy_rows

        return occupancy_rows(numbered(self.labels()), self._tallies)

    def survival(
        self,
        point: int | None = None,
        *,
        first_passage: bool = False,
        times: Sequence[float] | None = None,
    ) -> list[Row]:
        """The share of visits that have lasted, or left for each other state, by each time.

        With `first_passage`, of each replica's first visit alone, from the start of the run.
        """
        from hybridsim.analysis.survival import COLUMNS, survival_rows

        at = None if times is None else np.array([number("time", t, 0) for t in np.ravel(times)])
        labels, settings = numbered(self.labels()), self._columns(_WATCH)
        rows: list[Row] = []
        for visits in self._by_point("visits", COLUMNS, point):
            i = visits["point"][0]
            watch = dict(zip(_WATCH, settings[:, i], strict=True))
            rows += survival_rows(labels[i], visits, watch, first_passage, at)
        return rows

    def disorder(self) -> list[Row]:
        """The spread of the replicas' own flickering rates, and the share that never flicker."""
        from hybridsim.analysis.disorder import disorder_rows
        from hybridsim.analysis.rates import COLUMNS

        by_point = self._by_point("replicas", COLUMNS)
        return list(disorder_rows(numbered(self.labels()), self._tallies, by_point))

    def scaling(self, min_N: float = 1) -> list[Row]:
        """Exponential and power-law fits of each rate against N, from `min_N` up."""
        from hybridsim.analysis.scaling import scaling_rows

        labels = self.labels()
        return list(scaling_rows(labels, self._rates(len(labels)), number("min_N", min_N)))

    def fluctuations(self) -> list[Row]:
        """The standard deviation of r_theta in time within a state, and its exponent in N."""
        from hybridsim.analysis.fluctuations import COLUMNS, fluctuation_rows

        return fluctuation_rows(self.labels(), self._by_point("replicas", COLUMNS))

    def warnings(self) -> list[Row]:
        """A row for each reason to doubt a rate, with its `kind` and a `note`."""
        from hybridsim.analysis.doubts import doubt_rows
        from hybridsim.analysis.halves import COLUMNS, tally_halves

        burn_in, duration, min_dwell = self._columns(_WATCH)
        return doubt_rows(
            numbered(self.labels()),
            self._rates(len(duration)),
            lambda: tally_halves(self._chunks("visits", COLUMNS), burn_in, duration, min_dwell),
            min_dwell / (duration - burn_in),
        )

    def basins(self) -> list[Row]:
        """A row for each point and state: the share of the replicas that end in it."""
        from hybridsim.analysis.basins import COLUMNS, basin_rows

        (levels,) = self._columns(["detector.sync_level"])
        return basin_rows(self.labels(), self._chunks("replicas", COLUMNS), levels)

    def transitions(self, point: int | None = None) -> Rows:
        """Each transition after the burn-in, with K, K_x, K_theta and eta at its time."""
        visits = self.visits(point)
        return list_transitions(visits, self.points() if point is None else [self._point(point)])

    def replicas(self, point: int | None = None) -> Rows:
        """The replicas' summaries, as a structured array."""
        return self._select("replicas", point, None)

    def visits(self, point: int | None = None, replica: int | None = None) -> Rows:
        """The visits, as a structured array. `state` is 0 for I-Off, 1 for S-On, 2 for S-P."""
        return self._select("visits", point, replica)

    def series(self, point: int, replica: int) -> Rows:
        """One replica's time series, and any scheduled parameter's, as a structured array."""
        rows = self._select("series", point, replica)
        if not len(rows):
            raise InputError(
                f"{self.path} has no time series of replica {replica}. "
                "Replay it, or list it under series.replicas in the config."
            )
        return with_schedules(rows, schedules_of(self._point(point)))

    def _point(self, point: int) -> Row:
        with open_result(self.path) as file:
            return as_rows(file.points(span=slice(point, point + 1)))[0]

    def _columns(self, names: Sequence[str]) -> Floats:
        with open_result(self.path) as file:
            return np.array(list(file.points(names).values()))

    def _chunks(self, table: str, names: Sequence[str]) -> Iterator[Rows]:
        with open_result(self.path) as file:
            yield from file.chunks(table, names)

    def _by_point(
        self, table: str, names: Sequence[str], only: int | None = None
    ) -> Iterator[Rows]:
        with open_result(self.path) as file:
            yield from file.by_point(table, names, *([] if only is None else [only]))

    def _tallies(self) -> Iterator[Rows]:
        from hybridsim.analysis.rates import COLUMNS

        return self._chunks("replicas", COLUMNS)

    def _rates(self, points: int) -> "Rates":
        from hybridsim.analysis.rates import estimate_rates

        return estimate_rates(self._tallies, points)

    def _select(self, table: str, point: int | None, replica: int | None) -> Rows:
        if point is None and replica is not None:
            raise InputError("Replicas are numbered within a point. Give the point too.")
        with open_result(self.path) as file:
            return file.select(table, *(each for each in (point, replica) if each is not None))


def load(path: str | os.PathLike[str]) -> Results:
    """Open the result of a run."""
    return Results(Path(path).absolute())
