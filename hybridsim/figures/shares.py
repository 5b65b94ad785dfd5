"""Shares of the states along the sweep's longest axis: of the final states, or of the time."""

from functools import partial

from hybridsim.analysis.rows import Row
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import STATE_COLOURS, Panel, draw_intervals, place_along
from hybridsim.simulation.point import Point


def basins(selection: Selection) -> list[Panel]:
    return _panels(selection, selection.basins, "share", "share of replicas")


def occupancy(selection: Selection) -> list[Panel]:
    return _panels(selection, selection.results.occupancy(), "occupancy", "share of time")


def _panels(selection: Selection, rows: list[Row], column: str, meaning: str) -> list[Panel]:
    along, others = selection.longest_axis()
    states = len(rows) // len(selection.labels)

    def draw(points: list[Point], canvas: Canvas) -> None:
        axes = canvas.axes()
        x = place_along(axes, along, selection.values(points, along))
        for i, marker in zip(range(states), "os^Dv", strict=False):
            own = [rows[point.number * states + i] for point in points]
            if any(row[column] for row in own):
                state = own[0]["state"]
                style = {"color": STATE_COLOURS[state], "marker": marker, "label": state}
                draw_intervals(axes, x, own, column, style)
        axes.set(ylabel=meaning, ylim=(-0.05, 1.05), title=selection.caption(points[0], others))
        if axes.containers:
            canvas.legend(columns=states)

    return [Panel(partial(draw, group)) for group in selection.split(selection.points, others)]
