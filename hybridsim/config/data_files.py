"""Put into a config what its files of graphs and of values hold, so that it needs them no more.

Values replace their `{file: ...}`. Graphs, also those given in Python, go into the config's table
`graphs`, under a `Layer.graph_id`. In a stored config, a matrix's key stands there for the matrix.
"""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.config.axes import PAIRED, full_path
from hybridsim.config.distributions import Distribution
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, section_at, validate
from hybridsim.config.fields import as_list
from hybridsim.config.network import FILE_KEYS, Layer
from hybridsim.config.nodes import aligned, alignment_of
from hybridsim.config.schema import Case, Config, Model
from hybridsim.errors import InputError
from hybridsim.graphs.edges import GraphOptions
from hybridsim.graphs.matrix import LAYERS, Matrix
from hybridsim.graphs.notes import Notes
from hybridsim.graphs.reader import read_graph, read_object
from hybridsim.graphs.values import Values, read_values
from hybridsim.model.system import Network, matrices_of
from hybridsim.paths import locate
from hybridsim.words import match, scalar

_log = logging.getLogger(__name__)

StoredGraphs = Callable[[str, str | None], Matrix | None]
"""A function that finds a graph in an output, by its key or else by the way it was read."""

# The values become part of the config, and a cluster's tasks must be able to read its copy.
MOST_VALUES = 400_000
_TOO_MANY = (
    f"a config can hold {MOST_VALUES:,} values from files, or half as many with names. Use fewer, "
    "or split the sweep."
)


def with_matrices_named(data: Mapping[str, Any]) -> dict[str, Any]:
    """Move each graph that stands in a raw config as a Python object to its table `graphs`."""
    found: dict[str, Matrix] = {}
    stated = model if isinstance(model := data.get("model"), dict) else {}

    def walk(value: Any, name: str, depth: int) -> Any:
        last, inside = name.rpartition(".")[2], "network" in name.split(".")
        if isinstance(value, Network):
            value = {"normalize": value.normalize, **matrices_of(value)}
        if inside and last in LAYERS:
            value = {"matrix": value} if _is_graph(value, name.startswith(".sweep")) else value
            if isinstance(value, dict) and value.get("matrix") is not None:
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


def _is_graph(value: Any, on_axis: bool) -> bool:
    """Whether a layer's value is a graph or a matrix. On an axis, a list holds several values."""
    if isinstance(value, list):
        return not on_axis and bool(value) and isinstance(value[0], list)
    known = any(hasattr(value, name) for name in ("adjacency", "nnz", "columns"))
    return known or isinstance(value, Matrix) or (isinstance(value, np.ndarray) and value.ndim == 2)


def _named(
    given: dict[str, Any], name: str, stated: Mapping[str, Any], found: dict[str, Matrix]
) -> dict[str, Any]:
    """Read a layer's graph from Python into `found`, and give the keys that refer to it there."""
    label, options = f"model.network.{name}", {key: given.get(key) for key in FILE_KEYS}
    if given.get("file") is not None and not isinstance(given["matrix"], Matrix):
        raise InputError(f"{label}: a `matrix` is given beside a `file`. Keep one.")
    try:
        layer = validate(Layer, options)
    except Faults as error:
        path, message = error.faults[0]
        raise InputError(f"{label}.{dotted(path)}: {message}") from None
    sizes = {symbol: own for symbol in "NM" if isinstance(own := stated.get(symbol), Integral)}
    matrix = read_object(given["matrix"], _options(label, name, layer, sizes))
    file = given.get("file") or matrix.digest
    found[layer.model_copy(update={"file": file}).graph_id(name)] = matrix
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
        key = (layer := model.layers[name]).graph_id(name)
        if key not in self.graphs and key not in self._faults:
            N = model.N if model.N and not model.infinite else len(model.frequencies.values or ())
            sizes = {"N": N, "M": model.M or model.listed_switches}
            try:
                self.graphs[key] = self._find(key, _options(layer.file or "", name, layer, sizes))
            except InputError as error:
                self._faults[key] = Fault(("model", "network", name, "file"), str(error))
        if key in self._faults:
            raise Faults([self._faults[key]])
        return self.graphs[key]

    def _find(self, key: str, options: GraphOptions) -> Matrix:
        file, known = options.notes.name, self._known.get(key)  # the matrix, its key or None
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
        matrix = read_graph(path, options)
        if known and known not in (matrix.key, matrix.digest):
            raise InputError(
                f"{file} is not the graph that this config was run with. Restore the file, "
                "or remove the section `graphs` to take it as it is."
            )
        return matrix


def _options(title: str, name: str, layer: Layer, sizes: Mapping[str, Any]) -> GraphOptions:
    rows, columns = (
        sizes.get(own) or None for own in LAYERS[name][:: -1 if layer.transpose else 1]
    )
    keys = {key: getattr(layer, key) for key in FILE_KEYS}
    options = GraphOptions(Notes(title), name, (rows, columns), **keys)
    if layer.directed is False and not options.is_square:
        raise InputError(f"the layer {name} always acts one way. Remove `directed`.")
    return options


