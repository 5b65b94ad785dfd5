"""A sweep's description as text: its config in YAML, and what else a manifest needs."""

import json
from typing import Any

import yaml

from hybridsim.model.description import Columns, Description

_SEPARATOR = "\n---\n"


def config_text(config: dict[str, Any]) -> str:
    return yaml.safe_dump(config, sort_keys=False)


def load_config_text(text: str | bytes) -> dict[str, Any]:
    return dict(yaml.safe_load(text))


def manifest_text(description: Description) -> str:
    """The config and then, as JSON, the labels and the defaults that differ between points."""
    resolved = {name: description.points[name] for name in description.resolved}
    rest = json.dumps({"points": resolved, "labels": description.labels})
    return config_text(description.config) + _SEPARATOR + rest


def load_manifest_text(text: str) -> tuple[dict[str, Any], Columns, list[str]]:
    """The config, columns and labels. The manifests of release 0.2 have only the config."""
    config, _, rest = text.partition(_SEPARATOR)
    found = json.loads(rest or "{}")
    return load_config_text(config), found.get("points", {}), found.get("labels", [])
