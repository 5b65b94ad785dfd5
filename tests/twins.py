"""Slow, plain versions of what the kernels do, sharing no code with them."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp

I_OFF, S_ON, S_P = 0, 1, 2


def integrate(system, state, duration, varying=None, width=None):
    """The equations as the paper writes them, restarted at every crossing.

    Returns the final theta, x and k, and r_x as a list of (time, new value).
    `varying` maps parameters' names to (times, values). With a Lorentzian `width`, theta is
    instead (r_theta, psi) of the reduced system, and omega holds its centre twice.
    """
    beta, x = np.broadcast_arrays(system.beta, state.x)
    N, M = len(system.omega), len(beta)
    on = x > 0

    def speed(t, y):
        theta, x, k = y[:N], y[N:-1], y[-1]
        Z = np.exp(1j * theta).mean()
        r, psi = (abs(Z), np.angle(Z)) if width is None else theta
        if width is None:
            oscillators = system.omega + k * r * np.sin(psi - theta)
        else:
            oscillators = -width * r + k / 2 * r * (1 - r * r), system.omega[0]
        now = vars(system) | {name: np.interp(t, *knots) for name, knots in (varying or {}).items()}
        return [
            *oscillators,
            *(-x - now["eta"] + now["K_x"] * on.mean() + now["K_theta"] * r * np.sin(psi - beta)),
            (now["K"] * on.mean() - k) / system.tau,
        ]

    def crossing(t, y):
        return np.min(np.where(on, 1, -1) * y[N:-1]) + 1e-13

    crossing.terminal, crossing.direction = True, -1
    t, y, r_x = 0.0, np.array([*state.theta, *x, state.k]), [(0.0, on.mean())]
    while True:
        options = {"rtol": 1e-11, "atol": 1e-12, "max_step": 0.01, "events": crossing}
        solution = solve_ivp(speed, (t, duration), y, "DOP853", **options)
        t, y = solution.t[-1], solution.y[:, -1]
        if solution.status == 0:
            return y[:N], y[N : N + M], y[-1], r_x
        on = on ^ (np.where(on, 1, -1) * y[N:-1] < 0)
        r_x.append((t, on.mean()))


def visits(r_x, duration, min_dwell, on_level=0.9, off_level=0.1, periodic_level=1):
    """(state, start, end) for each visit, from r_x as a list of (time, new value)."""

    def zone(change):
        return S_ON if change[1] >= on_level else I_OFF if change[1] <= off_level else None

    def mean(start):
        edges = np.clip([*(time for time, _ in r_x), duration], start, start + min_dwell)
        return np.diff(edges) @ [value for _, value in r_x] / min_dwell

    def fall(start, end):
        tries = (start + i * min_dwell / 16 for i in itertools.count())
        inside = itertools.takewhile(lambda time: end - time >= min_dwell, tries)
        return next((t for t in inside if periodic_level == 1 or mean(t) < periodic_level), end)

    runs = [(state, next(group)[0]) for state, group in itertools.groupby(r_x, zone)]
    ends = [start for _, start in runs[1:]] + [duration]
    stretches = [
        (state, start, end)
        for (state, start), end in zip(runs, ends, strict=True)
        if state is not None and end - start >= min_dwell
    ]
    pieces, gap_start = [], 0.0
    for state, start, end in [*stretches, (None, duration, duration)]:
        fallen = fall(gap_start, start)
        if fallen - gap_start >= min_dwell:
            pieces.append((S_ON, gap_start))
        if fallen < start:
            pieces.append((S_P, fallen))
        pieces.append((state, start))
        gap_start = end
    firsts = [next(group) for _, group in itertools.groupby(pieces, lambda piece: piece[0])]
    return [
        (state, start if i else 0.0, end)
        for i, ((state, start), (_, end)) in enumerate(itertools.pairwise(firsts))
    ]


def tally(visits, burn_in):
    """Counts and exposures after the burn-in, from (state, start, end) of one replica."""
    count, exposure = np.zeros((3, 3), int), np.zeros(3)
    for state, start, end in visits:
        exposure[state] += max(end, burn_in) - max(start, burn_in)
    for (source, _, _), (target, start, _) in itertools.pairwise(visits):
        count[source, target] += start > burn_in
    return count, exposure
