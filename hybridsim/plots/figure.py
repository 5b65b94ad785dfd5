"""Choose the panels for a result, lay them out and save them."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from hybridsim.errors import InputError
from hybridsim.plots import basins, branches, ramps, regions, series
from hybridsim.plots.selection import Selection
from hybridsim.plots.style import Panel
from hybridsim.results import Results

_SERIES = "time series; list a replica under series.replicas in the config"
_THEORY = "a model with S-P theory; `hybridsim theory` says why this one has none"
# Each kind, and what it needs if it finds nothing to draw.
_KINDS = {
    "series": (series.series, _SERIES),
    "overlay": (series.overlay, _SERIES),
    "branches": (branches.branches, "points without a schedule"),
    "regions": (regions.regions, _THEORY),
    "eta-star": (regions.eta_star, _THEORY),
    "hysteresis": (ramps.hysteresis, f"a schedule, and {_SERIES}"),
    "diagram": (ramps.diagram, ""),
    "jumps": (ramps.jumps, "a schedule in the config"),
    "basins": (basins.basins, ""),
}
_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_PANELS, _MOST_WIDE_PANELS, _COLUMNS = 9, 2, 3
_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
}


def plot(
    results: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    kinds: Sequence[str] = (),
    points: Sequence[int] = (),
    window: tuple[float, float] | None = None,
) -> Figure:
    """Draw a result, as ``hybridsim plot`` does, and save it if `output` is given."""
    if output is not None and Path(output).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{output}: not a figure's name. End it in one of {', '.join(_SUFFIXES)}.")
    selection = Selection(results, points, window)
    kinds = [kinds] if isinstance(kinds, str) else kinds or _default_kinds(selection)
    rows = _arrange([panel for kind in kinds for panel in _panels(kind, selection)])
    heights = [max(panel.height for panel in row) for row in rows]
    columns = max(2.5 if row[0].wide else len(row) for row in rows)
    with matplotlib.rc_context(_STYLE):
        figure = Figure((max(5.5, 4.2 * columns), sum(heights)), layout="constrained")
        strips = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)
        for row, (strip,) in zip(rows, strips, strict=True):
            for panel, place in zip(
                row, strip.subfigures(1, len(row), squeeze=False)[0], strict=True
            ):
                panel.draw(place)
        if output is not None:
            _save(figure, Path(output))
    return figure


def _default_kinds(selection: Selection) -> list[str]:
    points, recorded = selection.points, selection.recorded is not None
    if any(point.schedules for point in points):
        return ["hysteresis"] * recorded + ["diagram", "jumps"]
    if any(point.initial.state == "random" for point in points):
        return ["basins"]
    kinds = ["series"] * recorded
    if len({point.model.K_x for point in points}) > 1:
        kinds += ["branches"] + ["regions"] * bool(regions.regions(selection))
    return kinds or ["basins"]


def _panels(kind: str, selection: Selection) -> list[Panel]:
    if kind not in _KINDS:
        raise InputError(f"There is no kind {kind!r}. Choose from: {', '.join(_KINDS)}.")
    make, need = _KINDS[kind]
    if not (panels := make(selection)):
        raise InputError(f"Nothing to draw as {kind}. That needs {need}.")
    most = _MOST_WIDE_PANELS if panels[0].wide else _MOST_PANELS
    if len(panels) > most:
        message = "Only the first points fit as %s. Choose others with --point."
        logging.getLogger(__name__).warning(message, kind)
    return panels[:most]


def _arrange(panels: list[Panel]) -> list[list[Panel]]:
    rows: list[list[Panel]] = []
    for panel in panels:
        if panel.wide or not rows or rows[-1][0].wide or len(rows[-1]) == _COLUMNS:
            rows.append([])
        rows[-1].append(panel)
    return rows


def _save(figure: Figure, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another output.") from None
