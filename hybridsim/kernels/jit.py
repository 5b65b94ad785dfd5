"""Compile kernels with Numba, and keep their machine code on disk.

A kernel has one *entry point*, which Python calls. Its other functions are marked `compiled`,
`inlined` or `merged`, and only compiled code may call them.

They must not multiply, divide or take the size of complex numbers with Numba's operators, nor use
`**` or `cmath`. Numba compiles its helpers for these once in a process, with the fast-math flags of
whichever function needs them first, and that function may be the user's. `simd` has replacements.
"""

import hashlib
import logging
import platform
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core import event
from numba.extending import overload, typeof_impl

from hybridsim.errors import HybridsimWarning
from hybridsim.kernels.version import source_version

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any
"""One element of a structured array. Compiled code reads and sets its fields as attributes."""

# Debugging information would change the code that a profiler is to time. Wrappers for C, and those
# for Python around inner functions, would never be called, and would take seconds to compile.
_OPTIONS = {"fastmath": False, "error_model": "numpy", "debug": False, "no_cfunc_wrapper": True}
# Numba's settings that change machine code. Its own index of the cache ignores most of them.
_SETTINGS = (
    "BOUNDSCHECK",
    "CPU_FEATURES",
    "DEBUGINFO_DEFAULT",
    "DISABLE_INTEL_SVML",
    "ENABLE_AVX",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)
_COMPILING = threading.Lock()
_LOADED: dict[Hashable, Callable[..., None]] = {}


class OnlyForCompiledCode:
    """Hides a function from Python, whose call would crash for want of a wrapper."""

    def __init__(self, function: Any, inline: bool) -> None:
        options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
        self.function, self.dispatcher = function, numba.njit(**options)(function)


typeof_impl.register(OnlyForCompiledCode)(lambda own, _: numba.typeof(own.dispatcher))


def compiled(function: Function) -> Function:
    """Compile a function for other compiled functions to call."""
    return cast(Function, OnlyForCompiledCode(function, inline=False))


def inlined(function: Function) -> Function:
    """Compile a function into its callers, which suits one that is small or runs at every step."""
    return cast(Function, OnlyForCompiledCode(function, inline=True))


def merged(function: Function) -> Function:
    """Paste a function into its callers before compiling, which suits the stages of a loop.

    Numba optimises each function anew with all that it calls, so a level of calls costs seconds.
    """
    return numba.njit(**_OPTIONS, inline="always")(function)


def either(test: Callable[[Any], bool], chosen: Any, otherwise: Any) -> Any:
    """Make an inlined function that is one of two, by a `test` of its first argument's type.

    The choice is made while compiling, so the other function is never compiled.
    """

    def choose(*kinds: Any) -> Any:
        return (chosen if test(kinds[0]) else otherwise).function

    overload(choose, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
    return choose


def entry_point(
    key: Hashable, function: Callable[..., Any], example: Callable[[], tuple[Any, ...]]
) -> Callable[..., Any]:
    """Give `function` compiled for arguments like those that `example` makes. It frees the GIL.

    The first call with this `key` compiles it, or reads it from the cache.
    """
    with _COMPILING:
        if key not in _LOADED:
            signature = tuple(map(numba.typeof, example()))
            function.__qualname__ = _name_in_cache(function, signature)
            with event.install_listener("numba:compile", _Announcer()):
                _LOADED[key] = _compile(function, signature)
        return _LOADED[key]


def without_compiling(load: Callable[[], object]) -> bool:
    """Call `load`, but give up if it has to compile. Returns whether it went through."""
    with suppress(_NotCachedError), event.install_listener("numba:compile", _Refuser()):
        load()
        return True
    return False


def processor() -> str:
    """Name the kind of processor that kernels are compiled for, such as x86_64 znver4."""
    return f"{platform.machine()} {numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()}"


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


def _name_in_cache(function: Callable[..., Any], signature: tuple[Any, ...]) -> str:
    """Name a function after all that its machine code depends on, and so name its cache files.

    Numba itself watches only the file that defines the function. And unlike processors that start
    together could swap their entries, if they shared one index.
    """
    file = Path(function.__code__.co_filename).absolute()
    sources = source_version(str(file)) if file.is_file() else None
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    target = processor(), llvmlite.binding.get_host_cpu_features().flatten()
    digest = _digest(repr((sources, signature, numba.__version__, settings, target)).encode())
    return f"{function.__name__}_{digest}"


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    try:
        return _compile_with_cache(function, signature)
    except (RuntimeError, OSError):
        warnings.warn(
            "The compiled kernel cannot be cached, so every start compiles it again. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            HybridsimWarning,
            stacklevel=2,
        )
        return numba.njit(signature, nogil=True, **_OPTIONS)(function)


def _compile_with_cache(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """Numba would run damaged machine code, so a second file seals each with its digest."""
    folder = Path(numba.njit(cache=True)(function).stats.cache_path)

    def seals() -> Iterator[tuple[Path, Path]]:
        for path in folder.glob(f"*{function.__qualname__}*.nb[ic]"):
            with suppress(FileNotFoundError):
                yield path, path.with_name(f"{path.name}.{_digest(path.read_bytes())}")

    for path, seal in seals():
        if not seal.exists():
            path.unlink(missing_ok=True)
    dispatcher = numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
    if dispatcher.stats.cache_misses:
        for _, seal in seals():
            seal.touch()
    return dispatcher


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
