"""Rates counted again from the stored visits: of first exits, by age, or by a longer min_dwell."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from hybridsim.analysis.rates import Pooling, estimate_rates
from hybridsim.analysis.rows import Row
from hybridsim.analysis.tallies import tally
from hybridsim.errors import InputError
from hybridsim.model.records import S_P, Floats, Records

COLUMNS = ("point", "state", "start", "end", "left_censored")
"""What is read of the visits."""

_SPANS, _WIDEST_RANGE = 6, 100
_LONGER = (1, 1.5, 2, 3, 4, 6, 8)


class Window(NamedTuple):
    """One way to count: between two ages, and without the visits shorter than `min_dwell`."""

    label: Row
    start: float
    end: float
    min_dwell: float = 0


def windows(
    by: str | None, at: Floats | None, burn_in: float, duration: float, min_dwell: float
) -> list[Window]:
    """List one point's windows. No transition can be confirmed in the first or last min_dwell."""
    if by == "min_dwell":
        values = [min_dwell * factor for factor in _LONGER] if at is None else at.tolist()
        if values[0] < min_dwell * (1 - 1e-3):
            raise InputError(
                f"Visits shorter than {min_dwell:.4g} were not stored, so there is no rate at a "
                f"min_dwell of {values[0]:g}. Give longer ones, or use `hybridsim sensitivity`."
            )
        return [Window({by: W}, burn_in, duration - W, W if min_dwell < W else 0) for W in values]
    last = max(duration - min_dwell, min_dwell)
    if by is None:
        return [Window({}, max(burn_in, min_dwell), last)]
    if at is None:
        at = np.geomspace(max(min_dwell, last / _WIDEST_RANGE), last, _SPANS + 1)
        at[:] = [min_dwell, *(float(f"{age:.2g}") for age in at[1:-1]), last]
        at = np.sort(at.clip(min_dwell, last))
    return [
        Window({"age_start": start, "age_end": end}, max(start, min_dwell), min(end, last))
        for start, end in itertools.pairwise(at.tolist())
    ]


def recounted(visits: Records, windows: list[Window], first_exits: bool, replicas: int) -> Pooling:
    """Count one point's visits again, to pool rates by window in place of point."""
    tallies = [
        tally(with_min_dwell(visits, min_dwell), start, max(start, end), replicas, first_exits)
        for _, start, end, min_dwell in windows
    ]
    for i, rows in enumerate(tallies):
        rows["point"] = i
    return partial(estimate_rates, lambda: tallies if replicas else [], len(windows))


def with_min_dwell(visits: Records, min_dwell: float) -> Records:
    """The detector's rule, applied to visits as it is to stretches of r_x."""
    if not min_dwell:
        return visits
    gaps = visits.copy()
    gaps["state"][gaps["end"] - gaps["start"] < min_dwell] = S_P
    gaps = joined(gaps)
    state, first = gaps["state"].copy(), gaps["left_censored"] == 1
    (brief,) = np.nonzero(gaps["end"] - gaps["start"] < min_dwell)
    alone = first & np.append(first[1:], True)
    brief = brief[~alone[brief]]
    gaps["state"][brief] = state[np.where(first[brief], brief + 1, brief - 1)]
    return joined(gaps[~alone | (gaps["end"] - gaps["start"] >= min_dwell)])


def joined(visits: Records) -> Records:
    """Neighbours in the same state become one visit."""
    begins = (visits["left_censored"] == 1) | (visits["state"] != np.roll(visits["state"], 1))
    whole: Records = visits[begins]
    for name in {"end", "right_censored"}.intersection(visits.dtype.names or ()):
        whole[name] = visits[name][np.roll(begins, -1)]
    return whole
