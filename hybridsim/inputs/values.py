"""One row or one column of numbers, as people and programs save them. Nothing is guessed."""

import re
from typing import NamedTuple

from hybridsim.errors import InputError
from hybridsim.inputs.words import scalar

# A spreadsheet's errors, such as #N/A, are missing values and not comments.
_COMMENT = re.compile(r"^\W?(?:%|//|!|sep=).*|\"?#(?!N/[AV]\b|NV\b|[A-ZÀ-Ü/0]{3,}[!?]).*")
_LIST = re.compile(r"\s*(?:\w+ *[=:] *)?(?:(?:np\.)?array\()?\[+([^][]*)\]+\)?;?\s*")
_MISSING = re.compile(r"#.*|n\.?/?a\.?n?|none|null|missing|true|false", re.IGNORECASE)
_NUMERIC_START = re.compile(r"\W*(?:\d|\w[.,]\d)")
_LABELLED_VALUE = re.compile(
    r"\D*[=:,;\t] *[-+−]?\d+|(?:\D*|.*[\s=:,;][-+−]?)\d+[.,]\d+(?:[eE][-+]?\d+)?"
)
_QUOTED_COMMA = re.compile(r'"[-+−]?\d+,\d[-+\deE]*"')
_COMMA_DECIMAL = re.compile(r"([-+−]?\d+),(\d+)(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"
_EDGES = " \t,;"


class Row(NamedTuple):
    line: int
    text: str


def parse_values(text: str) -> list[float]:
    """Raises `InputError`, with the line and the remedy, for all that is not plainly numbers."""
    text = "\n".join(_COMMENT.sub("", line.strip(" ")) for line in text.split("\n"))
    if (listed := _LIST.fullmatch(text)) and _is_flat(listed[1]):  # As Python or JSON has it.
        lines = enumerate(listed[1].split("\n"), 1 + text.count("\n", 0, listed.start(1)))
        return [_number(Row(i, c)) for i, line in lines for c in re.findall(r"[^\s,;]+", line)]
    rows = [Row(*row) for row in enumerate(text.split("\n"), 1) if not _is_empty(row[1])]
    first = next((i for i, row in enumerate(rows) if not _is_heading(row.text)), len(rows))
    header, rows = rows[first - 1].text if first else "", list(map(_with_tabs, rows[first:]))
    if not rows:
        raise InputError("no line starts with a number. Put any names on a line of their own.")
    if not header:
        _refuse_numbered_column(rows)
    comma = _has_decimal_commas(header, rows)
    table = _without_index(header, [_cells(row, comma) for row in rows])
    if len(table) > 1 and (wide := next((cells for cells in table if len(cells) > 1), None)):
        raise InputError(
            f"line {wide[0].line} has {len(wide)} values, and there are other rows. Keep one row "
            "or one column, and write decimals with points."
        )
    if 1 < len(table[0]) < len(re.findall("[^,;\t]+", header)):
        raise InputError(
            f"line {rows[0].line} has fewer values than the line above has names. Fill the gap, "
            "or put # before that line."
        )
    return [_number(cell, comma) for cells in table for cell in cells]


def _is_empty(text: str) -> bool:
    """A lone "" is no empty row, but how pandas writes a missing value."""
    return text != '""' and not text.strip(_EDGES + _QUOTES)


def _is_heading(text: str) -> bool:
    """A damaged first value must not pass for a heading."""
    if re.fullmatch(r"[,;\t]0", text):  # pandas, for a column with no name
        return True
    text = text.strip(_EDGES + _QUOTES)
    first = re.split(r"[\s,;]", text)[0].strip(_QUOTES)
    if isinstance(scalar(first), int | float) or _MISSING.fullmatch(first):
        return False
    if _NUMERIC_START.match(text) or _LABELLED_VALUE.fullmatch(text):
        return False
    return bool(re.search(r"[^\W\d]|\ufffd|[-=]{3}", text))


def _refuse_numbered_column(rows: list[Row]) -> None:
    """pandas heads a column that has no name with a bare 0, and writes up to 17 digits."""
    if rows[0].text == "0" and any(len(re.sub(r"\D", "", r.text).lstrip("0")) > 15 for r in rows):
        raise InputError(
            f"line {rows[0].line}: 0 could be a value or the column's name. Write 0.0, or "
            "delete the line."
        )


def _has_decimal_commas(header: str, rows: list[Row]) -> bool:
    """Whether commas are decimal marks, and not separators."""
    body = "\n".join(row.text for row in rows)
    words = [Row(r.line, w.strip(_QUOTES)) for r in rows for w in re.split(r"[\s;]+", r.text)]
    words = [word for word in words if "," in word.text.strip(",")]
    if not words or ";" in body:
        return bool(words)
    found = [match for word in words if (match := _COMMA_DECIMAL.fullmatch(word.text.rstrip(",")))]
    quoted = _QUOTED_COMMA.search(body)
    if "." in body or len(found) < len(words) or ("," in header.strip(",") and not quoted):
        return False
    counted = len(found) > 1 and _counts([match[1] for match in found])
    # No pair of whole numbers is written 4,05 or -0,3, and they are seldom so unlike as 4,2381.
    plain = any(re.match(r"0\d", m[2]) or m[1] == "-0" or len(m[2]) > 3 for m in found)
    several = len(rows) == 1 and len(found) > 1
    thousands = all(_THOUSANDS.fullmatch(match[0]) for match in found)
    if ";" in header or (
        not thousands and (quoted or several or (not counted and (plain or header)))
    ):
        return True
    line, text = words[0]
    raise InputError(
        f"line {line}: the comma in {text} could be a decimal mark or a separator. Write "
        "decimals with points and one value on each line, or end this line with a semicolon to "
        "mark the commas as decimal."
    )


def _is_flat(items: str) -> bool:
    """Whether a list in brackets has one kind of separator, as no table has."""
    return sum(bool(re.search(kind, items)) for kind in (",", ";", r"[\d.]\s+[-+\d.]")) <= 1


def _with_tabs(row: Row) -> Row:
    """Where quotes protect decimal commas, the commas outside them separate the cells."""
    parts = row.text.split('"')
    if ";" not in row.text and _QUOTED_COMMA.search(row.text):
        parts[::2] = [part.replace(",", "\t") for part in parts[::2]]
    return Row(row.line, '"'.join(parts))


def _cells(row: Row, comma: bool) -> list[Row]:
    marks = ";" if comma else ",;"
    text = row.text.lstrip(" \t" + marks).rstrip(_EDGES)
    # Beside another separator, a space may be a mark for thousands.
    cells = re.split(rf" *[{marks}]\s*| *\t *", text)
    cells = cells if len(cells) > 1 else text.split()
    return [Row(row.line, re.sub(r"""^(["'])(.*)\1$""", r"\2", cell)) for cell in cells]


def _without_index(header: str, table: list[list[Row]]) -> list[list[Row]]:
    """pandas and R number the rows, in a first column that has no name."""
    unnamed = re.match(r'(?:"")?[,;\t]', header) and all(len(cells) == 2 for cells in table)
    return [c[1:] for c in table] if unnamed and _counts([c[0].text for c in table]) else table


def _counts(texts: list[str]) -> bool:
    return any(all(text == str(i) for i, text in enumerate(texts, start)) for start in (0, 1))


def _number(cell: Row, comma: bool = False) -> float:
    if comma and "." in cell.text:
        raise InputError(
            f"line {cell.line}: {cell.text} has a point, among decimal commas. Write all "
            "decimals with points, and no marks for thousands."
        )
    value = scalar(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", cell.text.replace(",", ".")))  # Fortran
    if not isinstance(value, int | float) or not abs(value) < 1e308:
        shown = repr(cell.text[:40]) if cell.text else "an empty cell"
        raise InputError(
            f"line {cell.line}: {shown} is not a finite number. Correct or remove it, or put # "
            "before a comment."
        )
    return float(value)
