"""The keys of a case as flat columns, named as sweep axes are. All follows from the schema."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, NamedTuple, TypeVar

from hybridsim.config.faults import dotted, section_at
from hybridsim.config.fields import PLAIN_TYPES, Format1, Format1Lacks, Role, Section
from hybridsim.config.schema import Case

Own = TypeVar("Own", bound=Section)
Values = dict[str, Any]
"""A point's values by column. What is not set is left out."""


class Column(NamedTuple):
    path: tuple[str, ...]
    marks: tuple[Any, ...]  # its own, and those of the sections around it
    derived: bool  # Its default is null, which leaves it to follow from other values.


def column_name(path: tuple[str | int, ...]) -> str:
    return dotted(path).removeprefix("model.")


@cache
def columns() -> dict[str, Column]:
    """Every key of a case that holds a plain value."""

    def walk(section: Any, path: tuple[str, ...], marks: tuple[Any, ...]) -> Iterator[Column]:
        for name, field in section.model_fields.items():
            own = (*path, name), (*marks, *field.metadata)
            if inner := section_at(section, (name,)):
                yield from walk(inner, *own)
            else:
                yield Column(*own, field.default is None)

    return {column_name(column.path): column for column in walk(Case, (), ())}


@cache
def marked(*roles: Role) -> frozenset[str]:
    """The columns that have any of the `roles`."""
    return frozenset(
        name for name, column in columns().items() if any(role in column.marks for role in roles)
    )


@cache
def format_1_values() -> Values:
    """The columns that file format 1 lacks, with the values that such a file means."""
    return {
        name: mark.value
        for name, column in columns().items()
        for mark in column.marks
        if isinstance(mark, Format1)
    }


def format_needed(name: str, cells: Collection[Any]) -> int:
    """Find the oldest file format that can state the values of a column."""
    formats = [1]
    for mark in columns()[name].marks if name in columns() else ():
        if isinstance(mark, Format1):
            formats += [mark.since] * any(cell not in (None, mark.value) for cell in cells)
        elif isinstance(mark, Format1Lacks):
            formats += [mark.since] * any(cell in mark.values for cell in cells)
    return max(formats)


def flattened(section: Section, prefix: str = "") -> Values:
    values: Values = {}
    for name, value in section.stated().items():
        if value is None:
            continue
        # The first test is the quicker.
        if type(value) in PLAIN_TYPES or not isinstance(value, Section):
            values[prefix + name] = value
        else:
            values |= flattened(value, "" if name == "model" else f"{prefix}{name}.")
    return values


def updated(case: Case, values: Values) -> Case:
    """Copy `case` with some of its columns set, quickly: the values are not checked."""
    return _updated(case, {columns()[name].path: value for name, value in values.items()})


def _updated(section: Own, changes: dict[tuple[str, ...], Any]) -> Own:
    own: Values = {}
    inner: dict[str, dict[tuple[str, ...], Any]] = {}
    for path, value in changes.items():
        if path[1:]:
            inner.setdefault(path[0], {})[path[1:]] = value
        else:
            own[path[0]] = value
    for name, below in inner.items():
        own[name] = _updated(getattr(section, name), below)
    return section.changed(own)


def is_given(section: Section, name: str) -> bool:
    """Whether a case sets the column `name`, and does not leave it to its default."""
    for part in columns()[name].path:
        if part not in section.model_fields_set or (section := getattr(section, part)) is None:
            return False
    return True
