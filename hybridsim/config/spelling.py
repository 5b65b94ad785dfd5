"""The ways in which a config's keys and values may be written.

`Speller` rewrites them as the schema has them, and leaves what it does not know to be reported.
`json_schema_text` describes them for editors.
"""

import json
from collections.abc import Callable
from typing import Any, Literal, get_args, get_origin

from hybridsim.config.axes import PAIRED, Range, full_path
from hybridsim.config.distributions import Distribution
from hybridsim.config.faults import Fault, KeyPath, keys_at, section_at
from hybridsim.config.schema import Config, Model
from hybridsim.words import match, scalar

# In the short form of a section, a bare name stands for one of these.
_NAMING_KEYS = ("distribution", "state")

Rename = Callable[[Any], Any]
Descend = Callable[[Any, Any, KeyPath, KeyPath], Any]
Json = dict[str, Any]

# YAML reads 1e-3 and pi/2 as text.
_NUMBER_AS_TEXT = r"^[-+]?(\.inf|[0-9.]+([eE][-+]?[0-9]+)?|[0-9.]*\*?pi(/[0-9.]+)?)$"
_NUMBER, _AXIS = {"$ref": "#/$defs/number"}, {"$ref": "#/$defs/axis"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def spell_name(name: Any, within: KeyPath = ()) -> Any:
    """Spell a dotted key of an axis or an override, such as Initial.STATE, as the schema does."""
    if not isinstance(name, str):
        return name
    path: list[str] = []
    for word in name.split("."):
        if path or within:
            known = keys_at(Config, (*within, *path) if within else full_path(".".join(path)))
        else:
            known = [*keys_at(Config, ()), *keys_at(Config, ("model",))]
        path.append(match(word, known))
    return ".".join(path)


class Speller:
    """Rewrites a raw config in the schema's spelling, with numbers in place of their text.

    Attributes:
        origins: For each path in the result, the path that the user wrote, to find its line.
        faults: The keys that were given twice, in different spellings.
    """

    def __init__(self) -> None:
        self.origins: dict[KeyPath, KeyPath] = {}
        self.faults: list[Fault] = []

    def value(self, given: Any, target: KeyPath, old: KeyPath = (), new: KeyPath = ()) -> Any:
        """Spell the value of the key `target`. It moves from `old` in the raw data to `new`."""
        if target[-1:] == ("names",) and isinstance(given, list):  # A node may be called pi.
            return [str(name) if type(name) is int else name for name in given]
        if target[:1] == ("sweep",):
            name = ".".join(map(str, target[1:]))
            return (
                self._axes(given, old, new)
                if name in ("", PAIRED)
                else self._axis(given, full_path(name), old, new)
            )
        if isinstance(given, dict):
            return self._mapping(
                given,
                lambda key: match(key, keys_at(Config, target)),
                lambda key, item, *at: self.value(item, (*target, key), *at),
                (old, new),
            )
        if isinstance(given, list):
            return self._list(given, lambda item, *at: self.value(item, target, *at), (old, new))
        given = scalar(given)
        return match(given, _choices(Config, target)) if isinstance(given, str) else given

    def _axes(self, given: Any, old: KeyPath, new: KeyPath) -> Any:
        if isinstance(given, list):
            return self._list(given, self._axes, (old, new))
        if not isinstance(given, dict):
            return scalar(given)
        return self._mapping(
            given,
            lambda key: spell_name(match(key, [PAIRED])),
            lambda key, item, *at: self.value(item, ("sweep", key), *at),
            (old, new),
        )

    def _axis(self, given: Any, target: KeyPath, old: KeyPath, new: KeyPath) -> Any:
        if not isinstance(given, dict):
            return self.value(given, () if target[0] == "sweep" else target, old, new)

        def descend(key: Any, item: Any, old: KeyPath, new: KeyPath) -> Any:
            if key in Range.model_fields:
                return match(scalar(item), _choices(Range, (key,)))
            return self._axis(item, (*target, *str(key).split(".")), old, new)

        return self._mapping(
            given,
            lambda key: spell_name(match(key, Range.model_fields), target),
            descend,
            (old, new),
        )

    def _mapping(
        self, given: dict[Any, Any], rename: Rename, descend: Descend, at: tuple[KeyPath, KeyPath]
    ) -> dict[Any, Any]:
        spelt: dict[Any, Any] = {}
        for raw, item in given.items():
            key = rename(raw)
            old, new = (*at[0], raw), (*at[1], key)
            if key in spelt:
                first, place = self.origins[new][-1], (*at[1], key, len(self.faults))
                self.origins[place] = old
                self.faults.append(Fault(place, f"given twice, as {first} and as {raw}. Keep one."))
            else:
                self.origins[new] = old
                spelt[key] = descend(key, item, old, new)
        return spelt

    def _list(
        self, given: list[Any], descend: Callable[..., Any], at: tuple[KeyPath, KeyPath]
    ) -> list[Any]:
        if all(isinstance(item, int | float) for item in given):  # From Python, and perhaps long.
            return given
        places = [((*at[0], i), (*at[1], i)) for i in range(len(given))]
        self.origins |= {new: old for old, new in places}
        return [descend(item, *place) for item, place in zip(given, places, strict=True)]


def _choices(schema: Any, path: KeyPath) -> tuple[str, ...]:
    """Give the words that the key at `path` allows as its value, if it takes such."""
    if section := section_at(schema, path):
        fields = [section.model_fields.get(key) for key in _NAMING_KEYS]
    else:
        parent = section_at(schema, path[:-1])
        fields = [parent.model_fields.get(str(path[-1])) if parent else None]
    kinds = [field.annotation for field in fields if field]
    return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())


