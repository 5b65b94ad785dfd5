"""What the rare method cannot do."""

from collections.abc import Iterator

from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case, Target

TARGETS: dict[str, tuple[Target, ...]] = {"S-On": ("S-P",), "S-P": ("S-On", "I-Off")}
"""From each state, the exits whose rate can be estimated. The first is the default."""


def rare_conflicts(case: Case) -> Iterator[Fault]:
    """Of a point with `method: rare`."""
    state, remedy = case.initial.state, "or use method: direct."
    if state not in TARGETS:
        yield Fault(
            ("initial", "state"),
            f"method: rare estimates the exits from S-On or S-P, not {state}. Name one, {remedy}",
        )
    elif case.rare.target not in (None, *TARGETS[state]):
        yield Fault(
            ("rare", "target"),
            f"from {state}, method: rare estimates the exit to {' or '.join(TARGETS[state])}. "
            f"Name that, {remedy}",
        )
    for name in ("r_theta", "psi", "theta", "k", "x"):
        if getattr(case.initial, name) is not None:
            yield Fault(("initial", name), f"method: rare solves for it. Remove it, {remedy}")
    for name in case.schedule.knots:
        yield Fault(
            ("schedule", name), f"method: rare needs constant parameters. Remove it, {remedy}"
        )
    if case.model.infinite:
        yield Fault(
            ("model", "N"),
            f"at infinite N nothing is random for method: rare to vary. Give a size, {remedy}",
        )
