"""What a kernel is given: the settings of a point, and the draws of its replicas."""

import math
from typing import NamedTuple

from hybridsim.model.records import Floats


class Settings(NamedTuple):
    """All that the replicas of one sweep point share."""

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
    # With infinitely many oscillators, the half-width Δ of their frequencies.
    infinite: bool = False
    width: float = 0.0
    fast: bool = False  # single precision, and nodes for the locked oscillators

    @property
    def dt(self) -> float:
        return self.duration / self.steps

    def stride(self, interval: float | None) -> int:
        """The whole number of steps nearest to a sampling interval; None is every step."""
        return max(1, round(min((interval or 0) / self.dt, self.steps)))


class Draws(NamedTuple):
    """All that tells R replicas apart."""

    omega: Floats  # (R, N)
    theta: Floats  # (R, N)
    beta: Floats  # (R, M)
    x: Floats  # (R, M)
    k: Floats  # (R,)
    # (R,), used only with infinitely many oscillators. Then omega holds ω₀, and theta ψ.
    r_theta: Floats
