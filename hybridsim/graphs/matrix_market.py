"""Matrix Market's format."""

import io
import re

from hybridsim.errors import InputError
from hybridsim.graphs.account import quoted
from hybridsim.graphs.headers import is_number
from hybridsim.graphs.lines import split
from hybridsim.graphs.matrix import check_size
from hybridsim.graphs.reading import Reading, Weights


def of_matrix_market(text: str, reading: Reading) -> Weights:
    """SciPy reads a number as far as it can, and fills a short array with 0. So NumPy checks."""
    from scipy.io import mminfo, mmread

    banner, _, rest = text.lstrip().partition("\n")
    body = re.sub(r"^[ \t]*(?:%.*)?\n", "", rest.replace("\N{MINUS SIGN}", "-") + "\n", flags=re.M)
    kinds = re.sub(r"(unsigned-)?integer", "real", banner.lower()).partition("matrixmarket")[2]
    data = f"%%MatrixMarket {' '.join(kinds.split())}\n{body}".encode()
    try:
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data))
        check_size("it", max(rows, columns), entries)
        if layout == "array" and symmetry != "general":
            entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
        width = (layout == "coordinate") * 2 + {"pattern": 0, "complex": 2}.get(field, 1)
        _check_entries(body.partition("\n")[2], entries, width)
        weights = mmread(io.BytesIO(data), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError, MemoryError) as error:
        cause = re.sub(r"^Line \d+: ", "", str(error)).rstrip(".")
        raise InputError(f"it cannot be read as Matrix Market: {cause}. Correct it.") from None
    if field != "pattern" and not text[-1].isspace():
        reading.account.warn(
            "its last line has no end, so its last weight may be cut. End the line."
        )
    reading.account.facts["format"] = f"Matrix Market ({layout}, {symmetry})"
    return Weights(weights)


def _check_entries(text: str, entries: int, width: int) -> None:
    try:
        shape = split(text, "", float).shape
    except ValueError:
        lines = text.splitlines()
        if odd := next((own for own in lines if not all(map(_is_plain, own.split()))), None):
            message = f"the line {quoted(odd)} is not plain numbers. Write them as 1234.5."
            raise InputError(message) from None
        shape = len(lines), next((n for own in lines if (n := len(own.split())) != width), 0)
    if shape[0] and shape[1] != width:
        more = "more" if shape[1] > width else "fewer"
        raise ValueError(f"a line has {more} than the {width} values that its header implies")
    if shape[0] != entries:
        short = ", so it may be cut short" * (shape[0] < entries)
        raise ValueError(f"it has {shape[0]:,} entries, where its header says {entries:,}{short}")


def _is_plain(word: str) -> bool:
    return word.isascii() and is_number(word) and not set(word) & set(",_")
