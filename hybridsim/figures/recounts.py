"""The flickering rates of a point against the age of the run, and against min_dwell."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import (
    GREY,
    STATE_COLOURS,
    Panel,
    arrow,
    draw_readings,
    log_scale,
    rate_reading,
)
from hybridsim.methods import estimator_of
from hybridsim.simulation.point import Point


def by_age(selection: Selection) -> list[Panel]:
    return [Panel(partial(_draw_age, selection, point), 4.2) for point in selection.points]


def by_min_dwell(selection: Selection) -> list[Panel]:
    return [Panel(partial(_draw_min_dwell, selection, point), 4.2) for point in selection.points]


def _draw_age(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, shown = canvas.axes(), []
    for first_exits in (True,) if (estimator_of(point).exits_counted == "first") else (False, True):
        rows = selection.results.rates(by="age", first_exits=first_exits, point=point.number)
        ages = [np.sqrt(row["age_start"] * row["age_end"]) for row in rows]
        style = {"marker": "s", "fillstyle": "none", "ls": ":"} if first_exits else {"marker": "o"}
        shown += _draw_pairs(
            axes, ages, rows, style, ", first exits" if first_exits else ", all exits"
        )
    if point.settings.burn_in:
        axes.axvline(point.settings.burn_in, color=GREY, linewidth=0.8, label="end of burn-in")
    axes.set_ylabel("rate of exits")
    _finish(canvas, axes, shown, "age of the run", selection.name(point))


def _draw_min_dwell(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, rows = canvas.axes(), selection.results.rates(by="min_dwell", point=point.number)
    shown = _draw_pairs(axes, [row["min_dwell"] for row in rows], rows, {"marker": "o"})
    axes.set_ylabel(f"rate of {rows[0]['exits_counted']} exits")
    _finish(canvas, axes, shown, "min_dwell, the shortest visit counted", selection.name(point))


def _draw_pairs(
    axes: Axes, x: list[float], rows: list[Row], style: dict[str, Any], suffix: str = ""
) -> list[Row]:
    shown: list[Row] = []
    for pair in FLICKERING:
        own = rows[pair :: len(PAIRS)]
        if any(row["exposure"] for row in own):
            mark = style | {
                "color": STATE_COLOURS[PAIRS[pair]["from"]],
                "label": arrow(pair) + suffix,
            }
            draw_readings(axes, x[pair :: len(PAIRS)], list(map(rate_reading, own)), mark)
            shown += own
    return shown


def _finish(canvas: Canvas, axes: Axes, shown: list[Row], meaning: str, title: str) -> None:
    axes.set(xlabel=meaning, title=title)
    if log_scale(axes, list(map(rate_reading, shown))):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        canvas.legend()
