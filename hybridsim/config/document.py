"""YAML text to plain data, keeping the line of every key.

PyYAML only parses, and scalars stay text. Its own conversions would read 1e-3 as text, 010 as 8
and `off` as false, and would let a repeated key win silently.
"""

import itertools
import re
from typing import Any

import yaml

from hybridsim.config.faults import KeyPath, dotted
from hybridsim.errors import InputError
from hybridsim.graphs.files import cleaned, decode, read_bytes
from hybridsim.paths import as_path

_MAX_BYTES = 16 * 2**20
# Aliases can be cyclic, or expand without bound.
MAX_DEPTH = 20
_MAX_VALUES = 500_000
_TOO_MUCH = (
    f"more than {MAX_DEPTH} levels or {_MAX_VALUES:,} values. "
    "Check the brackets, and for an alias that contains itself or many others."
)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# These keys count things, so in their lists a comma between digits is no decimal mark.
_COUNTS = ("n", "m", "replicas", "draw")


def read_text(name: str) -> str:
    """Read the text of a config file. Raises `InputError`."""
    try:
        return decode(read_bytes(as_path(name), _MAX_BYTES))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


class Document:
    """A parsed YAML text. Errors call it `name`, and one that stops parsing is an `InputError`.

    Attributes:
        data: Its content, as dicts, lists and text.
        lines: The line of each key and of each item of a list.
        faults: The line and the message of each fault that did not stop the parsing.
        definitions: The top-level keys that hold something to which an alias refers.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {}
        self.faults: list[tuple[int, str]] = []
        self.definitions: set[str | int] = set()
        self._values = 0
        self._homes: dict[int, KeyPath] = {}
        root = self._parse(self._without_tabs(cleaned(text)))
        self.data = None if root is None else self._convert(root, ())

    def _without_tabs(self, text: str) -> str:
        for number, line in enumerate(text.split("\n") if "\t" in text else (), 1):
            if re.match(r" *\t\s*+[^#]", line):
                self.faults.append((number, "a tab leaves the indentation open. Use spaces."))
        return text.replace("\t", "  ")

    def _parse(self, text: str) -> Any:
        try:
            # Counted first, since composing recurses and takes its time.
            depth = 0
            for count, event in enumerate(yaml.parse(text, _LOADER)):
                depth += isinstance(event, yaml.CollectionStartEvent)
                depth -= isinstance(event, yaml.CollectionEndEvent)
                if depth > MAX_DEPTH or count > 2 * _MAX_VALUES:
                    raise self._fatal(event.start_mark, _TOO_MUCH)
            return yaml.compose(text, _LOADER)
        except yaml.MarkedYAMLError as error:
            start = (
                error.context_mark or error.problem_mark or yaml.Mark("", 0, 0, 0, None, 0)
            ).line
            cause = " ".join(filter(None, [error.problem, error.context]))
            remedy = f"Check the indentation, colons, quotes and brackets from line {start + 1} on."
            raise self._fatal(error.problem_mark, f"not valid YAML: {cause}. {remedy}") from None
        except (yaml.YAMLError, UnicodeError):
            raise self._fatal(None, "not valid YAML. Give a config, saved as UTF-8.") from None

    def _convert(self, node: yaml.Node, path: KeyPath) -> Any:
        self._values += 1
        if len(path) > MAX_DEPTH or self._values > _MAX_VALUES:
            raise self._fatal(node.start_mark, _TOO_MUCH)
        if (home := self._homes.setdefault(id(node), path))[:1] != path[:1]:
            self.definitions.update(home[:1])
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node.value, path)
            for i, item in enumerate(node.value):
                self.lines[(*path, i)] = item.start_mark.line + 1
            return [self._convert(item, (*path, i)) for i, item in enumerate(node.value)]
        return node.value

    def _mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: list[Any] = []
        before = None
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                self.faults.append((line, "a key must be a name. Check the brackets."))
            elif before and _split_by_comma(before[1], key_node) and before[0] in own:
                own[before[0]] = f"{before[1].value},{key}"  # Judged like any other value.
            elif key == "<<":
                merged = self._convert(value_node, path)
                inherited += merged if isinstance(merged, list) else [merged]
            elif key in own:
                first = self.lines[(*path, key)]
                message = f"{dotted((*path, key))}: given twice, first on line {first}. Keep one."
                self.faults.append((line, message))
            else:
                self.lines[(*path, key)] = line
                own[key] = self._convert(value_node, (*path, key))
            before = (key, value_node) if isinstance(key, str) else None
        for defaults in inherited:
            if not isinstance(defaults, dict):
                raise self._fatal(
                    node.start_mark, "`<<` merges mappings only. Give an alias of one."
                )
            own = defaults | own
        return own

    def _check_commas(self, items: list[yaml.Node], path: KeyPath) -> None:
        """Refuse a list such as [2,9, 3,1], which is four numbers in YAML but surely means two."""
        tight = [_split_by_comma(*pair) for pair in itertools.pairwise(items)]
        paired = len(tight) >= 3 and all(tight[::2]) and not any(tight[1::2]) and len(tight) % 2
        if paired and dotted(path).rpartition(".")[2].lower() not in _COUNTS:
            whole, part = items[0].value, items[1].value
            message = (
                f"is {whole},{part} a decimal? Write {whole}.{part}, or space all commas alike."
            )
            self.faults.append((items[0].start_mark.line + 1, f"{dotted(path)}: {message}"))

    def _fatal(self, mark: Any, message: str) -> InputError:
        faults = [*self.faults, (mark.line + 1 if mark else 1, message)]
        return InputError("\n".join(f"{self.name}:{line}: {text}" for line, text in faults))


def _split_by_comma(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether two items are digits with nothing but a comma between them."""
    return (
        right.start_mark.index == left.end_mark.index + 1
        and all(isinstance(node, yaml.ScalarNode) for node in (left, right))
        and re.fullmatch(r"[-+−]?\d+,\d+", f"{left.value},{right.value}") is not None
    )
