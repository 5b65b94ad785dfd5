"""Scheduled runs: hysteresis loops, jump points, and which state leads to which."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from hybridsim.figures.branches import draw_branches
from hybridsim.figures.drawing import MEAN_R_X, STATE_COLOURS, SYMBOLS, Canvas, Panel, marks
from hybridsim.figures.selection import Selection, for_each_point
from hybridsim.model.records import STATES, Records
from hybridsim.simulation.point import Point

_SYMBOLS_PER_LOOP = 110
_PLACES = {"S-On": (-1.0, 0.6), "S-P": (1.0, 0.6), "I-Off": (0.0, -0.8)}


def hysteresis(selection: Selection) -> list[Panel]:
    """Draw one replica's r_x against the parameter that a schedule moves."""
    points = [] if selection.replica is None else _scheduled(selection)
    return [Panel(partial(_draw_loop, selection, point), 4.2) for point in points]


def jumps(selection: Selection) -> list[Panel]:
    """Draw histograms of the scheduled parameter's value at the transitions."""
    return [Panel(partial(_draw_jumps, selection, point), 2.8) for point in _scheduled(selection)]


def _scheduled(selection: Selection) -> list[Point]:
    return [point for point in selection.points if point.schedules]


def _parameter(point: Point) -> str:
    """Choose the scheduled parameter to draw against, which is K_x if that is scheduled."""
    return "K_x" if "K_x" in point.schedules else next(iter(point.schedules))


def _draw_loop(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, name = canvas.axes(), _parameter(point)
    rows, _ = selection.trace(point)
    if list(point.schedules) == ["K_x"]:
        draw_branches(axes, {point.model: None}, [rows[name].min(), rows[name].max()])
    # Each symbol averages whole periods, over which r_x may be a square wave.
    period = 2 * math.pi / (abs(point.model.frequencies.median) or 2 * math.pi)
    span = period * math.ceil(point.settings.duration / _SYMBOLS_PER_LOOP / period)
    bins = np.split(rows, np.flatnonzero(np.diff(rows["t"] // span)) + 1)
    value, r_x = (np.array([own[key].mean() for own in bins]) for key in (name, "r_x"))
    starts = np.array([own["t"][0] for own in bins])
    change = point.schedules[name].at(starts + span) - point.schedules[name].at(starts)
    for chosen, marker, fill, label in (
        (change < 0, "k.", "full", "decreasing"),
        (change > 0, "ko", "none", "increasing"),
        (change == 0, "k+", "full", "held"),
    ):
        if chosen.any():
            axes.plot(value[chosen], r_x[chosen], marker, fillstyle=fill, mew=0.7, label=label)
    axes.set(xlabel=SYMBOLS[name], ylabel=MEAN_R_X, title=selection.title(point))
    canvas.legend(columns=3)


def _by_pair(selection: Selection, point: Point) -> Iterator[tuple[str, str, Records]]:
    """Give the source, the target and the transitions of each kind that a point has."""
    found = selection.results.transitions(point.number)
    for source, target in itertools.permutations(range(len(STATES)), 2):
        if len(rows := found[(found["from_state"] == source) & (found["to_state"] == target)]):
            yield STATES[source], STATES[target], rows


def _draw_jumps(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, name = canvas.axes(), _parameter(point)
    edges = np.histogram_bin_edges(point.schedules[name].values, 60).tolist()
    hatches = itertools.cycle(["", "////", "...."])
    for (source, target, rows), mark in zip(_by_pair(selection, point), marks(), strict=False):
        label, colour = f"{source} → {target}", mark["color"]
        axes.hist(rows[name], edges, color=colour, hatch=next(hatches), alpha=0.8, label=label)
    axes.set(xlabel=f"{SYMBOLS[name]} at the jump", ylabel="transitions")
    axes.set_title(selection.title(point))
    axes.margins(y=0.5)
    if axes.patches:
        axes.legend(loc="upper center", ncols=2)


@for_each_point(3.2)
def diagram(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Draw the three states, with an arrow for each kind of transition that happened."""
    axes = canvas.axes()
    for state, (x, y) in _PLACES.items():
        box = {"boxstyle": "round,pad=0.5", "facecolor": STATE_COLOURS[state], "alpha": 0.5}
        axes.text(x, y, state, ha="center", va="center", bbox=box)
    for source, target, rows in _by_pair(selection, point):
        start, end = complex(*_PLACES[source]), complex(*_PLACES[target])
        arrow = {"arrowstyle": "-|>", "color": "black", "connectionstyle": "arc3,rad=-0.25"}
        arrow_ends = {"shrinkA": 24, "shrinkB": 24}
        axes.annotate("", _PLACES[target], _PLACES[source], arrowprops=arrow | arrow_ends)
        text = f"{len(rows) / selection.contents.sizes[point.number]:.3g}×"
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
