"""Commands that print a table from a result."""

from collections import Counter

import click

import hybridsim
from hybridsim.cli import options
from hybridsim.cli.group import main, say
from hybridsim.errors import InputError
from hybridsim.tables.rows import Row
from hybridsim.tables.text import show

# Spelt out: importing `records` for them would make --help load NumPy.
_STATE = click.Choice(["I-Off", "S-On", "S-P"])


@main.command()
@options.result
@options.style
@click.option(
    "--between",
    type=(_STATE, _STATE),
    metavar="STATE STATE",
    help="Only the two rates between these states, such as S-On S-P.",
)
@click.option(
    "--precision", type=float, metavar="P", help="Add the replicas needed for ±P, such as 0.05."
)
def rates(
    result: str, style: str, between: tuple[str, str] | None, precision: float | None
) -> None:
    """Print transition rates, with 95 % intervals, for each sweep point."""
    if between and between[0] == between[1]:
        raise InputError(f"--between names {between[0]} twice. Give two different states.")
    results = hybridsim.load(result)

    def chosen(rows: list[Row]) -> list[Row]:
        return [row for row in rows if not between or {row["from"], row["to"]} == set(between)]

    kinds = Counter(row["kind"] for row in chosen(results.warnings()))
    show(chosen(results.rates(precision)), style)
    if kinds:
        listing = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        say("note", f"Some rates need care: {listing}. `hybridsim warnings` says which and why.")


@main.command()
@options.result
@options.style
def warnings(result: str, style: str) -> None:
    """Print which rates should not be trusted, and why."""
    show(hybridsim.load(result).warnings(), style, "No rate gives cause for doubt.")


@main.command()
@options.result
@options.style
def occupancy(result: str, style: str) -> None:
    """Print each state's share of the time, and its mean dwell time."""
    show(hybridsim.load(result).occupancy(), style)


@main.command()
@options.result
@options.style
@click.option("--point", type=int, help="Only this point, counted from 0.")
@click.option("--first-passage", is_flag=True, help="Of first visits, from the start of the run.")
@click.option("--time", "times", type=float, multiple=True, help="At this time. Can be repeated.")
def survival(
    result: str, style: str, point: int | None, first_passage: bool, times: tuple[float, ...]
) -> None:
    """Print survival curves of the visits, and where those that ended went."""
    rows = hybridsim.load(result).survival(point, first_passage=first_passage, times=times or None)
    show(rows, style, "No visit began after the burn-in. Try --first-passage.")


@main.command()
@options.result
@options.style
def disorder(result: str, style: str) -> None:
    """Print the spread of rates between replicas, and the share that never flicker."""
    show(hybridsim.load(result).disorder(), style)


@main.command()
@options.result
@options.style
@options.min_N
def scaling(result: str, style: str, min_N: int) -> None:
    """Print exponential and power-law fits of the rates against N."""
    rows = hybridsim.load(result).scaling(min_N)
    show(rows, style, "A fit needs transitions at two or more values of N.")


@main.command()
@options.result
@options.style
def fluctuations(result: str, style: str) -> None:
    """Print the size of r_theta's fluctuations, and its exponent in N."""
    rows = hybridsim.load(result).fluctuations()
    show(rows, style, "No point has five replicas that stay in one state throughout.")


@main.command()
@options.result
@options.style
def transitions(result: str, style: str) -> None:
    """Print every transition, with the parameters' values at its time."""
    from hybridsim.model.parameters import SCHEDULED
    from hybridsim.model.records import STATES

    results = hybridsim.load(result)
    labels, found = results.labels(), results.transitions()
    rows = []
    for point, replica, t, source, target, *values in found.tolist():
        event = {"replica": replica, "t": t, "from": STATES[source], "to": STATES[target]}
        parameters = dict(zip(SCHEDULED, values, strict=True))
        rows.append({"point": point} | labels[point] | event | parameters)
    show(rows, style, "There was no transition after the burn-in.")


@main.command()
@options.result
@options.style
def basins(result: str, style: str) -> None:
    """Print the share of replicas that end in each state, with 95 % intervals."""
    show(hybridsim.load(result).basins(), style)
