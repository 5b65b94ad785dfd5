"""Parameters that vary in time. Each step takes their values at its middle.

A step with a jump inside takes the mean instead, weighted by e^t as x weighs it. That leaves x
right at the step's end, unless a switch crosses in this very step.
"""

import math

import numpy as np

from hybridsim.kernels.jit import Record, inlined
from hybridsim.model.records import Records
from hybridsim.model.settings import SCHEDULED, Schedules, Settings

_VARIABLE = (*SCHEDULED, "inverse_tau")
KNOT = np.dtype([(name, "f8") for name in ("t", *_VARIABLE)])


def tabulate(schedules: Schedules, settings: Settings) -> Records:
    """All the parameters at every schedule's knots, or no rows if none varies."""
    if not schedules:
        return np.zeros(0, KNOT)
    dt = settings.dt
    cut = {t // dt for knots in schedules.values() for t, _ in knots.jumps}
    times = sorted(
        {t for knots in schedules.values() for t in knots.times if t // dt not in cut}
        | {(step + near + 0.5) * dt for step in cut for near in (-1, 0, 1)}
    )
    table = np.zeros(len(times), KNOT)
    table["t"] = times
    constants = settings._asdict() | {"inverse_tau": 1 / settings.tau}
    for name in _VARIABLE:
        table[name] = schedules[name].at(table["t"]) if name in schedules else constants[name]
        for t, size in schedules[name].jumps if name in schedules else ():
            middle, after = (t // dt + 0.5) * dt, math.expm1(t % dt - dt) / math.expm1(-dt)
            table[name][times.index(middle)] += size * (after - (middle >= t))
    return table


@inlined
def apply(table: Records, knot: int, step: int, settings: Record) -> int:
    """Set the parameters for a step. Returns the `knot` to pass next time, which is 0 at first."""
    t = (step + 0.5) * settings.dt
    while knot + 2 < len(table) and table[knot + 1].t <= t:
        knot += 1
    before, after = table[knot], table[knot + 1]
    share = min(1.0, max(0.0, (t - before.t) / (after.t - before.t)))
    settings.K = before.K + share * (after.K - before.K)
    settings.K_x = before.K_x + share * (after.K_x - before.K_x)
    settings.K_theta = before.K_theta + share * (after.K_theta - before.K_theta)
    settings.eta = before.eta + share * (after.eta - before.eta)
    settings.inverse_tau = before.inverse_tau + share * (after.inverse_tau - before.inverse_tau)
    return knot
