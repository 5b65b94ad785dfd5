"""The state that a settled start is put in: whether it exists at infinite size, and its k.

Explicit frequencies, lags or offsets stand for a system with infinitely many copies of each value.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import Distribution, unpaired
from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.theory.orbits import ShareOn, by_lags, stable_orbit
from hybridsim.theory.synchrony import Field, order_parameter, steady_field
from hybridsim.theory.thresholds import UnequalSwitches

# In the search for S-P, this many quantiles stand for a law, or for a longer list of values.
_LAGS, _FREQUENCIES = 2**15, 2**12
_USED = {"K", "K_x", "K_theta", "eta", "frequencies", "phase_lags", "eta_offsets"}


class Steady(NamedTuple):
    """A state of the infinite system, as the two values that a settled start needs."""

    k: float
    level: float  # the part of x that all switches share, at the crest of x for the central lag


def steady_state(model: Model, state: str) -> Steady | str:
    """Solve for "S-On", "S-P" or "I-Off" at infinite size, or say why there is no such state."""
    found = _solve(_reduced(model.folded), state)
    if isinstance(found, str) or model.unequal or not model.eta_offsets:
        return found
    return found._replace(level=found.level + model.eta_offsets.median)


def periodic_share(model: Model, least: float, most: float) -> float | None:
    """Find the mean r_x of S-P roughly, if it lies between two values.

    All three are shares of the range of r_x that stuck switches leave.
    """
    return _periodic_share(_reduced(model.folded), least, most)


def least_K_x(model: Model) -> float | None:
    """Find K_x_1, the K_x above which S-On exists, for a model with unequal thresholds."""
    return _unequal(_reduced(model).model_copy(update={"K_x": 0.0})).K_x_1


def infinite_field(law: Distribution, k: Floats) -> Field:
    """Give the mean field of infinitely many oscillators, for each coupling in `k`."""
    if law.values:
        return _field_of_values(np.array(law.values), k)
    return Field(order_parameter(law.distribution, law.scale, k), np.full(len(k), law.center))


def has_own_state(model: Model, state: str, omega: Floats, beta: Floats, offsets: Floats) -> bool:
    """Say whether one draw of frequencies, lags and offsets has a stable `state` of its own.

    With equal thresholds, only "S-P" may be asked for.
    """
    field_at, lags = partial(_field_of_values, _thinned(omega)), beta - model.phase_lags.median
    if model.infinite:
        field_at = partial(infinite_field, model.frequencies)
    if model.unequal:
        return bool(UnequalSwitches(model, lags, offsets, field_at).state(state))
    return stable_orbit(model.folded, by_lags(lags), field_at) is not None


def _reduced(model: Model) -> Model:
    """Keep only what the states depend on, so that points share their solutions."""
    return Model.model_construct(**{name: getattr(model, name) for name in _USED})


@lru_cache(1024)
def _solve(model: Model, state: str) -> Steady | str:
    if model.unequal:
        orbit = _unequal(model).state(state)
        absent = f"these thresholds leave none at K_x = {model.K_x:g} and eta = {model.eta:g}"
        return Steady(model.K * orbit.r_x, orbit.level) if orbit else absent
    if state == "I-Off":
        absent = f"at eta = {model.eta:g} the switches do not stay off, which needs eta above 0"
        return Steady(0.0, -model.eta) if model.eta > 0 else absent
    field = infinite_field(model.frequencies, np.array([model.K]))
    if not field.r_theta[0]:
        return f"K = {model.K:g} is too weak to synchronise these frequencies"
    if state == "S-P":
        return _periodic(model) if field.Omega[0] else "the mean phase does not turn at frequency 0"
    K_x_1 = model.eta + field.swing(model.K_theta)[0]
    absent = f"it needs K_x above K_x_1 = {K_x_1:.5g}, and K_x is {model.K_x:g}"
    return Steady(model.K, model.K_x - model.eta) if model.K_x > K_x_1 else absent


@lru_cache(4096)
def _periodic_share(model: Model, least: float, most: float) -> float | None:
    if not infinite_field(model.frequencies, np.array([model.K * most])).r_theta[0]:
        return None
    if model.unequal:
        return _unequal(model).periodic_share(least, most)
    share_on, field_at = _share_on(model.phase_lags), _field_of(model.frequencies)
    orbit = stable_orbit(model, share_on, field_at, least, most, roughly=True)
    return orbit.r_x if orbit else None


@lru_cache(16)
def _share_on(lags: Distribution) -> ShareOn:
    return by_lags(np.array(lags.values or lags.quantiles(_LAGS)) - lags.median)


def _periodic(model: Model) -> Steady | str:
    if orbit := stable_orbit(model, _share_on(model.phase_lags), _field_of(model.frequencies)):
        return Steady(model.K * orbit.r_x, orbit.level)
    return f"it has no stable branch at K_x = {model.K_x:g} and eta = {model.eta:g} for these lags"


@lru_cache(16)
def _unequal(model: Model) -> UnequalSwitches:
    """Stand in for a model's lags and offsets with many switches.

    Two explicit lists are paired as they stand. A distribution is independent of the other one.
    """
    lags, law = model.phase_lags, model.eta_offsets or Distribution()
    copies = max(1, _LAGS // (M := model.listed_switches or 1))
    beta, offsets = (
        np.repeat(own.values, copies) if own.values else mix(own.quantiles(M * copies))
        for own, mix in ((lags, unpaired if law.values else np.asarray), (law, unpaired))
    )
    return UnequalSwitches(model, beta - lags.median, offsets, _field_of(model.frequencies))


def _field_of(law: Distribution) -> Callable[[Floats], Field]:
    """Make the function that gives these frequencies' mean field for each coupling."""
    if law.values:
        return partial(_field_of_values, _thinned(np.array(law.values)))
    return partial(infinite_field, law)


def _field_of_values(omega: Floats, k: Floats) -> Field:
    return steady_field(np.broadcast_to(omega, (len(k), len(omega))), k)


def _thinned(omega: Floats) -> Floats:
    """Sort frequencies, and keep only evenly spaced quantiles of them if they are many."""
    count = min(len(omega), _FREQUENCIES)
    return np.sort(omega)[((np.arange(count) + 0.5) * len(omega) / count).astype(np.int64)]
