"""Lifetimes, rates or shares over two axes of the sweep, under the boundaries of the theory."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from hybridsim.figures import quantities
from hybridsim.figures.drawing import GREY, SYMBOLS, Canvas, Panel, spans_decades
from hybridsim.figures.phase_diagrams import boundaries, draw_boundaries
from hybridsim.figures.quantities import Quantity
from hybridsim.figures.selection import Selection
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
    """Map the lifetime of the starting state, and mark where two states live equally long."""
    return _panels(selection, lambda points: [quantities.lifetime(selection, points)])


def rate_map(selection: Selection) -> list[Panel]:
    """Map the rate of each kind of transition."""
    return _panels(selection, partial(quantities.rates, selection))


def basin_map(selection: Selection) -> list[Panel]:
    """Map the share of the replicas that end in each state."""
    return _panels(selection, partial(quantities.final_shares, selection), Normalize(0, 1))


def _panels(
    selection: Selection,
    shown: Callable[[list[Point]], list[Quantity]],
    scale: Normalize | None = None,
) -> list[Panel]:
    if not (over := selection.two_axes()):
        return []
    places = np.array([selection.values(selection.points, name) for name in over], float)
    finite = np.isfinite(places).all(axis=0)
    points = list(itertools.compress(selection.points, finite))
    others = selection.varying(points, first=over)
    pairs = [(group, own) for group in selection.split(points, others) for own in shown(group)]
    seen = [value for group, own in pairs for p in group if (value := own.measure(p).value) > 0]
    # One scale for all the panels, so that their colours can be compared.
    scale = scale or (LogNorm(min(seen), max(seen)) if seen else LogNorm())
    drawing = _Map(selection, over, [np.unique(own) for own in places[:, finite]], others, scale)
    return [Panel(partial(drawing.draw, *pair), 4.4, paired=True) for pair in pairs]


class _Map(NamedTuple):
    """What the panels of one map have in common."""

    selection: Selection
    over: list[str]  # the labels along x and y
    values: list[Floats]  # of each of those, in rising order
    titled: list[str]  # the labels that tell the panels apart
    scale: Normalize

    def draw(self, points: list[Point], quantity: Quantity, canvas: Canvas) -> None:
        """Colour the cell of each point by its `quantity`, or mark why it has no value."""
        axes, (x, y), (xs, ys) = canvas.axes(), self.over, self.values
        values = np.full((len(ys), len(xs)), np.nan)
        kinds = np.full(values.shape, "not run", object)
        for point in points:
            label = self.selection.labels[point.number]
            cell = np.searchsorted(ys, label[y]), np.searchsorted(xs, label[x])
            kinds[cell], values[cell], *_ = quantity.measure(point)
        edges = _edges(axes, "x", x, xs), _edges(axes, "y", y, ys)
        keys: list[Any] = []
        for kind, (name, colour, hatch) in _BLANKS.items():
            if (chosen := kinds == kind).any():
                look: dict[str, Any] = {"hatch": hatch, "edgecolor": GREY}
                cells = np.ma.masked_equal(chosen, False)
                axes.pcolor(*edges, cells, cmap=ListedColormap([colour]), linewidth=0, **look)
                keys.append(Patch(facecolor=colour, label=name, **look))
        if (known := kinds == "value").any():
            mesh = axes.pcolormesh(*edges, np.where(known, values, np.nan), norm=self.scale)
            axes.figure.colorbar(mesh, ax=axes, label=quantity.label)
        title = self.selection.caption(points[0], self.titled)
        axes.set(xlabel=SYMBOLS.get(x, x), ylabel=SYMBOLS.get(y, y))
        axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
        axes.set_title(title if known.any() else f"{quantity.label}\n{title}".strip())
        keys += self._draw_theory(axes, points)
        if quantity.pair is None and isinstance(self.scale, LogNorm):
            keys += self._draw_balance(axes, points[0])
        canvas.legend(keys, 3, below=True)

    def _draw_theory(self, axes: Axes, points: list[Point]) -> list[Any]:
        """Draw the critical couplings on a map of K_x over eta or N, and return their lines."""
        (x, y), across = self.over, np.linspace(*axes.get_xlim(), 15)
        if y != "K_x" or x not in ("eta", "N"):
            return []
        if x == "eta":
            return draw_boundaries(axes, across, boundaries(points[0].model, across))
        if len({point.model.eta for point in points}) > 1:
            return []
        critical = boundaries(points[0].model, np.array([points[0].model.eta]))
        low, high = axes.get_ylim()
        critical[(critical < low) | (critical > high)] = np.nan
        return draw_boundaries(axes, across, critical + 0 * across)

    def _draw_balance(self, axes: Axes, point: Point) -> list[Any]:
        """Mark where the point's state lives as long as another, and return the markers."""
        (x, y), own = self.over, self.selection.results.labels()[point.number]
        rows = [
            row
            for row in self.selection.balance(y)
            if row[y] is not None and point.state in (row["state"], row["other_state"])
            if x in row
            and all(row.get(name, own.get(name)) == own.get(name) for name in self.titled)
        ]
        if not rows:
            return []
        halo: list[Any] = [withStroke(linewidth=3, foreground="black")]
        places = [row[x] for row in rows], [row[y] for row in rows]
        return axes.plot(*places, "wo", ms=4, path_effects=halo, label="equal lifetimes")


def _edges(axes: Axes, side: str, name: str, values: Floats) -> Floats:
    """Put the cells' edges halfway between the `values`, on a scale that suits the label `name`."""
    if logarithmic := spans_decades(name, values[0], values[-1]):
        axes.set(**{f"{side}scale": "log"})
        axis = axes.xaxis if side == "x" else axes.yaxis
        ticks = values[:: math.ceil(len(values) / _MOST_TICKS)]
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_ticks([], minor=True)
    own = np.log(values) if logarithmic else values
    padded = np.pad(own, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if logarithmic else edges
