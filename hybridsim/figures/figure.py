"""Choose the panels for a result, lay them out and save them."""

import io
import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybridsim.analysis.rates import FLICKERING
from hybridsim.errors import InputError
from hybridsim.figures.canvas import Given, Part
from hybridsim.figures.kinds import KINDS
from hybridsim.figures.selection import Selection, View
from hybridsim.figures.style import Panel, is_default
from hybridsim.methods import estimator_of
from hybridsim.paths import PathLike, Paths, as_path, writing
from hybridsim.results.results import Results, as_results

_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_PANELS, _MOST_WIDE_PANELS, _COLUMNS = 9, 2, 3
_FEWEST_FOR_A_MAP = 4  # values of each axis
# These hold unless the user has changed the setting. Type 42 is TrueType, which journals ask for.
_STYLE = {
    "axes.titlesize": "medium",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}
_log = logging.getLogger(__name__)


def _styled() -> AbstractContextManager[None]:
    unchanged: Any = {key: value for key, value in _STYLE.items() if is_default(key)}
    if not is_default("figure.dpi"):
        unchanged.pop("savefig.dpi", None)
    return matplotlib.rc_context(unchanged)


class _Figure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*arguments, **options)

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
    results: Results | Paths,
    output: PathLike | None = None,
    *,
    kinds: Sequence[str] = (),
    points: Sequence[int] = (),
    window: tuple[float, float] | None = None,
    replica: int | None = None,
    min_N: float = 1,
    transition: tuple[str, str] | None = None,
    first_exits: bool = False,
    over: Sequence[str] = (),
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw a result, as `hybridsim plot` does. It follows Matplotlib's `rcParams`.

    Args:
        results: A `Results`, or the path of a result, or a list of paths.
        output: A .png, .pdf or .svg file to save the figure in. Any file of that name is replaced.
        kinds: What to draw, such as `"lifetimes"`, `"rates"` or `"map"`; `hybridsim plot --help`
            lists the kinds. The default depends on what the result holds.
        points: Draw only these points, counted from 0.
        window: The start and the end of the time that series show, or of that from an exit.
        replica: Whose time series to draw, by default the first that is stored. A replica
            without a stored series is replayed.
        min_N: Fit only the sizes from this one up.
        transition: Draw only this rate, such as `("S-On", "S-P")`.
        first_exits: Draw rates of first exits. That is done anyway where a point has no others.
        over: The axis of the sweep to draw curves along, or the x and y of a map.
        ax: Your own axes to draw on: one for each panel, or four for each time series.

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
    over = [over] if isinstance(over, str) else over
    view = View(points, window, replica, min_N, transition, first_exits, over)
    selection = Selection(as_results(results), view)
    kinds = [kinds] if isinstance(kinds, str) else kinds or _default_kinds(selection)
    panels = [panel for kind in kinds for panel in _panels(kind, selection)]
    figure = lay_out(panels) if ax is None else _draw_on(ax, panels)
    if path:
        with writing(path), _styled():
            figure.savefig(path)
    return figure


def lay_out(panels: list[Panel]) -> Figure:
    rows = _arrange(panels)
    heights = [max(panel.height for panel in row) for row in rows]
    columns = max(2.5 if row[0].wide else len(row) for row in rows)
    across = max(map(len, rows))
    size = (max(5.5, 4.2 * columns), sum(heights)) if is_default("figure.figsize") else None
    with _styled():
        figure = _Figure(size, layout="constrained")
        strips = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)
        for row, (strip,) in zip(rows, strips, strict=True):
            places = strip.subfigures(1, 1 if row[0].wide else across, squeeze=False)[0]
            for panel, place in zip(row, places, strict=False):
                panel.draw(Part(place))
    return figure


def _draw_on(given: Axes | Sequence[Axes], panels: list[Panel]) -> Figure:
    every = list(np.array(given, object).ravel())
    if not every or not all(isinstance(axes, Axes) for axes in every):
        raise InputError(f"ax is {given!r:.60}. Give Matplotlib axes, or a list of them.")
    if len(every) < panels[0].axes:
        raise InputError(f"This takes {panels[0].axes} axes, and ax has {len(every)}. Give more.")
    left = every
    with _styled():
        for panel in panels:
            if len(left) < panel.axes:
                _log.warning(
                    "Not all panels fit. Give more axes, or choose a transition or points."
                )
                break
            panel.draw(Given(left[: panel.axes]))
            left = left[panel.axes :]
    return cast(Figure, every[0].figure.figure)


def as_png(figure: Figure) -> bytes:
    figure.savefig(image := io.BytesIO(), format="png")
    return image.getvalue()


def _default_kinds(selection: Selection) -> list[str]:
    points, recorded = selection.points, selection.replica is not None
    if any(own and own.pulse for point in points for _, own in point.case.schedule):
        if selection.view.replica is not None:
            return ["series"]
        return ["basin-map" if selection.two_axes() and len(selection.view.over) != 1 else "basins"]
    if any(point.schedules for point in points):
        return ["hysteresis"] * recorded + ["diagram", "jumps"]
    if any(point.state == "random" for point in points):
        return ["basins"]
    if selection.view.replica is not None:
        return ["series"]
    of_rates = selection.pair is not None or selection.view.first_exits
    if not of_rates and any((estimator_of(point).exits_counted == "first") for point in points):
        return ["lifetime-map" if _is_map(selection) else "lifetimes"]
    if of_rates or selection.view.over:
        return ["map" if _is_map(selection) else "rates"]
    kinds = ["series"] * recorded
    if len({point.model.K_x for point in points}) > 1:
        kinds += ["branches"] + ["regions"] * bool(KINDS["regions"].panels(selection))
    flickers = any(selection.rate(point, pair)["count"] for point in points for pair in FLICKERING)
    if flickers and any(point.case.replicas > 1 for point in points):
        kinds += ["survival"] if len(points) == 1 else ["map" if _is_map(selection) else "rates"]
    return kinds or ["basins"]


def _is_map(selection: Selection) -> bool:
    if selection.view.over:
        return len(selection.view.over) == 2
    if (over := selection.two_axes()) == ["eta", "K_x"]:
        return selection.longest_axis()[0] in over
    return min(map(selection.count_values, over), default=0) >= _FEWEST_FOR_A_MAP


def _panels(kind: str, selection: Selection) -> list[Panel]:
    if kind not in KINDS:
        raise InputError(f"There is no kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    if not (panels := KINDS[kind].panels(selection)):
        raise InputError(f"Nothing to draw as {kind}. That needs {KINDS[kind].needs}.")
    most = _MOST_WIDE_PANELS if panels[0].wide else _MOST_PANELS - panels[0].paired
    if len(panels) > most:
        _log.warning("Only the first points fit as %s. Choose others with --point.", kind)
    return panels[:most]


def _arrange(panels: list[Panel]) -> list[list[Panel]]:
    rows: list[list[Panel]] = []
    for panel in panels:
        if panel.wide or not rows or rows[-1][0].wide or len(rows[-1]) >= _COLUMNS - panel.paired:
            rows.append([])
        rows[-1].append(panel)
    return rows
