"""Commands that compute."""

from typing import Any

import click

import hybridsim
from hybridsim.cli import options
from hybridsim.cli.group import main, stoppable
from hybridsim.cli.streams import say, tell
from hybridsim.paths import as_path
from hybridsim.results.printing import Style, show


@main.command()
@options.config
@options.output
@options.threads
@options.overrides
@click.option("--shard", metavar="I/COUNT", help="Run only this share, with I from 0. Then merge.")
@click.option("--overwrite", is_flag=True, help="Replace whatever OUT.h5 holds.")
def run(config: str, output: str, overrides: tuple[str, ...], **choices: Any) -> None:
    """Run what is still missing of the sweep in CONFIG."""
    with stoppable():
        from hybridsim.running.output import plan_for
        from hybridsim.running.runner import run_sweep

        path = as_path(output)
        run_sweep(plan_for(path, config, overrides), path, **choices)
    if choices["shard"]:
        tell(f"Shard {choices['shard']} is done. Merge when all are.")
    else:
        tell(f"{output} is complete.")


@main.command()
@options.result
def merge(result: str) -> None:
    """Join the shards' work into OUT.h5, or say what is missing."""
    with stoppable():
        hybridsim.merge(result)
    tell(f"{result} is complete.")


@main.command()
@options.results
@options.style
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


@main.command()
@options.results
@options.point
@click.option("--replicas", type=click.IntRange(min=2), help="Default: as many as OUT.h5 has.")
@options.threads
@options.style
def sensitivity(
    paths: tuple[str, ...], point: int, replicas: int | None, threads: int | None, style: Style
) -> None:
    """Rerun a point at dt/2 and with other detector settings, and print how its rates shift."""
    from hybridsim.results.rerun import sensitivity_header

    results = hybridsim.load(paths)
    rows = hybridsim.sensitivity(results, point, replicas=replicas, threads=threads)
    if_empty = "This point has no transition whose rate could shift."
    show(rows, style, if_empty, sensitivity_header(results))
