"""Checks of the arguments that users give to Python calls."""

import math
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from hybridsim.errors import InputError


def number(name: str, value: Any, low: float = -math.inf) -> float:
    """Return the argument `name` as a finite float of at least `low`, or raise `InputError`."""
    try:
        result = float(value)
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} is {value!r}. Give a finite number.")
    if result < low:
        raise InputError(f"{name} is {result:g}. Give a number of at least {low:g}.")
    return result


def positive(name: str, value: Any) -> float:
    """Return the argument `name` as a finite float above zero, or raise `InputError`."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} is {result:g}. Give a number above 0.")
    return result


def index(name: str, value: Any, size: int) -> int:
    """Return the argument `name` as an index from 0 to `size` − 1, or raise `InputError`.

    A whole float is accepted, since a row of a DataFrame may hold one.
    """
    plain: Any = value.item() if getattr(value, "size", None) == 1 else value
    if not (isinstance(plain, Real) and 0 <= float(plain) < size and plain % 1 == 0):
        raise InputError(f"There is no {name} {plain!r:.60}. Choose from 0 to {size - 1}.")
    return int(float(plain))


def count(name: str, value: Any) -> int:
    """Return the argument `name` as a whole number of at least 1, or raise `InputError`."""
    if (result := number(name, value, low=1)) % 1:
        raise InputError(f"{name} is {result:g}. Give a whole number.")
    return int(result)


def span(name: str, values: Any) -> tuple[float, float]:
    """Return the argument `name` as a first and a later time, or raise `InputError`."""
    if len(ends := numbers(name, values)) != 2 or ends[0] >= ends[1]:
        raise InputError(f"{name} is {values!r:.60}. Give a first time, and a later one.")
    return float(ends[0]), float(ends[1])


def check_choice(name: str, value: Any, literal: Any) -> None:
    """Raise `InputError` unless the argument `name` is one of the words of a `Literal` type."""
    if not isinstance(value, str) or value not in get_args(literal):
        choices = ", ".join(map(repr, get_args(literal)))
        raise InputError(f"{name} is {value!r:.60}. Choose from: {choices}.")


def vector(name: str, values: Any) -> NDArray[np.float64]:
    """Return the argument `name` as a non-empty flat array of finite floats, or raise."""
    array = np.empty(0)
    try:
        if not np.iscomplexobj(values):
            array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        pass
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} is not a list of real numbers. Give a flat, non-empty array.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array


def numbers(name: str, values: Any, low: float = -math.inf) -> NDArray[np.float64]:
    """Return one number or several as a flat array, each checked as `number` does."""
    return np.array([number(name, value, low) for value in np.ravel(np.array(values, object))])
