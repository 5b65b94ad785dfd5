"""Arguments and options that several commands share."""

import click

from hybridsim.tables.text import WRITERS

config = click.argument("config")
result = click.argument("result", metavar="OUT.h5")
output = click.option("-o", "--output", required=True, metavar="OUT.h5", help="The result file.")
style = click.option("--format", "style", type=click.Choice(list(WRITERS)), default="table")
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
