"""Describe any frequencies as the contour and the tables that the theory's kernel reads."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import Distribution
from hybridsim.kernels.steady_phasors import phasors
from hybridsim.model.contour import Contour, contour_of, steady_phasors
from hybridsim.model.records import Floats
from hybridsim.theory.switch_groups import single, table
from hybridsim.theory.synchrony import infinite_field, resembling_law

_LEAST_HANDICAP = 1e-6  # Identical frequencies would leave incoherence neutral.
_WITHOUT_TURNING = 0.02  # stands for a centre frequency of 0, which has no period
_FIELDS, _COUPLINGS = 512, 64  # at which the steady r_θ of a law, or of a list, is solved
_INCOHERENT = 0.3  # A few listed frequencies can lock in pairs, and so reach a small r_θ.
_LEAST_RISE = 1e-6  # of r_θ, from one knot to the next


class Oscillators(NamedTuple):
    """Half of a contour, and tables over r_θ of a handicap to k and of the frequency Ω."""

    contour: Contour
    handicap: Floats
    frequency: Floats
    couplings: Floats  # from the one at which synchrony sets in
    r_theta: Floats  # in the steady state at each of those couplings


@lru_cache(64)
def of_law(law: Distribution) -> Oscillators:
    """Describe frequencies that follow a law."""
    contour = contour_of(law.distribution, law.scale)
    if len(contour) > 1:
        contour = tuple((node, 2 * weight) for node, weight in contour if node.real > 0)
    fields = np.geomspace(1e-3, 1e3, _FIELDS) * (law.scale or 1)
    r_theta = (steady_phasors(contour, fields[:, None]) @ np.array(contour)[:, 1]).real
    handicap = single(0.0 if law.scale else _LEAST_HANDICAP)
    frequency = single(abs(law.center) or _WITHOUT_TURNING)
    return Oscillators(
        contour, handicap, frequency, np.maximum.accumulate(fields / r_theta), r_theta
    )


@lru_cache(64)
def of_list(listed: Distribution, top: float) -> Oscillators:
    """Describe listed frequencies, which have no density, for couplings up to `top`.

    They move as the law that resembles them most. At each r_θ, the handicap makes up the difference
    between the couplings that would keep the two steady, so every steady field is exact.
    """
    like, k = of_law(law := resembling_law(listed)[0]), np.linspace(0, top, _COUPLINGS + 1)[1:]
    r_theta, Omega = infinite_field(listed, k, phasors)
    r_theta = np.maximum.accumulate(np.where(r_theta < _INCOHERENT, 0.0, r_theta))
    if not len(rises := np.flatnonzero(np.diff(r_theta, prepend=0) > _LEAST_RISE)):
        return like._replace(handicap=single(top), couplings=k[-1:], r_theta=r_theta[-1:])
    knots, couplings = np.r_[0, r_theta[rises]], np.r_[k[rises[0]] - k[0] / 2, k[rises]]
    handicap = couplings - np.interp(knots, like.r_theta, like.couplings) * bool(law.scale)
    frequency = np.maximum(np.abs(Omega[np.r_[rises[0], rises]]), _WITHOUT_TURNING)
    return Oscillators(
        like.contour, table(knots, handicap), table(knots, frequency), couplings, knots
    )
