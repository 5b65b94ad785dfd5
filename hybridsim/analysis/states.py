"""The states' basins, occupancies and survival curves.

These are the share of the replicas that end in a state, the share of the time that is spent in it,
and the share of its visits that last longer than a given time.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.analysis.intervals import Passes, fraction_interval, pool, share_interval
from hybridsim.analysis.rates import ORDER, with_intervals
from hybridsim.analysis.rows import Row, crossed
from hybridsim.config.distributions import Distribution
from hybridsim.model.records import I_OFF, NO_STATE, S_ON, S_P, STATES, Array, Floats, Records

ALL_STATES = (*STATES, "I-On", "S-Off")
"""The three states that the switches tell apart, and the two in which the layers disagree."""
BASIN_COLUMNS = ("point", "final_state", "final_r_theta", "final_k")
"""The columns of the replicas' summaries that `basin_rows` reads."""

# A survival curve's variance comes from leaving out groups of replicas, on a coarser time axis.
_GROUPS, _BINS = 200, 200
_DEFAULT_TIMES, _BLOCK = 25, 2**15


def least_coupling(frequencies: Distribution) -> float:
    """Find the k above which oscillators with a high r_theta count as synchronised.

    A few uncoupled oscillators come close by chance, so r_theta alone would not do. The least k is
    half the critical coupling of Lorentzian frequencies with the same quartiles.
    """
    return float(np.ptp(frequencies.quantile([0.25, 0.75]))) / 2


def with_synchrony(state: Array, r_theta: Floats, k: Floats, least: ArrayLike) -> Array:
    """Turn states of the switches into indices of `ALL_STATES`, by the oscillators' synchrony.

    `least` holds the r_theta and the k from which they count as synchronised, in its last axis.
    """
    level, least_k = np.transpose(least)
    synchronised = (r_theta >= level) & (k > least_k)
    state = np.where((state == S_ON) & ~synchronised, ALL_STATES.index("I-On"), state)
    return np.where((state == I_OFF) & synchronised, ALL_STATES.index("S-Off"), state)


def basin_rows(
    labels: Sequence[Row], summaries: Iterable[Records], least: ArrayLike
) -> Iterator[Row]:
    """Give the share of each point's replicas that end in each of `ALL_STATES`.

    `least`, of shape (points, 2), holds the r_theta and the k from which a point is synchronised.
    """
    ended, least = np.zeros((len(labels), len(ALL_STATES)), int), np.array(least)
    for chunk in summaries:
        rows = chunk[chunk["final_state"] != NO_STATE]
        point, state, r_theta, k = (rows[name] for name in BASIN_COLUMNS)
        np.add.at(ended, (point, with_synchrony(state, r_theta, k, least[point])), 1)
    replicas = np.broadcast_to(ended.sum(axis=1, keepdims=True), ended.shape)
    low, high = share_interval(ended, replicas)
    columns = {
        "count": ended,
        "share": ended / _nan_for_zero(replicas),
        "ci_low": low,
        "ci_high": high,
        "replicas": replicas,
    }
    return crossed(labels, [{"state": name} for name in ALL_STATES], columns)


@np.errstate(over="ignore")  # A rate that may be next to 0 leaves its dwell time unbounded.
def occupancy_rows(labels: Sequence[Row], summaries: Passes, cycles: Floats) -> Iterator[Row]:
    """Give each state's share of each point's time, and its mean dwell time.

    The mean dwell time is the exposure over the exits, so visits that the run cuts short count
    too. `cycles` has the shortest time in which a draw of each point may flicker there and back.
    """

    def time_in_state(rows: Records) -> tuple[Floats, Floats]:
        return rows["exposure"][:, ORDER], rows["exposure"].sum(axis=1, keepdims=True)

    def exits(rows: Records) -> tuple[Floats, Floats]:
        return rows["count"].sum(axis=2)[:, ORDER], rows["exposure"][:, ORDER]

    shares = pool(summaries, time_in_state, shape := (len(labels), len(ORDER)))
    low, high = fraction_interval(shares.value, shares.variance, shares.exposed, shares.exposed - 1)
    leaving = with_intervals(pool(summaries, exits, shape))
    leaving = leaving.allowing_for_brisk_draws(cycles, [ORDER.index(S_ON), ORDER.index(S_P)])
    columns = {
        "occupancy": shares.value,
        "ci_low": low,
        "ci_high": high,
        "exits": leaving.ratios.numerator.astype(int),
        "mean_dwell": 1 / _nan_for_zero(leaving.ratios.value),
        "dwell_low": 1 / _nan_for_zero(leaving.ci_high),
        "dwell_high": 1 / _nan_for_zero(leaving.ci_low),
        "replicas": shares.replicas.astype(int),
    }
    return crossed(labels, [{"state": STATES[state]} for state in ORDER], columns)


