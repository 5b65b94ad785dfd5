"""The config's keys, with their types, ranges and defaults.

This is the only list of them. A point's key, its columns in a result and the JSON Schema follow.
"""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from hybridsim.config.distributions import Angles, Distribution, Frequencies
from hybridsim.config.fields import (
    LARGEST,
    NUMBER,
    WHOLE,
    Index,
    NonNegative,
    Positive,
    Precision,
    Real,
    Role,
    Section,
    Share,
    Size,
    SizeOrInfinite,
    as_list,
    key,
)
from hybridsim.config.network import Layer, NetworkSection, Weights
from hybridsim.config.schedules import ScheduleSection
from hybridsim.model.settings import Schedules
from hybridsim.model.system import PARAMETERS, Drive, Feedback

_DEFAULT_N = 100
DEFAULT_DURATION = 2200.0
_M_AT_INFINITE_N = 1000

Target = Literal["any", "S-On", "S-P", "I-Off"]


class Model(Section):
    N: SizeOrInfinite | None = key(None, "Oscillators: 100 by default, or .inf.")
    M: Size | None = key(None, "Switches. Follows N by default.")
    K: NonNegative = key(PARAMETERS["K"], "What the coupling k tends to with all switches on.")
    K_x: NonNegative = key(PARAMETERS["K_x"], "The switches' coupling to each other.")
    K_theta: NonNegative = key(PARAMETERS["K_theta"], "The oscillators' drive on the switches.")
    eta: Real = key(PARAMETERS["eta"], "The switches' threshold.")
    tau: Annotated[float, Field(gt=0), NUMBER] = key(
        PARAMETERS["tau"], "The relaxation time of k. With .inf, k stays put."
    )
    frequencies: Frequencies = key(Frequencies, "Lorentzian about 5 by default.")
    phase_lags: Angles = key(Angles, "Identical at 0 by default.")
    network: NetworkSection | None = key(
        None, "Who acts on whom. A layer that is left out is all to all."
    )
    noise: NonNegative = key(0.0, "D: a free phase's variance is 2Dt.")
    drive: Drive = key("sine", "What an oscillator gives a switch.")
    feedback: Feedback = key("coupling", "What the switches act on.")
    eta_offsets: Distribution | None = key(
        None, "What each switch adds to eta, for a threshold of its own."
    )

    @property
    def unequal(self) -> bool:
        """Whether the switches' thresholds can differ."""
        return bool(self.eta_offsets and self.eta_offsets.spread)

    @property
    def staggered(self) -> bool:
        """Whether its switches cross zero one by one, even without a network."""
        return self.phase_lags.spread or self.unequal

    @property
    def folded(self) -> "Model":
        """The same model, with an offset that all switches share added to eta."""
        if not self.eta_offsets or self.unequal:
            return self
        return self.changed({"eta": self.eta + self.eta_offsets.median, "eta_offsets": None})

    @property
    def listed_switches(self) -> int:
        """How many switches the explicit values are for, or 0 if there are none."""
        return len(self.phase_lags.values or (self.eta_offsets and self.eta_offsets.values) or ())

    @property
    def layers(self) -> dict[str, Layer]:
        return self.network.layers if self.network else {}

    @property
    def files(self) -> dict[str, Layer]:
        """The layers that hold the user's own graphs."""
        return {name: own for name, own in self.layers.items() if own.graph == "file" and own.file}

    @property
    def oscillator_graph(self) -> Layer | None:
        """The oscillators' layer, unless they are coupled all to all."""
        layer = self.layers.get("oscillators")
        return layer if layer and layer.graph != "complete" else None

    @property
    def extensions(self) -> str:
        """What it has that the paper's model lacks, in words. Empty for the paper's model."""
        features = {
            "a network": self.layers,
            "noise": self.noise,
            "the pulse drive": self.drive == "pulse",
            "frequency feedback": self.feedback == "frequency",
        }
        return " and ".join(name for name, present in features.items() if present)

    @property
    def infinite(self) -> bool:
        return math.inf == self.N

    @property
    def sizes(self) -> tuple[int, int]:
        """N and M. Left out, they follow explicit values or graphs; failing that, M follows N.

        Infinitely many oscillators are stepped as one, and count as one here.
        """
        if type(self.N) is int and self.M:  # A resolved point is asked this very often.
            return self.N, self.M
        listed = len(self.frequencies.values or ())
        N = self.N or listed or (self.network and self.network.size("N"))
        M = self.M or self.listed_switches or (self.network and self.network.size("M"))
        N = 1 if self.infinite else N or _DEFAULT_N
        return N, M or (_M_AT_INFINITE_N if self.infinite else N)


class Initial(Section):
    """A named state, with any of its ingredients replaced."""

    state: Literal["S-On", "S-P", "I-Off", "random"] = key("S-On", "The state to start in.")
    settled: Annotated[bool, Role.CHOSEN] = key(
        False, "Start in each replica's own steady state, so that there is no transient."
    )
    r_theta: Share | None = key(None, "The order parameter of the phases.")
    psi: Real | None = key(None, "The centre of the phases.")
    theta: Angles | None = key(None, "The phases, in place of r_theta and psi.")
    k: Annotated[NonNegative | None, Role.IMPLIED] = key(
        None, "The coupling at the start. This is not K."
    )
    s: Annotated[NonNegative | None, Role.IMPLIED] = key(
        None, "Under frequency feedback, the factor on the frequencies at the start."
    )
    x: Distribution | None = key(None, "The switch variables.")

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        return {"state": value} if isinstance(value, str) else value


