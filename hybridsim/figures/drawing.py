"""What all figures are drawn with: panels, colours, markers, error bars and the paper's symbols."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hybridsim.analysis.rates import PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.model.settings import SCHEDULED

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, SKY, PURPLE, GREY = "#E69F00", "#56B4E9", "#CC79A7", "#777777"
STATE_COLOURS = {"I-Off": GREY, "S-On": SKY, "S-P": ORANGE, "I-On": GREEN, "S-Off": PURPLE}

SYMBOLS = {
    "N": "$N$",
    "M": "$M$",
    "K": "$K$",
    "K_x": "$K^x$",
    "K_theta": r"$K^\theta$",
    "eta": r"$\eta$",
    "tau": r"$\tau$",
    "k": "$k$",
    "r_x": "$r_x$",
    "r_theta": r"$r_\theta$",
    "mean_x": "mean $x_m$",
    "lowest_x": "lowest $x_m$",
    "frequencies.center": r"$\omega_0$",
    "frequencies.width": r"$\Delta$",
    "frequencies.sampling": "sampling",
    "frequencies.draw": "draw",
    "phase_lags.distribution": "lags",
    "phase_lags.width": "lag width",
    "eta_offsets.width": "threshold width",
    "sigma_beta": r"$\sigma_\beta$",
    "initial.state": "start",
    "initial.k": "$k(0)$",
    "initial.psi": r"$\psi(0)$",
    "initial.r_theta": r"$r_\theta(0)$",
    "initial.x.center": "mean $x_m(0)$",
}
SYMBOLS |= {f"schedule.{name}.values": SYMBOLS[name] for name in SCHEDULED}
SYMBOLS |= {
    f"schedule.{name}.pulse.{key}": f"{key} of the pulse in {SYMBOLS[name]}"
    for name in SCHEDULED
    for key in ("size", "start", "length")
}
MEAN_R_X = r"$\langle r_x \rangle$"
_MOST_TICKS = 6


class Canvas:
    """The place of one panel: a part of a new figure, or a list of axes that the user has made."""

    def __init__(self, place: SubFigure | Sequence[Axes]) -> None:
        self._place = place

    def axes(self) -> Axes:
        """Give the panel's only axes."""
        return self.grid(1, 1)[0, 0]  # type: ignore[no-any-return]

    def grid(self, rows: int, columns: int) -> Any:
        """Give the panel's axes, in an array of shape (rows, columns)."""
        if isinstance(place := self._place, SubFigure):
            self._grid = place.subplots(rows, columns, sharex="col", sharey="row", squeeze=False)
        else:
            self._grid = np.array(place, object).reshape(rows, columns)
        return self._grid

    def legend(self, handles: Sequence[Any] = (), columns: int = 0, below: bool = False) -> None:
        """Add a legend of the `handles`, or else of the first axes, with each label once.

        It goes below the panel in a new figure. On the user's axes it does so only if `below`.
        """
        once: dict[str, Any] = {}
        for handle in handles or self._grid[0, 0].get_legend_handles_labels()[0]:
            once.setdefault(handle.get_label(), handle)
        if not once:
            return
        columns, keys = columns or (2 if max(map(len, once)) <= 24 else 1), list(once.values())
        if isinstance(self._place, SubFigure):
            self._place.legend(handles=keys, loc="outside lower center", ncols=columns)
        else:
            under: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": columns}
            self._place[-1].legend(handles=keys, **under if below else {})


class Panel(NamedTuple):
    """One part of a figure, which is drawn once the figure has been laid out."""

    draw: Callable[[Canvas], None]
    height: float = 3.5  # in inches
    wide: bool = False  # It has a row to itself.
    paired: bool = False  # It goes two to a row, as the two directions of a transition should.
    axes: int = 1  # how many it draws on


class Measurement(NamedTuple):
    """A point's value of some quantity, with its interval. NaN is unknown."""

    kind: str  # "value", or why there is none: "bound", "no state", "not run" or "unknown"
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def measured_rate(row: Row) -> Measurement:
    """Read a row of the table of rates. A rate of 0 gives only an upper bound."""
    rate, low, high = np.array([row["rate"], row["ci_low"], row["ci_high"]], float).tolist()
    if rate > 0:
        return Measurement("value", rate, low, high)
    return Measurement("bound", high=high) if rate == 0 or high > 0 else Measurement("unknown")


def is_default(key: Any) -> bool:
    """Say whether the user has left one of Matplotlib's settings alone."""
    return bool(rcParams[key] == rcParamsDefault[key])


def line_width(share: float) -> float:
    """Give a `share` of the width that Matplotlib's settings give to lines."""
    return float(share * rcParams["lines.linewidth"])


def ink() -> Any:
    """Give the colour of text in Matplotlib's settings."""
    return rcParams["text.color"]


