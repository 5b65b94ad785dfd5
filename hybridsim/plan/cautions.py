"""What a user should know of a sweep before it is run."""

import itertools
import logging
import warnings
from collections.abc import Iterator

from hybridsim.config.axes import read_axes
from hybridsim.config.cases import expand
from hybridsim.config.schema import Case, Config
from hybridsim.errors import HybridsimWarning, InputError
from hybridsim.model.advice import COPIES, QUANTILES
from hybridsim.model.step_size import warn_if_unsafe
from hybridsim.plan.labels import gives_identical_frequencies
from hybridsim.plan.points import SLOWEST_CENTER, Point, limit_of
from hybridsim.plan.states import why_absent
from hybridsim.plan.sweep import Sweep, plan_sweep

Caution = tuple[str, str]
"""A kind, and a message."""


def plan_with_warnings(config: Config) -> Sweep:
    """The sweep of a config that is about to be run."""
    _refuse_absent_states(sweep := plan_sweep(config))
    warn_of(sweep)
    return sweep


def _refuse_absent_states(sweep: Sweep) -> None:
    for point in sweep.points:
        state = point.initial.state
        if point.initial.settled and (reason := why_absent(point.model, state)):
            place = f" at point {point.number} of the sweep" if len(sweep.points) > 1 else ""
            key, remedy = "initial.settled", "leave `settled` out"
            if point.case.method == "rare":
                key, remedy = "method: rare", "use method: direct"
            raise InputError(
                f"{key}: there is no {state} to settle in{place}: {reason}. Choose values at "
                f"which it exists (see `hybridsim theory`), or {remedy}."
            )


def warn_of(sweep: Sweep) -> None:
    """Warn once for each kind of doubtful setting."""
    steps = ((point.settings.dt, limit_of(point.case)) for point in sweep.points)
    warn_if_unsafe(*max(steps, key=lambda pair: pair[0] / pair[1].dt))
    messages: dict[str, str] = {}
    for case, point in zip(expand(sweep.config, check=False), sweep.points, strict=True):
        messages = dict(_cautions(case, point)) | messages
    if any(map(gives_identical_frequencies, itertools.chain(*read_axes(sweep.config.sweep)))):
        messages["identical"] = (
            "A bare number on the axis of frequencies makes all oscillators identical. To move "
            "the centre of their distribution, sweep frequencies.center instead."
        )
    # The infinite size beside finite ones is no mistake.
    if note := messages.pop("infinite", None):
        logging.getLogger(__name__).info("note: %s", note)
    for message in messages.values():
        warnings.warn(message, HybridsimWarning, stacklevel=4)


def _cautions(given: Case, point: Point) -> Iterator[Caution]:
    settings, center = point.settings, point.model.frequencies.median
    if abs(center) < SLOWEST_CENTER and not given.detector.min_dwell and settings.K_theta:
        message = (
            f"The centre frequency, {center:.3g}, gives no period short enough to base min_dwell "
            f"on, and {settings.min_dwell:.3g} is used. Briefer visits go unseen, and a slower "
            "swing passes for transitions. Set detector.min_dwell to choose your own; and give "
            "frequencies in the laboratory frame, with their mean left in."
        )
        yield "period", message
    if point.case.replicas > 1 and not point.is_random:
        if point.model.infinite:
            yield "infinite", "At infinite N all replicas are the same, and give no interval."
        else:
            yield "copies", COPIES
    if point.quantiles_mislead:
        yield "quantiles", f"N = {point.model.N}: {QUANTILES}"
    if settings.duration < settings.min_dwell:
        message = (
            f"The duration, {settings.duration:g}, is below min_dwell, {settings.min_dwell:.3g}, "
            "so no state can be recognised. Lengthen it if you want visits or rates."
        )
        yield "short", message
    if any(knots.times[-1] > settings.duration for knots in point.schedules.values()):
        yield "schedule", "The run ends before its schedule does. Leave the duration out."
