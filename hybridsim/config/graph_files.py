"""Read the graphs that a config names, or is given, into its table `graphs`.

That table leads from each way of reading a file to the matrix that it gave. In a stored config its
key stands for the matrix. So a config, once read, no longer depends on the file.
"""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.config.faults import Fault, Faults, dotted, validate
from hybridsim.config.network import READING_KEYS, Layer
from hybridsim.config.nodes import aligned, alignment_of
from hybridsim.config.schema import Case, Model
from hybridsim.errors import InputError
from hybridsim.graphs.account import Account
from hybridsim.graphs.matrix import LAYERS, Matrix
from hybridsim.graphs.reading import Reading
from hybridsim.model.network import Network, matrices_of
from hybridsim.paths import locate

_log = logging.getLogger(__name__)

StoredGraphs = Callable[[str, str | None], Matrix | None]
"""A function that finds a graph in an output, by its key or else by the way it was read."""


def with_matrices_named(data: Mapping[str, Any]) -> dict[str, Any]:
    """Raw data in which each graph that stands in a layer has moved to `graphs`, under a name."""
    found: dict[str, Matrix] = {}
    stated = model if isinstance(model := data.get("model"), dict) else {}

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
            return _named(value, last, stated, found)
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
        or hasattr(value, "columns")
    )


def _is_nested_list(value: Any, name: str) -> bool:
    rows = value if isinstance(value, list) and not name.startswith(".sweep") else []
    return bool(rows) and isinstance(rows[0], list)


def _named(
    given: dict[str, Any], name: str, stated: Mapping[str, Any], found: dict[str, Matrix]
) -> dict[str, Any]:
    """Read a graph that was given in Python. The model's `stated` keys are not yet checked."""
    from hybridsim.graphs.objects import read_object  # Most runs have no use for the readers.

    label, options = f"model.network.{name}", {key: given.get(key) for key in READING_KEYS}
    if given.get("file") is not None and not isinstance(given["matrix"], Matrix):
        raise InputError(f"{label}: a `matrix` is given beside a `file`. Keep one.")
    try:
        layer = validate(Layer, options)
    except Faults as error:
        path, message = error.faults[0]
        raise InputError(f"{label}.{dotted(path)}: {message}") from None
    sizes = {symbol: own for symbol in "NM" if isinstance(own := stated.get(symbol), Integral)}
    matrix = read_object(given["matrix"], _reading(label, name, layer, sizes))
    file = given.get("file") or matrix.digest
    found[layer.model_copy(update={"file": file}).reading(name)] = matrix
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
        self._matched: object = None
        self._notes: set[str] = set()

    def __call__(self, case: Case) -> Case:
        """Give a case its matrices, with all nodes in one order. Raises `Faults`."""
        matrices = {name: self._matrix(name, case.model) for name in case.model.files}
        matching = alignment_of(case, matrices), {"N": case.model.N, "M": case.model.M}
        if matching != self._matched:
            try:
                notes = matching[0].check(matching[1])
            except InputError as error:
                path = ("model", "network") if matrices else ("model",)
                raise Faults([Fault(path, str(error))]) from None
            for note in (note for note in notes if note not in self._notes):
                _log.warning("note: %s", note)
            self._matched, self._notes = matching, self._notes.union(notes)
        return aligned(case, matrices)

    def _matrix(self, name: str, model: Model) -> Matrix:
        key = (layer := model.layers[name]).reading(name)
        if key not in self.graphs and key not in self._faults:
            N = model.N if model.N and not model.infinite else len(model.frequencies.values or ())
            sizes = {"N": N, "M": model.M or model.listed_switches}
            try:
                self.graphs[key] = self._find(key, _reading(layer.file or "", name, layer, sizes))
            except InputError as error:
                self._faults[key] = Fault(("model", "network", name, "file"), str(error))
        if key in self._faults:
            raise Faults([self._faults[key]])
        return self.graphs[key]

    def _find(self, key: str, reading: Reading) -> Matrix:
        file, known = reading.account.name, self._known.get(key)  # the matrix, its key or None
        if isinstance(known, Matrix):
            return known
        if known and self._stored and (stored := self._stored(key, str(known))):
            return stored
        try:
            path = locate(file, self._folders)
        except InputError as error:
            missing = str(error).startswith("there is no")
            if known or not (missing and self._stored and (stored := self._stored(key, None))):
                raise
            message = "note: There is no %s, so the graph that the output holds of it is used."
            _log.warning(message, file)
            return stored
        from hybridsim.graphs.files import read_graph  # A stored graph needs no parsers.

        matrix = read_graph(path, reading)
        if known and known not in (matrix.key, matrix.digest):
            raise InputError(
                f"{file} is not the graph that this config was run with. Restore the file, "
                "or remove the section `graphs` to take it as it is."
            )
        return matrix


def _reading(title: str, name: str, layer: Layer, sizes: Mapping[str, Any]) -> Reading:
    rows, columns = (
        sizes.get(own) or None for own in LAYERS[name][:: -1 if layer.transpose else 1]
    )
    options = {key: getattr(layer, key) for key in READING_KEYS}
    reading = Reading(Account(title), name, (rows, columns), **options)
    if layer.directed is False and not reading.is_square:
        raise InputError(f"the layer {name} always acts one way. Remove `directed`.")
    return reading
