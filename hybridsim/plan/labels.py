"""Choose the columns that label a sweep's points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybridsim.config.axes import Axis, full_path, read_axes
from hybridsim.config.columns import column_name
from hybridsim.model.description import Columns

_ALWAYS = ("N", "M", "K_x", "eta")
# Tables give the replicas that were run under this name, and the knots repeat a schedule.
_NEVER = ("replicas", "knots")


def choose_labels(sweep: dict[str, Any], table: Columns) -> list[str]:
    """N, M, K_x, eta, and what each axis sets."""
    factors = read_axes(sweep)
    shape = [len(factor[0].values) for factor in factors]
    labels = list(_ALWAYS)
    for i, factor in enumerate(factors):
        for axis in factor:
            if (name := column_name(axis.target)) in table:
                labels.append(name)
                continue
            # An axis of sections, such as whole models: what changes along it, and with it alone.
            for name in _inside(axis, table):
                cells = np.array(list(map(repr, table[name])), object).reshape(shape)
                if (cells != cells.take([0], i)).any():
                    labels.append(name)
            if gives_identical_frequencies(axis):
                labels += ["frequencies.center", "frequencies.distribution"]
    return [name for name in dict.fromkeys(labels) if name.rpartition(".")[2] not in _NEVER]


def gives_identical_frequencies(axis: Axis) -> bool:
    """Whether a bare number on the axis stands for a whole distribution of frequencies."""
    bare = any(isinstance(value, int | float) for value in axis.values)
    return bare and axis.target == ("model", "frequencies")


def _inside(axis: Axis, table: Columns) -> Iterator[str]:
    inside = (name for name in table if full_path(name)[: len(axis.target)] == axis.target)
    # Unless the axis gives it, k(0) follows from the state, and differs between the methods.
    gives_k = any(isinstance(value, dict) and "k" in value for value in axis.values)
    inside = (name for name in inside if gives_k or name != "initial.k")
    return (name for name in inside if not _has_file_names(name, table))


def _has_file_names(name: str, table: Columns) -> bool:
    """Whether a column holds lists of values that all came from files, whose names say more."""
    files = table.get(name.removesuffix("values") + "read_from")
    return files is not None and all(f or not v for f, v in zip(files, table[name], strict=True))
