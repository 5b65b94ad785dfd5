"""The kinds of figure, and `plot`, which chooses among them and lays their panels out."""

import io
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import NullLocator

from hybridsim.analysis.rates import FLICKERING
from hybridsim.arguments import index
from hybridsim.config.reader import Source
from hybridsim.config.schema import Config
from hybridsim.errors import InputError
from hybridsim.figures import branches, curves, maps, one_point, phase_diagrams, ramps, time_series
from hybridsim.figures.drawing import Canvas, Panel, is_default
from hybridsim.figures.selection import Panels, Selection, View
from hybridsim.paths import PathLike, Paths, as_path, writing
from hybridsim.results.results import Results, as_results
from hybridsim.results.survey import Survey

_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_PANELS, _MOST_WIDE_PANELS, _COLUMNS = 9, 2, 3
_FEWEST_FOR_A_MAP = 4  # values of each axis
# Font type 42 is TrueType, which journals ask for.
_STYLE = {
    "axes.titlesize": "medium",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}
_log = logging.getLogger(__name__)


class Kind(NamedTuple):
    """One kind of figure, with the words that the help and the error messages use for it."""

    panels: Panels
    shows: str
    needs: str = ""  # what a result must hold, for a kind that may find nothing to draw


_SERIES = "time series; choose a --replica, or list one under series.replicas in the config"
_THEORY = "a model that the theory covers; `hybridsim theory` says why this one is not"
_AXES = "a sweep over two axes of numbers"
_OF_A_CONFIG: dict[str, Callable[[Survey, Sequence[str]], list[Panel]]] = {
    "branches": branches.branches,
    "multipliers": branches.multipliers,
    "regions": phase_diagrams.regions,
    "eta-star": phase_diagrams.eta_star,
}
"""The kinds that need no run."""


def _of_its_models(kind: str) -> Panels:
    """Make the panels of a result for a kind that needs no run."""
    return lambda selection: _OF_A_CONFIG[kind](selection.survey, selection.view.over)


KINDS = {
    "lifetimes": Kind(curves.lifetimes, "lifetimes along one axis"),
    "lifetime-map": Kind(maps.lifetime_map, "lifetimes over two axes", _AXES),
    "rates": Kind(curves.rates, "rates along one axis", "time spent in the source state"),
    "map": Kind(maps.rate_map, "rates over two axes", _AXES),
    "age": Kind(one_point.by_age, "rates against the age of the run"),
    "min-dwell": Kind(one_point.by_min_dwell, "rates against the shortest visit that counts"),
    "occupancy": Kind(curves.occupancy, "the states' shares of the time"),
    "survival": Kind(one_point.dwell_times, "how long visits last"),
    "first-passage": Kind(one_point.first_passage, "how long first visits last"),
    "disorder": Kind(one_point.disorder, "the replicas' own rates"),
    "fluctuations": Kind(
        curves.fluctuations,
        "the fluctuations of r_theta against N",
        "replicas that stay in one state, at two or more sizes",
    ),
    "series": Kind(time_series.series, "time series, side by side", _SERIES),
    "overlay": Kind(time_series.overlay, "time series, on shared axes", _SERIES),
    "raster": Kind(time_series.raster, "which switches are on when"),
    "mechanism": Kind(
        time_series.aligned_exits, "transitions, aligned at the exit", "a transition"
    ),
    "branches": Kind(branches.with_replicas, "the states' mean r_x", "points without a schedule"),
    "multipliers": Kind(_of_its_models("multipliers"), "the states' Floquet multipliers", _THEORY),
    "regions": Kind(_of_its_models("regions"), "where each state is stable", _THEORY),
    "eta-star": Kind(_of_its_models("eta-star"), "the paper's largest eta with S-P", _THEORY),
    "hysteresis": Kind(ramps.hysteresis, "r_x along a schedule", f"a schedule, and {_SERIES}"),
    "diagram": Kind(ramps.diagram, "which state leads to which"),
    "jumps": Kind(ramps.jumps, "where along a schedule it jumps", "a schedule in the config"),
    "basins": Kind(curves.basins, "the shares of the final states"),
    "basin-map": Kind(maps.basin_map, "the final states over two axes, as after a pulse", _AXES),
}


def _styled() -> AbstractContextManager[None]:
    """Apply the package's own Matplotlib settings, except where the user has changed one."""
    unchanged: Any = {key: value for key, value in _STYLE.items() if is_default(key)}
    if not is_default("figure.dpi"):
        unchanged.pop("savefig.dpi", None)
    return matplotlib.rc_context(unchanged)


class _Figure(Figure):
    """A figure that is saved in the package's style, and that pyplot knows only once shown."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook, where nothing may have set up Matplotlib's display."""
        return as_png(self)

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which opens a window or draws it in the notebook."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            existing: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=existing)
        pyplot.show()


