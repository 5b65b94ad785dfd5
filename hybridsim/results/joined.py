"""Read several results as one.

Points that are the same *pool* their replicas into one point, and labels tell the others apart.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybridsim.analysis.rows import is_of_measurement
from hybridsim.config.columns import Values, marked
from hybridsim.config.fields import Role
from hybridsim.errors import HybridsimError, InputError
from hybridsim.methods import is_auto
from hybridsim.model.records import Records
from hybridsim.results.contents import Contents
from hybridsim.simulation.point import Point, Unit
from hybridsim.sweeps import files, result_writer
from hybridsim.sweeps.defaults import LEVELS, has_usual_levels
from hybridsim.sweeps.description import Description, as_columns, as_stored
from hybridsim.sweeps.result_file import row_type
from hybridsim.sweeps.sweep import Sweep

# These change a replica's bits, and not the rate that it measures.
_HARMLESS = {"numerics", "rare.trials", "rare.least_rate", "auto.rate"}
# Points that differ in these answer other questions, and stand side by side without being asked to.
_APART = ("initial.state", "method")
_CHOICE = ("auto.method", "time.duration", "time.burn_in")
_FILE, _MOST_NAMED = ".read_from", 4


class _Member(NamedTuple):
    """A point of the file at the place `source`, with its values."""

    source: int
    point: Point
    values: Values


class _Portion(NamedTuple):
    """Some `replicas` that a file's point gives to a pooled one, which numbers them `offset` on."""

    source: int
    point: Point
    replicas: range
    offset: int


class Joined(Contents):
    """The contents of several results, whose table of points is kept in a temporary file.

    The replicas of a pooled point are numbered on from one seed to the next.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self.sources = sources = [Contents(path) for path in paths]
        labels = list({name: None for source in sources for name in source.labels[0]})
        groups, description = _grouped(
            [own.sweep for own in sources], list(map(str, paths)), labels
        )
        self.complete = sum(source.complete for source in sources) / len(sources)
        self._portions = [_portions_of(group, sources) for group in groups]
        description.points["replicas"] = [point.case.replicas for point in self.planned]
        self._file = self._scratch() / "joined.h5"
        try:
            result_writer.write(self._file, description, lambda _: ())
        except OSError as error:
            raise HybridsimError(
                f"Cannot join the files in {self._file.parent}: {error.strerror}. Set TMPDIR "
                "to a folder with room for a table of their points."
            ) from None

    @property
    def is_stale(self) -> bool:
        return any(source.is_stale for source in self.sources)

    @property
    def sweep(self) -> Sweep:
        raise InputError("Each of these files has a config of its own. Load just one.")

    @cached_property
    def planned(self) -> list[Point]:
        def joined(number: int, portions: list[_Portion]) -> Point:
            first, last = portions[0].point, max(portions, key=lambda portion: portion.offset)
            most = [last.offset + last.point.case.replicas]
            most += (own.offset + own.replicas.stop for own in portions)
            recorded = {own.offset + i for own in portions for i in own.point.series.replicas}
            return first._replace(
                number=number,
                case=first.case.model_copy(update={"replicas": max(most)}),
                series=first.series.model_copy(update={"replicas": sorted(recorded)}),
            )

        return [joined(*item) for item in enumerate(self._portions)]

    @cached_property
    def seeds(self) -> list[int | str]:
        each = (list(dict.fromkeys(own.point.seed for own in group)) for group in self._portions)
        return [own[0] if len(own) == 1 else " ".join(map(str, own)) for own in each]

    def unit(self, point: int, replica: int) -> Unit:
        joined, (replica,) = super().unit(point, replica)
        before = [own for own in self._portions[joined.number] if own.offset <= replica]
        own = max(before, key=lambda own: (replica - own.offset in own.replicas, own.offset))
        replica -= own.offset
        return Unit(own.point._replace(number=joined.number), range(replica, replica + 1))

    @cached_property
    def sizes(self) -> list[int]:
        return [sum(len(own.replicas) for own in portions) for portions in self._portions]

    def stored(
        self,
        table: str,
        names: Sequence[str],
        point: int | None = None,
        replicas: range | None = None,
    ) -> Iterator[Records]:
        if point is None:
            pieces = (rows for own in self.numbers() for rows in self.stored(table, names, own))
            yield from files.in_chunks(pieces, row_type(table, names))
            return
        in_order = sorted(self._portions[point], key=lambda own: own.offset + own.replicas.start)
        for source, stored, own, offset in in_order:
            if replicas is not None:
                start, stop = replicas.start - offset, replicas.stop - offset
                own = range(max(own.start, start), min(own.stop, stop))
            for rows in self.sources[source].stored(table, names, stored.number, own):
                if "point" in names:
                    rows["point"] = point
                if "replica" in names:
                    rows["replica"] += offset
                yield rows


def _portions_of(group: list[_Member], sources: Sequence[Contents]) -> list[_Portion]:
    """Say which replicas each file gives to a pooled point. Each file has a portion or more.

    A replica is known by its seed and its number, and the first file that has it gives it.
    """
    portions, offset = [], 0
    for seed in dict.fromkeys(member.point.seed for member in group):
        taken = np.zeros(0, int)
        for source, point, _ in (own for own in group if own.point.seed == seed):
            stored = sources[source].stored("replicas", ["replica"], point.number)
            has = np.concatenate([taken[:0], *(rows["replica"] for rows in stored)])
            new = np.setdiff1d(has, taken, assume_unique=True)
            for run in np.split(new, np.flatnonzero(np.diff(new) > 1) + 1):
                replicas = range(run[0], run[-1] + 1) if len(run) else range(0)
                portions.append(_Portion(source, point, replicas, offset))
            taken = np.append(taken, new)
        offset += int(taken.max(initial=-1)) + 1
    return portions


def _grouped(
    sweeps: Sequence[Sweep], names: Sequence[str], labels: Sequence[str]
) -> tuple[list[list[_Member]], Description]:
    """Group the points that agree in the `labels`, and describe the groups as one sweep.

    Raises `InputError` if that would pool different rates. It calls the sweeps by their `names`.
    """
    groups: dict[str, list[_Member]] = defaultdict(list)
    for source, sweep in enumerate(sweeps):
        for point in sweep.points:
            values = _values_and_seed(point)
            own = (*labels, *_APART, *_CHOICE * is_auto(point.case))
            groups[_text([values.get(name) for name in own])].append(_Member(source, point, values))
    for first, *others in groups.values():
        for other in others:
            _refuse_if_unlike(first, other, names, labels)
    firsts = [group[0] for group in groups.values()]
    _name_contents(firsts)
    shown = list(dict.fromkeys([*labels, *_between_sweeps(firsts)]))
    distinct = {_text([first.values.get(name) for name in shown]) for first in firsts}
    if len(distinct) < len(firsts):
        shown += (name for name in _CHOICE if name not in shown)
    table = as_stored(as_columns((first.values for first in firsts), len(firsts)), shown)
    shown = [name for name in shown if name in table]
    return list(groups.values()), Description({}, table, shown, list(range(len(firsts))))


def _values_and_seed(point: Point) -> Values:
    """Give a point's values, with its seed if that fixes a draw that all replicas share."""
    return point.values | ({"draw_seed": point.seed} if point.has_fixed_draws else {})


