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
from hybridsim.cli import streams
from hybridsim.cli.streams import say
from hybridsim.errors import HybridsimError, InputError, Unfinished
from hybridsim.running import signals

# 75 is the customary code for "try again", and 130 for Ctrl-C.
FAILED, BAD_INPUT, UNFINISHED, INTERRUPTED = 1, 2, 75, 130

# The headings of --help. Every other command prints a table.
_TABLES = "Tables of a result"
_TASKS = {
    "Before a run": ("init", "check", "theory", "schema"),
    "Running a sweep": ("run", "status", "submit", "merge"),
    _TABLES: (),
    "Figures": ("report", "plot"),
    "A closer look": ("replay", "sensitivity"),
}


class _Commands(click.Group):
    """Lists the commands by task, and turns errors, warnings and logs into short messages."""

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        others = [name for name in self.commands if not any(name in t for t in _TASKS.values())]
        width = max(map(len, self.commands))
        for task, names in (_TASKS | {_TABLES: others}).items():
            summaries = (self.commands[name].get_short_help_str(sys.maxsize) for name in names)
            with formatter.section(task):
                formatter.write_dl(
                    list(zip((n.ljust(width) for n in names), summaries, strict=True))
                )

    def main(self, *arguments: Any, **options: Any) -> Any:
        with streams.guarded():
            try:
                return super().main(*arguments, **options)
            except OSError as error:
                where = error.filename or "the output"
                say("error", f"Cannot use {where}: {error.strerror or error}.")
                sys.exit(FAILED)

    def invoke(self, context: click.Context) -> None:
        log, handler = logging.getLogger("hybridsim"), logging.StreamHandler()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say("warning", str(message))
                super().invoke(context)
            sys.stdout.flush()  # Now, while a failure can still be told.
        except HybridsimError as error:
            say("error", str(error))
            sys.exit({InputError: BAD_INPUT, Unfinished: UNFINISHED}.get(type(error), FAILED))
        finally:
            log.removeHandler(handler)


@contextmanager
def stoppable() -> Iterator[None]:
    """Exit as unfinished on any signal that asks a run to stop."""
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
