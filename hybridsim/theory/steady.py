"""The state that a settled start is put in: whether it exists at infinite size, and its k.

Explicit frequencies or lags stand for a system with infinitely many copies of each value.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Model
from hybridsim.model.records import Floats
from hybridsim.theory.locking import Field, steady_field
from hybridsim.theory.orbits import stable_orbit
from hybridsim.theory.synchrony import order_parameter

# In the search for S-P, this many quantiles stand for a law, or for a longer list of values.
_LAGS, _FREQUENCIES = 2**15, 2**12
_USED = {"K", "K_x", "K_theta", "eta", "frequencies", "phase_lags"}


class Steady(NamedTuple):
    k: float
    level: float  # the part of x that all switches share, at the crest of x for the central lag


def steady_state(model: Model, state: str) -> Steady | str:
    """Solve for "S-On", "S-P" or "I-Off" at infinite size, or say why there is no such state."""
    return _solve(Model.model_construct(**{name: getattr(model, name) for name in _USED}), state)


def infinite_field(law: Distribution, k: Floats) -> Field:
    """The field of infinitely many oscillators, for each coupling in `k`."""
    if law.values:
        return _field_of_values(np.array(law.values), k)
    return Field(order_parameter(law.distribution, law.scale, k), np.full(len(k), law.center))


def has_periodic_state(model: Model, omega: Floats, beta: Floats) -> bool:
    """Whether one draw of frequencies and lags has a stable S-P state of its own."""
    field_at = partial(_field_of_values, _thinned(omega))
    if model.infinite:
        field_at = partial(infinite_field, model.frequencies)
    return stable_orbit(model, beta - model.phase_lags.median, field_at) is not None


@lru_cache(1024)
def _solve(model: Model, state: str) -> Steady | str:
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


def _periodic(model: Model) -> Steady | str:
    law, lags = model.frequencies, model.phase_lags
    field_at = partial(infinite_field, law)
    if law.values:
        field_at = partial(_field_of_values, _thinned(np.array(law.values)))
    beta = np.array(lags.values or lags.quantiles(_LAGS))
    if orbit := stable_orbit(model, beta - lags.median, field_at):
        return Steady(model.K * orbit.r_x, orbit.level)
    return f"it has no stable branch at K_x = {model.K_x:g} and eta = {model.eta:g} for these lags"


def _field_of_values(omega: Floats, k: Floats) -> Field:
    return steady_field(np.broadcast_to(omega, (len(k), len(omega))), k)


def _thinned(omega: Floats) -> Floats:
    count = min(len(omega), _FREQUENCIES)
    return np.sort(omega)[((np.arange(count) + 0.5) * len(omega) / count).astype(np.int64)]
