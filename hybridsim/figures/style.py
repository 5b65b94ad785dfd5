"""The look that all figures share: colours, markers, error bars and the paper's symbols."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes

from hybridsim.analysis.rates import PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.figures.canvas import Canvas
from hybridsim.model.records import Floats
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


class Panel(NamedTuple):
    """Something to draw. A `wide` panel has a row to itself, and `paired` ones go two to a row."""

    draw: Callable[[Canvas], None]
    height: float = 3.5
    wide: bool = False
    paired: bool = False
    axes: int = 1  # how many it draws on


class Reading(NamedTuple):
    """A point's value with its interval. A "bound" has one end, and other kinds have nothing."""

    kind: str
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def rate_reading(row: Row) -> Reading:
    rate, low, high = np.array([row["rate"], row["ci_low"], row["ci_high"]], float).tolist()
    if rate > 0:
        return Reading("value", rate, low, high)
    return Reading("bound", high=high) if rate == 0 or high > 0 else Reading("unknown")


def is_default(key: Any) -> bool:
    """Whether the user has left one of Matplotlib's settings alone."""
    return bool(rcParams[key] == rcParamsDefault[key])


def thin(share: float) -> float:
    return float(share * rcParams["lines.linewidth"])


def ink() -> Any:
    return rcParams["text.color"]


def spans_decades(name: str, low: float, high: float) -> bool:
    return (name in ("N", "M") or name.endswith(".pulse.length")) and high > 10 * low


def marks() -> Iterator[dict[str, Any]]:
    """Colour and marker for each data set in turn. They differ in shape too, for print."""
    given = (
        None if is_default("axes.prop_cycle") else rcParams["axes.prop_cycle"].by_key().get("color")
    )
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


def draw_intervals(
    axes: Axes, x: list[Any], rows: list[Row], column: str, style: dict[str, Any]
) -> None:
    """A column of `rows`, with error bars from `ci_low` to `ci_high`."""
    numbers = np.array([[row[column], row["ci_low"], row["ci_high"]] for row in rows], float)
    _draw_bars(axes, x, numbers, style)


def draw_readings(
    axes: Axes, x: list[Any], readings: list[Reading], style: dict[str, Any], lower: bool = False
) -> None:
    """Values with their intervals and, where there is none, upper or `lower` bounds."""
    numbers = np.array([reading[1:] for reading in readings])
    _draw_bars(axes, x, numbers, {"linewidth": thin(0.4)} | style)
    bounds = np.where([own.kind == "bound" for own in readings], numbers[:, 2 - lower], np.nan)
    if np.isfinite(bounds).any():
        hollow: dict[str, Any] = {"marker": "v^"[lower], "linestyle": "", "fillstyle": "none"}
        axes.plot(x, bounds, color=style["color"], **hollow)
        axes.plot(
            [], [], color=ink(), label=f"only {'a lower' if lower else 'an upper'} bound", **hollow
        )


def _draw_bars(axes: Axes, x: list[Any], numbers: Floats, style: dict[str, Any]) -> None:
    (y, low, high), size = numbers.T, rcParams["lines.markersize"]
    caps = size / 3 if is_default("errorbar.capsize") else None
    axes.errorbar(x, y, np.abs([y - low, high - y]), markersize=size * 2 / 3, capsize=caps, **style)


def log_scale(axes: Axes, readings: list[Reading]) -> bool:
    """Give the `readings` a logarithmic axis, or say that there are none to show."""
    firsts = (next((v for v in reading[1:] if v > 0), None) for reading in readings)
    if not (shown := list(filter(None, firsts))):
        axes.text(0.5, 0.5, "nothing to show", ha="center", transform=axes.transAxes)
        return False
    axes.set_yscale("log")
    # One interval from two replicas can span many decades.
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, min(shown) / 100), min(top, max(shown) * 100))
    return True


def arrow(pair: int) -> str:
    return " → ".join(PAIRS[pair].values())


def caption(row: Row, names: Iterable[str]) -> str:
    """The named values of a point, such as 'N = 100, η = 1.5'."""
    shown = [name for name in names if row[name] is not None]
    return ", ".join(f"{SYMBOLS.get(name, name)} = {_text(name, row[name])}" for name in shown)


def _literal(text: str) -> str:
    """Matplotlib would read a file's name as mathematics, between two dollar signs."""
    return text.replace("$", r"\$")


def _text(name: str, value: Any) -> str:
    if name.startswith("schedule.") and name.endswith(".values"):
        value = " → ".join(f"{stop:g}" for stop in json.loads(value))
    if isinstance(value, str):
        return _literal(value if len(value) <= 30 else f"{value[:27]}...")
    return "∞" if math.isinf(value) else f"{value:g}"
