"""The trials of one replica: short runs from a settled start at given angles.

Each drifting oscillator has an angle for its phase. In S-P, or with spread lags, an exit takes a
lasting push, and its rate depends on just where a few resonant frequencies lie. Stratified ones
then get a second angle, for their place in their stratum, and each search averages over the draws.
"""

import math

import numpy as np

from hybridsim.engines import engine_of
from hybridsim.methods.rare.moves import TURN, folded
from hybridsim.methods.rare.settings import TrialSettings
from hybridsim.model.records import STATES, Array, Floats, Records
from hybridsim.model.settings import Draws, Knots, Schedules, Scoring, Settings, Setup
from hybridsim.points.point import Point, Unit
from hybridsim.points.settled import Settled, drifted
from hybridsim.theory.locking import mean_sines

# Oscillators beyond this share of the field's reach drift, or do so whenever k dips.
_NEARLY_DRIFTING = 0.9
# With spread lags, a dip must last to end S-On. The score weighs its loss of r_x by this.
_LASTING = 20
_SMOOTHING_DWELLS = 0.25
_ROUNDING = 1e-10
_EASING = 15  # time units


class TrialStarts:
    """The starts of one replica's trials, each of which has `size` angles."""

    def __init__(self, point: Point, replica: int) -> None:
        model, law, rare = point.model, point.model.frequencies, TrialSettings.of(point)
        self.settled = Settled(point.seed, model, point.state, range(replica, replica + 1))
        shared = self.settled.draws(np.zeros((1, model.sizes[0])))
        if not (model.phase_lags.spread or model.layers):  # The switches move as one.
            shared = shared._replace(beta=shared.beta[:, :1], x=shared.x[:, :1])
        self._law, self._shared, self._middle = law, shared, rare.settling + rare.window / 2
        self._H, self._Omega = shared.k[0] * shared.r_theta[0], self.settled.field.Omega[0]
        resonant = point.state == "S-P" or model.phase_lags.spread
        self._redrawn = resonant and law.is_random and law.sampling == "stratified"
        free = self.settled.drifting[0]
        if self._redrawn:
            free = np.abs(shared.omega[0] - self._Omega) > _NEARLY_DRIFTING * self._H
        self._free = np.flatnonzero(free)
        self.size = len(self._free) * (1 + self._redrawn)

    def draws(self, angles: Array) -> Draws:
        count, free = len(angles), self._free
        draws = Draws._make(np.broadcast_to(row, (count, *row.shape[1:])) for row in self._shared)
        phases, own = angles[:, : len(free)] * (2 * math.pi / TURN), self._shared.omega[:, free]
        if self._redrawn:
            own = self._law.quantile((free + folded(angles[:, len(free) :])) / draws.omega.shape[1])
            draws = draws._replace(omega=self._with_free(draws.omega, own))
            # Angles are those in mid-window, so a move of a frequency leaves the phase there alone.
            nu = own - self._Omega
            phases -= np.copysign(np.sqrt(np.maximum(nu * nu - self._H**2, 0)), nu) * self._middle
        drifting, sines = mean_sines(own, draws.k[0], self.settled.field)
        theta = self.settled.psi + np.where(drifting, drifted(sines, phases), np.arcsin(sines))
        return draws._replace(theta=self._with_free(draws.theta, theta))

    def _with_free(self, shared: Floats, own: Floats) -> Floats:
        values = shared.copy()
        values[:, self._free] = own
        return values


class Trials:
    def __init__(self, point: Point, replica: int) -> None:
        self._point, self._rare = point, TrialSettings.of(point)
        self.starts, self._engine = TrialStarts(point, replica), engine_of(point.settings)
        self.steps = 0
        """How many the trials have taken."""
        some = self.starts.draws(np.zeros((1, self.starts.size), np.uint16))
        setup = self._engine.setup(Unit(point, range(replica, replica + 1)), some)
        self._setup = setup._replace(schedules=_held(point, some.k[0], self._rare.hold))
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
        score, left, summaries = self._judge(angles, self._until(self._window[-1]))
        if (unsure := summaries["mean_r_x"] < 1 - _ROUNDING).any():
            score[unsure], left[unsure], _ = self._judge(angles[unsure], whole)
        return score, left

    def follow(self, angles: Array, delay: float, windows: int) -> Floats:
        """Score trials in a row of `windows`, from `delay` of one after the usual start.

        Windows that begin after a trial's exit get NaN.
        """
        length = len(self._window)
        starts = self._window[0] + round(delay * length) + length * np.arange(windows + 1)
        settings = self._until(int(starts[-1]))
        found, left, _ = self._run(angles, settings, range(*starts[:2]), windows)
        nearness = _nearness(found["scores"], self._rare.target)
        return np.where(starts[:-1] * settings.dt < left[:, None], nearness, np.nan)

    def trace(self, angles: Array) -> dict[str, Records]:
        """Run one trial, with samples if the point records this replica, for its records."""
        return self._engine.run(self._setup._replace(draws=self.starts.draws(angles[None])))

    def _until(self, steps: int) -> Settings:
        whole = self._point.settings
        return whole._replace(duration=steps * whole.dt, steps=steps, burn_in=0.0)

    def _judge(self, angles: Array, settings: Settings) -> tuple[Floats, Floats, Records]:
        found, left, entered = self._run(angles, settings, self._window, 1)
        sought = (left > self._opens) & (entered == STATES.index(self._rare.target))
        ended = np.where(sought, math.inf, -math.inf)
        nearness = _nearness(found["scores"][:, 0], self._rare.target)
        return np.where(left <= self._closes, ended, nearness), left, found["replicas"]

    def _run(
        self, angles: Array, settings: Settings, first: range, windows: int
    ) -> tuple[dict[str, Records], Floats, Array]:
        """Return the trials' records, and their `_first_exits`."""
        count, smoothing = len(angles), _SMOOTHING_DWELLS * settings.min_dwell / settings.dt
        draws, unsampled = self.starts.draws(angles), np.zeros(count, int)
        setup = Setup(settings, draws, unsampled, self._setup.wiring, self._setup.schedules)
        found = self._engine.run(setup._replace(scoring=Scoring(first, smoothing, windows)))
        self.steps += count * settings.steps
        return found, *_first_exits(found["visits"], STATES.index(self._point.state), count)


def _held(point: Point, k: float, hold: float) -> Schedules:
    """Hold k still until the time `hold`. The oscillators age as they always do, without chaos.

    So that no exit comes of it, the switches feel only the mean of r_x until shortly before. They
    are eased into feeling all of it, since a sudden change could itself be the push.
    """
    model, step = point.model, point.settings.dt
    easing = [hold - _EASING, hold]
    schedules = {
        "inverse_tau": Knots([hold, hold + step], [0, 1 / model.tau]),
        "K_x": Knots(easing, [0, model.K_x]),
        "eta": Knots(easing, [model.eta - model.K_x * k / model.K, model.eta]),
    }
    return schedules if hold else {}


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
