"""The commands that run a sweep, here or on a cluster, and that follow its progress."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import hybridsim
from hybridsim.cli.group import (
    INTERRUPTED,
    UNFINISHED,
    config_argument,
    main,
    results_argument,
    say,
    set_option,
    style_options,
    tell,
    threads_option,
)
from hybridsim.errors import InputError
from hybridsim.paths import as_path
from hybridsim.results.printing import Style, show
from hybridsim.running import signals
from hybridsim.running.schedulers import SCHEDULERS

_output_option = click.option(
    "-o", "--output", required=True, metavar="OUT.h5", help="The result file."
)


@contextmanager
def _stoppable() -> Iterator[None]:
    """Exit as unfinished on any signal that asks a run to stop."""
    with signals.on_signals():
        try:
            yield
        except signals.Stopped as stop:
            with signals.deferred():
                by_user = stop.signal.name == "SIGINT"
                cause = "Interrupted" if by_user else f"Stopped by {stop.signal.name}"
                remedy = "The work is saved; the same command goes on."
                say("error", f"{cause}, and unfinished. {remedy}")
                # A normal exit would wait for a compilation in progress, or crash in it.
                os._exit(INTERRUPTED if by_user else UNFINISHED)


@main.command()
@config_argument
@_output_option
@threads_option
@set_option
@click.option("--shard", metavar="I/COUNT", help="Run only this share, with I from 0. Then merge.")
@click.option("--overwrite", is_flag=True, help="Replace whatever OUT.h5 holds.")
def run(config: str, output: str, overrides: tuple[str, ...], **choices: Any) -> None:
    """Run what is still missing of the sweep in CONFIG."""
    with _stoppable():
        from hybridsim.running.output import plan_for
        from hybridsim.running.runner import run_sweep

        path = as_path(output)
        run_sweep(plan_for(path, config, overrides), path, **choices)
    if choices["shard"]:
        tell(f"Shard {choices['shard']} is done. Merge when all are.")
    else:
        tell(f"{output} is complete.")


@main.command()
@click.argument("result", metavar="OUT.h5")
def merge(result: str) -> None:
    """Join the shards' work into OUT.h5, or say what is missing."""
    with _stoppable():
        hybridsim.merge(result)
    tell(f"{result} is complete.")


@main.command()
@results_argument
@style_options
def status(paths: tuple[str, ...], style: Style) -> None:
    """Print the points of a sweep, and how many of their replicas are done."""
    from hybridsim.sweeps.parts import Folder

    rows = hybridsim.status(paths)
    show(rows, style)
    done, total = (sum(row[name] for row in rows) for name in ("done", "replicas"))
    percent = done * 1000 // total / 10 if total else 100
    summary = f"{done:,} of {total:,} replicas are done ({percent:g} %)."
    unmerged = done == total and any(Folder(as_path(path)).manifests() for path in paths)
    say("note", summary + (" Merge them." if unmerged else ""))


@main.command(context_settings={"show_default": True})
@config_argument
@_output_option
@click.option("--scheduler", type=click.Choice(list(SCHEDULERS), False), default="slurm")
@click.option(
    "--shards",
    type=click.IntRange(1, 1_000_000),
    metavar="COUNT",
    help="How many tasks share the work. Default: as last time, or 16.",
)
@click.option("--threads", type=click.IntRange(min=1), default=1, help="Cores for each task.")
@click.option("--time", help="Each task's time limit. Default: 04:00:00.")
@click.option("--memory", help="Each task's memory. Default: 2G.")
@click.option(
    "--max-running",
    type=click.IntRange(min=1),
    metavar="COUNT",
    help="The most tasks that may run at once. Default: no limit.",
)
@click.option("--name", help="The job's name. Default: from the output's.")
@click.option(
    "--option",
    "extras",
    multiple=True,
    metavar="TEXT",
    help="More for the scheduler's command, such as --option='--partition=short'.",
)
@click.option("--template", metavar="FILE", help="Your own copy of a job template.")
@set_option
@click.option("--dry-run", is_flag=True, help="Print the script. Submit and write nothing.")
def submit(
    config: str,
    output: str,
    shards: int | None,
    extras: tuple[str, ...],
    overrides: tuple[str, ...],
    dry_run: bool,
    **request: Any,
) -> None:
    """Submit what is unfinished of CONFIG as a job array, with a merge after it."""
    from hybridsim.running import submission
    from hybridsim.running.output import plan_for
    from hybridsim.running.submission import Request

    try:
        words = [word for text in extras for word in shlex.split(text)]
    except ValueError as error:
        raise InputError(f"--option: {error}. Check its quotes.") from None
    sweep = plan_for(path := as_path(output), config, overrides)
    text = submission.submit(sweep, path, shards, Request(**request, options=words), dry_run)
    click.echo(text, nl=False)
