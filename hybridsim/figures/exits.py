"""Transitions aligned at the moment of exit: a median and a band for each quantity."""

from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from hybridsim.analysis.rows import Row
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import BLUE, GREY, SYMBOLS, Panel, thin
from hybridsim.results.exits import PERCENTILES, QUANTITIES, mechanism
from hybridsim.simulation.point import Point

_MOST_POINTS = 3  # One more than fits, so that the figure can say that some are left out.


def exits(selection: Selection) -> list[Panel]:
    view, panels = selection.view, []
    options: dict[str, Any] = {"window": view.window, "first_exits": view.first_exits}
    options["transition"] = view.transition
    for point in selection.points:
        if rows := mechanism(selection.results, point.number, **options):
            pairs = [list(own) for _, own in groupby(rows, lambda row: (row["from"], row["to"]))]
            draw = partial(_draw, selection, point, pairs)
            panels.append(Panel(draw, 6, wide=True, axes=len(QUANTITIES) * len(pairs)))
        if len(panels) == _MOST_POINTS:
            break
    return panels


def _draw(selection: Selection, point: Point, pairs: list[list[Row]], canvas: Canvas) -> None:
    grid = canvas.grid(len(QUANTITIES), len(pairs))
    for rows, column in zip(pairs, grid.T, strict=True):
        t = [row["t"] for row in rows]
        for axes, name in zip(column, QUANTITIES, strict=True):
            low, median, high = np.array(
                [[row[f"{name}_{p}"] for row in rows] for p in PERCENTILES]
            )
            axes.plot(t, median, color=BLUE, linewidth=thin(0.6), label="median")
            axes.fill_between(t, low, high, color=BLUE, alpha=0.25, linewidth=0, label="10 to 90 %")
            axes.axvline(0, color=GREY, linewidth=thin(0.4))
            axes.margins(x=0)
        column[-1].axhline(0, color=GREY, linewidth=thin(0.4))
        column[-1].set_xlabel("time from the exit")
        shown = f"{rows[0]['from']} → {rows[0]['to']}, {max(row['transitions'] for row in rows)}×"
        column[0].set_title(", ".join(filter(None, [selection.title(point), shown])))
    for axes, name in zip(grid[:, 0], QUANTITIES, strict=True):
        axes.set_ylabel(SYMBOLS[name])
    canvas.legend(columns=2, clear=True)
