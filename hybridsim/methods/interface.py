"""All that a method answers for. No other code asks which method a point has."""

import json
import math
import platform
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from importlib import metadata
from typing import Any, NamedTuple, Protocol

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
from hybridsim.simulation.engine import Engine
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point, Unit

Doubt = tuple[int, int, str, str]
"""A point, the place of a pair of states in `PAIRS`, the kind of doubt, and a sentence on it."""
Reader = Callable[[str], Records]
"""A function that gives the records of one point or replica, by the name of their table."""


class Flaw(NamedTuple):
    """A reason why some of a point's numbers would be wrong. Those numbers are not given."""

    kind: str
    note: str
    states: tuple[int, ...] = ORDER  # whose rates, shares and lifetimes it concerns
    leaves_bound: bool = False  # whether the rates can only be too high
    spares_lifetime: bool = False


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

    def save(self) -> bytes: ...

    def restore(self, saved: bytes) -> None: ...


class Evidence(Protocol):
    """What a method may read of a result, to judge it. `Contents` says what each member gives."""

    @property
    def rates(self) -> Rates: ...

    @property
    def copies(self) -> Collection[int]: ...

    @property
    def sizes(self) -> Sequence[int]: ...

    @property
    def methods(self) -> "Sequence[Method]": ...

    def point(self, number: int) -> Point: ...

    def unit(self, point: int, replica: int) -> Unit: ...

    def reader(self, point: int) -> Reader: ...

    def column(self, name: str) -> list[Any]: ...

    def columns(self, names: Sequence[str]) -> Floats: ...

    def chunks(self, table: str, names: Sequence[str]) -> Iterator[Records]: ...

    def by_point(
        self, table: str, names: Sequence[str], only: int | None = None
    ) -> Iterator[Records]: ...


