"""The grid of a config's points, and the *case*, or config of one point, at each of them."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from hybridsim.config.axes import Axis, read_axes
from hybridsim.config.conflicts import conflicts
from hybridsim.config.distributions import Distribution, spell_out
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, section_at, validate
from hybridsim.config.nodes import aligned, has_names
from hybridsim.config.schema import Case, Config, Initial

_ENOUGH_FAULTS = 20

_Joiner = Callable[[Case], Case]
"""A function that gives a case the matrices of its files, with all nodes in one order."""
Check = Callable[[Case], Iterable[Fault]]


class Grid:
    """A config with its axes, which are parsed here and nowhere else. The last changes fastest.

    Attributes:
        factors: Those of the Cartesian product. The axes within one factor move together.
    """

    def __init__(self, config: Config) -> None:
        self.config, self.factors = config, read_axes(config.sweep)
        self.axes = [axis for factor in self.factors for axis in factor]
        self.shape = [len(factor[0].values) for factor in self.factors]
        self._base = {  # A plain key that is left out stays so, for `is_given`.
            name: value
            for name, value in config
            if name in Case.model_fields
            and (name in config.model_fields_set or isinstance(value, BaseModel))
        }

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __iter__(self) -> Iterator[Case]:
        return map(self.case, range(len(self)))

    def case(self, number: int, join: _Joiner | None = None) -> Case:
        """Build one point's case, with its defaults left open. Conflicts are not looked for.

        So a stored sweep can be opened, whatever is refused today.
        """
        data, choices = self._base, self._choices(number)
        try:
            for axis, i in choices:
                data = assign(data, axis.target, axis.values[i], merge=True)
            case = validate(Case, data)
        except Faults as error:
            raise Faults(_blame(fault, choices, invalid=True) for fault in error.faults) from None
        try:
            return (join or self._joined)(case) if has_names(case) else case
        except Faults as error:
            (fault,) = error.faults  # An axis of one key within a layer is not its cause.
            whole = [(axis, i) for axis, i in choices if len(axis.target) <= len(fault.path)]
            raise Faults([_blame(fault, whole)]) from None

    def checked_cases(self, join: _Joiner, check: Check) -> list[Case]:
        """Build all the cases, or raise the faults of all. `check` finds those of their methods."""
        cases, swept = [], [axis.target for axis in self.axes]
        faults = dict.fromkeys(fault for factor in self.factors for fault in _repeats(factor))
        for number in range(len(self)):
            try:
                cases.append(case := self.case(number, join))
                found = list(conflicts(case, swept))
                if not any(fault.path[0] == "schedule" for fault in found):  # It sets the duration.
                    found += check(case)
                faults |= dict.fromkeys(_blame(fault, self._choices(number)) for fault in found)
            except Faults as error:
                faults |= dict.fromkeys(error.faults)
            if len(faults) > _ENOUGH_FAULTS:
                break
        if faults:
            raise Faults(faults)
        return cases

    def _choices(self, number: int) -> list[tuple[Axis, int]]:
        """Give each axis with the place of its value. More specific keys come later, and win."""
        choices: list[tuple[Axis, int]] = []
        for factor, length in zip(self.factors[::-1], self.shape[::-1], strict=True):
            number, i = divmod(number, length)
            choices[:0] = [(axis, i) for axis in factor]
        return sorted(choices, key=lambda choice: len(choice[0].target))

    def _joined(self, case: Case) -> Case:
        found = {n: self.config.graphs.get(own.graph_id(n)) for n, own in case.model.files.items()}
        return aligned(case, {name: matrix for name, matrix in found.items() if matrix})


def assign(data: Any, path: KeyPath, value: Any, merge: bool = False, at: KeyPath = ()) -> Any:
    """Copy `data` with `value` at `path`. With `merge`, a section keeps its other keys."""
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


def _as_mapping(value: Any, at: KeyPath) -> Any:
    if isinstance(value, Distribution):
        return dict(vars(value))  # Whole, as a stored config has it.
    if isinstance(value, BaseModel):
        return {name: getattr(value, name) for name in value.model_fields_set}
    if isinstance(value, dict | None) and not (value and "values" in value):
        return value
    section = section_at(Case, at)
    if section is Initial and isinstance(value, str):
        return {"state": value}
    if not (section and issubclass(section, Distribution)):
        return value
    # New values do not inherit the names of those that they replace.
    own = spell_out(value)
    return {"names": None} | own if isinstance(own, dict) and "values" in own else own


def _repeats(factor: list[Axis]) -> Iterator[Fault]:
    """Find values that come twice, and whose points would pass for independent evidence."""
    seen = set()
    for i, values in enumerate(zip(*(axis.values for axis in factor), strict=True)):
        key = tuple(value if isinstance(value, int | float) else repr(value) for value in values)
        if key in seen:
            shown = textwrap.shorten(", ".join(map(str, values)), 200, placeholder=" ...")
            remedy = "Remove one; in a range, lower `num`."
            yield Fault((*factor[0].source, i), f"{shown} comes twice. {remedy}")
        seen.add(key)


def _blame(fault: Fault, choices: list[tuple[Axis, int]], invalid: bool = False) -> Fault:
    """Point at the axis, if the value came from one. An `invalid` value does not fit its key."""
    for axis, i in reversed(choices):
        depth = min(len(axis.target), len(fault.path))
        if fault.path[:depth] == axis.target[:depth]:
            inner = fault.path[depth:]
            message = fault.message
            if invalid and len(fault.path) < len(axis.target) and not message.startswith("unknown"):
                message = (
                    f"{dotted(fault.path)} takes no keys. Give a list or {{start, stop, num}}."
                )
            return Fault((*axis.source, i, *inner), message)
    return fault
