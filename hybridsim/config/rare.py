"""What the rare method cannot do."""

from collections.abc import Iterator

from hybridsim.config.faults import Fault
from hybridsim.config.schema import Case, Target

TARGETS: dict[str, tuple[Target, ...]] = {"S-On": ("S-P",), "S-P": ("S-On", "I-Off")}
"""From each state, the exits whose rate can be estimated. The first is the default."""
DEFAULT_TRIALS = {"S-On": 1000, "S-P": 2000}
# A stage keeps all its angles in memory, at up to four bytes for each oscillator and trial.
_MOST_OSCILLATOR_TRIALS = 4e8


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
    trials = case.rare.trials or DEFAULT_TRIALS.get(state, 0)
    if trials * case.model.sizes[0] > _MOST_OSCILLATOR_TRIALS:
        yield Fault(
            ("rare", "trials"),
            f"{trials:,} trials of {case.model.sizes[0]:,} oscillators need too much memory. Keep "
            f"their product below {_MOST_OSCILLATOR_TRIALS:,.0f}, and run more replicas instead.",
        )
    if case.model.infinite:
        yield Fault(
            ("model", "N"),
            f"at infinite N nothing is random for method: rare to vary. Give a size, {remedy}",
        )
