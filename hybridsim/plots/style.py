"""The look that all figures share: colours, markers, error bars and the paper's symbols."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hybridsim.analysis.rates import PAIRS
from hybridsim.model.settings import SCHEDULED
from hybridsim.tables.rows import Row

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
    "frequencies.center": r"$\omega_0$",
    "frequencies.sampling": "sampling",
    "frequencies.draw": "draw",
    "phase_lags.distribution": "lags",
    "phase_lags.width": "lag width",
    "sigma_beta": r"$\sigma_\beta$",
    "initial.state": "start",
    "initial.k": "$k(0)$",
    "initial.psi": r"$\psi(0)$",
    "initial.r_theta": r"$r_\theta(0)$",
    "initial.x.center": "mean $x_m(0)$",
}
SYMBOLS |= {f"schedule.{name}.values": SYMBOLS[name] for name in SCHEDULED}
MEAN_R_X = r"$\langle r_x \rangle$"
_MOST_TICKS = 6


class Panel(NamedTuple):
    """Something to draw. A `wide` panel has a row to itself, and `paired` ones go two to a row."""

    draw: Callable[[SubFigure], None]
    height: float = 3.5
    wide: bool = False
    paired: bool = False


def marks() -> Iterator[dict[str, Any]]:
    """Colour and marker for each data set in turn. They differ in shape too, for print."""
    colours = itertools.cycle([GREEN, PURPLE, ORANGE, SKY, "black", GREY])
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
    if logarithmic := name in ("N", "M") and high > 10 * low:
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
    y, low, high = np.array([[row[column], row["ci_low"], row["ci_high"]] for row in rows], float).T
    axes.errorbar(x, y, np.abs([y - low, high - y]), markersize=4, capsize=2, **style)


def draw_rates(axes: Axes, x: list[Any], rows: list[Row], style: dict[str, Any]) -> None:
    """Rates with their intervals and, where there was no event, upper bounds."""
    seen = [row if row["count"] else dict.fromkeys(row) for row in rows]
    draw_intervals(axes, x, seen, "rate", {"linewidth": 0.6} | style)
    bounds = np.array([None if row["count"] else row["ci_high"] for row in rows], float)
    if np.isfinite(bounds).any():
        hollow: dict[str, Any] = {"marker": "v", "linestyle": "", "fillstyle": "none"}
        axes.plot(x, bounds, color=style["color"], **hollow)
        axes.plot([], [], color="black", label="no event: upper bound", **hollow)


def log_rates(axes: Axes, rows: list[Row]) -> bool:
    """Give the rates in `rows` a logarithmic axis, or say that there are none to show."""
    if not (shown := [value for row in rows if (value := row["rate"] or row["ci_high"])]):
        axes.text(0.5, 0.5, "no rate to show", ha="center", transform=axes.transAxes)
        return False
    axes.set_yscale("log")
    # One interval from two replicas can span many decades.
    axes.set_ylim(bottom=max(axes.get_ylim()[0], min(shown) / 100))
    return True


def legend(figure: SubFigure, axes: Axes) -> None:
    """Below the panel, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    columns = 2 if max(map(len, labels), default=0) <= 24 else 1
    figure.legend(once.values(), once.keys(), loc="outside lower center", ncols=columns)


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
