"""Draw the study's figures from its tables: `python configs/study_figures.py TABLES FIGURES`."""

import csv
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hybridsim import plot
from hybridsim.theory import Escape, InfiniteSystem

Row = dict[str, Any]
Read = Callable[..., list[Row]]

BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
EXITS = {"S-On": ("S-On → S-P", BLUE), "S-P": ("S-P → S-On", VERMILION)}
STRATIFIED = {"frequencies": {"sampling": "stratified"}}
PULSES = {"up": "S-On", "down": "S-P"}
INVERTED = ("lifetime", "ci_high", "ci_low")
EDGES = {
    "S-On begins": ("K_x_1", "--"),
    "S-P begins": ("K_x_low", "-."),
    "S-P ends": ("K_x_high", "-"),
}
DEGREE = "network.oscillators.degree"


def reader(folder: Path) -> Read:
    def read(name: str, wanted: Row | None = None) -> list[Row]:
        """The rows of a table that have the `wanted` values."""
        with (folder / f"study-{name}.csv").open(encoding="utf-8") as file:
            rows = [
                {key: number(text) for key, text in row.items()} for row in csv.DictReader(file)
            ]
        for row in (row for row in rows if "lifetime" in row):  # These are drawn as 1 over it.
            rate, low, high = np.nan_to_num(1 / np.array([row[key] for key in INVERTED]))
            row |= {"from": row["state"], "rate": rate, "ci_low": low, "ci_high": high}
        return [row for row in rows if (wanted or {}).items() <= row.items()]

    return read


def number(text: str) -> Any:
    try:
        return float(text or "nan")
    except ValueError:
        return text


def column(rows: list[Row], name: str) -> Any:
    return np.array([row[name] for row in rows])


def bars(
    axes: Any, x: Any, rows: list[Row], names: str = "rate ci_low ci_high", **style: Any
) -> None:
    """Values with their intervals. Rare points are hollow, and a triangle is an upper bound."""
    y, low, high = (column(rows, name) for name in names.split())
    if rows[0].get("method") == "rare":
        style["markerfacecolor"] = "white"
    seen = np.where(y > 0, y, np.nan)
    axes.errorbar(x, seen, [abs(seen - low), abs(high - seen)], **{"fmt": "o", "ms": 4.5} | style)
    axes.plot(x, np.where(y == 0, high, np.nan), "v", color=style["color"], fillstyle="none")
    axes.set_yscale("log")


def size(read: Read, figure: Figure) -> None:
    first, every = figure.subplots(1, 2, width_ratios=(3, 2))
    for state, (name, colour) in EXITS.items():
        for method, how in (("direct", "waiting"), ("rare", "searching")):
            rows = read("lifetimes", {"from": state, "method": method})
            bars(first, column(rows, "N"), rows, color=colour, label=f"{state}, by {how}")
        rows = read("size", {"from": state})
        bars(every, column(rows, "N"), rows, color=colour, label=name)
    N = np.linspace(400, 3600)
    first.plot(N, Escape(STRATIFIED).rate(N), color=BLUE, lw=1, label="theory, nothing fitted")
    first.set(xlabel="$N$", ylabel="1 / lifetime", xlim=0)
    every.set(xlabel="$N$", ylabel="rate of all exits", xlim=0)
    first.legend(frameon=False)
    every.legend(frameon=False)


def beyond(read: Read, figure: Figure) -> None:
    noisy, sparse = figure.subplots(1, 2, sharey=True)
    for axes, table, key, names in (
        (noisy, "size-noise", "noise", "rate ci_low ci_high"),
        (sparse, "size-graphs", DEGREE, "rate_50 rate_50_low rate_50_high"),
    ):
        every = read(table, {"from": "S-On", "to": "S-P"})
        values = np.unique(column(every, key))
        for value, colour in zip(values, (BLUE, GREEN, VERMILION), strict=True):
            rows = [row for row in every if row[key] == value]
            if not column(rows, names.split()[0]).all():  # Most of its searches stalled.
                continue
            N, (c, error, log_amplitude) = column(rows, "N"), exponential(rows, names)
            label = f"{key.rpartition('.')[2]} {value:g}"
            bars(axes, N, rows, names, color=colour, markerfacecolor="white", label=label)
            print(f"{label}: c = {c:.4f} ± {error:.4f}")
            axes.plot(N, np.exp(log_amplitude - c * N), color=colour, lw=1)
        rows = [row for row in read("lifetimes", {"from": "S-On"}) if row["N"] <= 2300]
        axes.plot(column(rows, "N"), column(rows, "rate"), "k:", label="the paper's model")
        axes.set(xlabel="$N$", xlim=0)
        axes.legend(frameon=False, loc="upper right")
    noisy.set(ylabel="rate of first exits, S-On → S-P", title="with noise", ylim=(1e-12, 0.1))
    sparse.set(title="on the median random regular graph")


