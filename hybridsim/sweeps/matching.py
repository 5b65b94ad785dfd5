"""Match a config's points to stored ones, and say where they fall short.

There is one rule: what the config gives must agree, and what it leaves open takes the stored value.
Numbers agree if they differ only by rounding error, as 3.15 does from the 3.1500000000000004 of
`np.arange(3.1, 3.31, 0.05)`. A point that matches takes the stored one's numbers and its *key*, the
number under which its work is saved.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from hybridsim.config.axes import full_path
from hybridsim.config.columns import Values, is_given, marked, updated
from hybridsim.config.faults import dotted
from hybridsim.config.fields import ROUNDING_ERROR, Role
from hybridsim.methods import is_auto, is_undecided, open_columns
from hybridsim.simulation.point import Point
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.stored import with_values
from hybridsim.sweeps.sweep import Sweep, assemble, digest, identity

# What is left where the steps of a range cancel, and the keys whose ranges can cross zero.
_ERROR_OF_ZERO, _SIGNED = 1e-14, ("eta", "center", "psi", "size", "values", "knots")
_MOST_KEYS, _MOST_VALUES, _MOST_LETTERS = 4, 6, 60

_Seen = defaultdict[str, dict[str, None]]
"""Each column's values, once each, as text and in the order of the points."""


