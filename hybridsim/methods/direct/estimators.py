"""Rates and lifetimes from direct runs: of all their exits, or of their first exits alone."""

import math
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np
import scipy

from hybridsim.analysis.intervals import Z, share_interval
from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.analysis.rates import (
    FLICKERING,
    RATE_COLUMNS,
    Rates,
    by_pair,
    estimate_rates,
    rate_percentiles,
    watched,
)
from hybridsim.analysis.rows import Row, as_reals
from hybridsim.analysis.spread import Spread
from hybridsim.analysis.visits import transitions_into
from hybridsim.methods.direct import first_exits as first
from hybridsim.methods.direct.diagnostics import (
    DRAWS_DIFFER,
    contradicts,
    misnamed_states,
    rate_warnings,
)
from hybridsim.methods.direct.sampler import DWELLS_PER_VISIT
from hybridsim.methods.interface import Estimator, Flaw, Reader, StoredResult
from hybridsim.model.records import Floats, Records
from hybridsim.simulation.point import Point
from hybridsim.theory.escape import Escape

_LUCK = 1e-5


class _Counted(Estimator):
    """What the estimators of direct runs share. A rate is a count of exits over a time."""

    name, stages = "direct", (32, 8)
    remedy_for_bound = "Lengthen time.duration, or leave it to `method: auto` in a new file."
    terms, rates = staticmethod(by_pair), staticmethod(estimate_rates)
    without_state = staticmethod(first.without_state)
    lifetime_columns: ClassVar = {"replicas": ("point",), "visits": first.STAY_COLUMNS}

    def lifetime(self, point: Point, read: Reader, with_spread: bool) -> tuple[Lifetime, Spread]:
        rows = first.stays(point, read("visits"), len(read("replicas"))).view([("stay", "f8")])
        found = first.lifetime(point, rows)
        known = with_spread and found.value > 0
        return found, first.spread(point, rows, found) if known else Spread()

    def flaws(self, result: StoredResult) -> Iterator[tuple[int, Flaw]]:
        return misnamed_states(result)

    def transitions(self, point: Point, read: Reader, first_exits: bool) -> Records:
        visits = read("visits")
        chosen = visits["start"] > point.settings.burn_in
        if first_exits or self.exits_counted == "first":
            chosen &= np.roll(visits["left_censored"], 1) == 1
        return transitions_into(visits, chosen)

    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        """Predict the rate. With random frequencies, that is possible only for a start in S-On."""
        escape, settings = Escape(point.model), point.settings
        if point.model.frequencies.sampling != "random":
            return escape.rate(N)
        if point.state != "S-On":
            return None
        return escape.pooled_rate(settings.burn_in, settings.duration, N)


class AllExits(_Counted):
    """The estimator of `method: direct`, which counts every transition after the burn-in."""

    exits_counted, warnings = "all", staticmethod(rate_warnings)

    def rows(self, point: Point, read: Reader) -> Records:
        return watched(read("replicas"), point.settings.min_dwell)

    def by_point(self, result: StoredResult) -> Iterator[tuple[Point, Records]]:
        """Give each point with its rows, in one pass over the table, as the points may be many."""
        for rows in result.by_point("replicas", RATE_COLUMNS):
            if result.estimators[number := rows["point"][0]] is self:
                point = result.point(number)
                yield point, watched(rows, point.settings.min_dwell)

    def pairs(self, point: Point) -> list[int]:
        return FLICKERING

    def pooled(self, result: StoredResult, total: bool, first_exits: bool) -> Rates:
        if first_exits:
            return estimate_rates(partial(first.all_first_exits, result), len(result.sizes), total)
        rates = estimate_rates(partial(watched_summaries, result), len(result.sizes), total)
        return rates.allowing_for_brisk_draws(brisk_cycles(result), FLICKERING)

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        errors = self.rates_of(rows).relative_errors[0]
        return {pair: float(errors[pair]) for pair in FLICKERING}

    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """Give the rates of the single replicas that spent time in each pair's source state."""
        count, time = (values.T for values in by_pair(rows))
        return {i: count[i, time[i] > 0] / time[i, time[i] > 0] for i in FLICKERING}

    def disorder(self, point: Point, rows: Records, result: StoredResult) -> dict[int, Row]:
        ratios = result.rates.of(point.number).ratios
        with np.errstate(divide="ignore", invalid="ignore"):
            (error_ratio,) = np.sqrt(ratios.variance / ratios.numerator) * ratios.denominator
        frozen = np.sum(by_pair(rows)[0][:, FLICKERING].sum(axis=1) == 0)
        low, high = share_interval(frozen, np.array(len(rows)))
        counted = {"never_flickered": frozen / len(rows), "ci_low": low, "ci_high": high}
        return {
            pair: rate_percentiles(own, "linear")
            | as_reals({"error_ratio": error_ratio[pair]} | counted)
            for pair, own in self.own_rates(point, rows).items()
        }

    def expected_exits(self, point: Point) -> float | None:
        """Predict how many replicas make their first exit from S-On after the burn-in."""
        if point.state != "S-On" or point.schedules or point.model.infinite:
            return None
        escape, duration = Escape(point.model), point.settings.duration

        def after(start: float) -> float:
            rate = escape.pooled_rate(start, duration)
            share = math.nan if rate is None else -math.expm1(-rate * (duration - start))
            return share * point.case.replicas

        # Replicas that leave during the burn-in may return and leave again, which a run counts too.
        exits = after(point.settings.burn_in)
        return exits if exits >= 1 or after(0) < 1 else None


