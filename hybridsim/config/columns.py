"""The keys of a case as flat columns, named as sweep axes are. All follows from the schema."""

from collections.abc import Iterator
from functools import cache, reduce
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from hybridsim.config.faults import dotted, section_at
from hybridsim.config.fields import PLAIN_TYPES, Role, Section
from hybridsim.config.schema import Case

_Own = TypeVar("_Own", bound=Section)
Values = dict[str, Any]
"""A point's values by column. What is not set is left out."""


class Column(NamedTuple):
    """What the schema says of one key of a case."""

    path: tuple[str, ...]
    marks: tuple[Any, ...]  # its own, and those of the sections around it
    derived: bool  # Its default is null, which leaves it to follow from other values.
    types: frozenset[Any]  # all those that its annotation names


def column_name(path: tuple[str | int, ...]) -> str:
    """Give the name of the column for a key's path, which leaves out `model`."""
    return dotted(path).removeprefix("model.")


@cache
def columns() -> dict[str, Column]:
    """Give every key of a case that holds a plain value, by its column's name."""

    def walk(section: Any, path: tuple[str, ...], marks: tuple[Any, ...]) -> Iterator[Column]:
        for name, field in section.model_fields.items():
            own = (*path, name), (*marks, *field.metadata)
            if inner := section_at(section, (name,)):
                yield from walk(inner, *own)
            else:
                yield Column(*own, field.default is None, _types_in(field.annotation))

    return {column_name(column.path): column for column in walk(Case, (), ())}


def _types_in(annotation: Any) -> frozenset[Any]:
    kind = get_origin(annotation) or annotation
    own = {kind} if isinstance(kind, type) else set()
    return frozenset(own.union(*map(_types_in, get_args(annotation))))


@cache
def marked(*roles: Role) -> frozenset[str]:
    """Name the columns that have any of the `roles`."""
    return frozenset(
        name for name, column in columns().items() if any(role in column.marks for role in roles)
    )


def flattened(section: Section, prefix: str = "", into: Values | None = None) -> Values:
    """Give the values of a section and of those within it by column, each after `prefix`."""
    values = {} if into is None else into
    for name, value in section.stated().items():
        if value is None:
            continue
        # The first test is the quicker.
        if type(value) in PLAIN_TYPES or not isinstance(value, Section):
            values[prefix + name] = value
        else:
            flattened(value, "" if name == "model" else f"{prefix}{name}.", values)
    return values


def updated(case: Case, values: Values) -> Case:
    """Copy `case` with some of its columns set, quickly: the values are not checked."""
    return _updated(case, _tree(*values), values)


@cache
def _tree(*names: str) -> dict[str, Any]:
    """Nest columns by their sections. The leaves are their names."""
    tree: dict[str, Any] = {}
    for name in names:
        *sections, last = columns()[name].path
        reduce(lambda inner, section: inner.setdefault(section, {}), sections, tree)[last] = name
    return tree


def _updated(section: _Own, tree: dict[str, Any], values: Values) -> _Own:
    return section.changed(
        {
            key: values[own] if type(own) is str else _updated(getattr(section, key), own, values)
            for key, own in tree.items()
        }
    )


def is_given(section: Section, name: str) -> bool:
    """Whether a case sets the column `name`, and does not leave it to its default."""
    for key in columns()[name].path:
        if key not in section.model_fields_set or (section := getattr(section, key)) is None:
            return False
    return True
