"""One row or one column of numbers, as people and programs save them. Nothing is guessed."""

import re

from hybridsim.errors import InputError
from hybridsim.graphs.account import Account, quoted
from hybridsim.graphs.named_values import Values, of_table
from hybridsim.graphs.names import names_above
from hybridsim.graphs.separators import QUOTES, find_marks, is_count
from hybridsim.words import scalar

# A spreadsheet's errors, such as #N/A, are missing values and not comments.
_COMMENT = re.compile(r"^\W?(?:%|//|!|sep=).*|\"?#(?!N/[AV]\b|NV\b|[A-ZÀ-Ü/0]{3,}[!?]).*")
_LIST = re.compile(r"\s*(?:\w+ *[=:] *)?(?:(?:np\.)?array\()?\[+([^][]*)\]+\)?;?\s*")
_MISSING = re.compile(r"#.*|n\.?/?a\.?n?|none|null|missing|true|false", re.IGNORECASE)
_NUMERIC_START = re.compile(r"\W*(?:\d|\w[.,]\d)")
_LABELLED_VALUE = re.compile(
    r"\D*[=:,;\t] *[-+−]?\d+|(?:\D*|.*[\s=:,;][-+−]?)\d+[.,]\d+(?:[eE][-+]?\d+)?"
)
_SIXTEEN_DIGITS = re.compile(r"[1-9](?:[^\d\n]*\d){15}")
_EDGES = " \t,;"


def parse_values(text: str, account: Account) -> Values:
    """The numbers in a text. Raises `InputError`, with the line and the remedy, for all else."""
    try:
        return _of_row_or_column(text, account)
    except InputError:
        if found := of_table(text, account):
            return found
        raise


def _of_row_or_column(text: str, account: Account) -> Values:
    text = "\n".join(_COMMENT.sub("", line.strip(" ")) for line in text.split("\n"))
    if (
        (listed := _LIST.fullmatch(text)) and listed[1].strip(_EDGES + "\n") and _is_flat(listed[1])
    ):  # As Python or JSON has it.
        items = enumerate(listed[1].split("\n"), 1 + text.count("\n", 0, listed.start(1)))
        cells = ((cell, i) for i, line in items for cell in re.findall(r"[^\s,;]+", line))
        return Values([_number(*cell) for cell in cells])
    lines = ["" if _is_empty(line) else line for line in text.split("\n")]
    first = _first_of_data(lines)
    header = next(filter(None, reversed(lines[:first])), "")
    # pandas heads a column that has no name with a bare 0, and writes up to 17 digits.
    if not header and lines[first] == "0" and _SIXTEEN_DIGITS.search(text):
        raise InputError(
            f"line {first + 1}: 0 could be a value or the column's name. Write 0.0, or delete "
            "the line."
        )
    body = [""] * first + lines[first:]
    separators, comma = find_marks("\n".join(body), header)
    rows = {i: _cells(line, separators) for i, line in enumerate(body, 1) if line}
    rows = _without_index(header, rows)
    if len(rows) > 1 and (wide := next((i for i in rows if len(rows[i]) > 1), None)):
        raise InputError(
            f"line {wide} has {len(rows[wide])} values, and there are other rows. Keep one row "
            "or one column, with at most the nodes' names beside it, and write decimals with "
            "points."
        )
    if 1 < len(rows[first + 1]) < len(re.findall("[^,;\t]+", header)):
        raise InputError(
            f"line {first + 1} has fewer values than the line above has names. Fill the gap, "
            "or put # before that line."
        )
    numbers = [_number(cell, i, comma) for i, cells in rows.items() for cell in cells]
    above = [f"line {i} ({quoted(line)})" for i, line in enumerate(lines[:first], 1) if line]
    worded = [line for line in above if re.search(r"\(.*\w", line)]
    account.facts["header"] = above.pop(above.index(worded[-1])) if worded else "none"
    for line in above:
        account.skip(line)
    names = _cells(header, separators) if len(rows) == 1 and _has_names(header) else []
    return Values(numbers, names_above(names) if len(names) == len(numbers) > 1 else None)


def _has_names(header: str) -> bool:
    """A title may happen to have as many words as there are values."""
    return bool(re.search("[,;\t]", header.strip(_EDGES)))


def _first_of_data(lines: list[str]) -> int:
    """A lone "" between headings is an empty row, and a lone dash below one stands for no unit."""
    filled = [(i, line) for i, line in enumerate(lines) if line]
    for place, (i, line) in enumerate(filled):
        following = filled[place + 1][1] if place + 1 < len(filled) else "0"
        gap = line == '""' and _is_heading(following)
        if not (_is_heading(line) or gap or (place and line.strip(_EDGES + QUOTES) == "-")):
            return i
    raise InputError("no line starts with a number. Put any names on a line of their own.")


def _is_empty(text: str) -> bool:
    """A lone "" is no empty row, but how pandas writes a missing value."""
    return text != '""' and not text.strip(_EDGES + QUOTES)


def _is_heading(text: str) -> bool:
    """A damaged first value must not pass for a heading."""
    if re.fullmatch(r"[,;\t]0", text):  # pandas, for a column with no name
        return True
    text = text.strip(_EDGES + QUOTES)
    first = re.split(r"[\s,;]", text)[0].strip(QUOTES)
    if isinstance(scalar(first), int | float) or _MISSING.fullmatch(first):
        return False
    if _NUMERIC_START.match(text) or _LABELLED_VALUE.fullmatch(text):
        return False
    return bool(re.search(r"[^\W\d]|\ufffd|[-=]{3}", text))


def _is_flat(items: str) -> bool:
    """Whether a list in brackets has one kind of separator, as no table has."""
    return sum(bool(re.search(kind, items)) for kind in (",", ";", r"[\d.]\s+[-+\d.]")) <= 1


def _cells(line: str, separators: str) -> list[str]:
    line = line.lstrip(" " + separators).rstrip(_EDGES)
    cells = re.split(rf' *\t *| *(?!,\d[-+\deE]*")[{separators}]\s*', line)  # Not in "4,25".
    # Beside another separator, a space may be a mark for thousands.
    cells = cells if len(cells) > 1 else line.split()
    return [re.sub(r"""^(["'])(.*)\1$""", r"\2", cell) for cell in cells]


def _without_index(header: str, rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """pandas and R number the rows, in a first column that has no name."""
    unnamed = re.match(r'(?:"")?[,;\t]', header) and all(len(row) == 2 for row in rows.values())
    numbered = unnamed and is_count([row[0] for row in rows.values()])
    return {i: row[1:] for i, row in rows.items()} if numbered else rows


def _number(cell: str, line: int, comma: bool = False) -> float:
    text = cell.replace(",", ".") if comma else cell
    value = scalar(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text))  # Fortran
    if not isinstance(value, int | float) or not abs(value) < 1e308:
        shown = repr(cell[:40]) if cell else "an empty cell"
        raise InputError(
            f"line {line}: {shown} is not a finite number. Correct or remove it, or put # before "
            "a comment."
        )
    return float(value)
