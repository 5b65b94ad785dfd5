"""The estimator of the rare method, which reads the replicas' stored estimates."""

from collections.abc import Iterator

import numpy as np

from hybridsim.analysis.lifetimes import LN_2, Lifetime
from hybridsim.analysis.rates import PAIRS, Rates, rate_percentiles
from hybridsim.analysis.rows import Row
from hybridsim.analysis.spread import Spread, denoised, highest_mean, searched_spread
from hybridsim.analysis.visits import TRANSITION
from hybridsim.methods.direct.diagnostics import slow_swings
from hybridsim.methods.interface import Estimator, Flaw, RateWarning, Reader, StoredResult
from hybridsim.methods.rare import estimates
from hybridsim.methods.rare.estimates import by_estimate, chance_of, estimated_rates, leading_pair
from hybridsim.methods.rare.flaws import flaws
from hybridsim.methods.rare.settings import TrialSettings, targets_of
from hybridsim.methods.rare.waits import may_resonate
from hybridsim.model.records import NO_STATE, Floats, Records
from hybridsim.simulation.point import Point


class SearchedExits(Estimator):
    """The estimator of the rare method.

    A rate is the chance of an exit in a trial's window, over the time that it waits there.
    """

    # An estimate is far dearer than a direct replica, and says far more.
    name, stages = "rare", (12, 4)
    legend = "rare method"
    terms, rates = staticmethod(by_estimate), staticmethod(estimated_rates)
    rows = staticmethod(estimates.replica_rows)

    def pairs(self, point: Point) -> list[int]:
        return [PAIRS.index({"from": point.state, "to": target}) for target in targets_of(point)]

    def pooled(self, result: StoredResult, total: bool, first_exits: bool) -> Rates:
        """Give the rates, with upper ends that allow for missed fast draws and stalled searches."""
        rates = super().pooled(result, total, first_exits)
        for point, rows in self.by_point(result):
            rate, high = rates.ratios.value[point.number], rates.ci_high[point.number]
            if not point.is_one_system:
                high[:] = np.maximum(high, rate * highest_mean(estimates.searches_of(rows)))
            if chance_of(rows).any() and estimates.as_searched(point, rows).kind == "bound":
                high += estimates.hidden_chance(rows).sum() / rows["waiting"].sum()
        return rates

    def flaws(self, result: StoredResult) -> Iterator[tuple[int, Flaw]]:
        yield from slow_swings(result)
        for point, rows in self.by_point(result):
            probes = result.reader(point.number)("ageing")
            for flaw in flaws(point, rows, probes):
                yield point.number, flaw

    def warnings(self, result: StoredResult) -> Iterator[RateWarning]:
        for point, rows in self.by_point(result):
            unfollowed = point.state != "S-P" and not TrialSettings.of(point).follow
            if unfollowed and point.lacks("S-P"):
                note = (
                    "There is no S-P to stay in here, and these exits were not followed to their "
                    "end. To see where they lead, run the point into a new file."
                )
                yield RateWarning(point.number, leading_pair(rows), "passage", note)

    def lifetime(self, point: Point, read: Reader, with_spread: bool) -> tuple[Lifetime, Spread]:
        found, spread = estimates.lifetime(point, rows := self.rows(point, read)), Spread()
        if found.value > 0 and with_spread:
            settling = TrialSettings.of(point).settling
            spread = searched_spread(estimates.searches_of(rows), found, settling)
        return found, spread

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        return {self.pairs(point)[0]: estimates.lifetime(point, rows).error}

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """Whether the searches stall or the rate has no plateau, which no replicas can mend."""
        found = estimates.lifetime(point, rows)
        if not found.share or found.kind == "no state":
            return found.kind == "no state"
        if not found.value > 0:  # A few replicas can be unlucky.
            return not chance_of(rows).any() or len(rows) >= 2 * self.stages[0]
        return found.low * LN_2 > rows["watch"].max() and may_resonate(point.model, point.state)

    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """Give each replica's rate of all exits together, without the noise of its searches."""
        if not len(rows):
            return {}
        return {leading_pair(rows): denoised(estimates.searches_of(rows))}

    def disorder(self, point: Point, rows: Records, result: StoredResult) -> dict[int, Row]:
        counted = dict.fromkeys(("error_ratio", "never_flickered", "ci_low", "ci_high"))
        rates = self.own_rates(point, rows).items()
        return {pair: rate_percentiles(own, "nearest") | counted for pair, own in rates}

    def without_state(self, point: Point, result: StoredResult) -> int:
        stored = result.by_point("estimates", ("point", "has_source"), point.number)
        return sum(int(np.sum(rows["has_source"] == 0)) for rows in stored)

    def transitions(self, point: Point, read: Reader, first_exits: bool) -> Records:
        """List each replica's exit with an unknown end, since a replay may first see a passage."""
        rows = (estimates := read("estimates"))[~np.isnan(estimates["exit_time"])]
        found = np.zeros(len(rows), TRANSITION)
        found["point"], found["replica"] = point.number, rows["replica"]
        found["t"] = rows["exit_time"]
        found["from_state"], found["to_state"] = rows["from_state"], NO_STATE
        return found
