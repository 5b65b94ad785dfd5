"""Expand a sweep into one checked case for each point."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from hybridsim.config.axes import Axis, read_axes
from hybridsim.config.columns import Values, columns
from hybridsim.config.conflicts import conflicts
from hybridsim.config.distributions import Distribution, spell_out
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, section_at, validate
from hybridsim.config.schema import Case, Config, Initial

_ENOUGH_FAULTS = 20


def expand(config: Config, check: bool = True) -> Iterator[Case]:
    """The cases, with the last axis changing fastest. Faults are raised after the last.

    Stored work is expanded without the `check`: it stands, whatever is refused today.
    """
    factors = read_axes(config.sweep)
    lengths = [len(factor[0].values) for factor in factors]
    base = {  # A plain key that is left out stays so, for `is_given`.
        name: value
        for name, value in config
        if name in Case.model_fields
        and (name in config.model_fields_set or isinstance(value, BaseModel))
    }
    faults = dict.fromkeys(fault for factor in factors if check for fault in _repeats(factor))
    for position in itertools.product(*map(range, lengths)):
        choices = [
            (axis, i) for factor, i in zip(factors, position, strict=True) for axis in factor
        ]
        choices.sort(key=lambda choice: len(choice[0].target))  # The more specific key wins.
        data = base
        try:
            for axis, i in choices:
                data = assign(data, axis.target, axis.values[i], merge=True)
            case = _with_matrices(validate(Case, data), config)
            found = list(conflicts(case, [axis.target for axis, _ in choices])) if check else []
        except Faults as error:
            found = error.faults
        if not found:
            yield case
        faults.update(dict.fromkeys(_blame(fault, choices) for fault in found))
        if len(faults) > _ENOUGH_FAULTS:
            break
    if faults:
        raise Faults(faults)


def _with_matrices(case: Case, config: Config) -> Case:
    if not case.model.network:
        return case
    network = case.model.network.with_matrices(config.graphs)
    return case.model_copy(update={"model": case.model.model_copy(update={"network": network})})


def assign(data: Any, path: KeyPath, value: Any, merge: bool = False, at: KeyPath = ()) -> Any:
    """A copy of `data` with `value` at `path`. With `merge`, a section keeps its other keys."""
    data = _as_mapping(data, at)
    if path:
        data = data if isinstance(data, dict) else {}
        return data | {path[0]: assign(data.get(path[0]), path[1:], value, merge, (*at, path[0]))}
    spelled = _as_mapping(value, at)
    if not (merge and isinstance(data, dict) and isinstance(spelled, dict)):
        return value
    for key, item in spelled.items():
        data = assign(data, (key,), item, merge, at)
    return data


def replaced(case: Case, values: Values) -> Case:
    """A copy of `case` with some of its columns set."""
    data: Any = case
    for name, value in values.items():
        data = assign(data, columns()[name].path, value)
    return validate(Case, data)


def _as_mapping(value: Any, at: KeyPath) -> Any:
    if isinstance(value, Distribution):
        return dict(value)  # Whole, as a stored config has it.
    if isinstance(value, BaseModel):
        return {name: item for name, item in value if name in value.model_fields_set}
    if isinstance(value, dict | None) and not (value and "values" in value):
        return value
    section = section_at(Case, at)
    if section is Initial and isinstance(value, str):
        return {"state": value}
    return spell_out(value) if section and issubclass(section, Distribution) else value


def _repeats(factor: list[Axis]) -> Iterator[Fault]:
    """Equal points have equal draws, and would pass for independent evidence."""
    seen = set()
    for i, values in enumerate(zip(*(axis.values for axis in factor), strict=True)):
        key = tuple(value if isinstance(value, int | float) else repr(value) for value in values)
        if key in seen:
            shown = textwrap.shorten(", ".join(map(str, values)), 200, placeholder=" ...")
            remedy = "Remove one; in a range, lower `num`."
            yield Fault((*factor[0].source, i), f"{shown} comes twice. {remedy}")
        seen.add(key)


def _blame(fault: Fault, choices: list[tuple[Axis, int]]) -> Fault:
    """Point at the axis, if the faulty value came from one."""
    for axis, i in reversed(choices):
        depth = min(len(axis.target), len(fault.path))
        if fault.path[:depth] == axis.target[:depth]:
            inner = fault.path[depth:]
            message = fault.message
            if len(fault.path) < len(axis.target) and not message.startswith("unknown"):
                message = (
                    f"{dotted(fault.path)} takes no keys. Give a list or {{start, stop, num}}."
                )
            return Fault((*axis.source, i, *inner), message)
    return fault
