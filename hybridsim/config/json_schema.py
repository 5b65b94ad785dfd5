"""The config's JSON Schema, for editors: pydantic's, widened by the short forms of keys."""

import json
from typing import Any

from hybridsim.config.axes import Range
from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Config, Model

Node = dict[str, Any]

# YAML reads 1e-3 and pi/2 as text.
_NUMBER_AS_TEXT = r"^[-+]?(\.inf|[0-9.]+([eE][-+]?[0-9]+)?|[0-9.]*\*?pi(/[0-9.]+)?)$"
_NUMBER, _AXIS = {"$ref": "#/$defs/number"}, {"$ref": "#/$defs/axis"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def json_schema_text() -> str:
    """What `hybridsim schema` prints, and configs/schema.json holds."""
    schema: Node = _widened(Config.model_json_schema())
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
    """Numbers may be text, and a list of them may be one. Titles would only repeat the keys."""
    if not isinstance(node, dict):
        return list(map(_widened, node)) if isinstance(node, list) else node
    node = {_BOUNDS.get(key, key): _widened(item) for key, item in node.items() if key != "title"}
    if node.get("type") in ("number", "integer"):
        whole = {"multipleOf": 1} if node.pop("type") == "integer" else {}
        return _NUMBER | node | whole
    if node.get("type") == "array":
        return {"anyOf": [node["items"], node]}
    return node


def _short_forms(keys: Node) -> list[Node]:
    """What may stand for a section with these keys."""
    if keys.keys() == Distribution.model_fields.keys():
        path = {"type": "string", "description": "Text or .npy, relative to the config."}
        file = {"type": "object", "properties": {"file": path}, "required": ["file"]}
        return [{"enum": keys["distribution"]["enum"]}, keys["values"], file]
    return [{"type": "null"}, *([{"enum": keys["state"]["enum"]}] if "state" in keys else [])]
