"""How transitions happen: replays of some of them, aligned at the moment of exit."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hybridsim.analysis.rates import PAIRS, pair_named
from hybridsim.analysis.rows import Row
from hybridsim.analysis.visits import transitions_into, without_passages
from hybridsim.arguments import count, positive, span
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.methods import estimator_of, sampler_of
from hybridsim.model.records import NO_STATE, STATES, Array, Floats, Records
from hybridsim.model.settings import Setup
from hybridsim.paths import Paths
from hybridsim.progress import tracked
from hybridsim.results.contents import Contents
from hybridsim.results.results import Results, as_results
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point

QUANTITIES, PERCENTILES = ("r_x", "r_theta", "k", "lowest_x"), (10, 50, 90)
_DWELLS_BEFORE, _DWELLS_AFTER, _TIMES_PER_DWELL = 3, 5, 50
_MOST_TIMES, _STEPS_AT_ONCE = 100_000, 512
_SAMPLED = list(QUANTITIES[:-1])


def mechanism(
    results: Results | Paths,
    point: int = 0,
    *,
    transition: tuple[str, str] | None = None,
    window: tuple[float, float] | None = None,
    interval: float | None = None,
    most: int = 100,
    first_exits: bool = False,
) -> list[Row]:
    """Replay a point's transitions, and align them at the moment of exit.

    A rare point has one transition for each replica. Each curve covers only the two visits that
    meet in its transition.

    Args:
        results: A `Results`, or the path of a result, or a list of paths.
        point: The point, counted from 0.
        transition: Only this one, such as `("S-On", "S-P")`.
        window: The first and the last time from the exit. By default they are 3 `min_dwell`
            before it and 5 after it.
        interval: The time between rows, by default about a fiftieth of `min_dwell`.
        most: So many transitions of each kind are taken, spread evenly over the replicas.
        first_exits: Take only each replica's first exit.

    Returns:
        A row for each pair of states and each time `t` from the exit, or none if there is no
        transition. It has the number of `transitions` that cover this time, and the 10th, 50th
        and 90th percentiles of `r_x`, `r_theta`, `k` and `lowest_x`, as in `r_x_50`.

    Raises:
        InputError: If there is no such point, or an argument is out of range.

    Example:
        `hybridsim.mechanism("out.h5", point=0, transition=("S-On", "S-P"))`
    """
    contents = as_results(results)._contents
    chosen, most = contents.point(point), count("most", most)
    times, place = _times(chosen, window, interval), pair_named(transition)
    wanted = None if place is None else PAIRS[place]
    stored = estimator_of(chosen).transitions(chosen, contents.reader(chosen.number), first_exits)
    if wanted:
        source, target = (STATES.index(name) for name in wanted.values())
        may_end_there = np.isin(stored["to_state"], (target, NO_STATE))
        stored = stored[(stored["from_state"] == source) & may_end_there]
    curves = defaultdict(list)
    for pair, curve in _replayed(contents, chosen, _evenly_spread(stored, most), times):
        curves[pair].append(curve)
    pairs = ({"from": source, "to": target} for source, target in sorted(curves))
    return [
        contents.numbered[chosen.number] | pair | row
        for pair in pairs
        if wanted in (None, pair)
        for row in _percentile_rows(times, np.array(curves[pair["from"], pair["to"]]))
    ]


def mechanism_header(results: Results) -> list[str]:
    """Name the columns of the rows that `mechanism` gives."""
    bands = (f"{name}_{percent}" for name in QUANTITIES for percent in PERCENTILES)
    return [*results._contents.numbered[0], "from", "to", "t", "transitions", *bands]


def _times(point: Point, window: Sequence[float] | None, interval: float | None) -> Floats:
    dwell = point.settings.min_dwell
    usual = -_DWELLS_BEFORE * dwell, _DWELLS_AFTER * dwell
    first, last = usual if window is None else span("window", window)
    usual_step = float(f"{dwell / _TIMES_PER_DWELL:.1g}")
    step = usual_step if interval is None else positive("interval", interval)
    if (last - first) / step > _MOST_TIMES:
        raise InputError("That is too many rows. Give a longer interval, or a shorter window.")
    numbers = range(math.ceil(first / step - 1e-9), math.floor(last / step + 1e-9) + 1)
    if not numbers:
        raise InputError(f"The window holds no multiple of {step:g}. Give a shorter interval.")
    return np.array([float(f"{number * step:.12g}") for number in numbers])


def _evenly_spread(stored: Records, most: int) -> Records:
    kinds, taken = stored[["from_state", "to_state"]], np.zeros(len(stored), bool)
    for kind in np.unique(kinds):
        own = np.flatnonzero(kinds == kind)
        taken[own[np.linspace(0, len(own), min(most, len(own)), endpoint=False, dtype=int)]] = True
    return stored[taken]


def _replayed(
    contents: Contents, point: Point, stored: Records, times: Floats
) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Replay the `stored` transitions, and give each one's pair of states and its curves.

    Another processor may round differently, so the replays' own transitions are taken.
    """
    moved = 0
    for replica in tracked(np.unique(stored["replica"]).tolist(), "Replaying"):
        own = stored[stored["replica"] == replica]
        end = own["t"].max() + times[-1] + 2 * point.settings.min_dwell
        setup = sampler_of(point).shown_run(*contents.alone(point.number, replica, None), end)
        unsampled = setup._replace(stride=0 * setup.stride)
        visits = contents.mended(engine_of(setup.settings).run(unsampled)["visits"], point.number)
        if point.lacks("S-P") and not point.schedules:  # No stored visits may show the passages.
            visits = without_passages(visits, point.longest_passage)
        found = transitions_into(visits)
        matches = [_nearest_alike(found, each) for each in own]
        moved += sum(
            i is None or abs(found["t"][i] - t) > setup.settings.dt
            for i, t in zip(matches, own["t"], strict=True)
        )
        around = [visits[i : i + 2] for i in sorted({i for i in matches if i is not None})]
        for two, curve in zip(around, _curves(point, setup, around, times), strict=True):
            yield (STATES[two["state"][0]], STATES[two["state"][1]]), curve
    if moved:
        warnings.warn(
            f"{moved} of {len(stored)} replayed transitions are not as they were stored, since "
            "another processor or release rounds differently. The nearest of their kind in the "
            "same replicas take their places, where there are any.",
            HybridsimWarning,
            stacklevel=3,
        )


