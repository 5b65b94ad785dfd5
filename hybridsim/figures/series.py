"""Time series: side by side with the states shaded, or on top of each other."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybridsim.analysis.states import ALL_STATES, with_synchrony
from hybridsim.errors import InputError
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import BLUE, STATE_COLOURS, SYMBOLS, Panel, marks
from hybridsim.model.records import Records
from hybridsim.simulation.point import Point
from hybridsim.theory.infinite_system import system_of

_QUANTITIES = ("mean_x", "r_x", "r_theta", "k")


def series(selection: Selection) -> list[Panel]:
    return _panels(selection, _side_by_side, 3)


def overlay(selection: Selection) -> list[Panel]:
    return _panels(selection, _on_top, 6)


def _panels(
    selection: Selection, draw: Callable[[Selection, list[Point], Canvas], None], each: int
) -> list[Panel]:
    points = [] if selection.replica is None else selection.points
    groups = [points[i : i + each] for i in range(0, len(points), each)]
    sizes = (len(_QUANTITIES) * (len(group) if draw is _side_by_side else 1) for group in groups)
    return [
        Panel(partial(draw, selection, group), 5.2, wide=True, axes=size)
        for group, size in zip(groups, sizes, strict=True)
    ]


def _side_by_side(selection: Selection, points: list[Point], canvas: Canvas) -> None:
    grid = _grid(canvas, len(points))
    seen: dict[str, None] = {}
    for point, column in zip(points, grid.T, strict=True):
        whole, visits = selection.trace(point)
        rows, least = (
            _in_window(selection, point, whole),
            selection.results._contents.synchrony[point.number],
        )
        r_theta, k = visits["mean_r_theta"].copy(), np.interp(visits["end"], whole["t"], whole["k"])
        # The last visit is named by where it ends, as in the basins.
        summaries = selection.results.replicas(point.number)
        summaries = summaries[summaries["visits"] > 0]  # Those of the rare method hold nothing.
        for final in summaries["final_r_theta"][summaries["replica"] == selection.replica]:
            r_theta[-1:] = final
        states = with_synchrony(visits["state"], r_theta, k, least)
        for axes, name in zip(column, _QUANTITIES, strict=True):
            axes.plot(
                rows["t"], rows[name], color="black", linewidth=0.5, rasterized=len(rows) > 1e5
            )
            axes.set_xlim(rows["t"][0], rows["t"][-1])
            for state in np.unique(states):
                spans = [
                    (visit["start"], visit["end"] - visit["start"])
                    for visit in visits[states == state]
                ]
                shade = {"facecolor": STATE_COLOURS[ALL_STATES[state]], "alpha": 0.4}
                axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **shade)
                seen[ALL_STATES[state]] = None
        column[0].set_title(selection.title(point))
    patches = [Patch(facecolor=STATE_COLOURS[name], alpha=0.4, label=name) for name in seen]
    if patches:
        canvas.legend(patches, len(patches), clear=True)


def _on_top(selection: Selection, points: list[Point], canvas: Canvas) -> None:
    """Where the infinite size is among the points, it is the line and the others are symbols."""
    column = _grid(canvas, 1)[:, 0]
    with_limit = any(point.model.infinite for point in points)
    finite = [point for point in points if not point.model.infinite] or points
    names = selection.varying(finite, but=("N", "M") if with_limit else ())
    handles = []
    groups = selection.split(points, names)
    for i, (group, mark) in enumerate(zip(groups, marks(), strict=False)):
        for point in group:
            rows = _in_window(selection, point, selection.trace(point)[0])
            style: dict[str, Any] = {"color": mark["color"], "linestyle": ("-", "--", "-.")[i % 3]}
            if with_limit and not point.model.infinite:
                every = max(1, len(rows) // 40)
                style = mark | {"linestyle": "", "fillstyle": "none", "markevery": every}
            label = selection.caption(point, [*names, "N"] if with_limit else names)
            for axes, name in zip(column, _QUANTITIES, strict=True):
                (line,) = axes.plot(rows["t"], rows[name], label=label, markersize=4, **style)
            handles.append(line)
    slow = {system_of(point.model).r_x_stable for point in points}
    if len(slow) == 1 and (r_x := slow.pop()):
        k = points[0].model.K * r_x
        thick: dict[str, Any] = {"color": BLUE, "linewidth": 4, "alpha": 0.5, "zorder": 0}
        for axes, value in zip(
            column[1:], (r_x, system_of(points[0].model).r_theta(k), k), strict=True
        ):
            axes.axhline(value, **thick)
        handles.append(Line2D([], [], label=r"S-P mean for large $\tau$", **thick))
    if handles := [handle for handle in handles if not str(handle.get_label()).startswith("_")]:
        canvas.legend(handles, 4, clear=True)


def _grid(canvas: Canvas, columns: int) -> Any:
    grid = canvas.grid(len(_QUANTITIES), columns)
    for axes, name in zip(grid[:, 0], _QUANTITIES, strict=True):
        axes.set_ylabel(SYMBOLS[name])
    for axes in grid[-1]:
        axes.set_xlabel("$t$")
    grid[_QUANTITIES.index("r_x"), 0].set_ylim(-0.08, 1.08)
    return grid


def _in_window(selection: Selection, point: Point, rows: Records) -> Records:
    start, end = selection.view.window or (0, np.inf)
    rows = rows[(rows["t"] >= start) & (rows["t"] <= end)]
    if len(rows) < 2:
        raise InputError(
            f"The window from {start:g} to {end:g} holds too few samples. "
            f"Give a wider one, between 0 and {point.settings.duration:g}."
        )
    return rows
