"""Finite-size spread: of the rates between replicas, and of r_theta in time."""

from functools import partial

import numpy as np

from hybridsim.analysis.rates import PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import (
    STATE_COLOURS,
    SYMBOLS,
    Panel,
    arrow,
    draw_intervals,
    marks,
)
from hybridsim.methods import estimator_of
from hybridsim.model.records import STATES
from hybridsim.simulation.point import Point

_MOST_STEPS, _MOST_CURVES = 500, 4


def disorder(selection: Selection) -> list[Panel]:
    return [Panel(partial(_draw_disorder, selection, point), 3.8) for point in selection.points]


def _draw_disorder(selection: Selection, point: Point, canvas: Canvas) -> None:
    axes, method = canvas.axes(), estimator_of(point)
    rows = method.rows(point, selection.results._contents.reader(point.number))
    by_pair = method.own_rates(point, rows)
    for pair, own in by_pair.items():
        if np.isfinite(own).any():
            share, colour = np.linspace(0, 1, _MOST_STEPS), STATE_COLOURS[PAIRS[pair]["from"]]
            axes.plot(share, np.quantile(own, share, method="lower"), c=colour, label=arrow(pair))
            if pooled := selection.rate(point, pair)["rate"]:
                axes.axhline(pooled, color=colour, linestyle=":")
    axes.plot([], [], "k:", label="pooled")
    if method.exits_counted == "first" and any(
        (np.isfinite(own) & (own > 0)).any() for own in by_pair.values()
    ):
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog", linthresh=1 / point.settings.duration, linscale=0.3)
    label = (
        f"a replica's own rate of {'first' if (method.exits_counted == 'first') else 'all'} exits"
    )
    axes.set(xlabel="share of replicas", ylabel=label, title=selection.name(point))
    canvas.legend()


def fluctuations(selection: Selection) -> list[Panel]:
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
            draw_intervals(axes, N.tolist(), rows, "std_r_theta", mark | {"label": label, "ls": ""})
            law = rows[-1]["std_r_theta"] * np.sqrt(N[-1] / N)
            axes.plot(N, law, "k-", linewidth=0.6, label="$N^{-1/2}$")
        axes.set(xscale="log", yscale="log", xlabel=SYMBOLS["N"])
        axes.set_ylabel(f"standard deviation of {SYMBOLS['r_theta']}")
        canvas.legend()

    starts = range(0, len(curves), _MOST_CURVES)
    return [Panel(partial(draw, curves[i : i + _MOST_CURVES]), 4.4) for i in starts]
