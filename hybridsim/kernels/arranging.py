"""Put the draws of a batch in the order that the kernel of the paper's model wants."""

import numpy as np

from hybridsim.kernels.batch import are_equal, distinct_rows
from hybridsim.kernels.many_switches import Switches, likeness
from hybridsim.kernels.workspace import Starts
from hybridsim.model.records import Array, Floats
from hybridsim.model.settings import Draws, Setup, broadcast, middle_two


def arranged(setup: Setup, same_lag: bool) -> Starts:
    """What all replicas share is sorted and kept once."""
    settings, draws, stride = setup[:3]
    omega, theta = distinct_rows(draws.omega), draws.theta
    frame = _frames(omega, settings.dt)
    if settings.fast:
        order = by_speed(omega, frame)
        omega, theta = _in_order(omega, order), _in_order(theta, order)
    switches, frame = _sorted_switches(draws, same_lag), broadcast(frame, draws.k.shape)
    arrays = omega, theta, *switches, draws.ranges, draws.k, draws.r_theta, frame
    return Starts._make([*map(_plain, arrays), np.array(stride, np.int64)])


def _plain(values: Floats) -> Floats:
    """Give the one type of array that the kernel takes: contiguous, aligned and writable."""
    return (
        values
        if values.flags.carray and values.dtype == float
        else np.array(values, float, order="C")
    )


def by_speed(omega: Floats, frame: Floats) -> Array:
    return _order(np.abs(omega - frame[:, None]), falling=True)


def _sorted_switches(draws: Draws, same_lag: bool) -> Switches:
    beta, offsets, x = map(distinct_rows, (draws.beta, draws.offsets, draws.x))
    if same_lag and are_equal(offsets) and are_equal(x):  # One stands for all.
        return beta[:, :1], offsets[:, :1], x[:, :1]
    if not same_lag:
        order = _order(likeness(beta, offsets if offsets.any() else None), falling=False)
    elif offsets.any():
        order = np.lexsort(np.broadcast_arrays(x, offsets))
        order += x.shape[1] * np.arange(len(order))[:, None]
    else:
        return beta, offsets, np.sort(x)
    offsets = _in_order(offsets, order) if offsets.any() else offsets
    return _in_order(beta, order), offsets, _in_order(x, order)


def _order(keys: Floats, falling: bool) -> Array:
    """Give each row's stable order, as places in the whole array. No key may be negative.

    Sorting values is far quicker than sorting places, so each key carries its place in its last
    bits. Keys that differ only there are then put right: two are swapped, more are sorted anew.
    """
    size, bits, sign = keys.shape[1], keys.size.bit_length(), -1 if falling else 1
    packed = np.ascontiguousarray(keys).view(np.int64) >> bits
    packed *= sign * 2**bits
    packed.ravel()[:] += np.arange(keys.size)
    packed.sort()
    order, rough = (packed & 2**bits - 1).ravel(), np.right_shift(packed, bits, out=packed).ravel()
    close = np.flatnonzero(rough[1:] == rough[:-1])
    close = close[close % size < size - 1]
    wrong = close[sign * keys.take(order[close]) > sign * keys.take(order[close + 1])]
    order[wrong], order[wrong + 1] = order[wrong + 1], order[wrong]
    for i in set(close[1:][np.diff(close) == 1] // size):
        order[i * size : (i + 1) * size] = i * size + np.argsort(sign * keys[i], kind="stable")
    return order.reshape(keys.shape)


def _in_order(values: Floats, order: Array) -> Floats:
    if len(order) == 1:
        return values.take(order[0], axis=1)
    return values.take(order if len(values) > 1 else order % values.size)


def _frames(omega: Floats, dt: float) -> Floats:
    """Each replica's turning frame: its median frequency, about which Z varies slowest.

    In a tiny system the median can lie far out in a Lorentzian tail. The frame then stays with
    the slower of the middle two oscillators, and within what a step can follow.
    """
    low, high = middle_two(omega)
    frame = (low + high) / 2
    if (apart := (high - low) * dt > 2).any():
        frame[apart] = np.where(np.abs(low) < np.abs(high), low, high)[apart]
    return np.maximum(-3 / dt, np.minimum(frame, 3 / dt))
