"""What separates the cells of a text, and whether its commas are decimal marks."""

import re
from itertools import islice

from hybridsim.errors import InputError

QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"
# The separators in order of precedence, each with what shows that it is not the one.
_UNLESS = {";": "$^", "|": "$^", "\t": r"\d +[-\d]|\t\t|,\t", ",": r"\d\s+[-\d]"}
_DECIMAL = re.compile(r"(?<![\d,])([-+−]?\d+),(\d+)(?:[eE][-+]?\d+)?")
_QUOTED_DECIMAL = re.compile(r'"[-+−]?\d+,\d[-+\deE]*"')
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")


def find_marks(text: str, header: str = "", *, flat: bool = False) -> tuple[str, bool]:
    """The separators, none if blanks separate, and whether commas in numbers are decimal marks.

    A table has several columns and one separator. A `flat` text is one row or one column below
    its `header`, and may mix separators. Raises `InputError` if a comma could mean two things.
    """
    head = islice(re.finditer(".+", text), None if flat else 2)
    lines = [re.sub('"[^"]*"', "_", line[0]).strip(" ") for line in head]
    shared = [mark for mark in _UNLESS if all(mark in line for line in lines)]
    separator = next((mark for mark in shared if not re.search(_UNLESS[mark], lines[-1])), "")
    quoted = flat and ";" not in text and _QUOTED_DECIMAL.search(text)
    if bare_commas := quoted and "," in shared:  # They separate, and the quoted ones do not.
        text = re.sub(f"({_QUOTED_DECIMAL.pattern})|,", r"\1 ", text)
    could_separate = not quoted if flat else separator == ","
    decimal = _has_decimal_commas(text, header, flat, could_separate)
    if decimal and (point := re.search(r"\.(?<=\d\.)\d", text)):
        raise _refusal(point, "{} has a point, among decimal commas", "and no marks for thousands")
    mixed = ";\t" if decimal and not bare_commas else ";\t,"
    return mixed if flat else separator, decimal


def _has_decimal_commas(text: str, header: str, flat: bool, could_separate: bool) -> bool:
    if flat and ";" in text:  # The remedy below, which holds whatever the digits are.
        return bool(re.search(r"[^\s;,],+[^\s;,]", text))
    comma = re.search(r",(?<=\d,)\d", text)  # Starting with the comma makes the search fast.
    if not comma or (could_separate and not (flat and _could_be_decimals(text, header))):
        return False
    thousands = all(_THOUSANDS.fullmatch(number[0]) for number in _DECIMAL.finditer(text))
    pairs = could_separate and _could_be_pairs(text, header)
    if ";" in header or not (thousands or pairs or re.search(r",(?<=\d,)\d+,\d", text)):
        return True
    problem = "the comma in {} could be a decimal mark, a mark for thousands or a separator"
    column = "one on each line, or end this line with a semicolon to mark the commas as decimal"
    raise _refusal(comma, problem, column if flat else "and use one separator throughout")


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


def _refusal(mark: re.Match[str], problem: str, remedy: str) -> InputError:
    before, after = mark.string[: mark.start()], mark.string[mark.start() :]
    word = re.split(r'[\s;|"]', before[-20:])[-1] + re.split(r'[\s;|"]', after[:20])[0]
    line = 1 + before.count("\n")
    return InputError(f"line {line}: {problem.format(word)}. Write decimals with points, {remedy}.")
