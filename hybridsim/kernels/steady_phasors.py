"""The compiled twin of `theory.synchrony.phasors`, which is most of the work of a settled start."""

import math
from typing import Any

import numpy as np

from hybridsim.kernels.jit import entry_point
from hybridsim.model.records import Flags, Floats


def phasors(omega: Floats, Omega: Floats, H: Floats) -> tuple[Flags, Floats, Floats]:
    """Give the bits of `theory.synchrony.phasors` in one pass over `omega`, where it takes ten."""
    given = (np.ascontiguousarray(array, float) for array in (omega, Omega, H))
    found = np.empty(omega.shape, bool), np.empty(omega.shape), np.empty(omega.shape)
    entry_point(_fill, _fill, _example)(*given, *found)
    return found


def _example() -> tuple[Any, ...]:
    table, given = np.zeros((1, 1)), np.zeros((1, 1))
    given.flags.writeable = False  # Arrays that may be written to are then taken as well.
    return given, *given, *given, table > 0, table, table


def _fill(
    omega: Floats, Omega: Floats, H: Floats, locked: Flags, real: Floats, imaginary: Floats
) -> None:
    for i in range(len(omega)):
        center, field = Omega[i], H[i]
        for n in range(omega.shape[1]):
            s = (omega[i, n] - center) / field if field > 0 else math.inf
            rest = 1 - s * s
            root = math.sqrt(abs(rest))
            drifted = 1 / (s + math.copysign(root, s))
            locked[i, n] = rest >= 0
            real[i, n] = root if rest >= 0 else 0.0
            imaginary[i, n] = s if rest >= 0 else drifted
