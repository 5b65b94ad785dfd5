"""Read a config from wherever it is, apply overrides, and report faults with file and line."""

import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from decimal import Decimal
from fractions import Fraction
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.config.axes import PAIRED, SIZES, Axis, full_path, read_axes
from hybridsim.config.conflicts import series_conflicts
from hybridsim.config.data_files import (
    GraphReader,
    StoredGraphs,
    with_file_values,
    with_matrices_named,
)
from hybridsim.config.document import MAX_DEPTH, Document, read_text
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, resembles_a_key, validate
from hybridsim.config.grid import Check, Grid, assign
from hybridsim.config.schema import Case, Config, Model
from hybridsim.config.spelling import Speller, spell_name
from hybridsim.errors import InputError
from hybridsim.paths import as_path
from hybridsim.words import match

Source = str | os.PathLike[str] | Mapping[str, Any] | Config

_MOST_MESSAGES = 40
_MOST_YIELDED = 10**6


def read_model(keys: Mapping[str, Any]) -> Model:
    """Check the keys of a config's `model` on their own."""
    return read_cases({"model": keys})[1][0].model


def read_cases(
    source: Source,
    overrides: Iterable[str] = (),
    check: Check = lambda case: (),
    stored_graphs: StoredGraphs | None = None,
) -> tuple[Grid, list[Case]]:
    """Read a config into its grid and its checked cases, or raise an `InputError` with every fault.

    `check` finds more faults in a case, and `stored_graphs` the graphs whose files are gone.
    """
    name, raw, document = _open(source)
    speller = Speller()
    data = speller.value(raw, ())
    known = document.lines if document else {}
    lines = {new: known[old] for new, old in speller.origins.items() if old in known}
    places = {(): name} | {path: f"{name}:{line}" for path, line in lines.items()}
    checked, faults, overridden = None, speller.faults, []
    try:
        for override in [overrides] if isinstance(overrides, str) else overrides:
            data, path = _overridden(data, override)
            overridden.append(path)
            places = {key: place for key, place in places.items() if key[: len(path)] != path}
            for depth in range(1, len(path) + 1):
                places.setdefault(path[:depth], f"--set {override}")
        folder = as_path(name).parent if document else Path()
        moved = any(re.search(r"network(\.\w+)?(\.file)?$", dotted(path)) for path in overridden)
        reader = partial(GraphReader, folders=[Path()] * moved + [folder], stored=stored_graphs)
        data = with_file_values(with_matrices_named(data), folder, overridden)
        checked = _checked(data, reader, check)
    except Faults as error:
        faults += error.faults

    of_yaml = document.faults if document else []
    messages = [(line, f"{name}:{line}: {text}") for line, text in of_yaml]
    for fault in faults:
        nearest = _nearest(fault, places)
        text = f"{places[nearest]}: {dotted(fault.path)}: {fault.message}"
        messages.append((lines.get(nearest, 0), text))
    if checked is None or messages:
        messages.sort(key=lambda pair: pair[0])
        in_order = list(dict.fromkeys(text for _, text in messages))
        if more := len(in_order[_MOST_MESSAGES:]):
            in_order[_MOST_MESSAGES:] = [f"{name}: and {more} more faults."]
        raise InputError("\n".join(in_order))
    return checked


def _open(source: Source) -> tuple[str, dict[str, Any], Document | None]:
    """Give the name of a config, its plain data and, if it is a file, its document."""
    if isinstance(source, Config):
        source = source.model_dump(exclude_unset=True)
    if isinstance(source, Mapping):
        return "config", _plain(with_matrices_named(source)), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a config. Give a path or a dict.")
    name = os.fspath(source)
    document = Document(read_text(name), name)
    if not isinstance(document.data, dict):
        raise InputError(f"{name}:1: holds no config. Write lines such as `replicas: 200`.")
    # A key of the user's own may hold anchors for the rest of the file.
    holders = {key for key in document.definitions if not resembles_a_key(str(key))}
    data = {key: value for key, value in document.data.items() if key not in holders}
    return name, data, document


def _plain(value: Any, depth: int = 0) -> Any:
    """Turn Python's containers and numbers into the dicts, lists and numbers that YAML gives.

    They are known by what they can do, so that those of OmegaConf, pandas and xarray serve too.
    """
    if depth > MAX_DEPTH:
        raise InputError("config: nested too deeply. Check for a dict that contains itself.")
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return _plain(array.tolist(), depth + 1) if array.dtype == object else array.tolist()
    if isinstance(value, Iterator):
        value = list(itertools.islice(value, _MOST_YIELDED + 1))
        if len(value) > _MOST_YIELDED:
            raise InputError("config: an iterator does not seem to end. Give a list.")
    if isinstance(value, set | frozenset):  # Their order could differ between the shards of a run.
        value = sorted(value, key=lambda item: (item if isinstance(item, Real) else 0, str(item)))
    if isinstance(value, Sequence | Set | ValuesView) and not isinstance(value, str | bytes):
        return [_plain(item, depth + 1) for item in value]
    return float(value) if isinstance(value, Decimal | Fraction) else value


def _overridden(data: dict[str, Any], override: str) -> tuple[dict[str, Any], KeyPath]:
    """Replace one value of the data, and also give its path. A swept value loses its axis."""
    key, equals, text = (word.strip() for word in override.partition("="))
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
    """Whether an axis is written as 50,100, and the comma cannot be word of one number."""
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


def _checked(
    data: dict[str, Any], graph_reader: Callable[[Any], GraphReader], check: Check
) -> tuple[Grid, list[Case]]:
    """Check a config's data, and give its grid and its cases.

    Faulty keys are set aside, so that the faults behind them are found in the same reading.
    """
    first: list[Fault] = []
    try:
        config = validate(Config, data)
    except Faults as error:
        first = error.faults
        for fault in first[:_MOST_MESSAGES]:
            data = _without_key(data, fault.path)
        try:
            config = validate(Config, data)
        except Faults:
            raise error from None
    later, cases, reader = [], [], graph_reader(config.graphs)
    try:
        cases = (grid := Grid(config)).checked_cases(reader, check)
    except Faults as error:
        later = error.faults
    if cases or "replicas" not in repr(config.sweep):
        later += series_conflicts(config, max(case.replicas for case in cases or [config]))
    if faults := first + [fault for fault in later if not any(_follows(fault, f) for f in first)]:
        raise Faults(faults)
    if reader.graphs or config.graphs:
        grid.config = config.model_copy(update={"graphs": reader.graphs})
    return grid, cases


def _without_key(data: dict[Any, Any], path: KeyPath) -> dict[Any, Any]:
    inner = data.get(path[0]) if path else None
    if isinstance(inner, dict) and path[1:] and path[1] in inner:
        return data | {path[0]: _without_key(inner, path[1:])}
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


def _nearest(fault: Fault, places: dict[KeyPath, str]) -> KeyPath:
    """Find the faulty key, or else the closest section around it that the user wrote."""
    known = fault.path
    while known not in places:
        known = known[:-1]
    return known
