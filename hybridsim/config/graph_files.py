"""Read the graphs that a config names, or is given, into its table `graphs`.

That table leads from each way of reading a file to the matrix that it gave. In a stored config a
digest stands for the matrix. So a config, once read, no longer depends on the file.
"""

import contextlib
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.config.cases import expand
from hybridsim.config.faults import Fault, Faults, KeyPath
from hybridsim.config.network import READING_KEYS, Layer
from hybridsim.config.paths import locate
from hybridsim.config.schema import Config, Model
from hybridsim.config.text import cleaned, decoded
from hybridsim.errors import InputError
from hybridsim.graphs.files import read_graph
from hybridsim.graphs.reading import Reading
from hybridsim.model.network import LAYERS, Matrix, Network, as_matrix, check_layer, matrices_of

Shelf = Callable[[str, str | None], Matrix | None]
"""Finds a graph in an output, by its digest or else by the way it was read."""


def with_matrices_named(data: Mapping[str, Any]) -> dict[str, Any]:
    """Raw data in which each graph that stands in a layer has moved to `graphs`, under a name."""
    found: dict[str, Matrix] = {}

    def walk(value: Any, name: str, depth: int) -> Any:
        last, inside = name.rpartition(".")[2], "network" in name.split(".")
        if isinstance(value, Network):
            value = {"normalize": value.normalize, **matrices_of(value)}
        if inside and last in LAYERS and (_is_graph(value) or _is_nested_list(value, name)):
            value = {"matrix": value}
        if (
            inside
            and last in LAYERS
            and isinstance(value, dict)
            and value.get("matrix") is not None
        ):
            return _named(value, last, found)
        if isinstance(value, dict) and depth < 8:
            return {key: walk(item, f"{name}.{key}", depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple) and name.startswith(".sweep") and depth < 8:
            return [walk(item, name, depth + 1) for item in value]
        return os.fspath(value) if inside and isinstance(value, os.PathLike) else value

    named: dict[str, Any] = dict(data) | walk(
        {key: data[key] for key in ("model", "sweep") if key in data}, "", 0
    )
    return named | {"graphs": dict(named.get("graphs") or {}) | found} if found else named


def _is_graph(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray) and value.ndim == 2
    return (
        is_array
        or isinstance(value, Matrix)
        or hasattr(value, "adjacency")
        or hasattr(value, "nnz")
    )


def _is_nested_list(value: Any, name: str) -> bool:
    rows = value if isinstance(value, list) and not name.startswith(".sweep") else []
    return bool(rows) and isinstance(rows[0], list)


def _named(given: dict[str, Any], name: str, found: dict[str, Matrix]) -> dict[str, Any]:
    label = f"model.network.{name}"
    check_layer(label, name, matrix := as_matrix(label, given["matrix"], name))
    options = {key: given.get(key) for key in READING_KEYS}
    if not isinstance(given["matrix"], Matrix) and any(
        given.get(key) is not None for key in ("file", *READING_KEYS)
    ):
        raise InputError(f"{label}: a `matrix` takes none of the keys of a file. Remove them.")
    file = given.get("file") or matrix.digest
    found[Layer.model_construct(file=file, **options).reading(name)] = matrix
    return {key: item for key, item in given.items() if key != "matrix"} | {"file": file}


def with_graphs_read(config: Config, folders: Sequence[Path], shelf: Shelf | None) -> Config:
    """Files are looked for in `folders`. Faults of other kinds are left for the later check."""
    if not (config.model.network or config.graphs or "network" in repr(config.sweep)):
        return config
    graphs: dict[str, Matrix | None] = {}
    faults = []
    with contextlib.suppress(Faults):
        for case in expand(config, check=False):
            for name, (layer, _) in case.model.layers.items():
                if (
                    layer.graph == "file"
                    and layer.file
                    and (key := layer.reading(name)) not in graphs
                ):
                    graphs[key] = None
                    try:
                        reading = _reading(name, layer, case.model)
                        graphs[key] = _find(key, config.graphs.get(key), reading, folders, shelf)
                    except InputError as error:
                        at: KeyPath = ("model", "network", name, "file")
                        faults.append(Fault(at, str(error)))
    if faults:
        raise Faults(faults)
    return config.model_copy(update={"graphs": graphs}) if graphs or config.graphs else config


def _reading(name: str, layer: Layer, model: Model) -> Reading:
    N = model.N if model.N and not model.infinite else len(model.frequencies.values or ())
    sizes = {"N": N or None, "M": model.M or len(model.phase_lags.values or ()) or None}
    rows, columns = (sizes[symbol] for symbol in LAYERS[name][:: -1 if layer.transpose else 1])
    options = {key: getattr(layer, key) for key in READING_KEYS}
    reading = Reading(layer.file or "", name, (rows, columns), **options)
    if layer.directed is False and not reading.is_square:
        raise InputError(f"the layer {name} always acts one way. Remove `directed`.")
    return reading


def _find(
    key: str, known: Any, reading: Reading, folders: Sequence[Path], shelf: Shelf | None
) -> Matrix:
    """`known` is the matrix, its digest or None."""
    if isinstance(known, Matrix):
        return known
    if known and shelf and (stored := shelf(key, str(known))):
        return stored
    try:
        path = locate(reading.name, folders)
    except InputError as error:
        missing = str(error).startswith("there is no")
        if known or not (missing and shelf and (stored := shelf(key, None))):
            raise
        message = "note: There is no %s, so the graph that the output holds of it is used."
        logging.getLogger(__name__).warning(message, reading.name)
        return stored
    matrix = read_graph(path, reading, lambda data: cleaned(decoded(data)))
    if known and matrix.digest != known:
        raise InputError(
            f"{reading.name} is not the graph that this config was run with. Restore the file, "
            "or remove the section `graphs` to take it as it is."
        )
    return matrix
