"""Compiled code reads and writes a bundle's arrays as NumPy does."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from hybridsim.kernels.views import Bundle, row_of, rows_from

ITEM = np.dtype([("flag", "i1"), ("z", "c16"), ("table", ("f4", (3,)), (2,))])


class Arrays(NamedTuple):
    items: np.ndarray
    cube: np.ndarray


class Nested(NamedTuple):
    number: np.ndarray
    arrays: Arrays


@numba.njit
def change(nested):
    own = row_of(nested.arrays, nested.number[0])
    tail = rows_from(own.cube, 1)
    own.items.flag, own.items.z = len(tail), own.items.z + tail.shape[1]
    own.items.table[1, 2] = tail[2, 3] + nested.arrays.cube[0][1, 2]


def test_views_find_the_places_that_numpy_does():
    items, cube = np.zeros(3, ITEM), np.arange(60.0).reshape(3, 4, 5)
    expected = items.copy()
    expected[2] = 3, 5, [[0, 0, 0], [0, 0, cube[2, 3, 3] + cube[0, 1, 2]]]
    change(Bundle(Nested(np.array([2]), Arrays(items, cube))))
    assert items.tobytes() == expected.tobytes()


def test_an_array_with_gaps_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        Bundle(Arrays(np.zeros(3, ITEM), np.zeros((3, 4, 5))[:, ::2]))
