"""What a result holds. Whatever several tables need is worked out once.

Where a model has no S-P, its switches may still flicker on their way between the other two states.
The detector stores that as a visit to S-P, but it is only a *passage*, and tables leave it out.
"""

import math
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, cast
from warnings import warn
from weakref import finalize, proxy

import numpy as np

from hybridsim.analysis.rates import Rates
from hybridsim.analysis.rows import Row, as_rows, numbered
from hybridsim.analysis.states import least_coupling
from hybridsim.analysis.visits import PASSAGE_COLUMNS, recounted_summaries, without_passages
from hybridsim.arguments import index
from hybridsim.config.distributions import Frequencies
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.methods import estimator_named, sampler_of
from hybridsim.methods.interface import Estimator, Flaw, Reader
from hybridsim.model.records import TABLES, VISIT, Floats, Records
from hybridsim.model.settings import Setup
from hybridsim.progress import tracked
from hybridsim.results.passages import longest_passages
from hybridsim.running.merging import snapshot
from hybridsim.simulation.point import Point, Unit
from hybridsim.sweeps.files import concatenated, in_chunks, stamp
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.result_file import Finder, Replaced, ResultFile, open_result, row_type
from hybridsim.sweeps.stored import sweep_in
from hybridsim.sweeps.sweep import Sweep

_RECOUNTED = {"count", "exposure", "final_state", "visits"}


