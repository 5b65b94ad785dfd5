"""Where each state of the infinite system is stable, in the plane of two keys."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from hybridsim.config.schema import Model
from hybridsim.figures.branches import BIFURCATIONS, label_key, window
from hybridsim.figures.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    SYMBOLS,
    VERMILION,
    Canvas,
    Panel,
    ink,
    line_width,
)
from hybridsim.figures.selection import titles
from hybridsim.model.records import Floats
from hybridsim.results.survey import Survey
from hybridsim.theory.infinite_system import system_of
from hybridsim.theory.keys import SHIFTING, Ends, checked_ends, key_named, value_of

if TYPE_CHECKING:
    from hybridsim.theory.meetings import Plane

_ALPHA = 0.45
_A, _B, _C, _D = (1 - _ALPHA * (1 - np.array(to_rgb(own))) for own in ("white", ORANGE, GREEN, SKY))
_REGIONS = {
    r"$\mathcal{A}$: I-Off only": _A,
    r"$\mathcal{B}$: and S-P": _B,
    r"$\mathcal{C}$: and S-P, S-On": _C,
    r"$\mathcal{D}$: and S-On": _D,
}
_COLUMNS, _FEWEST_SWEPT = 50, 3
# Where a key is not swept, it is shown between these multiples of its value, or these values.
_AROUND, _TAUS = (0.5, 1.6), (0.03, 100.0)
_MEETINGS = {
    "cusp": ("cusp", "o"),
    "bogdanov-takens": ("Bogdanov–Takens", "*"),
    "bautin": ("Bautin", "P"),
}


def regions(survey: Survey, over: Sequence[str]) -> list[Panel]:
    """Draw which states are stable over two keys: those asked for, or swept, or eta and K_x."""
    keys = list(map(key_named, over))
    others = [key for key in dict.fromkeys([*survey.swept_keys(), "K_x", "eta"]) if key not in keys]
    keys += sorted(others[: 2 - len(keys)], key="K_x".__eq__)
    groups = survey.distinct(keys)
    pairs = zip(groups, titles(groups, keys), strict=True)
    return [Panel(partial(_draw_regions, group, keys, title), 5.0) for group, title in pairs]


def eta_star(survey: Survey, _: Sequence[str]) -> list[Panel]:
    """Draw the largest eta at which the paper's closed forms have a stable S-P, against K_theta."""
    groups = survey.distinct(keys := ["K_x", "eta", "tau"])
    return [
        Panel(partial(_draw_eta_star, group.models[0], title), 4.2)
        for group, title in zip(groups, titles(groups, keys), strict=True)
        if system_of(group.models[0]).eta_star is not None
    ]


def boundaries(model: Model, eta: Floats) -> Floats:
    """Give K_x_1, K_x_low and K_x_high in the shape (3, len(eta)), with NaN where there is none."""
    systems = [system_of(model, eta=float(value)) for value in eta]
    return np.array([(own.K_x_1, own.K_x_low, own.K_x_high) for own in systems], float).T


def draw_boundaries(axes: Axes, x: Floats, critical: Floats) -> list[Line2D]:
    """Draw the three `critical` couplings against `x`, and return their lines."""
    halo: list[Any] = [withStroke(linewidth=3, foreground="white")]
    styles = (
        ("S-On begins", "--", "black"),
        ("S-P begins", "-.", BLUE),
        ("S-P ends", "-", VERMILION),
    )
    return [
        axes.plot(x, K_x, dashes, color=colour, label=label, path_effects=halo)[0]
        for K_x, (label, dashes, colour) in zip(critical, styles, strict=True)
        if np.isfinite(K_x).any()
    ]


class _Sheet:
    """Axes on which one key is followed, for each value `across` of the other."""

    def __init__(self, axes: Axes, plane: "Plane", follows_y: bool) -> None:
        self.axes, self._follows_y = axes, follows_y
        self.across, self.diagrams = zip(*sorted(plane.diagrams.items()), strict=True)

    def plot(self, across: Any, along: Any, *form: str, **style: Any) -> list[Line2D]:
        """Draw a line or some markers."""
        return self.axes.plot(*(across, along)[:: 1 if self._follows_y else -1], *form, **style)

    def shade(self, low: Floats, high: Floats, **style: Any) -> None:
        """Fill the band between two values of the key that is followed, wherever it is open."""
        fill = self.axes.fill_between if self._follows_y else self.axes.fill_betweenx
        fill(self.across, low, np.maximum(low, high), linewidth=0, **style)

    def bands(self, state: str) -> list[tuple[Floats, np.ndarray]]:
        """List a state's stable ranges, each as its ends and their kinds, in (2, across)."""
        pieces = [diagram.stable_pieces(state) for diagram in self.diagrams]
        bands = []
        for rank in range(max(map(len, pieces))):
            ends = [own[rank].ends if rank < len(own) else [None] * 2 for own in pieces]
            values = [[end.value if end else np.nan for end in own] for own in ends]
            kinds = [[end and end.kind for end in own] for own in ends]
            bands.append((np.transpose(values), np.array(kinds, object).T))
        return bands


