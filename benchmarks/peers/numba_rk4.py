"""RK4 on the phases in plain Numba, with a thread for each replica."""

import numba
import numpy as np
from problem import (
    ETA,
    K_THETA,
    K_X,
    OMEGA,
    STEP,
    STEPS,
    TAU,
    THETA,
    THREADS,
    X_START,
    K,
    N,
    flips,
    report,
)


@numba.njit(fastmath=True)
def speed(y, sin, cos, out):
    X = Y = 0.0
    for n in range(N):
        sin[n], cos[n] = np.sin(y[n]), np.cos(y[n])
        X, Y = X + cos[n] / N, Y + sin[n] / N
    x, k = y[N], y[N + 1]
    for n in range(N):
        out[n] = OMEGA[n] + k * (Y * cos[n] - X * sin[n])
    out[N], out[N + 1] = -x - ETA + K_X * (x > 0) + K_THETA * Y, (K * (x > 0) - k) / TAU


@numba.njit(fastmath=True, parallel=True)
def integrate(theta, steps):
    on = np.empty((len(theta), steps), np.bool_)
    for replica in numba.prange(len(theta)):
        y, trial, slopes = np.empty(N + 2), np.empty(N + 2), np.empty((4, N + 2))
        sin, cos = np.empty(N), np.empty(N)
        y[:N], y[N], y[N + 1] = theta[replica], X_START, K
        for step in range(steps):
            speed(y, sin, cos, slopes[0])
            for stage in range(1, 4):
                for n in range(N + 2):
                    trial[n] = y[n] + (STEP if stage == 3 else STEP / 2) * slopes[stage - 1, n]
                speed(trial, sin, cos, slopes[stage])
            for n in range(N + 2):
                y[n] += STEP / 6 * (slopes[0, n] + 2 * (slopes[1, n] + slopes[2, n]) + slopes[3, n])
            for n in range(N):  # Small arguments keep the sine fast.
                y[n] -= 2 * np.pi * np.floor(y[n] / (2 * np.pi))
            on[replica, step] = y[N] > 0
    return on


numba.set_num_threads(THREADS)
integrate(THETA, 1)
report(lambda: flips(integrate(THETA, STEPS)))
