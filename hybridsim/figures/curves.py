"""Curves along one axis of the sweep: of lifetimes, rates, shares and fluctuations."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hybridsim.analysis.rates import PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.analysis.scaling import MODELS, REJECTED_BELOW
from hybridsim.figures import quantities
from hybridsim.figures.drawing import (
    STATE_COLOURS,
    SYMBOLS,
    Canvas,
    Panel,
    add_key,
    draw_intervals,
    draw_measurements,
    line_width,
    log_scale,
    marks,
    place_along,
)
from hybridsim.figures.quantities import Quantity
from hybridsim.figures.selection import Selection, grouped
from hybridsim.methods import estimator_of
from hybridsim.model.records import STATES
from hybridsim.simulation.point import Point
from hybridsim.theory.ignition import Ignition

_MOST_CURVES, _MOST_FLUCTUATION_CURVES = 6, 4  # in one panel
_ROOM = 10  # The theory may widen the y axis by this factor at each end.
# With fewer degrees of freedom, a fit passes its test too easily to mean anything.
FEWEST_DOF = 2
_DRAWN = ("value", "bound")
_DASHES = {"exponential": "--", "power law": "-."}


def lifetimes(selection: Selection) -> list[Panel]:
    """Draw the lifetimes of the starting states, with their theory."""
    layout = _Layout(selection)
    return [
        Panel(partial(layout.draw, group, quantities.lifetime(selection, group)), 4.6)
        for group in layout.groups
    ]


def rates(selection: Selection) -> list[Panel]:
    """Draw the rate of each kind of transition, with its theory and any fit against N."""
    layout = _Layout(selection)
    return [
        Panel(partial(layout.draw, group, quantity), 4.6, paired=True)
        for group in layout.groups
        for quantity in quantities.rates(selection, group)
    ]


class _Layout:
    """The curves and panels of a sweep: one label is the x axis, and the others tell them apart."""

    def __init__(self, selection: Selection) -> None:
        # A panel shows one quantity, so the methods share a curve.
        self._along, self._others = selection.longest_axis(but=("method", "auto.method"))
        self._selection, self._titled = selection, []
        while self._others and len(selection.split(selection.points, self._others)) > _MOST_CURVES:
            self._titled.append(self._others.pop())
        self.groups = selection.split(selection.points, self._titled)

    def draw(self, points: list[Point], quantity: Quantity, canvas: Canvas) -> None:
        """Draw one panel, for one of the `groups` of points."""
        selection, axes = self._selection, canvas.axes()
        axes.set(ylabel=quantity.label, title=selection.caption(points[0], self._titled))
        places = place_along(axes, self._along, selection.values(points, self._along))
        x = {point.number: place for point, place in zip(points, places, strict=True)}
        curves = [
            (sorted(curve, key=lambda point: x[point.number]), mark)
            for curve, mark in zip(selection.split(points, self._others), marks(), strict=False)
            if any(quantity.measure(point).kind in _DRAWN for point in curve)
        ]
        for curve, mark in curves:
            label = selection.caption(curve[0], self._others) or "measured"
            drawn = [point for point in curve if quantity.measure(point).kind in _DRAWN]
            for own in grouped(drawn, lambda point: estimator_of(point).legend):
                style = mark | {"ls": ":", "label": label}
                if remark := estimator_of(own[0]).legend:
                    style["markerfacecolor"] = "none"
                    add_key(axes, f"hollow: {remark}", "o", fillstyle="none")
                places, measured = [x[p.number] for p in own], list(map(quantity.measure, own))
                draw_measurements(axes, places, measured, style, lower=quantity.pair is None)
        if log_scale(axes, map(quantity.measure, points)):
            bottom, top = axes.get_ylim()
            for curve, mark in curves:
                self._draw_predictions(
                    axes, curve, [x[p.number] for p in curve], quantity, mark["color"]
                )
            # Curves may run over many more decades than the data.
            low, high = axes.dataLim.minposy / 1.3, axes.dataLim.y1 * 1.3
            axes.set_ylim(np.clip(low, bottom / _ROOM, bottom), np.clip(high, top, top * _ROOM))
            canvas.legend()

    def _draw_predictions(
        self, axes: Axes, curve: list[Point], x: list[Any], quantity: Quantity, colour: str
    ) -> None:
        _draw_theory(axes, curve, x, self._along, quantity, colour)
        if quantity.pair is None:
            return
        if PAIRS[quantity.pair]["from"] == "I-Off":
            _draw_ignition_bound(axes, curve, x, colour)
        if self._along == "N" and quantity.row:
            row = quantity.row(curve[-1])
            _draw_fit(axes, row, self._selection.fits(quantity.first_exits), colour)


def _draw_fit(axes: Axes, row: Row, fits: list[Row], colour: str) -> None:
    """Draw the better of the fits to the series of `row`, if it passes a meaningful test."""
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
        axes.plot(N, rate, dashes, color=colour, linewidth=line_width(0.8))
        add_key(axes, f"{fit['model']} fit", dashes, linewidth=line_width(0.8))


def _draw_theory(
    axes: Axes, curve: list[Point], x: list[Any], along: str, quantity: Quantity, colour: str
) -> None:
    """Draw the theory of exits from S-On: as a smooth line against N, or else at each point."""
    sizes = [point.model.sizes[0] for point in curve if not point.model.infinite]
    models = {repr(point.model.model_dump(exclude={"N", "M"})) for point in curve}
    if along == "N" and len(models) == 1 and len(sizes) > 1:
        x = np.geomspace(min(sizes), max(sizes), 100).tolist()
        values = quantity.predicted(curve[0], x)
    else:
        values = np.array([quantity.predicted(point) for point in curve])
    if (known := (values > 0) & (values < np.inf)).any():
        marker = "_" if len(x) == len(curve) else ""
        style: dict[str, Any] = {"linewidth": line_width(0.7), "marker": marker, "zorder": 1}
        axes.plot(x, np.where(known, values, np.nan), color=colour, **style)
        add_key(axes, "theory of first exits", **style)


def _draw_ignition_bound(axes: Axes, curve: list[Point], x: list[Any], colour: str) -> None:
    """Draw the theory's upper bound on the rate of exits from I-Off."""
    bounds = (None if p.schedules else Ignition(p.model, p.seed).bound() for p in curve)
    if np.isfinite(rate := [bound or np.nan for bound in bounds]).any():
        axes.plot(x, rate, "_-", color=colour, linewidth=line_width(0.7), zorder=1)
        add_key(axes, "upper bound, to any state", "_-", linewidth=line_width(0.7))


