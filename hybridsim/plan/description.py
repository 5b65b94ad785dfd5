"""A sweep as plain data, for a result file to describe itself with."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from hybridsim.config.cases import assign
from hybridsim.config.columns import (
    Values,
    columns,
    format_1_values,
    is_beyond_format_1,
    is_given,
    marked,
)
from hybridsim.config.fields import Role
from hybridsim.config.schema import Config
from hybridsim.model.description import Columns, Description
from hybridsim.plan.labels import choose_labels

_GIVEN = ("values", "read_from")


def describe(
    config: Config, count: int, points: Iterable[Values], more_labels: Sequence[str] = ()
) -> Description:
    """From each point's values: the resolved config, the table of points and its labels."""
    table: Columns = {}
    for number, values in enumerate(points):
        for name, value in values.items():
            if name not in table:
                table[name] = [None] * count
            table[name][number] = value
    labels = list(dict.fromkeys([*choose_labels(config.sweep, table), *more_labels]))
    varying = {name for name, cells in table.items() if any(cell != cells[0] for cell in cells)}

    resolved = config.model_dump()
    for name in filter(has_default_to_record, table):
        if name not in varying:
            resolved = assign(resolved, columns()[name].path, table[name][0])
        elif not columns()[name].derived and not is_given(config, name):
            # Stated, today's default would keep this config from adopting the stored points.
            _remove(resolved, name)
    # Where a newer key means what format 1 does, it is left out, and older releases can follow.
    used = {name for name, cells in table.items() if is_beyond_format_1(name, cells)}
    used |= varying & {"replicas"}
    for name in format_1_values().keys() - used:
        if not is_given(config, name):
            _remove(resolved, name)
    if not config.model.network:
        del resolved["model"]["network"]
    if resolved.pop("graphs"):
        resolved["graphs"] = {reading: matrix.digest for reading, matrix in config.graphs.items()}
    return Description(
        config=resolved,
        points={
            name: _filled(cells)
            for name, cells in table.items()
            if name in labels or not name.endswith(".values")
        },
        labels=labels,
        resolved=[name for name in table if name in varying and has_default_to_record(name)],
        format_version=2 if used else 1,
        graphs={matrix.digest: matrix for matrix in config.graphs.values()},
    )


def has_default_to_record(name: str) -> bool:
    """Whether a column's default follows from other values, or may move between releases.

    The ingredients of a named start belong to its name, and lists are always given.
    """
    column = None if name.startswith("network.") else columns().get(name)
    if not column or column.path[0] in ("initial", "schedule") or column.path[-1] in _GIVEN:
        return False
    return column.derived or name in marked(Role.KEPT)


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
    """Numbers with NaN for gaps, or text with "" for gaps. Lists become JSON text."""
    if any(isinstance(cell, str | list) for cell in cells):
        return [json.dumps(cell) if isinstance(cell, list) else cell or "" for cell in cells]
    # Readers of netCDF know no booleans.
    return [math.nan if c is None else int(c) if isinstance(c, bool) else c for c in cells]