class FirstExits(_Counted):
    """The estimator of the points at which `method: auto` waits for the start to be left."""

    rows = staticmethod(first.first_exits)

    def pairs(self, point: Point) -> list[int]:
        return [first.exit_pair(point), first.exit_pair(point) + 1]

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        """Give the lifetime's relative error, and never less than that of exponential stays.

        An interval from ranks can be narrow by chance, and to stop at that would favour it.
        """
        least = math.expm1(Z / LN_2 / math.sqrt(int(np.count_nonzero(rows["stay"])) or 1))
        return {first.exit_pair(point): max(first.lifetime(point, rows).error, least)}

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """Whether the half-life is out of reach, as it is if it lies near the end of the run.

        That must be nearly certain. A point that stopped by bad luck would give a false bound.
        """
        found, watch = first.lifetime(point, rows), first.watch_of(point)
        began, margin = rows["stay"][rows["stay"] > 0], 1 + (point.case.precision or 0) / 2
        luck = scipy.special.bdtr(np.sum(began < watch / margin), len(began), 0.5)
        return (math.isnan(found.high) and luck < _LUCK) or found.kind == "no state" or watch <= 0

    def flaws(self, result: StoredResult) -> Iterator[tuple[int, Flaw]]:
        """Also withhold a rate that depends on the length of these runs, which nobody chose."""
        yield from super().flaws(result)
        for point, rows in self.by_point(result):
            rate = self.rates_of(rows, total=True).ratios.value[0, first.exit_pair(point)]
            if point.disordered or contradicts(rate, first.lifetime(point, rows)):
                yield point.number, DRAWS_DIFFER


def watched_summaries(result: StoredResult) -> Iterator[Records]:
    """Read all replicas' counts, with the exposure in which an exit could have been seen."""
    (min_dwell,) = result.columns(["detector.min_dwell"])
    for rows in result.chunks("replicas", RATE_COLUMNS):
        yield watched(rows, min_dwell[rows["point"]])


def brisk_cycles(result: StoredResult) -> Floats:
    """Give, for each point, how soon a draw may flicker there and back.

    The time is infinite where all draws are alike.
    """
    # Planning takes longer than reading, so only the points with networks are looked up.
    layered = enumerate(result.column("network.normalize"))
    differ = np.array([bool(own) and result.point(i).disordered for i, own in layered])
    for law in ("frequencies", "phase_lags", "eta_offsets"):
        width, draw = result.columns([f"{law}.width", f"{law}.draw"])
        random = np.array([own == "random" for own in result.column(f"{law}.sampling")])
        differ |= random & (width > 0) & np.isnan(draw)
    (min_dwell,) = result.columns(["detector.min_dwell"])
    return np.where(differ, 2 * DWELLS_PER_VISIT * min_dwell, math.inf)
