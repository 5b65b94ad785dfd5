"""The commands that read a result: to print its tables, to draw it, or to run replicas again."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import click

import hybridsim
from hybridsim.analysis.rows import Row, known
from hybridsim.cli.group import (
    main,
    results_argument,
    say,
    style_options,
    threads_option,
)
from hybridsim.errors import InputError
from hybridsim.results import statistics  # noqa: F401 (It fills the catalogue.)
from hybridsim.results.catalogue import CATALOGUE, Declaration, Option
from hybridsim.results.printing import Style, show

_MIXED = (
    "Some of these rates count all exits, and some only first exits. For one quantity, add "
    "--first-exits, or use `hybridsim lifetimes`."
)
_MOST_ROWS = 2_000_000
# The options that each of the tables of `replay` takes.
_TAKES = {
    "series": ("replica", "interval", "window"),
    "visits": ("replica", "interval"),
    "nodes": ("replica", "interval"),
    "phases": ("replica", "interval", "window"),
    "mechanism": ("interval", "window", "transition", "most", "first_exits"),
}

_point_option = click.option(
    "--point", type=int, default=0, help="The point, counted from 0. Default: 0."
)
_transition_option = partial(click.option, "--transition", type=(str, str), metavar="FROM TO")
_window_option = partial(click.option, "--window", type=(float, float), metavar="T0 T1")


def _add_command(name: str, table: Declaration) -> None:
    """Add the command that prints one table of the catalogue."""

    def command(paths: tuple[str, ...], style: Style, **given: Any) -> None:
        arguments = {key: value for key, value in given.items() if value not in (None, ())}
        results = hybridsim.load(paths)
        rows, notes = table.rows(results, arguments), list[str]()
        if name == "rates":
            rows = _noting_rates(results, rows, notes, measured_only=style.format == "table")
        if axis := arguments.get("equal"):
            style = style._replace(exact=(axis, "ci_low", "ci_high"))
        show(rows, style, table.if_empty, table.header(results._contents, arguments))
        say("note", "\n".join(notes))

    for option in reversed(table.options):
        command = _as_click(option)(command)
    main.command(name, help=table.summary)(results_argument(style_options(command)))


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


def _noting_rates(
    results: "hybridsim.Results", rows: Iterable[Row], notes: list[str], measured_only: bool
) -> Iterator[Row]:
    """Pass on the `rows` of a table of rates, and then fill `notes` with what to say below it.

    `measured_only` leaves out the rows that their point's method does not measure.
    """
    from hybridsim.methods import choices

    for_lifetime, rates, counted = results._contents.for_lifetime, set(), set()
    for row in rows:
        rates.add((row["point"], row["from"], row["to"]))
        unmeasured = not row["exposure"] and for_lifetime[row["point"]]
        if not (measured_only and unmeasured):
            counted.add(row["exits_counted"])
            yield row
    notes += choices(results._contents.column)
    shown = (row for row in results.warnings() if (row["point"], row["from"], row["to"]) in rates)
    if kinds := Counter(row["kind"] for row in shown):
        listing = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        notes.append(f"Some rates need care: {listing}. `hybridsim warnings` says which and why.")
    if len(counted) > 1:
        notes.append(_MIXED)


for _entry in CATALOGUE.items():
    _add_command(*_entry)


class _ListingKinds(click.Command):
    """Lists the kinds of figure in its help. Only then does it import them, and Matplotlib."""

    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        from hybridsim.figures.figure import KINDS

        with formatter.section("Kinds"):
            formatter.write_dl([(name, kind.shows) for name, kind in KINDS.items()])


@main.command(cls=_ListingKinds)
@results_argument
@click.option("-o", "--output", required=True, metavar="FIGURE", help="A .png, .pdf or .svg file.")
@click.option(
    "--kind", "kinds", multiple=True, help="See below. Default: by what the result holds."
)
@_transition_option(help="Only this transition.")
@click.option("--first-exits", is_flag=True, help="Rates of first exits, with their theory.")
@click.option("--over", multiple=True, metavar="AXIS", help="The x axis. Repeat it for a map's y.")
@click.option("--point", "points", type=int, multiple=True, help="Only this point, counted from 0.")
@_window_option(help="The time span to show.")
@click.option("--replica", type=int, help="Whose time series to draw. It is replayed if need be.")
@click.option("--min-N", "min_N", default=1, metavar="N", help="Fit only the sizes from N up.")
def plot(paths: tuple[str, ...], output: str, **choices: Any) -> None:
    """Draw what a result holds, or the theory of a config that ends in .yaml."""
    hybridsim.plot(paths, output, **choices)


@main.command()
@results_argument
@click.option("-o", "--output", metavar="PAGE.html", help="Default: OUT.html, beside the result.")
def report(paths: tuple[str, ...], output: str | None) -> None:
    """Write one self-contained HTML page on a result, and print its path."""
    click.echo(hybridsim.report(paths, output))


@main.command()
@results_argument
@_point_option
@click.option("--replicas", type=click.IntRange(min=2), help="Default: as many as OUT.h5 has.")
@threads_option
@style_options
def sensitivity(
    paths: tuple[str, ...], point: int, replicas: int | None, threads: int | None, style: Style
) -> None:
    """Rerun a point at dt/2 and with other detector settings, and print how its rates shift."""
    from hybridsim.results.rerun import sensitivity_header

    results = hybridsim.load(paths)
    rows = hybridsim.sensitivity(results, point, replicas=replicas, threads=threads)
    if_empty = "This point has no transition whose rate could shift."
    show(rows, style, if_empty, sensitivity_header(results))


@main.command()
@results_argument
@_point_option
@click.option("--replica", type=int, help="The replica, counted from 0.")
@click.option("--interval", type=float, help="The time between samples. Default: every step.")
@_window_option(help="Only between these times.")
@click.option("--visits", is_flag=True, help="Print its visits instead.")
@click.option(
    "--nodes", is_flag=True, help="Print its mean frequencies and shares of time on instead."
)
@click.option(
    "--phases", is_flag=True, help="Print each oscillator's phase at each sample instead."
)
@click.option(
    "--mechanism", is_flag=True, help="Print the point's transitions, aligned at the exit, instead."
)
@_transition_option(help="Align only these.")
@click.option("--first-exits", is_flag=True, default=None, help="Align only first exits.")
@click.option("--most", type=int, help="Align so many of each kind. Default: 100.")
@style_options
def replay(paths: tuple[str, ...], point: int, style: Style, **choices: Any) -> None:
    """Run one replica again and print its time series, or show how transitions happen."""
    table, *others = [name for name in _TAKES if choices.pop(name, False)] or ["series"]
    if others:
        raise InputError(f"--{table} and --{others[0]} print different tables. Give one of them.")
    given = {name: value for name, value in choices.items() if value is not None}
    if unused := [name.replace("_", "-") for name in given if name not in _TAKES[table]]:
        raise InputError(f"--{unused[0]} does not apply to the {table}. Leave it out.")
    results = hybridsim.load(paths)
    if table == "mechanism":
        from hybridsim.results.exits import mechanism_header

        rows = hybridsim.mechanism(results, point, **given)
        if_empty = "This point has no such transition, or none that reaches into the window."
        show(rows, style, if_empty, mechanism_header(results))
    elif "replica" not in given:
        raise InputError("--replica is missing. Give it, or --mechanism for all the transitions.")
    elif table == "nodes":
        _show_records(results.nodes(point, given["replica"]), style)
    elif table == "visits":
        found = hybridsim.replay(results, point, given["replica"], interval=sys.float_info.max)
        _show_records(found.visits, style)
    elif table == "phases":
        found = hybridsim.replay(results, point, **given, phases=True)
        _check_size(len(found.series) * len(found.omega))
        show(_phase_rows(found), style, header=("t", "oscillator", "omega", "theta", "psi"))
    else:
        _check_size(len(series := hybridsim.replay(results, point, **given).series))
        _show_records(series, style)


def _show_records(table: Any, style: Style) -> None:
    """Print a structured array, with the states by name."""
    from hybridsim.model.records import STATES

    names = table.dtype.names
    rows = (dict(zip(names, map(known, row), strict=True)) for row in table.tolist())
    if "state" in names:
        rows = (row | {"state": STATES[row["state"]]} for row in rows)
    show(rows, style, header=names)


def _phase_rows(found: Any) -> Iterator[Row]:
    for (t, psi), phases in zip(found.series[["t", "psi"]].tolist(), found.theta, strict=True):
        for n, (omega, theta) in enumerate(zip(found.omega.tolist(), phases.tolist(), strict=True)):
            yield {"t": t, "oscillator": n, "omega": omega, "theta": theta, "psi": psi}


def _check_size(rows: int) -> None:
    if rows > _MOST_ROWS:
        raise InputError(
            f"{rows:,} samples are too many to print. Give a longer --interval, or a --window."
        )
