"""Read the graphs that a config names, or is given, into its table `graphs`.

That table leads from each way of reading a file to the matrix that it gave. In a stored config a
digest stands for the matrix. So a config, once read, no longer depends on the file.
"""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.config.faults import Fault, Faults
from hybridsim.config.network import READING_KEYS, Layer
from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.graphs.files import read_graph
from hybridsim.graphs.reading import Reading
from hybridsim.inputs.paths import locate
from hybridsim.model.network import LAYERS, Matrix, Network, as_matrix, check_layer, matrices_of

StoredGraphs = Callable[[str, str | None], Matrix | None]
"""A function that finds a graph in an output, by its digest or else by the way it was read."""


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


class GraphReader:
    """Reads each graph of a config once, when a point first needs it, into `graphs`.

    Files are looked for in `folders`. `known` is the config's own table of graphs.
    """

    def __init__(
        self, known: Mapping[str, Any], folders: Sequence[Path], stored: StoredGraphs | None
    ) -> None:
        self._known, self._folders, self._stored = known, folders, stored
        self.graphs: dict[str, Matrix] = {}
        self._faults: dict[str, Fault] = {}

    def __call__(self, name: str, model: Model) -> Matrix:
        key = model.layers[name].reading(name)
        if key not in self.graphs and key not in self._faults:
            try:
                self.graphs[key] = self._find(key, _reading(name, model.layers[name], model))
            except InputError as error:
                self._faults[key] = Fault(("model", "network", name, "file"), str(error))
        if key in self._faults:
            raise Faults([self._faults[key]])
        return self.graphs[key]

    def _find(self, key: str, reading: Reading) -> Matrix:
        known = self._known.get(key)  # the matrix, its digest or None
        if isinstance(known, Matrix):
            return known
        if known and self._stored and (stored := self._stored(key, str(known))):
            return stored
        try:
            path = locate(reading.name, self._folders)
        except InputError as error:
            missing = str(error).startswith("there is no")
            if known or not (missing and self._stored and (stored := self._stored(key, None))):
                raise
            message = "note: There is no %s, so the graph that the output holds of it is used."
            logging.getLogger(__name__).warning(message, reading.name)
            return stored
        matrix = read_graph(path, reading)
        if known and matrix.digest != known:
            raise InputError(
                f"{reading.name} is not the graph that this config was run with. Restore the file, "
                "or remove the section `graphs` to take it as it is."
            )
        return matrix


def _reading(name: str, layer: Layer, model: Model) -> Reading:
    N = model.N if model.N and not model.infinite else len(model.frequencies.values or ())
    sizes = {"N": N or None, "M": model.M or len(model.phase_lags.values or ()) or None}
    rows, columns = (sizes[symbol] for symbol in LAYERS[name][:: -1 if layer.transpose else 1])
    options = {key: getattr(layer, key) for key in READING_KEYS}
    reading = Reading(layer.file or "", name, (rows, columns), **options)
    if layer.directed is False and not reading.is_square:
        raise InputError(f"the layer {name} always acts one way. Remove `directed`.")
    return reading
