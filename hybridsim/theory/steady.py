"""Whether a model has a state at infinite size, and how a settled start is put in it.

With equal thresholds, S-On and I-Off have closed forms that hold at any tau. All else is solved
for, and only then is the theory's kernel loaded.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hybridsim.config.distributions import Angles, Distribution, Frequencies
from hybridsim.config.schema import Detector, Model
from hybridsim.errors import InputError
from hybridsim.kernels import require_compiler
from hybridsim.model.records import Floats
from hybridsim.theory.keys import Ends
from hybridsim.theory.synchrony import infinite_field, resembling_law
from hybridsim.theory.thresholds import free_range

if TYPE_CHECKING:
    from hybridsim.theory.diagram import Diagram
    from hybridsim.theory.family import Orbit

USUAL_R_X = {"S-On": 1.0, "S-P": 0.65, "I-Off": 0.0}
UNSOLVED = "the solver failed to follow a stable branch of this model"

_USED = ("K", "K_x", "K_theta", "eta", "tau", "frequencies", "phase_lags", "eta_offsets")
_SAMPLES, _BEYOND = 6, 0.03  # A range of r_x is sampled so often, and so far past its ends.
_SHIFTS = (-0.07, 0.07, -0.14, 0.14)  # from the model's r_x, at which a draw's own S-P is sought
_SLOW_TURNS = 50  # radians of the mean phase in the time tau
_LAWLIKE = 0.025  # The shares of a list that follows a law part from it by no more.
_DIGITS = 6  # A start is rounded, so that it hardly ever depends on the machine that solves it.


class Steady(NamedTuple):
    """A state of the infinite system, at the crest of x for the central lag."""

    r_x: float  # its mean over a period
    k: float
    level: float  # the part of x that all switches share
    # If k swings within a period, the oscillators and the switches lag behind it.
    field_k: float  # the constant coupling that would give the oscillators their present r_θ
    swing: complex = 1  # over the swing that they would then cause
    phasors: tuple[complex, ...] = ()  # on the contour of the frequencies, if they are not steady


def steady_state(model: Model, state: str) -> Steady:
    """Solve for "S-On", "S-P" or "I-Off". Raises `InputError` if the solver fails.

    A model that lacks the state gets a rough guess at it, which a run soon leaves.
    """
    if isinstance(found := _solve(reduced(model.folded), state), str):
        r_x = USUAL_R_X[state]
        return Steady(r_x, model.K * r_x, model.K_x * r_x - model.eta, model.K * r_x)
    if not found:
        raise InputError(
            f"The solver failed to find {state}, so it cannot start a run there. The state may "
            "exist all the same: use method: direct, and leave initial.settled out."
        )
    if model.unequal or not model.eta_offsets:
        return found
    return found._replace(level=found.level + model.eta_offsets.median)


def absence(model: Model, state: str) -> str | None:
    """Say why a model has no such state. None means that it has, or that the solver cannot tell."""
    found = _solve(reduced(model.folded), state)
    return found if isinstance(found, str) else None


def is_doubtful(model: Model, varied: Sequence[str] = ()) -> bool:
    """Whether k may swing so fast that it matters how listed frequencies answer, and none knows.

    A list that follows a law answers as that law does.
    """
    law = model.frequencies
    is_fast = "tau" in varied or model.tau * abs(law.median) < _SLOW_TURNS
    return bool(law.values and is_fast and resembling_law(law)[1] > _LAWLIKE)


def has_own_state(model: Model, state: str, omega: Floats, beta: Floats, offsets: Floats) -> bool:
    """Say whether one draw of frequencies, lags and offsets may have a `state` of its own."""
    laws: dict[str, Distribution] = {"phase_lags": _listed(Angles, beta)}
    if not model.infinite:
        laws["frequencies"] = _listed(Frequencies, omega)
    if model.unequal:
        laws["eta_offsets"] = _listed(Distribution, offsets)
    require_compiler()
    from hybridsim.theory.seeds import is_stable_near

    # Most draws have it close to the model's own, which is far quicker to see than all branches.
    own = reduced(model.model_copy(update=laws).folded)
    if not absence(model, state):
        r_x = steady_state(model, state).r_x
        # With equal thresholds, any orbit that is well between all off and all on is S-P.
        others = [] if model.unequal else [r_x + shift for shift in _SHIFTS]
        if any(is_stable_near(own, x) for x in (r_x, *(x for x in others if 0.1 < x < 0.9))):
            return True
    return not absence(own, state)


def periodic_shares(model: Model, least: float, most: float) -> list[float]:
    """Give the mean r_x of each S-P that lies between two values.

    All of these are shares of the range of r_x that stuck switches leave.
    """
    return _periodic_shares(reduced(model.folded), least, most)


def reduced(model: Model) -> Model:
    """Keep only what the states depend on, so that points share their solutions."""
    return Model.model_construct(**{name: getattr(model, name) for name in _USED})


def diagram_of(
    model: Model, key: str = "K_x", ends: Ends | None = None, fine: bool = False
) -> "Diagram":
    """Give a model's branches along a key, which is `fine` for drawing. This loads the kernel."""
    require_compiler()
    from hybridsim.theory.diagram import diagram_along

    return diagram_along(reduced(model), key, ends, fine)


