"""The drifting oscillators of one draw, to first order. docs/theory.md has the derivations."""

from functools import cached_property, lru_cache

import numpy as np

from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Model
from hybridsim.model.records import Array, Floats
from hybridsim.theory.swing import Complexes, pair_pull, swing_terms
from hybridsim.theory.synchrony import Field, phasors, steady_field

HARMONICS = np.arange(1, 8)
"""The harmonics of an oscillator's phasor that are worth following."""
_SAMPLED = 512
# The gains are tabulated at these rates of turning, and blurred by this one, both in units of k.
_RATES, _BLUR = np.sinh(np.linspace(-4, 4, 128)) / 2, 1 / 12


class Drifters:
    """Those of the frequencies `omega` that drift in their steady `field`, at the coupling `k`.

    Attributes:
        Omega: The frequency of the frame in which their angles turn. Without a field, it is 0.
        turning: How fast each angle turns.
        margin: How far x stays from zero if nothing fluctuates: in S-On or, if k is 0, in I-Off.
    """

    def __init__(self, model: Model, k: float, omega: Floats, field: Field) -> None:
        self._model, H = model.folded, k * field.r_theta
        self._k, self.Omega = (k, float(field.Omega[0])) if H else (0.0, 0.0)
        locked, _, sines = phasors(omega[None], field.Omega, H)
        self._b, nu = 1j * sines[~locked], omega[~locked[0]] - self.Omega
        self.turning: Floats = np.copysign(np.sqrt(np.maximum(nu * nu - H * H, 1e-18)), nu)
        on = model.K_x - self._model.eta - field.swing(model.K_theta)[0]
        self.margin = float(on if k else self._model.eta)

    @cached_property
    def terms(self) -> Complexes:
        """What each harmonic of each angle takes from the margin, as (angles, harmonics)."""
        p, model = 1j * np.outer(self.turning, HARMONICS), self._model
        return model.K_theta / model.sizes[0] * swing_terms(self._b, p, self._gains(p), self.Omega)

    def pairs(self, apart: int) -> tuple[Array, Complexes]:
        """Give each angle's partner, so many places slower, and its lasting mean phasor from that.

        The difference of two angles obeys the equation of an oscillator in a field. Their
        difference in speed is its frequency, and their pull on each other is the field.
        """
        order = np.argsort(self.turning, kind="stable")
        partners, pull = np.roll(order, apart)[np.argsort(order)], self._pull
        _, real, imaginary = phasors(self.turning[:, None], self.turning[partners], np.abs(pull))
        return partners, np.sign(pull) * (real + 1j * imaginary)[:, 0]

    @cached_property
    def _pull(self) -> Floats:
        p = 1j * self.turning
        return 2 * pair_pull(self._k, self._b, p, self._gains(p)) / self._model.sizes[0]

    @cached_property
    def paired_terms(self) -> Complexes:
        """The `terms`, once each angle has given its neighbour the part that is tied to it."""
        partners, tie = self.pairs(1)
        shares = tie[:, None] ** HARMONICS
        terms = self.terms * (1 - np.abs(shares) ** 2)
        terms[partners] += self.terms * shares
        return np.asarray(terms)

    @property
    def height(self) -> float:
        """The margin in standard deviations of the lasting fluctuations, or a great many."""
        return self.margin / max(np.sqrt(np.sum(np.abs(self.paired_terms) ** 2) / 2), 1e-9)

    def _gains(self, p: Complexes) -> tuple[Complexes, Complexes]:
        tables = _excess_gains(self._model.frequencies, self._k)
        along, across = (np.interp(p.imag, self._k * _RATES, table) for table in tables)
        return 1 + along, p + across


@lru_cache(64)
def _excess_gains(law: Distribution, k: float) -> tuple[Complexes, Complexes]:
    """Tabulate G_r − 1 and p G_i − p for any law, by summing over some of its quantiles."""
    if not k:
        return (np.zeros(len(_RATES), complex),) * 2
    omega = law.evenly(_SAMPLED)[None]
    r_theta, Omega = steady_field(omega, np.array([k]))
    _, real, imaginary = phasors(omega, Omega, k * r_theta)
    b, p = real + 1j * imaginary, k * (_BLUR + 1j * _RATES)
    answers = k / 2 / (p[:, None] + k * r_theta * b - 1j * (omega - Omega))
    along, across = (1 / (1 - (answers * (1 + sign * b * b)).mean(1)) for sign in (-1, 1))
    return along - 1, p * (across - 1)
