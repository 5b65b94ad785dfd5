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

Item = TypeVar("Item")

_NAMES = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGXCPU")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.signal = signal.Signals(number)


class _Watch(threading.local):
    """Only the main thread gets signals, so only its runs see these change."""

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
    return _watch.received is not None


@contextmanager
def deferred() -> Iterator[None]:
    """While there is work to lose, a signal only sets `requested`. It is raised on leaving."""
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
    """Give a helper's task a `go_on` that says yes until the next signal."""
    _watch.received = None
    return lambda progress: not requested()


def watching(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the same items. Between them is a safe place to raise a deferred signal."""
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
    """A forked worker has nothing to save, and its pool must be able to end it."""
    for number, handler in _displaced.items():
        signal.signal(number, handler)
    _displaced.clear()
    _watch.received, _watch.deferring = None, False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_in_child)


@contextmanager
def saving_before_signals() -> Iterator[None]:
    """In a library call, let a signal have its usual effect after the saving. Handlers are kept."""
    try:
        with on_signals(only_defaults=True):
            yield
    except Stopped as stop:
        if signal.getsignal(stop.signal) == signal.SIG_DFL:
            signal.raise_signal(stop.signal)
        raise
