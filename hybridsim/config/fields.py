"""The kinds of value that config keys take, and the base class of sections."""

import math
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WrapValidator,
)

LARGEST = 10**12


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


NUMBER = BeforeValidator(_not_a_boolean)


def _real(**bounds: Any) -> Any:
    return Field(allow_inf_nan=False, le=bounds.pop("le", LARGEST), **bounds)


Real = Annotated[float, _real(ge=-LARGEST), NUMBER]
NonNegative = Annotated[float, _real(ge=0), NUMBER]
Positive = Annotated[float, _real(gt=0), NUMBER]
Share = Annotated[float, _real(ge=0, le=1), NUMBER]
Size = Annotated[int, Field(ge=1, le=10**8), NUMBER]
SizeOrInfinite = Annotated[
    Size,
    WrapValidator(lambda value, check: math.inf if value in (math.inf, "inf") else check(value)),
    PlainSerializer(lambda value: value),
]
Index = Annotated[int, Field(ge=0, le=LARGEST), NUMBER]


def as_list(value: Any) -> list[Any]:
    """A sequence as a list, and anything else as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
