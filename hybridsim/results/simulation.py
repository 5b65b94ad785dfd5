"""One trajectory of one system, through the kernel that sweeps use."""

from dataclasses import replace

import numpy as np

from hybridsim.arguments import index, positive
from hybridsim.config.distributions import noise_key
from hybridsim.errors import InputError
from hybridsim.graphs.matrix import LAYERS, Matrix, shape_of
from hybridsim.model.records import SERIES, Floats
from hybridsim.model.settings import Draws, Settings, Setup
from hybridsim.model.step_size import (
    bulk_spread,
    count_steps,
    default_step,
    safe_step,
    warn_if_unsafe,
)
from hybridsim.model.system import State, System, Trajectory, matrices_of
from hybridsim.simulation.engine import outputs_of, require_compiler
from hybridsim.simulation.engines import engine_of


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
        seed: Fixes the noise, if the system has any. A run that starts from an earlier one's
            `final` state goes on with fresh noise.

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
    matrices = matrices_of(system.network)
    how = system.network.normalize if system.network else "rows"
    draws = _as_draws(system, state, matrices, noise_key(index("seed", seed, 2**64), 0))
    eta = float(np.median(system.eta))
    draws = draws._replace(eta_offsets=np.broadcast_to(system.eta - eta, draws.x.shape))

    center, start = float(np.median(system.omega)), float(np.max(np.abs(draws.k)))
    gains = {layer: matrix.gain(how) for layer, matrix in matrices.items()}
    limit = safe_step(system, gains, system.K, start, center, bulk_spread(system.omega, center))
    steps = count_steps(duration, default_step(limit) if dt is None else positive("dt", dt))
    settings = Settings.of(system, eta=eta, duration=duration, steps=steps, layered=bool(matrices))
    warn_if_unsafe(settings.dt, limit)

    stride = settings.stride(None if interval is None else positive("interval", interval))
    engine = engine_of(settings)
    wiring = engine.wire({layer: matrix.normalized(how) for layer, matrix in matrices.items()})
    setup = Setup(settings, draws, np.array([stride]), wiring, noise_steps=state.noise_steps)
    batch, filled = engine.batch_class()(setup), 0
    series = np.empty((len(SERIES), -(-steps // stride) + 1))
    for output in outputs_of(batch, progress=True):
        samples = dict(output)["series"]
        series[:, filled : filled + len(samples)] = [samples[name] for name in SERIES]
        filled += len(samples)
    final = replace(batch.final_state(), noise_steps=state.noise_steps + steps * (system.noise > 0))
    return Trajectory(**dict(zip(SERIES, series, strict=True)), final=final)


def _as_draws(system: System, state: State, matrices: dict[str, Matrix], key: int) -> Draws:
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
    rows = system.omega, state.theta, beta, x, fed_back, 1.0, key
    return Draws(*(np.array([row]) for row in rows))


def _switches(system: System, state: State, matrices: dict[str, Matrix]) -> tuple[Floats, Floats]:
    """Give each switch a lag and an x. If both are single, eta or a layer says how many."""
    try:
        beta, x = np.broadcast_arrays(system.beta, state.x)
    except ValueError:
        raise InputError(
            f"x has {len(state.x)} values and beta has {len(system.beta)}. "
            "Give one of each for each switch, or a single one for all."
        ) from None
    if len(x) == 1:
        beta, x = (np.repeat(values, np.size(system.eta)) for values in (beta, x))
    if np.size(system.eta) not in (1, len(x)):
        raise InputError(
            f"eta has {np.size(system.eta)} values, and there are {len(x)} switches. "
            "Give one threshold for each switch, or a single one for all."
        )
    for layer, matrix in matrices.items():
        if len(x) == 1 and "M" in LAYERS[layer]:
            M = matrix.shape[LAYERS[layer].index("M")]
            beta, x = np.repeat(beta, M), np.repeat(x, M)
    return beta, x
