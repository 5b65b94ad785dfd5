"""One system, its state and its trajectory.

x_m' = −x_m − η + K_x r_x + K_θ r_θ sin(ψ − β_m)    r_x = share of switches with x_m > 0
θ_n' = ω_n + k r_θ sin(ψ − θ_n)                     r_θ e^{iψ} = mean of e^{iθ_n}
τ k' = −k + K r_x
"""

import math
from dataclasses import dataclass

import numpy as np

from hybridsim.model.checks import number, positive, vector
from hybridsim.model.parameters import PARAMETERS
from hybridsim.model.records import Floats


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

    A single x is shared by all switches.
    """

    theta: Floats
    x: Floats
    k: float

    def __post_init__(self) -> None:
        theta, x = vector("theta", self.theta), vector("x", self.x)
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
