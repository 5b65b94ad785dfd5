"""The kernel's arrays. They hold its whole state, so it can stop at any step and go on later."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hybridsim.kernels import detector, many_switches, mean_field, oscillators, step_curve, switches
from hybridsim.kernels.fast import layout
from hybridsim.kernels.parts import passed_whole
from hybridsim.kernels.simd import COMPLEX, LANES, REAL, SINGLE, allocate
from hybridsim.model.records import SAMPLE, VISIT, Array, Floats, Records

_BUFFER_ROWS = 1024


@cache
def _group(ensemble: np.dtype[np.void]) -> np.dtype[np.void]:
    """Up to eight replicas that run in step, one in each lane of the vectors."""
    return np.dtype(
        [
            ("field", mean_field.FIELD),
            ("ensemble", ensemble),
            ("reduced_Z", COMPLEX),  # all there is of infinitely many oscillators
            ("r_theta", REAL),
            ("scratch", REAL),  # for reading a vector lane by lane
            ("sums", REAL, (3,)),  # `bookkeeping` describes these two.
            ("earlier_sums", REAL, (2, 3)),
            ("probes", REAL, (5,)),  # the sums of 1, and of the plain and the filtered r_θ and r_θ²
            ("switch_state", switches.STATE),
            ("step", "i8"),
            ("next_pause", "i8"),
            ("knot", "i8"),
            ("stride", "i8"),
        ],
        align=True,
    )


PROGRESS = np.dtype([("finished", "i8"), ("samples", "i8", (LANES,)), ("full", "?")], align=True)
"""The counts of finished replicas and of `samples` in use, and whether a buffer is nearly full."""


@passed_whole
class Starts(NamedTuple):
    """How each of R replicas begins. Of its tables, all but `theta` can have one row for all."""

    omega: Floats  # (R, N)
    theta: Floats  # (R, N)
    beta: Floats  # (R, M), sorted
    offsets: Floats  # (R, M), in the same order, as is the next
    x: Floats  # (R, M)
    r_x_range: Floats  # (R, 2)
    k: Floats  # (R,)
    r_theta: Floats  # (R,)
    frame: Floats  # (R,), the frequency ω₀ of the turning frame
    stride: Array  # (R,), steps between samples, or 0 for none


@passed_whole
class Workspace(NamedTuple):
    """The group in progress, and the rows produced. Most arrays are indexed by lane first."""

    progress: Records
    group: Records
    oscillators: Records
    drifts: Records
    switches: Records
    bounds: Records
    detectors: Records
    summaries: Records
    scores: Records  # by trial of the rare method and window, and otherwise empty
    # The rest is not state, and no checkpoint keeps it.
    group_bytes: Array
    jumps: Records
    visits: Records
    samples: Records


def new_workspace(
    summaries: Records, scores: Records, lanes: int, N: int, M: int, fast: bool
) -> Workspace:
    ensemble, block, drift, vector = (
        (layout.ENSEMBLE, layout.BLOCK, layout.EXTRA, SINGLE)
        if fast
        else (oscillators.ENSEMBLE, oscillators.BLOCK, oscillators.DRIFT, REAL)
    )
    group, (width,) = allocate((1,), _group(ensemble)), vector.shape
    # The fast path has one more block of oscillators, for its nodes.
    blocks, switch_blocks = -(-N // width) + fast, -(-M // width)
    switch, bound = many_switches.layouts(vector)
    return Workspace(
        progress=np.zeros(1, PROGRESS),
        group=group,
        oscillators=allocate((lanes, blocks), block),
        drifts=allocate((lanes, blocks), drift),
        switches=allocate((lanes, switch_blocks), switch),
        bounds=allocate((lanes, -(-switch_blocks // width)), bound),
        detectors=np.zeros(lanes, detector.DETECTOR),
        summaries=summaries,
        scores=scores,
        group_bytes=group.view(np.uint8),
        jumps=np.empty(many_switches.MOST_JUMPS, step_curve.JUMP),
        visits=np.empty((lanes, _BUFFER_ROWS), VISIT),
        samples=np.empty((lanes, _BUFFER_ROWS), SAMPLE),
    )
