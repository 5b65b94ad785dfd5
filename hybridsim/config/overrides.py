"""KEY=VALUE overrides of a config's raw data."""

import re
from typing import Any

from hybridsim.config.axes import PAIRED, SIZES, Axis, full_path, read_axes
from hybridsim.config.document import Document
from hybridsim.config.faults import KeyPath, dotted
from hybridsim.config.grid import assign
from hybridsim.config.spelling import Speller, spell_name
from hybridsim.errors import InputError
from hybridsim.words import match


def apply_override(data: dict[str, Any], override: str) -> tuple[dict[str, Any], KeyPath]:
    """The data with one value replaced, and that value's path. A swept value loses its axis."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {override}: write KEY=VALUE, such as time.duration=500.")
    section, _, inner = spell_name(key).partition(".")
    if section == "sweep" and inner:
        inner = spell_name(match(inner, [PAIRED]))
    path = full_path(f"{section}.{inner}".rstrip("."))
    if path[0] == "sweep" and _is_bare_list(text, full_path(inner)):
        text = f"[{text}]"
    document, speller = Document(text, f"--set {override}"), Speller()
    value = speller.value(document.data, path)
    if faults := [message for _, message in (*document.faults, *speller.faults)]:
        raise InputError(f"--set {override}: {faults[0]}")
    sweep = data.get("sweep")
    if isinstance(sweep, dict):
        if path[0] != "sweep":
            data = data | {"sweep": _without_axes(sweep, path, override)}
        elif dotted(path[1:]) in sweep:
            path = ("sweep", dotted(path[1:]))
    return assign(data, path, value), path


def _is_bare_list(text: str, target: KeyPath) -> bool:
    """Whether an axis is written as 50,100, and the comma cannot be part of one number."""
    if "," not in text or re.search(r"[\[\]{}:;'\"]|,0\d", text) or target[0] == "sweep":
        return False
    return target in SIZES or not re.fullmatch(r"[-+−]?\d*,\d+(?:[eE][-+]?\d+)?", text)


def _without_axes(sweep: dict[str, Any], path: KeyPath, override: str) -> dict[str, Any]:
    kept = {name: axis for name, axis in sweep.items() if full_path(name)[: len(path)] != path}
    for factor in read_axes(kept):
        for axis in factor:
            if axis.target[: len(path)] == path or _replaces(axis, path):
                raise InputError(
                    f"--set {override}: the axis {dotted(axis.source)} would replace this value. "
                    "Set that axis instead."
                )
    return kept


def _replaces(axis: Axis, path: KeyPath) -> bool:
    """Whether an axis of whole sections sets the key at `path`."""
    if path[: len(axis.target)] != axis.target:
        return False
    marker = object()
    for value in axis.values:
        found = assign(assign({}, path, marker), axis.target, value, merge=True)
        for name in path:
            found = found.get(name) if isinstance(found, dict) else None
        if found is not marker:
            return True
    return False
