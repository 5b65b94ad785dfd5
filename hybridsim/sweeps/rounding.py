"""Match a config's numbers to stored ones that differ only by rounding error.

`np.arange(3.1, 3.31, 0.05)` holds 3.1500000000000004, and other ends give other errors. Numbers
are never rounded for their own sake: a script may look its rows up by the values that it gave.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from hybridsim.config.axes import full_path, with_axis
from hybridsim.config.faults import KeyPath
from hybridsim.config.fields import ROUNDING_ERROR, Section
from hybridsim.config.grid import Grid
from hybridsim.sweeps.sweep import Sweep, identity, resolved_sweep

_Numbers = dict[KeyPath, set[str]]
"""Numbers by the path of their key. They are text, which tells −0.0 from 0.0."""


def with_stored_numbers(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Put the numbers of `others` in place of any in `sweep` that are all but equal to them."""
    if all(map(sweep.has_points_of, others)):
        return sweep
    ours, theirs = _numbers([sweep]), _numbers(others)

    @cache
    def stored_at(path: KeyPath) -> tuple[set[str], list[float], float]:
        """Give all the stored numbers, those that `sweep` lacks, and the error that a 0 may carry.

        A short form stops above a key.
        """
        keys = [key for key in theirs if key[: len(path)] == path]
        lost = {float(text) for key in keys for text in theirs[key] - ours[key]}
        every = [float(text) for key in keys for text in theirs[key] | ours[key]]
        # Only values that reach zero can cancel. Tiny ones beside them are then their rounding.
        scale = max(filter(math.isfinite, map(abs, every))) if min(every, default=1) <= 0 else 0
        return {text for key in keys for text in theirs[key]}, sorted(lost), ROUNDING_ERROR * scale

    def matched(value: Any, path: KeyPath) -> Any:
        if isinstance(value, Section):
            own = {key: item for key, item in value if key != "sweep"}
            new = matched(own, path)
            return value.model_copy(update={k: new[k] for k in own if _differs(new[k], own[k])})
        if isinstance(value, dict):
            return {key: matched(item, (*path, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [matched(item, path) for item in value]
        if type(value) not in (int, float) or repr(float(value)) in stored_at(path)[0]:
            return value
        return _nearly(value, *stored_at(path)[1:])

    config, axes = matched(sweep.config, ()), sweep.config.sweep
    for axis in sweep.grid.axes:
        if _differs(values := matched(axis.values, axis.target), axis.values):
            axes = with_axis(axes, axis, values)
    config = config.model_copy(update={"sweep": axes})
    return resolved_sweep(grid := Grid(config), grid) if _differs(config, sweep.config) else sweep


def _differs(one: Any, other: Any) -> bool:
    return repr(one) != repr(other)


def _nearly(value: float, rising: list[float], error_of_zero: float) -> float:
    """Find the one of `rising` that is within rounding error of `value`, or else keep `value`."""
    place = bisect.bisect(rising, value)
    for near in rising[max(0, place - 1) : place + 1]:
        if math.isclose(near, value, rel_tol=ROUNDING_ERROR, abs_tol=error_of_zero):
            return near
    return value


def _numbers(sweeps: Sequence[Sweep]) -> _Numbers:
    by_column: dict[str, set[str]] = defaultdict(set)
    for sweep in sweeps:
        for point in sweep.points:
            for name, value in identity(sweep.config, point.values).items():
                by_column[name].update(_floats(value))
    return defaultdict(set, {full_path(name): found for name, found in by_column.items()})


def _floats(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _floats(item)
    elif isinstance(value, float):
        yield repr(float(value))
