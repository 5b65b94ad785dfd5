"""What the user is told about a file, so that nothing in it is dropped or assumed in silence."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hybridsim.errors import HybridsimWarning, listed

_log = logging.getLogger(__name__)


class Notes:
    """The messages about one file, or one graph from Python. Each begins with its `name`.

    Attributes:
        facts: How the file was read, under headings such as "format" and "header".
        unused: The columns and attributes that the model has no use for.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.facts: dict[str, str] = {}
        self.unused: list[str] = []

    def warn(self, message: str) -> None:
        """Warn of an assumption that may well be wrong. The message says how to settle it."""
        warnings.warn(f"{self.name}: {message}", HybridsimWarning, stacklevel=2)

    def tell(self, message: str) -> None:
        """Log an assumption that is most likely right."""
        _log.warning("note: %s: %s", self.name, message)

    def summarize(self) -> None:
        """Log what was left unused and, within `all_facts_logged`, the facts too."""
        facts = self.facts if _log.isEnabledFor(logging.DEBUG) else {}
        facts = facts | {"left unused": listed(self.unused, 8) or "nothing"}
        text = "; ".join(f"{heading}: {fact}" for heading, fact in facts.items())
        _log.log(logging.INFO if self.unused else logging.DEBUG, "note: %s: %s.", self.name, text)


@contextmanager
def all_facts_logged() -> Iterator[None]:
    """Log in full how each file is read, as `hybridsim check` does."""
    before = _log.level
    _log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        _log.setLevel(before)


def quoted(text: object) -> str:
    """Quote a piece of a user's file for a message, cut to 40 characters."""
    return repr(whole if len(whole := str(text)) <= 40 else f"{whole[:37]}...")
