"""Spare Numba and Python the work that they would repeat while a kernel compiles.

None of this changes the machine code, and all of it is undone afterwards.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.functions import BaseFunction

Result = TypeVar("Result")

_STACK_SLOTS = 2**18


def hastened(work: Callable[[], Result]) -> Result:
    """Call a function that compiles."""

    def with_room() -> Result:
        return work()

    # CPython maps 16 kB for its frames, and unmaps them, whenever a call passes the end of such a
    # chunk. The compiler's do so 100,000 times. A huge frame gets a chunk with room for all others.
    with_room.__code__ = with_room.__code__.replace(co_stacksize=_STACK_SLOTS)
    with global_compiler_lock, _without_collecting(), _remembering_signatures():
        return with_room()


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Numba would search anew for the signature of each operator, several times over."""
    owner: Any = BaseFunction
    resolve, known = owner.get_call_type, {}

    def remembered(function: Any, context: Any, kinds: Any, named: Any) -> Any:
        if named:
            return resolve(function, context, kinds, named)
        if (key := (function, context, *kinds)) not in known:
            known[key] = resolve(function, context, kinds, named)
        return known[key]

    owner.get_call_type = remembered
    try:
        yield
    finally:
        owner.get_call_type = resolve


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Nearly all that the compiler makes stays in use, so looking for garbage only wastes time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # This makes it all old, and so spares a first search.
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()
