"""A finished result, as Python sees it."""

import itertools
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.recfunctions import append_fields

from hybridsim.analysis.transitions import list_transitions, schedules_of
from hybridsim.errors import InputError
from hybridsim.records import I_OFF, S_ON, S_P, STATES, Rows
from hybridsim.rows import Row, as_rows, known
from hybridsim.store.result_file import open_result

if TYPE_CHECKING:
    from hybridsim.config.schema import Config


class Results:
    """A result file, as `load` and `run` return it. Each method reads what it needs."""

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

    def points(self) -> list[Row]:
        """A row for each sweep point: its number, `point`, and all its values."""
        with open_result(self.path) as file:
            return as_rows(file.points())

    def labels(self) -> list[Row]:
        """For each point, just N, M, K_x, eta and the other swept values."""
        with open_result(self.path) as file:
            return as_rows(file.labels())

    def rates(self) -> list[Row]:
        """A row for each point and ordered pair of states. None stands for unknown."""
        from hybridsim.analysis.rates import COLUMNS, estimate_rates

        with open_result(self.path) as file:
            labels = as_rows(file.labels())
            rates = estimate_rates(lambda: file.chunks("replicas", COLUMNS), len(labels))
        return [
            label
            | {
                "from": STATES[source],
                "to": STATES[target],
                "count": int(rates.events[point, source, target]),
                **{
                    name: known(float(getattr(rates, name)[point, source, target]))
                    for name in ("exposure", "rate", "ci_low", "ci_high")
                },
                "replicas": int(rates.replicas[point, source, target]),
            }
            for point, label in enumerate(labels)
            for source, target in itertools.permutations((S_ON, S_P, I_OFF), 2)
        ]

    def basins(self) -> list[Row]:
        """A row for each point and state: the share of the replicas that end in it."""
        from hybridsim.analysis.basins import COLUMNS, NAMES, estimate_basins

        with open_result(self.path) as file:
            labels = as_rows(file.labels())
            (levels,) = file.points(["detector.sync_level"]).values()
            basins = estimate_basins(file.chunks("replicas", COLUMNS), np.array(levels))
        return [
            label
            | {
                "state": state,
                "count": int(basins.ended[point, i]),
                **{
                    name: known(float(getattr(basins, name)[point, i]))
                    for name in ("share", "ci_low", "ci_high")
                },
                "replicas": int(basins.replicas[point, i]),
            }
            for point, label in enumerate(labels)
            for i, state in enumerate(NAMES)
        ]

    def transitions(self, point: int | None = None) -> Rows:
        """Each transition after the burn-in, with K, K_x, K_theta and eta at its time."""
        return list_transitions(self.visits(point), self.points())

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
                "List the replica under series.replicas in the config, and run it."
            )
        for name, knots in schedules_of(self.points()[point]).items():
            rows = append_fields(rows, name, knots.at(rows["t"]), usemask=False)
        return rows

    def _select(self, table: str, point: int | None, replica: int | None) -> Rows:
        if point is None and replica is not None:
            raise InputError("Replicas are numbered within a point. Give the point too.")
        owner = [number for number in (point, replica) if number is not None]
        with open_result(self.path) as file:
            for name, number, size in zip(("point", "replica"), owner, file.shape(), strict=False):
                if not 0 <= number < size:
                    raise InputError(f"There is no {name} {number}. Choose from 0 to {size - 1}.")
            return file.select(table, *owner)


def load(path: str | os.PathLike[str]) -> Results:
    """Open the result of a run."""
    return Results(Path(path).absolute())
