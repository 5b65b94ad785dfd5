"""The model's small types.

x_m' = −x_m − η + K_x r_x + K_θ r_θ sin(ψ − β_m)    r_x = share of switches with x_m > 0
θ_n' = ω_n + k r_θ sin(ψ − θ_n)                     r_θ e^{iψ} = mean of e^{iθ_n}
τ k' = −k + K r_x
"""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.records import Floats

PARAMETERS = {"K": 6.0, "K_x": 3.2, "K_theta": 10.0, "eta": 1.5, "tau": 25.0}
"""The values at which the paper shows flickering, and the defaults everywhere."""

SCHEDULED = ("K", "K_x", "K_theta", "eta")
"""The parameters that can vary in time."""


@dataclass(frozen=True, eq=False)
class System:
    """One system: N frequencies `omega`, M phase lags `beta` and the couplings.

    A single lag is shared by all switches. ``tau=math.inf`` holds k at its initial value.
    K_x cannot be negative: switches that inhibit each other stick at x = 0, where the
    equations have no classical solution.
    """

    omega: Floats
    beta: Floats
    K: float = PARAMETERS["K"]
    K_x: float = PARAMETERS["K_x"]
    K_theta: float = PARAMETERS["K_theta"]
    eta: float = PARAMETERS["eta"]
    tau: float = PARAMETERS["tau"]

    def __post_init__(self) -> None:
        checked = {
            "omega": _vector("omega", self.omega),
            "beta": _vector("beta", self.beta),
            **{name: number(name, getattr(self, name), low=0) for name in ("K", "K_x", "K_theta")},
            "eta": number("eta", self.eta),
            "tau": math.inf if np.array_equal(self.tau, math.inf) else positive("tau", self.tau),
        }
        vars(self).update(checked)


@dataclass(frozen=True, eq=False)
class State:
    """N phases `theta` in the laboratory frame, M switch variables `x`, and the coupling `k`.

    A single x is shared by all switches.
    """

    theta: Floats
    x: Floats
    k: float

    def __post_init__(self) -> None:
        theta, x = _vector("theta", self.theta), _vector("x", self.x)
        vars(self).update(theta=theta, x=x, k=number("k", self.k))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Time series from t = 0 to the end, both included, and the `final` state."""

    t: Floats
    r_theta: Floats
    psi: Floats
    r_x: Floats
    k: Floats
    mean_x: Floats
    final: State


class Knots(NamedTuple):
    """A piecewise-linear function of time, constant before its first knot and after its last."""

    times: list[float]
    values: list[float]

    def at(self, t: Floats) -> Floats:
        return np.asarray(np.interp(t, self.times, self.values))


Schedules = Mapping[str, Knots]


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
    # With infinitely many oscillators, the half-width Δ of their frequencies.
    infinite: bool = False
    width: float = 0.0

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


class Description(NamedTuple):
    """A sweep, as its result file describes it."""

    config: dict[str, Any]  # with every default filled in
    points: dict[str, list[Any]]  # columns, with a row for each point
    labels: list[str]  # the columns that tell points apart


def side_by_side(N: int) -> int:
    """How many replicas the kernel steps together: eight, or as many as stay in the cache."""
    return max(1, min(8, 4096 // N))


def number(name: str, value: Any, low: float = -math.inf) -> float:
    """`value` as a finite float of at least `low`."""
    try:
        result = float(value)
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} is {value!r}. Give a finite number.")
    if result < low:
        raise InputError(f"{name} is {result:g}. Give a number of at least {low:g}.")
    return result


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} is {result:g}. Give a number above 0.")
    return result


def index(name: str, value: Any, size: int) -> int:
    """`value` as the number of one of `size` things."""
    if not isinstance(value, numbers.Integral) or not 0 <= int(value) < size:
        raise InputError(f"There is no {name} {value}. Choose from 0 to {size - 1}.")
    return int(value)


def _vector(name: str, values: Any) -> Floats:
    array = np.empty(0)
    try:
        if not np.iscomplexobj(values):
            array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        pass
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} is not a list of real numbers. Give a flat, non-empty array.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array
