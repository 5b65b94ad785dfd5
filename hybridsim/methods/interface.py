"""A method of finding rates is a `Sampler`, which runs, and an `Estimator`, which reads.

A *pair* is an ordered pair of states, and is known by its place in `PAIRS`. To *pool* replicas is
to make one rate of them all.
"""

import json
import platform
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from importlib import metadata
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from hybridsim import __version__
from hybridsim.analysis.intervals import Passes, as_only_point
from hybridsim.analysis.lifetimes import Lifetime
from hybridsim.analysis.rates import ORDER, Rates
from hybridsim.analysis.rows import Row
from hybridsim.analysis.spread import Spread
from hybridsim.config.columns import Values
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.model.records import Floats, Output, Records
from hybridsim.model.settings import Setup
from hybridsim.progress import tracked
from hybridsim.simulation.engine import Engine
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit
from hybridsim.theory.escape import Escape

Reader = Callable[[str], Records]
"""A function that gives the records of one point or replica, by the name of their table."""
NOT_RUN = Lifetime("not run", reason="It has not been run yet.")


class Flaw(NamedTuple):
    """A reason why some of a point's numbers would be wrong. Those numbers are not given."""

    kind: str
    note: str
    states: tuple[int, ...] = ORDER  # whose rates, shares and lifetimes it concerns
    leaves_bound: bool = False  # whether the rates can only be too high
    spares_lifetime: bool = False


class RateWarning(NamedTuple):
    """A row of `hybridsim warnings`: what a reader should know of one rate of one point."""

    point: int
    pair: int  # the rate's place in `PAIRS`
    kind: str
    note: str


class Footprint(NamedTuple):
    """The bytes of one replica's records, typically and at most, and those for running it."""

    disk: float
    disk_at_most: float
    memory: float


class Work(Protocol):
    """Some replicas under way. Their records never depend on where they pause, or are resumed."""

    @property
    def finished(self) -> bool: ...

    @property
    def progress(self) -> float:
        """How many replicas' worth of the work is done."""

    def advance(self) -> Output:
        """Go on for a fraction of a second. A replica's last rows include its summary."""

    def save(self) -> bytes:
        """Give all that is needed to go on from here."""

    def restore(self, saved: bytes) -> None:
        """Go on from what `save` gave, in a `Work` of the same replicas that has just begun."""


class Sampler(ABC):
    """The half of a method that runs replicas, and runs them again for a replay."""

    sources: tuple[str, ...] = ()
    """The files and folders on which its checkpoints depend, beside those of the engine."""

    @abstractmethod
    def conflicts(self, case: Case) -> Iterator[Fault]:
        """Find what the method cannot run in a case that is otherwise sound."""

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        """Fill in the method's own defaults. A point that it leaves out gets 0 replicas."""
        return case

    def finer_steps(self, case: Case) -> int:
        """Say how many of its default steps the method takes for one of the usual length."""
        return 1

    @abstractmethod
    def cost(self, point: Point) -> float:
        """Estimate the cost of one replica, in the units of `SECONDS_PER_COST`."""

    @abstractmethod
    def footprint(self, point: Point) -> Footprint:
        """Estimate the disk space and memory of one replica, without its time series."""

    def group_size(self, point: Point) -> int:
        """Say how many replicas are best run together."""
        return 1

    @abstractmethod
    def begin(self, unit: Unit) -> tuple[Work, int]:
        """Begin the first of a unit's replicas, or several at once. Also return how many."""

    def outputs(self, unit: Unit) -> Iterator[Output]:
        """Run a unit to its end, and give its new records after each fraction of a second."""
        point, replicas = unit
        while replicas:
            work, begun = self.begin(Unit(point, replicas))
            while not work.finished:
                yield work.advance()
            replicas = replicas[begun:]

    def run_each(self, units: list[Unit]) -> Iterator[Output]:
        """Run many brief units to their end, and give all the records of each in turn."""
        return ([records for output in self.outputs(unit) for records in output] for unit in units)

    def version(self, point: Point) -> str:
        """Name the code that runs a point. Only the version that wrote a checkpoint resumes it."""
        return engine_of(point.settings).version("running/tasks.py", *self.sources)

    def software(self, point: Point) -> str:
        """Give, as JSON, all that the bits of this process's records of a point depend on."""
        return _software(engine_of(point.settings), self.version(point))

    @abstractmethod
    def shown_run(self, unit: Unit, stored: Reader, until: float = 0) -> Setup:
        """Set up the run that shows the unit's one replica. `stored` gives its records by table.

        A run that the method had cut short goes on at least `until` that time.
        """

    @abstractmethod
    def check_replay(self, unit: Unit, stored: Reader, visits: Records) -> None:
        """Warn if the `visits` of a replica's shown run are not as they were stored."""

    def variations(self, point: Point) -> dict[str, Values]:
        """Name the changes to the method's own settings that `sensitivity` should try."""
        return {}


