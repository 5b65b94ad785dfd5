"""Open what releases up to 0.4 stored, in formats 1 to 8, as if it were in today's format.

No other module knows how those formats differ. Their files are only read: a result takes today's
format when it is next extended, and the parts of an unfinished run when they are merged.
"""

import json
import struct
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hybridsim.config.columns import Values, flattened, is_given, updated
from hybridsim.config.schema import Case
from hybridsim.model.records import NO_STATE, TABLES, Records
from hybridsim.simulation.point import Point, start_of
from hybridsim.sweeps import files, packs
from hybridsim.sweeps.defaults import resolve
from hybridsim.sweeps.description import Columns, Description
from hybridsim.sweeps.result_file import UNKNOWN, Origin, ResultFile, guarded
from hybridsim.sweeps.stored import Graphs, rows_of, stored_grid, with_values
from hybridsim.sweeps.sweep import Sweep, assemble, digest, identity

# What a sweep meant if it did not state these. A point's key left them out at these values.
_UNSTATED = {
    "noise": 0.0,
    "drive": "sine",
    "feedback": "coupling",
    "initial.settled": False,
    "detector.periodic_level": 1.0,
    "method": "direct",
    "rare.hold": 0.0,
    "rare.follow": 0.0,
    "numerics": "plain",
}
# The columns of `estimates` that came with format 4, and what earlier rows mean.
_OTHER_EXIT = {
    "other_state": NO_STATE,
    "other_probability": 0,
    "other_bound": 0,
    "other_below_least_rate": 0,
}
_SOFTWARE = ("hybridsim", "python", "numpy", "scipy", "numba", "llvmlite")
_descriptions: dict[tuple[object, ...], Description] = {}  # A result is opened for every read.
_MOST_KEPT = 64


class EarlierResult(ResultFile):
    """An open result of an earlier format."""

    def config(self) -> dict[str, Any]:
        return self._description.config

    def points(self, names: Sequence[str] = (), span: slice = slice(None)) -> Columns:
        table = self._description.points
        table = {"point": list(range(len(table["N"])))} | table
        return {name: table[name][span] for name in names or table}

    def labels(self) -> Columns:
        return self.points(self._description.labels)

    def has_column(self, name: str) -> bool:
        return name in self._description.points

    def keys(self) -> list[int]:
        """Give no keys, since none were stored. Each point then gets that of a new point."""
        return []

    def origins(self) -> list[Origin]:
        """Give the replicas' software. Before release 0.3, only that of the merge was stored."""
        if "origins" in self._file:
            return super().origins()
        merged = self.provenance()
        software = json.dumps({name: merged.get(f"{name}_version") for name in _SOFTWARE})
        software = UNKNOWN if "extends_versions" in merged else software
        return [Origin(software, i, 0, count) for i, count in enumerate(self.sizes("replicas"))]

    def _columns(self, table: str) -> Mapping[str, Any]:
        if table not in self._file:
            return dict.fromkeys(("row", "point", "replica"), ())
        group = super()._columns(table)
        if table != "estimates":
            return group
        shape = group["row"].shape
        return {name: np.broadcast_to(v, shape) for name, v in _OTHER_EXIT.items()} | dict(group)

    @cached_property
    def _description(self) -> Description:
        name = self._file.filename
        if (key := (name, files.stamp(Path(name)))) not in _descriptions:
            if len(_descriptions) >= _MOST_KEPT:
                _descriptions.clear()
            _descriptions[key] = self._read_description()
        return _descriptions[key]

    @guarded
    def _read_description(self) -> Description:
        """Describe the sweep. From release 0.4 on, the table of points has all their values."""
        config, table = super().config(), super().points()
        labels = list(self._file["points"].attrs["labels"])
        del table["point"]
        if self.provenance()["hybridsim_version"] < "0.4":
            return _completed(config, table, labels, self.graph).description
        return Description(*_without_floats(config, table, labels), [])


def migrated_manifest(text: str, graph: Graphs) -> Sweep:
    """Give the sweep of a manifest, with the keys that its parts were saved under.

    It was the config as YAML and then, from release 0.3 on, JSON with the defaults that varied.
    """
    config_text, _, rest = text.partition("\n---\n")
    config, found = yaml.safe_load(config_text), json.loads(rest or "{}")
    table = found.get("points", {})
    sweep = _completed(config, table, found.get("labels", []), graph)
    keys = []
    for point, case in zip(sweep.points, sweep.grid, strict=True):
        values = identity(point)
        if "keys" not in found:
            values = _as_in_format_2(values, point, case)
        if "floats" in table:
            floats = table["floats"][point.number]
        else:
            floats = config.get("floats") if point.model.extensions and point.settings.fast else ""
        values |= {"single": {"floats": floats}, "double": {"numerics": "fast"}}.get(floats, {})
        stated = {n: v for n, v in values.items() if v is None or _UNSTATED.get(n) != v}
        keys.append(digest(stated))
    return sweep._replace(description=sweep.description._replace(keys=keys))


