"""Where in parameter space each state is stable, from the theory alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection, grouped
from hybridsim.figures.style import BLUE, GREEN, ORANGE, SKY, SYMBOLS, VERMILION, Panel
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


def regions(selection: Selection) -> list[Panel]:
    return _panels(selection, _draw_regions)


def eta_star(selection: Selection) -> list[Panel]:
    return _panels(selection, _draw_eta_star)


def boundaries(point: Point, eta: Floats) -> Floats:
    """K_x_1, K_x_2 and K_x_3 at each eta, or NaN where the theory has none."""
    systems = [system_of(point.model, eta=float(value)) for value in eta]
    return np.array([(system.K_x_1, system.K_x_2, system.K_x_3) for system in systems], float).T


def draw_boundaries(axes: Axes, eta: Floats, critical: Floats) -> list[Line2D]:
    halo: list[Any] = [withStroke(linewidth=3, foreground="white")]
    styles = (("--", "black"), ("-.", BLUE), ("-", VERMILION))
    return [
        axes.plot(eta, K_x, dashes, color=colour, label=f"$K^x_{i}$", path_effects=halo)[0]
        for i, (K_x, (dashes, colour)) in enumerate(zip(critical, styles, strict=True), 1)
        if np.isfinite(K_x).any()
    ]


def _panels(selection: Selection, draw: Callable[[list[Point], str, Canvas], None]) -> list[Panel]:
    def same_map(point: Point) -> str:
        keys = {"K", "K_theta", "frequencies", "phase_lags", "eta_offsets"}
        return repr(point.model.model_dump(include=keys))

    groups = [
        g for g in grouped(selection.points, same_map) if system_of(g[0].model).eta_star is not None
    ]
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
    shades: list[dict[str, Any]] = [{"facecolor": c, "alpha": _ALPHA} for c in _REGIONS.values()]
    _, B, C, D = shades
    axes.fill_between(eta, one, np.fmax(one, np.where(np.isnan(two), top, two)), **D)
    axes.fill_between(eta, np.maximum(one, three), top, **D)
    axes.fill_between(eta, np.minimum(two, one), np.minimum(three, one), **B)
    axes.fill_between(eta, np.maximum(two, one), np.maximum(three, one), **C)
    lines = draw_boundaries(axes, eta, critical)
    couplings = [point.model.K_x for point in points]
    lines += axes.plot(swept, couplings, "k.", markersize=2, label="simulated")
    axes.axvline(star, color="black", linewidth=0.6)
    axes.annotate(rf"$\eta^*$ = {star:.3f} ", (star, bottom), ha="right", va="bottom")
    axes.set(xlabel=SYMBOLS["eta"], ylabel=SYMBOLS["K_x"], xlim=(low, high), title=title)
    axes.set_ylim(min(bottom, *couplings) - 0.05, max(top, *couplings))
    patches = [
        Patch(label=label, edgecolor="grey", **shade)
        for label, shade in zip(_REGIONS, shades, strict=True)
    ]
    canvas.legend([*patches, *lines], 2, clear=True)


def _draw_eta_star(points: list[Point], title: str, canvas: Canvas) -> None:
    axes, model, star = (
        canvas.axes(),
        points[0].model,
        system_of(points[0].model).eta_star or 0.0,
    )
    K_theta = np.linspace(0.02, 2, 25) * model.K_theta
    stars = np.array(
        [system_of(points[0].model, K_theta=float(K)).eta_star for K in K_theta], float
    )
    axes.plot(K_theta, stars, color=BLUE, label=r"$\eta^*$")
    axes.fill_between(K_theta, 0, stars, facecolor=ORANGE, alpha=_ALPHA, label="S-P for some $K^x$")
    axes.plot(model.K_theta, star, "ko", label=rf"this model: $\eta^*$ = {star:.3f}")
    axes.set(xlabel=SYMBOLS["K_theta"], ylabel=SYMBOLS["eta"], title=title)
    axes.margins(0)
    axes.legend(loc="upper left")
