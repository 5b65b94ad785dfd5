"""The command that runs replicas again, to show them in detail."""

import sys
from collections.abc import Iterator
from typing import Any

import click

import hybridsim
from hybridsim.analysis.rows import Row, known
from hybridsim.cli import options
from hybridsim.cli.group import main
from hybridsim.errors import InputError
from hybridsim.results.printing import Style, show

_MOST_ROWS = 2_000_000
# The options that each table takes.
_TAKES = {
    "series": ("replica", "interval", "window"),
    "visits": ("replica", "interval"),
    "nodes": ("replica", "interval"),
    "phases": ("replica", "interval", "window"),
    "mechanism": ("interval", "window", "transition", "most", "first_exits"),
}


@main.command()
@options.results
@options.point
@click.option("--replica", type=int, help="The replica, counted from 0.")
@click.option("--interval", type=float, help="The time between samples. Default: every step.")
@click.option("--window", type=(float, float), metavar="T0 T1", help="Only between these times.")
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
@click.option("--transition", type=(str, str), metavar="FROM TO", help="Align only these.")
@click.option("--first-exits", is_flag=True, default=None, help="Align only first exits.")
@click.option("--most", type=int, help="Align so many of each kind. Default: 100.")
@options.style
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
    elif table == "phases":
        found = hybridsim.replay(results, point, **given, phases=True)
        _check_size(len(found.series) * len(found.omega))
        show(_phase_rows(found), style, header=("t", "oscillator", "omega", "theta", "psi"))
    else:
        _show_records(_records(table, results, point, given), style)


def _records(table: str, results: "hybridsim.Results", point: int, given: dict[str, Any]) -> Any:
    if table == "nodes":
        return results.nodes(point, given["replica"])
    if table == "visits":
        return hybridsim.replay(
            results, point, given["replica"], interval=sys.float_info.max
        ).visits
    _check_size(len(series := hybridsim.replay(results, point, **given).series))
    return series


def _show_records(table: Any, style: Style) -> None:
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
