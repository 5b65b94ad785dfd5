"""YAML text to plain data, keeping the line of every key.

PyYAML only parses. Its own conversions would read 1e-3 as text, 010 as 8 and `off` as false,
and would let a repeated key win silently.
"""

import math
from contextlib import suppress
from typing import Any

import yaml

from hybridsim.config.faults import KeyPath, dotted
from hybridsim.errors import InputError

# Aliases can be cyclic, or expand without bound.
_MAX_DEPTH = 20
_MAX_VALUES = 500_000

_WORDS = {"": None, "~": None, "null": None, ".inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}


class Document:
    """The `data` in YAML `text`, and the `lines` of its keys. Messages call it `name`."""

    def __init__(self, text: bytes | str, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {}
        self._values = 0
        root = self._parse(text)
        self.data = None if root is None else self._convert(root, ())

    def _parse(self, text: bytes | str) -> Any:
        try:
            return yaml.compose(text, Loader=yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            if "'\\t'" in str(error.problem):
                raise InputError(f"{self.name}:{line}: YAML forbids tabs. Use spaces.") from None
            start = error.context_mark.line + 1 if error.context_mark else line
            where = "on this line" if start == line else f"from line {start} on"
            raise InputError(
                f"{self.name}:{line}: not valid YAML: {error.problem}. "
                f"Check the indentation, colons and brackets {where}."
            ) from None
        except (yaml.YAMLError, ValueError):
            raise InputError(
                f"{self.name}: not a text file in UTF-8. Give a YAML config, saved as UTF-8."
            ) from None
        except RecursionError:
            raise InputError(f"{self.name}: nested too deeply. Check the brackets.") from None

    def _convert(self, node: yaml.Node, path: KeyPath) -> Any:
        self._values += 1
        if len(path) > _MAX_DEPTH or self._values > _MAX_VALUES:
            raise self._error(
                node,
                f"more than {_MAX_DEPTH} levels or {_MAX_VALUES:,} values. "
                "Check for an alias that contains itself, or many others.",
            )
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            for i, item in enumerate(node.value):
                self.lines[(*path, i)] = item.start_mark.line + 1
            return [self._convert(item, (*path, i)) for i, item in enumerate(node.value)]
        return _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = key_node.value
            if not isinstance(key, str):
                raise self._error(key_node, "a key must be a name. Check the brackets.")
            if key in own:
                raise self._error(
                    key_node,
                    f"{dotted((*path, key))}: given twice, first on line "
                    f"{self.lines[(*path, key)]}. Keep one.",
                )
            self.lines[(*path, key)] = key_node.start_mark.line + 1
            own[key] = self._convert(value_node, (*path, key))
        inherited = own.pop("<<", [])
        for defaults in inherited if isinstance(inherited, list) else [inherited]:
            if not isinstance(defaults, dict):
                raise self._error(node, "`<<` merges mappings only. Give it the alias of one.")
            own = defaults | own
        return own

    def _error(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.name}:{node.start_mark.line + 1}: {message}")


def _scalar(text: str) -> Any:
    """Whatever reads as a number is one: no key takes text that could be mistaken for it."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)
