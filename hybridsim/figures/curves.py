"""Lifetimes or rates along one axis of the sweep, with the theory and any fit."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hybridsim.analysis.rates import PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.analysis.scaling import MODELS, REJECTED_BELOW
from hybridsim.figures import quantities
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.quantities import Quantity
from hybridsim.figures.selection import Selection, grouped
from hybridsim.figures.style import Panel, draw_readings, ink, log_scale, marks, place_along, thin
from hybridsim.methods import estimator_of
from hybridsim.simulation.point import Point
from hybridsim.theory.ignition import Ignition

_MOST_CURVES, _ROOM = 6, 10
# With fewer degrees of freedom, a fit passes its test too easily to mean anything.
FEWEST_DOF = 2
_DRAWN = ("value", "bound")
_DASHES = {"exponential": "--", "power law": "-."}


def lifetimes(selection: Selection) -> list[Panel]:
    layout = _Layout(selection)
    return [
        Panel(partial(layout.draw, group, quantities.lifetime(selection, group)), 4.6)
        for group in layout.groups
    ]


def rates(selection: Selection) -> list[Panel]:
    layout = _Layout(selection)
    return [
        Panel(partial(layout.draw, group, quantity), 4.6, paired=True)
        for group in layout.groups
        for quantity in quantities.rates(selection, group)
    ]


class _Layout:
    """One label runs along the x axis, and the others tell curves or panels apart."""

    def __init__(self, selection: Selection) -> None:
        # A panel shows one quantity, so the methods share a curve.
        self._along, self._others = selection.longest_axis(but=("method", "auto.method"))
        self._selection, self._titled = selection, []
        while self._others and len(selection.split(selection.points, self._others)) > _MOST_CURVES:
            self._titled.append(self._others.pop())
        self.groups = selection.split(selection.points, self._titled)

    def draw(self, points: list[Point], quantity: Quantity, canvas: Canvas) -> None:
        selection, axes = self._selection, canvas.axes()
        axes.set(ylabel=quantity.label, title=selection.caption(points[0], self._titled))
        places = place_along(axes, self._along, selection.values(points, self._along))
        x = {point.number: place for point, place in zip(points, places, strict=True)}
        curves = [
            (sorted(curve, key=lambda point: x[point.number]), mark)
            for curve, mark in zip(selection.split(points, self._others), marks(), strict=False)
            if any(quantity.reading(point).kind in _DRAWN for point in curve)
        ]
        for curve, mark in curves:
            label = selection.caption(curve[0], self._others) or "measured"
            drawn = [point for point in curve if quantity.reading(point).kind in _DRAWN]
            for own in grouped(
                drawn, lambda point: "rare method" * (estimator_of(point).name == "rare")
            ):
                style = mark | {"ls": ":", "label": label}
                if remark := ("rare method" * (estimator_of(own[0]).name == "rare")):
                    style["markerfacecolor"] = "none"
                    axes.plot([], [], "o", color=ink(), fillstyle="none", label=f"hollow: {remark}")
                places, readings = [x[p.number] for p in own], list(map(quantity.reading, own))
                draw_readings(axes, places, readings, style, lower=quantity.pair is None)
        if log_scale(axes, list(map(quantity.reading, points))):
            bottom, top = axes.get_ylim()
            for curve, mark in curves:
                self._explain(axes, curve, [x[p.number] for p in curve], quantity, mark["color"])
            # Curves may run over many more decades than the data.
            low, high = axes.dataLim.minposy / 1.3, axes.dataLim.y1 * 1.3
            axes.set_ylim(np.clip(low, bottom / _ROOM, bottom), np.clip(high, top, top * _ROOM))
            canvas.legend()

    def _explain(
        self, axes: Axes, curve: list[Point], x: list[Any], quantity: Quantity, colour: str
    ) -> None:
        _draw_theory(axes, curve, x, self._along, quantity, colour)
        if quantity.pair is None:
            return
        if PAIRS[quantity.pair]["from"] == "I-Off":
            _draw_bound(axes, curve, x, colour)
        if self._along == "N" and quantity.row:
            row = quantity.row(curve[-1])
            _draw_fit(axes, row, self._selection.fits(quantity.first_exits), colour)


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
        axes.plot(N, rate, dashes, color=colour, linewidth=thin(0.8))
        axes.plot([], [], dashes, color=ink(), linewidth=thin(0.8), label=f"{fit['model']} fit")


def _draw_theory(
    axes: Axes, curve: list[Point], x: list[Any], along: str, quantity: Quantity, colour: str
) -> None:
    sizes = [point.model.sizes[0] for point in curve if not point.model.infinite]
    models = {repr(point.model.model_dump(exclude={"N", "M"})) for point in curve}
    if along == "N" and len(models) == 1 and len(sizes) > 1:
        x = np.geomspace(min(sizes), max(sizes), 100).tolist()
        values = quantity.predicted(curve[0], x)
    else:
        values = np.array([quantity.predicted(point) for point in curve])
    if (known := (values > 0) & (values < np.inf)).any():
        marker = "_" if len(x) == len(curve) else ""
        style: dict[str, Any] = {"linewidth": thin(0.7), "marker": marker, "zorder": 1}
        axes.plot(x, np.where(known, values, np.nan), color=colour, **style)
        axes.plot([], [], color=ink(), label="theory of first exits", **style)


def _draw_bound(axes: Axes, curve: list[Point], x: list[Any], colour: str) -> None:
    bounds = (None if p.schedules else Ignition(p.model, p.seed).bound() for p in curve)
    if np.isfinite(rate := [bound or np.nan for bound in bounds]).any():
        axes.plot(x, rate, "_-", color=colour, linewidth=thin(0.7), zorder=1)
        axes.plot([], [], "_-", color=ink(), linewidth=thin(0.7), label="upper bound, to any state")