def exponential(rows: list[Row], names: str) -> tuple[float, float, float]:
    """Fit A exp(−cN) by weighted least squares. Give c, the reach of its interval, and ln A."""
    rate, low, high = (column(rows, name) for name in names.split())
    (slope, intercept), covariance = np.polyfit(
        column(rows, "N"), np.log(rate), 1, w=2 / np.log(high / low), cov="unscaled"
    )
    return -slope, covariance[0, 0] ** 0.5, intercept


def margin(read: Read, figure: Figure) -> None:
    slopes, ratios = figure.subplots(1, 2)
    rows = read("margin", {"from": "S-On"})
    usual = read("lifetimes", {"from": "S-On", "method": "rare"})
    for pair in [*zip(rows[::2], rows[1::2], strict=False), (usual[0], usual[-1])]:
        theory, (N, rate) = (
            Escape(STRATIFIED | {"K_x": pair[0]["K_x"]}),
            (column(list(pair), n) for n in ("N", "rate")),
        )
        if rate.all() and (predicted := theory.rate(N)) is not None:
            errors = np.log(column(list(pair), "ci_high") / rate)
            c, error = np.log(rate[0] / rate[1]) / np.ptp(N), np.hypot(*errors) / np.ptp(N)
            slopes.errorbar(theory.margin, c, error, fmt="o", color=BLUE)
            print(
                f"margin {theory.margin:.3f}: c = {c:.4f} ± {error:.4f}",
                theory.exponent,
                predicted / rate,
            )
            for ratio, own, mark in zip(predicted / rate, errors, "os", strict=True):
                ratios.errorbar(
                    theory.margin,
                    ratio,
                    ratio * -np.expm1(-own),
                    fmt=mark,
                    color=BLUE if mark == "o" else GREEN,
                )
    theories = [Escape(STRATIFIED | {"K_x": K_x}) for K_x in np.linspace(3.14, 3.3, 30)]
    m = np.array([theory.margin for theory in theories])
    slopes.plot(m, [theory.exponent for theory in theories], "k", lw=1, label="theory")
    slopes.plot(m, m**2 / 2 / theories[0].variance, "k:", lw=1, label="its normal approximation")
    slopes.plot([], [], "o", color=BLUE, label="measured")
    slopes.set(xlabel="margin", ylabel="$c$", yscale="log")
    ratios.plot([], [], "o", color=BLUE, label="the smaller size")
    ratios.plot([], [], "s", color=GREEN, label="the larger size")
    ratios.axhline(1, color="black", lw=1)
    ratios.set(xlabel="margin", ylabel="measured lifetime / theory's", yscale="log")
    slopes.legend(frameon=False)
    ratios.legend(frameon=False)


def draws(read: Read, figure: Figure) -> None:
    axes, theory, N = figure.subplots(), Escape({}), np.linspace(150, 3300)
    rows = read("draws", {"from": "S-On", "method": "direct"})
    bars(axes, column(rows, "N"), rows, color=GREEN, label="pooled first exits")
    axes.plot(N, theory.pooled_rate(200, 2200, N), color=GREEN, lw=1)
    rows = read("draws-spread", {"from": "S-On", "method": "rare"})
    names = "rate_50 rate_50_low rate_50_high"
    bars(axes, column(rows, "N"), rows, names, color=BLUE, label="the median draw")
    axes.plot(N, theory.rate(N), color=BLUE, lw=1)
    band = (theory.rate_percentile(percent, N) for percent in (10, 90))
    axes.fill_between(
        N, *band, color=BLUE, alpha=0.12, lw=0, label="theory: 10 to 90 % of the draws"
    )
    axes.set(xlabel="$N$", ylabel="rate of first exits, S-On → S-P", xlim=0, ylim=1e-18)
    axes.legend(frameon=False, loc="lower left")


