"""The compiler's options and its cache, set in one place."""

import hashlib
import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from hybridsim.errors import HybridsimWarning

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any
"""One row of a structured array. In compiled code it is a mutable struct, passed by reference."""

_OPTIONS: dict[str, Any] = {
    # Fused multiply-adds only: sums keep their order, and NaN stays NaN.
    "fastmath": {"contract"},
    "error_model": "numpy",
    # Kernels allocate nothing, so they can do without atomic reference counts.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """Compile a function that is called at every step, into its callers."""
    compiled = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function)
    return cast(Function, compiled)


class _Announcer(event.Listener):
    """Explains the wait, once, if Numba has to compile."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            logging.getLogger(__name__).info("Compiling the kernel for this processor.")
        self.announced = True

    def on_end(self, _: Any) -> None:
        pass


def entry_point(function: Function, example: tuple[Any, ...]) -> Function:
    """Compile `function` for arguments like `example`, or load it from the cache.

    The result releases the GIL. Numba watches only the file that defines a cached function,
    so the cache entry is named after every source file that goes into it.
    """
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    with event.install_listener("numba:compile", _Announcer()):
        return _compile(function, tuple(numba.typeof(argument) for argument in example))


def _compile(function: Function, signature: tuple[Any, ...]) -> Function:
    try:
        compiled = numba.njit(**_OPTIONS, nogil=True, cache=True)(function)
        try:
            compiled.compile(signature)
        except Exception:  # Unpickling a damaged cache file can raise anything.
            compiled.recompile()  # Empties the cache's index.
            compiled.compile(signature)
    except (RuntimeError, OSError):
        warnings.warn(
            "The compiled kernel cannot be cached, so every start compiles it again. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            HybridsimWarning,
            stacklevel=2,
        )
        compiled = numba.njit(**_OPTIONS, nogil=True)(function)
        compiled.compile(signature)
    return cast(Function, compiled)


def _source_digest() -> str:
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.parent / "records.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
