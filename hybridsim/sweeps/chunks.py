"""Encode HDF5 chunks on many threads. HDF5's own filters use one, which would hold up a merge."""

import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from hybridsim.model.records import Array, Records
from hybridsim.sweeps import files

FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "fletcher32": True}
"""What `encoded` applies, as h5py names it. MATLAB and Julia read these filters too."""

# Beyond this many, the one thread that reads and writes sets the pace.
_MOST_THREADS = 16

Encoded = tuple[range, dict[str, bytes]]
"""A chunk's row numbers, and the bytes of `row` and of each column."""


def encoded(chunks: Iterable[Records], threads: int) -> Iterator[Encoded]:
    """Encode chunks of `CHUNK_ROWS`, in their order."""
    threads, start = min(threads, _MOST_THREADS), 0
    waiting: deque[Future[Encoded]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for rows in chunks:
            waiting.append(pool.submit(_encode_rows, rows, range(start, start + len(rows))))
            start += len(rows)
            if len(waiting) > threads:
                yield waiting.popleft().result()
        for future in waiting:
            yield future.result()


def _encode_rows(rows: Records, numbers: range) -> Encoded:
    columns = {"row": np.arange(numbers.start, numbers.stop, dtype="i8")}
    columns |= {name: rows[name] for name in rows.dtype.names or ()}
    return numbers, {name: _encode(column) for name, column in columns.items()}


def _encode(column: Array) -> bytes:
    whole = np.zeros((files.CHUNK_ROWS, *column.shape[1:]), column.dtype)
    whole[: len(column)] = column
    shuffled = np.ascontiguousarray(whole.view(np.uint8).reshape(-1, whole.itemsize).T)
    # Shuffling leaves runs and noise, so looking for longer matches would gain little.
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    data = packer.compress(shuffled.data) + packer.flush()
    return data + _fletcher32(data)


def _fletcher32(data: bytes) -> bytes:
    """Add up big-endian 16-bit words, with sums from 1 to 65,535 as HDF5 has them."""
    running = np.cumsum(np.frombuffer(data + bytes(len(data) % 2), ">u2"), dtype=np.int64)
    first, second = ((int(total) - 1) % 65_535 + 1 for total in (running[-1], running.sum()))
    return (second << 16 | first).to_bytes(4, "little")