def _draw_regions(survey: Survey, keys: list[str], title: str, canvas: Canvas) -> None:
    key = min(keys[::-1], key=lambda own: (*SHIFTING, own).index(own))  # The quickest to follow.
    second, axes = keys[keys[0] == key], canvas.axes()
    span = _span(survey, second)
    spread = np.geomspace if second not in SHIFTING else np.linspace
    plane = survey.plane(key, None, second, spread(*span, _COLUMNS).tolist())
    sheet = _Sheet(axes, plane, key == keys[1])
    both_swept = all(len(survey.values(own)) >= _FEWEST_SWEPT for own in keys)
    shown = _span(survey, key) if both_swept else window(sheet.diagrams, survey.values(key))
    handles: list[Any] = [Patch(label=name, fc=own, ec=GREY) for name, own in _REGIONS.items()]
    handles += _draw_bands(sheet, shown)
    for meeting in plane.meetings:
        label, marker = _MEETINGS.get(meeting.kind, ("curves meet", "."))
        handles += sheet.plot(meeting.across, meeting.value, marker, color=ink(), label=label)
    if not both_swept:
        across, along = ([value_of(own, name) for own in survey.models] for name in (second, key))
        handles += sheet.plot(across, along, "+", color=VERMILION, markersize=4, label="the config")
    for side, own in zip("xy", keys, strict=True):
        label_key(axes, side, own, shown if own == key else span)
    axes.set_title(title)
    canvas.legend(handles, 2, below=True)


def _draw_bands(sheet: _Sheet, shown: Ends) -> list[Any]:
    """Shade the regions, draw each edge by its kind, and return the keys for the legend."""
    on, periodic, off = map(sheet.bands, ("S-On", "S-P", "I-Off"))
    for bands, colour in ((on, _D), (periodic, _B)):
        for ends, _ in bands:
            sheet.shade(*ends, facecolor=colour)
    for first, second in ((a, b) for a, _ in on for b, _ in periodic):
        sheet.shade(np.maximum(first[0], second[0]), np.minimum(first[1], second[1]), facecolor=_C)
    handles = _draw_without_off(sheet, shown, off)
    for ends, kinds in (*on, *periodic, *off):
        for kind, (name, _, dashes) in BIFURCATIONS.items():
            for edge in np.where(kinds == kind, ends, np.nan):
                if ((shown[0] <= edge) & (edge <= shown[1])).any():
                    style: dict[str, Any] = {"color": ink(), "linewidth": line_width(0.7)}
                    handles += sheet.plot(sheet.across, edge, dashes, label=name, **style)
    for diagram, across in zip(sheet.diagrams, sheet.across, strict=True):
        if not diagram.is_whole:
            handles += sheet.plot([across] * 2, shown, ":", color=VERMILION, label="solver failed")
    return handles


def _draw_without_off(sheet: _Sheet, shown: Ends, off: list[tuple[Floats, Any]]) -> list[Any]:
    """Hatch the parts in which I-Off is not stable, and return their key if there are any."""
    low, high = np.repeat(np.array(shown)[:, None], len(sheet.across), 1)
    start, end = np.where(np.isnan(off[0][0]), high, off[0][0]) if off else (high, high)
    look: dict[str, Any] = {"hatch": "///", "facecolor": "none", "edgecolor": GREY}
    gaps = [gap for gap in ((low, start), (end, high)) if (gap[1] > gap[0] + 1e-9).any()]
    for gap in gaps:
        sheet.shade(*gap, **look)
    return [Patch(label="no I-Off", **look)] * bool(gaps)


def _span(survey: Survey, key: str) -> Ends:
    """Give the range of a key's values, which is widened if they are too few for an axis."""
    values = survey.values(key)
    if len(values) < _FEWEST_SWEPT:
        values += _TAUS if key == "tau" else [(values[0] or 1) * factor for factor in _AROUND]
    return checked_ends(survey.models[0], key, (min(values), max(values)))


def _draw_eta_star(model: Model, title: str, canvas: Canvas) -> None:
    axes = canvas.axes()
    star, K_theta = system_of(model).eta_star or 0.0, np.linspace(0.02, 2, 25) * model.K_theta
    stars = np.array([system_of(model, K_theta=float(K)).eta_star for K in K_theta], float)
    axes.plot(K_theta, stars, color=BLUE, label=r"$\eta^*$, for $\tau \to \infty$")
    axes.fill_between(K_theta, 0, stars, facecolor=ORANGE, alpha=_ALPHA, label="S-P for some $K^x$")
    axes.plot(model.K_theta, star, "ko", label=rf"this model: $\eta^*$ = {star:.3f}")
    axes.set(xlabel=SYMBOLS["K_theta"], ylabel=SYMBOLS["eta"], title=title)
    axes.margins(0)
    axes.legend(loc="upper left")
