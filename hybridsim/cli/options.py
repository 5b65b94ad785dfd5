"""Arguments and options that several commands share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from hybridsim.results.printing import WRITERS, Style

config = click.argument("config")
result = click.argument("result", metavar="OUT.h5")
results = click.argument("paths", metavar="OUT.h5...", nargs=-1, required=True)
output = click.option("-o", "--output", required=True, metavar="OUT.h5", help="The result file.")
threads = click.option(
    "--threads", type=click.IntRange(min=1), metavar="T", help="Default: all available cores."
)
point = click.option("--point", type=int, default=0, help="The point, counted from 0. Default: 0.")
min_N = click.option(
    "--min-N", "min_N", type=int, default=1, metavar="N", help="Fit only the sizes from N up."
)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a config value, such as replicas=50, K_x=3.3 or 'sweep.N=[50, 100]'.",
)


def style(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the argument `style`, from --format and --columns."""

    @click.option("--format", "form", type=click.Choice(list(WRITERS)), default="table")
    @click.option("--columns", metavar="A,B,...", default="", help="Print only these columns.")
    @wraps(command)
    def styled(form: str, columns: str, **others: Any) -> None:
        command(style=Style(form, list(dict.fromkeys(columns.replace(",", " ").split()))), **others)

    return styled
