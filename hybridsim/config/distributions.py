"""The sections that describe a distribution of values."""

import math
import statistics
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from hybridsim.config.fields import (
    Index,
    NonNegative,
    Real,
    Role,
    Section,
    as_list,
    key,
)
from hybridsim.model.records import Floats

Law = Literal["identical", "uniform", "normal", "lorentzian", "explicit"]
Sampling = Literal["random", "stratified", "quantile"]


def spell_out(value: Any) -> Any:
    """Expand the short forms of a distribution: a name, a list of values, or one number."""
    if isinstance(value, str):
        return {"distribution": value}
    if isinstance(value, list | tuple):
        return {"distribution": "explicit", "values": value}
    if isinstance(value, int | float):
        return {"distribution": "identical", "center": value}
    if isinstance(value, dict) and value.get("values") is not None:
        return {"distribution": "explicit", **value}
    return value


class Distribution(Section):
    """`width` is the half-width of a uniform or Lorentzian law, and the σ of a normal one."""

    distribution: Law = key("identical", "The law that the values follow.")
    center: Real = key(0.0, "The median.")
    width: NonNegative | None = key(None, "The half-width, or a normal law's standard deviation.")
    sampling: Sampling = key("random", "How the values are taken from the law.")
    values: Annotated[list[Real], BeforeValidator(as_list), Field(min_length=1)] | None = key(
        None, "For an explicit distribution."
    )
    names: Annotated[list[str] | None, Role.NAME] = key(
        None, "The node of each explicit value, as the graphs name it. `file` sets it."
    )
    draw: Index | None = key(None, "Give every replica the draw of this one.")
    read_from: Annotated[str | None, Role.NAME] = key(
        None, "The name that labels explicit values. `file` sets it."
    )

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, value: Any) -> Any:
        return spell_out(value)

    def __hash__(self) -> int:
        """Caches are keyed by models, and a list of values has no hash of its own."""
        return hash((self.distribution, self.center, self.width, *(self.values or ())[:8]))

    @property
    def median(self) -> float:
        return statistics.median(self.values) if self.values else self.center

    @property
    def spread(self) -> bool:
        """Whether the values can differ from each other."""
        return self.scale > 0 or len(set(self.values or ())) > 1

    @property
    def is_random(self) -> bool:
        """Whether each replica draws values of its own."""
        return self.scale > 0 and self.sampling != "quantile" and self.draw is None

    @property
    def scale(self) -> float:
        """The width, or its default."""
        if self.width is not None:
            return self.width
        return 0.0 if self.distribution in ("identical", "explicit") else 1.0

    @property
    def comes_in_order(self) -> bool:
        """Whether the values rise with their number, so that a network has to shuffle them."""
        return self.sampling != "random" and self.scale > 0

    def quantile(self, share: ArrayLike) -> Floats:
        """Find the values below which lie the given shares of the law, or of explicit values."""
        share = np.asarray(share)
        if self.values:
            return np.asarray(np.quantile(self.values, share))
        if self.distribution == "lorentzian":
            standard = np.tan(np.pi * (share - 0.5))
        elif self.distribution == "normal":
            from scipy.special import ndtri  # Slow to import, and seldom needed.

            standard = ndtri(share)
        else:
            standard = 2 * share - 1
        return np.asarray(self.center + self.scale * standard)

    def quantiles(self, count: int) -> Floats:
        """Represent the law by the middles of `count` equal shares."""
        return self.quantile((np.arange(count) + 0.5) / count)

    def stated(self) -> dict[str, Any]:
        return vars(self) | {"center": self.median, "width": self.scale}


class Frequencies(Distribution):
    """A distribution that is Lorentzian about 5 by default."""

    distribution: Law = key("lorentzian", "The law that the values follow.")
    center: Real = key(5.0, "The median.")


class Angles(Distribution):
    """A distribution whose uniform law fills the circle by default."""

    @property
    def scale(self) -> float:
        return math.pi if self.width is None and self.distribution == "uniform" else super().scale
