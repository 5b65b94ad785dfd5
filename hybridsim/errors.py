"""The errors and the warning that users meet. Each message names a cause and a remedy."""

from collections.abc import Callable, Sequence
from typing import Any


def listed(items: Sequence[Any], most: int, shown: Callable[[Any], str] = str) -> str:
    """Name up to `most` items in a message, as in "1, 2 and 5 more"."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + more


class HybridsimError(Exception):
    """The work could not be done, for example because a disk is full.

    It is the base of all the package's errors. Its message names the cause and the remedy, and
    the command line prints that and exits with 1.

    Example:
        `except hybridsim.HybridsimError as error: print(error)`
    """


class InputError(HybridsimError, ValueError):
    """A config, an argument or a file given by the user is at fault.

    It is also a `ValueError`. The message has a line for each fault, and the command line prints
    those and exits with 2.

    Example:
        `hybridsim.read_config({"replicas": 0})` raises it.
    """


class Unfinished(HybridsimError):
    """Part of a sweep has yet to be run.

    The finished work is kept, and the message says what is missing. The command line exits
    with 75.

    Example:
        `hybridsim.merge("out.h5")` raises it until every shard has finished.
    """


class HybridsimWarning(UserWarning):
    """The work goes on, but its numbers may not mean what the user expects.

    It is the category of all the package's warnings, such as that of an unsafe step.

    Example:
        `warnings.simplefilter("error", hybridsim.HybridsimWarning)` makes each one an error.
    """
