"""The `hybridsim` command, and how its errors and warnings reach the user."""

import atexit
import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import hybridsim
from hybridsim.errors import HybridsimError, InputError, Unfinished
from hybridsim.execution import signals

# 75 is the customary code for "try again", and 130 for Ctrl-C.
FAILED, BAD_INPUT, UNFINISHED, INTERRUPTED = 1, 2, 75, 130


class _Commands(click.Group):
    """Turns errors, warnings and log records into short messages."""

    def invoke(self, context: click.Context) -> Any:
        log, handler = logging.getLogger("hybridsim"), logging.StreamHandler()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say("warning", str(message))
                return super().invoke(context)
        except HybridsimError as error:
            say("error", str(error))
            sys.exit({InputError: BAD_INPUT, Unfinished: UNFINISHED}.get(type(error), FAILED))
        finally:
            log.removeHandler(handler)


def say(kind: str, message: str) -> None:
    for line in message.splitlines():
        click.echo(f"{kind}: {line}", err=True)


@contextmanager
def stoppable() -> Iterator[None]:
    """Exit as unfinished on INT, TERM, USR1 and USR2."""
    with signals.on_signals():
        try:
            yield
        except signals.Stopped as stop:
            with signals.deferred():
                cause = (
                    "Interrupted"
                    if stop.signal.name == "SIGINT"
                    else f"Stopped by {stop.signal.name}"
                )
                say(
                    "error",
                    f"{cause}, and unfinished. The work is saved; the same command goes on.",
                )
                # A normal exit would wait for a compilation in progress, or crash in it.
                os._exit(INTERRUPTED if stop.signal.name == "SIGINT" else UNFINISHED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hybridsim.__version__, prog_name="hybridsim")
def main() -> None:
    """Transition rates of Kuramoto oscillators coupled to Hopfield switches.

    \b
      hybridsim init sweep.yaml
      hybridsim check sweep.yaml
      hybridsim run sweep.yaml -o out.h5
      hybridsim rates out.h5 --between S-On S-P
      hybridsim report out.h5
      hybridsim submit sweep.yaml -o out.h5 --shards 64 --dry-run
    """
    # Numba's import makes many objects and little garbage. Scanning them, on the way in and
    # again on the way out, would be a fair part of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
