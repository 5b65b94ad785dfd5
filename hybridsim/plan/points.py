"""The points of a sweep, with every default resolved."""

import math
from typing import Any, NamedTuple

import numpy as np

from hybridsim.config.columns import Values, flattened, marked
from hybridsim.config.fields import Role
from hybridsim.config.schema import Case, Initial, Model
from hybridsim.model.parameters import PARAMETERS, Schedules
from hybridsim.model.settings import Settings
from hybridsim.model.step_size import (
    BULK,
    Limit,
    bulk_spread,
    count_steps,
    default_step,
    variant_limit,
)
from hybridsim.plan.draws import draws_differ, initial_k
from hybridsim.plan.nodes import gains, nodes_differ
from hybridsim.plan.sampling import quantile
from hybridsim.plan.trials import TrialSettings, as_trial

_PERIODS = 5
_MIN_DWELL_WITHOUT_PERIOD = 5.0
SLOWEST_CENTER = 1.0
"""Below this centre frequency the default min_dwell stops growing: it would hide whole visits."""
# In benchmarks/sampling.py, the start has no effect on the rate at N = 240, and 10 % at N = 280.
_QUANTILES_MISLEAD = 250
# Fewer oscillators fit in one vector of doubles. With more, the rounding of Z in single precision
# would near the fluctuations of Z.
_FAST_SIZES = range(9, 10**6 + 1)


class Point(NamedTuple):
    number: int
    case: Case  # with its defaults resolved, and scheduled parameters at their first values
    settings: Settings
    seed: int = 0  # that of the sweep which holds it

    @property
    def model(self) -> Model:
        return self.case.model

    @property
    def initial(self) -> Initial:
        return self.case.initial

    @property
    def schedules(self) -> Schedules:
        return self.case.schedule.knots

    @property
    def rare(self) -> TrialSettings:
        """Of a point with `method: rare`."""
        return TrialSettings(**vars(self.case.rare))

    @property
    def is_random(self) -> bool:
        """Whether its replicas differ from each other."""
        model, initial = self.model, self.initial
        return nodes_differ(model, initial) or draws_differ(self.seed, model, initial)

    @property
    def quantiles_mislead(self) -> bool:
        """Whether it is set up for rates, with frequencies that make them drift."""
        law, N = self.model.frequencies, self.model.sizes[0]
        for_rates = self.case.replicas > 1 and not self.schedules and self.initial.state != "random"
        for_rates = for_rates and not self.model.beyond_paper
        return (
            for_rates and law.sampling == "quantile" and law.scale > 0 and N >= _QUANTILES_MISLEAD
        )

    @property
    def values(self) -> Values:
        """All that is set of the point, as its row in the table of points."""
        k = initial_k(self.model, self.initial)
        initial = self.initial.model_copy(update={"k": k})
        return flattened(self.case.model_copy(update={"initial": initial}))


def resolve(number: int, case: Case) -> Point:
    """The point at which every default that `case` leaves open has today's value."""
    N, M = case.model.sizes
    first = {name: knots.values[0] for name, knots in case.schedule.knots.items()}
    case = _updated(case, model={"N": case.model.N or N, "M": M, **first})
    min_dwell = case.detector.min_dwell or _min_dwell(case)
    case = as_trial(case, min_dwell)
    # The detector's buffers count on at most one visit for each step.
    steps = count_steps(case.duration, min(case.time.dt or default_step(limit_of(case)), min_dwell))
    case = _updated(
        case,
        time={"duration": case.duration, "dt": case.duration / steps},
        detector={
            "min_dwell": min_dwell,
            "periodic_level": _periodic_level(case),
            "sync_level": _sync_level(case),
        },
    )
    return Point(number, case, _settings(case, steps))


def _updated(case: Case, **sections: dict[str, Any]) -> Case:
    copies = {name: getattr(case, name).model_copy(update=own) for name, own in sections.items()}
    return case.model_copy(update=copies)


def _min_dwell(case: Case) -> float:
    center = abs(case.model.frequencies.median)
    return (
        _PERIODS * 2 * math.pi / max(center, SLOWEST_CENTER)
        if center
        else _MIN_DWELL_WITHOUT_PERIOD
    )


def _periodic_level(case: Case) -> float:
    """With spread lags, a few switches can turn off in S-On. With one lag, all do or none."""
    detector = case.detector
    if detector.periodic_level is not None:
        return detector.periodic_level
    if not case.model.switches_differ:
        return 1.0
    return round(detector.on_level - (detector.on_level - detector.off_level) / 8, 12)


def _sync_level(case: Case) -> float:
    """By default, well above the r_theta of about N^(−1/2) that incoherent oscillators show."""
    if case.detector.sync_level is not None:
        return case.detector.sync_level
    return min(0.5, max(0.05, 3 / math.sqrt(case.model.N or case.model.sizes[0])))


def limit_of(case: Case) -> Limit:
    """The largest step that is safe for `case`."""
    model, law = case.model, case.model.frequencies
    if law.values:
        spread = bulk_spread(law.values, law.median)
    else:
        spread = float(quantile(law, np.array((1 + BULK) / 2))) - law.center
    couplings = case.schedule.K.values if case.schedule.K else [model.K]
    start = case.initial.s if model.feedback == "frequency" else initial_k(model, case.initial)
    rest = law.median, spread, model.tau
    return variant_limit(model.variant, gains(model), (max(couplings), start or 0), rest)


def _suits_fast_path(model: Model) -> bool:
    """Infinite size runs alike on both paths, so it takes the one that is compiled anyway."""
    return not model.beyond_paper and (model.infinite or model.sizes[0] in _FAST_SIZES)


def _settings(case: Case, steps: int) -> Settings:
    """A detector key that the kernel's settings lack is an error here, and never ignored."""
    unused = marked(Role.ANALYSIS)
    return Settings(
        **{name: getattr(case.model, name) for name in PARAMETERS},
        **{name: value for name, value in case.detector if f"detector.{name}" not in unused},
        duration=case.duration,
        steps=steps,
        burn_in=case.time.burn_in,
        infinite=case.model.infinite,
        width=case.model.frequencies.scale,
        fast=case.numerics == "fast" and _suits_fast_path(case.model),
    )
