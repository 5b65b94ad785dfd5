"""Commands that compute."""

import click

import hybridsim
from hybridsim.cli import options
from hybridsim.cli.group import INTERRUPTED, fail, main
from hybridsim.tables import show


@main.command()
@options.config
@options.output
@options.threads
@options.overrides
@click.option("--overwrite", is_flag=True, help="Replace whatever OUT.h5 holds.")
def run(
    config: str, output: str, threads: int | None, overrides: tuple[str, ...], overwrite: bool
) -> None:
    """Run what is still missing of the sweep in CONFIG."""
    try:
        checked = hybridsim.read_config(config, overrides)
        hybridsim.run(checked, output, threads=threads, overwrite=overwrite)
    except KeyboardInterrupt:
        fail("Interrupted. Finished replicas are saved; the same command goes on.", INTERRUPTED)


@main.command()
@options.config
@options.style
@options.overrides
def theory(config: str, style: str, overrides: tuple[str, ...]) -> None:
    """Print the infinite-size predictions for each sweep point of CONFIG."""
    show(hybridsim.theory.predict(hybridsim.read_config(config, overrides)), style)


@main.command()
@options.result
@options.point
@click.option("--replica", type=int, required=True, help="The replica, counted from 0.")
@click.option("--interval", type=float, help="The time between samples. Default: every step.")
@click.option("--visits", is_flag=True, help="Print its visits instead.")
@options.style
def replay(
    result: str, point: int, replica: int, interval: float | None, visits: bool, style: str
) -> None:
    """Run one replica again, and print its time series."""
    from hybridsim.records import STATES

    interval = interval if interval is not None or not visits else 1e300
    found = hybridsim.replay(hybridsim.load(result), point, replica, interval=interval)
    table = found.visits if visits else found.series
    rows = [dict(zip(table.dtype.names or (), row, strict=True)) for row in table.tolist()]
    show([row | {"state": STATES[row["state"]]} for row in rows] if visits else rows, style)


@main.command()
@options.result
@options.point
@click.option("--replicas", type=click.IntRange(min=2), help="Default: as many as OUT.h5 has.")
@options.threads
@options.style
def sensitivity(
    result: str, point: int, replicas: int | None, threads: int | None, style: str
) -> None:
    """Rerun a point at dt/2 and with other detector settings, and print how its rates shift."""
    rows = hybridsim.sensitivity(hybridsim.load(result), point, replicas=replicas, threads=threads)
    show(rows, style, "This point has no transition whose rate could shift.")