def plot(
    results: Results | Paths | Source,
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
    """Draw a result, or the theory of a config, as `hybridsim plot` does.

    The figure follows Matplotlib's `rcParams`.

    Args:
        results: A `Results`, or the path of a result, or a list of paths. For the theory
            alone, it is a config: a dict, a `Config`, or a path that ends in .yaml or .yml.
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
        over: The axis of the sweep to draw curves along, or the x and y of a map. For a config,
            any key of the model will do.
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
    kinds = [kinds] if isinstance(kinds, str) else kinds
    view = View(points, window, replica, min_N, transition, first_exits, over)
    if (config := _as_config(results)) is not None:
        panels = _panels_of_config(Survey.of(config), kinds, view)
    else:
        selection = Selection(as_results(cast(Paths, results)), view)
        kinds = kinds or _default_kinds(selection)
        panels = [own for kind in kinds for own in _fitting(kind, _kind(kind).panels(selection))]
    figure = lay_out(panels) if ax is None else _draw_on(ax, panels)
    if path:
        with writing(path), _styled():
            figure.savefig(path)
    return figure


def lay_out(panels: list[Panel]) -> Figure:
    """Draw the panels in rows, on a new figure."""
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
                panel.draw(Canvas(place))
    return figure


def _draw_on(given: Axes | Sequence[Axes], panels: list[Panel]) -> Figure:
    """Draw as many of the panels as fit on the user's axes, and return their figure."""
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
            panel.draw(Canvas(left[: panel.axes]))
            left = left[panel.axes :]
    return cast(Figure, every[0].figure.figure)


def as_png(figure: Figure) -> bytes:
    """Give the bytes of a figure's PNG file."""
    figure.savefig(image := io.BytesIO(), format="png")
    return image.getvalue()


def png_of(panels: list[Panel]) -> bytes:
    """Give the PNG file of some panels, more quickly than saving their figure would.

    Much of the time goes on measuring for the layout. This leaves out what cannot change it, such
    as minor ticks without labels, and the trial drawing that Matplotlib would make.
    """
    with _styled(), matplotlib.rc_context({"axes.titley": matplotlib.rcParams["axes.titley"] or 1}):
        figure = lay_out(panels)
        if (dpi := matplotlib.rcParams["savefig.dpi"]) != "figure":
            figure.set_dpi(dpi)
        unlabelled = [
            (axis, axis.get_minor_locator())
            for axes in figure.axes
            for axis in (axes.xaxis, axes.yaxis)
            if not any(axis.get_minor_formatter().format_ticks(list(axis.get_minorticklocs())))
        ]
        for axis, _ in unlabelled:
            axis.set_minor_locator(NullLocator())
        ConstrainedLayoutEngine().execute(figure)
        for axis, locator in unlabelled:
            axis.set_minor_locator(locator)
        figure.set_layout_engine(None)
        return as_png(figure)


def _default_kinds(selection: Selection) -> list[str]:
    """Choose the kinds that best show what the selected points hold."""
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
    if not of_rates and any(map(selection.for_lifetime, points)):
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
    """Say whether the points are better shown as a map over two axes than as curves along one."""
    if selection.view.over:
        return len(selection.view.over) == 2
    if (over := selection.two_axes()) == ["eta", "K_x"]:
        return selection.longest_axis()[0] in over
    return min(map(selection.count_values, over), default=0) >= _FEWEST_FOR_A_MAP


def _as_config(given: Any) -> Source | None:
    """Give what `plot` was given if that is a config, and else None."""
    one = given[0] if isinstance(given, list | tuple) and len(given) == 1 else given
    is_path = isinstance(one, str | os.PathLike) and as_path(one).suffix.lower() in (
        ".yaml",
        ".yml",
    )
    return one if is_path or isinstance(one, Mapping | Config) else None


def _panels_of_config(survey: Survey, kinds: Sequence[str], view: View) -> list[Panel]:
    """Make the panels of the theory. By default, two keys get regions, and one gets branches."""
    if len(view.over) > min(2, len(set(view.over))):
        raise InputError(f"over is {', '.join(view.over)}. Give one key, or two different ones.")
    if chosen := [index("point", own, len(survey.models)) for own in np.ravel(view.points)]:
        survey = Survey(*([column[i] for i in chosen] for column in survey))  # type: ignore[arg-type]
    keys = list(view.over or survey.swept_keys())
    panels = []
    for kind in kinds or ["regions" if keys[1:] else "branches"]:
        if _kind(kind) and kind not in _OF_A_CONFIG:
            raise InputError(
                f"{kind} needs a result. Run the config, or choose from: {', '.join(_OF_A_CONFIG)}."
            )
        panels += _fitting(kind, _OF_A_CONFIG[kind](survey.checked(keys), view.over))
    return panels


def _kind(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"There is no kind {name!r}. Choose from: {', '.join(KINDS)}.")
    return KINDS[name]


def _fitting(kind: str, panels: list[Panel]) -> list[Panel]:
    """Keep as many panels of one kind as fit in a figure."""
    if not panels:
        raise InputError(f"Nothing to draw as {kind}. That needs {KINDS[kind].needs}.")
    most = _MOST_WIDE_PANELS if panels[0].wide else _MOST_PANELS - panels[0].paired
    if len(panels) > most:
        _log.warning("Only the first points fit as %s. Choose others with --point.", kind)
    return panels[:most]


def _arrange(panels: list[Panel]) -> list[list[Panel]]:
    """Deal the panels into rows."""
    rows: list[list[Panel]] = []
    for panel in panels:
        if panel.wide or not rows or rows[-1][0].wide or len(rows[-1]) >= _COLUMNS - panel.paired:
            rows.append([])
        rows[-1].append(panel)
    return rows
