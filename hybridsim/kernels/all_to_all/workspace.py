"""The arrays of the all-to-all kernel, and the order in which it wants a batch's draws.

The workspace holds the kernel's whole state, so it can stop at any step and go on later.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from hybridsim.kernels import batch, detector, many_switches, mean_field, step_curve, switches
from hybridsim.kernels.all_to_all import fast_oscillators, oscillators
from hybridsim.kernels.batch import are_equal, distinct_rows
from hybridsim.kernels.simd import COMPLEX, LANES, REAL, SINGLE, allocate, blocks_for
from hybridsim.model.records import SAMPLE, VISIT, Array, Floats, Records
from hybridsim.model.settings import Draws, Setup, broadcast, middle_two


@cache
def _group(ensemble: np.dtype[np.void]) -> np.dtype[np.void]:
    """Up to eight replicas that run in step, one in each lane of the vectors."""
    return np.dtype(
        [
            ("field", mean_field.FIELD),
            ("ensemble", ensemble),
            ("infinite_Z", COMPLEX),  # of infinitely many oscillators
            ("r_theta", REAL),
            ("sums", REAL, (3,)),  # `bookkeeping` describes these two.
            ("earlier_sums", "f8", (LANES, 2, 3)),
            ("probes", "f8", (LANES, 5)),  # sums of 1, and of the plain and filtered r_θ and r_θ²
            ("switch_state", switches.STATE),
            ("step", "i8"),
            ("next_pause", "i8"),
            ("knot", "i8"),
            ("stride", "i8"),
        ],
        align=True,
    )


PROGRESS = np.dtype([("finished", "i8"), ("samples", "i8", (LANES,)), ("full", "i8")])
"""The counts of finished replicas and of `samples` in use, and whether a buffer is nearly full."""


class Starts(NamedTuple):
    """How each of R replicas begins. Of its tables, all but `theta` can have one row for all."""

    omega: Floats  # (R, N)
    theta: Floats  # (R, N)
    beta: Floats  # (R, M), sorted
    offsets: Floats  # (R, M), in the same order, as is the next
    x: Floats  # (R, M)
    r_x_range: Floats  # (R, 2)
    k: Floats  # (R,)
    frame: Floats  # (R,), the frequency ω₀ of the turning frame
    stride: Array  # (R,), steps between samples, or 0 for none
    # These are empty unless the oscillators are infinitely many.
    contour: Array  # (nodes, 2), complex
    phasors: Array  # (R, nodes), complex


class Workspace(NamedTuple):
    """The group in progress, and the rows produced. Most arrays are indexed by lane first."""

    progress: Records
    group: Records
    oscillators: Records
    drifts: Records
    phasors: Floats  # (nodes, 2, lanes), of infinitely many oscillators
    switches: Records
    bounds: Records
    detectors: Records
    summaries: Records
    scores: Records  # by trial of the rare method and window
    # The rest is not state, and no checkpoint keeps it.
    group_bytes: Array
    jumps: Records
    visits: Records
    samples: Records


def new_workspace(
    summaries: Records, scores: Records, lanes: int, starts: Starts, fast: bool
) -> Workspace:
    """Allocate for groups of so many `lanes`."""
    N, M = starts.omega.shape[1], starts.x.shape[1]
    ensemble, block, drift, vector = (
        (fast_oscillators.ENSEMBLE, fast_oscillators.BLOCK, fast_oscillators.EXTRA, SINGLE)
        if fast
        else (oscillators.ENSEMBLE, oscillators.BLOCK, oscillators.DRIFT, REAL)
    )
    group, (width,) = allocate((1,), _group(ensemble)), vector.shape
    # The fast path has one more block of oscillators, for its nodes.
    blocks, switch_blocks = blocks_for(N, width) + fast, blocks_for(M, width)
    switch, bound = many_switches.layouts(vector)
    return Workspace(
        progress=np.zeros(1, PROGRESS),
        group=group,
        oscillators=allocate((lanes, blocks), block),
        drifts=allocate((lanes, blocks), drift),
        phasors=allocate((len(starts.contour),), COMPLEX),
        switches=allocate((lanes, switch_blocks), switch),
        bounds=allocate((lanes, blocks_for(switch_blocks, width)), bound),
        detectors=np.zeros(lanes, detector.DETECTOR),
        summaries=summaries,
        scores=scores,
        group_bytes=group.view(np.uint8),
        jumps=np.empty(many_switches.MOST_JUMPS, step_curve.JUMP),
        visits=np.empty((lanes, batch.BUFFER_ROWS), VISIT),
        samples=np.empty((lanes, batch.BUFFER_ROWS), SAMPLE),
    )


def arranged(setup: Setup, same_lag: bool) -> Starts:
    """Sort the draws for the kernel. What all replicas share is sorted and kept only once."""
    settings, draws, stride = setup[:3]
    omega, theta = distinct_rows(draws.omega), draws.theta
    frame = _frames(omega, settings.dt)
    if settings.fast:
        order = by_speed(omega, frame)
        omega, theta = _in_order(omega, order), _in_order(theta, order)
    switches, frame = _sorted_switches(draws, same_lag), broadcast(frame, draws.k.shape)
    arrays = omega, theta, *switches, draws.ranges, draws.k, frame
    contour = np.array(settings.contour, complex).reshape(-1, 2)
    phasors = np.empty((len(theta), len(contour)), complex)
    if settings.infinite:
        phasors[:] = draws.r_theta.reshape(len(theta), -1) * np.exp(1j * theta)
    return Starts._make([*map(_plain, arrays), np.array(stride, np.int64), contour, phasors])


def _plain(values: Floats) -> Floats:
    """Give the one type of array that the kernel takes: contiguous, aligned and writable."""
    is_plain = values.flags.carray and values.dtype == float
    return values if is_plain else np.array(values, float, order="C")


def by_speed(omega: Floats, frame: Floats) -> Array:
    """Give the order of the oscillators on the fast path: from the fastest in the frame down."""
    return _order(np.abs(omega - frame[:, None]), falling=True)


def _sorted_switches(draws: Draws, same_lag: bool) -> many_switches.Switches:
    beta, offsets, x = map(distinct_rows, (draws.beta, draws.offsets, draws.x))
    if same_lag and are_equal(offsets) and are_equal(x):  # One stands for all.
        return beta[:, :1], offsets[:, :1], x[:, :1]
    if not same_lag:
        keys = many_switches.likeness(beta, offsets if offsets.any() else None)
        order = _order(keys, falling=False)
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
