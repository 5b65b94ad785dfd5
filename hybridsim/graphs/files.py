"""The content of a user's file: its bytes, out of any archive, and then its text or its array."""

import gzip
import io
import math
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import charset_normalizer
import numpy as np

from hybridsim.errors import InputError, listed
from hybridsim.graphs.notes import Notes, quoted

# In order of preference. Bytes that are valid UTF-8 are hardly ever anything else, while the
# library's own ranking takes the ω above a short column for two letters of Windows-1252.
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_REPLACED = {
    "\N{MINUS SIGN}": "-",
    "[\x0b\x0c\x85\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]": " ",
    "[\x1a\xad\u200b-\u200f\u2060\ufeff]": "",  # These are invisible.
    "(?m)```\\w* *$": "",  # the fence around text that was copied from Markdown
}
_NO_GRAPH = re.compile(
    r"(?:^|/)(?:__MACOSX/|\.|meta\.|readme|licen[sc]e|citation)|/$|\.(?:html?|md|pdf|bib|png|db)$",
    re.IGNORECASE,
)


def read_bytes(path: Path, most: int) -> bytes:
    """Read a file, or raise `InputError` if it is unreadable or has more than `most` bytes."""
    try:
        _check_length(path.stat().st_size, most)
        with path.open("rb") as file:
            return _read(file, most)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a readable file.") from None


def unpack(name: str, data: bytes, most: int, notes: Notes) -> tuple[str, bytes]:
    """Take the one graph out of a zip archive, and undo any gzip. Give its name and its bytes."""
    try:
        if data.startswith(b"PK\x03\x04") and not is_numpy(data):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                name = notes.facts["member"] = _graph_among(archive.namelist())
                _check_length(archive.getinfo(name).file_size, most)
                data = archive.read(name)
        if data.startswith(b"\x1f\x8b"):
            data = _read(gzip.GzipFile(fileobj=io.BytesIO(data)), most)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError("it is damaged, cut short or encrypted. Give a whole file.") from None
    return name, data


def decode(data: bytes, notes: Notes | None = None) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252 into text with plain line ends and spaces."""
    matches = charset_normalizer.from_bytes(
        data, cp_isolation=_ENCODINGS, threshold=math.inf, enable_fallback=False
    )
    try:
        best = min(matches, key=lambda match: _ENCODINGS.index(match.encoding))
        if "\0" in (text := str(best)):
            raise ValueError
    except ValueError:
        raise InputError(
            "it is not text in UTF-8, UTF-16 or Windows-1252, or it holds zero bytes. Save it as "
            "plain text in UTF-8."
        ) from None
    if notes:
        notes.facts["encoding"] = best.encoding.replace("_", "-")
    return cleaned(text)


def cleaned(text: str) -> str:
    """Make line ends, spaces and minus signs plain, and drop invisible characters."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii() or any(mark in text for mark in "\x0b\x0c\x1a`"):
        for pattern, replacement in _REPLACED.items():
            text = re.sub(pattern, replacement, text)
    return text


def is_numpy(data: bytes) -> bool:
    """Whether the bytes are those of a .npy file, or of a zip archive that begins with one."""
    return re.match(rb"\x93NUMPY|PK\x03\x04.{26}[^\0]*\.npy", data[:300], re.DOTALL) is not None


def load_array(data: bytes, most: int) -> Any:
    """Load the one dense or sparse array, of up to `most` bytes, in a .npy or .npz file."""
    from scipy import sparse

    try:
        found = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(found, np.ndarray):
            return found
        _check_length(sum(member.file_size for member in found.zip.infolist()), most)
        if len(found) == 1:
            return next(iter(found.values()))
        array = sparse.load_npz(io.BytesIO(data))
        if hasattr(array, "check_format"):
            array.check_format()
        return array.tocsr()
    except InputError:
        raise
    except Exception:  # A damaged header or archive raises errors of many kinds.
        raise InputError(
            "it is damaged, or is not one array of numbers. Save it with numpy.save or "
            "scipy.sparse.save_npz."
        ) from None


def _graph_among(names: list[str]) -> str:
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError("it is a spreadsheet or a document. Save the table as CSV.")
    graphs = [name for name in names if not _NO_GRAPH.search(name)]
    # A text of the same name describes the graph beside it.
    described = {name.rpartition(".")[0] + ".txt" for name in graphs if not name.endswith(".txt")}
    if len(graphs := [name for name in graphs if name not in described]) != 1:
        raise InputError(
            f"it is an archive with {len(graphs)} files that could be graphs, among "
            f"{listed(names, 5, quoted)}. Unpack it, and give one."
        )
    return graphs[0]


def _read(file: io.BufferedIOBase, most: int) -> bytes:
    _check_length(len(data := file.read(most + 1)), most)
    return data


def _check_length(length: int, most: int) -> None:
    if length > most:
        raise InputError(
            f"it holds more than {most // 2**20} MB, which is the limit. Give a smaller file."
        )
