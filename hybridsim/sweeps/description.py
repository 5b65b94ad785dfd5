"""A sweep as plain data, for a result file to describe itself with."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hybridsim.config.axes import Axis, full_path
from hybridsim.config.columns import (
    Values,
    column_name,
    columns,
    format_1_values,
    format_needed,
    is_given,
    marked,
)
from hybridsim.config.faults import KeyPath
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid, assign
from hybridsim.config.schema import Config
from hybridsim.methods import leaves_choices
from hybridsim.model.settings import Knots
from hybridsim.sweeps.stored_description import Columns, Description

_GIVEN = ("values", "names", "read_from")
_LATER_SECTIONS = ("network", "eta_offsets", "pulse")  # left out if unset, for older releases
_ALWAYS = ("N", "M", "K_x", "eta")
# Tables give the replicas that were run under this name, and the knots repeat a schedule.
_NEVER = ("replicas", "knots", "names")


def describe(grid: Grid, points: Iterable[Values], more_labels: Sequence[str] = ()) -> Description:
    """From each point's values, make the resolved config, the table of points and its labels."""
    config, table = grid.config, as_columns(points, len(grid))
    labels = list(dict.fromkeys([*choose_labels(grid, table), *more_labels]))
    varying = {name for name, cells in table.items() if cells.count(cells[0]) < len(cells)}

    resolved = config.model_dump()
    # Where a method chooses, any default may follow from its choice. Stated, it would be given.
    chooses = leaves_choices(table["method"])
    for name in marked(Role.CHOSEN) if chooses else ():
        if not is_given(config, name):
            _remove(resolved, name)
    for name in filter(has_default_to_record, table):
        if name not in varying and not chooses and _has_place(resolved, name):
            resolved = assign(resolved, columns()[name].path, table[name][0])
        elif not columns()[name].derived and not is_given(config, name):
            # Stated, today's default would keep this config from adopting the stored points.
            _remove(resolved, name)
    # Where a newer key means what format 1 does, it is left out, and older releases can follow.
    formats = {name: format_needed(name, cells) for name, cells in table.items()}
    formats["graphs"] = 6 if any(own.key != own.digest for own in config.graphs.values()) else 1
    formats["searches"] = 9 if any(table.get("rare.trials", ())) else 1
    formats["replicas"] = 2 if "replicas" in varying else 1
    paths = (cell for name in table if name.endswith(".knots") for cell in table[name] if cell)
    formats["jumps"] = 8 if any(Knots(*path).jumps for path in paths) else 1
    for name in format_1_values():
        if formats.get(name, 1) == 1 and not is_given(config, name):
            _remove(resolved, name)
    for section in (resolved["model"], *filter(None, resolved["schedule"].values())):
        for name in section.keys() & _LATER_SECTIONS:
            if section[name] is None:
                del section[name]
    if resolved.pop("graphs"):
        resolved["graphs"] = {reading: matrix.key for reading, matrix in config.graphs.items()}
    # A layer may stand only on an axis, and then the config has no place for its defaults.
    apart = varying | {name for name in table if chooses or name.startswith("network.")}
    return Description(
        config=resolved,
        points=as_stored(table, labels),
        labels=labels,
        resolved=[name for name in table if name in apart and is_restored(name)],
        format_version=max(formats.values()),
        graphs={matrix.key: matrix for matrix in config.graphs.values()},
    )


def as_columns(points: Iterable[Values], count: int) -> Columns:
    table: Columns = {}
    for number, values in enumerate(points):
        for name, value in values.items():
            if name not in table:
                table[name] = [None] * count
            table[name][number] = value
    return table


def as_stored(table: Columns, labels: Sequence[str]) -> Columns:
    """Lists of values are stored only if they label the points."""
    names = (name for name in table if name in labels or not name.endswith((".values", ".names")))
    return {name: _filled(table[name]) for name in names}


def has_default_to_record(name: str) -> bool:
    """Whether a column's default follows from other values, or may move between releases.

    The ingredients of a named start belong to its name, and lists are always given.
    """
    if name.startswith("network."):
        return name in marked(Role.IMPLIED)
    column = columns().get(name)
    if not column or column.path[0] in ("initial", "schedule") or column.path[-1] in _GIVEN:
        return False
    return column.derived or name in marked(Role.KEPT)


def is_restored(name: str) -> bool:
    """Whether a stored column has the last word, when a sweep is rebuilt."""
    return has_default_to_record(name) or name == "time.burn_in"


def _has_place(config: dict[str, Any], name: str) -> bool:
    """Whether a config's data has the section of a column."""
    return bool(reduce(lambda data, key: data and data[key], columns()[name].path[:-1], config))


def _remove(config: dict[str, Any], name: str) -> None:
    """Take the key of a column out of a config's data."""
    *sections, last = columns()[name].path
    inner = config
    for section in sections:
        inner = inner.get(section) or {}
    inner.pop(last, None)
    if sections and config.get(sections[0]) == {}:  # Format 1 lacks the whole section.
        del config[sections[0]]


def _filled(cells: list[Any]) -> list[Any]:
    """Give numbers with NaN for gaps, or text with "" for gaps. Lists become JSON text."""
    kinds = set(map(type, cells))
    if any(issubclass(kind, str | list) for kind in kinds):
        return [json.dumps(cell) if isinstance(cell, list) else cell or "" for cell in cells]
    if kinds <= {int, float}:
        return cells
    # Readers of netCDF know no booleans.
    return [math.nan if c is None else int(c) if isinstance(c, bool) else c for c in cells]


def choose_labels(grid: Grid, table: Columns) -> list[str]:
    """Choose the columns that label the points: N, M, K_x, eta, and what each axis sets."""
    labels = list(_ALWAYS)
    for i, factor in enumerate(grid.factors):
        for axis in factor:
            if (name := column_name(axis.target)) in table:
                labels.append(name)
                continue
            # An axis of sections, such as whole models: what changes along it, and with it alone.
            for name in _inside(axis, grid.config, table):
                cells = np.array(list(map(repr, table[name])), object).reshape(grid.shape)
                if (cells != cells.take([0], i)).any():
                    labels.append(name)
            if gives_identical_frequencies(axis):
                labels += ["frequencies.center", "frequencies.distribution"]
    return [name for name in dict.fromkeys(labels) if name.rpartition(".")[2] not in _NEVER]


def gives_identical_frequencies(axis: Axis) -> bool:
    """Whether a bare number on the axis stands for a whole distribution of frequencies."""
    bare = any(isinstance(value, int | float) for value in axis.values)
    return bare and axis.target == ("model", "frequencies")


def _inside(axis: Axis, config: Config, table: Columns) -> Iterator[str]:
    """The columns within the section that an axis sets, without the implied ones."""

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
