"""Statistics of one point: survival curves, and rates by replica, by age and by min_dwell."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from hybridsim.analysis.rates import FLICKERING, PAIRS
from hybridsim.analysis.rows import Row
from hybridsim.figures.drawing import (
    GREY,
    STATE_COLOURS,
    Canvas,
    arrow,
    draw_measurements,
    log_scale,
    measured_rate,
)
from hybridsim.figures.selection import Selection, for_each_point
from hybridsim.methods import estimator_of
from hybridsim.model.records import STATES
from hybridsim.simulation.point import Point

_QUANTILES = 500


@for_each_point(3.8)
def dwell_times(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Draw the survival curves of the visits that begin after the burn-in."""
    rows = selection.results.survival(point.number)
    _draw_survival(canvas, rows, "dwell time", selection.full_title(point))


@for_each_point(3.8)
def first_passage(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Draw the survival curves of the replicas' first visits."""
    rows = selection.results.survival(point.number, first_passage=True)
    _draw_survival(canvas, rows, "time since the start", selection.full_title(point))


def _draw_survival(canvas: Canvas, rows: list[Row], xlabel: str, title: str) -> None:
    """Draw the share of each state's visits that go on, and the share that has left for I-Off."""
    axes = canvas.axes()

    def curve(state: str, outcome: str) -> Any:
        own = [row for row in rows if (row["state"], row["outcome"]) == (state, outcome)]
        names = ("t", "share", "ci_low", "ci_high")
        return np.array([[row[name] for row in own] for name in names], float)

    for state in STATES:
        (t, share, low, high), colour = curve(state, "stayed"), STATE_COLOURS[state]
        if len(t):
            axes.plot(t, np.where(share > 0, share, np.nan), color=colour, label=f"still {state}")
            axes.fill_between(t, low, high, where=share > 0, color=colour, alpha=0.3, lw=0)
        if ((lost := curve(state, "I-Off")[1]) > 0).any():
            lost = np.where(lost > 0, lost, np.nan)
            axes.plot(t, lost, ":", color=colour, label=f"{state} → I-Off")
    axes.set(xlabel=xlabel, ylabel="share of visits", title=title)
    if rows:
        least = min((row["share"] for row in rows if row["share"]), default=1)
        axes.set(yscale="log", ylim=(min(0.1, max(least / 2, 1e-4)), 1.2))
        canvas.legend()
    else:
        axes.text(0.5, 0.5, "no such visit", ha="center", transform=axes.transAxes)


@for_each_point(3.8)
def disorder(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Draw the replicas' own rates in rising order, beside the pooled rate."""
    axes, estimator = canvas.axes(), estimator_of(point)
    rows = estimator.rows(point, selection.contents.reader(point.number))
    by_pair = estimator.own_rates(point, rows)
    for pair, own in by_pair.items():
        if np.isfinite(own).any():
            share, colour = np.linspace(0, 1, _QUANTILES), STATE_COLOURS[PAIRS[pair]["from"]]
            axes.plot(share, np.quantile(own, share, method="lower"), c=colour, label=arrow(pair))
            if pooled := selection.rate(point, pair)["rate"]:
                axes.axhline(pooled, color=colour, linestyle=":")
    axes.plot([], [], "k:", label="pooled")
    positive = any((np.isfinite(own) & (own > 0)).any() for own in by_pair.values())
    if selection.for_lifetime(point) and positive:
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog", linthresh=1 / point.settings.duration, linscale=0.3)
    label = f"a replica's own rate of {estimator.exits_counted} exits"
    axes.set(xlabel="share of replicas", ylabel=label, title=selection.full_title(point))
    canvas.legend()


@for_each_point(4.2)
def by_age(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Draw the rates of flickering against the age of the run, for all and for first exits."""
    axes, shown = canvas.axes(), []
    for first_exits in (True,) if selection.for_lifetime(point) else (False, True):
        rows = selection.results.rates(by="age", first_exits=first_exits, point=point.number)
        ages = [np.sqrt(row["age_start"] * row["age_end"]) for row in rows]
        style = {"marker": "s", "fillstyle": "none", "ls": ":"} if first_exits else {"marker": "o"}
        suffix = ", first exits" if first_exits else ", all exits"
        shown += _draw_pairs(axes, ages, rows, style, suffix)
    if point.settings.burn_in:
        axes.axvline(point.settings.burn_in, color=GREY, linewidth=0.8, label="end of burn-in")
    axes.set_ylabel("rate of exits")
    _label_log_axes(canvas, axes, shown, "age of the run", selection.full_title(point))


@for_each_point(4.2)
def by_min_dwell(selection: Selection, point: Point, canvas: Canvas) -> None:
    """Draw the rates of flickering against the length of the shortest visit that counts."""
    axes, rows = canvas.axes(), selection.results.rates(by="min_dwell", point=point.number)
    shown = _draw_pairs(axes, [row["min_dwell"] for row in rows], rows, {"marker": "o"})
    axes.set_ylabel(f"rate of {rows[0]['exits_counted']} exits")
    xlabel = "min_dwell, the shortest visit counted"
    _label_log_axes(canvas, axes, shown, xlabel, selection.full_title(point))


def _draw_pairs(
    axes: Axes, x: list[float], rows: list[Row], style: dict[str, Any], suffix: str = ""
) -> list[Row]:
    """Draw both rates of flickering from a table of rates, and return the rows that are shown."""
    shown: list[Row] = []
    for pair in FLICKERING:
        own = rows[pair :: len(PAIRS)]
        if any(row["exposure"] for row in own):
            mark = style | {"color": STATE_COLOURS[own[0]["from"]], "label": arrow(pair) + suffix}
            draw_measurements(axes, x[pair :: len(PAIRS)], list(map(measured_rate, own)), mark)
            shown += own
    return shown


def _label_log_axes(canvas: Canvas, axes: Axes, shown: list[Row], xlabel: str, title: str) -> None:
    axes.set(xlabel=xlabel, title=title)
    if log_scale(axes, map(measured_rate, shown)):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        canvas.legend()