class Method(ABC):
    name: str
    """What it does, as a config would say it: "direct" or "rare"."""

    # What it accepts.

    sections: tuple[str, ...] = ()
    """Those of a config that hold its own keys."""
    settled_by: tuple[str, str] | None = ("initial.settled", "leave `settled` out")
    """The key that asks for a settled start, and what to do if that makes it refuse a sweep."""
    derived: tuple[str, ...] = ()
    """The columns that `with_defaults` works out from its kept settings."""
    chosen: tuple[str, ...] = ()
    """The columns that it chooses for each point, and that whoever quotes a rate should know."""

    @abstractmethod
    def conflicts(self, case: Case) -> Iterator[Fault]:
        """Find what it cannot do in a case that is otherwise sound."""

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        """Fill in its own defaults. A point that it leaves out gets 0 replicas."""
        return case

    def is_undecided(self, point: Point) -> bool:
        """Whether a choice must be made before the point can be run."""
        return False

    # What it costs.

    @abstractmethod
    def cost(self, point: Point) -> float:
        """Estimate the cost of one replica."""

    @abstractmethod
    def footprint(self, point: Point) -> Footprint:
        """Estimate the footprint of one replica, without its time series."""

    def likely_replicas(self, point: Point) -> int:
        """How many it expects to run or, if it cannot tell, the most that it may."""
        return point.case.replicas

    def group_size(self, point: Point) -> int:
        """How many replicas are best run together."""
        return 1

    def expected_exits(self, point: Point) -> float | None:
        """How many of its replicas the theory expects to leave S-On, if that limits the method."""
        return None

    # Its records.

    sources: tuple[str, ...] = ()
    """The files and folders on which its checkpoints depend, beside those of the engine."""
    stores_visits: bool
    """Whether its replicas are ordinary runs, whose visits are stored and whose counts are real."""

    @abstractmethod
    def begin(self, unit: Unit) -> tuple[Work, int]:
        """Begin the first of a unit's replicas, or several at once. Also return how many."""

    def version(self, point: Point) -> str:
        """Name the code that runs a point. Only the version that wrote a checkpoint resumes it."""
        return engine_of(point.settings).version("running/tasks.py", *self.sources)

    def software(self, point: Point) -> str:
        """Give, as JSON, all that the bits of this process's records of a point depend on."""
        return _software(engine_of(point.settings), self.version(point))

    # Its rates and warnings.

    table: str
    """The table from which its rates come, with a row for each replica."""
    columns: tuple[str, ...]
    """What is read of that table."""
    first_exits_only: bool
    """Whether it measures only how the start is left. Its precision is then the lifetime's."""
    legend: str = ""
    """What a figure adds to the label of its points."""

    def counted(self, point: Point, read: Reader) -> Records:
        """Give the rows from which one point's rates come."""
        return read(self.table)

    def pooled(self, evidence: Evidence, total: bool, first_exits: bool) -> Rates:
        """Give the rates of all the points of a result. Those of other methods are ignored."""
        rows = partial(evidence.chunks, self.table, self.columns)
        return self.rates(rows, len(evidence.sizes), total)

    @abstractmethod
    def pairs(self, point: Point) -> list[int]:
        """The places in `PAIRS` of the rates that it seeks at a point."""

    @abstractmethod
    def terms(self, rows: Records) -> tuple[Floats, Floats]:
        """Give each replica's share of each rate's numerator and denominator."""

    @abstractmethod
    def rates(self, rows: Passes, points: int, total: bool = False, /) -> Rates:
        """Pool the replicas of each point. With `total`, a pair has all exits from its source."""

    @abstractmethod
    def own_rates(self, point: Point, rows: Records) -> dict[int, Floats]:
        """Give the rates of one point's single replicas, for each pair that it seeks."""

    @abstractmethod
    def disorder(self, point: Point, rows: Records, pair: int, evidence: Evidence) -> Row:
        """Measure how one point's replicas differ in one of those rates."""

    @abstractmethod
    def without_state(self, point: Point, evidence: Evidence) -> int | None:
        """Count a point's draws that lack the state to settle in, if its start is settled."""

    @abstractmethod
    def flaws(self, evidence: Evidence) -> Iterator[tuple[int, Flaw]]:
        """Find them, each after its point's number. Those of other methods' points are ignored."""

    def doubts(self, evidence: Evidence) -> Iterator[Doubt]:
        """Find likewise what a reader should know of the rates that are given."""
        yield from ()

    @abstractmethod
    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        """Give the theory of its first exits from S-On, at the point's size or at the sizes `N`."""

    # Its lifetimes.

    @abstractmethod
    def first_exits(self, point: Point, read: Reader) -> Records:
        """Give a row for each of one point's replicas, on how it left its start."""

    @abstractmethod
    def lifetime(self, point: Point, rows: Records) -> Lifetime:
        """Find the lifetime of the point's start, from one or more of those rows."""

    @abstractmethod
    def spread(self, point: Point, rows: Records, found: Lifetime) -> Spread:
        """Find how the draws' own lifetimes are spread about the one that was `found`."""

    def caveat(self, point: Point) -> str:
        """Say how the user's settings make that lifetime a special one, if they do."""
        return ""

    # When it is precise enough.

    first_stage: int
    """The fewest replicas that judge their own scatter well enough for intervals to hold."""
    stage_multiple: int

    def errors(self, point: Point, rows: Records) -> dict[int, float]:
        """Find the relative error of each rate that it is judged by, from one point's rows."""
        if self.first_exits_only:
            error = self.lifetime(point, rows).error if len(rows) else math.inf
            return {self.pairs(point)[0]: error}
        errors = self.rates_of(rows).relative_errors[0]
        return {pair: float(errors[pair]) for pair in self.pairs(point)}

    def is_hopeless(self, point: Point, rows: Records) -> bool:
        """Whether these replicas show that more would not reach a precision."""
        return False

    def by_point(self, evidence: Evidence) -> Iterator[tuple[Point, Records]]:
        """Give each of its points that has replicas, with the rows from which its rates come."""
        for number, method in enumerate(evidence.methods):
            if method is self and evidence.sizes[number]:
                point = evidence.point(number)
                yield point, self.counted(point, evidence.reader(number))

    def rates_of(self, rows: Records, total: bool = False) -> Rates:
        """Pool the rows of one point."""
        own = [as_only_point(rows)] if len(rows) else []
        return self.rates(lambda: own, 1, total)

    # How it replays.

    @abstractmethod
    def shown_run(self, unit: Unit, stored: Reader) -> Setup:
        """Set up the run that shows the unit's one replica. `stored` gives its records by table."""

    @abstractmethod
    def check_replay(self, unit: Unit, stored: Reader, visits: Records) -> None:
        """Warn if the `visits` of that run are not as it was stored."""

    @abstractmethod
    def transitions(self, point: Point, read: Reader, first_exits: bool) -> Records:
        """List those that a point's runs can show. A target that is not known is `NO_STATE`."""

    def variations(self, point: Point) -> dict[str, Values]:
        """Name the changes to its own settings that `sensitivity` should try."""
        return {}


@cache
def _software(engine: Engine, version: str) -> str:
    own = {"hybridsim": __version__, "engine": version, "python": platform.python_version()}
    libraries = {name: metadata.version(name) for name in engine.libraries}
    return json.dumps(own | libraries | {"processor": engine.processor()})
