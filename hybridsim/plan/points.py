"""The points of a sweep, with every default resolved."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from hybridsim.config.cases import expand
from hybridsim.config.schema import Case, Config, Detector, Initial, Model, ScheduleSection, Time
from hybridsim.errors import HybridsimWarning
from hybridsim.model.parameters import PARAMETERS, Schedules
from hybridsim.model.settings import Settings
from hybridsim.model.step_size import (
    BULK,
    Limit,
    bulk_spread,
    count_steps,
    default_step,
    step_limit,
    warn_if_unsafe,
)
from hybridsim.plan.draws import initial_k
from hybridsim.plan.sampling import quantile

_PERIODS = 5
_MIN_DWELL_WITHOUT_PERIOD = 5.0


class Point(NamedTuple):
    number: int
    model: Model  # with scheduled parameters at their first values
    initial: Initial
    settings: Settings
    scheduling: ScheduleSection
    sync_level: float

    @property
    def schedules(self) -> Schedules:
        return self.scheduling.knots

    def as_case(self) -> dict[str, Any]:
        """The sections of a config that has just this point."""
        settings = self.settings
        return {
            "model": self.model.model_dump(),
            "initial": self.initial.model_dump(),
            "time": {name: getattr(settings, name) for name in Time.model_fields},
            "detector": {
                name: getattr(settings, name, self.sync_level) for name in Detector.model_fields
            },
            "schedule": self.scheduling.model_dump(),
        }


def plan_points(config: Config, warn: bool = True) -> list[Point]:
    """The points of a checked config. Warns, once for each kind, of doubtful settings."""
    points: list[Point] = []
    cautions: dict[str, str] = {}
    worst: tuple[float, Limit] = (0.0, Limit(1.0, ""))
    for case in map(_at_first_values, expand(config)):
        limit = _limit(case)
        settings = _settings(case, limit)
        points.append(
            Point(len(points), case.model, case.initial, settings, case.schedule, _sync_level(case))
        )
        worst = max(worst, (settings.dt, limit), key=lambda pair: pair[0] / pair[1].dt)
        cautions = _cautions(case, settings) | cautions
    if warn:
        warn_if_unsafe(*worst)
        for message in cautions.values():
            warnings.warn(message, HybridsimWarning, stacklevel=3)
    return points


def _at_first_values(case: Case) -> Case:
    first = {name: knots.values[0] for name, knots in case.schedule.knots.items()}
    return case.model_copy(update={"model": case.model.model_copy(update=first)}) if first else case


def _sync_level(case: Case) -> float:
    """By default, well above the r_theta of about N^(−1/2) that incoherent oscillators show."""
    if case.detector.sync_level is not None:
        return case.detector.sync_level
    return min(0.5, max(0.05, 3 / math.sqrt(case.model.N or case.model.sizes[0])))


def _limit(case: Case) -> Limit:
    model, law = case.model, case.model.frequencies
    if law.values:
        spread = bulk_spread(law.values, law.median)
    else:
        spread = float(quantile(law, np.array((1 + BULK) / 2))) - law.center
    couplings = case.schedule.K.values if case.schedule.K else [model.K]
    k_max = max(*couplings, initial_k(model, case.initial) or 0)
    return step_limit(k_max, law.median, spread, model.tau)


def _settings(case: Case, limit: Limit) -> Settings:
    center = abs(case.model.frequencies.median)
    min_dwell = case.detector.min_dwell or (
        _PERIODS * 2 * math.pi / center if center else _MIN_DWELL_WITHOUT_PERIOD
    )
    # The detector's buffers count on at most one visit for each step.
    dt = min(case.time.dt or default_step(limit), min_dwell)
    parameters: dict[str, Any] = {name: getattr(case.model, name) for name in PARAMETERS}
    return Settings(
        **parameters,
        duration=case.duration,
        steps=count_steps(case.duration, dt),
        burn_in=case.time.burn_in,
        min_dwell=min_dwell,
        on_level=case.detector.on_level,
        off_level=case.detector.off_level,
        infinite=case.model.infinite,
        width=case.model.frequencies.scale,
    )


def _cautions(case: Case, settings: Settings) -> dict[str, str]:
    cautions = {}
    if not case.model.frequencies.median and not case.detector.min_dwell and settings.K_theta:
        cautions["period"] = (
            "The centre frequency is 0, so there is no period to base min_dwell on, and "
            f"{settings.min_dwell:g} is used. Set detector.min_dwell to choose your own."
        )
    if settings.duration < settings.min_dwell:
        cautions["short"] = (
            f"The duration, {settings.duration:g}, is below min_dwell, {settings.min_dwell:.3g}, "
            "so no state can be recognised. Lengthen it if you want visits or rates."
        )
    if any(knots.times[-1] > settings.duration for knots in case.schedule.knots.values()):
        cautions["schedule"] = "The run ends before its schedule does. Leave the duration out."
    return cautions
