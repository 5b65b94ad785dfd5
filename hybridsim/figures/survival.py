"""Survival curves of the two flickering states, with the exits to I-Off beside them."""

from functools import partial

import numpy as np

from hybridsim.analysis.rows import Row
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import STATE_COLOURS, Panel
from hybridsim.model.records import I_OFF, STATES
from hybridsim.simulation.point import Point


def dwell_times(selection: Selection) -> list[Panel]:
    return _panels(selection, False)


def first_passage(selection: Selection) -> list[Panel]:
    return _panels(selection, True)


def _panels(selection: Selection, first: bool) -> list[Panel]:
    return [Panel(partial(_draw, selection, point, first), 3.8) for point in selection.points]


def _draw(selection: Selection, point: Point, first: bool, canvas: Canvas) -> None:
    axes, rows = canvas.axes(), selection.results.survival(point.number, first_passage=first)

    def curve(state: str, outcome: str) -> list[Row]:
        return [row for row in rows if (row["state"], row["outcome"]) == (state, outcome)]

    for state in STATES:
        if stayed := curve(state, "stayed"):
            t, share, low, high = np.array(
                [[row[name] for name in ("t", "share", "ci_low", "ci_high")] for row in stayed],
                float,
            ).T
            colour = STATE_COLOURS[state]
            axes.plot(t, np.where(share > 0, share, np.nan), color=colour, label=f"still {state}")
            axes.fill_between(
                t, low, high, where=(share > 0).tolist(), color=colour, alpha=0.3, lw=0
            )
            lost = np.array([row["share"] or None for row in curve(state, STATES[I_OFF])], float)
            if np.isfinite(lost).any():
                axes.plot(t, lost, ":", color=colour, label=f"{state} → I-Off")
    xlabel = "time since the start" if first else "dwell time"
    axes.set(xlabel=xlabel, ylabel="share of visits", title=selection.name(point))
    if rows:
        least = min((row["share"] for row in rows if row["share"]), default=1)
        axes.set(yscale="log", ylim=(min(0.1, max(least / 2, 1e-4)), 1.2))
        canvas.legend()
    else:
        axes.text(0.5, 0.5, "no such visit", ha="center", transform=axes.transAxes)
