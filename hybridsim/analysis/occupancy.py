"""The share of the time spent in each state, and the mean length of a stay in it."""

from collections.abc import Sequence

import numpy as np

from hybridsim.analysis.intervals import fraction_interval
from hybridsim.analysis.rates import ORDER, estimate_rates
from hybridsim.analysis.ratios import Passes, pool
from hybridsim.model.records import STATES, Floats, Records
from hybridsim.tables.rows import Row, crossed


def occupancy_rows(labels: Sequence[Row], summaries: Passes) -> list[Row]:
    """The mean dwell time is exposure over exits, so visits cut short by the run count too."""
    shares = pool(summaries, _time_in_state, (len(labels), len(ORDER)))
    low, high = fraction_interval(shares.value, shares.variance, shares.exposed, shares.exposed - 1)
    leaving = estimate_rates(summaries, len(labels), _exits, len(ORDER))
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
