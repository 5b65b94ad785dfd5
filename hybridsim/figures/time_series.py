"""Figures against time: a replica's order parameters and switches, and aligned transitions."""

import math
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybridsim.analysis.rows import Row
from hybridsim.analysis.states import ALL_STATES, with_synchrony
from hybridsim.arguments import index
from hybridsim.config.nodes import node_names
from hybridsim.errors import InputError
from hybridsim.figures.drawing import (
    BLUE,
    GREY,
    STATE_COLOURS,
    SYMBOLS,
    Canvas,
    Panel,
    line_width,
    marks,
)
from hybridsim.figures.selection import Selection, for_each_point
from hybridsim.graphs.names import Names
from hybridsim.model.records import Array, Records
from hybridsim.progress import tracked
from hybridsim.results.exits import PERCENTILES, QUANTITIES, mechanism
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point
from hybridsim.theory.infinite_system import system_of
from hybridsim.theory.keys import LONGEST_TAU

_TRACED = ("mean_x", "r_x", "r_theta", "k")
_SIDE_BY_SIDE, _ON_TOP = 3, 6  # points in one panel
_MOST_ALIGNED = 3  # This is one point more than fits, so that the figure can say so.
# A raster shows at most so many times and switches. Without a window it lasts for so many
# min_dwell, in which single swings can still be seen.
_MOST_TIMES, _MOST_SWITCHES, _DWELLS = 4000, 1000, 20
_MOST_NAMES, _MOST_LETTERS, _SHARP_ROWS = 20, 24, 200


def series(selection: Selection) -> list[Panel]:
    """Draw one replica of each point side by side, with its visits shaded by state."""
    return [
        Panel(partial(_side_by_side, selection, own), 5.2, wide=True, axes=len(_TRACED) * len(own))
        for own in _batches(selection, _SIDE_BY_SIDE)
    ]


def overlay(selection: Selection) -> list[Panel]:
    """Draw one replica of each point on shared axes."""
    return [
        Panel(partial(_on_top, selection, own), 5.2, wide=True, axes=len(_TRACED))
        for own in _batches(selection, _ON_TOP)
    ]


def _batches(selection: Selection, size: int) -> list[list[Point]]:
    points = [] if selection.replica is None else [p for p in selection.points if p.case.replicas]
    return [points[i : i + size] for i in range(0, len(points), size)]


def _side_by_side(selection: Selection, points: list[Point], canvas: Canvas) -> None:
    patches = []
    for point, column in zip(points, _grid(canvas, len(points)).T, strict=True):
        whole, visits = selection.trace(point)
        rows, states = _in_window(selection, point, whole), _states(selection, point, whole, visits)
        for axes, name in zip(column, _TRACED, strict=True):
            axes.plot(rows["t"], rows[name], "k", linewidth=0.5, rasterized=len(rows) > 1e5)
            axes.set_xlim(rows["t"][0], rows["t"][-1])
        for state in np.unique(states):
            own, name = visits[states == state], ALL_STATES[state]
            spans = np.transpose([own["start"], own["end"] - own["start"]])
            shade: dict[str, Any] = {"facecolor": STATE_COLOURS[name], "alpha": 0.4}
            for axes in column:
                axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **shade)
            patches.append(Patch(label=name, **shade))
        column[0].set_title(selection.title(point))
    canvas.legend(patches, len(ALL_STATES), below=True)


def _states(selection: Selection, point: Point, trace: Records, visits: Records) -> Array:
    """Give each visit its index in `ALL_STATES`. The last is named by its end, as a basin is."""
    r_theta, k = visits["mean_r_theta"].copy(), np.interp(visits["end"], trace["t"], trace["k"])
    summaries = selection.results.replicas(point.number)
    summaries = summaries[summaries["visits"] > 0]  # Those of the rare method hold nothing.
    for final in summaries["final_r_theta"][summaries["replica"] == selection.replica]:
        r_theta[-1:] = final
    return with_synchrony(visits["state"], r_theta, k, selection.contents.synchrony[point.number])


def _on_top(selection: Selection, points: list[Point], canvas: Canvas) -> None:
    """Draw a line for each point. Beside an infinite N, the finite ones are drawn as symbols."""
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
            for axes, name in zip(column, _TRACED, strict=True):
                (line,) = axes.plot(rows["t"], rows[name], label=label, markersize=4, **style)
            handles.append(line)
    slow = {system_of(point.model, tau=LONGEST_TAU).r_x_stable for point in points}
    if len(slow) == 1 and (r_x := slow.pop()) and not points[0].model.frequencies.values:
        k = points[0].model.K * r_x
        r_theta = system_of(points[0].model).r_theta(k)
        thick: dict[str, Any] = {"color": BLUE, "linewidth": 4, "alpha": 0.5, "zorder": 0}
        for axes, value in zip(column[1:], (r_x, r_theta, k), strict=True):
            axes.axhline(value, **thick)
        handles.append(Line2D([], [], label=r"S-P mean for large $\tau$", **thick))
    if handles := [handle for handle in handles if not str(handle.get_label()).startswith("_")]:
        canvas.legend(handles, 4, below=True)


