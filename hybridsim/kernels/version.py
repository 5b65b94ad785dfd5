"""A name for a version of the kernels and of other source files, known without loading Numba."""

import hashlib
from functools import cache
from pathlib import Path

from hybridsim.model.records import STATES, TABLES
from hybridsim.model.settings import TOGETHER, Draws, Settings

PACKAGE = Path(__file__).parent.parent


@cache
def source_version(*sources: str) -> str:
    """Make a digest of every kernel file, of what kernels take and give, and of more `sources`.

    Each source is a file or a folder, with a path that starts from the package.
    """
    places = [PACKAGE / source for source in ("kernels", *sources)]
    files = [file for place in places for file in sorted(place.rglob("*.py")) or [place]]
    tables = [dtype.descr for dtype in TABLES.values()]
    layout = repr((STATES, tables, TOGETHER, Settings._fields, Draws._fields)).encode()
    return hashlib.sha256(b"".join([layout, *map(Path.read_bytes, files)])).hexdigest()[:12]
