"""Read a config from wherever it is, apply overrides, and report faults with file and line."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hybridsim.config.cases import expand
from hybridsim.config.conflicts import series_conflicts
from hybridsim.config.document import Document
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, validate
from hybridsim.config.overrides import apply_override
from hybridsim.config.schema import Config
from hybridsim.errors import InputError

Source = str | os.PathLike[str] | Mapping[str, Any] | Config


def read_config(source: Source, overrides: Iterable[str] = ()) -> Config:
    """Read and check a config: the path of a YAML file, a dict or a `Config`.

    Each override is ``"KEY=VALUE"``, as for ``hybridsim run --set``. Raises `InputError`, with
    a line for each fault.
    """
    name, data, lines = _open(source)
    places = {(): name} | {path: f"{name}:{line}" for path, line in lines.items()}
    try:
        for override in [overrides] if isinstance(overrides, str) else overrides:
            data, path = apply_override(data, override)
            places = {key: place for key, place in places.items() if key[: len(path)] != path}
            for depth in range(1, len(path) + 1):
                places.setdefault(path[:depth], f"--set {override}")
        config = validate(Config, data)
        if faults := list(series_conflicts(config)):
            raise Faults(faults)
        for _ in expand(config):
            pass
    except Faults as error:
        in_order = sorted(error.faults, key=lambda fault: lines.get(_nearest(fault, places), 0))
        messages = dict.fromkeys(
            f"{places[_nearest(fault, places)]}: {dotted(fault.path)}: {fault.message}"
            for fault in in_order
        )
        raise InputError("\n".join(messages)) from None
    return config


def _open(source: Source) -> tuple[str, dict[str, Any], dict[KeyPath, int]]:
    if isinstance(source, Config):
        return "config", _plain(source.model_dump(exclude_unset=True)), {}
    if isinstance(source, Mapping):
        return "config", _plain(source), {}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a config. Give a path or a dict.")
    name = os.fspath(source)
    try:
        document = Document(Path(name).read_bytes(), name)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Give the path of a YAML config.") from None
    if not isinstance(document.data, dict):
        raise InputError(f"{name}:1: holds no config. Write lines such as `replicas: 200`.")
    return name, document.data, document.lines


def _plain(value: Any) -> Any:
    """Python's containers and NumPy's values as the lists, dicts and numbers that YAML gives."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _nearest(fault: Fault, places: dict[KeyPath, str]) -> KeyPath:
    """The faulty key, or the closest section around it that the user wrote."""
    known = fault.path
    while known not in places:
        known = known[:-1]
    return known
