"""The direct method's answers. Each replica is one ordinary run."""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from hybridsim.analysis.intervals import share_interval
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
from hybridsim.analysis.visits import transitions_into
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.errors import HybridsimWarning
from hybridsim.methods.direct import first_exits as first
from hybridsim.methods.direct.doubts import doubts
from hybridsim.methods.direct.states import misnamed_states
from hybridsim.methods.direct.summaries import DWELLS_PER_VISIT, brisk_cycles, watched_summaries
from hybridsim.methods.interface import Evidence, Footprint, Method, Reader, Work
from hybridsim.model.records import SUMMARY, VISIT, Floats, Records
from hybridsim.model.settings import Setup
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit, start_of

_UNSETTLED = "It counts from a start that is not settled, unlike that of `method: auto`."


class Direct(Method):
    name, stores_visits, first_exits_only = "direct", True, False
    table, columns = "replicas", RATE_COLUMNS
    first_stage, stage_multiple = 32, 8
    terms, rates = staticmethod(by_pair), staticmethod(estimate_rates)
    doubts, flaws = staticmethod(doubts), staticmethod(misnamed_states)
    first_exits, lifetime = staticmethod(first.first_exits), staticmethod(first.lifetime)
    spread, without_state = staticmethod(first.spread), staticmethod(first.without_state)

    def conflicts(self, case: Case) -> Iterator[Fault]:
        yield from start_of(case).conflicts()
        if case.time.burn_in >= case.duration:
            yield Fault(
                ("time", "burn_in"),
                f"{case.time.burn_in:g} leaves nothing of the duration, {case.duration:g}, which "
                "includes it. Shorten burn_in or lengthen duration.",
            )

    def cost(self, point: Point) -> float:
        aged = (point.case.time.ageing or 0) / point.settings.duration
        return engine_of(point.settings).cost(point) * (1 + aged)

    def footprint(self, point: Point) -> Footprint:
        most = point.settings.duration // point.settings.min_dwell
        visits = np.array([min(most, 1 + most / DWELLS_PER_VISIT), most])
        disk, disk_at_most = (SUMMARY.itemsize + visits * VISIT.itemsize).tolist()
        memory = engine_of(point.settings).memory(point, self.group_size(point))
        return Footprint(disk, disk_at_most, memory)

    def group_size(self, point: Point) -> int:
        return engine_of(point.settings).group_size(point)

    def expected_exits(self, point: Point) -> float | None:
        """The count is of the replicas' first exits after the burn-in."""
        from hybridsim.theory.escape import Escape  # It needs SciPy.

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

    def begin(self, unit: Unit) -> tuple[Work, int]:
        engine = engine_of(unit.point.settings)
        batch = engine.first_batch(unit)
        return engine.batch_class()(engine.setup(batch)), len(batch.replicas)

    def counted(self, point: Point, read: Reader) -> Records:
        return watched(read(self.table), point.settings.min_dwell)

    def by_point(self, evidence: Evidence) -> Iterator[tuple[Point, Records]]:
        for rows in evidence.by_point(self.table, self.columns):
            if evidence.methods[number := rows["point"][0]] is self:
                point = evidence.point(number)
                yield point, watched(rows, point.settings.min_dwell)

    def pooled(self, evidence: Evidence, total: bool, first_exits: bool) -> Rates:
        rows = partial(first.all_first_exits if first_exits else watched_summaries, evidence)
        rates = estimate_rates(rows, len(evidence.sizes), total)
        return (
            rates
            if first_exits
            else rates.allowing_for_brisk_draws(brisk_cycles(evidence), FLICKERING)
        )

    def caveat(self, point: Point) -> str:
        return "" if point.case.initial.settled else _UNSETTLED

    def pairs(self, point: Point) -> list[int]:
        return FLICKERING

    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """Only a replica that spent time in a pair's source state has a rate."""
        count, time = (values.T for values in by_pair(rows))
        return {i: count[i, time[i] > 0] / time[i, time[i] > 0] for i in FLICKERING}

    def disorder(self, point: Point, rows: Records, pair: int, evidence: Evidence) -> Row:
        ratios, at = evidence.rates.ratios, (point.number, pair)
        with np.errstate(divide="ignore", invalid="ignore"):
            error_ratio = (
                np.sqrt(ratios.variance[at] / ratios.numerator[at]) * ratios.denominator[at]
            )
        frozen = np.sum(by_pair(rows)[0][:, FLICKERING].sum(axis=1) == 0)
        low, high = share_interval(frozen, np.array(len(rows)))
        counted = {"never_flickered": frozen / len(rows), "ci_low": low, "ci_high": high}
        own = self.own_rates(point, rows)[pair]
        return rate_percentiles(own, "linear") | as_reals({"error_ratio": error_ratio} | counted)

    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        """With random frequencies, a pooled rate is predicted only for a start in S-On."""
        from hybridsim.theory.escape import Escape

        escape, settings = Escape(point.model), point.settings
        if point.model.frequencies.sampling != "random":
            return escape.rate(N)
        if point.state != "S-On":
            return None
        return escape.pooled_rate(settings.burn_in, settings.duration, N)

    def shown_run(self, unit: Unit, stored: Reader) -> Setup:
        return engine_of(unit.point.settings).setup(unit)

    def check_replay(self, unit: Unit, stored: Reader, visits: Records) -> None:
        if len(before := stored("visits")) and not np.array_equal(visits, before):
            warnings.warn(
                f"The replay of replica {unit.replicas[0]} parts from the stored one. It has the "
                "same draws, but another processor or release rounds differently, and chaos "
                "amplifies that. Replay it where it was run for the same visits.",
                HybridsimWarning,
                stacklevel=3,
            )

    def transitions(self, point: Point, read: Reader, first_exits: bool) -> Records:
        visits = read("visits")
        chosen = visits["start"] > point.settings.burn_in
        if first_exits or self.first_exits_only:
            chosen &= np.roll(visits["left_censored"], 1) == 1
        return transitions_into(visits, chosen)
