"""A job of the rare method under way: one search after another, each for one replica."""

import struct

import numpy as np

from hybridsim.engines.interface import Job, Output
from hybridsim.engines.rare.effort import expected_trials, trials_at_once
from hybridsim.engines.rare.subsets import Outcome, Search
from hybridsim.engines.rare.trials import Trials
from hybridsim.model.records import ANGLE, ESTIMATE, NO_STATE, STATES, SUMMARY, Records

_PLACE = struct.Struct("<qq")  # the replicas finished, and the steps taken for the present one
_NEARLY_DONE = 0.98


class Estimating:
    def __init__(self, job: Job, checkpoint: bytes) -> None:
        self._job, self._expected = job, expected_trials(job.point)
        self._done, steps = map(int, _PLACE.unpack_from(checkpoint) if checkpoint else (0, 0))
        self._begin(checkpoint[_PLACE.size :])
        self._trials.steps = steps

    @property
    def finished(self) -> bool:
        return self._done == len(self._job.replicas)

    @property
    def progress(self) -> float:
        if self.finished:
            return self._done
        return self._done + min(self._search.trials_made / self._expected, _NEARLY_DONE)

    def advance(self) -> Output:
        self._search.advance(self._trials.evaluate, trials_at_once(self._job.point))
        if not self._search.finished:
            return []
        output = self._records(self._search.outcome())
        self._done += 1
        if not self.finished:
            self._begin()
        return output

    def checkpoint(self) -> tuple[Output, bytes]:
        return [], _PLACE.pack(self._done, self._trials.steps) + self._search.save()

    def _begin(self, saved: bytes = b"") -> None:
        seed, _, point, replicas = self._job
        rare, replica = point.rare, replicas[self._done]
        self._trials = Trials(seed, point, replica)
        least = rare.least_rate * rare.window
        self._search = Search((seed, replica), self._trials.starts.size, rare.trials, least, saved)

    def _records(self, outcome: Outcome) -> Output:
        point, series, angles = (
            self._job.point,
            self._job.series,
            self._rows(ANGLE, self._trials.starts.size),
        )
        angles["angle"] = outcome.best
        # A trial is no sample of the system's ordinary behaviour, so its summary says nothing.
        summary = self._rows(SUMMARY)
        summary["final_state"] = NO_STATE
        for name in ("final_k", "final_r_theta", "mean_r_theta", "std_r_theta", "mean_r_x"):
            summary[name] = np.nan
        output = [("estimates", self._estimate(outcome)), ("angles", angles), ("replicas", summary)]
        if self._job.replicas[self._done] in series.replicas:
            _, samples = self._trials.trace(outcome.best, point.settings.stride(series.interval))
            summary["samples"] = len(samples)
            output.append(("series", samples))
        return output

    def _estimate(self, outcome: Outcome) -> Records:
        point, row = self._job.point, self._rows(ESTIMATE)
        rare, exits = point.rare, outcome.event_notes
        edges = rare.settling + rare.window * np.array([0, 0.5, 1])
        stays = np.diff(np.minimum(outcome.first_notes[:, None], edges)).mean(0)
        late = np.mean(exits > edges[1]) if len(exits) else 0.0
        values = {
            "from_state": STATES.index(point.initial.state),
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
        for name, value in values.items():
            row[name] = value
        return row

    def _rows(self, dtype: np.dtype[np.void], count: int = 1) -> Records:
        rows = np.zeros(count, dtype)
        rows["point"], rows["replica"] = self._job.point.number, self._job.replicas[self._done]
        return rows
