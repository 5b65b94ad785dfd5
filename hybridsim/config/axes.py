"""The `sweep` section, read as axes."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, section_at, validate
from hybridsim.config.fields import NUMBER, Real, Section, as_list, whole
from hybridsim.config.schema import Case, Config

PAIRED = "paired"
_MOST_POINTS, _MOST_AXES = 100_000, 100
SIZES = (("model", "N"), ("model", "M"))


class Axis(NamedTuple):
    """One key of a config with the values that a sweep gives it."""

    target: KeyPath  # the key that it sets
    values: list[Any]
    source: KeyPath  # where it stands in the config


class Range(Section):
    """An axis from `start` to `stop`, both included: of `num` values, or in steps of `step`."""

    start: Real
    stop: Real
    num: Annotated[int, Field(ge=1, le=_MOST_POINTS), NUMBER] | None = None
    step: Real | None = None
    scale: Literal["linear", "log"] = "linear"


def full_path(name: str) -> KeyPath:
    """Give the path of a dotted key. That of a model value may leave out `model`."""
    path = tuple(name.split("."))
    return path if path[0] in Config.model_fields else ("model", *path)


def read_axes(sweep: dict[str, Any]) -> list[list[Axis]]:
    """Read a sweep as the factors of a Cartesian product, within which axes move together."""
    factors: list[list[Axis]] = []
    faults: list[Fault] = []
    for name, given in sweep.items():
        try:
            if name == PAIRED:
                factors += _paired(given, ("sweep", name))
            else:
                factors += [[axis] for axis in _axes(name, given, ("sweep", name))]
        except Faults as error:
            faults += error.faults
        if (points := math.prod(len(factor[0].values) for factor in factors)) > _MOST_POINTS:
            remedy = f"Split it into sweeps of {_MOST_POINTS:,} at most."
            raise Faults([*faults, Fault(("sweep",), f"has {points:,} points or more. {remedy}")])
        if len(factors) + len(faults) > _MOST_AXES:
            remedy = f"Keep {_MOST_AXES} at most."
            raise Faults([*faults, Fault(("sweep",), f"has too many axes. {remedy}")])
    faults += _overlaps([axis for factor in factors for axis in factor])
    if faults:
        raise Faults(faults)
    return factors


def _paired(given: Any, source: KeyPath) -> list[list[Axis]]:
    if isinstance(given, list):
        return [factor for i, item in enumerate(given) for factor in _paired(item, (*source, i))]
    if not isinstance(given, dict) or not given:
        example = "{K_x: [3.2, 3.7], eta: [1.5, 1.8]}"
        raise Faults([Fault(source, f"holds no axes. Give some, such as {example}.")])
    axes = [axis for key, item in given.items() for axis in _axes(str(key), item, (*source, key))]
    if len({len(axis.values) for axis in axes}) > 1:
        lengths = ", ".join(f"{axis.source[-1]} has {len(axis.values)}" for axis in axes)
        raise Faults([Fault(source, f"{lengths} values. Give paired axes equally many.")])
    return [axes]


def _axes(name: str, given: Any, source: KeyPath) -> Iterator[Axis]:
    target = full_path(name)
    if target[0] not in Case.model_fields:
        sections = ", ".join(Case.model_fields)
        raise Faults([Fault(source, f"cannot be swept. Sweep values from: {sections}.")])
    if given in (None, [], {}):
        raise Faults([Fault(source, "has no values. Give a list or {start, stop, num}.")])
    if not isinstance(given, dict):
        values = as_list(given)
        yield Axis(target, list(map(whole, values)) if target in SIZES else values, source)
    elif given.keys() & (Range.model_fields.keys() - _own_keys(target)):
        values = _spaced(validate(Range, given, source), source)
        yield Axis(target, list(map(round, values)) if target in SIZES else values, source)
    else:
        for key, item in given.items():
            yield from _axes(f"{name}.{key}", item, (*source, key))


def _own_keys(target: KeyPath) -> set[str]:
    """Name the keys of the section at `target`. A pulse has a `start`, as a range has."""
    section = section_at(Case, target)
    return set(section.model_fields if section else ())


def _overlaps(axes: list[Axis]) -> Iterator[Fault]:
    for i, axis in enumerate(axes):
        for earlier in axes[:i]:
            if axis.target == earlier.target:
                yield Fault(axis.source, f"also swept as {dotted(earlier.source)}. Keep one.")


def _spaced(span: Range, source: KeyPath) -> list[float]:
    """Give the values of a range that stands at `source` in the config."""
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
    if (steps := (span.stop - span.start) / step) >= _MOST_POINTS:
        raise fault("step", f"gives over {_MOST_POINTS:,} values. Give a longer one.")
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        below, above = (span.start + step * rounded(steps) for rounded in (math.floor, math.ceil))
        raise fault(
            "step",
            f"steps of {abs(step):.12g} miss {span.stop:.12g}, and both ends are included. "
            f"Stop at {below:.12g} or {above:.12g}, or give num.",
        )
    return round(steps) + 1
