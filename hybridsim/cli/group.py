"""The `hybridsim` command, the options that its subcommands share, and how messages are shown."""

import atexit
import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import click

import hybridsim
from hybridsim.errors import HybridsimError, InputError, Unfinished
from hybridsim.results.printing import WRITERS, Style

# 75 is the customary code for "try again", and 130 for Ctrl-C.
FAILED, BAD_INPUT, UNFINISHED, INTERRUPTED = 1, 2, 75, 130

# The headings of --help. Every other command prints a table.
_TABLES = "Tables of a result"
_TASKS = {
    "Before a run": ("init", "check", "theory", "bifurcations", "schema"),
    "Running a sweep": ("run", "status", "submit", "merge"),
    _TABLES: (),
    "Figures": ("report", "plot"),
    "A closer look": ("replay", "sensitivity"),
}

config_argument = click.argument("config")
results_argument = click.argument("paths", metavar="OUT.h5...", nargs=-1, required=True)
threads_option = click.option(
    "--threads", type=click.IntRange(min=1), metavar="T", help="Default: all available cores."
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a config value, such as replicas=50, K_x=3.3 or 'sweep.N=[50, 100]'.",
)


def style_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the argument `style`, from --format and --columns."""

    @click.option("--format", "form", type=click.Choice(list(WRITERS)), default="table")
    @click.option("--columns", metavar="A,B,...", default="", help="Print only these columns.")
    @wraps(command)
    def styled(form: str, columns: str, **others: Any) -> None:
        command(style=Style(form, list(dict.fromkeys(columns.replace(",", " ").split()))), **others)

    return styled


def tell(message: str) -> None:
    """Write a line on standard error. The work goes on if nobody is there to read it."""
    with suppress(OSError):
        click.echo(message, err=True)


def say(kind: str, message: str) -> None:
    """Write a message on standard error, with its `kind`, such as "note", before each line."""
    for line in message.splitlines():
        tell(f"{kind}: {line}")


class _Commands(click.Group):
    """Lists the commands by task, and turns errors, warnings and logs into short messages."""

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        others = [name for name in self.commands if not any(name in t for t in _TASKS.values())]
        width = max(map(len, self.commands))
        for task, names in (_TASKS | {_TABLES: others}).items():
            rows = [(n.ljust(width), self.commands[n].get_short_help_str(1000)) for n in names]
            with formatter.section(task):
                formatter.write_dl(rows)

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Run a command, whose output may be closed or on a full disk."""
        sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
        try:
            return super().main(*arguments, **options)
        except OSError as error:
            say("error", f"Cannot use {error.filename or 'the output'}: {error.strerror or error}.")
            sys.exit(FAILED)
        finally:
            for stream in (sys.stdout, sys.stderr):
                try:
                    stream.flush()
                except OSError:  # Python would try again as it exits, and change the exit code.
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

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
    # A notebook hands its backend to the commands that it starts, and Matplotlib cannot be imported
    # where that is not installed. Saving a figure needs none.
    os.environ.pop("MPLBACKEND", None)