def matched(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Give `sweep` with each point that matches one of `others` replaced by that one."""
    sweep, candidates = with_keys_of(sweep, others), defaultdict(list)
    for key, point in (unclaimed := _unclaimed(sweep, others)).items():
        candidates[_outline(point)].append(key)
    if not candidates:
        return sweep
    stored_keys = {key for other in others for key, _ in _decided(other)}
    alike = {
        i: own
        for i, key in enumerate(sweep.keys)
        if key not in stored_keys and (own := candidates.get(_outline(sweep.points[i])))
    }
    left_open = {i: _left_open(sweep, i) for i in alike}
    points, keys = list(sweep.points), dict(enumerate(sweep.keys))
    claims: dict[int, int] = {}  # Points that differ only in how they are read share their work.
    kept: dict[str, tuple[Any, Any]] = {}
    for i in sorted(left_open, key=lambda i: len(left_open[i])):  # Those that give most go first.
        for key in alike[i]:
            stored, is_free = unclaimed[key], claims.get(key, keys[i]) == keys[i]
            if is_free and (found := _as_stored(sweep, i, left_open[i], stored)):
                kept |= _unlike_defaults(sweep, left_open[i], found)
                points[i], claims[key], keys[i] = found, keys[i], key
                break
    if not claims:
        return sweep
    # The times of a search follow from its other keys, and then need no note of their own.
    for name in sorted(kept.keys() & marked(Role.OPEN) or kept):
        logging.getLogger(__name__).warning(
            f"note: The stored points keep their {name}, such as {kept[name][0]} where the default "
            f"is {kept[name][1]}. Any new points get the default, unless you set {name}."
        )
    # Old and new points whose defaults differ must not pass for one series.
    sweep, grew = assemble(sweep.grid, points, (), keys), not stored_keys >= set(keys.values())
    labelled = {name for other in others for name in other.description.labels}
    more = [
        name
        for name, cells in sweep.description.points.items()
        if name in kept and (grew or name in labelled) and len(set(cells)) > 1
    ]
    return assemble(sweep.grid, points, more, keys) if more else sweep


def with_keys_of(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Give `sweep` the keys under which `others` have the very same points."""
    theirs = {digest(identity(point)): key for key, point in _unclaimed(sweep, others).items()}
    if not theirs:
        return sweep
    ours = zip(sweep.points, sweep.keys, strict=True)
    keys = [theirs.get(digest(identity(point)), key) for point, key in ours]
    return sweep._replace(description=sweep.description._replace(keys=keys))


def with_replicas_of(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Keep the replicas of `others` at each point that `sweep` leaves out for lack of a state."""
    left_out = {
        key for key, own in zip(sweep.keys, sweep.points, strict=True) if not own.case.replicas
    }
    kept = {
        k: p.case.replicas
        for other in others
        if left_out
        for k, p in _decided(other)
        if k in left_out
    }
    if not kept:
        return sweep
    points = [
        point._replace(case=updated(point.case, {"replicas": kept[key]})) if key in kept else point
        for key, point in zip(sweep.keys, sweep.points, strict=True)
    ]
    return assemble(sweep.grid, points, sweep.description.labels, dict(enumerate(sweep.keys)))


def as_chosen(sweep: Sweep, others: Sequence[Sweep]) -> Sweep:
    """Give a sweep that `method: auto` left undecided the choices that `others` have made."""
    return matched(sweep, others) if sweep.undecided() else sweep


def _decided(sweep: Sweep) -> Iterable[tuple[int, Point]]:
    pairs = zip(sweep.keys, sweep.points, strict=True)
    return ((key, point) for key, point in pairs if point.case.replicas and not is_undecided(point))


def _unclaimed(sweep: Sweep, others: Sequence[Sweep]) -> dict[int, Point]:
    """Find the points of `others` whose keys `sweep` lacks."""
    ours = set(sweep.keys)
    return {key: point for other in others for key, point in _decided(other) if key not in ours}


def _left_open(sweep: Sweep, number: int) -> set[str]:
    case = sweep.grid.case(number)
    return {name for name in open_columns(case) if not is_given(case, name)}


def _resolved(sweep: Sweep, number: int, names: Iterable[str], stored: Point) -> Point:
    """Resolve a point of `sweep` again, with the `stored` point's values in some columns."""
    theirs = stored.values
    values = {name: theirs[name] for name in names if name in theirs}
    return resolve(number, updated(sweep.grid.case(number), values), sweep.config)


def _as_stored(sweep: Sweep, number: int, left_open: set[str], stored: Point) -> Point | None:
    """Give one point of `sweep` the `stored` one's values, or give None if they do not match."""
    point = _resolved(sweep, number, left_open, stored)
    ours, theirs = identity(point), identity(stored)
    given = (ours.keys() | theirs.keys()) - left_open
    if not all(_agree(name, ours.get(name), theirs.get(name)) for name in given):
        return None
    values: Values = {name: theirs.get(name) for name in ours | theirs}
    return Point.of(number, with_values(point.case, values), sweep.config)


def _unlike_defaults(sweep: Sweep, left_open: set[str], point: Point) -> dict[str, tuple[Any, Any]]:
    """Give a matched point's value and the default, for each open column in which they differ.

    What `method: auto` chooses for each point has no default, and so never differs.
    """
    chosen = left_open & marked(Role.CHOSEN) - {"time.burn_in"} if is_auto(point.case) else ()
    own, default = point.values, _resolved(sweep, point.number, chosen, point).values
    pairs = {name: (own.get(name), default.get(name)) for name in left_open}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def _agree(name: str, ours: Any, theirs: Any) -> bool:
    if isinstance(ours, list) and isinstance(theirs, list):
        pairs = zip(ours, theirs, strict=False)
        return len(ours) == len(theirs) and all(_agree(name, *pair) for pair in pairs)
    if not (isinstance(ours, float) and isinstance(theirs, float)):
        return bool(ours == theirs)
    may_be_zero = name.rpartition(".")[2] in _SIGNED or not (ours and theirs)
    return math.isclose(ours, theirs, rel_tol=ROUNDING_ERROR, abs_tol=_ERROR_OF_ZERO * may_be_zero)


def _outline(point: Point) -> Hashable:
    """Give something that any two points share if they can match, so that few need be compared."""

    def rough(value: Any) -> Hashable:
        if isinstance(value, list):
            return tuple(map(rough, value))
        return float(np.float32(value + math.pi)) if isinstance(value, float) else value

    ignored = open_columns(point.case)
    return frozenset((n, rough(v)) for n, v in identity(point).items() if n not in ignored)


def differences(sweep: Sweep, stored: Sweep) -> list[str]:
    """Name the config keys for which `sweep` lacks points of the `stored` one."""
    if sweep.has_points_of(stored):
        return []
    names = _differing(_values_by_column(sweep), _values_by_column(stored))
    return [dotted(full_path(name)) for name in names] or ["sweep"]


def contrast(sweep: Sweep, stored: Sweep) -> str:
    """Say which `stored` values `sweep` lacks, if any, in sentences that each end in a space."""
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
        for name, value in identity(point).items():
            found[name][repr(value)] = None
    return found


def _listed(values: Iterable[str]) -> str:
    shown = [
        text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}..." for text in values
    ]
    if len(shown) > _MOST_VALUES:
        shown[_MOST_VALUES - 2 : -1] = ["..."]
    return ", ".join(shown) or "no value or its default"
