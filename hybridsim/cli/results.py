"""Commands that read a result: one for each table in the catalogue, and those that draw it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

import hybridsim
from hybridsim.analysis.rows import Row
from hybridsim.cli import options
from hybridsim.cli.group import main
from hybridsim.cli.streams import say
from hybridsim.results import statistics  # noqa: F401 (It fills the catalogue.)
from hybridsim.results.catalogue import CATALOGUE, Declaration, Option
from hybridsim.results.printing import Style, show

if TYPE_CHECKING:
    from hybridsim.results.results import Results

_MIXED = (
    "Some of these rates count all exits, and some only first exits. For one quantity, add "
    "--first-exits, or use `hybridsim lifetimes`."
)


def _add_command(name: str, table: Declaration) -> None:
    def command(paths: tuple[str, ...], style: Style, **given: Any) -> None:
        arguments = {key: value for key, value in given.items() if value not in (None, ())}
        results = hybridsim.load(paths)
        rows = table.rows(results, arguments)
        if name == "rates":
            rows = (notes := _RateNotes(results)).of(rows, measured_only=style.format == "table")
        if axis := arguments.get("equal"):
            style = style._replace(exact=(axis, "ci_low", "ci_high"))
        show(rows, style, table.if_empty, table.header(results._contents, arguments))
        if name == "rates":
            notes.tell()

    for option in reversed(table.options):
        command = _as_click(option)(command)
    main.command(name, help=table.summary)(options.results(options.style(command)))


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


class _RateNotes:
    """What is said below a table of rates, from the rows that went by."""

    def __init__(self, results: "Results") -> None:
        self._results = results
        self._counted: set[str] = set()
        self._points: dict[tuple[str, str], set[int]] = defaultdict(set)

    def of(self, rows: Iterable[Row], measured_only: bool) -> Iterator[Row]:
        """Pass on the rows, or only those that their point's method measures."""
        methods = self._results._contents.methods
        for row in rows:
            self._points[row["from"], row["to"]].add(row["point"])
            unmeasured = not row["exposure"] and methods[row["point"]].first_exits_only
            if not (measured_only and unmeasured):
                self._counted.add(row["exits_counted"])
                yield row

    def tell(self) -> None:
        from hybridsim.methods import choices

        say("note", "\n".join(choices(self._results._contents.column)))
        doubts = CATALOGUE["warnings"].rows(self._results, {})
        shown = (row for row in doubts if row["point"] in self._points[row["from"], row["to"]])
        if kinds := Counter(row["kind"] for row in shown):
            listing = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
            say(
                "note", f"Some rates need care: {listing}. `hybridsim warnings` says which and why."
            )
        if len(self._counted) > 1:
            say("note", _MIXED)


for _entry in CATALOGUE.items():
    _add_command(*_entry)


class _ListingKinds(click.Command):
    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        from hybridsim.figures.figure import KINDS

        with formatter.section("Kinds"):
            formatter.write_dl([(name, kind.shows) for name, kind in KINDS.items()])


@main.command(cls=_ListingKinds)
@options.results
@click.option("-o", "--output", required=True, metavar="FIGURE", help="A .png, .pdf or .svg file.")
@click.option(
    "--kind", "kinds", multiple=True, help="See below. Default: by what the result holds."
)
@click.option("--transition", type=(str, str), metavar="FROM TO", help="Only this transition.")
@click.option("--first-exits", is_flag=True, help="Rates of first exits, with their theory.")
@click.option("--over", multiple=True, metavar="AXIS", help="The x axis. Repeat it for a map's y.")
@click.option("--point", "points", type=int, multiple=True, help="Only this point, counted from 0.")
@click.option("--window", type=(float, float), metavar="T0 T1", help="The time span to show.")
@click.option("--replica", type=int, help="Whose time series to draw. It is replayed if need be.")
@options.min_N
def plot(paths: tuple[str, ...], output: str, **choices: Any) -> None:
    """Draw what a result holds."""
    hybridsim.plot(paths, output, **choices)


@main.command()
@options.results
@click.option("-o", "--output", metavar="PAGE.html", help="Default: OUT.html, beside the result.")
def report(paths: tuple[str, ...], output: str | None) -> None:
    """Write one self-contained HTML page on a result, and print its path."""
    click.echo(hybridsim.report(paths, output))
