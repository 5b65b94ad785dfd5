"""A sweep as plain data, which planning makes and the store keeps, and that data as text."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import yaml

from hybridsim.graphs.matrix import Matrix

_SEPARATOR = "\n---\n"

Columns = dict[str, list[Any]]
"""A table with a row for each point. A gap is NaN, or empty text."""


class Description(NamedTuple):
    """A sweep, as its result file describes it."""

    config: dict[str, Any]  # with the defaults filled in that all points share
    points: Columns
    labels: list[str]  # the columns that tell points apart
    resolved: list[str]  # the columns that hold the other defaults
    format_version: int  # the oldest whose readers understand the sweep
    graphs: Mapping[str, Matrix]  # the user's, by the keys that stand for them in the config


class StoredDescription(NamedTuple):
    """What is read back of a description, to rebuild its sweep from."""

    config: dict[str, Any]
    points: Columns
    labels: list[str]
    has_former_keys: bool = False  # whether it is a manifest from before release 0.3.1


def config_text(config: dict[str, Any]) -> str:
    return yaml.safe_dump(config, sort_keys=False)


def load_config_text(text: str | bytes) -> dict[str, Any]:
    return dict(yaml.safe_load(text))


def manifest_text(description: Description) -> str:
    """Write the config and then, as JSON, the labels and the defaults that are not in it."""
    resolved = {name: description.points[name] for name in description.resolved}
    rest = json.dumps({"points": resolved, "labels": description.labels, "keys": 2})
    return config_text(description.config) + _SEPARATOR + rest


def load_manifest_text(text: str) -> StoredDescription:
    """The manifests of release 0.2 have only the config."""
    config, _, rest = text.partition(_SEPARATOR)
    found = json.loads(rest or "{}")
    points, labels = found.get("points", {}), found.get("labels", [])
    return StoredDescription(load_config_text(config), points, labels, "keys" not in found)
