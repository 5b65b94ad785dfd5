"""Lifetimes, rates or shares over two axes of the sweep, under the boundaries of the theory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from hybridsim.figures import quantities
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.quantities import Quantity
from hybridsim.figures.regions import boundaries, draw_boundaries
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import GREY, SYMBOLS, Panel, spans_decades
from hybridsim.model.records import Floats
from hybridsim.simulation.point import Point

# The label, colour and hatching of each kind of cell that has no value.
_BLANKS = {
    "bound": ("only a bound", "#bdbdbd", ""),
    "no state": ("no such state", "white", "xx"),
    "unknown": ("not seen", "#f0f0f0", ".."),
    "not run": ("not run", "white", ""),
}
_MOST_TICKS = 7


def lifetime_map(selection: Selection) -> list[Panel]:
    return _panels(selection, lambda points: [quantities.lifetime(selection, points)])


def rate_map(selection: Selection) -> list[Panel]:
    return _panels(selection, partial(quantities.rates, selection))


def basin_map(selection: Selection) -> list[Panel]:
    return _panels(selection, partial(quantities.final_shares, selection), Normalize(0, 1))


def _panels(
    selection: Selection,
    shown: Callable[[list[Point]], list[Quantity]],
    scale: Normalize | None = None,
) -> list[Panel]:
    if not (over := selection.two_axes()):
        return []
    points = [
        p for p in selection.points if all(math.isfinite(selection.value(p, n)) for n in over)
    ]
    others = selection.varying(points, first=over)
    pairs = [(group, own) for group in selection.split(points, others) for own in shown(group)]
    seen = [value for group, own in pairs for p in group if (value := own.reading(p).value) > 0]
    # One scale for all the panels, so that their colours can be compared.
    scale = scale or (LogNorm(min(seen), max(seen)) if seen else LogNorm())
    drawing = _Map(selection, points, over, others, scale)
    return [Panel(partial(drawing.draw, *pair), 4.4, paired=True) for pair in pairs]


class _Map:
    def __init__(
        self,
        selection: Selection,
        points: list[Point],
        over: list[str],
        titled: list[str],
        scale: Normalize,
    ) -> None:
        self._selection, self._over, self._titled, self._scale = selection, over, titled, scale
        self._values = [np.unique(selection.values(points, name)) for name in over]

    def draw(self, points: list[Point], quantity: Quantity, canvas: Canvas) -> None:
        axes, (x, y), shape = canvas.axes(), self._over, [len(own) for own in self._values[::-1]]
        values, kinds = np.full(shape, np.nan), np.full(shape, "not run", object)
        for point in points:
            cell = zip(
                self._values, (self._selection.value(point, n) for n in self._over), strict=True
            )
            column, row = (np.searchsorted(own, value) for own, value in cell)
            kinds[row, column], values[row, column], *_ = quantity.reading(point)
        edges = [
            _edges(axis, name, own)
            for axis, name, own in zip(
                (axes.xaxis, axes.yaxis), self._over, self._values, strict=True
            )
        ]
        keys: list[Any] = []
        for kind, (label, colour, hatch) in _BLANKS.items():
            if (chosen := kinds == kind).any():
                look: dict[str, Any] = {"hatch": hatch, "edgecolor": GREY}
                cells = np.ma.masked_equal(chosen, False)
                axes.pcolor(*edges, cells, cmap=ListedColormap([colour]), linewidth=0, **look)
                keys.append(Patch(facecolor=colour, label=label, **look))
        if (known := kinds == "value").any():
            mesh = axes.pcolormesh(*edges, np.where(known, values, np.nan), norm=self._scale)
            axes.figure.colorbar(mesh, ax=axes, label=quantity.label)
        title = self._selection.caption(points[0], self._titled)
        axes.set(xlabel=SYMBOLS.get(x, x), ylabel=SYMBOLS.get(y, y))
        axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
        axes.set_title(title if known.any() else f"{quantity.label}\n{title}".strip())
        keys += self._draw_theory(axes, points)
        if quantity.pair is None and isinstance(self._scale, LogNorm):
            keys += self._draw_balance(axes, points[0])
        canvas.legend(keys, 3, clear=True)

    def _draw_theory(self, axes: Axes, points: list[Point]) -> list[Any]:
        (x, y), across = self._over, np.linspace(*axes.get_xlim(), 30)
        if y != "K_x" or x not in ("eta", "N"):
            return []
        if x == "eta":
            return draw_boundaries(axes, across, boundaries(points[0], across))
        if len({point.model.eta for point in points}) > 1:
            return []
        critical, (low, high) = (
            boundaries(points[0], np.array([points[0].model.eta])),
            axes.get_ylim(),
        )
        critical[(critical < low) | (critical > high)] = np.nan
        return draw_boundaries(axes, across, critical + 0 * across)

    def _draw_balance(self, axes: Axes, point: Point) -> list[Any]:
        (x, y), own = self._over, self._selection.results.labels()[point.number]
        rows = [
            row
            for row in self._selection.balance(y)
            if row[y] is not None and point.state in (row["state"], row["other_state"])
            if x in row
            and all(row.get(name, own.get(name)) == own.get(name) for name in self._titled)
        ]
        if not rows:
            return []
        halo: list[Any] = [withStroke(linewidth=3, foreground="black")]
        places = [row[x] for row in rows], [row[y] for row in rows]
        return axes.plot(*places, "wo", ms=4, path_effects=halo, label="equal lifetimes")


def _edges(axis: Any, name: str, values: Floats) -> Floats:
    """Give each cell the range that is nearer to its value than to another, and tick the values."""
    if logarithmic := spans_decades(name, values[0], values[-1]):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        ticks = values[:: math.ceil(len(values) / _MOST_TICKS)]
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_ticks([], minor=True)
    own = np.log(values) if logarithmic else values
    padded = np.pad(own, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if logarithmic else edges
