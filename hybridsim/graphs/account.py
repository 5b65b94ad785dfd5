"""What is said of a file as it is read, so that nothing is dropped or guessed in silence."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hybridsim.errors import HybridsimWarning, listed

_log = logging.getLogger(__name__)
_MOST_NAMED = 8


class Account:
    """The `facts` say how the file was read, under headings such as format and header."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.facts: dict[str, str] = {}
        self._unused: list[str] = []
        self._level = logging.DEBUG

    def warn(self, message: str) -> None:
        """Tell of a reading that may well be wrong, and of how to settle it."""
        warnings.warn(f"{self.name}: {message}", HybridsimWarning, stacklevel=2)

    def note(self, message: str) -> None:
        """Tell of a reading that is most likely right."""
        _log.warning("note: %s: %s", self.name, message)

    def skip(self, what: str) -> None:
        """Record lines or edges that are left out."""
        self._unused.append(what)
        self._level = logging.WARNING

    def ignore(self, what: str) -> None:
        """Record a column or an attribute that the model has no use for."""
        self._unused.append(what)
        self._level = max(self._level, logging.INFO)

    def close(self) -> None:
        facts = self.facts if _log.isEnabledFor(logging.DEBUG) else {}
        facts = facts | {"left unused": listed(self._unused, _MOST_NAMED) or "nothing"}
        text = "; ".join(f"{heading}: {fact}" for heading, fact in facts.items())
        _log.log(self._level, "note: %s: %s.", self.name, text)


@contextmanager
def in_full() -> Iterator[None]:
    """Have each file that is read tell all its facts, and not only what it left unused."""
    before = _log.level
    _log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        _log.setLevel(before)


def quoted(text: object) -> str:
    """Show a piece of a user's file in a message."""
    return repr(whole if len(whole := str(text)) <= 40 else f"{whole[:37]}...")
