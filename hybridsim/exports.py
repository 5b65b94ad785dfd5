"""Public names are imported on first use, so that a command loads only the libraries it needs."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_first_use(
    package: dict[str, Any], homes: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make `__getattr__` and `__dir__` for a package's globals. `homes` has each module's names."""

    def get(name: str) -> Any:
        for home, names in homes.items():
            if name in names:
                module = import_module(f"hybridsim.{home}")
                return module if name == home else getattr(module, name)
        raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")

    return get, lambda: [name for name in package if name.startswith("__")] + package["__all__"]