def lags(read: Read, figure: Figure) -> None:
    colours = {25: "grey", 50: "black", 100: BLUE, 200: GREEN, 400: VERMILION, 600: PURPLE}
    panels = {"lags": "rate of first exits, S-On → S-P", "returns": "1 / lifetime of S-P"}
    for axes, state, (table, label) in zip(
        figure.subplots(1, 2), EXITS, panels.items(), strict=True
    ):
        for N, colour in colours.items():
            if rows := read(table, {"from": state, "N": N}):
                x = np.minimum(column(rows, "phase_lags.width"), 2.7)
                bars(axes, x, rows, color=colour, fmt="o:", label=f"$N$ = {N}")
        axes.set_xticks(x, [*(f"{width:g}" for width in x[:-1]), "uniform"])
        axes.set(xlabel="standard deviation of the lags", ylabel=label)
        axes.legend(frameon=False)


def pulses(read: Read, figure: Figure) -> None:
    for axes, (way, state) in zip(figure.subplots(1, 2), PULSES.items(), strict=True):
        rows = read(f"pulse-{way}", {"state": state})
        size, length = (column(rows, f"schedule.K_x.pulse.{key}") for key in ("size", "length"))
        lengths = np.unique(length)
        sizes, shares = (
            np.abs(size[:: len(lengths)]),
            column(rows, "share").reshape(-1, len(lengths)),
        )
        mesh = axes.pcolormesh(np.log2(lengths), sizes, shares, vmin=0, vmax=1)
        halves = [half_way(sizes, own) for own in shares.T]
        print(f"Half end in {state} at the sizes", *(f"{own:.3f}" for own in halves))
        axes.plot(np.log2(lengths), halves, "o-", color=VERMILION, ms=4)
        axes.set_xticks(np.log2(lengths), [f"{own:g}" for own in lengths])
        axes.set(xlabel="length", ylabel=f"{'rise' if way == 'up' else 'drop'} of $K^x$")
        axes.set(
            title=f"towards {state}", yscale="log" if way == "up" else "linear", ylim=sizes[[0, -1]]
        )
    figure.colorbar(mesh, label="share that ends there")


def half_way(sizes: Any, shares: Any) -> float:
    """Interpolate the first size at which the share reaches one half."""
    around = slice((first := np.argmax(shares >= 0.5)) - 1, first + 1)
    return float(np.interp(0.5, shares[around], sizes[around]))


def rate_map(read: Read, figure: Figure) -> None:
    for axes, (state, (name, _)) in zip(figure.subplots(1, 2), EXITS.items(), strict=True):
        rows = read("map", {"from": state})
        eta, K_x = (np.unique(column(rows, key)) for key in ("eta", "K_x"))
        rate = np.where(column(rows, "count") >= 10, column(rows, "rate"), np.nan)
        mesh = axes.pcolormesh(eta, K_x, rate.reshape(len(eta), -1).T, norm=LogNorm(1e-4, 0.1))
        systems = [InfiniteSystem(eta=value) for value in eta]
        for label, (key, dashes) in EDGES.items():
            edge = [getattr(system, key) for system in systems]
            axes.plot(eta, edge, dashes, color=VERMILION, label=label)
        axes.set(xlabel=r"$\eta$", ylabel="$K^x$", title=name, ylim=K_x[[0, -1]])
    axes.legend(frameon=False, loc="lower right")
    figure.colorbar(mesh, label="rate of all exits")


def fluctuations(read: Read, figure: Figure) -> None:
    axes = figure.subplots()
    for sampling, colour in (("random", GREEN), ("stratified", BLUE)):
        rows = read("fluctuations", {"frequencies.sampling": sampling, "state": "S-On"})
        N, label = column(rows, "N"), f"{sampling}: slope {rows[0]['exponent']:.3f}"
        bars(axes, N, rows, "std_r_theta ci_low ci_high", color=colour, label=label)
    axes.plot(N, rows[-1]["std_r_theta"] * np.sqrt(N[-1] / N), "k", lw=0.8, label="$N^{-1/2}$")
    axes.set(xlabel="$N$", ylabel=r"standard deviation of $r_\theta$", xscale="log")
    axes.legend(frameon=False)


def draw_all(tables: Path, figures: Path) -> Iterator[Path]:
    drawings = {"size": size, "beyond": beyond, "margin": margin, "lags": lags, "map": rate_map}
    drawings["pulses"] = pulses
    for name, draw in (drawings | {"draws": draws, "fluctuations": fluctuations}).items():
        figure = Figure((9.5 if name in drawings else 5.5, 4), layout="constrained")
        draw(reader(tables), figure)
        figure.savefig(path := figures / f"study-{name}.png", dpi=120)
        yield path
    plot(Path(__file__).with_name("study-stability.yaml"), path := figures / "study-stability.png")
    yield path


if __name__ == "__main__":
    print(*draw_all(*map(Path, sys.argv[1:3])), sep="\n")
