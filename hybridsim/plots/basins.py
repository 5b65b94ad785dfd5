"""The share of replicas that end in each state, along the sweep's longest axis."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import SubFigure

from hybridsim.analysis.basins import NAMES
from hybridsim.plan.points import Point
from hybridsim.plots.selection import Selection, grouped
from hybridsim.plots.style import STATE_COLOURS, SYMBOLS, Panel, caption
from hybridsim.rows import Row


def basins(selection: Selection) -> list[Panel]:
    names, labels, points = selection.varying(selection.points), selection.labels, selection.points
    along = max(
        names, key=lambda name: len({labels[p.number][name] for p in points}), default="K_x"
    )
    others = [name for name in names if name != along]
    groups = grouped(points, lambda point: caption(labels[point.number], others))
    rows = selection.results.basins()
    return [Panel(partial(_draw, selection, rows, group, along, others)) for group in groups]


def _draw(
    selection: Selection,
    rows: list[Row],
    points: list[Point],
    along: str,
    titled: list[str],
    figure: SubFigure,
) -> None:
    axes = figure.subplots()
    x = [selection.labels[point.number][along] for point in points]
    if not all(isinstance(value, int | float) and np.isfinite(value) for value in x):
        x = list(map(str, x))
    for i, (state, marker) in enumerate(zip(NAMES, "os^Dv", strict=True)):
        own = [rows[point.number * len(NAMES) + i] for point in points]
        if any(row["count"] for row in own):
            share, low, high = np.array(
                [[r["share"], r["ci_low"], r["ci_high"]] for r in own], float
            ).T
            style: dict[str, Any] = {
                "color": STATE_COLOURS[state],
                "marker": marker,
                "label": state,
            }
            axes.errorbar(x, share, [share - low, high - share], markersize=4, capsize=2, **style)
    axes.set(xlabel=SYMBOLS.get(along, along), ylabel="share of replicas", ylim=(-0.05, 1.05))
    axes.set_title(caption(selection.labels[points[0].number], titled))
    if axes.containers:
        figure.legend(loc="outside lower center", ncols=len(NAMES))
