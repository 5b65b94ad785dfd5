"""The command line: a thin layer on the public calls.

Results go to standard output, and all else to standard error. Commands import what they need
when they run, so that --help is instant.
"""

from hybridsim.cli import configs, results, running
from hybridsim.cli.group import main

__all__ = ["configs", "main", "results", "running"]