def basins(selection: Selection) -> list[Panel]:
    """Draw the share of the replicas that end in each state."""
    return _shares(selection, selection.basins, "share", "share of replicas")


def occupancy(selection: Selection) -> list[Panel]:
    """Draw the share of the time that is spent in each state."""
    return _shares(selection, selection.results.occupancy(), "occupancy", "share of time")


def _shares(selection: Selection, rows: list[Row], column: str, meaning: str) -> list[Panel]:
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
                draw_intervals(axes, x, _with_ends(own, column), style)
        axes.set(ylabel=meaning, ylim=(-0.05, 1.05), title=selection.caption(points[0], others))
        if axes.containers:
            canvas.legend(columns=states)

    return [Panel(partial(draw, group)) for group in selection.split(selection.points, others)]


def fluctuations(selection: Selection) -> list[Panel]:
    """Draw the standard deviation of r_theta in time against N, beside the law 1/√N."""
    found = {
        (row["point"], row["state"]): row
        for row in selection.results.fluctuations()
        if row["exponent"] is not None
    }
    others = selection.varying(selection.points, but=("N", "M"))
    curves = [
        (f"{state}, {selection.caption(group[0], others)}", rows)
        for group in selection.split(selection.points, others)
        for state in STATES
        if (rows := [found[key] for p in group if (key := (p.number, state)) in found])
    ]

    def draw(shown: list[tuple[str, list[Row]]], canvas: Canvas) -> None:
        axes = canvas.axes()
        for (name, rows), mark in zip(shown, marks(), strict=False):
            N = np.array([row["N"] for row in rows])
            label = f"{name.strip(', ')}: slope {rows[0]['exponent']:.3f}"
            style = mark | {"label": label, "ls": ""}
            draw_intervals(axes, N.tolist(), _with_ends(rows, "std_r_theta"), style)
            law = rows[-1]["std_r_theta"] * np.sqrt(N[-1] / N)
            axes.plot(N, law, "k-", linewidth=0.6, label="$N^{-1/2}$")
        axes.set(xscale="log", yscale="log", xlabel=SYMBOLS["N"])
        axes.set_ylabel(f"standard deviation of {SYMBOLS['r_theta']}")
        canvas.legend()

    starts = range(0, len(curves), _MOST_FLUCTUATION_CURVES)
    return [Panel(partial(draw, curves[i : i + _MOST_FLUCTUATION_CURVES]), 4.4) for i in starts]


def _with_ends(rows: list[Row], column: str) -> list[list[Any]]:
    return [[row[column], row["ci_low"], row["ci_high"]] for row in rows]
