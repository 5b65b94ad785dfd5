"""One trajectory of one system, through the kernel that sweeps use."""

import numpy as np

from hybridsim.engines import direct, network
from hybridsim.engines.compiler import require_compiler
from hybridsim.errors import InputError
from hybridsim.model.checks import index, positive
from hybridsim.model.network import LAYERS, Matrix, matrices_of, shape_of
from hybridsim.model.parameters import PARAMETERS
from hybridsim.model.records import Floats
from hybridsim.model.settings import Draws, Settings
from hybridsim.model.step_size import (
    bulk_spread,
    count_steps,
    default_step,
    variant_limit,
    warn_if_unsafe,
)
from hybridsim.model.system import State, System, Trajectory
from hybridsim.model.variant import Start, Variant
from hybridsim.plan.nodes import noise_key


def simulate(
    system: System,
    state: State,
    duration: float,
    dt: float | None = None,
    *,
    interval: float | None = None,
    seed: int = 1,
) -> Trajectory:
    """Integrate one system from a given state, with the kernel that sweeps use.

    Args:
        system: The frequencies, the lags and the couplings.
        state: The state at t = 0. An earlier trajectory's `final` state continues it.
        duration: How long to integrate, in units of the switches' relaxation time.
        dt: The step, by default one that is safe for this system. It shrinks if need be to divide
            `duration`, and one that is too large draws a warning.
        interval: The time between samples, which is rounded to a whole number of steps. By
            default there is a sample at every step.
        seed: Fixes the noise, if the system has any. Give each piece of a longer run another.

    Returns:
        The time series, and the final state.

    Raises:
        InputError: If the sizes of `system` and `state` do not match, or an argument is out
            of range.

    Example:
        `hybridsim.simulate(system, state, duration=500, interval=0.25).r_theta`
    """
    require_compiler()
    duration = positive("duration", duration)
    variant = Variant(system.noise, system.drive, system.feedback)
    matrices = matrices_of(system.network)
    how = system.network.normalize if system.network else "rows"
    start = _as_start(system, state, matrices)._replace(
        key=noise_key(index("seed", seed, 2**64), 0)
    )

    center = float(np.median(system.omega))
    limit = variant_limit(
        variant,
        {layer: matrix.gain(how) for layer, matrix in matrices.items()},
        (system.K, float(np.max(np.abs(start.fed_back)))),
        (center, bulk_spread(system.omega, center), system.tau),
    )
    steps = count_steps(duration, default_step(limit) if dt is None else positive("dt", dt))
    parameters = {name: getattr(system, name) for name in PARAMETERS}
    settings = Settings(**parameters, duration=duration, steps=steps)
    warn_if_unsafe(settings.dt, limit)

    stride = settings.stride(None if interval is None else positive("interval", interval))
    if matrices or variant != Variant():
        layers = {layer: matrix.normalized(how) for layer, matrix in matrices.items()}
        return network.trajectory(settings, variant, layers, start, stride)
    rows = start.omega, start.theta, start.beta, start.x, start.fed_back, 1.0
    return direct.trajectory(settings, Draws(*(np.array([row]) for row in rows)), stride)


def _as_start(system: System, state: State, matrices: dict[str, Matrix]) -> Start:
    N = len(system.omega)
    if len(state.theta) != N:
        raise InputError(
            f"theta has {len(state.theta)} values and omega has {N}. "
            "Give one phase for each frequency."
        )
    beta, x = _switches(system, state, matrices)
    for layer, matrix in matrices.items():
        if matrix.shape != (shape := shape_of(layer, (N, len(x)))):
            raise InputError(
                f"The layer {layer} is {matrix.shape[0]} × {matrix.shape[1]}, but there are {N} "
                f"oscillators and {len(x)} switches. Give a matrix of {shape[0]} × {shape[1]}."
            )
    name, value = ("s", state.s) if system.feedback == "frequency" else ("k", state.k)
    if np.size(value) not in (1, N if "feedback" in matrices else 1):
        raise InputError(
            f"{name} has {np.size(value)} values. Give one number or, if the network has a "
            f"feedback layer, {N}."
        )
    fed_back = value if np.size(value) > 1 else float(np.ravel(value)[0])
    return Start(system.omega, state.theta, beta, x, fed_back)


def _switches(system: System, state: State, matrices: dict[str, Matrix]) -> tuple[Floats, Floats]:
    """A lag and an x for each. If both are single values, a layer can say how many there are."""
    try:
        beta, x = np.broadcast_arrays(system.beta, state.x)
    except ValueError:
        raise InputError(
            f"x has {len(state.x)} values and beta has {len(system.beta)}. "
            "Give one of each for each switch, or a single one for all."
        ) from None
    for layer, matrix in matrices.items():
        if len(x) == 1 and "M" in LAYERS[layer]:
            M = matrix.shape[LAYERS[layer].index("M")]
            beta, x = np.repeat(beta, M), np.repeat(x, M)
    return beta, x
