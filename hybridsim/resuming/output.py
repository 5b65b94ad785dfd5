"""An output's sweeps, finished and under way, and the rules for adding to them."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from hybridsim.config.reader import read_config
from hybridsim.errors import HybridsimError, InputError
from hybridsim.plan.sweep import Sweep, plan_sweep
from hybridsim.resuming.inventory import Inventory
from hybridsim.store.parts import Folder
from hybridsim.store.result_file import ResultFile, config_text, load_config_text, open_result

Value = TypeVar("Value")

_ATTEMPTS = 8
_OTHER_OUTPUT = "Choose another output, or pass --overwrite (overwrite=True) to replace it."
_GROWTH = "A stored sweep can only gain replicas and sweep values."


class Changed(Exception):
    """Another process got there first, or a damaged part was set aside: look again."""


class Output:
    """A result file and its parts folder, which other processes may be working on too."""

    def __init__(self, path: Path) -> None:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            raise InputError(f"{path} is a folder. Name a file, such as {path / 'out.h5'}.")
        self.path, self.folder = path, Folder(path)
        self._planned: dict[str, Sweep] = {}

    def attempt(self, action: Callable[[], Value]) -> Value:
        """Do `action`, again if files change under it. Failures become clear errors."""
        for _ in range(_ATTEMPTS):
            try:
                return action()
            except Changed:
                continue
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.ESTALE):
                    raise HybridsimError(
                        f"Cannot work on {self.path}: {_cause(error)}. Mend that, and run the same "
                        f"command again: it goes on from the work saved in {self.folder.path}."
                    ) from None
        raise HybridsimError(
            f"Files in {self.folder.path} keep vanishing or being damaged. Check the disk and any "
            "other process that uses the folder, and run the same command again."
        )

    @contextmanager
    def result(self, ignore: bool = False) -> Iterator[tuple[ResultFile | None, Sweep | None]]:
        """The result file, if there is one, and its sweep."""
        if ignore or not os.path.lexists(self.path):
            yield None, None
            return
        with open_result(self.path) as file:
            yield file, self._plan(file.config())

    def begun(self) -> dict[Path, Sweep]:
        """The sweeps that runs have begun here, by their manifests."""
        intact = filter(self.folder.is_intact, self.folder.manifests())
        return {path: self._plan(load_config_text(path.read_text("utf-8"))) for path in intact}

    def register(
        self, sweep: Sweep, overwrite: bool = False, write: bool = True
    ) -> Inventory | None:
        """Check that `sweep` fits here, and begin it. None means that the result is this sweep."""
        text = config_text(sweep.description.config)
        self._planned[_canonical(sweep.description.config)] = sweep
        stored = None if overwrite else self._stored_within(sweep)
        if stored is sweep:
            return None
        for path, other in self.begun().items():
            if not sweep.holds(other):
                self._refuse(
                    path, f"which differs in {', '.join(sweep.conflicts(other))}", overwrite
                )
        if write:
            try:
                self.folder.add_manifest(text)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or self._lost_race(
                    error
                ):
                    raise
                raise InputError(
                    f"Cannot write in {self.folder.path}: {_cause(error)}. Choose another output."
                ) from None
        inventory = Inventory(self.folder, sweep, stored)
        for path in inventory.foreign:
            self._refuse(path, f"or of another release, in {path.name}", overwrite)
        return Inventory(self.folder, sweep, stored) if inventory.foreign else inventory

    def _stored_within(self, sweep: Sweep) -> Sweep | None:
        try:
            with self.result() as (_, stored):
                pass
        except InputError as error:
            raise InputError(f"{error}\n{_OTHER_OUTPUT}") from None
        if stored and not sweep.holds(stored):
            raise InputError(
                f"{self.path} holds another sweep, which differs in "
                f"{', '.join(sweep.conflicts(stored))}. {_GROWTH} {_OTHER_OUTPUT}"
            )
        return stored

    def _refuse(self, path: Path, how: str, overwrite: bool) -> None:
        if not overwrite:
            raise InputError(
                f"{self.folder.path} holds the unfinished work of another sweep, {how}. "
                "Finish that, choose another output, or delete that work to give it up."
            )
        path.unlink(missing_ok=True)

    def _lost_race(self, error: OSError) -> bool:
        """Whether a merge removed the folder while it was being written to."""
        return isinstance(error, FileNotFoundError) and self.path.is_file()

    def _plan(self, config: dict[str, Any]) -> Sweep:
        """Equal configs give the same object."""
        if (name := _canonical(config)) not in self._planned:
            sweep = plan_sweep(read_config(config), warn=False)
            resolved = _canonical(sweep.description.config)
            self._planned[name] = self._planned.setdefault(resolved, sweep)
        return self._planned[name]


def _canonical(config: dict[str, Any]) -> str:
    """Unset keys are left out, since a later release may know more of them."""

    def pruned(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {key: pruned(item) for key, item in value.items() if item is not None}

    return repr(pruned(config))


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)
