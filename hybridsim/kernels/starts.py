"""Put the replicas' draws in the form and order that the stepper takes them in."""

import numpy as np

from hybridsim.kernels.workspace import Starts
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Draws, Settings


def same_lag(draws: Draws) -> bool:
    """Whether each replica's switches have one lag."""
    beta = _distinct_rows(draws.beta)
    return bool(np.all(beta == beta[:, :1]))


def arranged(draws: Draws, settings: Settings, stride: Array) -> Starts:
    """What all replicas share is sorted once, and kept once."""
    omega, beta, x = map(_distinct_rows, (draws.omega, draws.beta, draws.x))
    theta, frame = draws.theta, _frames(omega, settings.dt)
    if settings.fast:
        order = _order(-np.abs(omega - frame[:, None]))
        omega, theta = _in_order(omega, order), _in_order(theta, order)
    if same_lag(draws):
        x = np.sort(x)
    else:
        order = _order(beta % (2 * np.pi))
        beta, x = _in_order(beta, order), _in_order(x, order)
    arrays = omega, theta, beta, x, draws.k, draws.r_theta, np.broadcast_to(frame, draws.k.shape)
    contiguous = (np.require(array, np.float64, ["C", "A", "W"]) for array in arrays)
    return Starts._make([*contiguous, np.array(stride, np.int64)])


def _distinct_rows(values: Floats) -> Floats:
    """One row, if `values` is that row broadcast."""
    return values if values.strides[0] else values[:1]


def _order(keys: Floats) -> Array:
    """Each row's stable order. NumPy's unstable sort is far quicker, and the same without ties."""
    order = np.argsort(keys)
    ordered = _in_order(keys, order)
    tied = np.any(ordered[:, 1:] == ordered[:, :-1], axis=1)
    order[tied] = np.argsort(keys[tied], kind="stable")
    return order


def _in_order(values: Floats, order: Array) -> Floats:
    if len(order) == 1:
        return values.take(order[0], axis=1)
    return np.take_along_axis(values, order, axis=1)


def _frames(omega: Floats, dt: float) -> Floats:
    """Each replica's turning frame: its median frequency, about which Z varies slowest.

    In a tiny system the median can lie far out in a Lorentzian tail. The frame then stays with
    the slower of the middle two oscillators, and within what a step can follow.
    """
    N = omega.shape[1]
    low, high = np.sort(omega, axis=1)[:, [(N - 1) // 2, N // 2]].T
    slower = np.where(np.abs(low) < np.abs(high), low, high)
    return np.clip(np.where((high - low) * dt > 2, slower, (low + high) / 2), -3 / dt, 3 / dt)
