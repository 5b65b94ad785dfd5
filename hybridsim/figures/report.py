"""The HTML report: what it shows of a result. Jinja fills in page.html, and escapes all text."""

import base64
import math
import warnings
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np

from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.figures.curves import FEWEST_DOF
from hybridsim.figures.drawing import Panel, arrow
from hybridsim.figures.figure import KINDS, png_of
from hybridsim.figures.quantities import predicted_rate
from hybridsim.figures.selection import Selection, View
from hybridsim.methods import QUOTED, sampler_of
from hybridsim.paths import PathLike, Paths, as_path, bare_name, writing
from hybridsim.progress import tracked
from hybridsim.results.printing import cell
from hybridsim.results.results import Results, as_results
from hybridsim.simulation.point import Point
from hybridsim.sweeps.description import config_text
from hybridsim.sweeps.sweep import warn_of
from hybridsim.theory.escape import Escape
from hybridsim.theory.infinite_system import system_of

_MOST_ROWS, _MOST_NAMED_POINTS = 400, 8
_MOST_PANELS, _SAMPLE_POINTS = 6, 3
# A trace is replayed only if that takes a few seconds.
_MOST_REPLAY_COST = 5e9
_TRACE_DWELLS = 64  # A trace lasts for so many min_dwell.


class Excerpt(NamedTuple):
    """The rows of a table that fit on the page, and the command that prints them all."""

    rows: list[Row]  # as text
    left_out: int
    command: str


class Picture(NamedTuple):
    """The panels of one kind of figure that fit on the page."""

    png: str  # in base 64
    left_out: int
    kind: str


def report(results: Results | Paths, output: PathLike | None = None) -> Path:
    """Write one HTML page on a result, which needs no other file, script or network.

    The page begins with the lifetimes or the rates, the theory and the reasons for doubt. Maps,
    dwell times, sample traces and the provenance follow.

    Args:
        results: A `Results`, or the path of a result, or a list of paths.
        output: The page, whose name ends in .html. By default it is named after the result, and
            goes beside it. Any file of that name is replaced.

    Returns:
        The path of the page.

    Raises:
        InputError: If the result cannot be read, or the page cannot be written.

    Example:
        `hybridsim.report("out.h5")` writes out.html.
    """
    results = as_results(results)
    more = f"-and-{len(results.paths) - 1}-more" if results.paths[1:] else ""
    beside = results.path.with_name(f"{bare_name(results.path)}{more}.html")
    path = beside if output is None else as_path(output)
    is_result = path.resolve() in map(Path.resolve, results.paths)
    if is_result or path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: not a name for the report. Give a new one that ends in .html.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template("page.html").render(_variables(results))
    with writing(path):
        path.write_text(page, encoding="utf-8", errors="replace")
    return path


def _variables(results: Results) -> dict[str, object]:
    """Work out everything that the template shows."""
    whole, sizes = Selection(results, View()), results._contents.sizes
    sweeps, samples = [own.sweep for own in results._contents.sources], _sample_points(whole)
    some = Selection(results, View([point.number for point in samples]))
    # What planning and replaying warn of belongs on the page, where readers will see it.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HybridsimWarning)
        for sweep in sweeps:
            warn_of(sweep)
        replica, traces = _sample_traces(whole, samples)
    rates = [whole.rate(point, pair) for point in whole.points for pair in range(len(PAIRS))]
    # Runs for lifetimes measure nothing of what follows the first exit.
    ongoing = {point.number for point in whole.points if not whole.for_lifetime(point)}
    kinds, disorder = {"map": whole, "first-passage": some}, results.disorder()
    if rated := {row["point"] for row in disorder} & {point.number for point in samples}:
        kinds["disorder"] = Selection(results, View(sorted(rated)))
    if ongoing:
        kinds |= {"occupancy": whole, "fluctuations": whole}
        kinds |= {"survival": some, "age": some, "min-dwell": some}
    warned, listed, fits = results.warnings(), whole.points[:_MOST_ROWS], results.scaling()
    happened = [i for i in range(len(PAIRS)) if any(row["count"] for row in rates[i :: len(PAIRS)])]
    others = [pair for pair in happened if pair not in FLICKERING]
    shown = [PAIRS[pair] for pair in (*FLICKERING, *others)]
    doubts = [row for row in warned if {"from": row["from"], "to": row["to"]} in shown]
    headline = _headline_rows(whole, listed, others, doubts)
    occupancy = [row for row in results.occupancy() if row["point"] in ongoing]
    tested = [fit for fit in fits if fit["dof"] >= FEWEST_DOF]
    curves, lifetimes = KINDS["rates"].panels(whole), []
    if for_lifetimes := any(map(whole.for_lifetime, whole.points)):
        lifetimes = KINDS["lifetimes"].panels(whole)
    return {
        "name": ", ".join(path.name for path in results.paths),
        "points": len(whole.points),
        "replicas": " to ".join(f"{n:,}" for n in sorted({min(sizes), max(sizes)})),
        "transitions": sum(row["count"] for row in rates if row["point"] in ongoing),
        "complete": results.complete,
        "notices": [str(w.message) for w in caught if w.category is HybridsimWarning],
        "headline": Excerpt(headline, len(whole.points) - len(listed), "rates"),
        "doubts": _doubts_by_kind(doubts, len(whole.points)),
        "theory_notes": _theory_notes(listed, len(whole.points)),
        "lifetimes": _drawn(lifetimes, "lifetimes"),
        "first_rates": _drawn(curves[: (first := 0 if for_lifetimes else 2)], "rates"),
        "more_rates": _drawn(curves[first:], "rates"),
        "untested_fits": len(fits) - len(tested),
        "pictures": dict.fromkeys(KINDS)
        | {kind: _picture(kind, own) for kind, own in tracked(kinds.items(), "Drawing")},
        "traces": traces,
        "replica": replica,
        "tables": {
            "warnings": _table(warned, "warnings"),
            "lifetimes": _table(results.lifetimes() if for_lifetimes else [], "lifetimes"),
            "rates": _table([r for r in rates if r["exposure"] and r["point"] in ongoing], "rates"),
            "scaling": _table(tested, "scaling"),
            "occupancy": _table(occupancy, "occupancy"),
            "disorder": _table(disorder, "disorder"),
        },
        "provenance": results.provenance,
        "config": "---\n".join(config_text(sweep.description.config) for sweep in sweeps),
    }


