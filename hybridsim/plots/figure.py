"""Choose the panels for a result, lay them out and save them."""

import io
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
from matplotlib.figure import Figure

from hybridsim.analysis.rates import FLICKERING
from hybridsim.api.results import Results, as_results
from hybridsim.errors import InputError
from hybridsim.inputs.paths import PathLike, as_path, writing
from hybridsim.methods import method_of
from hybridsim.plots import (
    branches,
    maps,
    ramps,
    raster,
    rates,
    recounts,
    regions,
    series,
    shares,
    spread,
    survival,
)
from hybridsim.plots.selection import Selection, View
from hybridsim.plots.style import Panel

_SERIES = "time series; choose a --replica, or list one under series.replicas in the config"
_THEORY = "a model with S-P theory; `hybridsim theory` says why this one has none"
# Each kind, and what it needs if it finds nothing to draw.
KINDS = {
    "rates": (rates.rates, "time spent in S-On or S-P"),
    "map": (maps.rate_map, "a sweep over both K_x and eta"),
    "age": (recounts.by_age, ""),
    "min-dwell": (recounts.by_min_dwell, ""),
    "occupancy": (shares.occupancy, ""),
    "survival": (survival.dwell_times, ""),
    "first-passage": (survival.first_passage, ""),
    "disorder": (spread.disorder, ""),
    "fluctuations": (spread.fluctuations, "replicas that stay in one state, at two or more sizes"),
    "series": (series.series, _SERIES),
    "overlay": (series.overlay, _SERIES),
    "raster": (raster.raster, ""),
    "branches": (branches.branches, "points without a schedule"),
    "regions": (regions.regions, _THEORY),
    "eta-star": (regions.eta_star, _THEORY),
    "hysteresis": (ramps.hysteresis, f"a schedule, and {_SERIES}"),
    "diagram": (ramps.diagram, ""),
    "jumps": (ramps.jumps, "a schedule in the config"),
    "basins": (shares.basins, ""),
}
_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_PANELS, _MOST_WIDE_PANELS, _COLUMNS = 9, 2, 3
_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Shows it in a notebook, where nothing may have set up Matplotlib's display."""
        return as_png(self)

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which opens a window or draws it in the notebook."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            existing: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=existing)
        pyplot.show()


def plot(
    results: Results | PathLike,
    output: PathLike | None = None,
    *,
    kinds: Sequence[str] = (),
    points: Sequence[int] = (),
    window: tuple[float, float] | None = None,
    replica: int | None = None,
    min_N: float = 1,
) -> Figure:
    """Draw a result, as `hybridsim plot` does.

    Args:
        results: A `Results`, or the path of a result.
        output: A .png, .pdf or .svg file to save the figure in. Any file of that name is replaced.
        kinds: What to draw, such as `"rates"`, `"map"` or `"series"`; docs/commands.md lists all
            the kinds. The default depends on what the result holds.
        points: Draw only these points, counted from 0.
        window: The start and the end of the time that series show.
        replica: Whose time series to draw, by default the first that is stored. A replica
            without a stored series is replayed.
        min_N: Fit only the sizes from this one up.

    Returns:
        The Matplotlib figure. A notebook displays it, and its `show` method opens a window.

    Raises:
        InputError: If there is no such kind, point or replica, if the result lacks what a kind
            needs, or if `output` cannot be written.

    Example:
        `hybridsim.plot("out.h5", "rates.pdf", kinds=["rates", "survival"])`
    """
    path = None if output is None else as_path(output)
    if path and path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{output}: not a figure's name. End it in one of {', '.join(_SUFFIXES)}.")
    selection = Selection(as_results(results), View(points, window, replica, min_N))
    kinds = [kinds] if isinstance(kinds, str) else kinds or _default_kinds(selection)
    figure = lay_out([panel for kind in kinds for panel in _panels(kind, selection)])
    if path:
        with writing(path):
            _save(figure, path)
    return figure


def lay_out(panels: list[Panel]) -> Figure:
    rows = _arrange(panels)
    heights = [max(panel.height for panel in row) for row in rows]
    columns = max(2.5 if row[0].wide else len(row) for row in rows)
    across = max(map(len, rows))
    with matplotlib.rc_context(_STYLE):
        figure = _Figure((max(5.5, 4.2 * columns), sum(heights)), layout="constrained")
        strips = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)
        for row, (strip,) in zip(rows, strips, strict=True):
            places = strip.subfigures(1, 1 if row[0].wide else across, squeeze=False)[0]
            for panel, place in zip(row, places, strict=False):
                panel.draw(place)
    return figure


def as_png(figure: Figure) -> bytes:
    _save(figure, image := io.BytesIO())
    return image.getvalue()


def _save(figure: Figure, target: Path | BinaryIO) -> None:
    with matplotlib.rc_context(_STYLE):
        figure.savefig(target, dpi=130, format=None if isinstance(target, Path) else "png")


def _default_kinds(selection: Selection) -> list[str]:
    points, recorded = selection.points, selection.replica is not None
    if any(point.schedules for point in points):
        return ["hysteresis"] * recorded + ["diagram", "jumps"]
    if any(point.state == "random" for point in points):
        return ["basins"]
    if selection.view.replica is not None:
        return ["series"]
    kinds = ["series"] * recorded
    if len({point.model.K_x for point in points}) > 1:
        kinds += ["branches"] + ["regions"] * bool(regions.regions(selection))
    flickers = any(selection.rate(point, pair)["count"] for point in points for pair in FLICKERING)
    searched = not all(method_of(point).stores_visits for point in points)
    if searched and (len(points) == 1 or not flickers):
        kinds += ["rates"]
    elif flickers and any(point.case.replicas > 1 for point in points):
        kinds += ["survival"] if len(points) == 1 else ["map" if _is_map(selection) else "rates"]
    return kinds or ["basins"]


def _is_map(selection: Selection) -> bool:
    return selection.longest_axis()[0] in ("K_x", "eta") and bool(maps.rate_map(selection))


def _panels(kind: str, selection: Selection) -> list[Panel]:
    if kind not in KINDS:
        raise InputError(f"There is no kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    make, need = KINDS[kind]
    if not (panels := make(selection)):
        raise InputError(f"Nothing to draw as {kind}. That needs {need}.")
    most = _MOST_WIDE_PANELS if panels[0].wide else _MOST_PANELS - panels[0].paired
    if len(panels) > most:
        message = "Only the first points fit as %s. Choose others with --point."
        logging.getLogger(__name__).warning(message, kind)
    return panels[:most]


def _arrange(panels: list[Panel]) -> list[list[Panel]]:
    rows: list[list[Panel]] = []
    for panel in panels:
        if panel.wide or not rows or rows[-1][0].wide or len(rows[-1]) >= _COLUMNS - panel.paired:
            rows.append([])
        rows[-1].append(panel)
    return rows
