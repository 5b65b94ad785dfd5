"""Colours, markers and the paper's symbols."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from matplotlib.figure import SubFigure

from hybridsim.model import SCHEDULED
from hybridsim.rows import Row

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


class Panel(NamedTuple):
    """Something to draw. A `wide` panel has a row to itself."""

    draw: Callable[[SubFigure], None]
    height: float = 3.5
    wide: bool = False


def marks() -> Iterator[dict[str, Any]]:
    """Colour and marker for each data set in turn. They differ in shape too, for print."""
    colours = itertools.cycle([GREEN, PURPLE, ORANGE, SKY, "black", GREY])
    return ({"color": c, "marker": m} for c, m in zip(colours, itertools.cycle("os^Dv")))


def caption(row: Row, names: Iterable[str]) -> str:
    """The named values of a point, such as 'N = 100, η = 1.5'."""
    shown = [name for name in names if row[name] is not None]
    return ", ".join(f"{SYMBOLS.get(name, name)} = {_text(name, row[name])}" for name in shown)


def _text(name: str, value: Any) -> str:
    if name.startswith("schedule.") and name.endswith(".values"):
        value = " → ".join(f"{stop:g}" for stop in json.loads(value))
    if isinstance(value, str):
        return value if len(value) <= 30 else f"{value[:27]}..."
    return "∞" if math.isinf(value) else f"{value:g}"
