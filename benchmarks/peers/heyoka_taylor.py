"""heyoka's Taylor method in batch mode, with an event at each crossing. STEP is its tolerance."""

import copy
from concurrent.futures import ThreadPoolExecutor

import heyoka as hy
import numpy as np
from problem import (
    DURATION,
    ETA,
    K_THETA,
    K_X,
    OMEGA,
    STEP,
    TAU,
    THETA,
    THREADS,
    X_START,
    K,
    N,
    report,
)

WIDTH = hy.recommended_simd_size()


class Flip:
    def __init__(self):
        self.times = [[] for _ in range(WIDTH)]

    def __call__(self, integrator, direction, lane):
        if integrator.pars[0, lane] != (direction > 0):
            integrator.pars[0, lane] = direction > 0
            self.times[lane].append(integrator.time[lane])
        return True


*phases, x, k = hy.make_vars(*(f"theta{n}" for n in range(N)), "x", "k")
cos, sin, on = [*map(hy.cos, phases)], [*map(hy.sin, phases)], hy.par[0]
X, Y = hy.sum(cos) / N, hy.sum(sin) / N
pull_x, pull_y = k * X, k * Y
equations = [
    *((phases[n], float(OMEGA[n]) + pull_y * cos[n] - pull_x * sin[n]) for n in range(N)),
    (x, -x - ETA + K_X * on + K_THETA * Y),
    (k, (K * on - k) / TAU),
]
template = hy.taylor_adaptive_batch(
    equations,
    np.zeros((N + 2, WIDTH)),
    tol=STEP,
    fast_math=True,
    t_events=[hy.t_event_batch(x, callback=Flip())],
)


def batch(theta):
    integrator = copy.deepcopy(template)
    integrator.state[:] = [*theta.T, [X_START] * WIDTH, [K] * WIDTH]
    integrator.pars[:] = 1
    # The tolerance is relative to the largest variable, so the phases are kept small.
    for t in np.arange(1, DURATION + 1):
        integrator.propagate_until(t)
        integrator.state[:N] %= 2 * np.pi
    return integrator.t_events[0].callback.times


with ThreadPoolExecutor(THREADS) as pool:
    report(
        lambda: [lane for times in pool.map(batch, THETA.reshape(-1, WIDTH, N)) for lane in times]
    )
