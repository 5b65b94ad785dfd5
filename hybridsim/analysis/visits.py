"""Count and list the transitions in stored visits, and join the visits that should count as one.

A *visit* is an unbroken stay of a replica in one state. Visits are sorted by point, replica and
time. A replica's first one is `left_censored`, and its last one is `right_censored`.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.recfunctions import append_fields

from hybridsim.analysis.rows import Row
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES, Array, Flags, Floats, Records
from hybridsim.model.settings import SCHEDULED, Knots, Schedules

TALLY_COLUMNS = ("point", "state", "start", "end", "left_censored")
"""The columns of the visits that `tally` and `with_min_dwell` read."""
PASSAGE_COLUMNS = (*TALLY_COLUMNS, "right_censored")
"""The columns of the visits that `passages` and `without_passages` read."""
HALVES_COLUMNS = (*TALLY_COLUMNS, "right_censored", "mean_r_x")
"""The columns of the visits that `tally_halves` reads."""
WATCH = ("time.burn_in", "time.duration", "detector.min_dwell")
"""The config keys that decide in which span of a run a transition can be seen."""
HALVES_SETTINGS = (*WATCH, "detector.on_level", "detector.off_level")

_N = len(STATES)
TALLY = np.dtype([("point", "i4"), ("count", "f8", (_N, _N)), ("exposure", "f8", (_N,))])
"""A replica's transitions, by source and target, and its time in each state."""
HALVES = np.dtype(
    [
        ("point", "i4"),
        ("count", "f8", (2, _N, _N)),
        ("exposure", "f8", (2, _N)),
        ("whole", "f8", (_N,)),  # visits that begin after the burn-in, and end
        ("brief", "f8", (_N,)),  # those of them that are shorter than twice min_dwell
        ("shallow", "f8", (_N,)),  # those to S-P whose mean r_x is past one of the levels
    ]
)
"""A replica's tally for each half of its run, and its numbers of visits to each state."""
HALVES_SUMS = (HALVES.names or ())[1:]
TRANSITION = np.dtype(
    [
        ("point", "i4"),
        ("replica", "i8"),
        ("t", "f8"),
        ("from_state", "i1"),
        ("to_state", "i1"),
        *((name, "f8") for name in SCHEDULED),
    ]
)
"""One transition, with the values that the model's parameters had at its time."""


def tally(
    visits: Records, low: Any, high: Any, replicas: int, first_exits: bool = False, before: int = 0
) -> Records:
    """Count the transitions and the time in each state between the times `low` and `high`.

    The result has a `TALLY` for each of the `replicas`. With `first_exits`, only a replica's first
    visit counts. If `visits` begins within a replica, `before` is the state of the visit before.
    """
    first, state, start = visits["left_censored"] == 1, visits["state"], visits["start"]
    watched = first | (not first_exits)
    entered = ~first & np.roll(watched, 1) & (start > low) & (start <= high)
    lengths = (visits["end"].clip(low, high) - start.clip(low, high)) * watched
    pair = np.append(before, state)[:-1] * _N + state
    rows = np.zeros(replicas, TALLY)
    rows["count"] = _sums(visits, pair, entered, (replicas, _N * _N)).reshape(-1, _N, _N)
    rows["exposure"] = _sums(visits, state, lengths, (replicas, _N))
    return rows


def tally_halves(chunks: Iterable[Records], settings: Floats) -> Iterator[Records]:
    """Turn chunks of visits, which may end within a replica, into each replica's `HALVES`.

    `settings` has a row for each of `HALVES_SETTINGS`, and a column for each point. The halves
    leave out the burn-in, and the last min_dwell, in which no transition can be confirmed.
    """
    unfinished, before = np.zeros(1, HALVES), 0
    for chunk in chunks:
        rows = _halves(chunk, before, settings[:, chunk["point"]])
        for name in HALVES_SUMS:
            rows[name][:1] += unfinished[name]
        before, finished = chunk["state"][-1], chunk["right_censored"][-1]
        unfinished = np.zeros(1, HALVES) if finished else rows[-1:]
        if len(rows := rows if finished else rows[:-1]):
            yield rows


def _halves(visits: Records, before: int, settings: Floats) -> Records:
    burn_in, duration, min_dwell, on_level, off_level = settings
    edges = np.linspace(burn_in, np.maximum(duration - min_dwell, burn_in), 3)
    owner, state = _owners(visits), visits["state"]
    rows = np.zeros(owner[-1] + 1, HALVES)
    rows["point"][owner] = visits["point"]
    for half in range(2):
        own = tally(visits, edges[half], edges[half + 1], len(rows), before=before)
        rows["count"][:, half], rows["exposure"][:, half] = own["count"], own["exposure"]
    censored = visits["left_censored"] | visits["right_censored"]
    whole = (censored == 0) & (visits["start"] > burn_in)
    outside = (visits["mean_r_x"] >= on_level) | (visits["mean_r_x"] <= off_level)
    for name, chosen in {
        "whole": whole,
        "brief": whole & (_lengths(visits) < 2 * min_dwell),
        "shallow": whole & outside & (state == S_P),
    }.items():
        rows[name] = _sums(visits, state, chosen, (len(rows), _N))
    return rows


