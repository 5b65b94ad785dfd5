"""Fill in every default that a case leaves open."""

import math
from functools import lru_cache

from hybridsim.config.columns import Values, marked, updated
from hybridsim.config.distributions import Distribution
from hybridsim.config.fields import Role
from hybridsim.config.schema import Case, Config
from hybridsim.graphs.matrix import shape_of
from hybridsim.methods import SECTIONS, method_for
from hybridsim.model.settings import LONGEST_MIN_DWELL, Settings
from hybridsim.model.step_size import BULK, Limit, bulk_spread, count_steps, default_step, safe_step
from hybridsim.simulation.point import Point, start_of
from hybridsim.sweeps.levels import levels

_PERIODS = 5
_MIN_DWELL_WITHOUT_PERIOD = 5.0
# Fewer oscillators fit in one vector of doubles. With more, the rounding of Z in single precision
# would near the fluctuations of Z.
_FAST_SIZES = range(9, 10**6 + 1)


def resolve(number: int, case: Case, config: Config) -> Point:
    """Make the point at which every default that `case` leaves open has today's value."""
    model, (N, M) = case.model, case.model.sizes
    own: Values = {name: knots.values[0] for name, knots in case.schedule.knots.items()}
    own |= {"N": model.N or N, "M": M} | (
        {"network": model.network.filled()} if model.network else {}
    )
    method = method_for(case)
    unused = {  # Another method's section would only change the point's key.
        name: type(getattr(case, name))()
        for name in SECTIONS.difference(method.sections)
        if set(vars(getattr(case, name)).values()) != {None}
    }
    case = case.changed({"model": model.changed(own), **unused})
    min_dwell = case.detector.min_dwell or _min_dwell(case)
    case = method.with_defaults(case, min_dwell)
    # The detector's buffers count on at most one visit for each step.
    dt = min(case.time.dt or default_step(limit_of(case)), min_dwell)
    jumps = (t for knots in case.schedules.values() for t, _ in knots.jumps)
    steps = count_steps(case.duration, dt, jumps)
    values = {
        "time.duration": case.duration,
        "time.dt": case.duration / steps,
        "detector.min_dwell": min_dwell,
        **levels(case, config.seed),
        "detector.sync_level": _sync_level(case),
    }
    ageing = _ageing(case, values["detector.periodic_level"])
    case = updated(case, values | {"time.ageing": ageing, "floats": _floats(case)})
    return Point(number, case, _settings(case, steps), config.seed, config.series)


def _ageing(case: Case, periodic_level: float) -> float | None:
    if not (case.initial.settled and case.model.extensions):
        return None
    from hybridsim.theory.ageing import Ageing  # It needs SciPy.

    return case.time.ageing or Ageing(case.model, case.initial.state).run_time(periodic_level < 1)


def _min_dwell(case: Case) -> float:
    center = abs(case.model.frequencies.median)
    if not center:
        return _MIN_DWELL_WITHOUT_PERIOD
    return min(_PERIODS * 2 * math.pi / center, LONGEST_MIN_DWELL)


def _sync_level(case: Case) -> float:
    """The default is well above the r_theta of about N^(−1/2) that incoherent oscillators show."""
    if case.detector.sync_level is not None:
        return case.detector.sync_level
    return min(0.5, max(0.05, 3 / math.sqrt(case.model.N or case.model.sizes[0])))


def limit_of(case: Case) -> Limit:
    """Find the largest step that is safe for `case`."""
    model, law = case.model, case.model.frequencies
    gains = {name: layer.gain(shape_of(name, model.sizes)) for name, layer in model.layers.items()}
    K = max(case.schedule.K.course(model.K).values) if case.schedule.K else model.K
    return safe_step(model, gains, K, start_of(case).k or 0, law.median, _spread(law))


@lru_cache(16)
def _spread(law: Distribution) -> float:
    if law.values:
        return bulk_spread(law.values, law.median)
    return float(law.quantile((1 + BULK) / 2)) - law.center


def _suits_fast_path(case: Case) -> bool:
    """Infinite size runs alike on both paths, so it takes the one that is compiled anyway."""
    model = case.model
    return case.numerics == "fast" and (model.infinite or model.sizes[0] in _FAST_SIZES)


def _floats(case: Case) -> str | None:
    """Points that were stored before networks had a fast path say `numerics: fast` as well.

    This key tells them apart. Pulses and frequency feedback spend their time on doubles anyway.
    """
    model = case.model
    usual = model.drive != "pulse" and model.feedback != "frequency"
    return (
        case.floats or "single" if model.extensions and usual and _suits_fast_path(case) else None
    )


def _settings(case: Case, steps: int) -> Settings:
    """A detector key that the kernel's settings lack is an error here, and never ignored."""
    unused = marked(Role.ANALYSIS)
    return Settings.of(
        case.model,
        **{name: value for name, value in case.detector if f"detector.{name}" not in unused},
        duration=case.duration,
        steps=steps,
        burn_in=case.time.burn_in,
        infinite=case.model.infinite,
        width=case.model.frequencies.scale,
        layered=bool(case.model.layers),
        fast=case.floats == "single" if case.model.extensions else _suits_fast_path(case),
    )
