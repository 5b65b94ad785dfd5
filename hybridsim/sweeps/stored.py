"""Sweeps as they were stored, whatever the defaults are today."""

import logging
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from hybridsim.analysis.rows import known
from hybridsim.config.columns import (
    Values,
    columns,
    flattened,
    format_1_values,
    is_given,
    marked,
    updated,
)
from hybridsim.config.faults import Faults, dotted, validate
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid, assign, replaced
from hybridsim.config.schema import Case, Config
from hybridsim.errors import InputError
from hybridsim.graphs.matrix import Matrix
from hybridsim.methods import method_of
from hybridsim.simulation.point import Point, start_of
from hybridsim.sweeps.choices import undecided
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.description import has_default_to_record, is_restored
from hybridsim.sweeps.levels import LEVELS
from hybridsim.sweeps.rounding import with_stored_numbers
from hybridsim.sweeps.stored_description import StoredDescription
from hybridsim.sweeps.sweep import Sweep, assemble, identity, key_of

_log = logging.getLogger(__name__)


def restore(stored: StoredDescription, graph: Callable[[str], Matrix | None]) -> Sweep:
    """Rebuild a sweep from its stored config and columns. The columns have the last word.

    `graph` finds a stored graph by its key.
    """
    data, table, labels, has_former_keys = stored
    if keys := data.get("graphs"):
        data = data | {"graphs": {reading: graph(key) for reading, key in keys.items()}}
        if lost := [reading for reading, matrix in data["graphs"].items() if not matrix]:
            raise InputError(
                f"The stored graph of {lost[0]} is missing or damaged. Run the sweep again with "
                "its file: finished work is kept."
            )
    table = {name: cells for name, cells in table.items() if is_restored(name)}
    meant = [
        (n, v)
        for n, v in format_1_values().items()
        if v is not None and n not in marked(Role.CHOSEN)
    ]
    try:
        grid, points, former = Grid(config := validate(Config, data)), [], []
        for number, case in enumerate(grid):
            # Stored levels spare the search for the states that set the default ones.
            own = {name: known(table[name][number]) for name in table.keys() & LEVELS}
            point = resolve(number, updated(case, own) if own else case, config)
            older = {name: v for name, v in meant if _is_default(name, case, point)}
            values = older | {name: known(cells[number]) for name, cells in table.items()}
            points.append(point := _with_values(point, grid, values))
            if has_former_keys:
                former.append(_former_key(point, case, config))
    except Faults as error:
        path, message = error.faults[0]
        raise InputError(
            f"The stored config cannot be read: {dotted(path)}: {message} If a later release "
            "wrote it, upgrade hybridsim."
        ) from None
    numerics = marked(Role.KEPT) - marked(Role.ANALYSIS)
    sweep = assemble(grid, points, [name for name in labels if name in numerics])
    moved = {old: new for old, new in zip(former, sweep.keys, strict=False) if old != new}
    return sweep._replace(former_keys=moved)


def _is_default(name: str, case: Case, point: Point) -> bool:
    """Whether a point has a default in a column. It has none in those of another method."""
    value: Any = point.case
    for key in columns()[name].path:
        value = getattr(value, key, None)
    return value is not None and not is_given(case, name)


def _former_key(point: Point, case: Case, config: Config) -> int:
    """Release 0.3.0 keyed a network as it was spelled, and took s(0) for a share of k(0)."""
    own = {n: v for n, v in identity(config, point.values).items() if not n.startswith("network.")}
    if network := case.model.network:
        spelled = identity(config, flattened(network, "network."))
        own |= spelled | {"network.normalize": network.normalize}
    if point.settings.on_frequency:
        k = start_of(updated(point.case, {"feedback": "coupling"})).k
        own |= {"initial.k": k, "initial.s": case.initial.s}
    return key_of({n: v for n, v in own.items() if v is not None or n == "series.interval"})


def adopt(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Give `sweep` the choices, step, detector and numerics of the points stored in `others`.

    Only what the config leaves to its default is taken over. New points get today's defaults.
    A number that differs from a stored one by rounding error becomes that one.
    """
    sweep, kept = with_stored_numbers(sweep, others), marked(Role.KEPT)
    stored = {
        key: (other, point)
        for other in others
        for point, key in zip(other.points, other.keys, strict=True)
        if not method_of(point).is_undecided(point)
    }
    unclaimed = defaultdict(list)
    for key in sorted(stored.keys() - set(sweep.keys)):
        other, point = stored[key]
        unclaimed[_key_beside_kept(other, point.number)].append((key, point.values))
    if not unclaimed:
        return sweep
    points = list(sweep.points)
    moved: dict[str, tuple[Any, Any]] = {}
    for i in (i for i, key in enumerate(sweep.keys) if key not in stored):
        case, candidates = sweep.grid.case(i), unclaimed[_key_beside_kept(sweep, i)]
        left_open = {n for n in kept.union(method_of(points[i]).derived) if not is_given(case, n)}
        for key, values in candidates:
            point, chosen = (
                _with_values(points[i], sweep.grid, {name: values.get(name) for name in names})
                for names in (left_open, left_open & marked(Role.CHOSEN))
            )
            if key_of(identity(sweep.config, then := point.values)) == key:
                points[i], today = point, chosen.values
                candidates.remove((key, values))
                moved |= {n: (then[n], today.get(n)) for n in kept if then.get(n) != today.get(n)}
                break
    if all(map(operator.is_, points, sweep.points)):
        return sweep
    for name, (kept_value, default) in sorted(moved.items()):
        _log.warning(
            f"note: The stored points keep their {name}, such as {kept_value} where the default "
            f"is {default}. Any new points get the default, unless you set {name}."
        )
    # Old and new points that differ so must not pass for one series.
    adopted = assemble(sweep.grid, points)
    mixed = stored.keys() < set(adopted.keys)
    labelled = {name for other in others for name in other.description.labels}
    varying = [name for name in adopted.description.resolved if name in moved]
    more = [name for name in varying if mixed or name in labelled]
    return assemble(sweep.grid, points, more) if more else adopted


def as_chosen(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Bring a stored sweep up to date, if it was begun before its choices were made."""
    return adopt(sweep, others) if undecided(sweep) else sweep


def _key_beside_kept(sweep: Sweep, number: int) -> int:
    point = sweep.points[number]
    ignored = marked(Role.KEPT).union(method_of(point).derived)
    own = identity(sweep.config, point.values)
    return key_of({name: value for name, value in own.items() if name not in ignored})


def reusable_config(sweep: Sweep) -> Config:
    """Give the resolved config, in which a value that today's default would give counts as unset.

    So M still follows N, and the step the couplings, when the config is changed.
    """
    data, table = sweep.description.config, sweep.description.points
    for name in format_1_values().keys() - sweep.description.resolved:
        if has_default_to_record(name) and name in table:
            data = assign(data, columns()[name].path, table[name][0])
    config = validate(
        Config, data | {"graphs": sweep.config.graphs} if sweep.config.graphs else data
    )
    shared = [
        name
        for name in table
        if has_default_to_record(name) and columns()[name].derived and is_given(config, name)
    ]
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


def _with_values(point: Point, grid: Grid, values: Values) -> Point:
    """Resolve a point of `grid` again, if it lacks any of the `values` that are not None."""
    today, values = point.values, {name: v for name, v in values.items() if v is not None}
    if all(today.get(name) == value for name, value in values.items()):
        return point
    return resolve(point.number, replaced(grid.case(point.number), values), grid.config)
