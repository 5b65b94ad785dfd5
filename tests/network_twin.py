"""The equations on networks, written plainly and restarted at every jump of their right side."""

import numpy as np
from scipy.integrate import solve_ivp


def normalised(weights, shape, how):
    if weights is None:
        return np.full(shape, 1 / shape[1])
    weights = weights.toarray()
    sums = np.abs(weights).sum(axis=1, keepdims=True)
    return weights / {"rows": np.where(sums > 0, sums, 1), "mean": sums.mean(), "none": 1}[how]


def integrate(system, state, duration):
    """The final theta (not wrapped), x, and k or s; and each switch's time on."""
    beta, x = np.broadcast_arrays(system.beta, state.x)
    N, M, network = len(system.omega), len(beta), system.network
    shapes = {"oscillators": (N, N), "switches": (M, M), "drive": (M, N), "feedback": (N, M)}
    A, B, C, E = (
        normalised(getattr(network, name, None), shape, getattr(network, "normalize", ""))
        for name, shape in shapes.items()
    )
    pulses, on_frequency = system.drive == "pulse", system.feedback == "frequency"

    def levels(y):
        """What the right side jumps with, when it changes sign."""
        return np.append(y[N : N + M], np.sin(y[:N] - beta[:, None]) if pulses else [])

    def speed(t, y):
        theta, x, fed_back, on = y[:N], y[N : N + M], y[N + M :], above[:M]
        k, s, ceiling = (system.K, fed_back, 1) if on_frequency else (fed_back, 1, system.K)
        given = above[M:].reshape(M, N) if pulses else np.sin(theta - beta[:, None])
        return np.concatenate(
            [
                s * system.omega + k * (A * np.sin(theta - theta[:, None])).sum(axis=1),
                -x - system.eta + system.K_x * B @ on + system.K_theta * (C * given).sum(axis=1),
                (ceiling * E @ on - fed_back) / system.tau,
            ]
        )

    def jump(t, y):
        return np.min(np.where(above, 1, -1) * levels(y)) + 1e-12

    jump.terminal, jump.direction = True, -1
    y = np.concatenate([state.theta, x, np.broadcast_to(state.s if on_frequency else state.k, N)])
    t, above, time_on = 0.0, levels(y) > 0, np.zeros(M)
    while True:
        options = {"rtol": 1e-10, "atol": 1e-11, "max_step": 0.02, "events": jump}
        solution = solve_ivp(speed, (t, duration), y, "DOP853", **options)
        time_on += above[:M] * (solution.t[-1] - t)
        t, y = solution.t[-1], solution.y[:, -1]
        if solution.status == 0:
            return y[:N], y[N : N + M], y[N + M :], time_on
        above = levels(y) > 0