class Contents:
    """The contents of the result at `path` or, for a run in progress, of a snapshot of it."""

    def __init__(self, path: Path) -> None:
        self._file, self.complete = path, 1.0
        self.sources: Sequence[Contents] = [proxy(self)]
        """The contents of each of its files."""
        folder = Folder(path) if path.name else None
        if folder and (folder.manifests() or (folder.parts() and not path.exists())):
            self._take_snapshot(path)
        self._stamp = stamp(self._file)
        self._finder = Finder(partial(_open_unchanged, self._file, self._stamp))
        with self.open():
            pass

    def _take_snapshot(self, path: Path) -> None:
        if (share := snapshot(path, copy := self._scratch() / "snapshot.h5")) is None:
            return
        self._file, self.complete = copy, share
        if share < 1:
            percent = math.floor(share * 1000) / 10
            message = f"{path} is unfinished: these results rest on {percent:g} % of its replicas."
            warn(message, HybridsimWarning, stacklevel=5)

    def _scratch(self) -> Path:
        """Make a folder that lasts as long as these contents."""
        folder = tempfile.mkdtemp(prefix="hybridsim-")
        finalize(self, _remove_scratch, folder, os.getpid())
        return Path(folder)

    @property
    def is_stale(self) -> bool:
        """Whether the file has been replaced since it was first read."""
        return stamp(self._file) != self._stamp

    def open(self) -> AbstractContextManager[ResultFile]:
        """Open the file that is read: the result itself, or its snapshot."""
        return open_result(self._file)

    @cached_property
    def sweep(self) -> Sweep:
        with self.open() as file:
            return sweep_in(file)

    @cached_property
    def planned(self) -> list[Point]:
        """The resolved points. Making them takes longer than reading a column of their table."""
        return self.sweep.points

    @cached_property
    def seeds(self) -> list[int | str]:
        """Each point's seed. Pooled points have several, as text."""
        with self.open() as file:
            return [file.config()["seed"]] * len(self.labels)

    @cached_property
    def labels(self) -> list[Row]:
        """For each point, the values that tell it from the others."""
        with self.open() as file:
            return as_rows(file.labels())

    @cached_property
    def numbered(self) -> list[Row]:
        """For each point, its number and its labels."""
        return numbered(self.labels)

    @cached_property
    def sizes(self) -> list[int]:
        """How many replicas each point has."""
        return [self._finder.size("replicas", point) for point in range(len(self.labels))]

    @cached_property
    def copies(self) -> frozenset[int]:
        """The points whose replicas are all one trajectory."""
        low, high = np.full((2, len(self.labels)), [[math.inf], [-math.inf]])
        for rows in self.chunks("replicas", ("point", "final_r_theta")):
            np.fmin.at(low, rows["point"], rows["final_r_theta"])
            np.fmax.at(high, rows["point"], rows["final_r_theta"])
        # Making the points takes longer than reading a column, so only suspects are looked up.
        suspects = [i for i in np.flatnonzero(low >= high).tolist() if self.sizes[i] > 1]
        return frozenset(i for i in suspects if not self.planned[i].is_random)

    @cached_property
    def estimators(self) -> list[Estimator]:
        """Each point's estimator."""
        return list(map(estimator_named, self.column("method"), self.column("auto.method")))

    @cached_property
    def for_lifetime(self) -> list[bool]:
        """For each point, whether it was run only to see its start left."""
        return [estimator.exits_counted == "first" for estimator in self.estimators]

    @cached_property
    def flaws(self) -> dict[int, list[Flaw]]:
        """By point, the reasons why some of its numbers are not given."""
        found: dict[int, list[Flaw]] = {}
        for estimator in dict.fromkeys(self.estimators):
            for point, flaw in estimator.flaws(self):
                if self.estimators[point] is estimator:
                    found.setdefault(point, []).append(flaw)
        return found

    @property
    def rates(self) -> Rates:
        """The rates of all the points, without those that have flaws."""
        return self.sound_rates()

    def sound_rates(self, total: bool = False, first_exits: bool = False) -> Rates:
        """Give the `pooled` rates, without those that have flaws."""
        if (total, first_exits) not in self._rates:
            rates = self._rates[total, first_exits] = self.pooled(total, first_exits)
            for point, flaws in self.flaws.items():
                withhold(rates, point, flaws)
        return self._rates[total, first_exits]

    @cached_property
    def _rates(self) -> dict[tuple[bool, bool], Rates]:
        return {}

    @cached_property
    def inverse_lifetimes(self) -> Rates:
        """1 over each point's lifetime, in the form of rates."""
        from hybridsim.results.lifetime_tables import inverse_lifetimes

        return inverse_lifetimes(self).without_intervals(self.copies)

    def pooled(self, total: bool, first_exits: bool = False) -> Rates:
        """Pool the replicas of each point, by its own estimator.

        With `total`, each pair has the rate of all the exits from its source. With `first_exits`,
        no replica's later exits count.
        """
        rates = None
        for estimator in dict.fromkeys(self.estimators):
            own = estimator.pooled(self, total, first_exits)
            points = [i for i, other in enumerate(self.estimators) if other is estimator]
            rates = rates.with_points_of(own, points) if rates else own
        return cast(Rates, rates).without_intervals(self.copies)

    @cached_property
    def synchrony(self) -> list[tuple[float, float]]:
        """For each point, the r_theta and the k from which it counts as synchronised."""
        found, names = [], ("frequencies.distribution", "frequencies.width", "detector.sync_level")
        for i, (kind, width, level) in enumerate(zip(*map(self.column, names), strict=True)):
            law = Frequencies(distribution=kind, width=width)
            if kind == "explicit":  # The table of points lacks the values.
                law = self.point(i).model.frequencies
            found.append((level, least_coupling(law)))
        return found

    def point(self, number: int) -> Point:
        """Look up a point by a number that the user gave."""
        return self.planned[index("point", number, len(self.labels))]

    def unit(self, point: int, replica: int) -> Unit:
        """Look up a replica that the user named, with the seed and number that it ran with."""
        if not (chosen := self.point(point)).case.replicas:
            raise InputError(
                f"Point {point} has no {chosen.state}, and no replicas. Choose another."
            )
        replica = index("replica", replica, chosen.case.replicas)
        return Unit(chosen, range(replica, replica + 1))

    def visits(self, only: int | None = None) -> Records:
        """Read the visits of all points, or of one, with no passages."""
        pieces = self.by_point("visits", VISIT.names or (), only)
        return concatenated((own.astype(VISIT) for own in pieces), VISIT)

    def reader(self, point: int, columns: Mapping[str, Sequence[str]] = {}) -> Reader:
        """Give a function that reads one point's rows of a table, with no passages.

        Of a table that is named in `columns`, it reads only those.
        """
        return lambda table: self._of_point(table, columns.get(table), point)

    def alone(self, point: int, replica: int, interval: float | None) -> tuple[Unit, Reader]:
        """Single out a replica, to run it again with samples. Also give its stored records."""
        chosen, (own,) = self.unit(point, replica)

        def stored(table: str) -> Records:
            rows = self.select(table, point, replica)
            rows["replica"] = own
            return rows

        return chosen.alone(own, interval), stored

    def shown_run(self, point: Point, replica: int) -> Setup:
        """Set up the run that shows a replica's single nodes."""
        alone = self.alone(point.number, replica, point.settings.duration)
        return sampler_of(point).shown_run(*alone)

    def points(self, span: slice = slice(None)) -> list[Row]:
        """Read rows of the table of points."""
        with self.open() as file:
            return as_rows(file.points(span=span))

    def column(self, name: str) -> list[Any]:
        """Read a column of the table of points, which is all None if no point sets it."""
        with self.open() as file:
            return file.points([name])[name] if file.has_column(name) else [None] * len(self.labels)

    def columns(self, names: Sequence[str]) -> Floats:
        """Read numbers from the table of points, with a row for each name. NaN is unset."""
        return np.array([self.column(name) for name in names], float)

    def chunks(self, table: str, names: Sequence[str]) -> Iterator[Records]:
        """Read some columns of a table, a chunk at a time, with no passages."""
        if self._passages_in(table, names):
            return in_chunks(self.by_point(table, names), row_type(table, names))
        return self.stored(table, names)

    def numbers(self, only: int | None = None) -> Iterable[int]:
        """Go through the numbers of all points with a bar, or give the `only` one asked for."""
        count = len(self.labels)
        return tracked(range(count), "Reading") if only is None else [index("point", only, count)]

    def by_point(
        self, table: str, names: Sequence[str], only: int | None = None
    ) -> Iterator[Records]:
        """Read some columns of a table, a point at a time or `only` one's, with no passages."""
        for point in self.numbers(only):
            if len(rows := self._of_point(table, names, point)):
                yield rows

    def _of_point(self, table: str, names: Sequence[str] | None, point: int) -> Records:
        wanted = row_type(table, names := names or TABLES[table].names or ())
        if point not in self._passages_in(table, names):
            return concatenated(self.stored(table, names, point), wanted)
        pieces = [np.zeros(0, wanted)]
        for visits in self.whole_replicas(point, names if table == "visits" else ["replica"]):
            rows = without_passages(visits, self._passages[point])
            if table == "replicas":
                first, last = rows["replica"][[0, -1]].tolist()
                stored = self._whole_rows(table, point, range(first, last + 1))
                burn_in = self.planned[point].settings.burn_in
                rows = recounted_summaries(stored, rows, burn_in)
            pieces.append(rows[list(names)].astype(wanted))
        return concatenated(pieces, wanted)

    def whole_replicas(self, point: int, names: Sequence[str] = ()) -> Iterator[Records]:
        """Read a point's stored visits in pieces that end with a replica.

        They have the columns that show passages, and any more `names`.
        """
        names = [name for name in VISIT.names or () if name in (*PASSAGE_COLUMNS, *names)]
        waiting: list[Records] = []
        for rows in self.stored("visits", names, point):
            if end := np.flatnonzero(rows["right_censored"]).max(initial=-1) + 1:
                yield concatenated([*waiting, rows[:end]], rows.dtype)
                waiting = []
            waiting.append(rows[end:])

    def mended(self, visits: Records, point: int) -> Records:
        """Take the passages out of some visits of one point."""
        longest = self._passages.get(point)
        return visits if longest is None else without_passages(visits, longest)

    def _passages_in(self, table: str, names: Sequence[str]) -> Collection[int]:
        """Give the points at which passages change some columns of a table."""
        counted = table == "replicas" and not _RECOUNTED.isdisjoint(names)
        return self._passages if counted or table == "visits" else ()

    @cached_property
    def _passages(self) -> dict[int, float]:
        return longest_passages(self)

    def select(self, table: str, point: int | None = None, replica: int | None = None) -> Records:
        """Read a table's rows as they are stored: all, or those of a point or of a replica."""
        replicas = None
        if point is not None:
            point = index("point", point, len(self.labels))
            if replica is not None:
                replica = index("replica", replica, int(self._most_replicas[point]))
                replicas = range(replica, replica + 1)
        return self._whole_rows(table, point, replicas)

    def _whole_rows(self, table: str, point: int | None, replicas: range | None) -> Records:
        names = TABLES[table].names or ()
        return concatenated(self.stored(table, names, point, replicas), row_type(table, names))

    @cached_property
    def _most_replicas(self) -> list[int]:
        return self.column("replicas")

    def stored(
        self,
        table: str,
        names: Sequence[str],
        point: int | None = None,
        replicas: range | None = None,
    ) -> Iterator[Records]:
        """Read some columns as they are stored, in pieces: all rows, or some of one point's."""
        if point is not None:
            yield from self._finder.rows(table, names, point, replicas)
            return
        with self.open() as file:
            yield from file.chunks(table, names)


def withhold(rates: Rates, place: int | slice, flaws: Iterable[Flaw]) -> Rates:
    """Take out of `rates`, at one point or at several, the numbers that some flaws concern."""
    for flaw in flaws:
        rates.withhold(place, flaw.states, flaw.leaves_bound)
    return rates


def _open_unchanged(path: Path, first: object) -> AbstractContextManager[ResultFile]:
    if stamp(path) not in (first, None):
        raise Replaced(f"{path} was replaced while it was being read. Try again.")
    return open_result(path)


def _remove_scratch(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # A forked process shares its parent's snapshot.
        shutil.rmtree(folder, ignore_errors=True)
