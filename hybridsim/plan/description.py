"""A sweep as plain data, for a result file to describe itself with."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from hybridsim.config.axes import read_axes
from hybridsim.config.cases import assign
from hybridsim.config.distributions import Distribution
from hybridsim.config.faults import dotted
from hybridsim.config.schema import Config
from hybridsim.model.description import Description
from hybridsim.plan.draws import initial_k
from hybridsim.plan.points import Point

_ALWAYS_SHOWN = ("N", "M", "K_x", "eta")
# Config keys whose defaults depend on other values.
_DERIVED = (
    "model.N",
    "model.M",
    "model.frequencies.width",
    "model.phase_lags.width",
    "time.duration",
    "time.dt",
    "detector.sync_level",
    "detector.min_dwell",
)


def describe(config: Config, count: int, points: Iterable[dict[str, Any]]) -> Description:
    """From each point's values: the resolved config, the table of points and its labels."""
    swept = [_column(dotted(axis.target)) for factor in read_axes(config.sweep) for axis in factor]
    columns: dict[str, list[Any]] = {}
    for number, values in enumerate(points):
        for name, value in values.items():
            if name not in columns:
                columns[name] = [None] * count
            columns[name][number] = value
    varying = [name for name, cells in columns.items() if any(c != cells[0] for c in cells)]

    labels = dict.fromkeys(_ALWAYS_SHOWN)
    for axis in swept:
        inside = [
            name for name in varying if name.startswith(f"{axis}.") and not name.endswith(".knots")
        ]
        labels |= dict.fromkeys([axis] if axis in columns else inside)

    resolved = config.model_dump()
    for key in _DERIVED:
        if _column(key) not in varying:
            resolved = assign(resolved, tuple(key.split(".")), columns[_column(key)][0])
    table = {
        name: _filled(cells)
        for name, cells in columns.items()
        if name in labels or not name.endswith(".values")
    }
    return Description(resolved, table, list(labels))


def _column(key: str) -> str:
    return key.removeprefix("model.")


def point_values(point: Point) -> dict[str, Any]:
    """All that is set of a point, by the names that sweep axes have."""
    return dict(_values(point))


def _values(point: Point) -> Iterator[tuple[str, Any]]:
    model, initial, settings = point.model, point.initial, point.settings
    N, M = model.sizes
    values = {
        **dict(model, N=model.N or N, M=M),
        **{f"initial.{name}": value for name, value in initial},
        "initial.k": initial_k(model, initial),
        **{f"time.{name}": getattr(settings, name) for name in ("duration", "burn_in", "dt")},
        **{
            f"detector.{name}": getattr(settings, name)
            for name in ("min_dwell", "on_level", "off_level")
        },
        "detector.sync_level": point.sync_level,
    }
    for name, schedule in point.scheduling:
        if schedule:
            settled = dict(schedule, knots=list(schedule.knots))
            values |= {f"schedule.{name}.{key}": item for key, item in settled.items()}
    for name, value in values.items():
        if isinstance(value, Distribution):
            for key, item in dict(value, center=value.median, width=value.scale).items():
                if item is not None:
                    yield f"{name}.{key}", item
        elif value is not None:
            yield name, value


def _filled(cells: list[Any]) -> list[Any]:
    """Numbers with NaN for gaps, or text with "" for gaps. Lists become JSON text."""
    if any(isinstance(cell, str | list) for cell in cells):
        return [json.dumps(cell) if isinstance(cell, list) else cell or "" for cell in cells]
    return [math.nan if cell is None else cell for cell in cells]
