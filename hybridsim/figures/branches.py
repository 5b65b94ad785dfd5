"""The mean of r_x against K_x: the theory's branches, with the simulated replicas on them."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hybridsim.config.distributions import Angles
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection, grouped
from hybridsim.figures.style import BLUE, MEAN_R_X, SYMBOLS, VERMILION, Panel, marks
from hybridsim.simulation.point import Point
from hybridsim.theory.infinite_system import system_of

_MOST_REPLICAS = 100
_LIMITS = ("identical", "uniform")


def branches(selection: Selection) -> list[Panel]:
    def same_curves(point: Point) -> tuple[Any, ...]:
        model, law = point.model.folded, point.model.frequencies
        return model.K, model.K_theta, model.eta, law.distribution, law.center, law.scale

    groups = grouped((point for point in selection.points if not point.schedules), same_curves)
    names = ["eta", *selection.varying([group[0] for group in groups], ("eta",))] if groups else []
    return [Panel(partial(_draw, selection, group, names), 4.2) for group in groups]


def _draw(selection: Selection, points: list[Point], titled: list[str], canvas: Canvas) -> None:
    axes = canvas.axes()
    couplings = [point.model.K_x for point in points]
    draw_theory(axes, points, min(couplings), max(couplings))
    names = selection.varying(points, but=("K_x",))
    sets = selection.split(points, names)
    for members, mark in zip(sets, marks(), strict=False):
        means = [selection.results.replicas(p.number)["mean_r_x"][:_MOST_REPLICAS] for p in members]
        K_x = np.repeat([point.model.K_x for point in members], list(map(len, means)))
        label = selection.caption(members[0], names) or "simulated"
        axes.plot(K_x, np.concatenate(means), ls="", fillstyle="none", ms=5, label=label, **mark)
    axes.set(xlabel=SYMBOLS["K_x"], ylabel=MEAN_R_X)
    axes.set_title(selection.caption(points[0], titled))
    canvas.legend(columns=2)


def draw_theory(axes: Axes, points: list[Point], low: float, high: float) -> None:
    """The branches for the points' lags, or those of both limits for lags with no theory."""
    if not (points := [point for point in points if not point.model.unequal]):
        return
    kinds = {
        system_of(group[0].model).lags
        for group in grouped(points, lambda p: repr(p.model.phase_lags))
    }
    limits = [lags for lags in _LIMITS if lags in kinds or None in kinds]
    for lags, colour in zip(limits, (BLUE, "black"), strict=False):
        system = system_of(points[0].model, phase_lags=Angles.model_validate(lags))
        critical = [K for K in (system.K_x_1, system.K_x_2, system.K_x_3) if K is not None]
        low, high = min([low, *critical]), max([high, *critical])
        if (curve := system.branches()) is None:
            continue
        parts = [
            (curve.attracting, colour, "-", f"stable, {lags} lags" if limits[1:] else "stable"),
            (curve.stable & ~curve.attracting, colour, ":", r"lost for large $\tau$"),
            (~curve.stable, VERMILION, "-.", "unstable"),
        ]
        for i, (flags, line_colour, dashes, label) in enumerate(parts):
            label = "_" if i and lags != limits[0] else label
            K_x = np.where(flags, curve.K_x, np.nan)
            axes.plot(K_x, curve.r_x, color=line_colour, linestyle=dashes, label=label)
    margin = 0.08 * (high - low) or 0.1
    low, high = low - margin, high + margin
    if (K_x_1 := system_of(points[0].model).K_x_1) is not None:
        axes.plot([K_x_1, high], [1, 1], color=BLUE)
    if points[0].model.folded.eta > 0:
        axes.plot([low, high], [0, 0], color=BLUE)
    axes.set(xlim=(low, high), ylim=(-0.05, 1.05))
