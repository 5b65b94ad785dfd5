"""Commands that read a result: one for each table in the catalogue, and those that draw it."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import click

import hybridsim
from hybridsim.api import statistics
from hybridsim.api.catalogue import CATALOGUE, Declaration, Option
from hybridsim.cli import options
from hybridsim.cli.group import main
from hybridsim.cli.streams import say
from hybridsim.tables.rows import Row
from hybridsim.tables.text import Style, show

if TYPE_CHECKING:
    from hybridsim.api.results import Results


def _add_command(name: str, table: Declaration) -> None:
    def command(result: str, style: Style, **given: Any) -> None:
        arguments = {key: value for key, value in given.items() if value not in (None, ())}
        results = hybridsim.load(result)
        rows = getattr(statistics.Statistics, table.method)(results, **arguments)
        show(rows, style, table.if_empty, table.header(results._contents, arguments))
        if name == "rates":
            _mention_choices(results)
            _mention_warnings(results, rows)

    for option in reversed(table.options):
        command = _as_click(option)(command)
    main.command(name, help=table.summary)(options.result(options.style(command)))


def _as_click(option: Option) -> Any:
    if option.kind is bool:
        return click.option(option.flag, option.argument, is_flag=True, help=option.help)
    return click.option(
        option.flag,
        option.argument,
        type=click.Choice(option.kind) if isinstance(option.kind, tuple) else option.kind,
        nargs=option.values,
        multiple=option.repeats,
        metavar=option.metavar,
        help=option.help,
    )


def _mention_choices(results: "Results") -> None:
    from hybridsim.methods import choices

    say("note", "\n".join(choices(results._contents.column)))


def _mention_warnings(results: "Results", rates: list[Row]) -> None:
    def subject(row: Row) -> tuple[int, str, str]:
        return row["point"], row["from"], row["to"]

    shown = set(map(subject, rates))
    if kinds := Counter(row["kind"] for row in results.warnings() if subject(row) in shown):
        listing = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        say("note", f"Some rates need care: {listing}. `hybridsim warnings` says which and why.")


for _entry in CATALOGUE.items():
    _add_command(*_entry)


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
