"""Find the files that a config names."""

import os
from collections.abc import Sequence
from pathlib import Path

from hybridsim.errors import InputError
from hybridsim.model.paths import as_path


def locate(name: str, folders: Sequence[Path]) -> Path:
    """The one file that `name` means, in any of `folders` if it is relative. `~` is the home.

    Raises `InputError` if there is no such file, or if the folders hold different ones.
    """
    tried = list(dict.fromkeys((folder / as_path(name)).absolute() for folder in folders))
    found = [path for path in tried if os.path.isfile(path)]  # noqa: PTH113 (is_file can raise)
    if not found:
        raise InputError(f"there is no file {' or '.join(map(str, tried))}. Correct the path.")
    if not found[0].samefile(found[-1]):
        raise InputError(f"{name} could be {found[0]} or {found[-1]}. Give the whole path.")
    return found[0]
