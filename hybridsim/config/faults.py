"""What is wrong with a config, and where, in words that a user can act on."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hybridsim.config.schema import Config
from hybridsim.words import match

_ENOUGH = 100

KeyPath = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=BaseModel)


class Fault(NamedTuple):
    """One thing that is wrong with a config: the path of the key, and the cause and remedy."""

    path: KeyPath
    message: str


class Faults(Exception):
    """Carries faults to `config.reader`, which adds their file and lines for the user."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(dict.fromkeys(faults))


def dotted(path: KeyPath) -> str:
    return ".".join(str(key) for key in path if isinstance(key, str))


def validate(schema: type[Schema], data: Any, at: KeyPath = ()) -> Schema:
    """Make `data` an instance of `schema`. Faults are reported below the path `at`."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        found = error.errors()[:_ENOUGH]
        raise Faults(Fault((*at, *each["loc"]), _explain(schema, each)) for each in found) from None


_REQUIREMENTS = {
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "finite_number": "a finite number",
    "float_parsing": "a number, such as 3.2 or 5e-2",
    "float_type": "a number, such as 3.2 or 5e-2",
    "int_from_float": "a whole number",
    "int_parsing": "a whole number",
    "int_parsing_size": "a smaller whole number",
    "int_type": "a whole number",
    "literal_error": "one of {expected}",
    "list_type": "a list, such as [1, 2]",
    "too_short": "{min_length} or more values",
    "dict_type": "keys and values, such as {{N: [50, 100]}}",
    "value_error": "a number",
}


def _explain(schema: type[BaseModel], details: ErrorDetails) -> str:
    kind, path, given = details["type"], details["loc"], details["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown_key(str(path[-1]), keys_at(schema, path[:-1]))
    if kind == "missing":
        return f"missing. Give it beside {', '.join(map(str, given)) or 'the other keys'}."
    shown = "an empty value" if given is None else repr(given)
    shown = shown if len(shown) <= 40 else f"{shown[:37]}..."
    if isinstance(given, str) and (slip := _slip(given, kind.startswith("int_"))):
        return f"{shown} {slip}"
    if isinstance(given, float) and math.isnan(given):
        return "NaN is not allowed. Give a number, or leave the key out for its default."
    if kind == "model_type":
        keys = ", ".join(keys_at(schema, path))
        return f"{shown} is not allowed. Give `key: value` pairs, with keys from: {keys}."
    if kind not in _REQUIREMENTS:
        return f"{shown} is not allowed. {details['msg']}."
    message = (
        f"{shown} is not allowed. Give {_REQUIREMENTS[kind].format(**details.get('ctx', {}))}."
    )
    if isinstance(given, list) and given and kind in ("int_type", "float_type"):
        message += " Several values belong under `sweep:`."
    return message


def _slip(text: str, counts: bool = False) -> str | None:
    """Name the slip in typing, if any, that kept `text` from being understood."""
    if found := re.fullmatch(r"([-+−]?\d*),(\d+(?:[eE][-+]?\d+)?)", text):
        whole, part = found.groups()
        options = [] if counts and part.strip("0") else [f"{whole}.{part} for a decimal"]
        options += [whole + part] if len(part) == 3 else []
        if not (part.startswith("0") and len(part) == 3):
            options.append(f"[{whole}, {part}] for a list{' under `sweep:`' * counts}")
        return f"has a comma. Write {', or '.join(options)}."
    if re.match(r"[^\W\d]\w* *[:=]", text):
        return "is read as one word. Write `key: value`, with a colon and a space."
    if re.fullmatch(r"[-+.\de]+(?:[,; ] *[-+.\de]+)+", text):
        return "is not one number. Write it without gaps, or a list as [1, 2]."
    return None


def resembles_a_key(name: str) -> bool:
    """Whether an unknown top-level key is more likely a slip than a key of the user's own."""
    close = difflib.get_close_matches(name.lower(), Config.model_fields, cutoff=0.75)
    return bool(_homes(name) or close)


def _homes(key: str) -> list[str]:
    """Give the dotted paths at which the schema has a key of this name."""
    return [dotted(path) for path in _all_paths(Config) if match(key, [str(path[-1])]) == path[-1]]


def _unknown_key(key: str, known: list[str]) -> str:
    if slip := _slip(key):
        return f"unknown key, which {slip}"
    homes = _homes(key)
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(key.lower(), by_lower_case, n=1)
    guesses = homes[:2] + [by_lower_case[name] for name in close]
    advice = f"Did you mean {' or '.join(guesses)}?" if guesses else "Remove or rename it."
    listing = "" if close and not homes else f" The keys here are {', '.join(known)}."
    if key in ("K", "k"):
        advice = f"K is the constant in tau k' = -k + K r_x, and k the variable. {advice}"
    return f"unknown key. {advice}{listing}"


@lru_cache(1024)
def section_at(schema: type[BaseModel], path: KeyPath) -> type[BaseModel] | None:
    """The class of the section at `path`, or None if there is a plain value or nothing."""
    if not path:
        return schema
    field = schema.model_fields.get(str(path[0]))
    for option in (field.annotation, *get_args(field.annotation)) if field else ():
        if type(option) is type(BaseModel):
            return section_at(option, path[1:])
    return None


def keys_at(schema: type[BaseModel], path: KeyPath) -> list[str]:
    section = section_at(schema, path)
    return list(section.model_fields) if section else []


def _all_paths(schema: type[BaseModel], path: KeyPath = ()) -> Iterator[KeyPath]:
    for key in keys_at(schema, path):
        yield (*path, key)
        yield from _all_paths(schema, (*path, key))
