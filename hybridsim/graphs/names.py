"""The names of nodes: an array of whole numbers if all are, and otherwise of text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import listed
from hybridsim.graphs.account import quoted
from hybridsim.graphs.decoding import cleaned

Names = NDArray[Any]

LARGEST_EXACT = 2**53
_MOST_NAMED = 4


def as_names(given: Iterable[Any]) -> Names:
    """Spell each name in the one way that is the same in every format. None are merged."""
    return numbers_if_possible(np.array([spelled(str(name)) for name in given], str))


def numbers_if_possible(names: Names) -> Names:
    """Give names as whole numbers if all are, unless that makes one of two, such as 7 and 07."""
    numbers = as_whole(names)
    return names if numbers is None or has_repeats(numbers) > has_repeats(names) else numbers


def names_above(header: Sequence[str]) -> Names | None:
    """Take a header's words for names, unless a program made them up, as R does V1, V2, ..."""
    names = as_names(header)
    made_up = any(
        all(word == f"{stem}{i}" for i, word in enumerate(header, 1))
        for stem in ("V", "X", "Var", "Column")
    )
    return None if made_up or has_repeats(names) or not all(header) else names


def spelled(name: str) -> str:
    if not (name.isascii() and name.isprintable()):
        name = unicodedata.normalize("NFC", cleaned(name).replace("\N{MINUS SIGN}", "-"))
        name = re.sub("[\t\n\0]", " ", name)
    return name.strip()


def as_whole(cells: NDArray[Any]) -> Names | None:
    """Read cells as whole numbers, if all are."""
    with suppress(ValueError, OverflowError):
        if cells.dtype.kind in "Uiu":
            return cells.astype(np.int64)
    with suppress(ValueError):
        numbers = cells.astype(float, copy=False)
        if ((np.abs(numbers) < LARGEST_EXACT) & (numbers == np.round(numbers))).all():
            return numbers.astype(np.int64)
    return None


def are_numbers(names: Names) -> bool:
    return names.dtype.kind == "i"


def has_repeats(names: Names) -> bool:
    return len(repeated(names)) > 0


def repeated(names: Names) -> Names:
    distinct, counts = np.unique(names, return_counts=True)
    return distinct[counts > 1]


def are_consecutive(names: Names) -> bool:
    """Whether they are whole numbers that rise in steps of 1."""
    return are_numbers(names) and bool((np.diff(names) == 1).all())


def is_index(cells: NDArray[Any]) -> bool:
    """Whether a column counts its rows, from 0 or from 1."""
    numbers = as_whole(cells)
    return numbers is not None and numbers[0] in (0, 1) and are_consecutive(numbers)


def own_order(names: Names) -> NDArray[np.intp]:
    """Numbers are put in rising order, and other names stay in theirs."""
    return np.argsort(names, kind="stable") if are_numbers(names) else np.arange(len(names))


def a_few(names: Names) -> str:
    return listed(cast(Sequence[Any], names), _MOST_NAMED, str if are_numbers(names) else quoted)
