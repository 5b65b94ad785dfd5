"""How the fast path keeps its oscillators.

A replica's oscillators are sorted from the fastest in the turning frame to the slowest, and fill
its blocks from block 1 on. The blocks from `stop` on are its *core*: they are locked, and are not
stepped. Block 0 holds sixteen of them, the *nodes*, whose weights make up for the rest.
"""

from typing import Any

import numpy as np

from hybridsim.kernels.simd import LANES, REAL, SINGLE, SINGLE_COMPLEX, SINGLE_LANES

BLOCK = np.dtype([("zeta", SINGLE_COMPLEX), ("a", SINGLE), ("weight", SINGLE)], align=True)
"""Sixteen oscillators. `a` is in units of `step_matrix.UNIT`, and `weight` is N times the plain
path's. Sums of many weights are then sums of twos, which do not round."""

LEAST_WEIGHT = 1e-10
"""A block's `weight` also sets the size of ζ, whose square must not underflow."""

EXTRA = np.dtype([(name, SINGLE) for name in ("per_pull", "count", "susceptibility", "scratch")])
"""What a step does not need of a block. `count` is how many oscillators each lane stands for."""


def _whole_vectors(fields: list[Any]) -> np.dtype[np.void]:
    """Padded at the end, so that the vectors that follow stay aligned."""
    return np.dtype([*fields, ("padding", "u1", (-np.dtype(fields).itemsize % REAL.itemsize,))])


_SQUARE = (SINGLE_LANES, SINGLE_LANES)
CORE = _whole_vectors(
    [
        ("differences", "f4", _SQUARE),  # row j gives the jth divided difference over the nodes
        ("heights", SINGLE),  # Newton's jth polynomial at node j, where it is largest
        ("products", "f4", _SQUARE),  # This and the next are scratch.
        ("coefficients", SINGLE_COMPLEX),
        ("start", "i8"),  # The blocks from `start`, which is 0 or 1, up to `stop` are stepped.
        ("stop", "i8"),
        ("scale", "f8"),  # takes the core's values of `a` into [−2, 2]
        ("reach", "f8"),  # the share of the locking range that a new core may take up
        ("widest_reach", "f8"),
        ("roughest", "f8"),  # the squared roughness that ends a core
    ]
)

ENSEMBLE = _whole_vectors(
    [
        ("matrix", SINGLE, (4,)),  # the `step_matrix.Terms` and |G|², in halves of eight lanes
        ("sums", "f4", _SQUARE),  # each replica's real parts, then each one's imaginary parts
        ("weights", REAL),
        ("pull", REAL),
        ("susceptibility", REAL),
        ("cores", CORE, (LANES,)),
        ("each", "f8"),  # 1 / N
        ("steps", "i8"),
    ]
)
"""The state that a group's oscillators share, with a lane for each replica."""
