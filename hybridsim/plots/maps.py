"""The flickering rates over K_x and eta, under the boundaries of the theory."""

from functools import partial

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import SubFigure
from matplotlib.patches import Patch

from hybridsim.analysis.rates import FLICKERING
from hybridsim.plots.regions import boundaries, draw_boundaries
from hybridsim.plots.selection import Selection
from hybridsim.plots.style import SYMBOLS, Panel, arrow
from hybridsim.points.point import Point

_NO_EVENT = "#d9d9d9"


def rate_map(selection: Selection) -> list[Panel]:
    names = selection.varying(selection.points)
    if not {"K_x", "eta"} <= set(names):
        return []
    others = [name for name in names if name not in ("K_x", "eta")]
    rates = (
        selection.rate(point, pair)["rate"] for point in selection.points for pair in FLICKERING
    )
    seen = [rate for rate in rates if rate]
    # One scale for all the panels, so that their colours can be compared.
    scale = LogNorm(min(seen), max(seen)) if seen else LogNorm()
    return [
        Panel(partial(_draw, selection, group, pair, others, scale), 4.4, paired=True)
        for group in selection.split(selection.points, others)
        for pair in FLICKERING
    ]


def _draw(
    selection: Selection,
    points: list[Point],
    pair: int,
    titled: list[str],
    scale: LogNorm,
    figure: SubFigure,
) -> None:
    axes = figure.subplots()
    (eta, column), (K_x, row) = (
        np.unique(selection.values(points, name), return_inverse=True) for name in ("eta", "K_x")
    )
    grid = np.full((len(K_x), len(eta)), np.nan)
    grid[row, column] = np.array([selection.rate(point, pair)["rate"] for point in points], float)
    axes.pcolormesh(eta, K_x, np.where(grid == 0, 0, np.nan), cmap=ListedColormap([_NO_EVENT]))
    if (grid > 0).any():
        mesh = axes.pcolormesh(eta, K_x, np.where(grid > 0, grid, np.nan), norm=scale)
        figure.colorbar(mesh, label=f"rate, {arrow(pair)}")
    axes.set(xlabel=SYMBOLS["eta"], ylabel=SYMBOLS["K_x"], xlim=axes.get_xlim())
    axes.set(ylim=axes.get_ylim(), title=selection.caption(points[0], titled))
    across = np.linspace(*axes.get_xlim(), 30)
    keys = [
        *draw_boundaries(axes, across, boundaries(points[0], across)),
        Patch(facecolor=_NO_EVENT, label="no event"),
        Patch(facecolor="white", edgecolor="grey", label="never visited"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
