"""Runs that lead a replica into its state and let it age there, where no closed form can."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import Purpose, own_bits
from hybridsim.kernels import require_compiler
from hybridsim.model.records import STATES, Array, Floats, Records
from hybridsim.model.settings import GUIDED, Draws, Knots, Schedules, Setup
from hybridsim.simulation.engine import Engine
from hybridsim.simulation.layers import switch_gain
from hybridsim.simulation.point import Point
from hybridsim.simulation.settled import drifted
from hybridsim.theory.synchrony import Field, mean_sines

# The mean of r_x that each attempt begins with.
_GUESSES = {"S-On": (1.0,) * 6, "S-P": (0.65, 0.75, 0.55, 0.85, 0.45, 0.65), "I-Off": (0.0,) * 6}
_GUESSED_R_THETA = 0.85
_EASING = 15  # time units


class Run(NamedTuple):
    """One run of the replica, as far as it stayed in the state."""

    end: Draws  # with the replica's own noise
    stayed: bool
    ends_in_state: bool
    r_x: float  # its mean in the state
    theta: Array  # in single precision, with a row for each snapshot
    k: Floats  # with a row for each snapshot, as `Draws` has it for each replica


class AgedRuns:
    """The runs of one replica towards `state`, by default the one in which its point starts."""

    def __init__(self, engine: Engine, point: Point, replica: int, state: str = "") -> None:
        self._engine, self._point, self._replica = engine, point, replica
        self._state, self._wiring = state or point.state, engine.wiring(point, replica)
        self._own = point.start.draws(range(replica, replica + 1))

    def best(self) -> Run:
        """Make attempts until a run stays in the state, and give the best of them."""
        return best_of(self.attempts(self._point.case.time.ageing or 0))

    def attempts(self, ageing: float) -> Iterator[Run]:
        """Make runs that each guide a guess into the state, and then leave it until this age."""
        for number, r_x in enumerate(_GUESSES[self._state]):
            bits = own_bits(self._point.seed, Purpose.AGEING, number, self._replica)
            yield self._run(self._guess(r_x, bits), ageing, self._guidance(r_x), 0)

    def watch(self, start: Draws, span: float, snapshots: int) -> Run:
        """Go on from an aged `start`, and take evenly spaced snapshots."""
        return self._run(start, span, {}, snapshots)

    def _guess(self, r_x: float, bits: np.random.PCG64DXSM) -> Draws:
        """Place the oscillators as if they all felt one steady field."""
        own, K, on_frequency = self._own, self._point.model.K, self._point.settings.on_frequency
        share = self._in_range(r_x)
        omega, k = (own.omega * share, K) if on_frequency else (own.omega, K * share)
        field = Field(np.array([_GUESSED_R_THETA]), np.median(omega, axis=1))
        drifting, sines = mean_sines(omega, k, field)
        angles = bits.random_raw(omega.size + 1).astype(float) * (2 * math.pi / 2**64)
        theta = angles[0] + np.where(drifting, drifted(sines, angles[1:]), np.arcsin(sines))
        return own._replace(
            theta=theta,
            x=np.full(own.x.shape, 2 * r_x - 1),
            k=np.array([share if on_frequency else k]),
            noise_key=np.array([int(bits.random_raw()) >> 1]),
        )

    def _in_range(self, r_x: float) -> float:
        """Map an r_x from 0 to 1 into the range that the stuck switches leave."""
        ((floor, ceiling),) = self._own.ranges
        return float(floor + (ceiling - floor) * r_x)

    def _guidance(self, r_x: float) -> Schedules:
        """Keep the switches in the state while the oscillators find theirs."""
        point, model = self._point, self._point.model
        if self._state == "S-P":
            gain = switch_gain(point.seed, model, self._replica)
            return held(point, model.K_x * gain * self._in_range(r_x), GUIDED)
        safe = model.eta + model.K_theta * (1 - 2 * r_x)
        return {"eta": Knots([GUIDED - _EASING, GUIDED], [safe, model.eta])}

    def _run(self, start: Draws, span: float, guidance: Schedules, snapshots: int) -> Run:
        require_compiler()
        whole = self._point.settings
        # The detector needs some time to recognise a state.
        steps = math.ceil(max(span, GUIDED + 2 * whole.min_dwell) / whole.dt)
        settings = self._point.settings_for(steps)
        setup = Setup(settings, start, np.zeros(1, int), self._wiring, guidance)
        # Snapshots at uneven times fall in step with no oscillator.
        marks = (np.arange(snapshots) + np.arange(snapshots) * math.sqrt(2) % 1) / max(snapshots, 1)
        batch, visits, theta, k = self._engine.batch_class()(setup), [], [], []
        for stop in [*np.ceil(marks * steps).astype(int), steps]:
            while (done := round(batch.progress * steps)) < stop:
                visits += [rows for table, rows in batch.advance(stop - done) if table == "visits"]
            now = batch.final_state()
            theta.append(now.theta.astype(np.float32))
            k.append(now.s if whole.on_frequency else now.k)
        end = self._own._replace(theta=now.theta[None], x=now.x[None], k=np.array(k[-1:]))
        # After the guidance, it may take a while to find the state.
        since = GUIDED + (span - GUIDED) / 4 if guidance else 0.0
        left, back, r_x = self._stay(np.concatenate(visits), since)
        kept = np.count_nonzero(marks * settings.duration < left - 2 * whole.min_dwell)
        return Run(end, left == math.inf, back, r_x, np.array(theta[:kept]), np.array(k[:kept]))

    def _stay(self, visits: Records, since: float) -> tuple[float, bool, float]:
        """Find when a run first left the state `since` some time, if it ends in it, and its r_x."""
        visit, state = visits[visits["end"] > since][0], STATES.index(self._state)
        left = math.inf if visit["right_censored"] else visit["end"]
        left = left if visit["state"] == state else 0
        return left, visits["state"][-1] == state, visit["mean_r_x"]


def best_of(attempts: Iterable[Run]) -> Run:
    """Find the first run that stays in the state or, where exits are common, has come back."""
    runs = []
    for run in attempts:
        if run.stayed:
            return run
        runs.append(run)
    return max(runs, key=lambda run: run.ends_in_state)


def held(point: Point, mean_input: float, until: float) -> Schedules:
    """Give schedules that hold k still for some time, so that the oscillators age without chaos.

    So that no exit comes of it, the switches feel only their `mean_input` from each other until
    shortly before. They are eased into feeling all of it, since a sudden change could itself be
    the push. A k that is quick to follow them is set free before that, since S-P then needs it.
    """
    model, step, easing = point.model, point.settings.dt, [until - _EASING, until]
    free = easing[0] if model.tau < _EASING / 3 else until
    schedules = {
        "inverse_tau": Knots([free, free + step], [0, 1 / model.tau]),
        "K_x": Knots(easing, [0, model.K_x]),
        "eta": Knots(easing, [model.eta - mean_input, model.eta]),
    }
    return schedules if until else {}
