"""The states' shares: of the replicas that end in each, and of the time spent in each."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hybridsim.analysis.intervals import fraction_interval, share_interval
from hybridsim.analysis.rates import ORDER, pooled_rates
from hybridsim.analysis.ratios import Passes, pool
from hybridsim.analysis.rows import Row, crossed
from hybridsim.config.distributions import Distribution
from hybridsim.model.records import I_OFF, NO_STATE, S_ON, S_P, STATES, Array, Floats, Records

NAMES = (*STATES, "I-On", "S-Off")
COLUMNS = ("point", "final_state", "final_r_theta", "final_k")
"""What `basin_rows` reads of the replicas' summaries."""


def least_coupling(frequencies: Distribution) -> float:
    """Find the k that synchrony must exceed, beside an r_theta of `detector.sync_level`.

    A few oscillators come close by chance, so r_theta alone would not do. The least k is half
    the critical coupling of Lorentzian frequencies with the same quartiles.
    """
    return float(np.ptp(frequencies.quantile([0.25, 0.75]))) / 2


def with_synchrony(state: Array, r_theta: Floats, k: Floats, least: ArrayLike) -> Array:
    """Indices into `NAMES`: the switches' states, renamed where the oscillators disagree."""
    level, least_k = np.transpose(least)
    synchronised = (r_theta >= level) & (k > least_k)
    state = np.where((state == S_ON) & ~synchronised, NAMES.index("I-On"), state)
    return np.where((state == I_OFF) & synchronised, NAMES.index("S-Off"), state)


def basin_rows(
    labels: Sequence[Row], summaries: Iterable[Records], least: ArrayLike
) -> Iterator[Row]:
    """Give shares among the replicas that have a state. `least` has each point's r_theta and k."""
    ended, by_point = np.zeros((len(labels), len(NAMES))), np.array(least)
    for chunk in summaries:
        rows = chunk[chunk["final_state"] != NO_STATE]
        point, r_theta, k = rows["point"], rows["final_r_theta"], rows["final_k"]
        np.add.at(
            ended, (point, with_synchrony(rows["final_state"], r_theta, k, by_point[point])), 1
        )
    replicas = np.broadcast_to(ended.sum(axis=1, keepdims=True), ended.shape)
    low, high = share_interval(ended, replicas)
    columns = {
        "count": ended.astype(int),
        "share": ended / np.where(replicas > 0, replicas, np.nan),
        "ci_low": low,
        "ci_high": high,
        "replicas": replicas.astype(int),
    }
    return crossed(labels, [{"state": name} for name in NAMES], columns)


def occupancy_rows(labels: Sequence[Row], summaries: Passes, cycles: Floats) -> Iterator[Row]:
    """The mean dwell time is exposure over exits, so visits cut short by the run count too."""
    shares = pool(summaries, _time_in_state, (len(labels), len(ORDER)))
    low, high = fraction_interval(shares.value, shares.variance, shares.exposed, shares.exposed - 1)
    leaving = pooled_rates(summaries, len(labels), _exits, len(ORDER))
    leaving = leaving.allowing_for_brisk_draws(cycles, [ORDER.index(S_ON), ORDER.index(S_P)])
    columns = {
        "occupancy": shares.value,
        "ci_low": low,
        "ci_high": high,
        "exits": leaving.ratios.numerator.astype(int),
        "mean_dwell": _inverse(leaving.ratios.value),
        "dwell_low": _inverse(leaving.ci_high),
        "dwell_high": _inverse(leaving.ci_low),
        "replicas": shares.replicas.astype(int),
    }
    return crossed(labels, [{"state": STATES[state]} for state in ORDER], columns)


def _time_in_state(rows: Records) -> tuple[Floats, Floats]:
    return rows["exposure"][:, ORDER], rows["exposure"].sum(axis=1, keepdims=True)


def _exits(rows: Records) -> tuple[Floats, Floats]:
    return rows["count"].sum(axis=2)[:, ORDER], rows["exposure"][:, ORDER]


def _inverse(rate: Floats) -> Floats:
    return 1 / np.where(rate > 0, rate, np.nan)