def spans_decades(name: str, low: float, high: float) -> bool:
    """Say whether an axis of the sweep is best drawn on a logarithmic scale."""
    return (name in ("N", "M") or name.endswith(".pulse.length")) and high > 10 * low


def marks() -> Iterator[dict[str, Any]]:
    """Give a colour and a marker for each data set in turn. The shapes differ too, for print."""
    given = not is_default("axes.prop_cycle") and rcParams["axes.prop_cycle"].by_key().get("color")
    colours = itertools.cycle(given or [GREEN, PURPLE, ORANGE, SKY, ink(), GREY])
    return ({"color": c, "marker": m} for c, m in zip(colours, itertools.cycle("os^Dv")))


def place_along(axes: Axes, name: str, values: list[Any]) -> list[Any]:
    """Label the x axis, and return the values as numbers or, if some are not, as categories.

    Infinity stands a little beyond the largest finite value.
    """
    axes.set_xlabel(SYMBOLS.get(name, name))
    numeric = all(isinstance(value, int | float) for value in values)
    if not numeric or not (finite := sorted({v for v in values if math.isfinite(v)})):
        return [_literal(str(value)) for value in values]
    low, high = finite[0], finite[-1]
    if logarithmic := spans_decades(name, low, high):
        axes.set_xscale("log")
    if math.inf not in values:
        return values
    beyond = high * (high / low) ** 0.25 if logarithmic else high + (high - low or high) / 4
    ticks = finite[:: len(finite) // _MOST_TICKS + 1]
    axes.set_xticks([*ticks, beyond], [*(f"{tick:g}" for tick in ticks), "∞"])
    axes.set_xticks([], minor=True)
    axes.update_datalim([(beyond, 1)], updatey=False)
    return [min(value, beyond) for value in values]


def draw_intervals(axes: Axes, x: list[Any], numbers: Any, style: dict[str, Any]) -> None:
    """Draw error bars. `numbers` has a value, a lower end and an upper end for each of `x`."""
    (y, low, high), size = np.array(numbers, float).T, rcParams["lines.markersize"]
    caps = size / 3 if is_default("errorbar.capsize") else None
    axes.errorbar(x, y, np.abs([y - low, high - y]), markersize=size * 2 / 3, capsize=caps, **style)


def draw_measurements(
    axes: Axes, x: list[Any], found: list[Measurement], style: dict[str, Any], lower: bool = False
) -> None:
    """Draw values with their intervals and, where there is no value, upper or `lower` bounds."""
    numbers = np.array([own[1:] for own in found])
    draw_intervals(axes, x, numbers, {"linewidth": line_width(0.4)} | style)
    bounds = np.where([own.kind == "bound" for own in found], numbers[:, 2 - lower], np.nan)
    if np.isfinite(bounds).any():
        hollow: dict[str, Any] = {"marker": "v^"[lower], "linestyle": "", "fillstyle": "none"}
        axes.plot(x, bounds, color=style["color"], **hollow)
        add_key(axes, f"only {'a lower' if lower else 'an upper'} bound", **hollow)


def add_key(axes: Axes, label: str, *form: str, **style: Any) -> None:
    """Add an entry to the legend for a style of line or marker, whatever colours it is drawn in."""
    axes.plot([], [], *form, color=ink(), label=label, **style)


def log_scale(axes: Axes, found: Iterable[Measurement]) -> bool:
    """Fit a logarithmic y axis to what was `found`. If nothing was, say so and return False."""
    firsts = (next((v for v in own[1:] if v > 0), None) for own in found)
    if not (shown := list(filter(None, firsts))):
        axes.text(0.5, 0.5, "nothing to show", ha="center", transform=axes.transAxes)
        return False
    axes.set_yscale("log")
    # One interval from two replicas can span many decades.
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, min(shown) / 100), min(top, max(shown) * 100))
    return True


def arrow(pair: int) -> str:
    """Name a kind of transition, as in "S-On → S-P"."""
    return " → ".join(PAIRS[pair].values())


def caption(row: Row, names: Iterable[str]) -> str:
    """Write the values of some of a point's labels, as in "N = 100, η = 1.5"."""
    shown = [name for name in names if row[name] is not None]
    return ", ".join(f"{SYMBOLS.get(name, name)} = {_text(name, row[name])}" for name in shown)


def _literal(text: str) -> str:
    """Escape the dollar signs in a user's text, which Matplotlib would take for mathematics."""
    return text.replace("$", r"\$")


def _text(name: str, value: Any) -> str:
    if name.startswith("schedule.") and name.endswith(".values"):
        value = " → ".join(f"{stop:g}" for stop in json.loads(value))
    if isinstance(value, str):
        return _literal(value if len(value) <= 30 else f"{value[:27]}...")
    return "∞" if math.isinf(value) else f"{value:g}"
