"""Rebuild a sweep from the values in its result, or in the *manifest* of its unfinished run.

No default is worked out anew, so a stored point means the same in every release.
"""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any

from hybridsim.analysis.rows import known
from hybridsim.config.columns import Values, columns, flattened, is_given, marked, updated
from hybridsim.config.faults import Faults, dotted, validate
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid
from hybridsim.config.schema import Case, Config
from hybridsim.errors import InputError
from hybridsim.graphs.matrix import Matrix
from hybridsim.progress import tracked
from hybridsim.simulation.point import Point
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.description import Columns, Description, has_open_default, is_constant
from hybridsim.sweeps.result_file import FORMAT_VERSION, ResultFile, refuse_if_later
from hybridsim.sweeps.sweep import Sweep, digest, identity

Graphs = Callable[[str], Matrix | None]
"""A function that finds a stored graph by its key."""

# The table states these for a named start too, which works them out for itself.
_OF_START = ("initial.k", "initial.s")


def sweep_in(file: ResultFile) -> Sweep:
    """Give the sweep of a result."""
    description = Description(file.config(), file.points(), list(file.labels()), file.keys())
    return _sweep_of(description, file.graph)


def manifest_text(sweep: Sweep) -> str:
    """Write a sweep's manifest as JSON. A column whose cells are all the same has just one."""
    table = sweep.description.points
    short = {name: cells[:1] if is_constant(cells) else cells for name, cells in table.items()}
    return json.dumps(sweep.description._asdict() | {"points": short, "format": FORMAT_VERSION})


def read_manifest(path: Path, graph: Graphs) -> Sweep:
    """Give the sweep of a manifest that is intact."""
    if path.suffix != ".json":
        from hybridsim.sweeps.migration import migrated_manifest

        return migrated_manifest(path.read_text("utf-8"), graph)
    found = json.loads(path.read_text("utf-8"))
    refuse_if_later(path, found.pop("format"))
    count = len(found["keys"])
    found["points"] = {name: c * (count // len(c)) for name, c in found["points"].items()}
    return _sweep_of(Description(**found), graph)


def _sweep_of(description: Description, graph: Graphs) -> Sweep:
    """Give the sweep that was described. The config has its lists, and the table all the rest."""
    with stored_grid(description.config, graph) as grid:
        rows, unset = rows_of(description.points, len(grid)), dict.fromkeys(marked(Role.OPEN))
        cases = (with_values(case, unset | row) for case, row in zip(grid, rows, strict=True))
        numbered = enumerate(tracked(cases, "Reading points", len(grid)))
        points = [Point.of(number, case, grid.config) for number, case in numbered]
    keys = description.keys or [digest(identity(point)) for point in points]
    return Sweep(grid, points, description._replace(keys=keys))


@contextmanager
def stored_grid(data: dict[str, Any], graph: Graphs) -> Iterator[Grid]:
    """Give the grid of a stored config, and blame that config for the faults of its cases."""
    if keys := data.get("graphs"):
        data = data | {"graphs": {name: graph(key) for name, key in keys.items()}}
        if lost := [name for name, matrix in data["graphs"].items() if not matrix]:
            raise InputError(
                f"The stored graph of {lost[0]} is missing or damaged. Run the sweep again with "
                "its file: finished work is kept."
            )
    try:
        yield Grid(validate(Config, data))
    except Faults as error:
        path, message = error.faults[0]
        raise InputError(
            f"The stored config cannot be read: {dotted(path)}: {message} If a later release "
            "wrote it, upgrade hybridsim."
        ) from None


def rows_of(table: Columns, count: int) -> Iterator[Values]:
    """Give each of `count` points' values in a stored table, with None for gaps."""
    return ({name: known(cells[i]) for name, cells in table.items()} for i in range(count))


def with_values(case: Case, values: Values) -> Case:
    """Give a case the stored `values` of its point. Its lists and its graphs stay its own."""
    stated, changes = flattened(case), {}
    for name, value in values.items():
        if value == (own := stated.get(name)) or name not in columns():
            continue
        types = columns()[name].types
        if types & {list, Any} or (name in _OF_START and own is None):
            continue
        # A column with gaps is stored as floats, and a flag as a number.
        is_whole = int in types and isinstance(value, float) and math.isfinite(value)
        is_flag = bool in types and value is not None
        changes[name] = bool(value) if is_flag else int(value) if is_whole else value
    return updated(case, changes)


def reusable_config(sweep: Sweep) -> Config:
    """Give the stored config, in which a value that today's default would give counts as unset.

    So M still follows N, and the step the couplings, when the config is changed.
    """
    config = validate(Config, sweep.description.config | {"graphs": sweep.config.graphs})
    derived = (name for name in sweep.description.points if has_open_default(name))
    shared = [name for name in derived if columns()[name].derived and is_given(config, name)]
    for point, case in zip(sweep.points, Grid(config), strict=True):
        if not _reproduces(case, shared, point, config):
            shared = [name for name in shared if _reproduces(case, [name], point, config)]
    for name in shared:
        *sections, last = columns()[name].path
        reduce(getattr, sections, config).model_fields_set.discard(last)
    return config


def _reproduces(case: Case, defaults: list[str], point: Point, config: Config) -> bool:
    unset = {name: None for name in defaults if is_given(case, name)}
    return resolve(0, updated(case, unset), config).values == point.values
