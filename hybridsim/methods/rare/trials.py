"""The trials of one replica: short runs from a settled start at given angles, and their scores."""

import math
from typing import NamedTuple

import numpy as np

from hybridsim.methods.rare.settings import Route, TrialSettings
from hybridsim.methods.rare.starts import PooledStarts, SolvedStarts, TrialStarts
from hybridsim.model.records import S_P, STATES, Array, Floats, Records
from hybridsim.model.settings import Scoring, Settings, Setup
from hybridsim.simulation.aged_runs import held
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit

# Where switches differ, a dip must last to end S-On. The score weighs its loss of r_x by this.
_LASTING = 20
_SMOOTHING_DWELLS = 0.25
_ROUNDING = 1e-10


class _Exits(NamedTuple):
    """When each trial is first in another state than it began in, or infinity, and in which."""

    time: Floats
    state: Array


def starts_of(point: Point, replica: int) -> TrialStarts:
    """Make the starts of one replica's trials, of the kind that the point's model needs."""
    return (PooledStarts if point.case.time.ageing else SolvedStarts)(point, replica)


class Trials:
    """The trials of a search along one `route`, which is a way out of the point's state."""

    def __init__(self, point: Point, replica: int, starts: TrialStarts, route: Route) -> None:
        self._point, self._rare = point, TrialSettings.of(point)
        self.starts, self._engine, self._route = starts, engine_of(point.settings), route
        self.steps = 0
        """How many steps the trials have taken."""
        some = starts.draws(np.zeros((1, starts.size), np.uint16))
        setup = self._engine.setup(Unit(point, range(replica, replica + 1)), some)
        self._setup = setup._replace(schedules=held(point, starts.mean_input, route.hold))
        self._side = -1 if point.state == "I-Off" else 1  # of zero, on which x belongs
        self._opens, dt = point.settings.burn_in, point.settings.dt
        self._closes = self._opens + self._rare.window
        self._window = range(round(self._opens / dt), math.ceil(self._closes / dt) + 1)

    def evaluate(self, angles: Array, level: float) -> tuple[Floats, Floats]:
        """Run trials, and give their scores and when each left its state, or infinity.

        The score is infinite for an exit along the route, if it comes within the window. It is
        minus infinity for any other exit by the window's end.
        """
        whole, state = self._point.settings, self._point.state
        # Above 0, switches flip in every trial. With unequal thresholds, they may at any score.
        if state == "S-P" or level >= 0 or self._point.model.unequal:
            return self._judge(angles, whole)[:2]
        # While no switch has flipped, nothing needs the time after the window to be confirmed.
        score, left, summaries = self._judge(angles, self._point.settings_for(self._window[-1]))
        if (unsure := np.abs(summaries["mean_r_x"] - (state == "S-On")) > _ROUNDING).any():
            score[unsure], left[unsure], _ = self._judge(angles[unsure], whole)
        return score, left

    def turns(self, starts: SolvedStarts, angles: Array) -> Array:
        """Run trials from S-On or I-Off to the window's middle, and give `starts.turns`.

        Their x is moved so far from zero that no switch can flip.
        """
        middle, turns = (self._opens + self._closes) / 2, []
        settings = self._point.lasting(middle).settings
        shift = self._side * abs(settings.K_theta)
        for own in angles:
            draws = starts.draws(own[None])
            moved = settings._replace(eta=settings.eta - shift), draws._replace(x=draws.x + shift)
            ((batch, _),) = self._engine.paused(Setup(*moved, np.zeros(1, int)), [settings.steps])
            turns.append(starts.turns(own, batch.final_state().theta))
        self.steps += len(angles) * settings.steps
        late = settings.duration - middle
        speeds = np.r_[starts.drifters.turning, starts.drifters.Omega]
        return np.asarray(turns * np.exp(-1j * late * speeds))

    def scan(self, angles: Array, delay: float, windows: int) -> Floats:
        """Score trials in a row of `windows`, from `delay` of one after the usual start.

        Windows that begin after a trial's exit get NaN.
        """
        length = len(self._window)
        starts = self._window[0] + round(delay * length) + length * np.arange(windows + 1)
        settings = self._point.settings_for(int(starts[-1]))
        found, exits = self._run(angles, settings, range(*starts[:2]), windows)
        before = starts[:-1] * settings.dt < exits.time[:, None]
        return np.where(before, self._nearness(found["scores"]), np.nan)

    def destinations(self, angles: Array) -> Array:
        """Find the states to which the exits of these trials lead.

        Where there is no S-P to stay in, the switches may still flicker for a while on their way
        to the third state. The detector takes that for a visit to S-P, but it is only a passage.
        """
        whole, source = self._point.settings, STATES.index(self._point.state)
        if source == S_P:
            return np.full(len(angles), STATES.index(self._route.towards))
        states = self._run(angles, whole)[1].state
        if self._rare.follow and not self.starts.has_periodic_state:
            longer = self._point.settings_for(whole.steps + round(self._rare.follow / whole.dt))
            visits = self._run(angles, longer)[0]["visits"]
            onward = _first_exits(visits[visits["left_censored"] == 0], S_P, len(angles)).state
            states = np.where(onward == source, states, onward)
        return states

    def stays(self, angles: Array, watch: float) -> Floats:
        """Give the ages at which ordinary runs leave, if they do so within the time `watch`.

        k is never held in them. The age is 0 if a run does not begin in the state.
        """
        whole = self._point.settings
        settings = self._point.settings_for(math.ceil((watch + 2 * whole.min_dwell) / whole.dt))
        left = self._run(angles, settings, range(1, 2), ordinary=True)[1].time
        return np.where(left <= watch, left, math.inf)

    def contrast(self, angles: Array) -> float:
        """Find by how much the mean of r_x changes at one trial's exit, or NaN if it has none.

        The trial runs on, since a dip that soon heals can rename one regime for good.
        """
        whole = self._point.settings
        longer = whole.steps + round(self._point.longest_passage / whole.dt)
        visits = self._run(angles[None], self._point.settings_for(longer))[0]["visits"]
        return float(np.ptp(visits["mean_r_x"][:2])) if len(visits) > 1 else math.nan

    def setup(self, angles: Array) -> Setup:
        """Set up one trial, with samples if the point records this replica."""
        return self._setup._replace(draws=self.starts.draws(angles[None]))

    def _judge(self, angles: Array, settings: Settings) -> tuple[Floats, Floats, Records]:
        found, (left, entered) = self._run(angles, settings)
        sought = left > self._opens
        if self._point.state == "S-P":
            sought &= entered == STATES.index(self._route.towards)
        ended, nearness = np.where(sought, math.inf, -math.inf), self._nearness(found["scores"])
        return np.where(left <= self._closes, ended, nearness[:, 0]), left, found["replicas"]

    def _run(
        self,
        angles: Array,
        settings: Settings,
        first: range | None = None,
        windows: int = 1,
        ordinary: bool = False,
    ) -> tuple[dict[str, Records], _Exits]:
        """Run trials, and score them in a row of `windows`. By default the `first` is the usual."""
        count, smoothing = len(angles), _SMOOTHING_DWELLS * settings.min_dwell / settings.dt
        scoring = Scoring(self._window if first is None else first, smoothing, windows, self._side)
        draws = self.starts.ordinary(angles) if ordinary else self.starts.draws(angles)
        schedules = {} if ordinary else self._setup.schedules
        setup = Setup(settings, draws, np.zeros(count, int), self._setup.wiring, schedules)
        found = self._engine.run(setup._replace(scoring=scoring))
        self.steps += count * settings.steps
        return found, _first_exits(found["visits"], STATES.index(self._point.state), count)

    def _nearness(self, scores: Records) -> Floats:
        lowest, highest = scores["lowest_r_x"], scores["highest_r_x"]
        if self._point.state == "S-P":
            return np.asarray(highest if self._route.towards == "S-On" else -lowest)
        flipped = 1 - lowest if self._point.state == "S-On" else highest
        return np.asarray(_LASTING * flipped - scores["margin"])


def _first_exits(visits: Records, state: int, count: int) -> _Exits:
    others = visits[visits["state"] != state]
    trials, firsts = np.unique(others["replica"], return_index=True)
    left, entered = np.full(count, math.inf), np.full(count, state)
    left[trials], entered[trials] = others["start"][firsts], others["state"][firsts]
    return _Exits(left, entered)
