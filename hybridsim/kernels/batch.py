"""The Python face that every kernel has: a batch of replicas, which runs in slices."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.kernels import bookkeeping, schedule
from hybridsim.kernels.jit import entry_point
from hybridsim.kernels.views import Bundle
from hybridsim.model.records import SUMMARY, Array, Floats, Output, Records, by_replica
from hybridsim.model.settings import Draws, Settings, Setup
from hybridsim.model.system import State

# A running kernel ignores signals, so it returns after this much work: 0.3 s or less.
_SLICE = 500_000_000

BUFFER_ROWS = 1024
"""A kernel returns when a replica has nearly this many visits or samples to hand over."""

Names = tuple[str, ...]


class Parameters(NamedTuple):
    settings: Records  # from `settings_row`
    knots: Records  # of any schedule


class Batch(ABC):
    """Replicas under way. Their records never depend on each other, or on where they pause."""

    _stepper: ClassVar[Callable[..., None]]
    # A subclass sets these.
    _settings: Records  # from `settings_row`
    _arrays: tuple[Any, Any]  # what the stepper only reads, and its workspace
    _kept: tuple[Any, ...]  # the arrays of the workspace that hold its state
    _step_work: int  # about how many oscillator-steps one step of the stepper is worth

    def __init__(self, setup: Setup) -> None:
        self.setup, count = setup, len(setup.stride)
        self._knots = schedule.tabulate(setup.schedules, setup.settings)
        self.summaries = np.zeros(count, SUMMARY)
        self.summaries["point"] = setup.owner[0]
        self.summaries["replica"] = setup.owner[1] + np.arange(count)
        self._scores = bookkeeping.blank_scores(count, setup.scoring)

    @classmethod
    def load(cls, fast: bool) -> Callable[..., None]:
        """Return the compiled stepper. The first call compiles it, or reads it from the cache."""

        def example() -> tuple[Any, ...]:
            one, settings = np.ones((1, 1)), Settings(1, 1, 1, 1, 1, 1, 1, fast=fast)
            tiny = cls(Setup(settings, Draws(one, one, one, one, *[one[0]] * 3), one[0]))
            return tiny._arguments(1)

        return entry_point((cls, fast), cls._stepper, example)

    @property
    def finished(self) -> bool:
        return self.progress == len(self.summaries)

    @property
    @abstractmethod
    def progress(self) -> float:
        """How many replicas' worth of the steps are taken."""

    @property
    def step(self) -> int:
        """How many steps a batch of one replica has taken."""
        return round(self.progress * self.setup.settings.steps)

    @property
    @abstractmethod
    def x(self) -> Floats:
        """The switches of a batch of one replica. Until it ends, they need `follows_nodes`."""

    @property
    def on(self) -> Array:
        """Which switches are on, in a batch of one replica."""
        return self.x > 0

    def advance(self, most_steps: float = math.inf) -> Output:
        """Go on for a fraction of a second, and hand over the new rows, by replica and time."""
        steps = int(min(max(1, _SLICE // self._step_work), most_steps))
        self.load(self.setup.settings.fast)(*self._arguments(steps))
        self._refuse_overflow()
        return self._drain() + (self._last_rows() if self.finished else [])

    def save(self) -> bytes:
        """Return all that a new batch of the same setup needs to go on from here."""
        return b"".join(array.tobytes() for array in self._kept_bytes())

    def restore(self, saved: bytes) -> None:
        """Go on from what `save` returned for a batch of the same setup."""
        remaining = np.frombuffer(saved, np.uint8)
        for array in self._kept_bytes():
            array[:], remaining = np.split(remaining, [len(array)])

    @abstractmethod
    def final_state(self) -> State:
        """Say where a batch of one replica is, in the laboratory frame."""

    @abstractmethod
    def _checksum(self) -> float:
        """Add up enough of the state to show an overflow."""

    @abstractmethod
    def _drain(self) -> Output:
        """Empty the buffers of visits and of samples."""

    def _refuse_overflow(self) -> None:
        if not math.isfinite(self._checksum()):
            raise InputError(
                f"The integration overflowed at dt = {self.setup.settings.dt:g}. "
                "Leave dt out, and check the size of the parameters and of any weights."
            )

    def _last_rows(self) -> Output:
        return [("replicas", self.summaries)] + [("scores", self._scores)] * bool(self._scores.size)

    def _arguments(self, steps: int) -> tuple[Any, ...]:
        return *self._bundles, steps

    @cached_property
    def _bundles(self) -> list[Bundle]:
        return [Bundle(own) for own in (Parameters(self._settings, self._knots), *self._arrays)]

    def _kept_bytes(self) -> list[Array]:
        return [array.reshape(-1).view(np.uint8) for array in self._kept]


def gathered(buffers: Records, used: Array) -> Records:
    """Join the rows that are `used` in each replica's buffer into one array."""
    if len(buffers) == 1:
        return np.frombuffer(bytearray(buffers[0, : used[0]].tobytes()), buffers.dtype)
    return by_replica([lane[:size] for lane, size in zip(buffers, used, strict=False)])


def distinct_rows(values: Floats) -> Floats:
    """Give only the first row if `values` is one row broadcast, and otherwise all."""
    return values if values.strides[0] else values[:1]


def are_equal(values: Floats) -> bool:
    """Whether each row has only one value."""
    return not values.strides[1] or bool(((own := distinct_rows(values)) == own[:, :1]).all())


def burn_in_steps(settings: Settings) -> int:
    """Count the steps that the means leave out. At least one step is left in."""
    return min(round(settings.burn_in / settings.dt), settings.steps - 1)


def settings_row(settings: Settings, reals: dict[str, Any], counts: dict[str, int]) -> Records:
    """Pack the settings for a stepper, with what follows from them and with its own numbers."""
    dt, last_dwell = settings.dt, max(0.0, settings.duration - settings.min_dwell)
    shapes = tuple((name, getattr(value, "shape", ())) for name, value in reals.items())
    reals = settings._asdict() | {"dt": dt, "inverse_tau": 1 / settings.tau} | reals
    del reals["contour"]
    counts = counts | {
        "steps": reals.pop("steps"),
        "burn_in_steps": burn_in_steps(settings),
        "last_dwell_steps": min(math.floor(last_dwell / dt), settings.steps - 1),
    }
    return np.array([(*reals.values(), *counts.values())], _row((*reals,), (*counts,), shapes))


@cache
def _row(reals: Names, counts: Names, shapes: tuple[Any, ...]) -> np.dtype[np.void]:
    floats = [(name, "f8", dict(shapes).get(name, ())) for name in reals]
    return np.dtype([*floats, *((name, "i8") for name in counts)])
