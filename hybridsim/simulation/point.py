"""A point with every default resolved, and a unit of its replicas."""

import math
from typing import NamedTuple

from hybridsim.config.columns import Values, flattened, marked
from hybridsim.config.fields import Role
from hybridsim.config.schema import Case, Config, Model, Series
from hybridsim.model.contour import contour_of
from hybridsim.model.settings import Schedules, Settings
from hybridsim.model.step_size import CUTOFF, LONG_CUTOFF, takes_long_steps
from hybridsim.simulation.settled import AgedStart, SettledStart
from hybridsim.simulation.starts import NAMED, Start
from hybridsim.theory.steady import absence

# In benchmarks/intervals.py, the start has no effect on the rate at N = 240, and 10 % at N = 280.
_QUANTILES_MISLEAD = 250
_PASSAGE_TAUS = 8
# Fewer oscillators fit in one vector of doubles. With more, the rounding of Z in single precision
# would near the fluctuations of Z.
_FAST_SIZES = range(9, 10**6 + 1)

# This advice is given both before a run and of its result.
COPIES = (
    "Nothing is drawn at random, so all replicas are copies of one trajectory, and there is no "
    "interval. Leave the initial phases to be drawn, or set replicas to 1."
)
QUANTILES = (
    "With quantile frequencies, this rate has no plateau: it depends on the start and on the age "
    "of the run. For a constant of the model, set frequencies.sampling to stratified."
)


def start_of(case: Case, seed: int = 0) -> Start:
    """Give the kind of start that a case asks for."""
    if case.initial.settled:
        return (AgedStart if case.model.extensions else SettledStart)(case, seed)
    return NAMED[case.initial.state](case, seed)


def is_disordered(model: Model) -> bool:
    """Whether each replica draws so much of its system that the rates can differ by decades.

    Strata hold the values in place, but a network shuffles them over its nodes.
    """
    laws = (
        ("switches", model.frequencies),
        ("oscillators", model.phase_lags),
        ("oscillators", model.eta_offsets),
    )
    return any(layer.is_random for layer in model.layers.values()) or any(
        law.sampling == "random" or model.layers.keys() - {unconcerned}
        for unconcerned, law in laws
        if law and law.scale and law.draw is None
    )


def is_one_system(model: Model) -> bool:
    """Whether all replicas have the same frequencies, switches and graphs."""
    laws = (None if model.infinite else model.frequencies, model.phase_lags, model.eta_offsets)
    return not (any(law and law.is_random for law in laws) or is_disordered(model))


def longest_passage(model: Model, min_dwell: float) -> float:
    """Give how long the switches may flicker on their way between S-On and I-Off.

    Only a model that has no S-P to stay in has such *passages*.
    """
    return _PASSAGE_TAUS * (model.tau if math.isfinite(model.tau) else min_dwell)


def _takes_fast_path(case: Case) -> bool:
    """Whether a case runs in single precision.

    Pulses and frequency feedback spend their time on doubles on either path. Infinite size runs
    alike on both, so it takes the one that is compiled anyway.
    """
    model = case.model
    gains = model.drive != "pulse" and model.feedback != "frequency"
    return case.numerics == "fast" and gains and (model.infinite or model.sizes[0] in _FAST_SIZES)


class Point(NamedTuple):
    """One combination of a sweep's values, with all that is needed to run its replicas."""

    number: int
    case: Case  # with its defaults resolved, and scheduled parameters at their first values
    settings: Settings
    seed: int  # This and the next are those of the whole sweep.
    series: Series

    @staticmethod
    def of(number: int, case: Case, config: Config) -> "Point":
        """Make the point of a case whose defaults are resolved, in the sweep of `config`."""
        model, duration, detector = case.model, case.duration, vars(case.detector)
        law, layered = model.frequencies, bool(model.layers)
        # A detector key that the kernel's settings lack is an error here, and never ignored.
        unused = marked(Role.ANALYSIS)
        settings = Settings.of(
            model,
            **{name: value for name, value in detector.items() if f"detector.{name}" not in unused},
            duration=duration,
            steps=round(duration / (case.time.dt or duration)),
            burn_in=case.time.burn_in,
            infinite=model.infinite,
            contour=contour_of(law.distribution, law.scale) if model.infinite else (),
            layered=layered,
            cutoff=LONG_CUTOFF if takes_long_steps(model, model.sizes[0], layered) else CUTOFF,
            fast=_takes_fast_path(case),
        )
        return Point(number, case, settings, config.seed, config.series)

    @property
    def model(self) -> Model:
        return self.case.model

    @property
    def state(self) -> str:
        """The name of the state in which its replicas start."""
        return self.case.initial.state

    @property
    def start(self) -> Start:
        return start_of(self.case, self.seed)

    @property
    def schedules(self) -> Schedules:
        return self.case.schedules

    @property
    def is_random(self) -> bool:
        """Whether its replicas differ from each other."""
        return self.draws_graphs or self.model.noise > 0 or self.start.differs

    @property
    def draws_graphs(self) -> bool:
        """Whether each replica has a graph of its own."""
        return any(layer.is_random for layer in self.model.layers.values())

    @property
    def disordered(self) -> bool:
        """Whether its replicas' systems differ so much that their rates can differ by decades."""
        return is_disordered(self.model)

    @property
    def is_one_system(self) -> bool:
        """Whether all its replicas have the same frequencies, switches and graphs."""
        return is_one_system(self.model)

    @property
    def has_fixed_draws(self) -> bool:
        """Whether the seed fixes some of the system itself, for all its replicas."""
        return any(name.endswith(".draw") for name in flattened(self.case))

    @property
    def quantiles_mislead(self) -> bool:
        """Whether it is set up for rates, with frequencies that make them drift."""
        law, N = self.model.frequencies, self.model.sizes[0]
        for_rates = self.case.replicas > 1 and not self.schedules and self.state != "random"
        drifts = law.sampling == "quantile" and law.scale > 0 and N >= _QUANTILES_MISLEAD
        return for_rates and drifts and not self.model.extensions

    @property
    def values(self) -> Values:
        """All that is set of the point, as its row in the table of points."""
        values, k = flattened(self.case), self.start.k
        if self.settings.on_frequency:
            values["initial.k"] = self.model.K
        if k is not None:
            values["initial.s" if self.settings.on_frequency else "initial.k"] = k
        return values

    @property
    def longest_passage(self) -> float:
        """How long its switches may flicker between S-On and I-Off, if there is no S-P."""
        return longest_passage(self.model, self.settings.min_dwell)

    def lacks(self, state: str) -> str | None:
        """Say why the paper's model has no such state at infinite size, if so."""
        return None if self.model.extensions else absence(self.model, state)

    def settings_for(self, steps: int) -> Settings:
        """Give the settings of a run of so many `steps`, with no burn-in."""
        return self.settings._replace(duration=steps * self.settings.dt, steps=steps, burn_in=0.0)

    def lasting(self, duration: float) -> "Point":
        """Give this point with runs of about this duration, and no burn-in."""
        return self._replace(settings=self.settings_for(round(duration / self.settings.dt)))

    def alone(self, replica: int, interval: float | None) -> "Unit":
        """Single out a replica, to run it again with samples at this `interval`."""
        series = Series.model_construct(replicas=[replica], interval=interval)
        return Unit(self._replace(series=series), range(replica, replica + 1))


class Unit(NamedTuple):
    """Some consecutive replicas of one point."""

    point: Point
    replicas: range

    def first(self, count: int = 1) -> "Unit":
        """Give the unit of the first `count` replicas."""
        return Unit(self.point, self.replicas[:count])