def _table(rows: list[Row], command: str) -> Excerpt:
    shown = [{name: cell(name, value) for name, value in row.items()} for row in rows[:_MOST_ROWS]]
    return Excerpt(shown, len(rows) - len(shown), command)


def _sample_points(whole: Selection) -> list[Point]:
    """Choose a few points to show in detail, spread over those that flicker most."""
    counts = [sum(whole.rate(point, i)["count"] for i in FLICKERING) for point in whole.points]
    enough = max(counts) / 10
    pairs = zip(whole.points, counts, strict=True)
    points = [p for p, count in pairs if count >= enough and p.case.replicas] or whole.points
    places = np.linspace(0, len(points) - 1, _SAMPLE_POINTS, dtype=int)
    return [points[i] for i in np.unique(places)]


def _sample_traces(whole: Selection, points: list[Point]) -> tuple[int | None, Picture | None]:
    """Draw a recorded replica or, failing that, one that flickers if the first point has any."""
    replica = whole.replica
    if replica is None:
        points = [p for p in points if sampler_of(p).cost(p) < _MOST_REPLAY_COST]
        if not points or not len(summaries := whole.results.replicas(points[0].number)):
            return None, None
        replica = int(summaries["replica"][np.argmax(summaries["visits"] > 2)])
    window = (0.0, _TRACE_DWELLS * max(point.settings.min_dwell for point in points))
    view = View([point.number for point in points], window, replica)
    try:
        return replica, _picture("series", Selection(whole.results, view))
    except InputError:  # The recorded series is too coarse for the window, or not yet there.
        return None, None


def _picture(kind: str, selection: Selection) -> Picture | None:
    return _drawn(KINDS[kind].panels(selection), kind)


def _drawn(panels: list[Panel], kind: str) -> Picture | None:
    if not panels:
        return None
    png = png_of(panels[:_MOST_PANELS])
    return Picture(base64.b64encode(png).decode(), len(panels[_MOST_PANELS:]), kind)


def _headline_rows(
    whole: Selection, points: list[Point], other_pairs: list[int], doubts: list[Row]
) -> list[Row]:
    """Write the page's first table, with a row of text for each point and no empty column.

    It has the lifetime, the rates of flickering, the theory, the kinds of the warnings in `doubts`,
    and the rates of the `other_pairs`.
    """
    names = whole.varying(whole.points) or list(whole.labels[0])
    kinds: dict[int, dict[str, None]] = defaultdict(dict)
    for row in doubts:
        kinds[row["point"]][row["kind"]] = None
    rows = [
        {"point": str(point.number)}
        | {name: cell(name, whole.labels[point.number][name]) for name in names}
        | {"lifetime": _lifetime(whole.lifetime(point))}
        | {arrow(pair): _rate(whole, point, pair) for pair in FLICKERING}
        | {name: cell(name, point.values.get(name) or "") for name in QUOTED}
        | _beside_theory(point, _rate(whole, point, FLICKERING[0], first_exits=True))
        | {"doubts": ", ".join(kinds[point.number])}
        | {arrow(pair): _rate(whole, point, pair) for pair in other_pairs}
        for point in points
    ]
    used = [name for name in rows[0] if any(row[name] for row in rows)]
    return [{name: row[name] for name in used} for row in rows]


def _doubts_by_kind(doubts: list[Row], count: int) -> list[tuple[str, str, Row]]:
    """List each kind of warning, which of `count` points have it, and its first row.

    The most widespread kind comes first.
    """
    by_kind: dict[str, dict[int, Row]] = defaultdict(dict)
    for row in doubts:
        by_kind[row["kind"]].setdefault(row["point"], row)
    return [
        (kind, _named(list(rows), count), next(iter(rows.values())))
        for kind, rows in sorted(by_kind.items(), key=lambda item: -len(item[1]))
    ]


def _theory_notes(points: list[Point], count: int) -> dict[str, str]:
    """Give each reason why the theory of exits is silent, and which of `count` points have it."""
    by_note = defaultdict(list)
    for point in points:
        if note := Escape(point.model).note:
            by_note[note].append(point.number)
    return {note: _named(numbers, count) for note, numbers in by_note.items()}


def _beside_theory(point: Point, first_exits: str) -> Row:
    predicted = float(predicted_rate(point)) if point.state == "S-On" else -1
    return {
        "first exits from S-On": first_exits if predicted >= 0 else "",
        "their theory": f"{predicted:.2e}" if predicted >= 0 else "",
        "region": "" if point.schedules else system_of(point.model).region or "",
    }


def _rate(whole: Selection, point: Point, pair: int, first_exits: bool = False) -> str:
    """Write a rate with its interval, or nothing for a point that measured only a lifetime."""
    row = whole.rate(point, pair, first_exits)
    if row["rate"] is None or whole.for_lifetime(point):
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


def _named(points: list[int], count: int) -> str:
    if len(points) == count:
        return "every point"
    if len(points) > _MOST_NAMED_POINTS:
        return f"{len(points):,} of {count:,} points"
    return f"point{'s' * (len(points) > 1)} {', '.join(map(str, points))}"
