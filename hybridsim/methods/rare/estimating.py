"""One replica of the rare method under way, and how much work it is likely to take."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from hybridsim.config.schema import Model
from hybridsim.engines import engine_of
from hybridsim.methods.rare.probing import LATE_UNTIL, Probe
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.methods.rare.subsets import CHAINS, FIRST_SHARE, SHARE, Outcome, Search
from hybridsim.methods.rare.trials import Trials
from hybridsim.model.records import (
    AGEING,
    ANGLE,
    ESTIMATE,
    NO_STATE,
    STATES,
    SUMMARY,
    Output,
    Records,
)
from hybridsim.points.point import Point

# Without a theory, a rate is guessed to fall with N as those of the default model do.
_RATE_AT_NO_SIZE, _EXPONENT = 0.05, 0.008
_COST_AT_ONCE = 3e8  # a fraction of a second
_NEARLY_DONE = 0.98


def expected_trials(point: Point) -> int:
    rare, N = TrialSettings.of(point), point.model.sizes[0]
    rate = _predicted(point.model) if point.state == "S-On" else None
    if rate is None:
        rate = _RATE_AT_NO_SIZE * math.exp(-_EXPONENT * N)
    chance = max(rate, rare.least_rate) * rare.window
    stages = 1 + max(0, round(math.log(chance / FIRST_SHARE, SHARE)))
    return rare.trials * (stages + 1)  # The probe costs one more.


@lru_cache(4096)
def _predicted(model: Model) -> float | None:
    from hybridsim.theory.escape import Escape  # It needs SciPy.

    rate = Escape(model).rate()
    return None if rate is None else float(rate)


class Estimating:
    """The probe and then the search of one replica. It is the `Work` of the rare method."""

    def __init__(self, point: Point, replica: int) -> None:
        self._point, self._replica, self._rare = point, replica, TrialSettings.of(point)
        self._trials, least = Trials(point, replica), self._rare.least_rate * self._rare.window
        self._search = Search(
            (point.seed, replica), self._trials.starts.size, self._rare.trials, least
        )
        self._probe = Probe(point, replica, self._trials)
        self._at_once = max(1, int(_COST_AT_ONCE / engine_of(point.settings).cost(point)))
        self._expected = expected_trials(point)

    @property
    def finished(self) -> bool:
        return self._search.finished

    @property
    def progress(self) -> float:
        made = self._probe.progress * self._rare.trials + self._search.trials_made
        return 1 if self.finished else min(made / self._expected, _NEARLY_DONE)

    def advance(self) -> Output:
        if self._probe.progress < 1:
            self._probe.advance(math.ceil(self._at_once / LATE_UNTIL))
        else:
            self._search.advance(self._trials.evaluate, min(CHAINS, self._at_once))
        return self._records(self._search.outcome()) if self.finished else []

    def save(self) -> bytes:
        return self._trials.steps.to_bytes(8) + self._probe.save() + self._search.save()

    def restore(self, saved: bytes) -> None:
        self._trials.steps = int.from_bytes(saved[:8])
        self._probe.restore(saved[8 : 8 + self._probe.size])
        self._search.restore(saved[8 + self._probe.size :])

    def _records(self, outcome: Outcome) -> Output:
        angles = self._rows(ANGLE, self._trials.starts.size)
        angles["angle"] = outcome.best
        # A trial is no sample of the system's ordinary behaviour, so its summary says nothing.
        summary = self._rows(SUMMARY)
        summary["final_state"] = NO_STATE
        for name in ("final_k", "final_r_theta", "mean_r_theta", "std_r_theta", "mean_r_x"):
            summary[name] = np.nan
        output = [
            ("estimates", self._estimate(outcome)),
            ("ageing", self._row(AGEING, self._probe.counts())),
            ("angles", angles),
            ("replicas", summary),
        ]
        if self._replica in self._point.series.replicas:
            samples = self._trials.trace(outcome.best)["series"]
            summary["samples"] = len(samples)
            output.append(("series", samples))
        return output

    def _estimate(self, outcome: Outcome) -> Records:
        rare, exits = self._rare, outcome.event_notes
        edges = rare.settling + rare.window * np.array([0, 0.5, 1])
        stays = np.diff(np.minimum(outcome.first_notes[:, None], edges)).mean(0)
        late = np.mean(exits > edges[1]) if len(exits) else 0.0
        values = {
            "from_state": STATES.index(self._point.state),
            "to_state": STATES.index(rare.target),
            "probability": outcome.chance,
            "late_probability": outcome.chance * late,
            "waiting": stays.sum(),
            "late_waiting": stays[1],
            "bound": outcome.bound,
            "below_least_rate": outcome.too_rare,
            "has_source": self._trials.starts.settled.has_state[0],
            "drifting": self._trials.starts.settled.drifting.sum(),
            "levels": outcome.stages,
            "acceptance": outcome.acceptance,
            "memory": outcome.memory,
            "steps": self._trials.steps,
            "exit_time": exits[0] if len(exits) else np.nan,
        }
        return self._row(ESTIMATE, values)

    def _row(self, dtype: np.dtype[np.void], values: Mapping[str, object]) -> Records:
        row = self._rows(dtype)
        for name, value in values.items():
            row[name] = value
        return row

    def _rows(self, dtype: np.dtype[np.void], count: int = 1) -> Records:
        rows = np.zeros(count, dtype)
        rows["point"], rows["replica"] = self._point.number, self._replica
        return rows
