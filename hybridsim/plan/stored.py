"""Sweeps as they were stored, whatever the defaults are today."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from hybridsim.config.cases import assign, expand, replaced
from hybridsim.config.columns import Values, columns, format_1_values, is_given, marked
from hybridsim.config.faults import Faults, dotted, validate
from hybridsim.config.fields import Role
from hybridsim.config.schema import Case, Config
from hybridsim.errors import InputError
from hybridsim.model.description import Columns
from hybridsim.model.network import Matrix
from hybridsim.plan.description import has_default_to_record
from hybridsim.plan.points import Point, resolve
from hybridsim.plan.rounding import with_stored_numbers
from hybridsim.plan.sweep import Sweep, assemble, key_of
from hybridsim.tables.rows import known

_log = logging.getLogger(__name__)


def restore(
    data: dict[str, Any],
    table: Columns,
    labels: Sequence[str],
    graph: Callable[[str], Matrix | None],
) -> Sweep:
    """From a stored config, and stored columns of its points. The columns have the last word.

    `graph` finds a stored graph by its digest.
    """
    if digests := data.get("graphs"):
        data = data | {"graphs": {reading: graph(digest) for reading, digest in digests.items()}}
        if lost := [reading for reading, matrix in data["graphs"].items() if not matrix]:
            raise InputError(
                f"The stored graph of {lost[0]} is missing or damaged. Run the sweep again with "
                "its file: finished work is kept."
            )
    table = {name: cells for name, cells in table.items() if has_default_to_record(name)}
    try:
        config = validate(Config, data)
        points = []
        for number, case in enumerate(expand(config, check=False)):
            older = {name: v for name, v in format_1_values().items() if not is_given(case, name)}
            stored = older | {name: known(cells[number]) for name, cells in table.items()}
            points.append(_with_values(resolve(number, case), case, stored))
    except Faults as error:
        path, message = error.faults[0]
        raise InputError(
            f"The stored config cannot be read: {dotted(path)}: {message} If a later release "
            "wrote it, upgrade hybridsim."
        ) from None
    numerics = marked(Role.KEPT) - marked(Role.ANALYSIS)
    return assemble(config, points, [name for name in labels if name in numerics])


def adopt(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """`sweep`, with the step, detector and numerics of the points that `others` have stored.

    Only what the config leaves to its default is taken over. New points get today's defaults.
    A number that differs from a stored one by rounding error becomes that one.
    """
    sweep, kept = with_stored_numbers(sweep, others), marked(Role.KEPT)
    stored = {key: (other, i) for other in others for i, key in enumerate(other.keys)}
    unclaimed = defaultdict(list)
    for key in sorted(stored.keys() - set(sweep.keys)):
        other, i = stored[key]
        own = other.points[i].values
        unclaimed[_key_beside_kept(other.config, own)].append((key, own))
    if not unclaimed:
        return sweep
    points = list(sweep.points)
    moved: dict[str, tuple[Any, Any]] = {}
    for i, case in enumerate(expand(sweep.config, check=False)):
        today = points[i].values
        left_open = [name for name in kept if not is_given(case, name)]
        candidates = (
            [] if sweep.keys[i] in stored else unclaimed[_key_beside_kept(sweep.config, today)]
        )
        for key, values in candidates:
            point = _with_values(points[i], case, {name: values.get(name) for name in left_open})
            if key_of(sweep.config, then := point.values) == key:
                points[i] = point
                candidates.remove((key, values))
                moved |= {n: (then[n], today.get(n)) for n in kept if then.get(n) != today.get(n)}
                break
    if not moved:
        return sweep
    for name, (kept_value, default) in sorted(moved.items()):
        _log.warning(
            f"note: The stored points keep their {name}, such as {kept_value} where the default "
            f"is {default}. Any new points get the default, unless you set {name}."
        )
    # Old and new points that differ so must not pass for one series.
    adopted = assemble(sweep.config, points)
    mixed = stored.keys() < set(adopted.keys)
    labelled = {name for other in others for name in other.description.labels}
    varying = [name for name in adopted.description.resolved if name in moved]
    more = [name for name in varying if mixed or name in labelled]
    return assemble(sweep.config, points, more) if more else adopted


def _key_beside_kept(config: Config, values: Values) -> int:
    """A rare point's times follow from its kept settings, and so are left out with them."""
    times = ("time.duration", "time.burn_in") if values["method"] == "rare" else ()
    return key_of(config, values, marked(Role.KEPT).union(times))


def reusable_config(sweep: Sweep) -> Config:
    """The resolved config, in which a value that today's default would give counts as unset.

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
    for point, case in zip(sweep.points, expand(config, check=False), strict=True):
        if not _reproduces(case, shared, point):
            shared = [name for name in shared if _reproduces(case, [name], point)]
    for name in shared:
        *sections, last = columns()[name].path
        reduce(getattr, sections, config).model_fields_set.discard(last)
    return config


def _reproduces(case: Case, defaults: list[str], point: Point) -> bool:
    return resolve(0, replaced(case, dict.fromkeys(defaults))).values == point.values


def _with_values(point: Point, case: Case, values: Values) -> Point:
    """`point`, which `case` resolves to, with the `values` that are not None."""
    today, values = point.values, {name: v for name, v in values.items() if v is not None}
    if all(today.get(name) == value for name, value in values.items()):
        return point
    return resolve(point.number, replaced(case, values))