def json_schema_text() -> str:
    """Write the config's JSON Schema: pydantic's, widened by the short forms of keys."""
    schema: Json = _widened(Config.model_json_schema())
    sections = schema["$defs"]
    for name, section in sections.items():
        sections[name] = {"anyOf": [*_short_forms(section["properties"]), section]}
    sections["number"] = {
        "anyOf": [{"type": "number"}, {"type": "string", "pattern": _NUMBER_AS_TEXT}]
    }
    sections["axis"] = {
        "anyOf": [_NUMBER, {"type": "array", "minItems": 1}, _widened(Range.model_json_schema())]
    }
    plain = [name for name, field in Model.model_fields.items() if not field.default_factory]
    schema["properties"]["sweep"] |= {
        "type": ["object", "null"],
        "properties": dict.fromkeys(plain, _AXIS),
        "additionalProperties": {"anyOf": [_AXIS, {"type": ["object", "string"]}]},
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "hybridsim config"}
    schema["description"] = "A sweep of Kuramoto oscillators coupled to Hopfield switches."
    return json.dumps(head | schema, indent=1) + "\n"


def _widened(node: Any) -> Any:
    """Let a JSON Schema take text for a number and one item for a list, and drop its titles."""
    if not isinstance(node, dict):
        return list(map(_widened, node)) if isinstance(node, list) else node
    node = {_BOUNDS.get(key, key): _widened(item) for key, item in node.items() if key != "title"}
    if node.get("type") in ("number", "integer"):
        whole = {"multipleOf": 1} if node.pop("type") == "integer" else {}
        return _NUMBER | node | whole
    if node.get("type") == "array":
        return {"anyOf": [node["items"], node]}
    return node


def _short_forms(keys: Json) -> list[Json]:
    """Describe what may stand for a whole section with these `keys`, such as a bare name."""
    if keys.keys() == Distribution.model_fields.keys():
        path = {"type": "string", "description": "Text or .npy, relative to the config."}
        file = {"type": "object", "properties": {"file": path}, "required": ["file"]}
        return [{"enum": keys["distribution"]["enum"]}, keys["values"], file]
    return [{"type": "null"}, *([{"enum": keys["state"]["enum"]}] if "state" in keys else [])]
