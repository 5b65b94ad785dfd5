"""The sections that describe a distribution of values, and reproducible draws from them."""

import math
import statistics
from enum import IntEnum
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from hybridsim.config.fields import Index, NonNegative, Real, Role, Section, as_list, key
from hybridsim.model.records import Floats

_Law = Literal["identical", "uniform", "normal", "lorentzian", "explicit"]
_Sampling = Literal["random", "stratified", "quantile"]
_MOST_KEPT = 1024  # values of one draw, for the next point of a sweep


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

    distribution: _Law = key("identical", "The law that the values follow.")
    center: Real = key(0.0, "The median.")
    width: NonNegative | None = key(None, "The half-width, or a normal law's standard deviation.")
    sampling: _Sampling = key("random", "How the values are taken from the law.")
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
        """Hash it although it holds a list, since caches are keyed by models."""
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
            standard = scipy.special.ndtri(share)
        else:
            standard = 2 * share - 1
        return np.asarray(self.center + self.scale * standard)

    def quantiles(self, count: int) -> Floats:
        """Represent the law by the middles of `count` equal shares."""
        return self.quantile((np.arange(count) + 0.5) / count)

    def evenly(self, count: int) -> Floats:
        """Do as `quantiles`, but pick among explicit values, and never between them."""
        if not self.values:
            return self.quantiles(count)
        return np.sort(self.values)[(2 * np.arange(count) + 1) * len(self.values) // (2 * count)]

    def stated(self) -> dict[str, Any]:
        return vars(self) | {"center": self.median, "width": self.scale}


class Frequencies(Distribution):
    """A distribution that is Lorentzian about 5 by default."""

    distribution: _Law = key("lorentzian", "The law that the values follow.")
    center: Real = key(5.0, "The median.")


class Angles(Distribution):
    """A distribution whose uniform law fills the circle by default."""

    @property
    def scale(self) -> float:
        return math.pi if self.width is None and self.distribution == "uniform" else super().scale

    @property
    def fills_circle(self) -> bool:
        """Whether the angles are spread evenly round the whole circle."""
        return self.distribution == "uniform" and math.isclose(self.scale, math.pi, rel_tol=1e-3)


class Purpose(IntEnum):
    """What is drawn. Each has its own stream, and their numbers are part of what a seed means."""

    FREQUENCIES = 0
    PHASE_LAGS = 1
    THETA = 2
    X = 3
    START = 4
    ETA_OFFSETS = 5
    GRAPH = 16
    SHUFFLE = 17
    NOISE = 18
    AGEING = 19


class Stream(NamedTuple):
    """`size` random numbers for each of `replicas`.

    Replica i owns words i·size to (i + 1)·size − 1 of one PCG64DXSM stream, keyed by the seed,
    the purpose and the size. So replicas never overlap, any one can be drawn alone, and many
    are drawn in one call. Only raw words are used: NumPy keeps those stable between versions.
    """

    seed: int
    purpose: Purpose
    size: int
    replicas: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.replicas), self.size

    @property
    def is_small(self) -> bool:
        """Whether its draws are kept for the next point, which may well have the same."""
        return len(self.replicas) * self.size <= _MOST_KEPT

    def uniform(self) -> Floats:
        """Draw numbers that lie strictly between 0 and 1."""
        return _kept_shares(self).copy() if self.is_small else self._shares()

    def _shares(self) -> Floats:
        bits = _bits(self.seed, self.purpose, self.size)
        bits.advance(self.replicas.start * self.size)
        words = bits.random_raw(self.shape)
        # The top 52 bits become the digits of a number from 1 to 2, and the rest is exact.
        words >>= np.uint64(12)
        words |= np.float64(1).view(np.uint64)
        shares: Floats = words.view(float)
        shares -= 1 - 2.0**-53
        return shares


_kept_shares = lru_cache(16)(Stream._shares)


def own_bits(seed: int, purpose: Purpose, branch: int, replica: int) -> np.random.PCG64DXSM:
    """Give a stream for one replica alone, where it is not known how many words it will take.

    `branch` tells apart the streams of one purpose, such as those of each layer's graph.
    """
    return _bits(seed, purpose, branch, *divmod(replica, 2**32))


def _bits(seed: int, *words: int) -> np.random.PCG64DXSM:
    entropy = np.array([*divmod(seed, 2**32), *words], np.uint32)
    return np.random.PCG64DXSM(np.random.SeedSequence(entropy))


def noise_key(seed: int, replica: int) -> int:
    """Give the number from which all of a replica's noise follows."""
    return int(own_bits(seed, Purpose.NOISE, 0, replica).random_raw()) >> 1


def sample(law: Distribution, stream: Stream) -> Floats:
    """Take values from a law, in an array of shape (replicas, size)."""
    return (_kept_sample if stream.is_small else _sample)(law, stream)


def _sample(law: Distribution, stream: Stream) -> Floats:
    if law.values or not law.scale:
        values = np.array(law.values or law.center)
    elif law.sampling == "quantile":
        values = law.quantiles(stream.size)
    else:
        drawn = stream.replicas if law.draw is None else range(law.draw, law.draw + 1)
        shares = stream._replace(replicas=drawn).uniform()
        if law.sampling == "stratified":  # Rounding must not carry the last share to 1.
            shares = np.minimum((np.arange(stream.size) + shares) / stream.size, 1 - 2.0**-53)
        values = law.quantile(shares)
    return np.broadcast_to(values, stream.shape)


_kept_sample = lru_cache(16)(_sample)


def shuffled(values: Floats, law: Distribution, stream: Stream) -> Floats:
    """Mix the rows of `values` as a graph needs those of `law` mixed, if they come in order."""
    if not law.comes_in_order:
        return values
    drawn = (i if law.draw is None else law.draw for i in stream.replicas)
    bits = (own_bits(stream.seed, Purpose.SHUFFLE, stream.purpose, i) for i in drawn)
    order = np.argsort([own.random_raw(stream.size) for own in bits], kind="stable")
    return np.take_along_axis(values, order, 1)


def unpaired(values: Floats) -> Floats:
    """Reorder rising values by the golden ratio, so that each stretch has an even share of all."""
    turns = np.arange(values.shape[-1]) * ((math.sqrt(5) - 1) / 2) % 1
    return values[..., np.argsort(np.argsort(turns))]
