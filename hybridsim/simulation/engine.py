"""The interface of an engine, which is a kernel with its costs.

Numba is imported only when a kernel is loaded, or a batch begun.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.kernels import require_compiler as require_compiler
from hybridsim.kernels.version import source_version
from hybridsim.model.records import SAMPLE, Output, Records, by_replica
from hybridsim.model.settings import Draws, Settings, Setup
from hybridsim.progress import tracked
from hybridsim.simulation.point import Point, Unit

if TYPE_CHECKING:
    from hybridsim.kernels.batch import Batch

SECONDS_PER_COST = 0.7e-9
"""Costs are in oscillator-steps of the plain all-to-all kernel, which take about this long.

They are the same on every machine, so that shards agree on their shares."""


def outputs_of(batch: "Batch", progress: bool) -> Iterator[Output]:
    """Run a batch to its end, and give its records as they come. It may show its `progress`."""
    outputs = iter(lambda: None if batch.finished else batch.advance(), None)
    if progress:
        return tracked(outputs, "Simulating", len(batch.summaries), lambda: batch.progress)
    return outputs


class Engine(ABC):
    sources: tuple[str, ...]
    """The package's files that hold the engine's code, beside the kernels."""
    libraries: tuple[str, ...] = ("numpy", "scipy", "numba", "llvmlite")
    """The libraries on whose versions a replica's bits can depend."""

    @abstractmethod
    def batch_size(self, N: int, M: int) -> int:
        """The most replicas of these sizes that one batch holds, if they share their graphs."""

    def first_batch(self, unit: Unit) -> Unit:
        return unit.first(self.batch_size(*unit.point.model.sizes))

    @abstractmethod
    def group_size(self, point: Point) -> int:
        """How many replicas are best run together."""

    @abstractmethod
    def cost(self, point: Point) -> float:
        """Estimate the cost of one run through the point's duration."""

    @abstractmethod
    def memory(self, point: Point, runs: int) -> float:
        """Estimate the bytes that so many runs with the same graphs need."""

    @abstractmethod
    def batch_class(self) -> "type[Batch]":
        """Import the class that drives the kernel."""

    def wire(self, layers: dict[str, Any], fast: bool = False) -> Any:
        """Prepare normalised SciPy arrays for `Setup.wiring`."""
        return None

    def wiring(self, point: Point, replica: int) -> Any:
        """Draw or read one replica's graphs, and prepare them for `Setup.wiring`."""
        return None

    def nodes(self, setup: Setup) -> Records:
        """Run one replica that is recorded, for its rows of the table of nodes."""
        raise InputError(
            f"Point {setup.owner[0]} is the paper's model, whose kernel does not follow single "
            "nodes. Run it with `network: {oscillators: {graph: complete}}` in its model."
        )

    def paused(
        self, setup: Setup, steps: Iterable[int], kept: int = 1
    ) -> "Iterator[tuple[Batch, Records]]":
        """Run one replica, and pause after each of some rising numbers of `steps`.

        Each pause gives the batch, and its latest samples, of which so many are `kept`.
        """
        require_compiler()
        batch, samples = self.batch_class()(setup), np.zeros(0, SAMPLE)
        for step in steps:
            while (done := batch.step) < step:
                new = dict(batch.advance(step - done))["series"]
                samples = (new if len(new) >= kept else by_replica([samples, new]))[-kept:]
            yield batch, samples

    def load(self, settings: Settings) -> None:
        """Compile the kernel for `settings`, or read it from the cache, unless it is loaded."""
        self.batch_class().load(settings.fast)

    def load_if_cached(self, settings: Settings) -> bool:
        """Load the kernel unless that would have to compile, and return whether it is loaded."""
        from hybridsim.kernels.jit import without_compiling

        return without_compiling(lambda: self.load(settings))

    def version(self, *more_sources: str) -> str:
        return source_version(*more_sources, *self.sources)

    def processor(self) -> str:
        from hybridsim.kernels.jit import processor

        return processor()

    def setup(self, unit: Unit, draws: Draws | None = None) -> Setup:
        """Set up one batch of a point's replicas, from their own draws unless others are given."""
        (point, replicas), stride = unit, np.zeros(len(unit.replicas), int)
        if recorded := [i - replicas.start for i in point.series.replicas if i in replicas]:
            stride[recorded] = point.settings.stride(point.series.interval)
        draws, wiring = draws or point.start.draws(replicas), self.wiring(point, replicas.start)
        owner = point.number, replicas.start
        return Setup(point.settings, draws, stride, wiring, point.schedules, owner, bool(recorded))

    def run(self, setup: Setup, progress: bool = False) -> dict[str, Records]:
        """Run any number of replicas to their end, and return all their records by table."""
        require_compiler()
        found, (point, first) = defaultdict(list), setup.owner
        size = self.batch_size(setup.draws.omega.shape[1], setup.draws.x.shape[1])
        for i in range(0, len(setup.stride), size):
            rows, owner = slice(i, i + size), (point, first + i)
            own = setup._replace(
                draws=setup.draws.rows(rows), stride=setup.stride[rows], owner=owner
            )
            batch = self.batch_class()(own)
            for output in outputs_of(batch, progress):
                for table, records in output:
                    found[table].append(records)
        return {table: np.concatenate(pieces) for table, pieces in found.items()}

    def run_each(self, setups: list[Setup]) -> Iterator[Output]:
        """Run many brief setups to their end, and give all the records of each in turn."""
        return (list(self.run(setup).items()) for setup in setups)
