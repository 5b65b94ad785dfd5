"""Scheduled runs: hysteresis loops, jump points, and which state leads to which."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hybridsim.figures.branches import draw_theory
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import MEAN_R_X, STATE_COLOURS, SYMBOLS, Panel, marks
from hybridsim.model.records import STATES, Records
from hybridsim.simulation.point import Point

_SYMBOLS_PER_LOOP = 110
_PLACES = {"S-On": (-1.0, 0.6), "S-P": (1.0, 0.6), "I-Off": (0.0, -0.8)}


def hysteresis(selection: Selection) -> list[Panel]:
    points = [] if selection.replica is None else _scheduled(selection)
    return [Panel(partial(_draw_loop, selection, point), 4.2) for point in points]


def jumps(selection: Selection) -> list[Panel]:
    return [Panel(partial(_draw_jumps, selection, point), 2.8) for point in _scheduled(selection)]


def diagram(selection: Selection) -> list[Panel]:
    return [Panel(partial(_draw_diagram, selection, point), 3.2) for point in selection.points]


def _scheduled(selection: Selection) -> list[Point]:
    return [point for point in selection.points if point.schedules]


def _parameter(point: Point) -> str:
    """The scheduled parameter to draw against: K_x if it is one of them."""
    return "K_x" if "K_x" in point.schedules else next(iter(point.schedules))


def _draw_loop(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, name = canvas.axes(), _parameter(point)
    rows, _ = selection.trace(point)
    if list(point.schedules) == ["K_x"]:
        draw_theory(axes, [point], rows[name].min(), rows[name].max())
    # Each symbol averages whole periods, over which r_x may be a square wave.
    period = 2 * math.pi / (abs(point.model.frequencies.median) or 2 * math.pi)
    span = period * math.ceil(point.settings.duration / _SYMBOLS_PER_LOOP / period)
    bins = np.split(rows, np.flatnonzero(np.diff(rows["t"] // span)) + 1)
    value, r_x = (np.array([part[key].mean() for part in bins]) for key in (name, "r_x"))
    starts = np.array([part["t"][0] for part in bins])
    change = point.schedules[name].at(starts + span) - point.schedules[name].at(starts)
    for chosen, marker, fill, label in (
        (change < 0, ".", "full", "decreasing"),
        (change > 0, "o", "none", "increasing"),
        (change == 0, "+", "full", "held"),
    ):
        if chosen.any():
            axes.plot(
                value[chosen], r_x[chosen], f"k{marker}", fillstyle=fill, mew=0.7, label=label
            )
    axes.set(xlabel=SYMBOLS[name], ylabel=MEAN_R_X, title=selection.title(point))
    canvas.legend(columns=3)


def _by_pair(selection: Selection, point: Point) -> Iterator[tuple[str, str, Records]]:
    found = selection.results.transitions(point.number)
    for source, target in itertools.permutations(range(len(STATES)), 2):
        if len(rows := found[(found["from_state"] == source) & (found["to_state"] == target)]):
            yield STATES[source], STATES[target], rows


def _draw_jumps(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, name = canvas.axes(), _parameter(point)
    edges = np.histogram_bin_edges(point.schedules[name].values, 60).tolist()
    hatches = itertools.cycle(["", "////", "...."])
    for (source, target, rows), mark in zip(_by_pair(selection, point), marks(), strict=False):
        label = f"{source} → {target}"
        axes.hist(
            rows[name], edges, color=mark["color"], hatch=next(hatches), alpha=0.8, label=label
        )
    axes.set(
        xlabel=f"{SYMBOLS[name]} at the jump", ylabel="transitions", title=selection.title(point)
    )
    axes.margins(y=0.5)
    if axes.patches:
        axes.legend(loc="upper center", ncols=2)


def _draw_diagram(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes = canvas.axes()
    for state, (x, y) in _PLACES.items():
        box: dict[str, Any] = {
            "boxstyle": "round,pad=0.5",
            "facecolor": STATE_COLOURS[state],
            "alpha": 0.5,
        }
        axes.text(x, y, state, ha="center", va="center", bbox=box)
    for source, target, rows in _by_pair(selection, point):
        start, end = complex(*_PLACES[source]), complex(*_PLACES[target])
        arrow = {"arrowstyle": "-|>", "color": "black", "connectionstyle": "arc3,rad=-0.25"}
        arrow_ends = {"shrinkA": 24, "shrinkB": 24}
        axes.annotate("", _PLACES[target], _PLACES[source], arrowprops=arrow | arrow_ends)
        text = f"{len(rows) / selection.results._contents.sizes[point.number]:.3g}×"
        if point.schedules:
            text += f" at {np.median(rows[_parameter(point)]):.3f}"
        place = (start + end) / 2 + 0.125j * (end - start)  # the middle of the arc
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(place.real, place.imag, text, ha="center", va="center", size="x-small", bbox=box)
    key = "transitions per replica"
    if point.schedules:
        key += f", at their median {SYMBOLS[_parameter(point)]}"
    axes.text(0, -1.15, key, ha="center", size="small")
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.2, 0.95), aspect="equal", title=selection.title(point))
    axes.set_axis_off()
