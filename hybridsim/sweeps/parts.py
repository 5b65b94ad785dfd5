"""The folder OUT.h5.parts, where the work of an unfinished run waits for the merge.

A *unit* is a run of one point's replicas, and a *key* is the number that stands for a point.

Nothing here is locked. Each file is written whole under a temporary name and renamed, and no
two processes write a part of the same name.

    sweep-DIGEST.json                   a manifest: the description of a sweep that began here
    graph-KEY.npz                       one of the user's graphs, which a manifest names
    choice-KEY                          the method chosen for a point, by its key before the choice
    shards-COUNT                        empty; a shard count that was used
    finished-DIGEST-I-COUNT             empty; a shard that has done its share towards a precision
    part-RANDOM.zip                     a part: some finished units
    checkpoint-CODE-KEY-FIRST-STOP.zip  one unit under way, after the version of its code
"""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from hybridsim.graphs.matrix import Matrix
from hybridsim.model.records import TABLES
from hybridsim.paths import followed
from hybridsim.sweeps import files, graphs, packs
from hybridsim.sweeps.packs import UnitBuffer

SECONDS = 30.0
"""How long finished units, and the progress of others, may go unsaved."""

# A process adds to its last part until that has this many bytes or units, so files stay few.
_BYTES, _UNITS = 2**23, 1000
_LEFTOVERS = ("*.tmp", "checkpoint-*", "shards-*", "finished-*", "damaged-*", "graph-*", "choice-*")
_CHECKPOINT = re.compile(r"checkpoint-(\w+)-(\d+)-(\d+)-(\d+)\.zip")


class Folder:
    """The files of one output's unfinished work."""

    def __init__(self, output: Path) -> None:
        """Find the folder. It lies beside the file itself, so that all links share their work.

        One that is beside the link already is used, though it may be on another file system.
        """
        beside_name, beside_file = (Path(f"{path}.parts") for path in (output, followed(output)))
        self.path = beside_name if os.path.isdir(beside_name) else beside_file  # noqa: PTH112
        self.scratch = self.path if self.path == beside_file else None
        """Where to write the result, so that a rename can put it in place."""

    def manifests(self) -> list[Path]:
        """List the files that describe the sweeps which runs have begun here."""
        return self._matching("sweep-*")

    def manifest(self, text: str) -> Path:
        """Give the path of the manifest that has this text."""
        return self.path / f"sweep-{_digest(text)}.json"

    def add_manifest(self, text: str, matrices: Iterable[Matrix] = ()) -> None:
        """Note that a sweep has begun here, and save the user's graphs that it names."""
        path = self.manifest(text)
        self.path.mkdir(parents=True, exist_ok=True)
        for matrix in matrices:
            graphs.save(self.path, matrix)
        # Written even if it is there: that proves the folder writable before work is spent.
        with files.replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    @staticmethod
    def is_intact(manifest: Path) -> bool:
        """Whether a manifest still has the text that its name is a digest of."""
        return manifest.stem == f"sweep-{_digest(manifest.read_text('utf-8', 'replace'))}"

    def choice(self, key: int) -> dict[str, Any] | None:
        """Read what `method: auto` has chosen for a point, if any process has got that far."""
        try:
            return dict(json.loads((self.path / f"choice-{key}").read_text()))
        except (FileNotFoundError, ValueError):
            return None

    def keep_choice(self, key: int, choice: dict[str, Any]) -> dict[str, Any]:
        """Save a point's choice, and give the first that was saved: processors may disagree."""
        own, path = self.path / f"{uuid.uuid4().hex}.tmp", self.path / f"choice-{key}"
        own.write_text(json.dumps(choice))
        with suppress(OSError):  # Unlike a rename, a link fails if the name is taken.
            os.link(own, path)
        if not (first := self.choice(key)):  # It is damaged, or the file system has no links.
            own.replace(path)
        own.unlink(missing_ok=True)
        return first or choice

    def parts(self) -> list[Path]:
        """List the files of finished units."""
        return self._matching("part-*")

    def note_shards(self, count: int) -> None:
        """Note that the sweep is now divided into `count` shards."""
        (self.path / f"shards-{count}").touch()

    def last_shards(self) -> int | None:
        """Give the number of shards that the sweep was last divided into, if it ever was."""
        marks = [path for path in self._matching("shards-*") if path.name[7:].isdecimal()]
        last = max(marks, key=lambda path: path.stat().st_mtime_ns, default=None)
        return int(last.name[7:]) if last else None

    def finished_marks(self, manifest: str, count: int) -> list[Path]:
        """Give, for each shard, the file that says that it has done its work for a precision."""
        digest = _digest(manifest)
        return [self.path / f"finished-{digest}-{shard}-{count}" for shard in range(count)]

    def checkpoints(self) -> list[tuple[str, int, range]]:
        """List the version of the code, the key and the replicas of each unit under way."""
        names = (_CHECKPOINT.fullmatch(path.name) for path in self._matching("checkpoint-*"))
        return [(m[1], int(m[2]), range(int(m[3]), int(m[4]))) for m in names if m]

    def set_aside(self, path: Path) -> None:
        """Rename a damaged part, so that it is not read again."""
        path.replace(path.with_name(f"damaged-{path.name}"))

    def clear(self, merged: Iterable[Path]) -> None:
        """Delete what was merged and, if no other run has begun here, the leftovers too."""
        for path in merged:
            path.unlink(missing_ok=True)
        if not self.manifests():
            for pattern in _LEFTOVERS:
                for path in self._matching(pattern):
                    path.unlink(missing_ok=True)
            with suppress(OSError):
                self.path.rmdir()

    def _matching(self, pattern: str) -> list[Path]:
        return sorted(self.path.glob(pattern))


