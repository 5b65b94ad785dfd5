"""A result, as Python sees it."""

import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import warn

import numpy as np

from hybridsim.analysis.transitions import list_transitions, schedules_of, with_schedules
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.model.checks import number, positive
from hybridsim.model.records import Floats, Records
from hybridsim.store.parts import Folder
from hybridsim.store.result_file import ResultFile, open_result
from hybridsim.tables.rows import Row, as_rows, numbered

if TYPE_CHECKING:
    from hybridsim.analysis.rates import Rates
    from hybridsim.config.schema import Config

_CUBES = ("rates", "occupancy", "basins")
_TABLES: tuple[str, ...] = (
    *_CUBES,
    "survival",
    "disorder",
    "scaling",
    "fluctuations",
    "warnings",
    "points",
)
_TABLES += ("transitions", "replicas", "visits", "series")
_WATCH = ("time.burn_in", "time.duration", "detector.min_dwell")


class Results:
    """A result file, as `load` and `run` return it.

    Each method reads what it needs. Statistics come as lists of flat rows, in which None stands
    for unknown. Their modules are imported on use, since `run` needs none of SciPy.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def _source(self) -> tuple[Path, float]:
        """The file to read, and its share of the replicas: for a run in progress, a snapshot."""
        folder = Folder(self.path) if self.path.name else None
        if folder and (folder.manifests() or (folder.parts() and not self.path.exists())):
            from hybridsim.execution.merging import snapshot

            scratch = tempfile.mkdtemp(prefix="hybridsim-")
            weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
            if (share := snapshot(self.path, copy := Path(scratch) / "snapshot.h5")) is not None:
                if share < 1:
                    message = (
                        f"{self.path} is unfinished: these results rest on "
                        f"{math.floor(share * 1000) / 10:g} % of its replicas."
                    )
                    warn(message, HybridsimWarning, stacklevel=4)
                return copy, share
        with open_result(self.path):
            return self.path, 1.0

    def _open(self) -> AbstractContextManager[ResultFile]:
        return open_result(self._source[0])

    @property
    def complete(self) -> float:
        """The share of the replicas that had finished when this was loaded."""
        return self._source[1]

    def __repr__(self) -> str:
        labels = self.labels()
        lines = [f"<hybridsim.Results {str(self.path)!r}>"]
        done = "" if self.complete == 1 else f", of which {self.complete:.0%} are finished"
        with self._open() as file:
            lines.append(
                f"points: {len(labels)}, with {file.config()['replicas']} replicas each{done}"
            )
        for name in labels[0]:
            values = list(dict.fromkeys(str(label[name]) for label in labels))
            shown = values if len(values) < 9 else [*values[:3], "...", values[-1]]
            lines.append(f"{name}: {', '.join(shown)}")
        return "\n  ".join(lines)

    @property
    def config(self) -> "Config":
        """The config, with its defaults filled in. Running it gives the same data."""
        from hybridsim.config.reader import read_config

        with self._open() as file:
            return read_config(file.config())

    @property
    def provenance(self) -> Row:
        """When the file was written, and by which software."""
        with self._open() as file:
            return file.provenance()

    def points(self) -> list[Row]:
        """A row for each sweep point: its number, `point`, and all its values."""
        with self._open() as file:
            return as_rows(file.points())

    def labels(self) -> list[Row]:
        """For each point, just N, M, K_x, eta and the other swept values."""
        with self._open() as file:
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
        from hybridsim.analysis.age_bins import COLUMNS, SETTINGS, tally_halves
        from hybridsim.analysis.warnings import warning_rows

        settings = self._columns(SETTINGS)
        burn_in, duration, min_dwell = settings[:3]
        return warning_rows(
            numbered(self.labels()),
            self._rates(len(duration)),
            lambda: tally_halves(self._chunks("visits", COLUMNS), settings),
            min_dwell / (duration - burn_in),
        )

    def basins(self) -> list[Row]:
        """A row for each point and state: the share of the replicas that end in it."""
        from hybridsim.analysis.basins import COLUMNS, basin_rows

        (levels,) = self._columns(["detector.sync_level"])
        return basin_rows(self.labels(), self._chunks("replicas", COLUMNS), levels)

    def transitions(self, point: int | None = None) -> Records:
        """Each transition after the burn-in, with K, K_x, K_theta and eta at its time."""
        visits = self.visits(point)
        return list_transitions(visits, self.points() if point is None else [self._point(point)])

    def replicas(self, point: int | None = None) -> Records:
        """The replicas' summaries, as a structured array."""
        return self._select("replicas", point, None)

    def visits(self, point: int | None = None, replica: int | None = None) -> Records:
        """The visits, as a structured array. `state` is 0 for I-Off, 1 for S-On, 2 for S-P."""
        return self._select("visits", point, replica)

    def series(self, point: int, replica: int) -> Records:
        """One replica's time series, and any scheduled parameter's, as a structured array."""
        rows = self._select("series", point, replica)
        if not len(rows):
            raise InputError(
                f"{self.path} has no time series of replica {replica}. "
                "Replay it, or list it under series.replicas in the config."
            )
        return with_schedules(rows, schedules_of(self._point(point)))

    def to_pandas(self, table: str = "rates", **options: Any) -> Any:
        """The rows of the method named `table`, called with `options`, as a DataFrame."""
        from hybridsim.tables.frames import as_table

        return as_table(self._named(table, _TABLES, options))

    def to_xarray(self, table: str = "rates", **options: Any) -> Any:
        """Likewise, as a Dataset whose dimensions are the sweep's axes and the states."""
        from hybridsim.tables.frames import as_cube

        return as_cube(self._named(table, _CUBES, options), self.labels(), self.config.sweep)

    def _named(self, table: str, choices: Sequence[str], options: dict[str, Any]) -> Any:
        if table not in choices:
            raise InputError(f"There is no table {table!r}. Choose from: {', '.join(choices)}.")
        return getattr(self, table)(**options)

    def _point(self, point: int) -> Row:
        with self._open() as file:
            return as_rows(file.points(span=slice(point, point + 1)))[0]

    def _columns(self, names: Sequence[str]) -> Floats:
        with self._open() as file:
            return np.array(list(file.points(names).values()))

    def _chunks(self, table: str, names: Sequence[str]) -> Iterator[Records]:
        with self._open() as file:
            yield from file.chunks(table, names)

    def _by_point(
        self, table: str, names: Sequence[str], only: int | None = None
    ) -> Iterator[Records]:
        with self._open() as file:
            yield from file.by_point(table, names, *([] if only is None else [only]))

    def _tallies(self) -> Iterator[Records]:
        from hybridsim.analysis.rates import COLUMNS

        return self._chunks("replicas", COLUMNS)

    def _rates(self, points: int) -> "Rates":
        from hybridsim.analysis.rates import estimate_rates

        return estimate_rates(self._tallies, points)

    def _select(self, table: str, point: int | None, replica: int | None) -> Records:
        if point is None and replica is not None:
            raise InputError("Replicas are numbered within a point. Give the point too.")
        with self._open() as file:
            return file.select(table, *(each for each in (point, replica) if each is not None))


def load(path: str | os.PathLike[str]) -> Results:
    """Open the result of a run. Of one in progress, that is the replicas finished by now."""
    results = Results(Path(path).absolute())
    with results._open():
        return results