class Time(Section):
    duration: Annotated[Positive | None, Role.CHOSEN] = key(
        None, "Includes burn_in. 2200, or to the end of the schedules."
    )
    burn_in: Annotated[NonNegative, Role.CHOSEN] = key(0.0, "Transitions count after this time.")
    dt: Annotated[Positive | None, Role.OPEN] = key(None, "The step. A safe one by default.")
    ageing: Annotated[Positive | None, Role.OPEN] = key(
        None, "Where a settled start has no closed form, the length of the run that makes it."
    )


class Detector(Section):
    min_dwell: Positive | None = key(None, "The shortest visit. Five periods by default.")
    on_level: Share = key(0.9, "S-On has r_x at or above this. Left out, it is above a high S-P.")
    off_level: Share = key(0.1, "I-Off has r_x at or below this.")
    periodic_level: Share | None = key(
        None, "S-P begins once r_x, averaged over min_dwell, is below this. It follows the states."
    )
    sync_level: Annotated[Share | None, Role.ANALYSIS] = key(
        None, "The r_theta that counts as synchronised in basins."
    )


def periodic_level_between(off_level: float, on_level: float) -> float:
    """Give the default periodic_level, for a model in whose S-On a few switches can turn off."""
    return round(on_level - (on_level - off_level) / 8, 12)


class Rare(Section):
    target: Annotated[Target | None, Role.OPEN] = key(
        None, "Estimate only the exits to this state. By default, those to any."
    )
    trials: Annotated[Annotated[int, Field(ge=80, le=10**6), NUMBER, WHOLE] | None, Role.OPEN] = (
        key(None, "Short runs at each level of one estimate. 1000, or 2000 in a small S-P.")
    )
    settling: Annotated[Positive | None, Role.OPEN] = key(
        None, "How long a trial runs before its exits count. By default, until its ageing ends."
    )
    hold: Annotated[NonNegative | None, Role.OPEN] = key(
        None, "For how much of that time k is held still in S-P, to keep chaos in bounds."
    )
    window: Annotated[Positive | None, Role.OPEN] = key(None, "For how long they then count.")
    follow: Annotated[NonNegative | None, Role.OPEN] = key(
        None, "Where there is no S-P to stay in, how long an exit is followed to see where it ends."
    )
    least_rate: Annotated[Annotated[float, Field(ge=1e-100, lt=1), NUMBER] | None, Role.OPEN] = key(
        None, "Below this, give only a bound. 1e-20 by default."
    )


class Auto(Section):
    method: Literal["direct", "rare"] | None = key(None, "By default, whichever is the sooner.")
    rate: NonNegative | None = key(
        None, "1 over the lifetime, roughly, or 0 if that is too long. By default a pilot finds it."
    )


class Series(Section):
    replicas: Annotated[list[Index], BeforeValidator(as_list)] = key(
        list, "Whose, at every point, counted from 0."
    )
    interval: Positive | None = key(None, "The time between samples. Every step by default.")


class Case(Section):
    """All that can differ between the points of a sweep."""

    model: Model = key(Model, "The system.")
    initial: Initial = key(Initial, "How each replica starts.")
    time: Time = key(Time, "In units of the switches' relaxation time.")
    detector: Annotated[Detector, Role.OPEN] = key(Detector, "How states are told apart.")
    schedule: ScheduleSection = key(ScheduleSection, "Parameters that vary in time.")
    method: Literal["direct", "rare", "auto"] = key(
        "direct", "Wait for transitions, search for them, or do whichever is the sooner."
    )
    auto: Annotated[Auto, Role.OPEN, Role.CHOSEN] = key(Auto, "For method: auto.")
    rare: Rare = key(Rare, "For method: rare.")
    numerics: Annotated[Literal["fast", "plain"], Role.OPEN] = key(
        "fast", "With plain, every oscillator is stepped, in double precision."
    )
    replicas: Annotated[int, Field(ge=1, le=LARGEST), NUMBER, WHOLE, Role.EFFORT, Role.CHOSEN] = (
        key(200, "Independent runs at each point. With a precision, the most that it may use.")
    )
    precision: Annotated[Precision | None, Role.EFFORT, Role.CHOSEN] = key(
        None,
        "Stop each point once its rates or its lifetime are known to this share, such as 0.05.",
    )

    @property
    def duration(self) -> float:
        """The length of a run: as it is given, or else to the end of the schedules, or 2200."""
        if self.time.duration:
            return self.time.duration
        ends = (schedule.end(self.model.tau) for schedule in self.schedule.given.values())
        return max(ends, default=DEFAULT_DURATION)

    @property
    def schedules(self) -> Schedules:
        """The course of each parameter that varies."""
        own = self.schedule.given.items()
        return {name: schedule.course(getattr(self.model, name)) for name, schedule in own}


class Config(Case):
    """A whole config, as `read_config` returns it. Its attributes are the YAML keys."""

    seed: Annotated[int, Field(ge=0, lt=2**64), NUMBER] = key(1, "Fixes every random draw.")
    series: Series = key(Series, "Time series to store.")
    sweep: dict[str, Any] = key(
        dict, "Axes by their dotted names, crossed. Those under `paired` move together."
    )
    graphs: dict[str, Weights] = key(
        dict, "What each graph file gave. Reading the config fills it."
    )

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        sections = {name for name, field in cls.model_fields.items() if field.default_factory}
        return {
            name: item for name, item in value.items() if item is not None or name not in sections
        }