class Writer:
    """The writer of one process's parts and checkpoints."""

    _written: int  # of the units in the present part

    def __init__(self, folder: Folder) -> None:
        self._folder = folder.path
        self._start = self._last_write = time.monotonic()
        self._checkpointed: set[Path] = set()
        self._start_part()

    def open(self, version: str, key: int, replicas: range, resume: bool) -> UnitBuffer:
        """Give a unit's buffer: empty or, to `resume`, as an intact checkpoint left it."""
        buffer = UnitBuffer(self._folder, version, key, replicas)
        if not resume:
            return buffer
        path = self._checkpoint(buffer)
        self._checkpointed.add(path)
        try:
            with closing(packs.Reader()) as reader:
                (entry,) = reader.index(path)
                for table in TABLES:
                    for rows in reader.rows(path, entry, table):
                        buffer.add(table, rows)
                buffer.state = reader.state(path, entry)
                buffer.software.update(reader.software(path, entry))
        except (packs.Damaged, FileNotFoundError):
            buffer.close()
            return UnitBuffer(self._folder, version, key, replicas)
        return buffer

    def checkpoint(self, buffer: UnitBuffer) -> None:
        """Save a unit that is under way."""
        self._checkpointed.add(self._checkpoint(buffer))
        packs.write(self._checkpoint(buffer), [buffer])

    def add(self, buffer: UnitBuffer) -> None:
        """Take a finished unit. It is safe from a crash after the next `flush`."""
        self._buffers.append(buffer)
        self._bytes += buffer.nbytes

    def flush_if_due(self) -> None:
        """Save the finished units if they are many, or have waited for long enough."""
        # Sooner at first, so that a young run has something to show.
        pause = min(SECONDS, 1 + self._last_write - self._start)
        if self._is_full() or time.monotonic() - self._last_write >= pause:
            self.flush()

    def flush(self) -> None:
        """Save the finished units, and delete their checkpoints."""
        if new := self._buffers[self._written :]:
            packs.write(self._part, self._buffers)
            self._written, self._last_write = len(self._buffers), time.monotonic()
        if self._checkpointed:  # Naming the checkpoints of many small units takes a while.
            for path in self._checkpointed.intersection(map(self._checkpoint, new)):
                path.unlink(missing_ok=True)
                self._checkpointed.remove(path)
        if self._is_full():
            self.close()
            self._start_part()

    def close(self) -> None:
        for buffer in self._buffers:
            buffer.close()

    def _is_full(self) -> bool:
        return self._bytes >= _BYTES or len(self._buffers) >= _UNITS

    def _start_part(self) -> None:
        self._part = self._folder / f"part-{uuid.uuid4().hex}{packs.SUFFIX}"
        self._buffers: list[UnitBuffer] = []
        self._written = self._bytes = 0

    def _checkpoint(self, buffer: UnitBuffer) -> Path:
        unit = f"{buffer.key}-{buffer.replicas.start}-{buffer.replicas.stop}"
        return self._folder / f"checkpoint-{buffer.version}-{unit}{packs.SUFFIX}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
