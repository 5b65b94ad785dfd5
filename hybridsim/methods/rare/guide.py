"""The *guide* of a replica, which tilts its trials towards an exit if that is seen to work.

The theory gives each angle's push. A few trials that are not counted *survey* the rest: how far the
angles have turned by the window, how strong the tilt must be, and its *depth*. That is the standard
deviation of the logarithm of the weights, among trials that come equally near to an exit.

A search of tilted trials climbs to the exit as any search does, and then on to the exits with the
largest weights. At a small depth, one short stage finds those. A poor tilt is dropped.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from hybridsim.methods.rare.pushes import pushes_of
from hybridsim.methods.rare.settings import TrialSettings, is_ranked, may_be_guided
from hybridsim.methods.rare.starts import SolvedStarts
from hybridsim.methods.rare.subsets import Judged, Plan, random_angles
from hybridsim.methods.rare.tilt import Pushes, Tilt
from hybridsim.methods.rare.trials import Trials
from hybridsim.model.records import Array, Floats
from hybridsim.simulation.point import Point

_SHORT, _FEWEST = 0.24, 120  # A short stage has this share of the trials, or at least so many.
_FOLLOWED, _ROUND, _MOST_ROUNDS = 8, 48, 6
_BLURRED_ROUNDS = 2  # more, to measure the depth if reaching zero is not the same as leaving
_STREAM = 2**32 - 3  # which no stage of a search reaches
_COMMON = 0.25  # If this share of the uniform trials leaves, they need no tilt.
_BALANCED = 0.3  # A round has found the strength if the share that leaves is so near one half.
_LEAST_EXPLAINED = 0.3
# Beyond this depth, a single stage now and then meets an exit that outweighs all its others.
_SHALLOW = 1.0
_SHORT_UNTIL = 2.5  # Beyond this one, each unit of depth adds a short stage's length to a stage.
_DELAYS = 0.02, 0.98  # These quantiles bound the time from a push to its exit.
_ABOVE_ANY_SCORE = 1e6
# The curves that may describe the chance of an exit have these widths, and rise to these shares.
_WIDTHS, _CEILINGS = np.geomspace(0.4, 10, 20), np.array([0.6, 0.75, 0.9, 1])


class _Step(NamedTuple):
    """Some trials of the survey, and the rows that their results are to fill."""

    run: Callable[[Array], Array]
    angles: Array
    results: Array


class Guide:
    """Gives a search its trials. Where no tilt holds, these are just the uniform ones."""

    def __init__(self, point: Point, replica: int, trials: Trials) -> None:
        self._point, self._trials, self._key = point, trials, (point.seed, replica, _STREAM)
        self._rare, starts = TrialSettings.of(point), trials.starts
        self._steps: Iterator[_Step] = iter(())
        if may_tilt := may_be_guided(point.case) and starts.size > 0:
            assert isinstance(starts, SolvedStarts)
            self._steps = self._survey(starts)
        self.size = starts.size + may_tilt
        """How many angles a search has to choose."""
        turns = "turns", "c16", (_FOLLOWED, may_tilt * self.size)
        rounds = "rounds", "f8", (1 + _MOST_ROUNDS + _BLURRED_ROUNDS, _ROUND, 2)
        self.checkpoint = np.full(1, math.nan, [turns, rounds])
        """All that is needed to go on with the survey, which is kept up to date in place."""
        self.plan = Plan(self._rare.trials)
        """How to search, once the survey has finished."""
        self.exits: Floats | None = None
        """When some uniform trials left the state, if those of the search are tilted."""
        self.depth = math.nan
        """The depth of the tilt, if there is one."""
        self._tilt: Tilt | None = None
        self._step: _Step | None = None

    @property
    def finished(self) -> bool:
        return self._pending() is None

    @property
    def probed(self) -> int:
        """The trials that the probe is to be worth."""
        return (
            probed(self._point) if self._tilt or is_ranked(self._point.case) else self.plan.trials
        )

    def advance(self, most: int) -> None:
        """Make up to `most` more trials of the survey."""
        if step := self._pending():
            rows = np.flatnonzero(np.isnan(step.results[:, 0]))[:most]
            step.results[rows] = step.run(step.angles[rows])

    def angles(self, chosen: Array) -> Array:
        """Give the trials' angles, for each row of those that a search has `chosen`."""
        return self._trials.starts.paired(self._tilted(chosen))

    def evaluate(self, chosen: Array, level: float) -> Judged:
        """Run the trials that a search has `chosen`. A tilted exit scores by its weight."""
        angles = self._tilted(chosen)
        score, left = self._judge(angles, 0 if self._tilt else level).T
        weight = (is_exit := score == math.inf).astype(float)
        if self._tilt:
            log_weights = self._tilt.log_weights(angles[is_exit])
            score[is_exit], weight[is_exit] = _ABOVE_ANY_SCORE + log_weights, np.exp(log_weights)
        return Judged(score, left, weight)

    def _tilted(self, chosen: Array) -> Array:
        return self._tilt.angles(chosen) if self._tilt else chosen[:, : self._trials.starts.size]

    def _pending(self) -> _Step | None:
        """Find the first step whose results are not all known. This replays a restored survey."""
        while self._step is None or not np.isnan(self._step.results[-1, 0]):
            if (step := next(self._steps, None)) is None:
                return None
            self._step = step
        return self._step

    def _survey(self, starts: SolvedStarts) -> Iterator[_Step]:
        """Give the steps of the survey in turn, and set the tilt and the plan after the last."""
        turns, (untilted, *tilted) = self.checkpoint["turns"][0], self.checkpoint["rounds"][0]
        uniform = random_angles(self._key, range(_ROUND * len(tilted)), self.size)
        uniform[:, -1] = 0  # The first aim is the best. Others would blur the scores.
        yield _Step(self._judge, angles := uniform[-_ROUND:, :-1], untilted)
        if np.isinf(untilted[:, 0]).mean() >= _COMMON:
            self.plan = plan_for(self._point, 0)
            return
        yield _Step(partial(self._trials.turns, starts), starts.paired(angles[:_FOLLOWED]), turns)
        if not (pushes := pushes_of(self._point, starts, turns.mean(0))):
            return
        push, rounds = pushes.needed, zip(tilted, np.split(uniform, len(tilted)), strict=True)
        for results, own in itertools.islice(rounds, _MOST_ROUNDS):
            if (strength := pushes.strength_for(push)) is None:
                return
            tilt = Tilt(pushes, strength)
            yield _Step(self._judge, angles := tilt.angles(own), results)
            leaving = (np.isinf(results[:, 0]).sum() + 0.5) / (_ROUND + 1)
            push -= scipy.special.ndtri(leaving) * tilt.deviation
            if abs(leaving - 0.5) < _BALANCED:
                break
        else:
            return
        for further, own in itertools.islice(
            rounds, _BLURRED_ROUNDS * (not _is_sharp(results[:, 0]))
        ):
            yield _Step(self._judge, more := tilt.angles(own), further)
            results, angles = np.r_[results, further], np.r_[angles, more]
        scores, left = results.T
        delays = np.quantile(left[np.isinf(scores)] - pushes.moment, _DELAYS).tolist()
        pushes = pushes_of(self._point, starts, turns.mean(0), delays) or pushes
        self._adopt(pushes, pushes.strength_for(push) or strength, scores, tilt.log_weights(angles))

    def _judge(self, angles: Array, level: float = 0) -> Floats:
        """Give a row for each trial of independent `angles`, with its score and when it left."""
        return np.transpose(self._trials.evaluate(self._trials.starts.paired(angles), level))

    def _adopt(self, pushes: Pushes, strength: float, scores: Floats, log_weights: Floats) -> None:
        """Take up a tilt if it explains enough. At this `strength`, half of the trials leave."""
        depth, rare = _depth(scores, log_weights), self._rare
        explained = 1 - depth**2 / max(log_weights.var(), 2 * _SHALLOW**2)
        if explained >= _LEAST_EXPLAINED and last_chance(depth) > rare.least_rate * rare.window:
            # The best tilt takes only its own share of the way, and leaves the rest to chance.
            self._tilt, self.depth = Tilt(pushes, explained * strength), depth
            self.plan = plan_for(self._point, depth)
            self.exits = self.checkpoint["rounds"][0, 0, :, 1]


