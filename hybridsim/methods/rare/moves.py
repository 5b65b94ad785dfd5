"""Random angles, and moves among them that keep their uniform law.

An angle is a 16-bit share of a turn, so sums wrap by themselves and a move is exactly symmetric.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybridsim.model.records import Array, Floats

TURN = 2**16
_BOLD = 0.1


def random_angles(key: tuple[int, ...], rows: range, size: int) -> Array:
    """Draw these rows of an endless table that `key` names. NumPy keeps raw words stable."""
    words = -(-size // 4)
    parts = np.array([part for number in key for part in divmod(number, 2**32)], np.uint32)
    bits = np.random.PCG64DXSM(np.random.SeedSequence(parts))
    bits.advance(rows.start * words)
    return bits.random_raw((len(rows), words)).astype("<u8", copy=False).view("<u2")[:, :size]


def shifted(angles: Array, reach: float, key: tuple[int, ...], rows: range) -> Array:
    """Shift each angle either way, by up to a share of a turn that each row draws for itself.

    That share is at least half of `reach`. Where chaos makes the reach tiny, some moves stay
    bold, since only they shift what is not chaotic. Below one unit, only some angles shift.
    """
    noise = _centred(random_angles(key, rows, angles.shape[1] + 1))
    least, most = reach / 2, max(2 * reach, _BOLD)
    own = least * (most / least) ** ((1 + noise[:, :1]) / 2)
    return (angles + (noise[:, 1:] * (1 + own * TURN)).astype(np.int64)).astype(np.uint16)


def redrawn(angles: Array, reach: float, key: tuple[int, ...], rows: range) -> Array:
    """Draw a share `reach` of the angles anew. Keys have no order, so this is their only move."""
    chances, fresh = np.hsplit(random_angles(key, rows, 2 * angles.shape[1]), 2)
    return np.where(chances < math.ceil(reach * TURN), fresh, angles)


class Moves(NamedTuple):
    """One kind of move."""

    make: Callable[[Array, float, tuple[int, ...], range], Array]
    least: float  # of the reach times the number of angles, at which a few of them still change


SHIFTS, REDRAWS = Moves(shifted, 3 / TURN), Moves(redrawn, 2)


def picks(count: int, among: int, offset: int) -> Array:
    """Evenly spaced indices, each as likely as any other if `offset` is a random angle."""
    return ((np.arange(count) + (offset + 0.5) / TURN) * (among / count)).astype(np.int64)


def _centred(angles: Array) -> Floats:
    """Map angles uniformly to numbers between −1 and 1."""
    return (angles + (0.5 - TURN / 2)) * (2 / TURN)