def with_min_dwell(visits: Records, min_dwell: float) -> Records:
    """Apply the detector's rule to stored visits, with a longer `min_dwell`.

    Shorter visits become S-P. Where that is still too short, it joins the visit before it or, at
    the start of a run, the one after it.
    """
    if not min_dwell:
        return visits
    gaps = visits.copy()
    gaps["state"][_lengths(gaps) < min_dwell] = S_P
    gaps = _join_neighbours(gaps)
    state, first = gaps["state"].copy(), gaps["left_censored"] == 1
    too_short, alone = _lengths(gaps) < min_dwell, first & np.append(first[1:], True)
    brief = np.flatnonzero(too_short & ~alone)
    gaps["state"][brief] = state[np.where(first[brief], brief + 1, brief - 1)]
    return _join_neighbours(gaps[~(too_short & alone)])


def entered_periodic(visits: Records) -> Flags:
    """Mark the visits to S-P that follow another visit."""
    return np.asarray((visits["state"] == S_P) & (visits["left_censored"] == 0))


def passages(visits: Records, longest: float) -> Flags:
    """Mark the visits to S-P that lead from S-On to I-Off, or back, within the time `longest`.

    In a model without S-P, the switches flicker for a while on that way, and the detector takes
    such a *passage* for a visit.
    """
    onward = np.roll(visits["state"], 1) != np.roll(visits["state"], -1)
    brief = entered_periodic(visits) & (_lengths(visits) <= longest)
    return np.asarray(brief & onward & (visits["right_censored"] == 0))


def without_passages(visits: Records, longest: float) -> Records:
    """Join each passage to the next visit. One that the run cuts short is taken to lead on."""
    brief = entered_periodic(visits) & (_lengths(visits) <= longest)
    passing = passages(visits, longest) | (brief & (visits["right_censored"] == 1))
    renamed = visits.copy()
    renamed["state"][passing] = S_ON + I_OFF - np.roll(visits["state"], 1)[passing]
    return _join_neighbours(renamed)


def recounted_summaries(summaries: Records, visits: Records, burn_in: float) -> Records:
    """Make the summaries of one point's replicas agree with their edited `visits`."""
    rows, counted = summaries.copy(), tally(visits, burn_in, np.inf, len(summaries))
    rows["count"], rows["exposure"] = counted["count"], counted["exposure"]
    rows["final_state"] = visits["state"][visits["right_censored"] == 1]
    rows["visits"] = np.unique(visits["replica"], return_counts=True)[1]
    return rows


def transitions_into(visits: Records, chosen: Flags | bool = True) -> Records:
    """List the transitions that begin the `chosen` visits, with their parameters left at 0."""
    (entered,) = np.nonzero((visits["left_censored"] == 0) & chosen)
    found = np.zeros(len(entered), TRANSITION)
    begun = visits[entered]
    found[["point", "replica", "t", "to_state"]] = begun[["point", "replica", "start", "state"]]
    found["from_state"] = visits["state"][entered - 1]
    return found


def list_transitions(visits: Records, points: Sequence[Mapping[str, Any]]) -> Records:
    """List the transitions after the burn-in, with the parameters' values at their times.

    `points` are the consecutive rows of the table of points that the visits belong to.
    """
    first = points[0]["point"]
    burn_in = np.array([point["time.burn_in"] for point in points])[visits["point"] - first]
    found = transitions_into(visits, visits["start"] > burn_in)
    edges = np.searchsorted(found["point"], first + np.arange(1, len(points)))
    for point, rows in zip(points, np.split(found, edges), strict=True):
        schedules = schedules_of(point)
        for name in SCHEDULED:
            rows[name] = schedules[name].at(rows["t"]) if name in schedules else point[name]
    return found


def transition_rows(labels: Sequence[Row], found: Records) -> Iterator[Row]:
    """Make a row for each transition that was `found`, with the labels of its point."""
    for point, replica, t, source, target, *values in found.tolist():
        event = {"replica": replica, "t": t, "from": STATES[source], "to": STATES[target]}
        yield labels[point] | event | dict(zip(SCHEDULED, values, strict=True))


def schedules_of(point: Mapping[str, Any]) -> Schedules:
    """Read the parameters' schedules, with their pulses, from a row of the table of points."""
    schedules = {}
    for name in SCHEDULED:
        if text := point.get(f"schedule.{name}.knots"):
            schedules[name] = Knots(*json.loads(text))
        if point.get(f"schedule.{name}.pulse.length"):
            pulse = (point[f"schedule.{name}.pulse.{key}"] for key in ("size", "start", "length"))
            path = schedules.get(name, Knots([0.0], [point[name]]))
            schedules[name] = path.with_pulse(*pulse)
    return schedules


def with_schedules(series: Records, schedules: Schedules) -> Records:
    """Add a column for each scheduled parameter to a time series."""
    for name, knots in schedules.items():
        series = append_fields(series, name, knots.at(series["t"]), usemask=False)
    return series


def _join_neighbours(visits: Records) -> Records:
    """Make one visit of a replica's consecutive visits to the same state."""
    begins = (visits["left_censored"] == 1) | (visits["state"] != np.roll(visits["state"], 1))
    whole: Records = visits[begins]
    for name in {"end", "right_censored"}.intersection(visits.dtype.names or ()):
        whole[name] = visits[name][np.roll(begins, -1)]
    return whole


def _lengths(visits: Records) -> Floats:
    return np.asarray(visits["end"] - visits["start"])


def _owners(visits: Records) -> Array:
    """Number each visit's replica, counting from 0 at the first of the `visits`."""
    return np.asarray(np.cumsum(visits["left_censored"]) - visits["left_censored"][:1])


def _sums(visits: Records, kind: Array, weights: Array, shape: tuple[int, int]) -> Array:
    """Add up the visits' `weights` by replica and by `kind`, in the `shape` (replicas, kinds)."""
    return np.bincount(_owners(visits) * shape[1] + kind, weights, np.prod(shape)).reshape(shape)
