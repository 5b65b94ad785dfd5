"""Encodings and archives."""

import gzip
import io
import zipfile

import pytest

from hybridsim import InputError
from hybridsim.graphs import files, reader

PAIR = "a b 2\nb a 1\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", ["1", "0 1\n", "é,è\nè,é\n", "µ,±\n°,½\n", "1,2\n" * 5000 + "é,1\n"], ids=len
)
def test_a_short_or_nearly_plain_text_is_decoded_right(text, encoding):
    assert files.decode(text.encode(encoding)) == text


def test_one_greek_letter_is_not_taken_for_windows_1252():
    assert files.decode("ω\n4.25\n-0.5\n6\n".encode()) == "ω\n4.25\n-0.5\n6\n"


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_an_archive_gives_its_one_graph(read, told):
    members = {"g/": "", "g/g.edges": PAIR, "g/g.txt": "About", "README": "", "__MACOSX/._g": ""}
    assert read(zipped(members)).tolist() == [[0, 1], [2, 0]]
    assert "member: g/g.edges" in told()
    inner = gzip.compress(b"a x b\nb x a\n")
    assert read(zipped({"g.sif.gz": inner})).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.txt": "0 1", "b.txt": "0 1"}), "2 files that could be graphs"),
        (zipped({"[Content_Types].xml": ""}), "Save the table as CSV"),
        (b"0 1\n" * 2000, "which is the limit"),
        (zipped({"a.txt": "0 1\n" * 2000}), "which is the limit"),
        (zipped({"a.txt.gz": gzip.compress(b"0 1\n" * 2000)}), "which is the limit"),
        (PAIR.encode("utf-32"), "Save it as plain text in UTF-8"),
        (b"Z\x81rich Bern\n", "Save it as plain text in UTF-8"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_refusals(read, monkeypatch, content, message):
    monkeypatch.setattr(reader, "MOST_BYTES", 4000)
    with pytest.raises(InputError, match=message):
        read(content)
