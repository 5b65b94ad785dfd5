"""The two flickering rates along the sweep's longest axis, with the fits against N that hold."""

import itertools
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hybridsim.analysis.rates import FLICKERING
from hybridsim.analysis.scaling import MODELS, REJECTED_BELOW
from hybridsim.plan.points import Point
from hybridsim.plots.selection import Selection
from hybridsim.plots.style import Panel, arrow, draw_rates, legend, log_rates, marks, place_along
from hybridsim.tables.rows import Row

_MOST_CURVES = 6
_DASHES = {"exponential": "-", "power law": "--"}


def rates(selection: Selection) -> list[Panel]:
    along, others = selection.longest_axis()
    titled: list[str] = []
    while others and len(selection.split(selection.points, others)) > _MOST_CURVES:
        titled.append(others.pop())
    fits = selection.results.scaling(selection.view.min_N) if along == "N" else []

    def draw(points: list[Point], pair: int, figure: SubFigure) -> None:
        axes = figure.subplots()
        axes.set_ylabel(f"rate, {arrow(pair)}")
        axes.set_title(selection.caption(points[0], titled))
        places = place_along(axes, along, selection.values(points, along))
        x = {point.number: place for point, place in zip(points, places, strict=True)}
        curves = list(zip(selection.split(points, others), marks(), strict=False))
        for curve, mark in curves:
            rows = [selection.rate(point, pair) for point in curve]
            label = selection.caption(curve[0], others) or "measured"
            style = mark | {"label": label, "ls": ":"}
            draw_rates(axes, [x[point.number] for point in curve], rows, style)
        for (curve, mark), fit in itertools.product(curves, fits):
            row = selection.rate(curve[0], pair)
            if all(row[key] == fit[key] for key in row.keys() & fit.keys()):
                _draw_fit(axes, fit, mark["color"])
        log_rates(axes, [selection.rate(point, pair) for point in points])
        legend(figure, axes)

    return [
        Panel(partial(draw, group, pair), 4.6, paired=True)
        for group in selection.split(selection.points, titled)
        for pair in FLICKERING
        if any(selection.rate(point, pair)["exposure"] for point in group)
    ]


def _draw_fit(axes: Axes, fit: Row, colour: str) -> None:
    if (fit["p_value"] or 0) < REJECTED_BELOW or fit["amplitude"] is None:
        return
    N, dashes = np.geomspace(fit["N_min"], fit["N_max"], 100), _DASHES[fit["model"]]
    rate = fit["amplitude"] * np.exp(-fit["c"] * MODELS[fit["model"]](N))
    # Where the data are only bounds, the fit may fall by many more decades.
    rate[rate < axes.dataLim.minposy] = np.nan
    axes.plot(N, rate, dashes, color=colour, linewidth=1.2)
    axes.plot([], [], dashes, color="black", linewidth=1.2, label=f"{fit['model']} fit")
