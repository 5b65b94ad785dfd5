"""Read a config from wherever it is, apply overrides, and report faults with file and line."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hybridsim.config.axes import without_steps
from hybridsim.config.cases import expand
from hybridsim.config.conflicts import series_conflicts
from hybridsim.config.document import Document
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, resembles_a_key, validate
from hybridsim.config.graph_files import Shelf, with_graphs_read, with_matrices_named
from hybridsim.config.overrides import apply_override
from hybridsim.config.plain import plain
from hybridsim.config.schema import Config
from hybridsim.config.spelling import Speller
from hybridsim.config.text import read_text
from hybridsim.config.value_files import with_file_values
from hybridsim.errors import InputError
from hybridsim.model.paths import as_path

Source = str | os.PathLike[str] | Mapping[str, Any] | Config

_MOST_MESSAGES = 40


def read_config(source: Source, overrides: Iterable[str] = ()) -> Config:
    """Read a config and check it, with every point of its sweep.

    Args:
        source: The path of a YAML file, a dict or a `Config`. Arrays and other sequences can
            stand for a dict's lists.
        overrides: Values to replace, each as `"KEY=VALUE"`, as for `hybridsim run --set`.

    Returns:
        The config, whose attributes are the YAML keys. It cannot be changed; to vary it, read it
        again with overrides.

    Raises:
        InputError: If it cannot be read or has faults. The message has a line for each fault,
            with its place and the likely remedy.

    Example:
        `hybridsim.read_config("sweep.yaml", ["replicas=50", "sweep.N=[50, 100]"])`
    """
    return read_with_shelf(source, overrides, None)


def read_with_shelf(source: Source, overrides: Iterable[str], shelf: Shelf | None) -> Config:
    """The same, with a place to look for graphs whose files are gone."""
    name, raw, document = _open(source)
    speller = Speller()
    data = speller.value(raw, ())
    known = document.lines if document else {}
    lines = {new: known[old] for new, old in speller.origins.items() if old in known}
    places = {(): name} | {path: f"{name}:{line}" for path, line in lines.items()}
    config, faults, overridden = None, speller.faults, []
    try:
        for override in [overrides] if isinstance(overrides, str) else overrides:
            data, path = apply_override(data, override)
            overridden.append(path)
            places = {key: place for key, place in places.items() if key[: len(path)] != path}
            for depth in range(1, len(path) + 1):
                places.setdefault(path[:depth], f"--set {override}")
        folder = as_path(name).parent if document else Path()
        moved = any(re.search(r"network(\.\w+)?(\.file)?$", dotted(path)) for path in overridden)
        read = partial(with_graphs_read, folders=[Path()] * moved + [folder], shelf=shelf)
        config = _checked(with_file_values(with_matrices_named(data), folder, overridden), read)
    except Faults as error:
        faults += error.faults

    messages = [
        (line, f"{name}:{line}: {text}") for line, text in (document.faults if document else ())
    ]
    for fault in faults:
        nearest = _nearest(fault, places)
        messages.append(
            (lines.get(nearest, 0), f"{places[nearest]}: {dotted(fault.path)}: {fault.message}")
        )
    if config is None or messages:
        in_order = list(
            dict.fromkeys(text for _, text in sorted(messages, key=lambda pair: pair[0]))
        )
        if more := len(in_order[_MOST_MESSAGES:]):
            in_order[_MOST_MESSAGES:] = [f"{name}: and {more} more faults."]
        raise InputError("\n".join(in_order))
    return config


def _checked(data: dict[str, Any], with_graphs: Callable[[Config], Config]) -> Config:
    """Faulty keys are set aside, so that the faults behind them are found in the same reading."""
    first: list[Fault] = []
    try:
        config = validate(Config, data)
    except Faults as error:
        first = error.faults
        for fault in first[:_MOST_MESSAGES]:
            data = _without(data, fault.path)
        try:
            config = validate(Config, data)
        except Faults:
            raise error from None
    later, replicas = [], 0
    try:
        for case in expand(config := with_graphs(config)):
            replicas = max(replicas, case.replicas)
    except Faults as error:
        later, replicas = error.faults, max(replicas, config.replicas)
    later += series_conflicts(config, replicas)
    if faults := first + [fault for fault in later if not any(_follows(fault, f) for f in first)]:
        raise Faults(faults)
    return (
        config.model_copy(update={"sweep": without_steps(config.sweep)}) if config.sweep else config
    )


def _without(data: dict[Any, Any], path: KeyPath) -> dict[Any, Any]:
    inner = data.get(path[0]) if path else None
    if isinstance(inner, dict) and path[1:] and path[1] in inner:
        return data | {path[0]: _without(inner, path[1:])}
    return {key: value for key, value in data.items() if (key,) != path[:1]}


def _follows(later: Fault, first: Fault) -> bool:
    """Whether a conflict may be only with the default that stood in for a faulty value."""
    if later.path[0] == "sweep" or first.message.startswith("unknown"):
        return False
    cause = first.path[:2]
    return (
        later.path[:2] == cause
        or (later.path[0], cause) in {("time", ("time", "duration")), ("series", ("replicas",))}
        or (later.path[0], cause[0]) in {("time", "schedule"), ("detector", "detector")}
        or (later.path[-1] == "values" and cause in {("model", "N"), ("model", "M")})
    )


def _open(source: Source) -> tuple[str, dict[str, Any], Document | None]:
    if isinstance(source, Config):
        source = source.model_dump(exclude_unset=True)
    if isinstance(source, Mapping):
        return "config", plain(with_matrices_named(source)), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a config. Give a path or a dict.")
    name = os.fspath(source)
    document = Document(read_text(name), name)
    if not isinstance(document.data, dict):
        raise InputError(f"{name}:1: holds no config. Write lines such as `replicas: 200`.")
    # A key of the user's own may hold anchors for the rest of the file.
    holders = {key for key in document.definitions if not resembles_a_key(str(key))}
    return (
        name,
        {key: value for key, value in document.data.items() if key not in holders},
        document,
    )


def _nearest(fault: Fault, places: dict[KeyPath, str]) -> KeyPath:
    """The faulty key, or the closest section around it that the user wrote."""
    known = fault.path
    while known not in places:
        known = known[:-1]
    return known