def _nan_for_zero(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


class Dwells(NamedTuple):
    """Some visits to one state, in arrays with an entry for each."""

    length: Floats
    outcome: Array  # the next state, or the same one if the visit was not seen to end
    replica: Array


def dwells(visits: Records, state: int, point: Row, first_passage: bool) -> Dwells:
    """Pick the visits to a `state` that begin after the burn-in, or else the replicas' first ones.

    `point` has the values of the keys in `WATCH`. A visit that never ends is cut off one min_dwell
    before the end of the run, since a later exit could not have been confirmed.
    """
    first = visits["left_censored"] == 1
    wanted = first if first_passage else ~first & (visits["start"] > point["time.burn_in"])
    (chosen,) = np.nonzero(wanted & (visits["state"] == state))
    start, end, cut = (visits[name][chosen] for name in ("start", "end", "right_censored"))
    last_seen = point["time.duration"] - point["detector.min_dwell"]
    length = np.where(cut, np.maximum(last_seen, start), end) - start
    return Dwells(length, visits["state"][chosen + 1 - cut], visits["replica"][chosen])


def survival_rows(
    label: Row, visits: Iterable[Records], point: Row, first_passage: bool, times: Floats | None
) -> Iterator[Row]:
    """Give the share of one point's visits to each state that have had each outcome by each time.

    `visits` come in pieces that hold whole replicas. Without `times`, even steps show the tail of a
    curve, and quantiles where most visits end.
    """
    pieces: dict[int, list[Dwells]] = {state: [] for state in ORDER}
    for own in visits:
        for state in ORDER:
            pieces[state].append(dwells(own, state, point, first_passage))
    for state in ORDER if pieces[S_ON] else ():
        found = Dwells._make(map(np.concatenate, zip(*pieces.pop(state), strict=True)))
        if not len(lengths := np.sort(found.length)):
            continue
        if (at := times) is None:
            steps = np.linspace(0, 1, _DEFAULT_TIMES)
            at = np.union1d(steps * lengths[-1], np.quantile(lengths, steps, method="lower"))
        share, low, high = survival_curves(found, state, at)
        at_risk = len(lengths) - np.searchsorted(lengths, at)
        for outcome in (state, *(other for other in ORDER if other != state)):
            name = "stayed" if outcome == state else STATES[outcome]
            columns = {"t": at, "at_risk": at_risk, "share": share[:, outcome]}
            columns |= {"ci_low": low[:, outcome], "ci_high": high[:, outcome]}
            head = label | {"state": STATES[state], "outcome": name}
            yield from crossed([head], [{}] * len(at), columns)


def survival_curves(found: Dwells, state: int, times: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the share of each outcome by each time, and its interval's ends, as (times, states).

    The column of `state` itself is the Kaplan–Meier estimate of the share that has stayed. The
    others are the Aalen–Johansen estimates of the shares that have left for those states.
    """
    replicas, order = np.unique(found.replica), np.argsort(found.length)
    lengths, groups = found.length[order], min(len(replicas), _GROUPS)
    distinct = np.flatnonzero(np.append(True, lengths[1:] > lengths[:-1]))
    edges = np.union1d(lengths[distinct[:: len(distinct) // _BINS + 1]], [*times, lengths[-1]])
    ranks = np.searchsorted(replicas, found.replica) % groups
    share, so_far = np.zeros((len(times), len(STATES))), np.eye(len(STATES))[state]
    ended = np.zeros((groups, len(edges), len(STATES)), int)
    # The visits may be many, so they are taken in blocks of rising length.
    for start, stop in itertools.pairwise([*distinct[::_BLOCK], len(lengths)]):
        (own, bins), block = np.unique(lengths[start:stop], return_inverse=True), order[start:stop]
        counts = _count(bins, len(own), outcome := found.outcome[block])
        exact = so_far[state] * _aalen_johansen(counts, state, later=len(lengths) - stop)
        exact += so_far * (np.arange(len(STATES)) != state)
        reached = (times >= own[0]) | (start == 0)
        share[reached], so_far = exact[np.searchsorted(own, times[reached], "right")], exact[-1]
        bins = ranks[block] * len(edges) + np.searchsorted(edges, own)[bins]
        ended += _count(bins, groups * len(edges), outcome).reshape(ended.shape)
    share = share.clip(0, 1)
    # Past the longest visit, nothing is known of those that were still going.
    share[(times > lengths[-1]) & (share[:, state] > 0)] = np.nan
    left_out = _aalen_johansen(ended.sum(axis=0) - ended, state)
    variance = (groups - 1) * left_out[:, np.searchsorted(edges, times, "right")].var(axis=0)
    return share, *fraction_interval(share, variance, np.array(len(replicas)), groups - 1)


def _count(bins: Array, size: int, outcome: Array) -> Array:
    """Count the visits by their bin and their outcome, in the shape (size, states)."""
    return np.bincount(bins * len(STATES) + outcome, minlength=size * len(STATES)).reshape(size, -1)


def _aalen_johansen(ended: Array, state: int, later: int = 0) -> Floats:
    """Turn counts of ended visits, (..., times, outcomes), into the outcomes' cumulative shares.

    The result has one more time, at its start, at which all the visits are still in `state`.
    So many more visits end `later` than all of these.
    """
    at_risk = np.cumsum(ended.sum(axis=-1, keepdims=True)[..., ::-1, :], axis=-2)[..., ::-1, :]
    hazard = ended / np.maximum(at_risk + later, 1)
    hazard[..., state] = 0
    shares = np.zeros((*ended.shape[:-2], ended.shape[-2] + 1, len(STATES)))
    stayed = np.ones(shares.shape[:-1])
    stayed[..., 1:] = np.cumprod(1 - hazard.sum(axis=-1), axis=-1)
    shares[..., 1:, :] = np.cumsum(stayed[..., :-1, None] * hazard, axis=-2)
    shares[..., state] = stayed
    return shares
