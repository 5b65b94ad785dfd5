"""Put explicit values in the place of each `{file: ...}` in a config's spelled data."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.config.axes import PAIRED, full_path
from hybridsim.config.distributions import Distribution
from hybridsim.config.faults import Fault, Faults, KeyPath, dotted, section_at
from hybridsim.config.fields import as_list
from hybridsim.config.schema import Config
from hybridsim.errors import InputError
from hybridsim.graphs.account import Account
from hybridsim.graphs.decoding import MAX_BYTES, cleaned, decoded_data, read_bytes
from hybridsim.graphs.named_values import Values
from hybridsim.graphs.names import a_few, own_order
from hybridsim.graphs.values import parse_values
from hybridsim.paths import locate
from hybridsim.words import match, scalar

# The values become part of the config, and a cluster's tasks must be able to read its copy.
MOST_VALUES = 400_000
_TOO_MANY = (
    f"a config can hold {MOST_VALUES:,} values from files, or half as many with names. Use fewer, "
    "or split the sweep."
)


def with_file_values(data: Any, folder: Path, overridden: Sequence[KeyPath]) -> Any:
    """Paths are relative to `folder`, and at the `overridden` keys also to the working folder."""
    reader = _Reader(folder, overridden)
    data = reader.value(data, (), ())
    if reader.faults:
        raise Faults(reader.faults)
    return data


def read_values(path: Path, account: Account) -> Values:
    """The numbers in a NumPy or text file, with any names of their nodes. Raises `InputError`."""
    data = read_bytes(path, MAX_BYTES, _TOO_MANY)
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        account.facts["format"], found = "NumPy", Values(_read_array(path))
    elif "\0" in (text := decoded_data(data, account)):
        raise InputError("it is neither text nor a .npy file. Save it as CSV, or with numpy.save.")
    else:
        account.facts["format"] = "text"
        found = parse_values(cleaned(text), account)
    numbers, names = found
    account.facts["values"] = f"{len(numbers):,}, from {min(numbers):g} to {max(numbers):g}"
    account.facts["nodes"] = "without names" if names is None else a_few(names)
    account.close()
    if names is None:
        return found
    order = own_order(names)
    return Values([numbers[i] for i in order], names[order])


def _read_array(path: Path) -> list[float]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # A damaged header raises errors of many kinds.
        raise InputError("it is damaged, or holds objects. Save an array of numbers.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"it holds {array.dtype}. Save an array of real numbers.")
    if not array.size or array.squeeze().ndim > 1:
        raise InputError(f"it has the shape {array.shape}. Save one row or one column.")
    values = np.array(array, float).ravel()
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(f"the value at index {bad[0]} is {values[bad[0]]}. Correct or remove it.")
    return list(values.tolist())


class _Reader:
    """`target` is the key that a value sets, and `at` is where it stands in the config."""

    def __init__(self, folder: Path, overridden: Sequence[KeyPath]) -> None:
        self._folder, self._overridden, self._count = folder, overridden, 0
        self.faults: list[Fault] = []

    def value(self, given: Any, target: KeyPath, at: KeyPath) -> Any:
        if at == ("sweep",):
            return self._axes(given, "", at)
        if not isinstance(given, dict):
            return given
        if _is_law(target) and (key := _file_key(given)):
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
        """An axis of files becomes an axis of whole distributions."""
        if isinstance(given, list):
            items = [(item, (*at, i)) for i, item in enumerate(given)]
            if not name:
                return [self._axes(item, "", place) for item, place in items]
            return [self.value(item, full_path(name), place) for item, place in items]
        if not isinstance(given, dict):
            return given
        if _is_law(full_path(name)) and len(given) == 1 and (key := _file_key(given)):
            return self._laws(given[key], full_path(name), (*at, key))
        axes = {}
        for key, item in given.items():
            inner = "" if key == PAIRED and not name else f"{name}.{key}".lstrip(".")
            (law, _, last), short = inner.rpartition("."), str(key).rpartition(".")[0]
            if not (_file_key([last]) and _is_law(full_path(law))):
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
        values = read_values(path, Account(name))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    # The name labels rows, where no spreadsheet may take it for a formula or a number.
    harmless = name[0] not in "=+-@\t\r" and scalar(name) == name
    return (name if harmless else f"./{name}").encode(errors="replace").decode(), values


def _is_law(target: KeyPath) -> bool:
    return issubclass(section_at(Config, target) or object, Distribution)


def _file_key(keys: Iterable[Any]) -> str | None:
    return next((key for key in keys if match(key, ["file"]) == "file"), None)
