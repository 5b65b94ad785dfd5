"""The config's keys, with their types, ranges and defaults."""

import itertools
import math
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from hybridsim.config.distributions import Angles, Distribution, Frequencies
from hybridsim.config.fields import (
    LARGEST,
    NUMBER,
    Index,
    NonNegative,
    Positive,
    Real,
    Section,
    Share,
    Size,
    SizeOrInfinite,
    as_list,
)
from hybridsim.model.parameters import PARAMETERS, Knots, Schedules

DEFAULT_N = 100
DEFAULT_DURATION = 2200.0
M_AT_INFINITE_N = 1000


class Model(Section):
    N: SizeOrInfinite | None = None
    M: Size | None = None
    K: NonNegative = PARAMETERS["K"]
    K_x: NonNegative = PARAMETERS["K_x"]
    K_theta: NonNegative = PARAMETERS["K_theta"]
    eta: Real = PARAMETERS["eta"]
    tau: Annotated[float, Field(gt=0), NUMBER] = PARAMETERS["tau"]
    frequencies: Frequencies = Field(default_factory=Frequencies)
    phase_lags: Angles = Field(default_factory=Angles)

    @property
    def infinite(self) -> bool:
        return self.N is not None and math.isinf(self.N)

    @property
    def sizes(self) -> tuple[int, int]:
        """N and M. Left out, they follow explicit values; failing that, M follows N.

        Infinitely many oscillators are stepped as one, and count as one here.
        """
        N = 1 if self.infinite else self.N or len(self.frequencies.values or ()) or DEFAULT_N
        M = self.M or len(self.phase_lags.values or ())
        return N, M or (M_AT_INFINITE_N if self.infinite else N)


class Initial(Section):
    """A named state, with any of its ingredients replaced."""

    state: Literal["S-On", "S-P", "I-Off", "random"] = "S-On"
    r_theta: Share | None = None
    psi: Real | None = None
    theta: Angles | None = None
    k: NonNegative | None = None
    x: Distribution | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        return {"state": value} if isinstance(value, str) else value


class Schedule(Section):
    """A parameter's `values`, reached at given `times` or at a `rate`, with a `hold` at each."""

    values: list[Real] = Field(default_factory=list)  # A sweep axis may be what gives them.
    times: list[NonNegative] | None = None
    rate: Positive | None = None
    hold: Annotated[list[NonNegative], BeforeValidator(as_list), Field(min_length=1)] | None = None

    @property
    def knots(self) -> Knots:
        if self.rate is None:
            return Knots(self.times or [], self.values)
        knots = Knots([0.0], self.values[:1])
        for value, hold in zip(self.values, itertools.cycle(self.hold or [0.0])):
            for span in (abs(value - knots.values[-1]) / self.rate, hold):
                # Rounded, so that 0.6 at a rate of 0.005 takes 120 and not a trifle more.
                if (t := float(f"{knots.times[-1] + span:.12g}")) > knots.times[-1]:
                    knots.times.append(t)
                    knots.values.append(value)
        return knots


class ScheduleSection(Section):
    K: Schedule | None = None
    K_x: Schedule | None = None
    K_theta: Schedule | None = None
    eta: Schedule | None = None

    @property
    def knots(self) -> Schedules:
        return {name: schedule.knots for name, schedule in self if schedule}


class Time(Section):
    duration: Positive | None = None
    burn_in: NonNegative = 0.0
    dt: Positive | None = None


class Detector(Section):
    min_dwell: Positive | None = None
    on_level: Share = 0.9
    off_level: Share = 0.1
    sync_level: Share | None = None


class Series(Section):
    replicas: Annotated[list[Index], BeforeValidator(as_list)] = Field(default_factory=list)
    interval: Positive | None = None


class Case(Section):
    """All that can differ between the points of a sweep."""

    model: Model = Field(default_factory=Model)
    initial: Initial = Field(default_factory=Initial)
    time: Time = Field(default_factory=Time)
    detector: Detector = Field(default_factory=Detector)
    schedule: ScheduleSection = Field(default_factory=ScheduleSection)

    @property
    def duration(self) -> float:
        """Left out, it runs to the end of the schedules."""
        ends = [knots.times[-1] for knots in self.schedule.knots.values()]
        return self.time.duration or max(ends, default=DEFAULT_DURATION)


class Config(Case):
    """A whole config, as `read_config` returns it. Its attributes are the YAML keys."""

    seed: Annotated[int, Field(ge=0, lt=2**64), NUMBER] = 1
    replicas: Annotated[int, Field(ge=1, le=LARGEST), NUMBER] = 200
    series: Series = Field(default_factory=Series)
    sweep: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        sections = {*Case.model_fields, "series", "sweep"}
        return {key: item for key, item in value.items() if item is not None or key not in sections}