def with_file_values(data: Any, folder: Path, overridden: Sequence[KeyPath]) -> Any:
    """Replace each `{file: ...}` of a distribution by its values. Raises `Faults`.

    Paths are relative to `folder`, and at the `overridden` keys also to the working folder.
    """
    reader = _ValueReader(folder, overridden)
    data = reader.value(data, (), ())
    if reader.faults:
        raise Faults(reader.faults)
    return data


class _ValueReader:
    """Walks through a config and reads its files of values.

    In each method, `target` is the key that a value sets, and `at` is where it stands in the
    config. The two differ under `sweep`.
    """

    def __init__(self, folder: Path, overridden: Sequence[KeyPath]) -> None:
        self._folder, self._overridden, self._count = folder, overridden, 0
        self.faults: list[Fault] = []

    def value(self, given: Any, target: KeyPath, at: KeyPath) -> Any:
        if at == ("sweep",):
            return self._axes(given, "", at)
        if not isinstance(given, dict):
            return given
        if _is_distribution(target) and (key := _file_key(given)):
            rest = {name: item for name, item in given.items() if name != key}
            # An axis or an override replaces a law, but no one mapping may give two.
            replacing = rest.get("read_from") or self._is_overridden((*at, key), exactly=True)
            law = self._law(given[key], target, (*at, key))
            if not replacing and rest.get("values") is not None:
                self.faults.append(Fault((*at, key), "given beside `values`. Keep one."))
            if replacing:
                rest.pop("names", None)
            return rest | law if replacing else law | rest
        return {key: self.value(item, (*target, key), (*at, key)) for key, item in given.items()}

    def _axes(self, given: Any, name: str, at: KeyPath) -> Any:
        """Read the files under `sweep`. An axis of files becomes one of whole distributions."""
        if isinstance(given, list):
            items = [(item, (*at, i)) for i, item in enumerate(given)]
            if not name:
                return [self._axes(item, "", place) for item, place in items]
            return [self.value(item, full_path(name), place) for item, place in items]
        if not isinstance(given, dict):
            return given
        if _is_distribution(full_path(name)) and len(given) == 1 and (key := _file_key(given)):
            return self._laws(given[key], full_path(name), (*at, key))
        axes = {}
        for key, item in given.items():
            inner = "" if key == PAIRED and not name else f"{name}.{key}".lstrip(".")
            (law, _, last), short = inner.rpartition("."), str(key).rpartition(".")[0]
            if not (_file_key([last]) and _is_distribution(full_path(law))):
                axes[key] = self._axes(item, inner, (*at, key))
            elif not short or short in given:
                self.faults.append(Fault((*at, key), f"is not all that sweeps {law}. Keep one."))
            else:
                axes[short] = self._laws(item, full_path(law), (*at, key))
        return axes

    def _laws(self, names: Any, target: KeyPath, at: KeyPath) -> list[dict[str, Any]]:
        return [self._law(name, target, at) for name in as_list(names)]

    def _law(self, given: Any, target: KeyPath, at: KeyPath) -> dict[str, Any]:
        folders = [Path(), self._folder] if self._is_overridden(at) else [self._folder]
        try:
            name, (values, nodes) = _named_values(given, folders)
        except InputError as error:
            self.faults.append(Fault(at, str(error)))
            return {}
        self._count += len(values) * (1 if nodes is None else 2)
        if self._count > MOST_VALUES:
            raise Faults([*self.faults, Fault(at, _TOO_MANY)])
        section = section_at(Config, target) or Distribution
        plain = {key: section.model_fields[key].default for key in ("center", "width", "draw")}
        if nodes is not None:
            plain["names"] = list(map(str, nodes.tolist()))
        return plain | {"distribution": "explicit", "values": values, "read_from": name}

    def _is_overridden(self, at: KeyPath, exactly: bool = False) -> bool:
        own = dotted(at) + "."
        keys = (dotted(path) + "." for path in self._overridden)
        return any(own == key if exactly else own.startswith(key) for key in keys)


def _named_values(given: Any, folders: list[Path]) -> tuple[str, Values]:
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            "should be one path, such as lags.txt. Put ./ before a name like a number."
        )
    path = locate(name := os.fsdecode(given), folders)
    try:
        values = read_values(path, Notes(name))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    # The name labels rows, where no spreadsheet may take it for a formula or a number.
    harmless = name[0] not in "=+-@\t\r" and scalar(name) == name
    return (name if harmless else f"./{name}").encode(errors="replace").decode(), values


def _is_distribution(target: KeyPath) -> bool:
    return issubclass(section_at(Config, target) or object, Distribution)


def _file_key(keys: Iterable[Any]) -> str | None:
    return next((key for key in keys if match(key, ["file"]) == "file"), None)
