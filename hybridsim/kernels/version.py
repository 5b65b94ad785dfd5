"""A name for a version of some source files, known without loading the compiler."""

import hashlib
from functools import cache
from pathlib import Path

from hybridsim.model.records import STATES, TABLES
from hybridsim.model.settings import Draws, Settings

PACKAGE = Path(__file__).parent.parent


@cache
def source_version(*sources: str) -> str:
    """Of files and folders within the package, and of the records that kernels take and give."""
    places = [PACKAGE / source for source in sources]
    files = [file for place in places for file in sorted(place.rglob("*.py")) or [place]]
    layout = STATES, [dtype.descr for dtype in TABLES.values()], Settings._fields, Draws._fields
    content = b"".join([repr(layout).encode(), *(file.read_bytes() for file in files)])
    return hashlib.sha256(content).hexdigest()[:12]
