"""One system as users give it in Python, with its network, its state and its trajectory.

x_m' = −x_m − η_m + K_x r_x + K_θ r_θ sin(ψ − β_m)  r_x = share of switches with x_m > 0
θ_n' = ω_n + k r_θ sin(ψ − θ_n)                     r_θ e^{iψ} = mean of e^{iθ_n}
τ k' = −k + K r_x
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hybridsim.arguments import check_choice, index, number, positive, vector
from hybridsim.errors import InputError
from hybridsim.graphs.alignment import Alignment
from hybridsim.graphs.matrix import LAYERS, Matrix, Normalize
from hybridsim.graphs.notes import Notes
from hybridsim.model.records import Floats

PARAMETERS = {"K": 6.0, "K_x": 3.2, "K_theta": 10.0, "eta": 1.5, "tau": 25.0}
"""The values at which the paper shows flickering, and the defaults everywhere."""
Drive = Literal["sine", "pulse"]
Feedback = Literal["coupling", "frequency"]


@dataclass(frozen=True, eq=False)
class Network:
    """Who acts on whom, for `System(..., network=...)`. A layer left out is all to all.

    Each layer is a NetworkX graph, a SciPy sparse array or a dense array, and is kept as a SciPy
    array. Entry [i, j] is the weight with which j acts on i, and so is an edge (j, i). A graph is
    read as it would be from a file. Its nodes keep their order, unless all are whole numbers, and
    one name is one node in every layer. For `drive` and `feedback`, nodes whose attribute
    `bipartite` is 0 are oscillators, and those with 1 switches.

    Args:
        oscillators: N × N, between the oscillators.
        switches: M × M, between the switches. None may have a negative weight on itself.
        drive: M × N, from the oscillators to the switches.
        feedback: N × M, from the switches to the oscillators.
        normalize: ``"rows"`` divides each row by the sum of its absolute values, ``"mean"``
            divides by the mean of those sums, and ``"none"`` leaves the weights.

    Raises:
        InputError: If a layer is not a matrix of finite real numbers, or is too large, or if the
            layers name different nodes.

    Example:
        >>> ring = Network(oscillators=networkx.cycle_graph(100))
    """

    oscillators: Any = None
    switches: Any = None
    drive: Any = None
    feedback: Any = None
    normalize: Normalize = "rows"

    def __post_init__(self) -> None:
        from hybridsim.graphs.edges import GraphOptions
        from hybridsim.graphs.reader import read_object  # Most runs have no use for the readers.

        check_choice("normalize", self.normalize, Normalize)
        matrices = {
            layer: read_object(given, GraphOptions(Notes(layer), layer))
            for layer in LAYERS
            if (given := getattr(self, layer)) is not None
        }
        alignment = Alignment(matrices)
        alignment.check()
        vars(self)["_matrices"] = alignment.matrices
        vars(self).update({layer: own.weights for layer, own in alignment.matrices.items()})


@dataclass(frozen=True, eq=False)
class System:
    """One system of N oscillators and M switches. The couplings default as in a config.

    Args:
        omega: The natural frequencies of the N oscillators.
        beta: The phase lags of the M switches. A single lag is shared by all of them.
        K: What the oscillators' coupling k tends to when all the switches are on.
        K_x: The switches' coupling to each other. It cannot be negative: switches that inhibit
            each other stick at x = 0, where the equations have no classical solution.
        K_theta: The oscillators' drive on the switches.
        eta: The switches' threshold: one number, or one for each of the M switches.
        tau: The relaxation time of k. With `math.inf`, k stays at its initial value.
        network: Who acts on whom. By default the coupling is all to all.
        noise: The D of a term √(2D) ξ in each θ', where ξ is white noise.
        drive: `"sine"`, or `"pulse"`, with which an oscillator gives a switch 1 while θ − β lies
            in [0, π].
        feedback: `"coupling"`, or `"frequency"`, with which k stays at K and the switches scale
            the frequencies by `State.s`.

    Raises:
        InputError: If an array is empty or not flat, or a value is out of range.

    Example:
        `hybridsim.System(omega=[4.2, 5.0, 5.9], beta=0.0, K_x=3.25)`
    """

    omega: Floats
    beta: Floats
    K: float = PARAMETERS["K"]
    K_x: float = PARAMETERS["K_x"]
    K_theta: float = PARAMETERS["K_theta"]
    eta: float | Floats = PARAMETERS["eta"]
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
            "eta": _one_or_many("eta", self.eta),
            "tau": math.inf if np.array_equal(self.tau, math.inf) else positive("tau", self.tau),
        }
        vars(self).update(checked)


@dataclass(frozen=True, eq=False)
class State:
    """The state of a system at one time.

    Args:
        theta: The phases of the N oscillators, in radians and in the laboratory frame.
        x: The variables of the M switches, each of which is on while its x is above 0. A single
            value is shared by all of them.
        k: The oscillators' coupling, which frequency feedback does not use. With a `feedback`
            layer, it can be N values, one for each oscillator.
        s: The factor on the frequencies under frequency feedback. It can likewise be N values.
        noise_steps: How many steps of noise lie behind this state. `simulate` goes on from there,
            so that the pieces of a long run never repeat their noise.

    Raises:
        InputError: If an array is empty or not flat, or a value is not a finite number.

    Example:
        `hybridsim.State(theta=[0.1, 0.5, 0.9], x=3.0, k=6.0)`
    """

    theta: Floats
    x: Floats
    k: Any
    s: Any = 1.0
    noise_steps: int = 0

    def __post_init__(self) -> None:
        theta, x = vector("theta", self.theta), vector("x", self.x)
        k, s = _one_or_many("k", self.k), _one_or_many("s", self.s)
        noise_steps = index("noise_steps", self.noise_steps, 2**53)
        vars(self).update(theta=theta, x=x, k=k, s=s, noise_steps=noise_steps)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """What `simulate` returns: time series from t = 0 to the end, both included.

    Attributes:
        t: The times of the samples. The other arrays have one value for each.
        r_theta: The oscillators' order parameter, from 0 for incoherence to 1 for synchrony.
        psi: The oscillators' mean phase, in radians.
        r_x: The share of the switches that are on.
        k: The oscillators' coupling, or its mean if each has its own.
        mean_x: The mean of the switch variables.
        final: The state at the end, with phases in [−π, π].

    Example:
        `hybridsim.simulate(system, trajectory.final, duration=100)` goes on from `trajectory`.
    """

    t: Floats
    r_theta: Floats
    psi: Floats
    r_x: Floats
    k: Floats
    mean_x: Floats
    final: State


def matrices_of(network: Network | None) -> dict[str, Matrix]:
    """Give the matrices of the layers that a network has, by their names."""
    own = vars(network)["_matrices"] if network else {}
    # A user may have changed the weights in place, so nothing that was derived is kept.
    return {layer: Matrix(matrix.weights, matrix.given_names) for layer, matrix in own.items()}


def _one_or_many(name: str, value: Any) -> float | Floats:
    many = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return vector(name, value) if many else number(name, value)
