"""One system, its state and its trajectory.

x_m' = −x_m − η + K_x r_x + K_θ r_θ sin(ψ − β_m)    r_x = share of switches with x_m > 0
θ_n' = ω_n + k r_θ sin(ψ − θ_n)                     r_θ e^{iψ} = mean of e^{iθ_n}
τ k' = −k + K r_x
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.model.checks import check_choice, number, positive, vector
from hybridsim.model.network import Network
from hybridsim.model.parameters import PARAMETERS
from hybridsim.model.records import Floats
from hybridsim.model.variant import Drive, Feedback


@dataclass(frozen=True, eq=False)
class System:
    """One system: N frequencies `omega`, M phase lags `beta` and the couplings.

    A single lag is shared by all switches. ``tau=math.inf`` holds k at its initial value.
    K_x cannot be negative: switches that inhibit each other stick at x = 0, where the
    equations have no classical solution.

    `network` says who acts on whom, and `noise` is the D of a term √(2D) ξ in each θ'. With
    ``drive="pulse"``, an oscillator gives a switch 1 while θ − β lies in [0, π]. With
    ``feedback="frequency"``, k stays at K, and the switches scale the frequencies by `State.s`.
    """

    omega: Floats
    beta: Floats
    K: float = PARAMETERS["K"]
    K_x: float = PARAMETERS["K_x"]
    K_theta: float = PARAMETERS["K_theta"]
    eta: float = PARAMETERS["eta"]
    tau: float = PARAMETERS["tau"]
    network: Network | None = None
    noise: float = 0.0
    drive: Drive = "sine"
    feedback: Feedback = "coupling"

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network | None):
            raise InputError("network is not a Network. Give hybridsim.Network(oscillators=...).")
        check_choice("drive", self.drive, Drive)
        check_choice("feedback", self.feedback, Feedback)
        checked = {
            "noise": number("noise", self.noise, low=0),
            "omega": vector("omega", self.omega),
            "beta": vector("beta", self.beta),
            **{name: number(name, getattr(self, name), low=0) for name in ("K", "K_x", "K_theta")},
            "eta": number("eta", self.eta),
            "tau": math.inf if np.array_equal(self.tau, math.inf) else positive("tau", self.tau),
        }
        vars(self).update(checked)


@dataclass(frozen=True, eq=False)
class State:
    """N phases `theta` in the laboratory frame, M switch variables `x`, and the coupling `k`.

    A single x is shared by all switches. Under frequency feedback, `s` is the factor on the
    frequencies, and k is not used. With a `feedback` layer, k or s can be one for each oscillator.
    """

    theta: Floats
    x: Floats
    k: Any
    s: Any = 1.0

    def __post_init__(self) -> None:
        theta, x = vector("theta", self.theta), vector("x", self.x)
        vars(self).update(
            theta=theta, x=x, k=_one_or_many("k", self.k), s=_one_or_many("s", self.s)
        )


def _one_or_many(name: str, value: Any) -> float | Floats:
    many = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return vector(name, value) if many else number(name, value)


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
