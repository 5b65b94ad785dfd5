"""The paths that users give, read as a shell would read them."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hybridsim.errors import InputError

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

_DATA_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".nc", ".dat")


def as_path(given: PathLike) -> Path:
    """Check a path, and expand `~`, which shells leave as it is in `--output=~/out.h5`."""
    if not isinstance(given, str | os.PathLike) or "\0" in (text := os.fsdecode(given)):
        raise InputError(f"{given!r:.60} is not a path. Give a file's name, as text or a Path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser can raise)


def as_paths(given: Paths) -> list[Path]:
    """Check one path or several, such as those that a glob gives."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    if not (paths := list(map(as_path, given if several else [given]))):  # type: ignore[arg-type]
        raise InputError("The list of results is empty. Give at least one file.")
    return paths


def followed(path: Path) -> Path:
    """The file that `path` is a symbolic link to, or else `path`."""
    return Path(os.path.realpath(path)) if os.path.islink(path) else path  # noqa: PTH114


def bare_name(result: Path) -> str:
    """The name of a result without its extension. The .2 of run_K3.2 is not one."""
    return result.stem if result.suffix.lower() in _DATA_SUFFIXES else result.name


def refuse_if_protected(path: Path) -> None:
    """Refuse to overwrite a write-protected file, which a rename or root would otherwise do."""
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError(
            f"{path} is write-protected. Allow writing with `chmod u+w`, or work on a copy."
        )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the folder of a file that the user has named, and explain any failure to write it."""
    try:
        refuse_if_protected(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another output.") from None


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


def shipped_folder(name: str) -> Path:
    """Find `configs` or `jobs`: inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
