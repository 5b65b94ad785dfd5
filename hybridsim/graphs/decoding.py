"""A file's bytes as text, however its editor saved it."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from hybridsim.errors import InputError
from hybridsim.graphs.account import Account

MAX_BYTES = 16 * 2**20
UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for a byte of an unknown code page, which is harmless in a comment."""

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The five bytes that Windows-1252 lacks are letters in DOS, and must stay apart in names.
_LEGACY = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or bytes([byte]).decode("cp437")
    for byte in range(128, 256)
}
_PLAIN = bytes([9, 10, *range(32, 96), *range(97, 127)])  # with no backtick
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]|\x1a\\Z")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
# YAML would end a comment at some of these, and refuses the others even there.
_CONTROLS = re.compile("[\x01-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def read_bytes(path: Path, most: int, too_large: str) -> bytes:
    """A file's content. Raises `InputError`, which says `too_large` above `most` bytes."""
    try:
        if path.stat().st_size > most:
            raise InputError(too_large)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{error.strerror}. Make the file readable.") from None


def decoded(data: bytes) -> str:
    return data.decode(_encoding(data), "replace")


def decoded_data(data: bytes, account: Account) -> str:
    """Decode a file of data. A byte that is not UTF-8 is taken for one of Windows-1252."""
    with suppress(UnicodeDecodeError):
        return data.decode(_encoding(data))
    if _encoding(data) != "utf-8":
        return decoded(data)
    account.facts["encoding"] = "not UTF-8, and taken for Windows-1252"
    return data.decode("utf-8", "surrogateescape").translate(_LEGACY)


def cleaned(text: str) -> str:
    """Make spaces and line ends plain, and drop what is invisible and any Markdown fence."""
    if text.isascii() and not text.encode().translate(None, _PLAIN):  # Quick, for large files.
        return text
    text = re.sub("\r+\n?", lambda end: "\n" if "\n" in end[0] else "\n" * len(end[0]), text)
    text = _FENCE.sub("", text.encode(errors="replace").decode())
    return _CONTROLS.sub(UNDECODED, _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    even, odd = (data[i:200:2].count(0) for i in range(2))
    if max(even, odd) > len(data[:200]) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
