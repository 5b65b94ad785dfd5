"""Values that are each allowed, but not together."""

from collections.abc import Iterator

from hybridsim.config.faults import Fault, KeyPath
from hybridsim.config.schema import Case, Config, Distribution


def conflicts(case: Case) -> Iterator[Fault]:
    """The conflicts within one sweep point."""
    model, initial, time, detector = case.model, case.initial, case.time, case.detector
    N, M = model.sizes
    yield from _distribution(model.frequencies, ("model", "frequencies"), "N", N)
    yield from _distribution(model.phase_lags, ("model", "phase_lags"), "M", M)
    if initial.x:
        yield from _distribution(initial.x, ("initial", "x"), "M", M)
    if initial.theta:
        yield from _distribution(initial.theta, ("initial", "theta"), "N", N)
        if initial.r_theta is not None or initial.psi is not None:
            yield Fault(("initial", "theta"), "fixes r_theta and psi too. Give it, or them.")
    if time.burn_in >= time.duration:
        yield Fault(
            ("time", "burn_in"),
            f"{time.burn_in:g} leaves nothing of the duration, {time.duration:g}, which includes "
            "it. Shorten burn_in or lengthen duration.",
        )
    if detector.off_level >= detector.on_level:
        yield Fault(
            ("detector", "off_level"),
            f"{detector.off_level:g} is not below on_level, {detector.on_level:g}. Lower it.",
        )


def series_conflicts(config: Config) -> Iterator[Fault]:
    """Time series asked of replicas that do not exist."""
    for i, replica in enumerate(config.series.replicas):
        if replica >= config.replicas:
            yield Fault(
                ("series", "replicas", i),
                f"there is no replica {replica}. Choose from 0 to {config.replicas - 1}.",
            )


def _distribution(law: Distribution, path: KeyPath, symbol: str, size: int) -> Iterator[Fault]:
    kind = law.distribution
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
