"""Where the tilt of one replica aims, and what each of its angles adds to the push there."""

import math

import numpy as np

from hybridsim.methods.rare.settings import TrialSettings, starts_paired
from hybridsim.methods.rare.subsets import TURN
from hybridsim.methods.rare.tilt import CELLS, Pushes
from hybridsim.model.records import Array, Floats
from hybridsim.simulation.point import Point
from hybridsim.theory.drifters import HARMONICS, Drifters
from hybridsim.theory.swing import Complexes

_SPACING, _MOST_AIMS = 2.5, 256  # The spacing is in the widths of a high peak of the push.
_BEYOND = 0.5  # radians of the swing, by which a trough outside the window may still leave in it
# An avalanche of switches needs a lasting push. With uniform lags, the best tilt adds this share of
# another a period later, and needs so many margins more.
_ECHO, _FOR_ECHO = 0.45, 0.8
_FELT = 0.93  # The score usually shows this share of the push.
# An angle is paired with neighbours so many places away. Each pass lets their pull reach further.
_APART, _PASSES = (2, 1), 2


def pushes_of(point: Point, drifters: Drifters, turns: Complexes) -> Pushes | None:
    """Find the pushes, from the `turns` of the angles and of the swing by the window's middle.

    There are none if the window may miss every trough of the swing.
    """
    terms = drifters.paired_terms if starts_paired(point.case) else drifters.terms
    reach, lags = TrialSettings.of(point).window / 2, point.model.phase_lags
    powers, speed, spread = np.abs(terms[:, 0]) ** 2, abs(drifters.Omega), 0.0
    sharpness = drifters.margin * math.sqrt(2 * np.sum(powers * drifters.turning**2)) / powers.sum()
    if point.state == "I-Off":  # Without a swing, x can peak at any time.
        aims = _outwards(count := _count(reach * sharpness)) * reach / count
    elif speed * reach < math.pi:
        return None
    else:
        periods = _outwards(math.ceil(speed * reach / (2 * math.pi)) + 1)
        troughs = np.angle(-turns[-1].conjugate()) + 2 * math.pi * periods
        width = min(1.25 * float(np.ptp(lags.quantile([0.1, 0.9]))), 2 * math.pi)
        count = _count(width * sharpness / speed) // 2
        some = lags.evenly(2 * count + 1)[count + _outwards(count)] - lags.median
        phases = np.add.outer(troughs, some).ravel()
        aims = phases[np.abs(phases) < speed * reach + _BEYOND] / drifters.Omega
        spread = 1 - abs(np.exp(1j * some).mean())
        later = np.exp(2j * math.pi / speed * np.outer(drifters.turning, HARMONICS))
        terms = terms * (1 + _ECHO * spread * later)
    waves = np.exp(2j * math.pi / CELLS * np.outer(HARMONICS, np.arange(CELLS) + 0.5))
    turned = _as_angles(np.angle(turns[:-1]) + np.outer(aims, drifters.turning))
    needed = drifters.margin * (1 + _FOR_ECHO * spread) / _FELT
    return Pushes(np.einsum("nj,jc->nc", terms, waves).real, turned, needed)


def paired(drifters: Drifters, angles: Array) -> Array:
    """Give rows of independent `angles` the lasting correlations of neighbours in frequency."""
    radians = angles * np.float32(2 * math.pi / TURN)
    own = now = np.cos(radians) + 1j * np.sin(radians)
    pairs = [drifters.pairs(apart) for apart in _APART]
    for _ in range(_PASSES):
        before, now = now, own
        for partners, tie in pairs:  # This is the map of `Settled.draws`, seen from the partner.
            drawn = tie.astype(np.complex64) * before[:, partners]
            now = (now + drawn) * (1 + drawn * now.conjugate())
            now /= np.maximum(np.abs(now), 1e-30)
    return _as_angles(np.angle(now))


def _as_angles(radians: Floats) -> Array:
    return np.asarray(radians * (TURN / (2 * math.pi))).astype(np.int64).astype(np.uint16)


def _count(widths: float) -> int:
    return math.ceil(min(max(widths / _SPACING, 1), _MOST_AIMS))


def _outwards(most: int) -> Array:
    """List the whole numbers from −`most` to `most`, with 0 first."""
    return np.roll(np.arange(-most, most + 1), -most)