def _name_contents(members: Sequence[_Member]) -> None:
    """Number the different lists of values that one file's name stands for, in their order."""
    seen: dict[tuple[str, str], list[str]] = defaultdict(list)
    named = [(own.values, name) for own in members for name in own.values if name.endswith(_FILE)]
    for values, name in named:
        if (text := _contents(values, name)) not in seen[name, values[name]]:
            seen[name, values[name]].append(text)
    for values, name in named:
        if len(texts := seen[name, values[name]]) > 1:
            values[name] += f" ({texts.index(_contents(values, name)) + 1})"


def _contents(values: Values, name: str) -> str:
    return _text(values.get(name.removesuffix(_FILE) + ".values"))


def _differing(one: Values, other: Values) -> list[str]:
    ignored = marked(Role.ANALYSIS, Role.EFFORT, Role.NAME) | _HARMLESS
    names = (name for name in one | other if name not in ignored)
    return [name for name in names if _text(one.get(name)) != _text(other.get(name))]


def _refuse_if_unlike(
    one: _Member, other: _Member, names: Sequence[str], labels: Sequence[str]
) -> None:
    if not (differing := _differing(one.values, other.values)):
        return
    place = ", ".join(f"{name} = {one.values[name]}" for name in labels if name in one.values)
    contrasts = []
    for name in differing[:_MOST_NAMED]:
        ours, theirs = (own.values.get(name) for own in (one, other))
        contrasts.append(f"{name} ({ours!s:.40} and {theirs!s:.40})")
    remedy = (
        "Each seed has its own `draw`, so read the files one at a time."
        if differing == ["draw_seed"]
        else "Read the files one at a time or, to have both points side by side, put that key "
        "under `sweep` in one config and run it again, which only labels its points."
    )
    raise InputError(
        f"{names[one.source]} and {names[other.source]} both have the point {place:.200}, but "
        f"differ in {', '.join(contrasts)}. That can change a rate, so they are not pooled. "
        + remedy
    )


def _between_sweeps(members: Sequence[_Member]) -> list[str]:
    """Name what no sweep's own labels need tell, since it differs only between the sweeps."""
    seen: dict[int, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    names = {name: None for member in members for name in member.values}
    for source, _, values in members:
        for name in names:
            seen[source][name].add(_text(values.get(name)))
    implied = marked(Role.IMPLIED, Role.ANALYSIS, Role.EFFORT)
    return [
        name
        for name in names
        if name in _APART
        or not (is_of_measurement(name) or name in implied or name.endswith(("knots", "names")))
        if not (name.endswith(".values") and name.removesuffix("values") + "read_from" in names)
        if len({frozenset(own[name]) for own in seen.values()}) > 1
        if name not in LEVELS or not all(has_usual_levels(own.point) for own in members)
    ]


def _text(value: Any) -> str:
    """Write a value as text, which is the same for numbers that differ by rounding error."""
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, int | float) and abs(value) < 1e12 else repr(value)
