"""A name for a version of some source files, known without loading the compiler."""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from hybridsim.model.records import STATES, TABLES
from hybridsim.model.settings import Draws, Settings

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(
    r"^ *((?:from hybridsim[\w.]* import|import(?= hybridsim)) (?:\([^)]*\)|.*))", re.M
)


@cache
def source_version(*sources: str) -> str:
    """Make a digest of `source_files`, and of the records that kernels take and give."""
    layout = STATES, [dtype.descr for dtype in TABLES.values()], Settings._fields, Draws._fields
    texts = (file.read_bytes() for file in source_files(*sources))
    return hashlib.sha256(b"".join([repr(layout).encode(), *texts])).hexdigest()[:12]


def source_files(*sources: str) -> list[Path]:
    """Files, or those directly in folders, with every kernel file that they come to import.

    Paths start from the package. An edit to one kernel thus leaves the others' versions alone.
    """
    places = [PACKAGE / source for source in sources]
    files = [file for place in places for file in sorted(place.glob("*.py")) or [place]]
    for file in files:  # The list grows as it is read.
        files += sorted(set(_imported_kernels(file)).difference(files))
    return files


def _imported_kernels(file: Path) -> Iterator[Path]:
    # Only the import statements are parsed, which saves a tenth of a second at every start.
    for statement in _IMPORT.findall(file.read_text("utf-8")):
        (node,) = ast.parse(statement).body
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = [node.module or ""] if isinstance(node, ast.ImportFrom) else []
            for name in (*base, *(".".join([*base, alias.name]) for alias in node.names)):
                path = PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")
                if name.startswith("hybridsim.kernels.") and path.is_file():
                    yield path