def plan_for(point: Point, depth: float) -> Plan:
    """Plan the search of a tilt. A deeper one needs longer chains, and so do spread lags.

    Their avalanche can also begin in ways that the push does not foresee. Ranked draws are many,
    and differ by far more than their searches do, so each gets half a short stage.
    """
    trials, more = TrialSettings.of(point).trials, point.model.phase_lags.spread
    shorts = 0.5 if is_ranked(point.case) else max(1, math.ceil(depth + more - _SHORT_UNTIL + 1))
    return Plan(min(max(math.ceil(shorts * _SHORT * trials), _FEWEST), trials), depth > _SHALLOW)


def probed(point: Point) -> int:
    """Give the trials that a guided probe is worth. Ranked draws are many, and share the work."""
    return math.ceil(plan_for(point, 0).trials / (4 if is_ranked(point.case) else 2))


def last_chance(depth: float) -> float:
    """Guess the chance of the last level, in the search of a tilt with this `depth`."""
    return float(scipy.special.ndtr(-depth)) if depth > _SHALLOW else 1.0


def _is_sharp(scores: Floats) -> bool:
    """Whether every trial that reached zero has left."""
    return bool((scores[np.isfinite(scores)] < 0).all())


def _depth(scores: Floats, log_weights: Floats) -> float:
    """Measure the depth of a tilt, from trials of which about half have left.

    If every trial that reached zero has left, the scores of the others show it. Otherwise it is the
    width of the normal curve by which the chance of an exit falls, as the weight rises.
    """
    stayed = np.isfinite(scores)
    if _is_sharp(scores):
        _, (squares,), *_ = np.polyfit(scores[stayed], log_weights[stayed], 1, full=True)
        return math.sqrt(squares / (stayed.sum() - 2))
    edges = np.quantile(log_weights, np.linspace(0.1, 0.9, 25))
    curves = scipy.special.ndtr(np.subtract.outer(edges, log_weights) / _WIDTHS[:, None, None])
    chances = np.multiply.outer(_CEILINGS, curves)
    fits = np.log(np.where(stayed, 1 - chances, chances) + 1e-12).sum(-1)
    return float(scipy.special.softmax(fits).sum((0, 2)) @ _WIDTHS)
