"""Say how a sweep falls short of a stored one."""

from collections import defaultdict
from collections.abc import Iterable

from hybridsim.config.axes import full_path
from hybridsim.config.faults import dotted
from hybridsim.sweeps.sweep import Sweep, identity

_MOST_KEYS, _MOST_VALUES, _MOST_LETTERS = 4, 6, 60

_Seen = defaultdict[str, dict[str, None]]
"""Each column's values, once each, as text and in the order of the points."""


def differences(sweep: Sweep, stored: Sweep) -> list[str]:
    """Name the config keys for which `sweep` lacks points of the `stored` one."""
    if sweep.has_points_of(stored):
        return []
    names = _differing(_values_by_column(sweep), _values_by_column(stored))
    return [dotted(full_path(name)) for name in names] or ["sweep"]


def contrast(sweep: Sweep, stored: Sweep) -> str:
    """Say it in values, in sentences that each end in a space, or in none if nothing is lacking."""
    if sweep.has_points_of(stored):
        return ""
    ours, theirs = _values_by_column(sweep), _values_by_column(stored)
    sentences = [
        f"It has {name} = {_listed(lost)}, where this config has {_listed(ours[name])}. "
        if (lost := [value for value in theirs[name] if value not in ours[name]])
        else f"It does not set {name}, where this config has {_listed(ours[name])}. "
        for name in _differing(ours, theirs)[:_MOST_KEYS]
    ]
    if sentences:
        return "".join(sentences)
    keys = set(sweep.keys)
    label = next(
        row for key, row in zip(stored.keys, stored.labels(), strict=True) if key not in keys
    )
    shown = ", ".join(f"{name} = {value}" for name, value in label.items())
    return f"It has the point {shown:.200}, which this config lacks. "


def _differing(ours: _Seen, theirs: _Seen) -> list[str]:
    """Name the columns with values that only they have, or else those that they do not set."""
    names = [name for name, seen in theirs.items() if seen.keys() - ours[name].keys()]
    return names or [name for name in ours if ours[name] and not theirs[name]]


def _values_by_column(sweep: Sweep) -> _Seen:
    found: _Seen = defaultdict(dict)
    for point in sweep.points:
        for name, value in identity(sweep.config, point.values).items():
            found[name][repr(value)] = None
    return found


def _listed(values: Iterable[str]) -> str:
    shown = [
        text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}..." for text in values
    ]
    if len(shown) > _MOST_VALUES:
        shown[_MOST_VALUES - 2 : -1] = ["..."]
    return ", ".join(shown) or "no value or its default"
