"""The rate at which a finite system leaves S-On. docs/theory.md has the derivation."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from hybridsim.arguments import number, positive
from hybridsim.config.reader import read_model
from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.model.records import Flags, Floats
from hybridsim.theory.exit_law import ExitLaw

# The pooled rate is set by draws with a narrow margin, so it holds further than the typical one:
# while a draw with this shift has a rate.
_POOLED_SHIFT = -3


class Escape:
    """The exit from S-On at finite size, to first order in the fluctuations.

    `model` is a dict of the keys of a config's `model`, or the `model` of a `Config`. Bad keys or
    values raise `InputError`. What the theory does not give to a factor of 2 is None, and `note`
    says why.

    The methods take `N`, one size or an array of them, which defaults to the model's. They return
    rates per unit time in an array of the same shape, and raise `InputError` for an N below 1.
    The theory can fail at some sizes only. These get NaN, and the result is None if all do. `note`
    is about the model's own size. A rate is 0 where no exit is possible, as at infinite N, and
    where it is too small for a floating-point number.

    >>> escape = Escape({"K_x": 3.2})
    >>> round(escape.exponent, 6)
    0.006762
    >>> [f"{rate:.1e}" for rate in escape.rate([800, 3200])]
    ['4.1e-04', '1.9e-11']
    """

    def __init__(self, model: Model | Mapping[str, Any]) -> None:
        self._model = (model if isinstance(model, Model) else read_model(model)).folded
        self._law = ExitLaw(self._model)
        self._random = self._model.frequencies.sampling == "random"

    @property
    def margin(self) -> float | None:
        """The troughs of x stay this far above zero at infinite size. It is K_x − K_x_1."""
        return self._law.margin

    @property
    def variance(self) -> float | None:
        """σ² is N times the variance in time of the swing of x."""
        swing = self._law.swing
        return self._model.K_theta**2 * swing.variance if swing else None

    @property
    def draw_variance(self) -> float | None:
        """σ_f² is N times the variance of the margin between random draws of the frequencies."""
        swing = self._law.swing
        return self._model.K_theta**2 * swing.draw_variance if swing else None

    @property
    def exponent(self) -> float | None:
        """A typical draw's rate falls as exp(−cN). This is c, or None if infinite or unknown."""
        return self._law.exponent()

    @property
    def note(self) -> str | None:
        """The reason why a quantity is None, or a rate is 0."""
        return self._law.refusal or self._law.reason(self._sizes(None))

    def rate(self, N: ArrayLike | None = None) -> Floats | None:
        """Return a typical draw's rate: that of stratified frequencies, or the median draw's."""
        return self._of_draw(self._sizes(N), 0.0)

    def rate_percentile(self, percent: float, N: ArrayLike | None = None) -> Floats | None:
        """Return the rate that `percent` of random draws stay below, or None for other samplings.

        Raises `InputError` unless `percent` is between 0 and 100.
        """
        sizes, share = self._sizes(N), number("percent", percent) / 100
        if not 0 < share < 1:
            raise InputError(f"percent is {percent}. Give a number above 0 and below 100.")
        return self._of_draw(sizes, -ndtri(share)) if self._random else None

    def pooled_rate(
        self, burn_in: float, duration: float, N: ArrayLike | None = None
    ) -> Floats | None:
        """Return many replicas' first exits after `burn_in`, over the time spent waiting for them.

        The replicas start in S-On and run for `duration`, which includes the burn-in. Unless they
        draw their frequencies at random this is `rate`.
        Raises `InputError` unless 0 ≤ `burn_in` < `duration`.
        """
        sizes, span = self._sizes(N), positive("duration", duration) - number("burn_in", burn_in, 0)
        if span <= 0:
            raise InputError(f"burn_in is {burn_in}. Make it shorter than duration, {duration}.")
        law = self._law
        if law.refusal:
            return None
        if law.never or not self._random:
            return self.rate(sizes)
        if not law.swing:  # Locked draws without S-On must have left, once x has settled.
            settled = burn_in >= 20 + 2 * math.pi / abs(self._model.frequencies.center)
            return self._of_draw(sizes, 0.0 if settled else _POOLED_SHIFT)
        shifts = law.shifts(sizes, law.swing)
        rates = law.rate(sizes[..., None], shifts)
        exits = np.maximum(rates * span, 1e-300)
        # Each draw's share, times its chance to outlast the burn-in, times its mean wait after.
        log_waits = -(shifts**2) / 2 - rates * burn_in + np.log(-np.expm1(-exits) / exits)
        waits = np.exp(log_waits - log_waits.max(-1, keepdims=True)) * np.gradient(shifts, axis=-1)
        return _where(law.holds(sizes, _POOLED_SHIFT), (waits * rates).sum(-1) / waits.sum(-1))

    def _of_draw(self, sizes: Floats, shift: float) -> Floats | None:
        law = self._law
        return None if law.refusal else _where(law.holds(sizes, shift), law.rate(sizes, shift))

    def _sizes(self, N: ArrayLike | None) -> Floats:
        own = math.inf if self._model.infinite else self._model.sizes[0]
        sizes = np.asarray(own if N is None else N)
        if sizes.dtype.kind not in "iuf" or not (sizes >= 1).all():
            raise InputError(f"N is {N!r}. Give a number of at least 1, or an array of them.")
        return sizes.astype(float)


def _where(holds: Flags, rates: Floats) -> Floats | None:
    return np.where(holds, rates, np.nan)[()] if holds.any() or not holds.size else None
