"""The tables of rates and of their warnings, from a result's contents."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hybridsim.analysis import estimates, recount, visit_tallies
from hybridsim.analysis.rates import rate_rows
from hybridsim.analysis.survival import WATCH
from hybridsim.analysis.warnings import Circumstances, warning_rows
from hybridsim.api.contents import Contents
from hybridsim.errors import InputError
from hybridsim.model.checks import index, numbers, positive
from hybridsim.model.records import VISIT, Floats
from hybridsim.tables.rows import Row

if TYPE_CHECKING:
    from hybridsim.config.schema import Model


class Request(NamedTuple):
    """The arguments of `Results.rates`."""

    precision: float | None
    first_exits: bool
    by: str | None
    at: Sequence[float] | None
    point: int | None


def rate_table(contents: Contents, request: Request) -> Iterator[Row]:
    precision = None if request.precision is None else positive("precision", request.precision)
    only = None if request.point is None else index("point", request.point, len(contents.labels))
    at = _checked_values(request)
    if not request.first_exits and not request.by:
        if only is None:
            rows = rate_rows(contents.numbered, contents.rates, precision)
        else:
            rows = rate_rows([contents.numbered[only]], contents.rates.of(only), precision)
        rows.reverse()
        while rows:  # The caller copies each row, so let go of it.
            yield rows.pop()
        return
    settings, stored = (
        contents.columns(WATCH),
        contents.by_point("visits", recount.COLUMNS, only),
    )
    visits = next(stored, None)
    for point in range(len(contents.labels)) if only is None else [only]:
        if point in contents.rare and not request.by:  # Its estimate is of first exits.
            yield from rate_rows([contents.numbered[point]], contents.rates.of(point), precision)
            continue
        own = np.zeros(0, VISIT)
        if visits is not None and visits["point"][0] == point:
            own, visits = visits, next(stored, None)
        windows = recount.windows(request.by, at, *settings[:, point].tolist())
        rates = recount.recounted(own, windows, request.first_exits, contents.sizes[point])
        heads = [contents.numbered[point] | window.label for window in windows]
        yield from rate_rows(heads, rates, precision)


def _checked_values(request: Request) -> Floats | None:
    if request.by not in (None, "age", "min_dwell"):
        raise InputError(f"by is {request.by!r}. Choose age or min_dwell.")
    if request.at is None:
        return None
    if request.by is None:
        raise InputError("at (--at) gives the values for by (--by). Give that too.")
    at = np.unique(numbers("at", request.at, 0))
    if len(at) < (2 if request.by == "age" else 1):
        raise InputError("at has too few values. A span of ages needs two edges.")
    return at


def warning_table(contents: Contents) -> list[Row]:
    settings = contents.columns(visit_tallies.SETTINGS)
    burn_in, duration, min_dwell = settings[:3]
    with contents.open() as file:
        sampling = file.points(["frequencies.sampling"])["frequencies.sampling"]
    circumstances = Circumstances(
        blind=min_dwell / (duration - burn_in),
        precision=contents.columns(["precision"])[0],
        copies=contents.copies,
        # Planning takes longer than reading, so only suspects are looked up.
        ageing=[
            i
            for i, kind in enumerate(sampling)
            if kind == "quantile"
            and contents.sizes[i] > 1
            and contents.sweep.points[i].quantiles_mislead
        ],
        rare=contents.rare,
        random_draws={i for i in contents.rare if _draws_freely(contents.sweep.points[i].model)},
    )
    return warning_rows(
        contents.numbered,
        contents.rates,
        lambda: visit_tallies.tally_halves(
            contents.chunks("visits", visit_tallies.COLUMNS), settings
        ),
        contents.by_point("estimates", estimates.COLUMNS),
        circumstances,
    )


def _draws_freely(model: "Model") -> bool:
    laws = model.frequencies, model.phase_lags
    return any(law.is_random and law.sampling == "random" for law in laws)
