"""An axis given by its ends."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hybridsim.config.faults import Fault, Faults, KeyPath
from hybridsim.config.fields import NUMBER, Real, Section

_MOST_VALUES = 100_000


class Range(Section):
    """An axis from `start` to `stop`, both included: of `num` values, or in steps of `step`."""

    start: Real
    stop: Real
    num: Annotated[int, Field(ge=1, le=_MOST_VALUES), NUMBER] | None = None
    step: Real | None = None
    scale: Literal["linear", "log"] = "linear"


def spaced(span: Range, source: KeyPath) -> list[float]:
    """The values of a range that stands at `source` in the config."""
    if span.scale == "log" and min(span.start, span.stop) <= 0:
        raise Faults([Fault(source, "a log range cannot reach 0. Give positive ends.")])
    space = np.geomspace if span.scale == "log" else np.linspace
    values = space(span.start, span.stop, _count(span, source))
    # Shed rounding error, so that 3.1 to 3.3 passes through the 3.15 that a list would give.
    noise = 0 if span.scale == "log" else 1e-14 * max(abs(span.start), abs(span.stop))
    return [float(f"{value:.14g}") if abs(value) > noise else 0.0 for value in values]


def _count(span: Range, source: KeyPath) -> int:
    def fault(key: str, message: str) -> Faults:
        return Faults([Fault((*source, key), message)])

    if span.step is None:
        if span.num is None:
            raise fault("num", "missing. Give it, or step, beside start and stop.")
        return span.num
    if span.num is not None:
        raise fault("step", "num sets the spacing too. Keep one of them.")
    if span.scale == "log":
        raise fault("step", "a log range has no one step. Give num.")
    if span.step == 0 or span.step < 0 < span.stop - span.start:
        raise fault("step", f"{span.step:g} never leads to stop. Give a number above 0.")
    step = math.copysign(span.step, span.stop - span.start)
    if (steps := (span.stop - span.start) / step) >= _MOST_VALUES:
        raise fault("step", f"gives over {_MOST_VALUES:,} values. Give a longer one.")
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        below, above = (span.start + step * whole(steps) for whole in (math.floor, math.ceil))
        raise fault(
            "step",
            f"steps of {abs(step):.12g} miss {span.stop:.12g}, and both ends are included. "
            f"Stop at {below:.12g} or {above:.12g}, or give num.",
        )
    return round(steps) + 1
