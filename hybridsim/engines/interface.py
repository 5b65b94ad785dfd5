"""What an engine offers. Only loading, `start`, `replay` and `software` may import Numba."""

import json
import platform
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import NamedTuple, Protocol

from hybridsim import __version__
from hybridsim.config.schema import Series
from hybridsim.kernels.version import source_version
from hybridsim.model.records import Floats, Records
from hybridsim.plan.points import Point

SECONDS_PER_COST = 0.7e-9
"""Costs are in oscillator-steps of the plain all-to-all kernel, which take about this long.

They are the same on every machine, so that shards agree on their shares."""

Output = list[tuple[str, Records]]
"""Records, after the name of their table."""

# The libraries on whose versions a replica's bits can depend.
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


class Job(NamedTuple):
    """Some replicas of one point."""

    seed: int
    series: Series
    point: Point
    replicas: range


class Simulation(Protocol):
    """A job under way. Its records never depend on where it pauses, or is resumed."""

    @property
    def finished(self) -> bool: ...

    @property
    def progress(self) -> float:
        """How many replicas' worth of the work is done."""

    def advance(self) -> Output:
        """Go on for a fraction of a second. The last call gives a summary of each replica."""

    def checkpoint(self) -> tuple[Output, bytes]:
        """The records not yet handed over, and the state from which `Engine.start` goes on."""


class Footprint(NamedTuple):
    """In bytes: one replica's records, typically and at most, and the memory for running it."""

    disk: float
    disk_at_most: float
    memory: float


class Replay(NamedTuple):
    """One replica in full detail, as `replay` returns it.

    Attributes:
        series: Its time series, as `Results.series` gives one.
        visits: Its visits, as `Results.visits` gives them.
        omega: The natural frequencies of its oscillators.
        beta: The phase lags of its switches.
    """

    series: Records
    visits: Records
    omega: Floats
    beta: Floats


class Engine(ABC):
    sources: tuple[str, ...]
    """The package's files and folders that hold its code. Kernels that they import count too."""

    @property
    def version(self) -> str:
        """Checkpoints are resumed only by the version that wrote them."""
        return source_version(*self.sources)

    @abstractmethod
    def group_size(self, point: Point) -> int:
        """How many replicas are best run together."""

    @abstractmethod
    def cost(self, point: Point) -> float:
        """Of one replica."""

    @abstractmethod
    def footprint(self, point: Point) -> Footprint:
        """Of one replica, without its time series."""

    @abstractmethod
    def load(self, point: Point) -> None:
        """Compile the kernel that `point` needs, or read it from the cache, unless it is loaded."""

    def load_if_cached(self, point: Point) -> bool:
        """`load`, unless that would have to compile. Returns whether the kernel is loaded."""
        from hybridsim.kernels.jit import without_compiling

        return without_compiling(lambda: self.load(point))

    @abstractmethod
    def start(self, job: Job, checkpoint: bytes = b"") -> Simulation:
        """Begin a job, or go on from its checkpoint."""

    @abstractmethod
    def replay(self, job: Job, stored: Callable[[str], Records]) -> Replay:
        """Run the job's one replica again. `stored` gives its stored records by table."""

    def software(self) -> str:
        """As JSON, all that the bits of this process's records depend on."""
        return _software(self.version)


@cache
def _software(version: str) -> str:
    from hybridsim.kernels.jit import processor

    own = {"hybridsim": __version__, "engine": version, "python": platform.python_version()}
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return json.dumps(own | libraries | {"processor": processor()})
