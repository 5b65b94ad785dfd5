"""The example configs and job templates that come with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """`configs` or `jobs`: inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
