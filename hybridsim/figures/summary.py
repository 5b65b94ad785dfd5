"""What the report says first: each point's rates beside the theory, and what to distrust."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.figures.quantities import predicted_rate
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import arrow
from hybridsim.methods import QUOTED, estimator_of
from hybridsim.results.printing import cell
from hybridsim.simulation.point import Point
from hybridsim.theory.escape import Escape
from hybridsim.theory.infinite_system import system_of

_MOST_NAMED = 8


class Doubt(NamedTuple):
    """One kind of warning, with the note of its first case."""

    kind: str
    points: str
    example: str


def headline_rows(whole: Selection, points: Sequence[Point], warnings: list[Row]) -> list[Row]:
    """A row of text for each point. Columns that would be empty are left out."""
    names = whole.varying(whole.points) or list(whole.labels[0])
    others = _shown_pairs(whole)[len(FLICKERING) :]
    kinds: dict[int, dict[str, None]] = defaultdict(dict)
    for row in about_shown_rates(whole, warnings):
        kinds[row["point"]][row["kind"]] = None
    rows = [
        {"point": str(point.number)}
        | {name: cell(name, whole.labels[point.number][name]) for name in names}
        | {"lifetime": _lifetime(whole.lifetime(point))}
        | {arrow(pair): _rate(whole, point, pair) for pair in FLICKERING}
        | {name: cell(name, point.values.get(name) or "") for name in QUOTED}
        | _beside_theory(point, _rate(whole, point, FLICKERING[0], first_exits=True))
        | {"doubts": ", ".join(kinds[point.number])}
        | {arrow(pair): _rate(whole, point, pair) for pair in others}
        for point in points
    ]
    used = [name for name in rows[0] if any(row[name] for row in rows)]
    return [{name: row[name] for name in used} for row in rows]


def about_shown_rates(whole: Selection, warnings: list[Row]) -> list[Row]:
    shown = [PAIRS[pair] for pair in _shown_pairs(whole)]
    return [row for row in warnings if {"from": row["from"], "to": row["to"]} in shown]


def doubts(warnings: list[Row], count: int) -> list[Doubt]:
    """The kinds of warning among `count` points, with the most widespread first."""
    by_kind: dict[str, dict[int, Row]] = defaultdict(dict)
    for row in warnings:
        by_kind[row["kind"]].setdefault(row["point"], row)
    return [
        Doubt(kind, _named(list(rows), count), _example(next(iter(rows.values()))))
        for kind, rows in sorted(by_kind.items(), key=lambda item: -len(item[1]))
    ]


def theory_notes(points: Sequence[Point], count: int) -> dict[str, str]:
    """Where the theory of exits is silent or unsure, with the points that each note is about."""
    by_note = defaultdict(list)
    for point in points:
        if note := Escape(point.model).note:
            by_note[note].append(point.number)
    return {note: _named(numbers, count) for note, numbers in by_note.items()}


def _shown_pairs(whole: Selection) -> list[int]:
    """List the pairs of flickering, and any other that has happened."""
    others = (pair for pair in range(len(PAIRS)) if pair not in FLICKERING)
    return [
        *FLICKERING,
        *(i for i in others if any(whole.rate(p, i)["count"] for p in whole.points)),
    ]


def _beside_theory(point: Point, first_exits: str) -> Row:
    predicted = float(predicted_rate(point)) if point.state == "S-On" else -1
    return {
        "first exits from S-On": first_exits if predicted >= 0 else "",
        "their theory": f"{predicted:.2e}" if predicted >= 0 else "",
        "region": "" if point.schedules else system_of(point.model).region or "",
    }


def _rate(whole: Selection, point: Point, pair: int, first_exits: bool = False) -> str:
    """A point that has only first exits is shown by its lifetime alone."""
    row = whole.rate(point, pair, first_exits)
    if row["rate"] is None or (estimator_of(point).exits_counted == "first"):
        return ""
    if not row["rate"]:
        return "no event" if row["ci_high"] is None else f"below {row['ci_high']:.1e}"
    if row["ci_low"] is None or row["ci_high"] is None:
        return f"{row['rate']:.2e} (no interval)"
    return f"{row['rate']:.2e} ({row['ci_low']:.1e}, {row['ci_high']:.1e})"


def _lifetime(found: Lifetime) -> str:
    if found.kind in ("mean", "typical"):
        ends = f"({found.low:.1e}, {found.high:.1e})" if found.error < math.inf else "(no interval)"
        return f"{found.value:.2e} {ends}"
    if found.kind == "bound" and found.low > 0:
        return f"above {found.low:.1e}"
    return "no such state" if found.kind == "no state" else ""


def _example(row: Row) -> str:
    return f"Point {row['point']}, {row['from']} → {row['to']}: {row['note']}"


def _named(points: list[int], count: int) -> str:
    if len(points) == count:
        return "every point"
    if len(points) > _MOST_NAMED:
        return f"{len(points):,} of {count:,} points"
    return f"point{'s' * (len(points) > 1)} {', '.join(map(str, points))}"
