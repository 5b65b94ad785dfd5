"""The compiler's options and its cache, set in one place."""

import hashlib
import logging
import os
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from hybridsim.errors import HybridsimWarning
from hybridsim.kernels.haste import hastened
from hybridsim.kernels.parts import part
from hybridsim.kernels.version import source_version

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
_COMPILING = threading.Lock()
_LOADED: dict[Hashable, Callable[..., None]] = {}


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call."""
    return cast(Function, part(function, _OPTIONS, inline=False))


def inlined(function: Function) -> Function:
    """Compile a function that is called at every step, into its callers."""
    return cast(Function, part(function, _OPTIONS, inline=True))


class _Announcer(event.Listener):
    """Explains the wait, once, if Numba has to compile."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            logging.getLogger(__name__).info("Compiling the kernel for this processor.")
        self.announced = True

    def on_end(self, _: Any) -> None:
        pass


class _NotCachedError(Exception):
    pass


class _Refuser(_Announcer):
    def on_start(self, _: Any) -> None:
        raise _NotCachedError


def without_compiling(load: Callable[[], object]) -> bool:
    """Call `load`, but give up if it has to compile. Returns whether it went through."""
    with suppress(_NotCachedError), event.install_listener("numba:compile", _Refuser()):
        load()
        return True
    return False


def processor() -> str:
    """The kind of processor that kernels are compiled for, such as x86_64 znver4."""
    triple, name, _ = cpu_target.target_context.codegen().magic_tuple()
    return f"{triple.partition('-')[0]} {name}"


def loaded(key: Hashable, compiled: Callable[[], Any]) -> Callable[..., None]:
    """Give the machine code of an `entry_point`, which the first call with this `key` makes.

    That leads past Numba's dispatch, which would work out the types under the GIL at every call.
    """
    with _COMPILING:
        if key not in _LOADED:
            dispatcher = compiled()
            _LOADED[key] = dispatcher.get_overload(dispatcher.signatures[0])
        return _LOADED[key]


def entry_point(function: Function, example: tuple[Any, ...], fuse: bool = True) -> Function:
    """Compile `function` for arguments like `example`, or load it from the cache.

    The result releases the GIL. Unless it may `fuse` products, it rounds as NumPy does.

    Numba watches only the file that defines a cached function, and unlike processors that start
    together can swap their entries in its index. So the cache's files are named after that file,
    the kernel files that it imports, the arguments' types, the processor, and whether
    NUMBA_BOUNDSCHECK is on, which Numba's own index ignores.
    """
    signature = tuple(numba.typeof(argument) for argument in example)
    file = Path(function.__code__.co_filename).absolute()
    target = repr(
        (
            source_version(str(file)) if file.is_file() else None,
            str(signature),
            numba.__version__,
            bool(cpu_target.target_context.enable_boundscheck),
            cpu_target.target_context.codegen().magic_tuple(),
        )
    )
    function.__qualname__ = f"{function.__name__}_{_digest(target.encode())}"
    options = _OPTIONS | ({} if fuse else {"fastmath": False})
    with event.install_listener("numba:compile", _Announcer()):
        return hastened(lambda: _compile(function, signature, options))


def _compile(function: Function, signature: tuple[Any, ...], options: dict[str, Any]) -> Function:
    compiled = None
    try:
        compiled = numba.njit(**options, nogil=True, cache=True)(function)
        _compile_with_cache(compiled, signature)
    except (RuntimeError, OSError):
        warnings.warn(
            "The compiled kernel cannot be cached, so every start compiles it again. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            HybridsimWarning,
            stacklevel=2,
        )
        if compiled is None or not compiled.signatures:
            compiled = numba.njit(**options, nogil=True)(function)
            compiled.compile(signature)
    return cast(Function, compiled)


def _compile_with_cache(compiled: Any, signature: tuple[Any, ...]) -> None:
    """Numba would run damaged machine code, so each file gets a seal with its checksum."""
    folder, name = Path(compiled.stats.cache_path), compiled.py_func.__qualname__

    def seals() -> Iterator[tuple[Path, Path]]:
        for path in folder.glob(f"*{name}*.nb[ic]"):
            with suppress(FileNotFoundError):
                yield path, path.with_name(f"{path.name}.{_digest(path.read_bytes())}")

    for path, seal in seals():
        if not seal.exists():
            path.unlink(missing_ok=True)
    _read_without_registries(compiled)
    compiled.compile(signature)
    if compiled.stats.cache_misses:
        for _, seal in seals():
            seal.touch()


def _read_without_registries(compiled: Any) -> None:
    """Before it reads its cache, Numba imports all that it can compile, and SciPy's algebra.

    That is a quarter of a run's start, and only compiling needs it. Compiling asks for it anyway.
    """
    with suppress(AttributeError):  # Another Numba may be arranged otherwise.
        if os.name == "posix":
            rtsys.initialize(compiled.targetctx)
            compiled._cache.load_overload = compiled._cache._load_overload


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
