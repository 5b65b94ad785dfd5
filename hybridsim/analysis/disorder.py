"""How much the replicas of a point differ from each other."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np
from scipy.special import bdtr

from hybridsim.analysis.estimates import own_estimates, pair_of
from hybridsim.analysis.intervals import TAIL, share_interval
from hybridsim.analysis.rates import FLICKERING, PAIRS, by_pair
from hybridsim.analysis.ratios import Ratios
from hybridsim.model.records import Floats, Records
from hybridsim.tables.rows import Row, as_reals

_PERCENTILES = {"rate_10": 10, "rate_50": 50, "rate_90": 90}
_COUNTED = ("error_ratio", "never_flickered", "ci_low", "ci_high")


def own_rates(summaries: Records, pair: int) -> Floats:
    """The rate of each replica that spent time in the pair's source state."""
    count, exposure = (values[:, pair] for values in by_pair(summaries))
    return np.asarray(count[exposure > 0] / exposure[exposure > 0])


def disorder_rows(
    labels: Sequence[Row], ratios: Ratios, by_point: Iterable[Records]
) -> Iterator[Row]:
    """For both directions of flickering. `by_point` yields the summaries behind `ratios`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        error_ratio = np.sqrt(ratios.variance / ratios.numerator) * ratios.denominator
    for rows in by_point:
        point = rows["point"][0]
        frozen = np.sum(by_pair(rows)[0][:, FLICKERING].sum(axis=1) == 0)
        shares = frozen / len(rows), *share_interval(frozen, np.array(len(rows)))
        for pair in FLICKERING:
            own = own_rates(rows, pair)
            counted = dict(zip(_COUNTED, (error_ratio[point, pair], *shares), strict=True))
            sizes = {"exposed": len(own), "replicas": len(rows)}
            yield labels[point] | PAIRS[pair] | sizes | _spread(own, "linear") | as_reals(counted)


def estimated_disorder_rows(labels: Sequence[Row], by_point: Iterable[Records]) -> Iterator[Row]:
    """For the rate that each rare point estimates. A draw that always leaves early ranks top."""
    for rows in by_point:
        own = own_estimates(rows)
        sizes = {"exposed": int(np.isfinite(own).sum()), "replicas": len(rows)}
        head = labels[rows["point"][0]] | PAIRS[pair_of(rows)]
        yield head | sizes | _spread(own, "nearest") | dict.fromkeys(_COUNTED)


def _spread(rates: Floats, method: Literal["linear", "nearest"]) -> Row:
    """Percentiles, and the median's 95 % interval between two of the rates, by their ranks."""
    found = np.percentile(
        rates if len(rates) else np.nan, list(_PERCENTILES.values()), method=method
    )
    outside = np.count_nonzero(bdtr(np.arange(len(rates)), len(rates), 0.5) <= TAIL)
    low, high = np.sort(rates)[[outside - 1, -outside]] if outside else (np.nan, np.nan)
    return as_reals(
        dict(zip(_PERCENTILES, found, strict=True)) | {"rate_50_low": low, "rate_50_high": high}
    )
