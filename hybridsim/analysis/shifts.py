"""How rates differ between two runs of the same replicas."""

from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.estimates import by_estimate, estimated_rates
from hybridsim.analysis.intervals import student
from hybridsim.analysis.rates import PAIRS, by_pair, estimate_rates
from hybridsim.analysis.ratios import influence, pool
from hybridsim.model.records import Floats, Records
from hybridsim.tables.rows import Row, as_reals

_MEASURED = ("rate", "changed_rate", "shift", "shift_low", "shift_high", "error_bar")
COLUMNS = ("from", "to", *_MEASURED, "note")


def shift_rows(before: Records, after: Records, random: bool = True) -> Iterator[Row]:
    """For each pair with events before. Shifts and the error bar are relative to that rate.

    The rows are summaries, or the estimates of a rare point. The runs share their draws, so the
    interval of a shift is paired by replica. Replicas that are not `random` are copies, and give
    no interval.
    """
    both = np.concatenate([before, after])
    both["point"] = np.repeat([0, 1], len(before))
    rare = "probability" in (both.dtype.names or ())
    terms = by_estimate if rare else by_pair
    rates = estimated_rates(lambda: [both], 2) if rare else estimate_rates(lambda: [both], 2)
    ratios = pool(lambda: [both], terms, (2, len(PAIRS)))
    old, new = ratios.value
    lost_before, lost_after = np.split(influence(ratios[:2], both["point"], terms(both)), 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = new / old - 1
        error: Floats = np.linalg.norm(lost_after - lost_before * new / old, axis=0) / old
        half = student(len(before) - 1) * error * (1 if random else np.nan)
        bar = rates.without_intervals([] if random else [0]).error_bar[0] / old
        measured = np.array([old, new, shift, shift - half, shift + half, bar])
    for pair in np.flatnonzero(old > 0):
        values = as_reals(dict(zip(_MEASURED, measured[:, pair], strict=True)))
        yield PAIRS[pair] | values | {"note": _verdict(abs(shift[pair]), half[pair], bar[pair])}


def _verdict(size: float, half: float, bar: float) -> str:
    if not np.isfinite(size + half + bar):
        return "too few replicas to tell"
    if size <= half:
        return "no shift beyond noise"
    return "a shift within the error bar" if size <= bar else "a shift BEYOND the error bar"
