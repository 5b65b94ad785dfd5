"""Lists whose lines are no table: SIF, and NetworkX's edges with their attributes."""

import ast
import re
from functools import cache
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.declared import attributes_of
from hybridsim.graphs.lines import text_cells, with_tuples_quoted
from hybridsim.graphs.reading import Attribute, Listing, Reading

ATTRIBUTES = re.compile(r"""[ \t,;|](\{(?:['"].*)?\}) *$""", re.MULTILINE)
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


def of_sif(text: str, reading: Reading) -> Listing:
    """A line has a node, or a source, a relation and targets. Tabs separate, if there are any."""
    separator, edges, lone = "\t" if "\t" in text else None, [], []
    for number, line in enumerate(text.split("\n"), 1):
        words = [word for cell in line.split(separator) if (word := cell.strip())]
        if words and words[0].startswith("#"):
            reading.account.skip(f"line {number} ({quoted(line)})")
        elif len(words) == 2:
            raise InputError(
                f"line {number} has two words, where SIF has a source, a relation and targets. "
                "Correct it, or set `format: edges` for a plain list."
            )
        else:
            edges += [(words[0], words[1], target) for target in words[2:]]
            lone += words[: len(words) == 1]
    if not (distinct := list(dict.fromkeys(edges))):
        raise InputError("it holds no edges. Give lines of a source, a relation and a target.")
    if len(distinct) < len(edges):  # The format says so.
        reading.account.skip(f"{len(edges) - len(distinct):,} exact repeats of an edge")
    sources, relations, targets = np.array(distinct).T
    relation = Attribute("the relation in column 2", "interaction", relations, 2)
    return Listing(sources, targets, [relation], lone=lone)


def of_attribute_list(text: str, reading: Reading) -> Listing:
    parsed, ends, attributes, separator = cache(_parsed), [], [], ""
    for number, line in enumerate(text.split("\n"), 1):
        found = ATTRIBUTES.search(line)
        if line.lstrip().startswith(("#", "%")) and (not found or line.lstrip()[1] in " \t"):
            line = ""
        elif line.strip():
            if (own := parsed(found[1]) if found else None if "{" in line else {}) is None:
                raise InputError(
                    f"line {number} has no whole dict of attributes, and may be cut short. "
                    "Correct it."
                )
            if found:
                line, separator = line[: found.start()], found[0][0].strip(" ")
            attributes.append(own)
        ends.append(line.strip())
    cells = text_cells(with_tuples_quoted("\n".join(ends)), separator)
    if cells.shape != (len(attributes), 2):
        raise InputError(
            "a line does not have two nodes before its attributes. If names have blanks, write "
            'the list with delimiter="\\t".'
        )
    return Listing(cells[:, 0], cells[:, 1], attributes_of(attributes))


def _parsed(text: str) -> dict[Any, Any] | None:
    try:
        found = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