def _nearest_alike(found: Records, stored: Records) -> int | None:
    alike = found["from_state"] == stored["from_state"]
    if stored["to_state"] != NO_STATE:
        alike &= found["to_state"] == stored["to_state"]
    distances = np.where(alike, np.abs(found["t"] - stored["t"]), math.inf)
    return int(distances.argmin()) if alike.any() else None


def _curves(point: Point, setup: Setup, around: list[Records], times: Floats) -> Iterator[Floats]:
    """Give the `QUANTITIES` at the `times` from the exit between each two visits, or NaN."""
    dt, moments = setup.settings.dt, [two["start"][1] + times for two in around]
    inside = [
        (own >= max(two["start"][0], dt)) & (own <= two["end"][1])
        for two, own in zip(around, moments, strict=True)
    ]
    wanted = np.array(moments)[np.array(inside, bool)] / dt
    beside = np.clip([np.floor(wanted), np.ceil(wanted)], 1, setup.settings.steps)
    steps: Array = np.unique(beside).astype(int)
    values = _values_at(point, setup, steps)
    for own, chosen in zip(moments, inside, strict=True):
        curve = np.full((len(QUANTITIES), len(times)), math.nan)
        if chosen.any():
            curve[:, chosen] = [np.interp(own[chosen] / dt, steps, column) for column in values.T]
        yield curve


def _values_at(point: Point, setup: Setup, steps: Array) -> Floats:
    """Give a row of the `QUANTITIES` for each of some rising numbers of `steps`.

    Samples lack the lowest x, so the run must pause to show it. But equal switches differ only by
    their starts, which fade as exp(−t), so their lowest x follows from the mean.
    """
    engine, model, x = engine_of(setup.settings), point.model, setup.draws.rows(0).x
    if model.staggered or model.layers.keys() & {"switches", "drive"}:
        pauses = engine.paused(setup, steps.tolist())
        return np.array([(*rows[_SAMPLED][-1].item(), own.x.min()) for own, rows in pauses])
    found, edges = [], np.flatnonzero(np.diff(steps // _STEPS_AT_ONCE)) + 1
    spans = [own for own in np.split(steps, edges) if len(own)]
    pauses = engine.paused(setup, (own[-1] for own in spans), _STEPS_AT_ONCE)
    for own, (_, rows) in zip(spans, pauses, strict=True):
        rows = rows[own - own[-1] - 1]
        lowest = rows["mean_x"] + (x.min() - x.mean()) * np.exp(-rows["t"])
        found += np.transpose([*(rows[name] for name in _SAMPLED), lowest]).tolist()
    return np.array(found)


def _percentile_rows(times: Floats, curves: Floats) -> Iterator[Row]:
    for t, values in zip(times.tolist(), curves.transpose(2, 0, 1), strict=True):
        if len(known := values[~np.isnan(values[:, 0])]):
            bands = np.percentile(known, PERCENTILES, axis=0).T.tolist()
            yield {"t": t, "transitions": len(known)} | {
                f"{name}_{percent}": value
                for name, band in zip(QUANTITIES, bands, strict=True)
                for percent, value in zip(PERCENTILES, band, strict=True)
            }