class StoredResult(Protocol):
    """What an estimator may read of a result. `results.contents.Contents` explains each member."""

    @property
    def rates(self) -> Rates: ...

    @property
    def copies(self) -> Collection[int]: ...

    @property
    def sizes(self) -> Sequence[int]: ...

    @property
    def estimators(self) -> "Sequence[Estimator]": ...

    def point(self, number: int) -> Point: ...

    def unit(self, point: int, replica: int) -> Unit: ...

    def reader(self, point: int) -> Reader: ...

    def column(self, name: str) -> list[Any]: ...

    def columns(self, names: Sequence[str]) -> Floats: ...

    def chunks(self, table: str, names: Sequence[str]) -> Iterator[Records]: ...

    def by_point(
        self, table: str, names: Sequence[str], only: int | None = None
    ) -> Iterator[Records]: ...


class Estimator(ABC):
    """The half of a method that turns stored records into rates and lifetimes.

    The members that take a whole result may answer for all its points. Their answers are used only
    for the points that have this estimator.
    """

    name: str
    """The method, as tables name it."""
    exits_counted: Literal["all", "first"] = "first"
    """Whether its rates are of all exits, or only of those that leave the start."""
    stages: tuple[int, int]
    """Towards a precision, the fewest replicas at which a point may stop, and their multiple."""
    legend = ""
    """What figures say of its points, which they then draw hollow."""
    remedy_for_bound = ""
    """What to do about a lifetime that has no upper end, if the same always helps."""
    lifetime_columns: ClassVar[Mapping[str, Sequence[str]]] = {}
    """For some tables, the only columns that `lifetime` reads."""

    @abstractmethod
    def rows(self, point: Point, read: Reader) -> Records:
        """Give a row for each of one point's replicas, from which its rates come."""

    @abstractmethod
    def pairs(self, point: Point) -> list[int]:
        """List the pairs whose rates the method seeks at a point."""

    @abstractmethod
    def terms(self, rows: Records) -> tuple[Floats, Floats]:
        """Give what each replica adds to each rate's numerator and to its denominator."""

    @abstractmethod
    def rates(self, rows: Passes, points: int, total: bool = False, /) -> Rates:
        """Pool the rows of each point. With `total`, a pair has all exits from its source."""

    def pooled(self, result: StoredResult, total: bool, first_exits: bool) -> Rates:
        """Give the rates of a whole result. With `first_exits`, no later exit may count."""

        def rows() -> Iterator[Records]:
            return (own for _, own in self.by_point(result))

        return self.rates(rows, len(result.sizes), total)

    @abstractmethod
    def flaws(self, result: StoredResult) -> Iterator[tuple[int, Flaw]]:
        """Find the reasons to withhold numbers, each after the number of its point."""

    def warnings(self, result: StoredResult) -> Iterator[RateWarning]:
        """Find what a reader should know of the rates that are given."""
        yield from ()

    @abstractmethod
    def lifetime(self, point: Point, read: Reader, with_spread: bool) -> tuple[Lifetime, Spread]:
        """Find the lifetime of a point's start and, if asked, how the draws' own are spread."""

    @abstractmethod
    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        """Find the relative errors that a point's precision applies to, by their pairs."""

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """Whether these replicas show that more would not reach a precision."""
        return False

    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """Give the rates of one point's single replicas, for each pair that has such rates."""
        return {}

    def disorder(self, point: Point, rows: Records, result: StoredResult) -> dict[int, Row]:
        """Measure how a point's replicas differ in their `own_rates`, for each pair."""
        return {}

    @abstractmethod
    def without_state(self, point: Point, result: StoredResult) -> int | None:
        """Count a point's draws that lack the state to settle in, if its start is settled."""

    @abstractmethod
    def transitions(self, point: Point, read: Reader, first_exits: bool) -> Records:
        """List the transitions that a point's replays can show. An unknown end is `NO_STATE`."""

    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        """Predict a point's rate of first exits from S-On, at its own size or at the sizes `N`."""
        return Escape(point.model).rate(N)

    def expected_exits(self, point: Point) -> float | None:
        """Predict how many replicas leave S-On, for a method that has no rate if too few do."""
        return None

    def by_point(self, result: StoredResult) -> Iterator[tuple[Point, Records]]:
        """Give each point that has this estimator and some replicas, with its `rows`."""
        for number, estimator in enumerate(tracked(result.estimators, "Reading")):
            if estimator is self and result.sizes[number]:
                point = result.point(number)
                yield point, self.rows(point, result.reader(number))

    def rates_of(self, rows: Records, total: bool = False) -> Rates:
        """Pool the rows of one point."""
        own = [as_only_point(rows)] if len(rows) else []
        return self.rates(lambda: own, 1, total)


class Method(NamedTuple):
    """A way of finding rates."""

    sampler: Sampler
    estimator: Estimator
    for_lifetime: Estimator
    """The estimator of points for which `method: auto` has chosen it."""


@cache
def _software(engine: Engine, version: str) -> str:
    own = {"hybridsim": __version__, "engine": version, "python": platform.python_version()}
    libraries = {name: metadata.version(name) for name in engine.libraries}
    return json.dumps(own | libraries | {"processor": engine.processor()})
