"""How long visits last, and where they lead: Kaplan–Meier and Aalen–Johansen estimates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.intervals import fraction_interval
from hybridsim.analysis.rates import ORDER
from hybridsim.analysis.rows import Row, crossed
from hybridsim.model.records import STATES, Array, Floats, Records

COLUMNS = ("point", "replica", "state", "start", "end", "left_censored", "right_censored")
"""What is read of the visits."""
WATCH = ("time.burn_in", "time.duration", "detector.min_dwell")

# The variance comes from leaving out groups of replicas, on a coarser time axis.
_GROUPS, _BINS = 200, 200
_TIMES = 25


class Spells(NamedTuple):
    """Visits to one state."""

    length: Floats
    outcome: Array  # the next state, or the same one if the visit was not seen to end
    replica: Array


def spells(visits: Records, state: int, point: Row, first_passage: bool) -> Spells:
    """Pick each replica's first visit, or the visits that begin after the burn-in.

    An exit in the last min_dwell could not have been confirmed, so the watch ends before it.
    """
    first = visits["left_censored"] == 1
    wanted = first if first_passage else ~first & (visits["start"] > point["time.burn_in"])
    (chosen,) = np.nonzero(wanted & (visits["state"] == state))
    start, end, cut = (visits[name][chosen] for name in ("start", "end", "right_censored"))
    last_seen = point["time.duration"] - point["detector.min_dwell"]
    length = np.where(cut, np.maximum(last_seen, start), end) - start
    return Spells(length, visits["state"][chosen + 1 - cut], visits["replica"][chosen])


def survival_rows(
    label: Row, visits: Records, point: Row, first_passage: bool, times: Floats | None
) -> Iterator[Row]:
    for state in ORDER:
        found = spells(visits, state, point, first_passage)
        if not len(found.length):
            continue
        at = _default_times(found.length) if times is None else times
        share, low, high = curves(found, state, at)
        at_risk = len(found.length) - np.searchsorted(np.sort(found.length), at)
        for outcome in (state, *(other for other in ORDER if other != state)):
            name = "stayed" if outcome == state else STATES[outcome]
            columns = {"t": at, "at_risk": at_risk, "share": share[:, outcome]}
            columns |= {"ci_low": low[:, outcome], "ci_high": high[:, outcome]}
            head = label | {"state": STATES[state], "outcome": name}
            yield from crossed([head], [{}] * len(at), columns)


def curves(found: Spells, state: int, times: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of each outcome by each time, and its interval: arrays of shape (times, states)."""
    edges, bins = np.unique(found.length, return_inverse=True)
    exact = _shares(_count(bins, len(edges), found.outcome), state)
    share = np.clip(exact[np.searchsorted(edges, times, "right")], 0, 1)
    # Past the longest watch, nothing is known of the visits that were still going.
    share[(times > edges[-1]) & (share[:, state] > 0)] = np.nan

    replicas, rank = np.unique(found.replica, return_inverse=True)
    groups = min(len(replicas), _GROUPS)
    edges = np.union1d(edges[:: len(edges) // _BINS + 1], [*times, edges[-1]])
    bins = rank % groups * len(edges) + np.searchsorted(edges, found.length)
    ended = _count(bins, groups * len(edges), found.outcome).reshape(groups, len(edges), -1)
    left_out = _shares(ended.sum(axis=0) - ended, state)[:, np.searchsorted(edges, times, "right")]
    variance = (groups - 1) * left_out.var(axis=0)
    return share, *fraction_interval(share, variance, np.array(len(replicas)), groups - 1)


def _count(bins: Array, size: int, outcome: Array) -> Array:
    return np.bincount(bins * len(STATES) + outcome, minlength=size * len(STATES)).reshape(size, -1)


def _shares(ended: Array, state: int) -> Floats:
    """Turn counts by time and outcome into the shares before the first time and after each."""
    at_risk = np.cumsum(ended.sum(axis=-1, keepdims=True)[..., ::-1, :], axis=-2)[..., ::-1, :]
    hazard = ended / np.maximum(at_risk, 1)
    hazard[..., state] = 0
    shares = np.zeros((*ended.shape[:-2], ended.shape[-2] + 1, len(STATES)))
    stayed = np.ones(shares.shape[:-1])
    stayed[..., 1:] = np.cumprod(1 - hazard.sum(axis=-1), axis=-1)
    shares[..., 1:, :] = np.cumsum(stayed[..., :-1, None] * hazard, axis=-2)
    shares[..., state] = stayed
    return shares


def _default_times(length: Floats) -> Floats:
    """Even steps show the tail, and quantiles show where most visits end."""
    steps = np.linspace(0, 1, _TIMES)
    return np.union1d(steps * length.max(), np.quantile(length, steps, method="lower"))
