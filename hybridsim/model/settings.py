"""What a kernel is given: the settings of a point, and the draws of its replicas."""

import itertools
import math
import struct
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from hybridsim.model.contour import Contour
from hybridsim.model.records import Array, Floats
from hybridsim.model.step_size import CUTOFF
from hybridsim.model.system import PARAMETERS

SCHEDULED = ("K", "K_x", "K_theta", "eta")
"""The parameters that can vary in time."""
GUIDED = 25.0
"""For so long, a run that is to age into a settled start is kept from leaving its state."""
LONGEST_MIN_DWELL = 10 * math.pi
"""The default min_dwell is five periods, but at most this: a longer one would hide whole visits."""
TOGETHER = 4
"""So many replicas that share the oscillators' graph go through its edges at once."""


class Knots(NamedTuple):
    """A piecewise-linear function of time, constant before its first knot and after its last.

    At a time that comes twice it *jumps*, and has the second value.
    """

    times: list[float]
    values: list[float]

    def at(self, t: Floats) -> Floats:
        """Give the function's values at the times `t`."""
        return np.asarray(np.interp(t, self.times, self.values))

    @property
    def jumps(self) -> list[tuple[float, float]]:
        """The time and the size of each jump."""
        pairs = itertools.pairwise(zip(self.times, self.values, strict=True))
        return [(t, after - before) for (t, before), (then, after) in pairs if t == then]

    def with_pulse(self, size: float, start: float, length: float) -> "Knots":
        """Give this function with `size` added to it from `start` on, for the time `length`."""
        knots, jumps, end = Knots([], []), dict(self.jumps), start + length
        for t in sorted({*self.times, start, end}):
            value = float(self.at(np.array(t)))
            sides = (
                value - jumps.get(t, 0) + size * (start < t <= end),
                value + size * (start <= t < end),
            )
            for side in sides if t in (*jumps, start, end) else sides[1:]:
                knots.times.append(t)
                knots.values.append(side)
        return knots


Schedules = Mapping[str, Knots]


class Settings(NamedTuple):
    """All the numbers that the replicas of one sweep point share."""

    K: float
    K_x: float
    K_theta: float
    eta: float
    tau: float
    duration: float
    steps: int
    burn_in: float = 0.0
    min_dwell: float = math.inf
    on_level: float = 1.0
    off_level: float = 0.0
    periodic_level: float = 1.0
    infinite: bool = False
    contour: Contour = ()  # stands for the frequencies of infinitely many oscillators
    fast: bool = False  # single precision and, in the paper's model, nodes for locked oscillators
    cutoff: float = CUTOFF  # the turn in a step at which an oscillator has half its weight in Z
    # The extensions of the paper's model.
    layered: bool = False
    noise: float = 0.0
    pulses: bool = False
    on_frequency: bool = False

    @staticmethod
    def of(system: Any, **others: Any) -> "Settings":
        """Take the parameters from a `System` or a config's model, unless `others` has them."""
        own = {name: getattr(system, name) for name in (*PARAMETERS, "noise")} | others
        pulses, on_frequency = system.drive == "pulse", system.feedback == "frequency"
        return Settings(**own, pulses=pulses, on_frequency=on_frequency)

    @property
    def extended(self) -> bool:
        """Whether the model has a network, noise, pulses or frequency feedback."""
        return bool(self.layered or self.noise or self.pulses or self.on_frequency)

    @property
    def dt(self) -> float:
        return self.duration / self.steps

    def stride(self, interval: float | None) -> int:
        """Give the whole number of steps nearest to a sampling interval. None is every step."""
        return max(1, round(min((interval or 0) / self.dt, self.steps)))


def group_size(N: int, fast: bool) -> int:
    """Say how many replicas of the paper's model step together: 8, or as many as stay in cache."""
    return max(1, min(8, (32768 if fast else 4096) // N))


def middle_two(omega: Floats) -> tuple[Floats, Floats]:
    """Give the two values whose mean is each row's median. Sorting is quicker than `np.median`."""
    rising, N = np.sort(omega, axis=1).T, omega.shape[1]
    return rising[(N - 1) // 2], rising[N // 2]


def broadcast(values: float | Floats, shape: tuple[int, ...]) -> Floats:
    """Give `values` this shape without copying. For a number, `np.broadcast_to` is far slower."""
    if isinstance(values, float):
        return np.ndarray(shape, float, struct.pack("d", values), strides=(0,) * len(shape))
    return values if np.shape(values) == shape else np.broadcast_to(values, shape)


class Draws(NamedTuple):
    """All that tells R replicas apart, beside their graphs."""

    omega: Floats  # (R, N)
    theta: Floats  # (R, N)
    beta: Floats  # (R, M)
    x: Floats  # (R, M)
    k: Floats  # (R,), or (R, N) with a feedback layer. Under frequency feedback, s takes its place.
    # (R,), used only with infinitely many oscillators. Then omega holds ω₀, and theta ψ. If their
    # mean phasors differ along the contour, this holds those, as (R, nodes) in the frame of ψ.
    r_theta: Floats
    noise_key: Array  # (R,), or (R, N) if each oscillator's noise has a key of its own
    eta_offsets: Floats | None = None  # (R, M)
    r_x_range: Floats | None = None  # (R, 2): what the detector takes for r_x = 0 and for 1

    @staticmethod
    def joined(pieces: "Iterable[Draws]") -> "Draws":
        """Put the draws of several sets of replicas one after another."""
        columns = zip(*pieces, strict=True)
        return Draws._make(None if own[0] is None else np.concatenate(own) for own in columns)

    @property
    def offsets(self) -> Floats:
        """Give `eta_offsets`, or zeros if there are none."""
        return broadcast(0.0, self.x.shape) if self.eta_offsets is None else self.eta_offsets

    @property
    def ranges(self) -> Floats:
        """Give `r_x_range`, or one row of 0 and 1 for all."""
        return np.array([[0.0, 1.0]]) if self.r_x_range is None else self.r_x_range

    def rows(self, chosen: int | slice) -> "Draws":
        """Give the draws of the `chosen` replicas."""
        return self._each(lambda values: values[chosen])

    def repeated(self, count: int) -> "Draws":
        """Repeat the draws of one replica, without copying them."""
        return self._each(lambda row: np.broadcast_to(row, (count, *row.shape[1:])))

    def with_one_switch(self) -> "Draws":
        """Keep the first switch, to stand for others that move alike."""
        return self._replace(
            beta=self.beta[:, :1], x=self.x[:, :1], eta_offsets=self.offsets[:, :1]
        )

    def _each(self, change: Callable[[Array], Array]) -> "Draws":
        return Draws._make(None if values is None else change(values) for values in self)


class Scoring(NamedTuple):
    """When to note how near the replicas come to a change of state."""

    first: range  # the numbers of the steps in the first window
    smoothing: float  # the steps to smooth r_x over
    windows: int = 1  # Each begins where the one before it ends.
    side: int = 1  # of zero, on which x belongs


class Setup(NamedTuple):
    """All that a kernel needs to run a batch of replicas."""

    settings: Settings
    draws: Draws
    stride: Array  # (R,), the steps between a replica's samples, or 0 for no samples
    wiring: Any = None  # the graphs that they share, as their engine has prepared them
    schedules: Schedules = MappingProxyType({})
    owner: tuple[int, int] = (0, 0)  # the point and the first replica, which label the rows
    follows_nodes: bool = False  # whether sampled replicas fill the table of nodes, if they can
    scoring: Scoring | None = None
    noise_steps: int = 0  # how far the noise has got already
    stateless: tuple[int, ...] = ()  # the replicas that lack the state that they were to start in
