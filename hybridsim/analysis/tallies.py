"""Count each replica's transitions and its time in each state again, from its visits."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hybridsim.model.records import S_P, STATES, Array, Floats, Records

COLUMNS = ("point", "state", "start", "end", "left_censored", "right_censored", "mean_r_x")
"""What is read of the visits."""
SETTINGS = (
    "time.burn_in",
    "time.duration",
    "detector.min_dwell",
    "detector.on_level",
    "detector.off_level",
)

_N = len(STATES)
TALLY = np.dtype([("point", "i4"), ("count", "f8", (_N, _N)), ("exposure", "f8", (_N,))])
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
SUMS = (HALVES.names or ())[1:]


def tally(
    visits: Records, low: Any, high: Any, replicas: int, first_exits: bool = False, before: int = 0
) -> Records:
    """Tally the `visits` between the times `low` and `high`, in a row for each of `replicas`.

    If the first of them is not its replica's first, `before` is the state that it follows.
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
    """Turn chunks of visits into chunks with a row for each replica. `settings` are by point.

    The halves of the run leave out the last min_dwell, in which no transition can be confirmed.
    """
    burn_in, duration, min_dwell = settings[:3]
    edges = np.linspace(burn_in, np.maximum(duration - min_dwell, burn_in), 3)
    unfinished, before = np.zeros(1, HALVES), 0
    for chunk in chunks:
        rows = _halves(chunk, before, edges[:, chunk["point"]], settings[2:, chunk["point"]])
        for name in SUMS:
            rows[name][:1] += unfinished[name]
        before, finished = chunk["state"][-1], chunk["right_censored"][-1]
        unfinished = np.zeros(1, HALVES) if finished else rows[-1:]
        if len(rows := rows if finished else rows[:-1]):
            yield rows


def _halves(visits: Records, before: int, edges: Floats, detector: Floats) -> Records:
    (min_dwell, on_level, off_level), owner, state = detector, _owners(visits), visits["state"]
    rows = np.zeros(owner[-1] + 1, HALVES)
    rows["point"][owner] = visits["point"]
    for half in range(2):
        own = tally(visits, edges[half], edges[half + 1], len(rows), before=before)
        rows["count"][:, half], rows["exposure"][:, half] = own["count"], own["exposure"]
    censored = visits["left_censored"] | visits["right_censored"]
    whole = (censored == 0) & (visits["start"] > edges[0])
    outside = (visits["mean_r_x"] >= on_level) | (visits["mean_r_x"] <= off_level)
    for name, chosen in {
        "whole": whole,
        "brief": whole & (visits["end"] - visits["start"] < 2 * min_dwell),
        "shallow": whole & outside & (state == S_P),
    }.items():
        rows[name] = _sums(visits, state, chosen, (len(rows), _N))
    return rows


def _owners(visits: Records) -> Array:
    """Number each visit's replica from 0."""
    return np.asarray(np.cumsum(visits["left_censored"]) - visits["left_censored"][:1])


def _sums(visits: Records, kind: Array, weights: Array, shape: tuple[int, int]) -> Array:
    """Add up the visits' `weights` by replica and by `kind`."""
    return np.bincount(_owners(visits) * shape[1] + kind, weights, np.prod(shape)).reshape(shape)
