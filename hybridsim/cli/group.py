"""The `hybridsim` command, and how its errors and warnings reach the user."""

import atexit
import gc
import logging
import sys
import warnings
from typing import Any, NoReturn

import click

import hybridsim
from hybridsim.errors import HybridsimError, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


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
            fail(str(error), BAD_INPUT if isinstance(error, InputError) else FAILED)
        finally:
            log.removeHandler(handler)


def say(kind: str, message: str) -> None:
    for line in message.splitlines():
        click.echo(f"{kind}: {line}", err=True)


def fail(message: str, code: int) -> NoReturn:
    say("error", message)
    sys.exit(code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hybridsim.__version__, prog_name="hybridsim")
def main() -> None:
    """Transition rates of Kuramoto oscillators coupled to Hopfield switches.

    \b
      hybridsim theory sweep.yaml
      hybridsim run sweep.yaml -o out.h5
      hybridsim rates out.h5
      hybridsim report out.h5
    """
    # Numba's import makes many objects and little garbage. Scanning them, on the way in and
    # again on the way out, would be a fair part of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
