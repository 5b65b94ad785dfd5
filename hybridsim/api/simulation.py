"""One trajectory of one system, through the kernel that sweeps use."""

import numpy as np

from hybridsim.engines.compiler import require_compiler
from hybridsim.engines.direct import trajectory
from hybridsim.errors import InputError
from hybridsim.model.checks import positive
from hybridsim.model.parameters import PARAMETERS
from hybridsim.model.settings import Draws, Settings
from hybridsim.model.step_size import (
    bulk_spread,
    count_steps,
    default_step,
    step_limit,
    warn_if_unsafe,
)
from hybridsim.model.system import State, System, Trajectory


def simulate(
    system: System,
    state: State,
    duration: float,
    dt: float | None = None,
    *,
    interval: float | None = None,
) -> Trajectory:
    """Integrate `system` from `state` for `duration`.

    `dt` defaults to a safe step, and shrinks if need be to divide `duration`. The series are
    sampled at every step, or at the whole number of steps nearest to `interval`.
    """
    require_compiler()
    duration = positive("duration", duration)
    draws = _as_draws(system, state)
    center = float(np.median(system.omega))
    spread = bulk_spread(system.omega, center)
    limit = step_limit(max(system.K, abs(state.k)), center, spread, system.tau)
    steps = count_steps(duration, default_step(limit) if dt is None else positive("dt", dt))
    parameters = {name: getattr(system, name) for name in PARAMETERS}
    settings = Settings(**parameters, duration=duration, steps=steps)
    warn_if_unsafe(settings.dt, limit)

    stride = settings.stride(None if interval is None else positive("interval", interval))
    return trajectory(settings, draws, stride)


def _as_draws(system: System, state: State) -> Draws:
    if len(state.theta) != len(system.omega):
        raise InputError(
            f"theta has {len(state.theta)} values and omega has {len(system.omega)}. "
            "Give one phase for each frequency."
        )
    try:
        beta, x = np.broadcast_arrays(system.beta, state.x)
    except ValueError:
        raise InputError(
            f"x has {len(state.x)} values and beta has {len(system.beta)}. "
            "Give one of each for each switch, or a single one for all."
        ) from None
    return Draws(*(np.array([row]) for row in (system.omega, state.theta, beta, x, state.k, 1.0)))
