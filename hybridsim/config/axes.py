"""The `sweep` section, read as axes."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple, cast

from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, validate
from hybridsim.config.fields import as_list, whole
from hybridsim.config.ranges import Range, spaced
from hybridsim.config.schema import Case, Config

PAIRED = "paired"
MAX_POINTS, _MOST_AXES = 100_000, 100
SIZES = (("model", "N"), ("model", "M"))


class Axis(NamedTuple):
    target: KeyPath  # the key that it sets
    values: list[Any]
    source: KeyPath  # where it stands in the config


def full_path(name: str) -> KeyPath:
    """The path of a dotted key. That of a model value may leave out `model`."""
    path = tuple(name.split("."))
    return path if path[0] in Config.model_fields else ("model", *path)


def read_axes(sweep: dict[str, Any]) -> list[list[Axis]]:
    """The factors of the Cartesian product. The axes within one factor move together."""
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
        if (points := math.prod(len(factor[0].values) for factor in factors)) > MAX_POINTS:
            message = (
                f"has {points:,} points or more. Split it into sweeps of {MAX_POINTS:,} at most."
            )
            raise Faults([*faults, Fault(("sweep",), message)])
        if len(factors) + len(faults) > _MOST_AXES:
            raise Faults(
                [*faults, Fault(("sweep",), f"has too many axes. Keep {_MOST_AXES} at most.")]
            )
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
    elif given.keys() & Range.model_fields:
        values = spaced(validate(Range, given, source), source)
        yield Axis(target, list(map(round, values)) if target in SIZES else values, source)
    else:
        for key, item in given.items():
            yield from _axes(f"{name}.{key}", item, (*source, key))


def with_axis(sweep: dict[str, Any], axis: Axis, given: Any) -> dict[str, Any]:
    """A copy of the `sweep` section, with `given` written in the place of one of its axes."""

    def changed(data: Any, path: KeyPath) -> Any:
        if not path:
            return given
        data = data.copy()
        data[path[0]] = changed(data[path[0]], path[1:])
        return data

    return dict(changed(sweep, axis.source[1:]))


def without_steps(sweep: dict[str, Any]) -> dict[str, Any]:
    """With `num` in place of each range's `step`, so that release 0.2 reads what is stored."""
    for axis in (axis for factor in read_axes(sweep) for axis in factor):
        given: Any = reduce(lambda data, key: data[key], axis.source[1:], cast(Any, sweep))
        if isinstance(given, dict) and "step" in given:
            ends = {key: value for key, value in given.items() if key != "step"}
            sweep = with_axis(sweep, axis, ends | {"num": len(axis.values)})
    return sweep


def _overlaps(axes: list[Axis]) -> Iterator[Fault]:
    for i, axis in enumerate(axes):
        for earlier in axes[:i]:
            if axis.target == earlier.target:
                yield Fault(axis.source, f"also swept as {dotted(earlier.source)}. Keep one.")
