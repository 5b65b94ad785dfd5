"""A name for this version of the kernel's source, known without loading the compiler."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def kernel_version() -> str:
    folder = Path(__file__).parent
    sources = [
        *sorted(folder.glob("*.py")),
        folder.parent / "model" / "records.py",
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
