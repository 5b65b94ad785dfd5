"""One replica of the rare method under way."""

import io
import math
from collections.abc import Mapping

import numpy as np

from hybridsim.methods.rare.forecast import NEGLIGIBLE, expected_trials, guided_trials
from hybridsim.methods.rare.guide import Guide
from hybridsim.methods.rare.margins import margins
from hybridsim.methods.rare.probing import LATE_UNTIL, Probe
from hybridsim.methods.rare.settings import TrialSettings, routes_of, targets_of
from hybridsim.methods.rare.subsets import CHAINS, Outcome, Search
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.methods.rare.waits import Waits
from hybridsim.model.records import (
    AGEING,
    ANGLE,
    DRAW,
    ESTIMATE,
    NO_STATE,
    STATES,
    SUMMARY,
    Array,
    Output,
    Records,
)
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point

_COST_AT_ONCE = 3e8  # a fraction of a second
_NEARLY_DONE = 0.98


class Replica:
    """The method's `Work`: a search along each route, the same again, the waits and the probe.

    A *route* is a way out of the state. Its two searches share nothing but the draw, so they
    measure their own noise. The guide's survey comes before them. The *waits* are a few ordinary
    runs, and the *probe* measures ageing.
    """

    def __init__(self, point: Point, replica: int) -> None:
        self._point, self._replica, self._rare = point, replica, TrialSettings.of(point)
        self._starts = starts = starts_of(point, replica)
        self._trials = [Trials(point, replica, starts, route) for route in routes_of(point)]
        self._guides = [Guide(point, replica, trials) for trials in self._trials]
        size, least = self._guides[0].size, self._rare.least_rate * self._rare.window

        def searches(turn: int) -> list[Search]:
            keys = ((point.seed, replica, turn, route) for route in range(len(self._trials)))
            return [Search(k, size, self._rare.trials, least, starts.moves) for k in keys]

        self._first, self._second = searches(0), searches(1)
        self._searches = self._first + self._second
        self._waits, self._probe = Waits(point, replica), Probe(point, replica)
        self._arrays = [self._waits.stays, self._probe.checkpoint]
        self._arrays += (own.checkpoint for own in self._searches + self._guides)
        if not (starts.size or starts.has_state):  # There is nothing to search.
            for search in self._searches:
                search.give_up()
        self._at_once = max(1, int(_COST_AT_ONCE / engine_of(point.settings).cost(point)))
        self._take_plan()

    @property
    def finished(self) -> bool:
        return self._probe.progress == 1

    @property
    def progress(self) -> float:
        if self.finished:
            return 1
        made = sum(search.trials_made for search in self._searches)
        made += int(self._probe.progress * self._probe.trials)
        if not len(scores := self._searches[0].first_scores):
            return 0
        if (guide := self._guides[0]).exits is None:
            return min(made / expected_trials(self._point, scores), _NEARLY_DONE)
        return min(made / guided_trials(self._point, guide.depth), _NEARLY_DONE)

    def advance(self) -> Output:
        """Advance the search that may yet find the most, so that the other can be given up."""
        if not self._guides[0].finished:  # Only a state with a single route has a survey.
            self._guides[0].advance(self._at_once)
            self._take_plan()
            return []
        repeating = all(search.finished for search in self._first)
        searches = self._second if repeating else self._first
        found = max(search.found for search in searches)
        i = int(np.argmax([-1 if search.finished else search.chance for search in searches]))
        if searches[i].finished and not self._waits.finished:  # Then all searches are.
            self._waits.advance(self._trials[0])
        elif searches[i].finished:
            self._probe.advance(self._trials[self._leading], math.ceil(self._at_once / LATE_UNTIL))
        elif searches[i].chance < NEGLIGIBLE * found or (repeating and self._first[i].too_rare):
            searches[i].give_up()
        else:
            searches[i].advance(self._guides[i].evaluate, min(CHAINS, self._at_once))
        return self._records() if self.finished else []

    def save(self) -> bytes:
        steps = sum(trials.steps for trials in self._trials).to_bytes(8)
        return b"".join([steps, *(array.tobytes() for array in self._arrays)])

    def restore(self, saved: bytes) -> None:
        file = io.BytesIO(saved)
        self._trials[0].steps = int.from_bytes(file.read(8))
        for array in self._arrays:
            file.readinto(array.view(np.uint8).data)
        self._take_plan()

    def _take_plan(self) -> None:
        """Give the searches and the probe the guide's plan, if its survey is over."""
        if (guide := self._guides[0]).finished:
            self._probe.trials = guide.probed
            for search in self._searches:
                search.plan = guide.plan

    @property
    def _leading(self) -> int:
        """The route along which the most was found, or else the first."""
        pairs = zip(self._first, self._second, strict=True)
        return int(np.argmax([first.found + second.found for first, second in pairs]))

    def _records(self) -> Output:
        outcomes = list(map(_of_both, self._first, self._second))
        (best,) = self._guides[self._leading].angles(outcomes[self._leading].best[None])
        draw, angles = self._row(DRAW, self._of_draw(best)), self._rows(ANGLE, len(best))
        angles["angle"] = best
        # A trial is no sample of the system's ordinary behaviour, so its summary says nothing.
        summary = self._rows(SUMMARY)
        summary["final_state"] = NO_STATE
        for name in ("final_k", "final_r_theta", "mean_r_theta", "std_r_theta", "mean_r_x"):
            summary[name] = np.nan
        output = [
            ("estimates", self._row(ESTIMATE, self._exits(outcomes) | self._effort(outcomes))),
            ("ageing", self._row(AGEING, self._probe.counts())),
            ("draws", draw),
            ("angles", angles),
            ("replicas", summary),
        ]
        if self._replica in self._point.series.replicas:
            found = engine_of(self._point.settings).run(self._trials[self._leading].setup(best))
            summary["samples"] = len(found["series"])
            output += [(table, found[table]) for table in ("series", "nodes") if table in found]
        return output

    def _of_draw(self, best: Array) -> dict[str, object]:
        first, second = (sum(own.found for own in turn) for turn in (self._first, self._second))
        return margins(self._point, self._replica) | {
            "disagreement": (first - second) / (first + second) if first + second else math.nan,
            "contrast": self._trials[self._leading].contrast(best),
            "watch": self._waits.watch,
            "stays": self._waits.stays,
        }

    def _exits(self, outcomes: list[Outcome]) -> dict[str, object]:
        """Share the chances that the searches found among the states that the exits lead to."""
        edges = self._rare.settling + self._rare.window * np.array([0, 0.5, 1])
        uniform = outcomes[0].first_notes if (own := self._guides[0].exits) is None else own
        stays = np.diff(np.minimum(uniform[:, None], edges)).mean(0)
        chances, late = np.zeros((2, len(STATES)))
        for trials, guide, outcome in zip(self._trials, self._guides, outcomes, strict=True):
            if outcome.chance:
                events = outcome.events
                _, some, counts = np.unique(events["note"], return_index=True, return_counts=True)
                states = trials.destinations(guide.angles(events["angles"][some]))
                shares = np.bincount(states, counts, len(STATES)) / len(events)
                chances += outcome.chance * shares
                late += outcome.chance * shares * np.mean(events["note"] > edges[1])
        targets = [STATES.index(target) for target in targets_of(self._point)]
        exits = outcomes[self._leading].events["note"]
        values = {
            "from_state": STATES.index(self._point.state),
            "to_state": targets[0],
            "other_state": targets[1] if targets[1:] else NO_STATE,
            "late_probability": late[targets].sum(),
            "waiting": stays.sum(),
            "late_waiting": stays[1],
            "exit_time": exits[0] if len(exits) else np.nan,
        }
        for prefix, target, outcome in zip(("", "other_"), targets, outcomes * 2, strict=False):
            values[f"{prefix}probability"] = chances[target]
            values[f"{prefix}bound"] = outcome.bound
            values[f"{prefix}below_least_rate"] = outcome.too_rare
        return values

    def _effort(self, outcomes: list[Outcome]) -> dict[str, object]:
        leading = outcomes[self._leading]
        return {
            "has_source": self._starts.has_state,
            "drifting": self._starts.drifting,
            "levels": leading.stages,
            "acceptance": leading.acceptance,
            "memory": leading.memory,
            "steps": sum(trials.steps for trials in self._trials),
        }

    def _row(self, dtype: np.dtype[np.void], values: Mapping[str, object]) -> Records:
        row = self._rows(dtype)
        for name, value in values.items():
            row[name] = value
        return row

    def _rows(self, dtype: np.dtype[np.void], count: int = 1) -> Records:
        rows = np.zeros(count, dtype)
        rows["point"], rows["replica"] = self._point.number, self._replica
        return rows


def _of_both(first: Search, second: Search) -> Outcome:
    """Give two searches' mean chance, with the exits of the one that found more or went further."""
    better = max(first, second, key=lambda search: (search.found, -search.chance))
    return better.outcome()._replace(chance=(first.found + second.found) / 2)
