"""The trials of one replica: short runs from a settled start at given angles."""

import math

import numpy as np

from hybridsim.engines import engine_of
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.methods.rare.starts import TrialStarts
from hybridsim.model.records import STATES, Array, Floats, Records
from hybridsim.model.settings import Settings, Setup
from hybridsim.points.point import Point, Unit

# With spread lags, a dip must last to end S-On. The score weighs its loss of r_x by this.
_LASTING = 20
_SMOOTHING_DWELLS = 0.25
_ROUNDING = 1e-10


class Trials:
    def __init__(self, point: Point, replica: int) -> None:
        self._point, self._rare = point, TrialSettings.of(point)
        self.starts, self._engine = TrialStarts(point, replica), engine_of(point.settings)
        self.steps = 0
        """How many the trials have taken."""
        some = self.starts.draws(np.zeros((1, self.starts.size), np.uint16))
        self._setup = self._engine.setup(Unit(point, range(replica, replica + 1)), some)
        self._opens, dt = point.settings.burn_in, point.settings.dt
        self._closes = self._opens + self._rare.window
        self._window = range(round(self._opens / dt), math.ceil(self._closes / dt) + 1)

    def evaluate(self, angles: Array, level: float) -> tuple[Floats, Floats]:
        """The trials' scores, and when each left its state, or infinity.

        The score is infinite for the transition sought, if it comes within the window. It is
        minus infinity for any other exit by the window's end.
        """
        whole = self._point.settings
        if self._rare.target != "S-P" or level >= 0:  # Above 0, switches turn off in every trial.
            return self._judge(angles, whole)[:2]
        # While no switch has turned off, nothing needs the time after the window to be confirmed.
        steps = self._window[-1]
        short = whole._replace(duration=steps * whole.dt, steps=steps, burn_in=0.0)
        score, left, summaries = self._judge(angles, short)
        if (unsure := summaries["mean_r_x"] < 1 - _ROUNDING).any():
            score[unsure], left[unsure], _ = self._judge(angles[unsure], whole)
        return score, left

    def trace(self, angles: Array) -> dict[str, Records]:
        """Run one trial, with samples if the point records this replica, for its records."""
        return self._engine.run(self._setup._replace(draws=self.starts.draws(angles[None])))

    def _judge(self, angles: Array, settings: Settings) -> tuple[Floats, Floats, Records]:
        count, smoothing = len(angles), _SMOOTHING_DWELLS * settings.min_dwell / settings.dt
        setup = Setup(settings, self.starts.draws(angles), np.zeros(count, int), self._setup.wiring)
        found = self._engine.run(setup._replace(scoring=(self._window, smoothing)))
        self.steps += count * settings.steps
        left, entered = _first_exits(found["visits"], STATES.index(self._point.state), count)
        sought = (left > self._opens) & (entered == STATES.index(self._rare.target))
        ended = np.where(sought, math.inf, -math.inf)
        score = np.where(left <= self._closes, ended, _nearness(found["scores"], self._rare.target))
        return score, left, found["replicas"]


def _nearness(found: Records, target: str) -> Floats:
    if target == "S-P":
        return np.asarray(_LASTING * (1 - found["lowest_r_x"]) - found["lowest_x"])
    return np.asarray(found["highest_r_x"] if target == "S-On" else -found["lowest_r_x"])


def _first_exits(visits: Records, state: int, count: int) -> tuple[Floats, Array]:
    """When each trial is first in another state than `state`, or infinity, and in which."""
    others = visits[visits["state"] != state]
    trials, firsts = np.unique(others["replica"], return_index=True)
    left, entered = np.full(count, math.inf), np.full(count, state)
    left[trials], entered[trials] = others["start"][firsts], others["state"][firsts]
    return left, entered
