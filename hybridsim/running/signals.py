"""Stop on a signal, but save first. Schedulers send any of INT, TERM, USR1 and USR2.

HUP comes when a terminal closes, and XCPU at a limit on processor time.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")

_NAMES = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGXCPU")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


class Stopped(KeyboardInterrupt):
    """A signal has asked the run to stop."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.signal = signal.Signals(number)


class _Watch(threading.local):
    """The state of the signals. Only the main thread gets any, so only its runs see changes."""

    received: int | None = None
    deferring = False


_watch = _Watch()
_displaced: dict[int, Any] = {}
"""The handlers that the program had before ours."""


def _handle(number: int, _: Any) -> None:
    _watch.received = _watch.received or number
    # A signal often comes twice, from a scheduler and from the job script. One stop is enough.
    if not _watch.deferring and not isinstance(sys.exception(), Stopped):
        raise Stopped(_watch.received)


def requested() -> bool:
    """Whether a signal has asked this thread's run to stop."""
    return _watch.received is not None


@contextmanager
def deferred() -> Iterator[None]:
    """Put off `Stopped` until the end of a block that has work to lose, and checks `requested`."""
    _watch.deferring = True
    try:
        yield
    finally:
        _watch.deferring = False
    _check()


@contextmanager
def blocked() -> Iterator[None]:
    """Hold the signals back for a moment. A process begun meanwhile inherits that."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def in_helper(run: int) -> None:
    """Let a signal end only the present task of a helper, which began with them `blocked`.

    Each process has its own limit on processor time, so XCPU is passed on to the process `run`.
    """

    def handle(number: int, _: Any) -> None:
        _watch.received = number
        if number == signal.SIGXCPU:
            os.kill(run, number)

    for number in _SIGNALS:
        signal.signal(number, handle)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)


def until_signalled() -> Callable[[float], bool]:
    """Give a function that says yes until a helper process gets its next signal."""
    _watch.received = None
    return lambda progress: not requested()


def watching(items: Iterable[_Item]) -> Iterator[_Item]:
    """Pass items on, and raise any deferred `Stopped` between them, where that is safe."""
    for item in items:
        _check()
        yield item


def _check() -> None:
    if _watch.received:
        raise Stopped(_watch.received)


@contextmanager
def on_signals(only_defaults: bool = False) -> Iterator[None]:
    """Have the signals raise `Stopped`, apart from those that are ignored, as under nohup."""
    in_main = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, _handle)
        for number in _SIGNALS
        if in_main and _is_free(number, only_defaults)
    }
    _displaced.update(previous)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
            _displaced.pop(number, None)
        if previous:
            _watch.received = None


def _is_free(number: int, only_defaults: bool) -> bool:
    handler = signal.getsignal(number)
    if only_defaults:
        return handler in (signal.SIG_DFL, signal.default_int_handler)
    # A shell ignores INT for every job that a script starts with &, without being asked.
    return handler != signal.SIG_IGN or number == signal.SIGINT


def _restore_in_child() -> None:
    """Give a forked worker the earlier handlers: it has nothing to save, and must be endable."""
    for number, handler in _displaced.items():
        signal.signal(number, handler)
    _displaced.clear()
    _watch.received, _watch.deferring = None, False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_in_child)


@contextmanager
def saving_before_signals() -> Iterator[None]:
    """Let a signal have its usual effect, but only once a library call has saved its work.

    The program's own handlers are kept.
    """
    try:
        with on_signals(only_defaults=True):
            yield
    except Stopped as stop:
        if signal.getsignal(stop.signal) == signal.SIG_DFL:
            signal.raise_signal(stop.signal)
        raise
