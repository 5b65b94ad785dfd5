"""Values that are each allowed, but not together."""

import itertools
from collections.abc import Iterator, Sequence

from hybridsim.config.distributions import Distribution
from hybridsim.config.faults import Fault, KeyPath
from hybridsim.config.network_conflicts import network_conflicts
from hybridsim.config.schema import Case, Config, Model, Schedule
from hybridsim.model.system import PARAMETERS


def conflicts(case: Case, swept: Sequence[KeyPath]) -> Iterator[Fault]:
    """Find the conflicts within one point, whatever its method. Its axes set the keys `swept`."""
    model, initial, detector = case.model, case.initial, case.detector
    if model.infinite and model.frequencies.distribution not in ("lorentzian", "identical"):
        yield Fault(("model", "N"), "can be infinite only for Lorentzian frequencies. Give a size.")
    else:
        yield from _distribution(model.frequencies, ("model", "frequencies"), "N", model)
    yield from _distribution(model.phase_lags, ("model", "phase_lags"), "M", model)
    yield from network_conflicts(case)
    if initial.x:
        yield from _distribution(initial.x, ("initial", "x"), "M", model)
    if initial.theta and model.infinite:
        yield Fault(("initial", "theta"), "needs a finite N. Give r_theta and psi instead.")
    elif initial.theta:
        yield from _distribution(initial.theta, ("initial", "theta"), "N", model)
        if initial.r_theta is not None or initial.psi is not None:
            yield Fault(("initial", "theta"), "fixes r_theta and psi too. Give it, or them.")
    for name, schedule in case.schedule:
        if schedule:
            yield from _schedule(name, schedule, getattr(model, name), ("model", name) in swept)
    if detector.off_level >= detector.on_level:
        yield Fault(
            ("detector", "off_level"),
            f"{detector.off_level:g} is not below on_level, {detector.on_level:g}. Lower it.",
        )
    elif detector.periodic_level is not None and detector.periodic_level <= detector.off_level:
        yield Fault(
            ("detector", "periodic_level"),
            f"{detector.periodic_level:g} is not above off_level, {detector.off_level:g}, so "
            "nothing could be S-P. Raise it.",
        )


def series_conflicts(config: Config, replicas: int) -> Iterator[Fault]:
    """Find the time series that are asked of replicas that exist at no point."""
    for i, replica in enumerate(config.series.replicas):
        if replica >= replicas:
            yield Fault(
                ("series", "replicas", i),
                f"there is no replica {replica}. Choose from 0 to {replicas - 1}.",
            )


def _schedule(name: str, schedule: Schedule, constant: float, swept: bool) -> Iterator[Fault]:
    path, values, times = ("schedule", name), schedule.values, schedule.times
    if len(values) < 2:
        yield Fault((*path, "values"), "too few. Give two or more, such as [3.6, 3.0, 3.6].")
        return
    if constant != values[0] and (swept or constant != PARAMETERS[name]):
        yield Fault(("model", name), f"unused, because {name} follows a schedule. Remove one.")
    if name != "eta" and min(values) < 0:
        yield Fault((*path, "values"), f"{min(values):g} is not allowed. Give at least 0.")
    if (times is None) == (schedule.rate is None):
        yield Fault(path, "needs either `times` or `rate`. Give exactly one.")
    elif times is None:
        if schedule.hold and len(schedule.hold) not in (1, len(values)):
            yield Fault((*path, "hold"), f"does not fit. Give one time, or {len(values)}.")
        elif len(schedule.knots.times) < 2:
            yield Fault(path, "takes no time. Give different values, or a hold.")
    elif len(times) != len(values) or any(a >= b for a, b in itertools.pairwise(times)):
        yield Fault((*path, "times"), f"do not fit the values. Give {len(values)} rising times.")
    elif schedule.hold:
        yield Fault((*path, "hold"), "goes with `rate`. With `times`, repeat a value to hold it.")


def _distribution(law: Distribution, path: KeyPath, symbol: str, model: Model) -> Iterator[Fault]:
    kind, size = law.distribution, model.sizes["NM".index(symbol)]
    # On a network even quantiles have a draw: their shuffle over the nodes.
    if law.draw is not None and (
        (law.sampling == "quantile" and not model.layers) or not law.scale
    ):
        yield Fault((*path, "draw"), "nothing is drawn at random here. Remove it.")
    if kind in ("identical", "explicit") and law.width:
        yield Fault(
            (*path, "width"),
            f"{kind} values have no width. Remove it, or set distribution to normal or uniform.",
        )
    if kind != "explicit":
        if law.values:
            yield Fault((*path, "values"), f"unused by {kind}. Set distribution to explicit.")
        return
    if law.center != type(law).model_fields["center"].default:
        yield Fault((*path, "center"), "explicit values are not shifted. Remove it.")
    if not law.values:
        yield Fault((*path, "values"), f"missing. List the {symbol} explicit values.")
    elif len(law.values) != size:
        yield Fault(
            (*path, "values"),
            f"{len(law.values)} values, but {symbol} is {size}. Make them agree.",
        )
