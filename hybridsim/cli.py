"""The command line. Results go to standard output, and all else to standard error."""

import atexit
import gc
import logging
import sys
import warnings
from typing import Any, NoReturn

import click

import hybridsim
from hybridsim.errors import HybridsimError, InputError
from hybridsim.tables import WRITERS

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
# Spelt out: importing `records` for them would make --help load NumPy.
_STATE = click.Choice(["I-Off", "S-On", "S-P"])

_result = click.argument("result", metavar="OUT.h5")
_format = click.option("--format", "style", type=click.Choice(list(WRITERS)), default="table")
_overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a config value, such as replicas=50, K_x=3.3 or 'sweep.N=[50, 100]'.",
)


class _Commands(click.Group):
    """Turns errors, warnings and log records into short messages."""

    def invoke(self, context: click.Context) -> Any:
        log, handler = logging.getLogger("hybridsim"), logging.StreamHandler()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _say("warning", str(message))
                return super().invoke(context)
        except HybridsimError as error:
            _exit(str(error), _BAD_INPUT if isinstance(error, InputError) else _FAILED)
        finally:
            log.removeHandler(handler)


def _say(kind: str, message: str) -> None:
    for line in message.splitlines():
        click.echo(f"{kind}: {line}", err=True)


def _exit(message: str, code: int) -> NoReturn:
    _say("error", message)
    sys.exit(code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hybridsim.__version__, prog_name="hybridsim")
def main() -> None:
    """Transition rates of Kuramoto oscillators coupled to Hopfield switches.

    \b
      hybridsim theory sweep.yaml
      hybridsim run sweep.yaml -o out.h5
      hybridsim rates out.h5
      hybridsim plot out.h5 -o out.png
    """
    # Numba's import makes many objects and little garbage. Scanning them, on the way in and
    # again on the way out, would be a fair part of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


@main.command()
@click.argument("config")
@click.option("-o", "--output", required=True, metavar="OUT.h5", help="The result file.")
@click.option("--threads", type=click.IntRange(min=1), metavar="T", help="Default: all cores.")
@_overrides
@click.option("--overwrite", is_flag=True, help="Replace whatever OUT.h5 holds.")
def run(
    config: str, output: str, threads: int | None, overrides: tuple[str, ...], overwrite: bool
) -> None:
    """Run what is still missing of the sweep in CONFIG."""
    try:
        checked = hybridsim.read_config(config, overrides)
        hybridsim.run(checked, output, threads=threads, overwrite=overwrite)
    except KeyboardInterrupt:
        _exit("Interrupted. Finished replicas are saved; the same command goes on.", _INTERRUPTED)


@main.command()
@_result
@_format
@click.option(
    "--between",
    type=(_STATE, _STATE),
    metavar="STATE STATE",
    help="Only the two rates between these states, such as S-On S-P.",
)
def rates(result: str, style: str, between: tuple[str, str] | None) -> None:
    """Print transition rates, with 95 % intervals, for each sweep point."""
    if between and between[0] == between[1]:
        raise InputError(f"--between names {between[0]} twice. Give two different states.")
    rows = hybridsim.load(result).rates()
    if between:
        rows = [row for row in rows if {row["from"], row["to"]} == set(between)]
    WRITERS[style](rows, sys.stdout)
    if any(row["count"] and row["ci_high"] is None for row in rows):
        _say("note", "An interval needs two or more replicas that visit the source state.")


@main.command()
@_result
@_format
def transitions(result: str, style: str) -> None:
    """Print every transition, with the parameters' values at its time."""
    from hybridsim.model import SCHEDULED
    from hybridsim.records import STATES

    results = hybridsim.load(result)
    labels, found = results.labels(), results.transitions()
    rows = []
    for point, replica, t, source, target, *values in found.tolist():
        event = {"replica": replica, "t": t, "from": STATES[source], "to": STATES[target]}
        parameters = dict(zip(SCHEDULED, values, strict=True))
        rows.append({"point": point} | labels[point] | event | parameters)
    WRITERS[style](rows, sys.stdout)
    if not rows:
        _say("note", "There was no transition after the burn-in.")


@main.command()
@_result
@_format
def basins(result: str, style: str) -> None:
    """Print the share of replicas that end in each state, with 95 % intervals."""
    WRITERS[style](hybridsim.load(result).basins(), sys.stdout)


@main.command()
@click.argument("config")
@_format
@_overrides
def theory(config: str, style: str, overrides: tuple[str, ...]) -> None:
    """Print the infinite-size predictions for each sweep point of CONFIG."""
    WRITERS[style](hybridsim.theory.predict(hybridsim.read_config(config, overrides)), sys.stdout)


@main.command()
@_result
@click.option("-o", "--output", required=True, metavar="FIGURE", help="A .png, .pdf or .svg file.")
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    help="series, overlay, branches, regions, eta-star, hysteresis, diagram, jumps or basins. "
    "Can be repeated. Default: what the result holds.",
)
@click.option("--point", "points", type=int, multiple=True, help="Only this point, counted from 0.")
@click.option("--window", type=(float, float), metavar="T0 T1", help="The time span of series.")
def plot(
    result: str,
    output: str,
    kinds: tuple[str, ...],
    points: tuple[int, ...],
    window: tuple[float, float] | None,
) -> None:
    """Draw what a result holds."""
    hybridsim.plot(hybridsim.load(result), output, kinds=kinds, points=points, window=window)
