"""A finished result, as Python sees it."""

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridsim.errors import InputError
from hybridsim.records import I_OFF, S_ON, S_P, STATES, Rows
from hybridsim.store.result_file import open_result

if TYPE_CHECKING:
    from hybridsim.config.schema import Config

Row = dict[str, Any]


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
            return _as_rows(file.description().points)

    def rates(self) -> list[Row]:
        """A row for each point and ordered pair of states. None stands for unknown."""
        from hybridsim.analysis.rates import COLUMNS, estimate_rates

        with open_result(self.path) as file:
            _, points, labels = file.description()
            rates = estimate_rates(lambda: file.chunks("replicas", COLUMNS), len(points["point"]))
        return [
            label
            | {
                "from": STATES[source],
                "to": STATES[target],
                "count": int(rates.events[point, source, target]),
                **{
                    name: _known(float(getattr(rates, name)[point, source, target]))
                    for name in ("exposure", "rate", "ci_low", "ci_high")
                },
                "replicas": int(rates.replicas[point, source, target]),
            }
            for point, label in enumerate(_as_rows({name: points[name] for name in labels}))
            for source, target in itertools.permutations((S_ON, S_P, I_OFF), 2)
        ]

    def replicas(self, point: int | None = None) -> Rows:
        """The replicas' summaries, as a structured array."""
        return self._select("replicas", point, None)

    def visits(self, point: int | None = None, replica: int | None = None) -> Rows:
        """The visits, as a structured array. `state` is 0 for I-Off, 1 for S-On, 2 for S-P."""
        return self._select("visits", point, replica)

    def series(self, point: int, replica: int) -> Rows:
        """One replica's time series, as a structured array."""
        rows = self._select("series", point, replica)
        if not len(rows):
            raise InputError(
                f"{self.path} has no time series of replica {replica}. "
                "List the replica under series.replicas in the config, and run it."
            )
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


def _as_rows(columns: Mapping[str, list[Any]]) -> list[Row]:
    cells = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(_known, row), strict=True)) for row in cells]


def _known(value: Any) -> Any:
    return None if value == "" or (isinstance(value, float) and math.isnan(value)) else value
