"""The command that submits job arrays."""

import shlex
from typing import Any

import click

from hybridsim.cli import options
from hybridsim.cli.group import main
from hybridsim.errors import InputError
from hybridsim.paths import as_path
from hybridsim.running.schedulers import SCHEDULERS


@main.command(context_settings={"show_default": True})
@options.config
@options.output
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
@options.overrides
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
    from hybridsim.running.scripts import Request

    try:
        words = [word for text in extras for word in shlex.split(text)]
    except ValueError as error:
        raise InputError(f"--option: {error}. Check its quotes.") from None
    sweep = plan_for(as_path(output), config, overrides)
    text = submission.submit(
        sweep, as_path(output), shards, Request(**request, options=words), dry_run
    )
    click.echo(text, nl=False)
