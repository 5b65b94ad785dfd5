"""Declare a table once. Its method, its command, its DataFrame and its columns follow.

The command line reads this for --help, so it imports nothing heavy.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec

from hybridsim.analysis.rows import Row, shared_labels

if TYPE_CHECKING:
    from hybridsim.results.contents import Contents

_Arguments = ParamSpec("_Arguments")


class Option(NamedTuple):
    """The flag that gives an argument of a table's method."""

    flag: str
    argument: str
    kind: type | tuple[str, ...]  # or the choices
    help: str
    metavar: str | None = None
    values: int = 1  # after the flag
    repeats: bool = False


class Declaration(NamedTuple):
    """All that the `table` decorator was told of one table."""

    columns: str
    """Their names. LABELS stands for the point's labels, SERIES for those that a size series
    shares, and BALANCE for those of equal lifetimes. NAME?ARGUMENT comes only with that argument,
    NAME?ARGUMENT=VALUE only with that value, and NAME?!ARGUMENT only without it."""
    summary: str
    options: Sequence[Option]
    if_empty: str
    cube: bool  # Whether every point has the same rows, so that xarray can hold them.
    function: Callable[..., Iterable[Row]]

    def rows(self, results: Any, arguments: Mapping[str, Any]) -> Iterator[Row]:
        """Make the rows one at a time, since they may be many."""
        contents = results._contents
        header = self.header(contents, arguments)
        # Copies of one trajectory are no evidence of how well anything is known.
        blanks = dict.fromkeys(name for name in header if name.endswith(("_low", "_high")))
        seeds = contents.seeds if "seed" in header else []
        copies = contents.copies if blanks else ()
        for row in self.function(results, **arguments):
            own = {name: seeds[row["point"]] if name == "seed" else row[name] for name in header}
            yield own | blanks if row.get("point") in copies else own

    def header(self, contents: "Contents", arguments: Mapping[str, Any]) -> list[str]:
        """Name the columns that the table has with these `arguments`."""
        return list(dict.fromkeys(self._names(contents, arguments)))

    def _names(self, contents: "Contents", arguments: Mapping[str, Any]) -> Iterator[str]:
        for word in self.columns.split():
            name, _, condition = word.partition("?")
            argument, _, value = condition.lstrip("!").partition("=")
            if condition and _meets(arguments.get(argument), value) == condition.startswith("!"):
                continue
            if name == "LABELS":
                yield from contents.labels[0]
            elif name == "SERIES":
                yield from shared_labels(contents.labels)
            elif name == "BALANCE":
                from hybridsim.results.lifetime_tables import balance_columns

                yield from balance_columns(contents, arguments[argument])
            else:
                yield name


CATALOGUE: dict[str, Declaration] = {}


def table(
    columns: str, *options: Option, if_empty: str = "", cube: bool = False
) -> Callable[[Callable[_Arguments, Iterable[Row]]], Callable[_Arguments, list[Row]]]:
    """Enter a method of `Results` in the catalogue. Its docstring's first line is the help."""

    def enter(method: Callable[_Arguments, Iterable[Row]]) -> Callable[_Arguments, list[Row]]:
        summary = (method.__doc__ or "").partition("\n")[0]
        entry = Declaration(columns, summary, options, if_empty, cube, method)
        CATALOGUE[method.__name__.lstrip("_")] = entry
        signature = inspect.signature(method)

        @wraps(method)
        def rows(*given: _Arguments.args, **named: _Arguments.kwargs) -> list[Row]:
            arguments = signature.bind(*given, **named).arguments
            return list(entry.rows(arguments.pop("self"), arguments))

        rows.__signature__ = signature.replace(return_annotation=list[Row])  # type: ignore[attr-defined]
        return rows

    return enter


def _meets(given: Any, wanted: str) -> bool:
    return bool(given == wanted) if wanted else given is not None and given is not False
