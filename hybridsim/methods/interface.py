"""All that a method answers for. No other code asks which method a point has."""

import json
import platform
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from importlib import metadata
from typing import NamedTuple, Protocol

from hybridsim import __version__
from hybridsim.analysis.rates import Rates
from hybridsim.analysis.ratios import Passes
from hybridsim.config.columns import Values
from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case
from hybridsim.engines import engine_of
from hybridsim.engines.interface import Engine
from hybridsim.model.records import Floats, Output, Records
from hybridsim.model.settings import Setup
from hybridsim.points.point import Point, Unit
from hybridsim.tables.rows import Row

Doubt = tuple[int, int, str, str]
"""A point, the place of a pair of states in `PAIRS`, the kind of doubt, and a sentence on it."""
Remark = tuple[str, str]
"""The last two of those."""


class Footprint(NamedTuple):
    """The bytes of one replica's records, typically and at most, and those for running it."""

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
    def has_networks(self) -> bool: ...

    def point(self, number: int) -> Point: ...

    def columns(self, names: Sequence[str]) -> Floats: ...

    def chunks(self, table: str, names: Sequence[str]) -> Iterator[Records]: ...

    def by_point(
        self, table: str, names: Sequence[str], only: int | None = None
    ) -> Iterator[Records]: ...


class Method(ABC):
    # What it accepts.

    settled_by: tuple[str, str] = ("initial.settled", "leave `settled` out")
    """The key that asks for a settled start, and what to do if there is no state to settle in."""
    derived: tuple[str, ...] = ()
    """The columns that `with_defaults` works out from its kept settings."""
    chosen: tuple[str, ...] = ()
    """The columns that it chooses for each point, and that whoever quotes a rate should know."""

    @abstractmethod
    def conflicts(self, case: Case) -> Iterator[Fault]:
        """Find what it cannot do in a case that is otherwise sound."""

    def with_defaults(self, case: Case, min_dwell: float) -> Case:
        """Fill in its own defaults."""
        return case

    # What it costs.

    @abstractmethod
    def cost(self, point: Point) -> float:
        """Estimate the cost of one replica."""

    @abstractmethod
    def footprint(self, point: Point) -> Footprint:
        """Estimate the footprint of one replica, without its time series."""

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
        return engine_of(point.settings).version("work/tasks.py", *self.sources)

    def software(self, point: Point) -> str:
        """Give, as JSON, all that the bits of this process's records of a point depend on."""
        return _software(engine_of(point.settings), self.version(point))

    # Its rates and warnings.

    table: str
    """The table from which its rates come, with a row for each replica."""
    columns: tuple[str, ...]
    """What is read of that table."""
    first_exits_only: bool
    """Whether its rates are of first exits as they stand."""
    legend: str = ""
    """What a figure adds to the label of its points."""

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
    def own_rates(self, rows: Records) -> dict[int, Floats]:
        """Give the rates of one point's single replicas, for each pair that it seeks."""

    @abstractmethod
    def disorder(self, rows: Records, pair: int, evidence: Evidence) -> Row:
        """Measure how one point's replicas differ in one of those rates."""

    @abstractmethod
    def without_state(self, point: Point, evidence: Evidence) -> int | None:
        """Count a point's draws that lack the state to settle in, if its start is settled."""

    @abstractmethod
    def doubts(self, evidence: Evidence) -> Iterator[Doubt]:
        """Find reasons to distrust rates. Those about other methods' points are ignored."""

    @abstractmethod
    def predicted_rate(self, point: Point, N: list[float] | None) -> Floats | None:
        """Give the theory of its first exits from S-On, at the point's size or at the sizes `N`."""

    # When it is precise enough.

    first_stage: int
    """The fewest replicas that judge their own scatter well enough for intervals to hold."""
    stage_multiple: int

    def judged_in_total(self, point: Point) -> bool:
        """Whether the precision is that of all exits together, and not of each rate."""
        return False

    def error(self, point: Point, rows: Records) -> float:
        """Find the largest relative error of the rates that it seeks, from one point's rows."""
        own = rows.copy()
        own["point"] = 0
        rates = self.rates(lambda: [own] if len(own) else [], 1, self.judged_in_total(point))
        return float(rates.relative_errors[0, self.pairs(point)].max())

    # How it replays.

    @abstractmethod
    def shown_run(self, unit: Unit, stored: Callable[[str], Records]) -> Setup:
        """Set up the run that shows the unit's one replica. `stored` gives its records by table."""

    @abstractmethod
    def replay(self, unit: Unit, stored: Callable[[str], Records]) -> Replay:
        """Make that run, and warn if it is not as it was stored."""

    def variations(self, point: Point) -> dict[str, Values]:
        """Name the changes to its own settings that `sensitivity` should try."""
        return {}


@cache
def _software(engine: Engine, version: str) -> str:
    own = {"hybridsim": __version__, "engine": version, "python": platform.python_version()}
    libraries = {name: metadata.version(name) for name in engine.libraries}
    return json.dumps(own | libraries | {"processor": engine.processor()})
