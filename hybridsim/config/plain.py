"""Python's containers and numbers as the dicts, lists and numbers that YAML gives."""

import itertools
from collections.abc import Iterator, Mapping, Sequence, Set, ValuesView
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from hybridsim.config.document import MAX_DEPTH
from hybridsim.errors import InputError

_MOST_YIELDED = 10**6


def plain(value: Any, depth: int = 0) -> Any:
    """Known by what they can do, so that those of OmegaConf, pandas and xarray serve too."""
    if depth > MAX_DEPTH:
        raise InputError("config: nested too deeply. Check for a dict that contains itself.")
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return plain(array.tolist(), depth + 1) if array.dtype == object else array.tolist()
    if isinstance(value, Iterator):
        value = list(itertools.islice(value, _MOST_YIELDED + 1))
        if len(value) > _MOST_YIELDED:
            raise InputError("config: an iterator does not seem to end. Give a list.")
    if isinstance(value, set | frozenset):  # Their order could differ between the shards of a run.
        value = sorted(value, key=lambda item: (item if isinstance(item, Real) else 0, str(item)))
    if isinstance(value, Sequence | Set | ValuesView) and not isinstance(value, str | bytes):
        return [plain(item, depth + 1) for item in value]
    return float(value) if isinstance(value, Decimal | Fraction) else value
