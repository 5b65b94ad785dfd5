"""Standard output and error, which may be full, closed, hung up or limited to ASCII."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import click

_SPELLINGS = {"±": "+/-", "−": "-", "→": "->", "·": "*", "≈": "~", "≤": "<=", "≥": ">=", "π": "pi"}


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    """What to write for a character that the stream's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # A byte of a file's name.
        return os.fsencode(character), error.start + 1
    return _SPELLINGS.get(character, ascii(character)[1:-1]), error.start + 1


codecs.register_error("hybridsim.spell", _spell)


def tell(message: str) -> None:
    """Write a line on standard error. The work goes on if nobody is there to read it."""
    with suppress(OSError):
        click.echo(message, err=True)


def say(kind: str, message: str) -> None:
    for line in message.splitlines():
        tell(f"{kind}: {line}")


@contextmanager
def guarded() -> Iterator[None]:
    """Any text can be written, and a stream that has failed does not fail again at exit."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hybridsim.spell")
    try:
        yield
    finally:
        _flush_or_drop(sys.stdout)
        _flush_or_drop(sys.stderr)


def _flush_or_drop(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
