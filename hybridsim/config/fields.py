"""The kinds of value that config keys take, and the base class of sections."""

import enum
import math
from functools import cache, lru_cache
from typing import Annotated, Any, Self, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, WrapValidator

LARGEST = 10**12
PLAIN_TYPES = (float, int, str, bool)
_PLAIN_OR_NONE = {*PLAIN_TYPES, type(None)}
ROUNDING_ERROR = 1e-12
"""Numbers that differ by less than this share were meant to be the same."""


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def whole(value: Any) -> Any:
    """Turn a float into an int if it is whole but for rounding error, as np.geomspace gives."""
    if isinstance(value, float) and math.isfinite(value):
        return round(value) if math.isclose(value, round(value), rel_tol=ROUNDING_ERROR) else value
    return value


NUMBER, WHOLE = BeforeValidator(_not_a_boolean), BeforeValidator(whole)


def _real(**bounds: Any) -> Any:
    return Field(allow_inf_nan=False, le=bounds.pop("le", LARGEST), **bounds)


Real = Annotated[float, _real(ge=-LARGEST), NUMBER]
NonNegative = Annotated[float, _real(ge=0), NUMBER]
Positive = Annotated[float, _real(gt=0), NUMBER]
Share = Annotated[float, _real(ge=0, le=1), NUMBER]
Precision = Annotated[float, _real(gt=0, le=None, lt=1), NUMBER]
Size = Annotated[int, Field(ge=1, le=10**8), NUMBER, WHOLE]
SizeOrInfinite = Annotated[
    Size,
    WrapValidator(lambda value, check: math.inf if value in (math.inf, "inf") else check(value)),
    PlainSerializer(lambda value: value),
]
Index = Annotated[int, Field(ge=0, le=LARGEST), NUMBER, WHOLE]


def as_list(value: Any) -> list[Any]:
    """Give a sequence as a list, and anything else as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def key(default: Any, description: str) -> Any:
    """Declare a config key. A callable `default`, such as a section's class, makes the default."""
    if isinstance(default, type) and issubclass(default, BaseModel):
        shared = cache(default)  # It cannot be changed, so one serves all points.
        return Field(default_factory=lambda: shared(), description=description)
    if callable(default):
        return Field(default_factory=default, description=description)
    return Field(default, description=description)


class Role(enum.Enum):
    """Marks a key in its `Annotated` type. A section's marks hold for all its keys."""

    OPEN = enum.auto()
    """Left out, it is left open: a stored point keeps its value, whatever the default is now."""
    ANALYSIS = enum.auto()
    """It changes no replica's records, only how they are read."""
    EFFORT = enum.auto()
    """It changes no replica's records, only how many replicas are run."""
    CHOSEN = enum.auto()
    """Left out, `method: auto` chooses it for each point."""
    NAME = enum.auto()
    """It changes nothing, and only labels a point."""
    IMPLIED = enum.auto()
    """Left out, it follows from the keys around it. It labels points only if it is given."""


class Section(BaseModel):
    """A group of keys in a config. It cannot be changed, so points can share one."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def changed(self, values: dict[str, Any]) -> Self:
        """Copy the section with some values set, which are not checked.

        A sweep may have 100,000 points. So equal copies share the set of the keys that were given,
        which takes more memory than all their values, and a copy of plain values is made only once.
        """
        given, own = frozenset(self.model_fields_set).union(values), vars(self) | values
        copy = _plain_copy if _PLAIN_OR_NONE.issuperset(map(type, own.values())) else _copy
        return cast(Self, copy(type(self), given, **own))

    def stated(self) -> dict[str, Any]:
        """Give the section's values as the table of points states them."""
        return vars(self)


def _copy(kind: type[Section], given: frozenset[str], /, **values: Any) -> Section:
    return kind.model_construct(_as_set(given), **values)


_plain_copy = lru_cache(256, typed=True)(_copy)


@cache
def _as_set(keys: frozenset[str]) -> set[str]:
    return set(keys)
