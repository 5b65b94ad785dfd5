"""Choose what the report shows, and fill in its template. Jinja escapes all text."""

import base64
import warnings
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np

from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.figures import summary
from hybridsim.figures.curves import FEWEST_DOF
from hybridsim.figures.figure import as_png, lay_out
from hybridsim.figures.kinds import KINDS
from hybridsim.figures.selection import Selection, View
from hybridsim.figures.style import Panel
from hybridsim.methods import estimator_of, sampler_of
from hybridsim.paths import PathLike, Paths, as_path, bare_name, writing
from hybridsim.results.printing import cell
from hybridsim.results.results import Results, as_results
from hybridsim.simulation.point import Point
from hybridsim.sweeps.cautions import warn_of
from hybridsim.sweeps.description import config_text

_MOST_ROWS = 400
_MOST_PANELS, _SAMPLE_POINTS = 6, 3
# A trace is replayed only if that takes a few seconds.
_MOST_REPLAY_COST = 5e9
_TRACE_DWELLS = 64


class Excerpt(NamedTuple):
    """The rows of a table that fit on the page, and the command that prints them all."""

    rows: list[Row]  # as text
    left_out: int
    command: str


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
    if path.suffix.lower() not in (".html", ".htm") or path.resolve() in map(
        Path.resolve, results.paths
    ):
        raise InputError(f"{path}: not a name for the report. Give a new one that ends in .html.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template("page.html").render(_contents(results))
    with writing(path):
        path.write_text(page, encoding="utf-8", errors="replace")
    return path


def _contents(results: Results) -> dict[str, object]:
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
    ongoing = {
        point.number for point in whole.points if not (estimator_of(point).exits_counted == "first")
    }
    kinds = {"map": whole, "first-passage": some, "disorder": some}
    if ongoing:
        kinds |= {"occupancy": whole, "fluctuations": whole}
        kinds |= {"survival": some, "age": some, "min-dwell": some}
    warned, listed, fits = results.warnings(), whole.points[:_MOST_ROWS], results.scaling()
    headline = summary.headline_rows(whole, listed, warned)
    tested = [fit for fit in fits if fit["dof"] >= FEWEST_DOF]
    curves, lifetimes = KINDS["rates"].panels(whole), []
    if for_lifetimes := any(
        (estimator_of(point).exits_counted == "first") for point in whole.points
    ):
        lifetimes = KINDS["lifetimes"].panels(whole)
    return {
        "name": ", ".join(path.name for path in results.paths),
        "points": len(whole.points),
        "replicas": " to ".join(f"{n:,}" for n in sorted({min(sizes), max(sizes)})),
        "transitions": sum(row["count"] for row in rates if row["point"] in ongoing),
        "complete": results.complete,
        "notices": [str(w.message) for w in caught if w.category is HybridsimWarning],
        "headline": Excerpt(headline, len(whole.points) - len(listed), "rates"),
        "doubts": summary.doubts(summary.about_shown_rates(whole, warned), len(whole.points)),
        "theory_notes": summary.theory_notes(listed, len(whole.points)),
        "lifetimes": _drawn(lifetimes, "lifetimes"),
        "first_rates": _drawn(curves[: (first := 0 if for_lifetimes else 2)], "rates"),
        "more_rates": _drawn(curves[first:], "rates"),
        "untested_fits": len(fits) - len(tested),
        "pictures": dict.fromkeys(KINDS)
        | {kind: _picture(kind, own) for kind, own in kinds.items()},
        "traces": traces,
        "replica": replica,
        "tables": {
            "warnings": _table(warned, "warnings"),
            "lifetimes": _table(results.lifetimes() if for_lifetimes else [], "lifetimes"),
            "rates": _table([r for r in rates if r["exposure"] and r["point"] in ongoing], "rates"),
            "scaling": _table(tested, "scaling"),
            "occupancy": _table(
                [r for r in results.occupancy() if r["point"] in ongoing], "occupancy"
            ),
            "disorder": _table(results.disorder(), "disorder"),
        },
        "provenance": results.provenance,
        "config": "---\n".join(config_text(sweep.description.config) for sweep in sweeps),
    }


def _table(rows: list[Row], command: str) -> Excerpt:
    shown = [{name: cell(name, value) for name, value in row.items()} for row in rows[:_MOST_ROWS]]
    return Excerpt(shown, len(rows) - len(shown), command)


class Picture(NamedTuple):
    png: str  # in base 64
    left_out: int
    kind: str


def _sample_points(whole: Selection) -> list[Point]:
    """A few points, spread over those that flicker most."""
    counts = [sum(whole.rate(point, i)["count"] for i in FLICKERING) for point in whole.points]
    enough = max(counts) / 10
    pairs = zip(whole.points, counts, strict=True)
    points = [p for p, count in pairs if count >= enough and p.case.replicas] or whole.points
    return [
        points[i] for i in np.unique(np.linspace(0, len(points) - 1, _SAMPLE_POINTS, dtype=int))
    ]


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
    png = as_png(lay_out(panels[:_MOST_PANELS]))
    return Picture(base64.b64encode(png).decode(), len(panels[_MOST_PANELS:]), kind)
