"""Read a graph from a file. Its content, and not its name, tells the format."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.graphs import edges, markup
from hybridsim.graphs.cells import Cells, read_table
from hybridsim.graphs.matrices import of_labelled, of_matrix_market, seems_matrix
from hybridsim.graphs.reading import Reading, mirrored
from hybridsim.inputs.decoding import cleaned, decoded, read_bytes
from hybridsim.model.network import Matrix, as_matrix, check_layer

MOST_BYTES = 2**30

_TOO_LARGE = (
    f"it holds more than {MOST_BYTES // 2**20} MB, which is the limit. Give a smaller graph."
)
_KONECT = re.compile(r"% *(sym|asym|bip) +(\w+)")


def read_graph(path: Path, reading: Reading) -> Matrix:
    """Read one layer's weights. Raises `InputError`, which names the file."""
    try:
        weights, reading = _weights(_content(path), reading)
        weights = as_matrix("it", weights).weights
        if reading.weighted is False:
            weights.data[:] = 1
        check_layer(
            "it", reading.layer, Matrix(weights := weights.T if reading.transpose else weights)
        )
        return as_matrix("it", mirrored(weights) if reading.directed is False else weights)
    except InputError as error:
        raise InputError(f"{reading.name}: {error}") from None


def _content(path: Path) -> bytes:
    data = read_bytes(path, MOST_BYTES, _TOO_LARGE)
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(data)) as file:
                data = file.read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("it is damaged. Give a whole file.") from None
    if len(data) > MOST_BYTES:
        raise InputError(_TOO_LARGE)
    return data


def _weights(data: bytes, reading: Reading) -> tuple[Any, Reading]:
    """The reading comes back with what the file says of itself."""
    if data.startswith((np.lib.format.MAGIC_PREFIX, b"PK\x03\x04")):
        array = _of_numpy(data)
        if reading.format == "edges" and isinstance(array, np.ndarray) and array.ndim == 2:
            return edges.of_table(Cells([], array), reading), reading
        return _without_list(array, reading)
    text = cleaned(decoded(data))
    start = text[:4096].lstrip()
    if "\0" in start:
        raise InputError(
            "its format is unknown. Give an edge list, Matrix Market, GML, GraphML, a CSV matrix, "
            ".npy or .npz."
        )
    if start.startswith("<"):
        # Editors change the encoding and leave its declaration, which is trusted only if needed.
        if "\N{REPLACEMENT CHARACTER}" not in text:
            data = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()
        return _without_list(markup.of_graphml(data, reading), reading)
    if re.match("%+ *MatrixMarket", start, re.IGNORECASE):
        return _without_list(of_matrix_market(text, reading), reading)
    if re.search(r"^[^#%\n]*\bgraph\s*\[", start, re.MULTILINE):
        return _without_list(markup.of_gml(text, reading), reading)
    if re.search(r"^[^#%\n]*\{", start, re.MULTILINE):
        return markup.of_attribute_list(text, reading), reading
    if header := _KONECT.match(start):
        reading = _as_konect_says(reading, *header.groups())
    table = read_table(text)
    if seems_matrix(table, reading):
        return _without_list(of_labelled(table, reading), reading)
    return edges.of_table(table, reading), reading


def _without_list(weights: Any, reading: Reading) -> tuple[Any, Reading]:
    if reading.first is not None or reading.format == "edges":
        key = "format" if reading.first is None else "first"
        raise InputError(f"it is not an edge list, so `{key}` does not apply. Remove that key.")
    return weights, reading


def _as_konect_says(reading: Reading, direction: str, weights: str) -> Reading:
    """The KONECT collection's lists begin with a line such as `% asym posweighted`."""
    said: dict[str, Any] = {
        "format": "edges",
        "first": 1,
        "directed": direction != "sym" or not reading.is_square,
        "weighted": weights != "unweighted",
    }
    if direction == "bip" and reading.is_square:
        raise InputError("it joins two kinds of node. Use it for the layer drive or feedback.")
    own = {name: value for name, value in reading._asdict().items() if value is not None}
    return Reading(**said | own)


def _of_numpy(data: bytes) -> Any:
    from scipy import sparse

    try:
        if not data.startswith(b"PK"):
            return np.load(io.BytesIO(data), allow_pickle=False)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise InputError(_TOO_LARGE)
        if len(members) == 1:
            return next(iter(np.load(io.BytesIO(data), allow_pickle=False).values()))
        weights = sparse.load_npz(io.BytesIO(data))
        if hasattr(weights, "check_format"):
            weights.check_format()
    except InputError:
        raise
    except Exception:  # A damaged header or archive raises errors of many kinds.
        raise InputError(
            "it is damaged, or is not one matrix of numbers. Save the matrix with numpy.save or "
            "scipy.sparse.save_npz, or a spreadsheet as CSV."
        ) from None
    return weights
