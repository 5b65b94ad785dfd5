"""How much the replicas of a point differ from each other."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hybridsim.analysis.intervals import share_interval
from hybridsim.analysis.rates import FLICKERING, PAIRS, by_pair
from hybridsim.analysis.ratios import Ratios
from hybridsim.model.records import Floats, Records
from hybridsim.tables.rows import Row, as_reals

_PERCENTILES = {"rate_10": 10, "rate_50": 50, "rate_90": 90}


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
        low, high = share_interval(frozen, np.array(len(rows)))
        for pair in FLICKERING:
            own = own_rates(rows, pair)
            spread = np.percentile(own if len(own) else np.nan, list(_PERCENTILES.values()))
            measured = dict(zip(_PERCENTILES, spread, strict=True)) | {
                "error_ratio": error_ratio[point, pair],
                "never_flickered": frozen / len(rows),
                "ci_low": low,
                "ci_high": high,
            }
            yield (
                labels[point]
                | PAIRS[pair]
                | {"exposed": len(own)}
                | as_reals(measured)
                | {"replicas": len(rows)}
            )