def _grid(canvas: Canvas, columns: int) -> Any:
    """Make labelled axes, with a row for each of the traced quantities."""
    grid = canvas.grid(len(_TRACED), columns)
    for axes, name in zip(grid[:, 0], _TRACED, strict=True):
        axes.set_ylabel(SYMBOLS[name])
    for axes in grid[-1]:
        axes.set_xlabel("$t$")
    grid[_TRACED.index("r_x"), 0].set_ylim(-0.08, 1.08)
    return grid


def _in_window(selection: Selection, point: Point, rows: Records) -> Records:
    start, end = selection.view.window or (0, np.inf)
    rows = rows[(rows["t"] >= start) & (rows["t"] <= end)]
    if len(rows) < 2:
        raise _too_narrow(point, start, end)
    return rows


def _too_narrow(point: Point, start: float, end: float) -> InputError:
    return InputError(
        f"The window from {start:g} to {end:g} holds too few samples. "
        f"Give a wider one, between 0 and {point.settings.duration:g}."
    )


@for_each_point(3.2, wide=True)
def raster(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Replay a replica, and draw when each of its switches is on."""
    settings, M = point.settings, point.model.sizes[1]
    replica = index("replica", selection.replica or 0, point.case.replicas)
    usual = settings.burn_in, settings.burn_in + _DWELLS * settings.min_dwell
    start, end = selection.view.window or usual
    first, last = np.clip(np.nan_to_num([start, end]), 0, settings.duration) / settings.dt
    stride = max(1, math.ceil((last - first) / _MOST_TIMES))
    if len(steps := range(math.ceil(first), round(last) + 1, stride)) < 2:
        raise _too_narrow(point, start, end)
    setup = selection.contents.shown_run(point, replica)
    shown, own = np.arange(0, M, -(-M // _MOST_SWITCHES)), setup.draws.rows(0)
    pauses = engine_of(settings).paused(setup, tracked(steps, "Replaying"))
    on = np.transpose([np.broadcast_to(batch.on, M)[shown] for batch, _ in pauses])
    axes, label, order = canvas.axes(), "switch", np.arange(len(shown))
    if point.model.staggered:
        by_lag = point.model.phase_lags.spread
        name, values = ("lag", own.beta) if by_lag else ("threshold", own.offsets)
        label, order = f"switch, in order of {name}", np.argsort(values[shown], kind="stable")
    extent = steps[0] * settings.dt, steps[-1] * settings.dt, -0.5, M - 0.5
    names = node_names(point.case, "M")
    # Named rows are drawn several times over, so that smoothing does not blend them.
    rows = np.repeat(on[order], 1 if names is None else max(1, _SHARP_ROWS // M), axis=0)
    axes.imshow(rows, "gray_r", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent)
    axes.set(xlabel="$t$", ylabel=label)
    if names is not None:
        _name_rows(axes, names[shown[order]], M)
    axes.set_title(f"{selection.title(point)}, replica {replica}, on in black".removeprefix(", "))


def _name_rows(axes: Axes, names: Names, M: int) -> None:
    """Name as many rows of a raster as there is room for. They share the height of M switches."""
    rows = np.arange(0, len(names), -(-len(names) // _MOST_NAMES))
    whole = map(str, names[rows])
    labels = [own if len(own) <= _MOST_LETTERS else f"{own[: _MOST_LETTERS - 1]}…" for own in whole]
    axes.set_yticks((rows + 0.5) * M / len(names) - 0.5, labels, parse_math=False, usetex=False)
    axes.tick_params("y", labelsize="x-small")


def aligned_exits(selection: Selection) -> list[Panel]:
    """Draw the median and a band of each point's transitions, aligned at the moment of exit."""
    view, panels = selection.view, []
    options: dict[str, Any] = {"window": view.window, "first_exits": view.first_exits}
    options["transition"] = view.transition
    for point in selection.points:
        if rows := mechanism(selection.results, point.number, **options):
            pairs = [list(own) for _, own in groupby(rows, lambda row: (row["from"], row["to"]))]
            draw = partial(_draw_aligned, selection, point, pairs)
            panels.append(Panel(draw, 6, wide=True, axes=len(QUANTITIES) * len(pairs)))
        if len(panels) == _MOST_ALIGNED:
            break
    return panels


def _draw_aligned(
    selection: Selection, point: Point, pairs: list[list[Row]], canvas: Canvas
) -> None:
    grid = canvas.grid(len(QUANTITIES), len(pairs))
    for rows, column in zip(pairs, grid.T, strict=True):
        t = [row["t"] for row in rows]
        for axes, name in zip(column, QUANTITIES, strict=True):
            low, median, high = ([row[f"{name}_{p}"] for row in rows] for p in PERCENTILES)
            axes.plot(t, median, color=BLUE, linewidth=line_width(0.6), label="median")
            axes.fill_between(t, low, high, color=BLUE, alpha=0.25, linewidth=0, label="10 to 90 %")
            axes.axvline(0, color=GREY, linewidth=line_width(0.4))
            axes.margins(x=0)
        column[-1].axhline(0, color=GREY, linewidth=line_width(0.4))
        column[-1].set_xlabel("time from the exit")
        shown = f"{rows[0]['from']} → {rows[0]['to']}, {max(row['transitions'] for row in rows)}×"
        column[0].set_title(f"{selection.title(point)}, {shown}".removeprefix(", "))
    for axes, name in zip(grid[:, 0], QUANTITIES, strict=True):
        axes.set_ylabel(SYMBOLS[name])
    canvas.legend(columns=2, below=True)
