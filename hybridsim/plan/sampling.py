"""Reproducible draws from the config's distributions."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hybridsim.config.distributions import Distribution
from hybridsim.model.records import Floats


class Purpose(IntEnum):
    """Each has its own random stream. The numbers are part of what a seed means."""

    FREQUENCIES = 0
    PHASE_LAGS = 1
    THETA = 2
    X = 3
    START = 4
    GRAPH = 16
    SHUFFLE = 17
    NOISE = 18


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

    def uniform(self) -> Floats:
        """Strictly between 0 and 1."""
        key = np.array([*divmod(self.seed, 2**32), self.purpose, self.size], np.uint32)
        bits = np.random.PCG64DXSM(np.random.SeedSequence(key))
        bits.advance(self.replicas.start * self.size)
        words = bits.random_raw(self.shape) >> np.uint64(12)
        return (words.astype(np.float64) + 0.5) * 2.0**-52


def sample(law: Distribution, stream: Stream) -> Floats:
    """Values of shape (replicas, size)."""
    if law.values or not law.scale:
        values = np.array(law.values or law.center)
    elif law.sampling == "quantile":
        values = quantile(law, (np.arange(stream.size) + 0.5) / stream.size)
    else:
        drawn = stream.replicas if law.draw is None else range(law.draw, law.draw + 1)
        shares = stream._replace(replicas=drawn).uniform()
        if law.sampling == "stratified":  # Rounding must not carry the last share to 1.
            shares = np.minimum((np.arange(stream.size) + shares) / stream.size, 1 - 2.0**-53)
        values = quantile(law, shares)
    return np.broadcast_to(values, stream.shape)


def quantile(law: Distribution, share: Floats) -> Floats:
    """The values below which lie the given shares of a continuous distribution."""
    if law.distribution == "lorentzian":
        standard = np.tan(np.pi * (share - 0.5))
    elif law.distribution == "normal":
        from scipy.special import ndtri  # Slow to import, and seldom needed.

        standard = ndtri(share)
    else:
        standard = 2 * share - 1
    return np.asarray(law.center + law.scale * standard)


def quantiles_of(law: Distribution, shares: list[float]) -> Floats:
    """Of a law, or of explicit values."""
    return np.quantile(law.values, shares) if law.values else quantile(law, np.array(shares))
