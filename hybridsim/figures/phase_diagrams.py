"""The theory at infinite size: the branches of r_x against K_x, and where each state is stable."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from hybridsim.config.distributions import Angles
from hybridsim.figures.drawing import (
    BLUE,
    GREEN,
    MEAN_R_X,
    ORANGE,
    SKY,
    SYMBOLS,
    VERMILION,
    Canvas,
    Panel,
    marks,
)
from hybridsim.figures.selection import Selection, grouped
from hybridsim.model.records import Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.infinite_system import system_of

_REGIONS = {
    r"$\mathcal{A}$: I-Off only": "white",
    r"$\mathcal{B}$: and S-P": ORANGE,
    r"$\mathcal{C}$: and S-P, S-On": GREEN,
    r"$\mathcal{D}$: and S-On": SKY,
}
_ALPHA = 0.45
_MOST_REPLICAS = 100  # of each point, on the branches
_SOLVED_LAGS = ("identical", "uniform")


def branches(selection: Selection) -> list[Panel]:
    """Draw each replica's mean r_x against K_x, on the branches that the theory gives."""

    def same_curves(point: Point) -> tuple[Any, ...]:
        model, law = point.model.folded, point.model.frequencies
        return model.K, model.K_theta, model.eta, law.distribution, law.center, law.scale

    groups = grouped((point for point in selection.points if not point.schedules), same_curves)
    names = ["eta", *selection.varying([group[0] for group in groups], ("eta",))] if groups else []
    return [Panel(partial(_draw_replicas, selection, group, names), 4.2) for group in groups]


def _draw_replicas(
    selection: Selection, points: list[Point], titled: list[str], canvas: Canvas
) -> None:
    axes = canvas.axes()
    couplings = [point.model.K_x for point in points]
    draw_branches(axes, points, min(couplings), max(couplings))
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


def draw_branches(axes: Axes, points: list[Point], low: float, high: float) -> None:
    """Draw r_x against K_x for the three states, at least from K_x = `low` to `high`.

    If the points' lags have no theory of S-P, both identical and uniform lags are drawn.
    """
    if not (points := [point for point in points if not point.model.unequal]):
        return
    kinds = {system_of(point.model).lags for point in points}
    limits = [lags for lags in _SOLVED_LAGS if lags in kinds or None in kinds]
    for lags, colour in zip(limits, (BLUE, "black"), strict=False):
        system = system_of(points[0].model, phase_lags=Angles.model_validate(lags))
        critical = [K for K in (system.K_x_1, system.K_x_2, system.K_x_3) if K is not None]
        low, high = min([low, *critical]), max([high, *critical])
        if (curve := system.branches()) is None:
            continue
        pieces = [
            (curve.attracting, colour, "-", f"stable, {lags} lags" if limits[1:] else "stable"),
            (curve.stable & ~curve.attracting, colour, ":", r"lost for large $\tau$"),
            (~curve.stable, VERMILION, "-.", "unstable"),
        ]
        for i, (flags, line_colour, dashes, label) in enumerate(pieces):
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


def regions(selection: Selection) -> list[Panel]:
    """Draw which states are stable in the plane of eta and K_x."""
    return _panels(selection, _draw_regions)


def eta_star(selection: Selection) -> list[Panel]:
    """Draw the largest eta that has a stable S-P, against K_theta."""
    return _panels(selection, _draw_eta_star)


def boundaries(point: Point, eta: Floats) -> Floats:
    """Give K_x_1, K_x_2 and K_x_3 in the shape (3, len(eta)), with NaN where there is none."""
    systems = [system_of(point.model, eta=float(value)) for value in eta]
    return np.array([(system.K_x_1, system.K_x_2, system.K_x_3) for system in systems], float).T


