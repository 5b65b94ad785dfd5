"""The bytes of a graph file, out of any gzip or zip around them, and NumPy's own files."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from hybridsim.errors import InputError, listed
from hybridsim.graphs.account import Account, quoted
from hybridsim.graphs.decoding import read_bytes

MOST_BYTES = 2**30

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OF_SYSTEM = re.compile(r"(?:^|/)(?:__MACOSX/|\.|Thumbs\.db)|/$")
_PROSE = re.compile(r"readme|licen[sc]e|copying|citation|^meta\.|\.(?:html?|md|pdf|bib|png|jpg)$")
_MOST_WRAPPINGS, _MOST_NAMED = 3, 5


def unpacked(path: Path, account: Account) -> tuple[str, bytes]:
    """Give the name and the content of the one graph in a file."""
    name, data = path.name, read_bytes(path, MOST_BYTES, _too_large())
    try:
        for _ in range(_MOST_WRAPPINGS):
            if data.startswith(_GZIP):
                with gzip.open(io.BytesIO(data)) as file:
                    data = file.read(MOST_BYTES + 1)
            elif data.startswith(_ZIP):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    if not (member := _member(archive, account)):
                        break
                    with archive.open(member) as inner:
                        name, data = member, inner.read(MOST_BYTES + 1)
            if len(data) > MOST_BYTES:
                raise InputError(_too_large())
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError("it is damaged, cut short or encrypted. Give a whole file.") from None
    return name, data


def is_numpy(data: bytes) -> bool:
    return data.startswith((np.lib.format.MAGIC_PREFIX, *_ZIP))


def of_numpy(data: bytes) -> Any:
    from scipy import sparse

    try:
        found = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(found, np.ndarray):
            return found
        if len(found) == 1:
            return next(iter(found.values()))
        weights = sparse.load_npz(io.BytesIO(data))
        if hasattr(weights, "check_format"):
            weights.check_format()
        return weights.tocsr()
    except Exception:  # A damaged header or archive raises errors of many kinds.
        raise InputError(
            "it is damaged, or is not one matrix of numbers. Save the matrix with numpy.save or "
            "scipy.sparse.save_npz."
        ) from None


def _member(archive: zipfile.ZipFile, account: Account) -> str | None:
    """Find the graph in an archive. None means that the archive is NumPy's."""
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise InputError(_too_large())
    names = [name for name in archive.namelist() if not _OF_SYSTEM.search(name)]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError("it is a spreadsheet or a document. Save the table as CSV.")
    if names and all(name.endswith(".npy") for name in archive.namelist()):
        return None
    graphs = [name for name in names if not _PROSE.search(PurePosixPath(name).name.lower())]
    # A text of the same name describes the graph beside it.
    described = {name.rpartition(".")[0] + ".txt" for name in graphs if not name.endswith(".txt")}
    graphs = [name for name in graphs if name not in described]
    if len(graphs) != 1:
        raise InputError(
            f"it is an archive with {len(graphs)} files that could be graphs, among "
            f"{listed(names, _MOST_NAMED, quoted) or 'none'}. Unpack it, and give one."
        )
    account.facts["member"] = quoted(graphs[0])
    for name in (name for name in names if name != graphs[0]):
        account.ignore(f"the member {quoted(name)}")
    return graphs[0]


def _too_large() -> str:
    return f"it holds more than {MOST_BYTES // 2**20} MB, which is the limit. Give a smaller graph."
