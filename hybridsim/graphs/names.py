"""The names of nodes. They are an array of whole numbers if all are, and otherwise of text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import listed
from hybridsim.graphs.notes import quoted

Names = NDArray[Any]

LARGEST_EXACT = 2**53


def as_names(given: Iterable[Any]) -> Names:
    """Make names of any labels. They stay text if as numbers two would be one, like 7 and 07."""
    names = np.array([spelled(str(name)) for name in given], str)
    numbers = as_whole(names)
    return names if numbers is None or len(repeated(numbers)) > len(repeated(names)) else numbers


def names_in_header(header: Sequence[str]) -> Names | None:
    """Take a header's words for names, unless a program made them up, as R does V1, V2, ..."""
    made_up = any(
        all(word == f"{stem}{i}" for i, word in enumerate(header, 1))
        for stem in ("V", "X", "Var", "Column")
    )
    return None if made_up or not all(header) or len(repeated(names := as_names(header))) else names


def spelled(name: str) -> str:
    """Spell a name in the one way that is the same in every format and on every system."""
    if not (name.isascii() and name.isprintable()):
        name = re.sub(r"[\s\0]", " ", unicodedata.normalize("NFC", name).replace("−", "-"))
    return name.strip()


def as_whole(cells: NDArray[Any]) -> Names | None:
    """Convert cells to whole numbers, or give None unless all are such."""
    with suppress(ValueError, OverflowError):
        if cells.dtype.kind != "f":
            return cells.astype(np.int64)
    with suppress(ValueError):
        numbers = cells.astype(float, copy=False)
        if ((np.abs(numbers) < LARGEST_EXACT) & (numbers == np.round(numbers))).all():
            return numbers.astype(np.int64)
    return None


def are_numbers(names: Names) -> bool:
    return names.dtype.kind == "i"


def repeated(names: Names) -> Names:
    """Give the names that occur more than once."""
    distinct, counts = np.unique(names, return_counts=True)
    return distinct[counts > 1]


def are_consecutive(names: Names) -> bool:
    """Whether the names are whole numbers that rise in steps of 1."""
    return are_numbers(names) and bool((np.diff(names) == 1).all())


def is_index(cells: Any) -> bool:
    """Whether a sequence of cells merely counts, from 0 or from 1."""
    numbers = as_whole(np.asarray(cells))
    return numbers is not None and numbers[0] in (0, 1) and are_consecutive(numbers)


def node_order(names: Names) -> NDArray[np.intp]:
    """Give the indices that sort numbers, and that leave other names in their order."""
    return np.argsort(names, kind="stable") if are_numbers(names) else np.arange(len(names))


def a_few(names: Names) -> str:
    """List the first few names for a message."""
    return listed(cast(Sequence[Any], names), 4, str if are_numbers(names) else quoted)
