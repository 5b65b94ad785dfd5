"""A result, as Python sees it."""

import inspect
from collections.abc import Sequence
from typing import Any
from warnings import warn

from hybridsim.analysis.rows import Row
from hybridsim.analysis.visits import list_transitions, schedules_of, with_schedules
from hybridsim.arguments import index
from hybridsim.config.nodes import with_names
from hybridsim.config.schema import Config
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.model.records import Records
from hybridsim.model.system import Network
from hybridsim.paths import Paths, as_paths
from hybridsim.results.catalogue import CATALOGUE
from hybridsim.results.contents import Contents
from hybridsim.results.frames import as_cube, as_table
from hybridsim.results.joined import Joined
from hybridsim.results.statistics import Statistics
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.layers import network_of
from hybridsim.sweeps.files import stamp
from hybridsim.sweeps.result_file import Origin, by_software
from hybridsim.sweeps.stored import reusable_config

_STORED = ("points", "replicas", "visits", "series", "estimates", "nodes")


class Results(Statistics):
    """A result file or several, as `load` and `run` return it.

    Each method reads what it needs, and no file is held open. Statistics come as lists of flat
    rows, in which None stands for unknown; what is stored comes as NumPy structured arrays.
    If the file is replaced, the results become those of the new file, with a warning. A pickle
    holds only the path, so that of a run in progress shows what has finished when it is used.
    """

    def __init__(self, path: Paths) -> None:
        self.paths = list(dict.fromkeys(own.absolute() for own in as_paths(path)))
        self.path = self.paths[0]
        self._stamps = list(map(stamp, self.paths))
        self._read: Contents | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, (self.paths,), {"_stamps": self._stamps}

    @property
    def _contents(self) -> Contents:
        if self._read and not self._read.is_stale:
            return self._read
        self._read = Joined(self.paths) if self.paths[1:] else Contents(self.path)
        stamps, self._stamps = self._stamps, list(map(stamp, self.paths))
        for path, before, now in zip(self.paths, stamps, self._stamps, strict=True):
            if before not in (None, now):
                message = (
                    f"{path} has been replaced since it was loaded. These results are now those "
                    "of the new file, whose points may be numbered differently."
                )
                warn(message, HybridsimWarning, stacklevel=3)
        return self._read

    @property
    def complete(self) -> float:
        """The share of the replicas that had finished when this was loaded."""
        return self._contents.complete

    def __repr__(self) -> str:
        labels, sizes = self._contents.labels, self._contents.sizes
        each = " to ".join(map(str, sorted({min(sizes), max(sizes)})))
        done = "" if self.complete == 1 else f", which is {self.complete:.0%} of the sweep"
        lines = [
            f"<hybridsim.Results {', '.join(repr(str(path)) for path in self.paths)}>",
            f"points: {len(labels)}, with {each} replicas each{done}",
        ]
        for name in labels[0]:
            values = list(dict.fromkeys(str(label[name]) for label in labels))
            shown = values if len(values) < 9 else [*values[:3], "...", values[-1]]
            lines.append(f"{name}: {', '.join(shown)}")
        return "\n  ".join(lines)

    @property
    def config(self) -> Config:
        """The config, with its defaults filled in. Running it gives the same data."""
        return reusable_config(self._contents.sweep)

    @property
    def provenance(self) -> Row:
        """When the file was written, and by which software.

        `computed_with` lists each software and processor that computed any of its replicas. Of
        several files, the rest is that of the first.
        """
        origins: list[Origin] = []
        for source in reversed(self._contents.sources):
            with source.open() as file:
                written, origins = file.provenance(), file.origins() + origins
        return written | {"computed_with": by_software(origins)}

    def points(self) -> list[Row]:
        """A row for each sweep point: its number, `point`, and all its values."""
        return self._contents.points()

    def labels(self) -> list[Row]:
        """For each point, just N, M, K_x, eta and the other swept values."""
        return list(map(dict, self._contents.labels))

    def transitions(self, point: int | None = None) -> Records:
        """Each transition after the burn-in, with K, K_x, K_theta and eta at its time."""
        visits = self._contents.visits(point)
        return list_transitions(visits, self.points() if point is None else [self._point(point)])

    def replicas(self, point: int | None = None) -> Records:
        """The replicas' summaries, as a structured array."""
        return self._select("replicas", point, None)

    def estimates(self, point: int | None = None) -> Records:
        """The estimates of the rare method, with their diagnostics.

        Args:
            point: Only this point, counted from 0.

        Returns:
            A structured array with a row for each replica of a rare point. The replica's own
            rate is `probability / waiting`; docs/file-format.md lists the other columns.

        Raises:
            InputError: If there is no such point.

        Example:
            `results.estimates(0)["probability"]`
        """
        return self._select("estimates", point, None)

    def visits(self, point: int | None = None, replica: int | None = None) -> Records:
        """The visits, as a structured array. `state` is 0 for I-Off, 1 for S-On, 2 for S-P."""
        return self._select("visits", point, replica)

    def series(self, point: int, replica: int) -> Records:
        """One replica's time series, and any scheduled parameter's, as a structured array."""
        rows = self._select("series", point, replica)
        if not len(rows):
            remedy = "Replay it, or list it under series.replicas in the config."
            if replica in self._contents.point(point).series.replicas:
                remedy = f"It is listed, but point {point} has not run it. Replay it."
            raise InputError(f"{self.path} has no time series of replica {replica}. {remedy}")
        return with_schedules(rows, schedules_of(self._point(point)))

    def nodes(self, point: int, replica: int) -> Records:
        """Each oscillator's mean frequency and each switch's share of time on, after the burn-in.

        Row n of the structured array has `omega` and `mean_frequency` for oscillator n, and `beta`
        and `share_on` for switch n, or NaN if there is no such node. Where files name the nodes,
        it also has `oscillator_name` and `switch_name`. The rows are stored for the replicas in
        `series.replicas`, and any other replica is run again. Raises `InputError` for a point
        without a network, noise, pulses or frequency feedback.

        >>> locked = abs(results.nodes(0, 0)["mean_frequency"] - 5) < 0.1
        """
        chosen = self._contents.unit(point, replica).point
        if not len(rows := self._contents.select("nodes", point, replica)):
            rows = engine_of(chosen.settings).nodes(self._contents.shown_run(chosen, replica))
            rows["replica"] = replica
        return with_names(rows, chosen.case)

    def network(self, point: int, replica: int = 0) -> Network:
        """A replica's graphs, read from the result or generated again, as a `Network`.

        Its layers are SciPy arrays of the raw weights. If they are normalised in different ways,
        that is done already. Raises `InputError` if there is no such point or replica.

        >>> degrees = (results.network(0, replica=3).oscillators != 0).sum(axis=1)
        """
        chosen, (own,) = self._contents.unit(point, replica)
        return network_of(chosen.seed, chosen.model, own)

    def to_pandas(self, table: str = "rates", *, names: bool = False, **options: Any) -> Any:
        """The rows of the method named `table`, called with `options`, as a DataFrame.

        The stored tables, such as `visits` and `replicas`, give states as numbers. With `names`
        they give names, as the other tables do, and `count_1_2` becomes `count_S-On_S-P`.
        """
        rows = self._named(table, [*CATALOGUE, *_STORED], options)
        header = CATALOGUE[table].header(self._contents, options) if table in CATALOGUE else None
        return as_table(rows, header, names)

    def to_xarray(self, table: str = "rates", **options: Any) -> Any:
        """A table as a Dataset, whose dimensions are the sweep's axes and the states.

        `table` names the method that gives the rows, and `options` are its arguments.
        """
        rows = self._named(table, [name for name in CATALOGUE if CATALOGUE[name].cube], options)
        grid = None if self.paths[1:] else self._contents.sweep.grid
        return as_cube(rows, self._contents.labels, grid)

    def _named(self, table: str, choices: Sequence[str], options: dict[str, Any]) -> Any:
        if table not in choices:
            raise InputError(f"There is no table {table!r}. Choose from: {', '.join(choices)}.")
        signature = inspect.signature(method := getattr(self, table))
        try:
            signature.bind(**options)
        except TypeError as error:
            takes = ", ".join(f"{name}=" for name in signature.parameters) or "no options"
            raise InputError(f"The table {table}: {error}. It takes {takes}.") from None
        return method(**options)

    def _point(self, point: int) -> Row:
        point = index("point", point, len(self._contents.labels))
        return self._contents.points(slice(point, point + 1))[0]

    def _select(self, table: str, point: int | None, replica: int | None) -> Records:
        if point is None and replica is not None:
            raise InputError("Replicas are numbered within a point. Give the point too.")
        return self._contents.select(table, point, replica)


def load(path: Paths) -> Results:
    """Open the result of a run, or those of several as one.

    Of a run in progress, this takes a snapshot of the replicas that have finished, and warns how
    complete it is. No file is held open.

    Args:
        path: The output of `run` or `hybridsim run`, or a list of them. Their equal points are
            pooled, and a replica that is in two files counts once.

    Returns:
        The results, whose methods give the rates and the other tables.

    Raises:
        InputError: If there is no such result, if it is damaged, or if a later release wrote it
            in a format that this one cannot read. Also if two files have a point with the same
            labels, and differ in something that can change its rates.

    Example:
        `hybridsim.load("out.h5").rates()`
    """
    results = Results(path)
    with results._contents.open():
        return results


def as_results(given: Results | Paths) -> Results:
    """Load a result, unless it is loaded already."""
    return given if isinstance(given, Results) else load(given)
