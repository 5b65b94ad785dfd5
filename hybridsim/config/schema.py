"""The config's keys, with their types, ranges and defaults."""

import itertools
import math
import statistics
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WrapValidator,
    model_validator,
)

from hybridsim.model import PARAMETERS, Knots, Schedules

DEFAULT_N = 100
DEFAULT_DURATION = 2200.0
M_AT_INFINITE_N = 1000
LARGEST = 10**12


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


_NUMBER = BeforeValidator(_not_a_boolean)


def _real(**bounds: Any) -> Any:
    return Field(allow_inf_nan=False, le=bounds.pop("le", LARGEST), **bounds)


Real = Annotated[float, _real(ge=-LARGEST), _NUMBER]
NonNegative = Annotated[float, _real(ge=0), _NUMBER]
Positive = Annotated[float, _real(gt=0), _NUMBER]
Share = Annotated[float, _real(ge=0, le=1), _NUMBER]
Size = Annotated[int, Field(ge=1, le=10**8), _NUMBER]
SizeOrInfinite = Annotated[
    Size,
    WrapValidator(lambda value, check: math.inf if value in (math.inf, "inf") else check(value)),
    PlainSerializer(lambda value: value),
]
Index = Annotated[int, Field(ge=0, le=LARGEST), _NUMBER]


def as_list(value: Any) -> list[Any]:
    """A sequence as a list, and anything else as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def spell_out(value: Any) -> Any:
    """Expand the short forms of a distribution: a name, a list of values, or one number."""
    if isinstance(value, str):
        return {"distribution": value}
    if isinstance(value, list | tuple):
        return {"distribution": "explicit", "values": value}
    if isinstance(value, int | float):
        return {"distribution": "identical", "center": value}
    if isinstance(value, dict) and value.get("values") is not None:
        return {"distribution": "explicit", **value}
    return value


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Distribution(Section):
    """`width` is the half-width of a uniform or Lorentzian law, and the σ of a normal one."""

    distribution: Literal["identical", "uniform", "normal", "lorentzian", "explicit"] = "identical"
    center: Real = 0.0
    width: NonNegative | None = None
    sampling: Literal["random", "quantile"] = "random"
    values: Annotated[list[Real], BeforeValidator(as_list), Field(min_length=1)] | None = None
    draw: Index | None = None

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        return spell_out(value)

    @property
    def median(self) -> float:
        return statistics.median(self.values) if self.values else self.center

    @property
    def spread(self) -> bool:
        """Whether the values can differ from each other."""
        return self.scale > 0 or len(set(self.values or ())) > 1

    @property
    def scale(self) -> float:
        """The width, or its default."""
        if self.width is not None:
            return self.width
        return 0.0 if self.distribution in ("identical", "explicit") else 1.0


class Frequencies(Distribution):
    distribution: Literal["identical", "uniform", "normal", "lorentzian", "explicit"] = "lorentzian"
    center: Real = 5.0


class Angles(Distribution):
    @property
    def scale(self) -> float:
        return math.pi if self.width is None and self.distribution == "uniform" else super().scale


class Model(Section):
    N: SizeOrInfinite | None = None
    M: Size | None = None
    K: NonNegative = PARAMETERS["K"]
    K_x: NonNegative = PARAMETERS["K_x"]
    K_theta: NonNegative = PARAMETERS["K_theta"]
    eta: Real = PARAMETERS["eta"]
    tau: Annotated[float, Field(gt=0), _NUMBER] = PARAMETERS["tau"]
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


class Scheduling(Section):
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
    schedule: Scheduling = Field(default_factory=Scheduling)

    @property
    def duration(self) -> float:
        """Left out, it runs to the end of the schedules."""
        ends = [knots.times[-1] for knots in self.schedule.knots.values()]
        return self.time.duration or max(ends, default=DEFAULT_DURATION)


class Config(Case):
    """A whole config, as `read_config` returns it. Its attributes are the YAML keys."""

    seed: Annotated[int, Field(ge=0, lt=2**64), _NUMBER] = 1
    replicas: Annotated[int, Field(ge=1, le=LARGEST), _NUMBER] = 200
    series: Series = Field(default_factory=Series)
    sweep: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        sections = {*Case.model_fields, "series", "sweep"}
        return {key: item for key, item in value.items() if item is not None or key not in sections}


class Range(Section):
    """An axis of `num` values from `start` to `stop`, both included."""

    start: Real
    stop: Real
    num: Annotated[int, Field(ge=1, le=100_000), _NUMBER]
    scale: Literal["linear", "log"] = "linear"
