"""Commands on configs, which store no results."""

import click

import hybridsim
from hybridsim.cli.group import (
    config_argument,
    main,
    say,
    set_option,
    style_options,
    tell,
)
from hybridsim.errors import InputError
from hybridsim.graphs.notes import all_facts_logged
from hybridsim.paths import as_path, shipped_folder, writing
from hybridsim.results.printing import Style, show


@main.command()
@click.argument("path", metavar="[FILE]", required=False)
@click.option("--example", metavar="NAME", help="Write this shipped example instead.")
@click.option("--list", "listing", is_flag=True, help="List the examples.")
def init(path: str | None, example: str | None, listing: bool) -> None:
    """Write a commented starter config, by default sweep.yaml."""
    examples = {file.stem: file for file in sorted(shipped_folder("configs").glob("*.yaml"))}
    if listing:
        for name, file in examples.items():
            click.echo(f"{name:20}{file.read_text('utf-8').splitlines()[0].lstrip('# ')}")
        return
    name = (example or "quickstart").removesuffix(".yaml")
    if name not in examples:
        raise InputError(f"There is no example {name!r}. Choose from: {', '.join(examples)}.")
    target = as_path(path or (f"{name}.yaml" if example else "sweep.yaml"))
    with writing(target), target.open("xb") as copy:
        copy.write(examples[name].read_bytes())
    tell(f"Wrote {target}. Edit it, and then give it to `hybridsim run`.")


@main.command()
def schema() -> None:
    """Print the JSON Schema of configs, for an editor's completion and checks."""
    from hybridsim.config.spelling import json_schema_text

    click.echo(json_schema_text(), nl=False)


@main.command()
@config_argument
@style_options
@set_option
@click.option("--points", is_flag=True, help="Print each point's method and cost instead.")
def check(config: str, style: Style, overrides: tuple[str, ...], points: bool) -> None:
    """Check CONFIG, say how its files are read, and estimate its cost. Nothing is stored."""
    from hybridsim.results.check import overview, point_rows, with_methods
    from hybridsim.running.helpers import available_cores
    from hybridsim.sweeps.sweep import plan_with_warnings

    threads = available_cores()
    with all_facts_logged():
        sweep = plan_with_warnings(config, overrides)
    sweep = with_methods(sweep, threads)
    if points:
        show(point_rows(sweep, threads), style)
        return
    row, note = overview(sweep, threads)
    show([row], style)
    say("note", note)


@main.command()
@config_argument
@style_options
@set_option
def theory(config: str, style: Style, overrides: tuple[str, ...]) -> None:
    """Print the infinite-size predictions for each sweep point of CONFIG."""
    show(hybridsim.theory.predict(hybridsim.read_config(config, overrides)), style)


@main.command()
@config_argument
@click.option(
    "--over",
    multiple=True,
    default=["K_x"],
    metavar="KEY",
    help="The model's key to follow. Default: K_x. Add a swept key to see where the curves meet.",
)
@click.option(
    "--between", type=(float, float), metavar="LOW HIGH", help="Default: a wide range of the key."
)
@click.option(
    "--branches", "whole", is_flag=True, help="Print the states along each branch instead."
)
@style_options
@set_option
def bifurcations(
    config: str,
    over: tuple[str, ...],
    between: tuple[float, float] | None,
    whole: bool,
    style: Style,
    overrides: tuple[str, ...],
) -> None:
    """Follow the infinite system's states along a key, and print their bifurcations."""
    from hybridsim.results.bifurcations import header
    from hybridsim.theory.keys import key_named

    read = hybridsim.read_config(config, overrides)
    if whole:
        rows = hybridsim.theory.branches(read, over, between=between)  # type: ignore[arg-type]
        for row in rows:
            row["multiplier"] = float(abs(row.pop("multipliers")[0]))
    else:
        rows = hybridsim.theory.bifurcations(read, over, between=between)
    measured = {"frequency", "r_x", "r_theta", "growth", "multiplier", *map(key_named, over)}
    style = style._replace(exact=[name for name in measured if rows and name in rows[0]])
    show(rows, style, "There is none in this range.", () if rows else header(read, over[0]))
