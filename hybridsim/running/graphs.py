"""The user's graphs that an output holds, so that its work goes on without their files."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from hybridsim.config.reader import Source
from hybridsim.errors import InputError
from hybridsim.graphs.matrix import Matrix
from hybridsim.sweeps import graphs
from hybridsim.sweeps.cautions import plan_with_warnings
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.result_file import open_result
from hybridsim.sweeps.stored_description import load_manifest_text
from hybridsim.sweeps.sweep import Sweep


def plan_for(output: Path, source: Source, overrides: Iterable[str] = ()) -> Sweep:
    """Plan a sweep for running. A graph whose file is gone is taken from the `output`."""
    return plan_with_warnings(source, overrides, partial(_by_reading, output))


def stored_graph(output: Path, key: str) -> Matrix | None:
    """Look in the parts folder or, once the parts are merged, in the result."""
    if matrix := graphs.load(Folder(output).path, key):
        return matrix
    if not os.path.isfile(output):  # noqa: PTH113 (is_file can raise)
        return None
    with open_result(output) as file:
        return file.graph(key)


def _by_reading(output: Path, reading: str, key: str | None) -> Matrix | None:
    with suppress(InputError, OSError, ValueError):  # The run says what is wrong with an output.
        keys = [key] if key else (own.get("graphs", {}).get(reading) for own in _configs(output))
        return next(filter(None, (stored_graph(output, own) for own in keys if own)), None)
    return None


def _configs(output: Path) -> Iterator[dict[str, Any]]:
    for path in filter(Folder.is_intact, Folder(output).manifests()):
        yield load_manifest_text(path.read_text("utf-8")).config
    with open_result(output) as file:
        yield file.config()
