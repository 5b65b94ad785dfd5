"""An axis given by its ends."""

from typing import Annotated, Literal

from pydantic import (
    Field,
)

from hybridsim.config.fields import (
    NUMBER,
    Real,
    Section,
)


class Range(Section):
    """An axis of `num` values from `start` to `stop`, both included."""

    start: Real
    stop: Real
    num: Annotated[int, Field(ge=1, le=100_000), NUMBER]
    scale: Literal["linear", "log"] = "linear"