def draw_boundaries(axes: Axes, eta: Floats, critical: Floats) -> list[Line2D]:
    """Draw the three `critical` couplings against `eta`, and return their lines."""
    halo: list[Any] = [withStroke(linewidth=3, foreground="white")]
    styles = (("--", "black"), ("-.", BLUE), ("-", VERMILION))
    return [
        axes.plot(eta, K_x, dashes, color=colour, label=f"$K^x_{i}$", path_effects=halo)[0]
        for i, (K_x, (dashes, colour)) in enumerate(zip(critical, styles, strict=True), 1)
        if np.isfinite(K_x).any()
    ]


def _panels(selection: Selection, draw: Callable[[list[Point], str, Canvas], None]) -> list[Panel]:
    """Make a panel for each group of points that share their regions, if those have a theory."""

    def same_map(point: Point) -> str:
        keys = {"K", "K_theta", "frequencies", "phase_lags", "eta_offsets"}
        return repr(point.model.model_dump(include=keys))

    groups = grouped(selection.points, same_map)
    groups = [group for group in groups if system_of(group[0].model).eta_star is not None]
    firsts = [group[0] for group in groups]
    titles = [
        selection.title(first, among=firsts) or f"{system_of(first.model).lags} lags"
        for first in firsts
    ]
    return [Panel(partial(draw, *pair), 4.2) for pair in zip(groups, titles, strict=True)]


def _draw_regions(points: list[Point], title: str, canvas: Canvas) -> None:
    axes, star = canvas.axes(), system_of(points[0].model).eta_star or 0.0
    swept = [point.model.eta for point in points]
    low, high = min(0.5 * star, *swept), max(1.12 * star, *swept)
    eta = np.sort([*np.linspace(low, high, 150), star - 1e-4])
    one, two, three = critical = boundaries(points[0], eta)
    bottom, top = np.nanmin([one, two]), np.nanmax([one, three]) + 0.2
    _, B, C, D = _REGIONS.values()
    shade = partial(axes.fill_between, eta, alpha=_ALPHA)
    shade(one, np.fmax(one, np.where(np.isnan(two), top, two)), facecolor=D)
    shade(np.maximum(one, three), top, facecolor=D)
    shade(np.minimum(two, one), np.minimum(three, one), facecolor=B)
    shade(np.maximum(two, one), np.maximum(three, one), facecolor=C)
    lines = draw_boundaries(axes, eta, critical)
    couplings = [point.model.K_x for point in points]
    lines += axes.plot(swept, couplings, "k.", markersize=2, label="simulated")
    axes.axvline(star, color="black", linewidth=0.6)
    axes.annotate(rf"$\eta^*$ = {star:.3f} ", (star, bottom), ha="right", va="bottom")
    axes.set(xlabel=SYMBOLS["eta"], ylabel=SYMBOLS["K_x"], xlim=(low, high), title=title)
    axes.set_ylim(min(bottom, *couplings) - 0.05, max(top, *couplings))
    patches = [Patch(label=n, fc=own, ec="grey", alpha=_ALPHA) for n, own in _REGIONS.items()]
    canvas.legend([*patches, *lines], 2, below=True)


def _draw_eta_star(points: list[Point], title: str, canvas: Canvas) -> None:
    axes, model = canvas.axes(), points[0].model
    star, K_theta = system_of(model).eta_star or 0.0, np.linspace(0.02, 2, 25) * model.K_theta
    stars = np.array([system_of(model, K_theta=float(K)).eta_star for K in K_theta], float)
    axes.plot(K_theta, stars, color=BLUE, label=r"$\eta^*$")
    axes.fill_between(K_theta, 0, stars, facecolor=ORANGE, alpha=_ALPHA, label="S-P for some $K^x$")
    axes.plot(model.K_theta, star, "ko", label=rf"this model: $\eta^*$ = {star:.3f}")
    axes.set(xlabel=SYMBOLS["K_theta"], ylabel=SYMBOLS["eta"], title=title)
    axes.margins(0)
    axes.legend(loc="upper left")
