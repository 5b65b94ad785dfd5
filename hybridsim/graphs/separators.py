"""What separates the cells of a text, and whether its commas are decimal marks."""

import re
from collections.abc import Sequence

from hybridsim.errors import InputError

QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", "": "blanks"}
"""In order of precedence, each with its name."""

_DECIMAL = re.compile(r"(?<![\d,])([-+−]?\d+),(\d+)(?:[eE][-+]?\d+)?")
_QUOTED_DECIMAL = re.compile(r'"[-+−]?\d+,\d[-+\deE]*"')
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_NUMBER = r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?"


def find_separator(lines: Sequence[str]) -> str:
    """Find what separates the cells in a table's first `lines`, or none if blanks do.

    The later of those lines decide, since a title may stand above them.
    """
    lines = [re.sub('"[^"]*"', "_", line).strip(" ") for line in lines]
    core = lines[max(0, min(len(lines) // 2, len(lines) - 2)) :]
    core = core[:-1] if len(core) > 2 else core  # It may be a total, or cut short.

    def width(line: str, mark: str) -> int:
        return line.count(mark) if mark else len(line.split()) - 1

    def merit(mark: str) -> tuple[bool, int, int]:
        widths, cells = {width(line, mark) for line in core}, core[-1].split(mark) if mark else []
        numbers = sum(bool(re.fullmatch(_NUMBER, cell.strip())) for cell in cells[:20])
        return len(widths) == 1, sum(width(line, mark) in widths for line in lines), numbers

    marks = (mark for mark in SEPARATORS if all(_separates(mark, line) for line in core))
    return max(marks, key=merit, default="")


def _separates(mark: str, line: str) -> bool:
    """A tab among other blanks does not, nor a comma within numbers, nor blanks beside a mark."""
    if not mark:
        return " " in line and not re.search(r"\t|[,;|] | [,;|]", line)
    if mark not in line:
        return False
    if mark == "\t":
        return not re.search(rf"(?:^|\t) *{_NUMBER}(?: +{_NUMBER})+ *(?:\t|$)|,\t", line)
    words = re.split(r"[\s;|]+", line)
    if mark != "," or len(words) == 1:
        return True
    return not all(_DECIMAL.fullmatch(word) for word in words if "," in word)


def with_points(text: str, unit: str = "line") -> str:
    """Make points of the decimal commas in numbers that something else separates."""
    if not _are_decimal(text, "", False, False, unit):
        return text
    return re.sub(r",(?<=\d,)(?=\d)", ".", text)


def find_marks(text: str, header: str) -> tuple[str, bool]:
    """Find the separators of one row or column, and whether commas in numbers are decimal marks.

    It may mix separators. Raises `InputError` if a comma could mean two things.
    """
    quoted = ";" not in text and _QUOTED_DECIMAL.search(text)
    lines = (re.sub('"[^"]*"', "_", line) for line in text.split("\n") if line)
    if bare_commas := quoted and all("," in line for line in lines):  # Only those separate.
        text = re.sub(f"({_QUOTED_DECIMAL.pattern})|,", r"\1 ", text)
    decimal = _are_decimal(text, header, True, not quoted)
    return ";\t" if decimal and not bare_commas else ";\t,", decimal


def _are_decimal(
    text: str, header: str, flat: bool, could_separate: bool, unit: str = "line"
) -> bool:
    comma = re.search(r",(?<=\d,)\d", text)  # Starting with the comma makes the search fast.
    if flat and ";" in text:  # The remedy below, which holds whatever the digits are.
        if not re.search(r"[^\s;,],+[^\s;,]", text):
            return False
    elif not comma or (could_separate and not _could_be_decimals(text, header)):
        return False
    elif ";" not in header and _is_ambiguous(text, header, could_separate):
        problem = "the comma in {} could be a decimal mark, a mark for thousands or a separator"
        column = "one on each line, or end this line with a semicolon to mark the commas as decimal"
        raise _refusal(comma, unit, problem, column if flat else "and use one separator throughout")
    if point := re.search(r"\.(?<=\d\.)\d", text):
        problem = "{} has a point, among decimal commas"
        raise _refusal(point, unit, problem, "and no marks for thousands")
    return True


def _is_ambiguous(text: str, header: str, could_separate: bool) -> bool:
    thousands = all(_THOUSANDS.fullmatch(number[0]) for number in _DECIMAL.finditer(text))
    pairs = could_separate and _could_be_pairs(text, header)
    return bool(thousands or pairs or re.search(r",(?<=\d,)\d+,\d", text))


def _could_be_decimals(text: str, header: str) -> bool:
    words = (word.strip(QUOTES) for word in text.split())
    alike = all(_DECIMAL.fullmatch(word.rstrip(",")) for word in words if "," in word.strip(","))
    return alike and "." not in text and "," not in header.strip(",")


def _could_be_pairs(text: str, header: str) -> bool:
    """No pair of whole numbers is written 4,05 or -0,3, and they are seldom so unlike as 4,2381."""
    found = _DECIMAL.findall(text)
    if len(found) > 1 and "\n" not in text.strip():  # Pairs would have a line each.
        return False
    plain = any(re.match(r"0\d|\d{4}", part) or whole == "-0" for whole, part in found)
    return not (plain or header) or (len(found) > 1 and is_count([whole for whole, _ in found]))


def is_count(words: list[str]) -> bool:
    return any(all(word == str(i) for i, word in enumerate(words, start)) for start in (0, 1))


def _refusal(mark: re.Match[str], unit: str, problem: str, remedy: str) -> InputError:
    before, after = mark.string[: mark.start()], mark.string[mark.start() :]
    word = re.split(r'[\s;|"]', before[-20:])[-1] + re.split(r'[\s;|"]', after[:20])[0]
    line = 1 + before.count("\n")
    cause = f"{unit} {line}: {problem.format(word)}"
    return InputError(f"{cause}. Write decimals with points, {remedy}.")