def _listed(kind: type[Distribution], values: Floats) -> Distribution:
    if np.ptp(values):
        return kind.model_construct(distribution="explicit", values=values.tolist())
    return kind.model_construct(distribution="identical", center=float(values[0]))


@lru_cache(4096)
def _periodic_shares(model: Model, least: float, most: float) -> list[float]:
    floor, ceiling = free_range(model)
    means = floor + (ceiling - floor) * np.linspace(least - _BEYOND, most + _BEYOND, _SAMPLES)
    if _without_field(model.changed({"K": model.K * means[-1]}), "S-P"):
        return []
    require_compiler()
    from hybridsim.theory.seeds import may_be_stable

    samples = tuple(means.clip(_BEYOND, 1 - _BEYOND).round(2).tolist())
    if not (model.listed_switches or may_be_stable(model, samples)):  # Lists have many branches.
        return []
    # A finite system can linger on an orbit that is unstable only to a slow oscillation.
    orbits = [own for own in diagram_of(model).orbits("S-P", model.K_x) if own.unstable_modes != 1]
    shares = ((orbit.r_x - floor) / (ceiling - floor) for orbit in orbits)
    return [share for share in shares if least < share < most]


@lru_cache(1024)
def _solve(model: Model, state: str) -> Steady | str | None:
    """Give a state, or the reason why there is none, or None if the solver cannot tell."""
    if reason := _without_field(model, state):
        return reason
    if model.unequal or state == "S-P":
        return _on_a_branch(model, state)
    if state == "I-Off":
        absent = f"at eta = {model.eta:g} the switches do not stay off, which needs eta above 0"
        return Steady(0.0, 0.0, -model.eta, 0.0) if model.eta > 0 else absent
    swing = infinite_field(model.frequencies, np.array([model.K])).swing(model.K_theta)[0]
    if model.K_x > (K_x_1 := model.eta + swing):
        return Steady(1.0, model.K, model.K_x - model.eta, model.K)
    return f"it needs K_x above K_x_1 = {K_x_1:.5g}, and K_x is {model.K_x:g}"


def _without_field(model: Model, state: str) -> str | None:
    """Say why the oscillators cannot give a state the field that it needs, if so."""
    if state == "I-Off":
        return None
    field = infinite_field(model.frequencies, np.array([model.K]))
    if not field.r_theta[0]:
        return f"K = {model.K:g} is too weak to synchronise these frequencies"
    if state == "S-P" and not field.Omega[0]:
        return "the mean phase does not turn at frequency 0"
    return None


def _on_a_branch(model: Model, state: str) -> Steady | str | None:
    diagram = diagram_of(model)
    orbits = diagram.orbits(state, model.K_x, only_stable=True)
    orbits = orbits or diagram.circled_orbits(state, model.K_x)
    if state == "I-Off":  # The detector must be able to tell it from S-P.
        orbits = [
            o for o in orbits[::-1] if diagram.share(o.r_x, model.K_x) <= Detector().off_level
        ]
    if not orbits:
        is_sure = diagram.is_whole and (state == "I-Off" or not is_doubtful(model))
        place = f"K_x = {model.K_x:g}, eta = {model.eta:g} and tau = {model.tau:g}"
        return f"it has no stable branch at {place}" if is_sure else None
    return start_on(diagram, orbits[-1])


def start_on(diagram: "Diagram", orbit: "Orbit") -> Steady:
    """Give the start that lies on one of a diagram's orbits."""
    system = diagram.family().system(orbit.value)
    field_k, swing = system.start(orbit.state)
    reals = np.round([orbit.r_x, *orbit.state[:2], field_k], _DIGITS).clip([0, 0, -np.inf, 0])
    r_x, k, level, field_k = reals.tolist()
    swing, *phasors = np.round([swing, *system.phasors(orbit.state)], _DIGITS).tolist()
    return Steady(r_x, k, level, field_k, swing, tuple(phasors))
