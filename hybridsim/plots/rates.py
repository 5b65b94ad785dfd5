"""The rates along the sweep's longest axis, with the theory and any fit."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.scaling import MODELS, REJECTED_BELOW
from hybridsim.methods import method_of
from hybridsim.model.records import Floats
from hybridsim.plots.selection import Selection, grouped
from hybridsim.plots.style import Panel, arrow, draw_rates, legend, log_rates, marks, place_along
from hybridsim.points.point import Point
from hybridsim.tables.rows import Row
from hybridsim.theory.ignition import Ignition

_MOST_CURVES, _ROOM = 6, 10
# With fewer degrees of freedom, a fit passes its test too easily to mean anything.
FEWEST_DOF = 2
_DASHES = {"exponential": "--", "power law": "-."}


def rates(selection: Selection) -> list[Panel]:
    # Both methods measure one quantity, so they share a curve.
    along, others = selection.longest_axis(but=("method",))
    titled: list[str] = []
    while others and len(selection.split(selection.points, others)) > _MOST_CURVES:
        titled.append(others.pop())
    fits = selection.results.scaling(selection.view.min_N) if along == "N" else []

    def draw(points: list[Point], pair: int, figure: SubFigure) -> None:
        axes = figure.subplots()
        axes.set(ylabel=f"rate, {arrow(pair)}", title=selection.caption(points[0], titled))
        places = place_along(axes, along, selection.values(points, along))
        x = {point.number: place for point, place in zip(points, places, strict=True)}
        curves = [
            (sorted(curve, key=lambda point: x[point.number]), mark)
            for curve, mark in zip(selection.split(points, others), marks(), strict=False)
            if any(selection.rate(point, pair)["rate"] is not None for point in curve)
        ]
        for curve, mark in curves:
            for own in grouped(curve, method_of):
                rows = [selection.rate(point, pair) for point in own]
                style = _style(own[0], mark, selection.caption(own[0], others))
                draw_rates(axes, own_x := [x[point.number] for point in own], rows, style)
                if pair == FLICKERING[0]:
                    _draw_first_exits(axes, selection, own, own_x, mark["color"])
        if log_rates(axes, [selection.rate(point, pair) for point in points]):
            bottom, top = axes.get_ylim()
            for curve, mark in curves:
                _draw_fit(axes, selection.rate(curve[-1], pair), fits, mark["color"])
                own_x = [x[point.number] for point in curve]
                if PAIRS[pair]["from"] == "S-On":
                    _draw_theory(axes, curve, own_x, along, mark["color"])
                elif PAIRS[pair]["from"] == "I-Off":
                    _draw_bound(axes, curve, own_x, mark["color"])
            # Curves may fall by many more decades than the data.
            low, high = axes.dataLim.minposy / 1.3, axes.dataLim.y1 * 1.3
            axes.set_ylim(np.clip(low, bottom / _ROOM, bottom), np.clip(high, top, top * _ROOM))
            legend(figure, axes)

    return [
        Panel(partial(draw, group, pair), 4.6, paired=True)
        for group in selection.split(selection.points, titled)
        for pair in range(len(PAIRS))
        if any(_is_shown(selection, point, pair) for point in group)
    ]


def _is_shown(selection: Selection, point: Point, pair: int) -> bool:
    """Show the flickering rates, and the exits that a search or a start in I-Off has found."""
    row, method = selection.rate(point, pair), method_of(point)
    if row["rate"] is None:
        return False
    if not (method.first_exits_only or point.state == "I-Off") or row["from"] != point.state:
        return pair in FLICKERING
    # Pairs from one source come in twos. If neither was found, the first shows the bound.
    other = selection.rate(point, pair ^ 1)
    return bool(row["count"] or other["rate"] is None or not (other["count"] or pair % 2))


def _style(point: Point, mark: dict[str, Any], caption: str) -> dict[str, Any]:
    style = mark | {"ls": ":", "label": caption or "measured"}
    if remark := method_of(point).legend:
        style |= {"markerfacecolor": "white", "label": f"{caption}, {remark}".lstrip(", ")}
    return style


def _draw_first_exits(
    axes: Axes, selection: Selection, points: list[Point], x: list[Any], colour: str
) -> None:
    """Random draws that flicker make most of the pooled rate, but the theory is of first exits."""
    first = points[0]
    random = first.model.frequencies.sampling == "random" and not method_of(first).first_exits_only
    if random and any(predicted_rate(point) > 0 for point in points):
        rows = (selection.first_exits[point.number] for point in points)
        axes.plot(x, [row["rate"] or np.nan for row in rows], "x", color=colour, markersize=5)
        axes.plot([], [], "kx", markersize=5, label="first exits alone")


def _draw_fit(axes: Axes, row: Row, fits: list[Row], colour: str) -> None:
    """Draw the better of the fits to the series of `row`, if it passes a telling test."""
    passing = [
        fit
        for fit in fits
        if all(row[key] == fit[key] for key in row.keys() & fit.keys())
        and fit["dof"] >= FEWEST_DOF
        and fit["p_value"] >= REJECTED_BELOW
        and fit["amplitude"] is not None
    ]
    if fit := max(passing, key=lambda fit: fit["p_value"], default=None):
        N, dashes = np.geomspace(fit["N_min"], fit["N_max"], 100), _DASHES[fit["model"]]
        rate = fit["amplitude"] * np.exp(-fit["c"] * MODELS[fit["model"]](N))
        axes.plot(N, rate, dashes, color=colour, linewidth=1.2)
        axes.plot([], [], dashes, color="black", linewidth=1.2, label=f"{fit['model']} fit")


def _draw_theory(axes: Axes, curve: list[Point], x: list[Any], along: str, colour: str) -> None:
    sizes = [point.model.sizes[0] for point in curve if not point.model.infinite]
    models = {repr(point.model.model_dump(exclude={"N", "M"})) for point in curve}
    if along == "N" and len(models) == 1 and len(sizes) > 1:
        x = np.geomspace(min(sizes), max(sizes), 100).tolist()
        rate = predicted_rate(curve[0], x)
    else:
        rate = np.array([predicted_rate(point) for point in curve])
    if (rate > 0).any():
        style: dict[str, Any] = {
            "linewidth": 1,
            "marker": "_" if len(x) == len(curve) else "",
            "zorder": 1,
        }
        axes.plot(x, np.where(rate > 0, rate, np.nan), color=colour, **style)
        axes.plot([], [], color="black", label="theory of first exits", **style)


def _draw_bound(axes: Axes, curve: list[Point], x: list[Any], colour: str) -> None:
    bounds = (None if p.schedules else Ignition(p.model, p.seed).bound() for p in curve)
    if np.isfinite(rate := [bound or np.nan for bound in bounds]).any():
        axes.plot(x, rate, "_-", color=colour, linewidth=1, zorder=1)
        axes.plot([], [], "k_-", linewidth=1, label="upper bound on all exits")


def predicted_rate(point: Point, N: list[float] | None = None) -> Floats:
    """Give the theory of a point's first exits from S-On, with NaN where there is none."""
    rate = None if point.schedules else method_of(point).predicted_rate(point, N)
    return np.full(len(N) if N else (), np.nan) if rate is None else rate
