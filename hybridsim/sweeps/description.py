"""Describe a sweep as plain data, for a result or for the *manifest* of an unfinished run."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import yaml

from hybridsim.config.axes import Axis, full_path
from hybridsim.config.columns import Values, column_name, columns, is_given, marked
from hybridsim.config.faults import KeyPath
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid
from hybridsim.config.schema import Config
from hybridsim.methods import METHODS

Columns = dict[str, list[Any]]
"""A table with a row for each point. As it is stored, a gap is NaN or empty text."""

_LISTS_AND_FILES = ("values", "names", "read_from")
_ALWAYS_LABELS = ("N", "M", "K_x", "eta")
# Tables give the replicas that were run under this name, and the knots repeat a schedule.
_NEVER_LABELS = ("replicas", "knots", "names")


class Description(NamedTuple):
    """All that is needed to have a sweep's points again, but for the user's graphs."""

    config: dict[str, Any]  # with the defaults filled in that all points share
    points: Columns  # their resolved values
    labels: list[str]  # the columns that tell points apart
    keys: list[int]  # the numbers under which each point's work is saved


def describe(
    grid: Grid, table: Columns, keys: list[int], more_labels: Sequence[str]
) -> Description:
    """Describe the sweep whose points have the values in `table`, with None for gaps."""
    labels = list(dict.fromkeys([*_choose_labels(grid, table), *more_labels]))
    return Description(_filled_config(grid.config, table), as_stored(table, labels), labels, keys)


def config_text(config: dict[str, Any]) -> str:
    """Write the config of a `Description` as YAML."""
    return yaml.safe_dump(config, sort_keys=False)


def _filled_config(config: Config, table: Columns) -> dict[str, Any]:
    """Write into the config the defaults that all points share, and leave the others open.

    Under `method: auto`, any default may follow from a choice, so all stay open.
    """
    data, chooses = config.model_dump(), not METHODS.keys() >= set(table["method"])
    for name, column in columns().items():
        *sections, last = column.path
        section = reduce(lambda inner, key: inner and inner[key], sections, data)
        if not section or name not in table:
            continue
        cells, is_open = table[name], has_open_default(name)
        if is_open and not chooses and is_constant(cells):
            section[last] = cells[0]
        elif not (column.derived or is_given(config, name)) and (
            is_open or name == "initial.settled" or (chooses and name in marked(Role.CHOSEN))
        ):
            del section[last]
    if data.pop("graphs"):
        data["graphs"] = {name: matrix.key for name, matrix in config.graphs.items()}
    return data


def is_constant(cells: list[Any]) -> bool:
    """Whether all points have the same value in a column."""
    return cells.count(cells[0]) == len(cells)


def has_open_default(name: str) -> bool:
    """Whether a column's default follows from other values, or may move between releases.

    The ingredients of a named start belong to its name, and lists are always given.
    """
    if name.startswith("network."):
        return name in marked(Role.IMPLIED)
    column = columns().get(name)
    if (
        not column
        or column.path[0] in ("initial", "schedule")
        or column.path[-1] in _LISTS_AND_FILES
    ):
        return False
    return column.derived or name in marked(Role.OPEN)


def as_columns(points: Iterable[Values], count: int) -> Columns:
    """Turn the values of `count` points into a table, with None for gaps."""
    table: Columns = {}
    for number, values in enumerate(points):
        for name, value in values.items():
            if name not in table:
                table[name] = [None] * count
            table[name][number] = value
    return table


def as_stored(table: Columns, labels: Sequence[str]) -> Columns:
    """Give a table as a file holds it. Lists of values are kept only if they are `labels`."""
    names = (name for name in table if name in labels or not name.endswith((".values", ".names")))
    return {name: _with_gaps_filled(table[name]) for name in names}


def _with_gaps_filled(cells: list[Any]) -> list[Any]:
    """Give numbers with NaN for gaps, or text with "" for gaps. Lists become JSON text."""
    kinds = set(map(type, cells))
    if any(issubclass(kind, str | list) for kind in kinds):
        return [json.dumps(cell) if isinstance(cell, list) else cell or "" for cell in cells]
    if kinds <= {int, float}:
        return cells
    # Readers of netCDF know no booleans.
    return [math.nan if c is None else int(c) if isinstance(c, bool) else c for c in cells]


def _choose_labels(grid: Grid, table: Columns) -> list[str]:
    """Choose the columns that label the points: N, M, K_x, eta, and what each axis sets."""
    labels = list(_ALWAYS_LABELS)
    for i, factor in enumerate(grid.factors):
        for axis in factor:
            if (name := column_name(axis.target)) in table:
                labels.append(name)
                continue
            # An axis of sections, such as whole models: what changes along it, and with it alone.
            for name in _columns_set_by(axis, grid.config, table):
                cells = np.array(list(map(repr, table[name])), object).reshape(grid.shape)
                if (cells != cells.take([0], i)).any():
                    labels.append(name)
            if gives_identical_frequencies(axis):
                labels += ["frequencies.center", "frequencies.distribution"]
    return [name for name in dict.fromkeys(labels) if name.rpartition(".")[2] not in _NEVER_LABELS]


def gives_identical_frequencies(axis: Axis) -> bool:
    """Whether a bare number on the axis stands for a whole distribution of frequencies."""
    bare = any(isinstance(value, int | float) for value in axis.values)
    return bare and axis.target == ("model", "frequencies")


def _columns_set_by(axis: Axis, config: Config, table: Columns) -> Iterator[str]:
    """Name the columns within the section that an axis sets, without the implied ones."""

    def gives(value: Any, path: KeyPath) -> bool:
        return not path or (
            isinstance(value, dict) and path[0] in value and gives(value[path[0]], path[1:])
        )

    depth = len(axis.target)
    for name in table:
        if (path := full_path(name))[:depth] == axis.target and not _has_file_names(name, table):
            given = (gives(value, path[depth:]) for value in axis.values)
            if name not in marked(Role.IMPLIED) or is_given(config, name) or any(given):
                yield name


def _has_file_names(name: str, table: Columns) -> bool:
    """Whether a column holds lists of values that all came from files, whose names say more."""
    files = table.get(name.removesuffix("values") + "read_from")
    return files is not None and all(f or not v for f, v in zip(files, table[name], strict=True))
