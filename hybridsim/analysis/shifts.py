"""How rates differ between two runs of the same replicas."""

from collections.abc import Callable, Iterator

import numpy as np

from hybridsim.analysis.intervals import student
from hybridsim.analysis.rates import PAIRS, Rates
from hybridsim.analysis.ratios import Passes, Terms, influence
from hybridsim.analysis.rows import Row, as_reals
from hybridsim.model.records import Floats, Records

_MEASURED = ("rate", "changed_rate", "shift", "shift_low", "shift_high", "error_bar")
COLUMNS = ("from", "to", *_MEASURED, "note")


def shift_rows(
    runs: tuple[Records, Records],
    terms: Terms,
    rates_of: Callable[[Passes, int], Rates],
    random: bool,
) -> Iterator[Row]:
    """Give a row for each pair with events in the first run, with shifts relative to that rate.

    The runs share their draws, so the interval of a shift is paired by replica. Replicas that are
    not `random` are copies, and give no interval.
    """
    rows, count = np.concatenate(runs), len(runs[0])
    rows["point"] = np.repeat([0, 1], count)
    rates, (above, below) = rates_of(lambda: [rows], 2), terms(rows)
    old, new = rates.ratios.value
    totals = np.add.reduceat(above, [0, count]), np.add.reduceat(below, [0, count])
    lost_before, lost_after = np.split(influence(totals, rows["point"], (above, below)), 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = new / old - 1
        error: Floats = np.linalg.norm(lost_after - lost_before * new / old, axis=0) / old
        half = student(count - 1) * error * (1 if random else np.nan)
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
