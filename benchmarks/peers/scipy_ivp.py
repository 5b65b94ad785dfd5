"""SciPy's `solve_ivp`, restarted at each crossing, in a process for each core.

STEP is its absolute tolerance.
"""

from multiprocessing import Pool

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
from scipy.integrate import solve_ivp


def speed(t, y, on):
    sin, cos, (x, k), out = np.sin(y[:N]), np.cos(y[:N]), y[N:], np.empty(N + 2)
    X, Y = cos.sum() / N, sin.sum() / N
    out[:N] = OMEGA + (k * Y) * cos - (k * X) * sin
    out[N:] = -x - ETA + K_X * on + K_THETA * Y, (K * on - k) / TAU
    return out


def crossing(t, y, on):
    return y[N] if on else -y[N]


crossing.terminal, crossing.direction = True, -1


def replica(theta):
    times, y = [0.0], np.array([*theta, X_START, K])
    while True:
        options = {"args": (len(times) % 2,), "events": crossing, "rtol": 1e-12, "atol": STEP}
        solution = solve_ivp(speed, (times[-1], DURATION), y, t_eval=[], **options)
        if solution.status == 0:
            return times[1:]
        times.append(solution.t_events[0][0])
        y = solution.y_events[0][0]


if __name__ == "__main__":
    with Pool(THREADS) as pool:
        report(lambda: pool.map(replica, THETA))
