"""Rows as a pandas table, or as an xarray cube over the sweep's axes. Both are optional."""

import json
import math
from importlib import import_module
from typing import Any

import numpy as np

from hybridsim.analysis.rows import Row, distinguishing_labels
from hybridsim.config.axes import PAIRED, Axis
from hybridsim.config.columns import column_name
from hybridsim.config.grid import Grid
from hybridsim.errors import HybridsimError, InputError
from hybridsim.model.records import STATES, Array, Records

# The columns that are dimensions of a cube. `from` could not be a keyword of `sel`.
_KEYS = {"from": "from_state", "to": "to_state", "state": "state"}
_TEXT = ("state", "method", "kind", "note", "exits_counted", "seed")  # A float would round a seed.
_Layout = tuple[list[str], dict[str, Any], list[int], Array]
"""Dimensions, their coordinates and lengths, and each point's place in the flattened cube."""


def as_table(
    rows: list[Row] | Records, header: list[str] | None = None, names: bool = False
) -> Any:
    """Make a DataFrame of rows or of stored records. With `names`, states are given by name."""
    pandas = _optional("pandas")
    if isinstance(rows, list):
        return pandas.DataFrame(
            [{k: np.nan if v is None else v for k, v in row.items()} for row in rows],
            columns=header,
        )
    columns = {}
    for name in rows.dtype.names or ():
        for at in np.ndindex(rows.dtype[name].shape):  # Any further axes are over the states.
            endings = (STATES[i] if names else str(i) for i in at)
            columns["_".join([name, *endings])] = rows[name][:, *at]
        if names and name.endswith("state"):
            columns[name] = pandas.Categorical.from_codes(rows[name], STATES)
    return pandas.DataFrame(columns)


def as_cube(rows: list[Row], labels: list[Row], grid: Grid | None) -> Any:
    """Make a Dataset of rows that come equally many to a point, in the order of the points.

    Without a `grid`, the axes are the labels that vary, and a cell may have no point.
    """
    xarray, per_point = _optional("xarray"), len(rows) // len(labels)
    dims, coords, shape, cells = _of_grid(grid) if grid else _of_labels(labels)
    keys = {
        key: list(dict.fromkeys(row[k] for row in rows for k in _KEYS if k in row))
        for key in _KEYS
        if per_point > 1 and key in rows[0]
    }
    owners = {(row.get("point"), *map(row.get, keys)) for row in rows}
    if len(owners) < len(rows) or {owner[0] for owner in owners} != set(range(len(labels))):
        raise InputError("These options leave no cube over the sweep's axes. Use to_pandas.")
    place: Any = (
        np.repeat(cells, per_point),
        *([states.index(row[key]) for row in rows] for key, states in keys.items()),
    )
    variables = {}
    for name in rows[0]:
        if name not in (*labels[0], *keys, "point"):
            own = [row[name] for row in rows]
            values = np.array(["" if v is None else str(v) for v in own] if name in _TEXT else own)
            values, gap = (values, "") if name in _TEXT else (values.astype(float), np.nan)
            cube = np.full((math.prod(shape), *map(len, keys.values())), gap, values.dtype)
            cube[place] = values
            # An axis of `replicas` gives the most that points may use, and the rows those used.
            variables[f"{name}_used" if name in coords else name] = (
                [*dims, *(_KEYS[key] for key in keys)],
                cube.reshape((*shape, *cube.shape[1:])),
            )
    numbers = np.full(math.prod(shape), -1)
    numbers[cells] = range(len(labels))
    coords["point"] = (dims, numbers.reshape(shape))
    return xarray.Dataset(variables, coords | {_KEYS[key]: states for key, states in keys.items()})


def _of_grid(grid: Grid) -> _Layout:
    dims: list[str] = []
    coords: dict[str, Any] = {}
    for i, factor in enumerate(grid.factors):
        values = {column_name(axis.target): _coordinate(axis) for axis in factor}
        distinct = (name for name, own in values.items() if len(set(own)) == len(own))
        dims.append(next(distinct, f"{PAIRED}_{i}"))
        coords |= {name: (dims[-1], own) for name, own in values.items()}
    return dims, coords, grid.shape, np.arange(len(grid))


def _of_labels(labels: list[Row]) -> _Layout:
    coords: dict[str, Any] = {}
    cells = np.zeros(len(labels), int)
    for name in distinguishing_labels(labels):
        own = [label[name] for label in labels]
        coords[name] = values = sorted(set(own), key=lambda v: (v is None, v))
        cells = cells * len(values) + [values.index(value) for value in own]
    return list(coords), coords, list(map(len, coords.values())), cells


def _coordinate(axis: Axis) -> list[Any]:
    if all(isinstance(value, int | float) for value in axis.values):
        return axis.values
    return [value if isinstance(value, str) else json.dumps(value) for value in axis.values]


def _optional(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise HybridsimError(
            f"This needs {name}. Install it, or hybridsim's `notebook` extra."
        ) from None
