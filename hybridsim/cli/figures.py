"""Commands that draw a result."""

from typing import Any

import click

import hybridsim
from hybridsim.cli import options
from hybridsim.cli.group import main


@main.command()
@options.result
@click.option("-o", "--output", required=True, metavar="FIGURE", help="A .png, .pdf or .svg file.")
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    help="rates, map, occupancy, survival, first-passage, disorder, fluctuations, series, overlay, "
    "raster, branches, regions, eta-star, hysteresis, diagram, jumps or basins. Can be repeated. "
    "Default: what the result holds.",
)
@click.option("--point", "points", type=int, multiple=True, help="Only this point, counted from 0.")
@click.option("--window", type=(float, float), metavar="T0 T1", help="The time span of series.")
@click.option("--replica", type=int, help="Whose time series to draw. It is replayed if need be.")
@options.min_N
def plot(result: str, output: str, **choices: Any) -> None:
    """Draw what a result holds."""
    hybridsim.plot(hybridsim.load(result), output, **choices)


@main.command()
@options.result
@click.option("-o", "--output", metavar="PAGE.html", help="Default: OUT.html, beside the result.")
def report(result: str, output: str | None) -> None:
    """Write one self-contained HTML page on a result, and print its path."""
    click.echo(hybridsim.report(hybridsim.load(result), output))