def _completed(config: dict[str, Any], table: Columns, labels: list[str], graph: Graphs) -> Sweep:
    """Work out the values of each point that were not stored."""
    config, table, labels = _without_floats(config, table, labels)
    with stored_grid(config, graph) as grid:
        points = []
        for number, row in enumerate(rows_of(table, len(grid))):
            case = grid.case(number)
            meant = {name: v for name, v in _UNSTATED.items() if not is_given(case, name)}
            meant.pop("initial.settled", None)  # A method may have chosen it.
            stored = {name: value for name, value in row.items() if value is not None}
            points.append(resolve(number, with_values(case, meant | stored), grid.config))
    return assemble(grid, points, labels)


def _as_in_format_2(values: Values, point: Point, case: Case) -> Values:
    """Give a point's `values` as release 0.3.0 made its key from them.

    That release took a network as it was spelled, and s(0) for a share of k(0).
    """
    own = {name: value for name, value in values.items() if not name.startswith("network.")}
    if network := case.model.network:
        own |= identity(point, flattened(network, "network.") | {"N": point.model.N})
        own["network.normalize"] = network.normalize
    if point.settings.on_frequency:
        k = start_of(updated(point.case, {"feedback": "coupling"})).k
        own |= {"initial.k": k, "initial.s": case.initial.s}
    return {n: v for n, v in own.items() if v is not None or n == "series.interval"}


def _without_floats(
    config: dict[str, Any], table: Columns, labels: list[str]
) -> tuple[dict[str, Any], Columns, list[str]]:
    """Replace format 7's key `floats`, whose value `double` did what `numerics: plain` does."""

    def numerics(floats: Any) -> Any:
        if isinstance(floats, list):
            return list(map(numerics, floats))
        return "plain" if floats == "double" else "fast"

    def renamed(axes: Any) -> Any:
        if isinstance(axes, list):
            return list(map(renamed, axes))
        own = {name: renamed(v) if name == "paired" else v for name, v in axes.items()}
        floats = own.pop("floats", None)
        return own | {"numerics": numerics(floats)} if floats else own

    config = config | {"sweep": renamed(config.get("sweep", {}))}
    config.pop("floats", None)
    if floats := (table := dict(table)).pop("floats", None):
        before = table.get("numerics") or [config.get("numerics", "plain")] * len(floats)
        table["numerics"] = [numerics(f) if f else n for f, n in zip(floats, before, strict=True)]
        if "double" in floats:
            config.pop("numerics", None)
    return config, table, list(dict.fromkeys("numerics" if n == "floats" else n for n in labels))


def migrated_part(path: Path) -> Path:
    """Copy a file of saved replicas into today's format. The copy lasts as long as this process."""
    copy = Path(_scratch().name, f"{digest({'part': (path, files.stamp(path))})}{packs.SUFFIX}")
    if not copy.exists():
        # The parts of release 0.1 end in .h5. They count as those of another sweep.
        buffers = [] if path.suffix else list(_units(path))
        packs.write(copy, buffers)
        for buffer in buffers:
            buffer.close()
    return copy


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="hybridsim-")


def _units(path: Path) -> Iterator[packs.UnitBuffer]:
    """Read a part: raw rows, then their index, and last the size and the checksum of the index.

    The index gave the offset, rows and checksum of each of a unit's sections. All checksums started
    from a digest of the sections' types, which thus tells the layouts apart.
    """
    data, footer = memoryview(path.read_bytes()), struct.Struct("<qI")
    size, checksum = footer.unpack(data[-footer.size :]) if len(data) >= footer.size else (0, 0)
    index = data[-footer.size - size : -footer.size]
    for sections in _layouts():
        seed = zlib.crc32(repr([dtype.descr for dtype in sections.values()]).encode())
        if size > 0 and zlib.crc32(index, seed) == checksum:
            break
    else:
        raise packs.Damaged(path)
    entries = np.frombuffer(index, ("i8", (len(sections) + 1, 3)))
    for (key, first, stop), *places in entries.tolist():
        buffer = packs.UnitBuffer(Path(_scratch().name), "", key, range(first, stop))
        for (name, dtype), (offset, count, checksum) in zip(sections.items(), places, strict=True):
            if zlib.crc32(own := data[offset : offset + count * dtype.itemsize], seed) != checksum:
                raise packs.Damaged(path)
            if name == "software":
                buffer.software.update(bytes(own).decode().splitlines())
            elif name in TABLES:
                buffer.add(name, _with_all_columns(np.frombuffer(own, dtype), TABLES[name]))
        yield buffer


def _layouts() -> Iterator[dict[str, np.dtype[Any]]]:
    """Give each set of sections that parts have had, with the types of their rows."""
    tables = ["replicas", "visits", "series", "estimates", "angles", "nodes", "ageing", "stateless"]
    estimate, text = TABLES["estimates"], np.dtype(np.uint8)
    columns = [(name, estimate[name]) for name in estimate.names or () if name not in _OTHER_EXIT]
    shorter = TABLES | {"estimates": np.dtype(columns, align=True)}
    yield {name: TABLES[name] for name in tables[:3]} | {"state": text}
    for count, types in ((3, shorter), (6, shorter), (7, shorter), (8, TABLES)):
        yield {name: types[name] for name in tables[:count]} | {"state": text, "software": text}


def _with_all_columns(rows: Records, dtype: np.dtype[Any]) -> Records:
    whole = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        whole[name] = rows[name] if name in (rows.dtype.names or ()) else _OTHER_EXIT[name]
    return whole
