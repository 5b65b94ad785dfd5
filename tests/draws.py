"""Draws whose lifetimes follow a log-normal law, measured as waits and as searches would."""

import math
from functools import cache

import numpy as np
from scipy import integrate, optimize, stats

from hybridsim.analysis.lifetimes import waited_lifetime
from hybridsim.analysis.searches import Searches, searched_lifetime
from hybridsim.analysis.strata import Strata
from hybridsim.methods import estimator_of
from hybridsim.methods.direct import first_exits
from hybridsim.model.records import PEERS
from hybridsim.running.goals import stages
from hybridsim.sweeps.sweep import plan_sweep

RATIOS = (1, 10, 10_000)
"""Between the 10th and the 90th percentile of the draws' lifetimes."""
MEDIAN = 1e6
# The variance of a search's logarithm. It is log-normal, and not the gamma law that is assumed.
NOISE = 0.4


@cache
def width(ratio):
    return math.log(ratio) / (2 * stats.norm.ppf(0.9))


@cache
def lifetime(ratio):
    """The true one, from the definition."""

    def remaining(t):
        def one(z):
            return stats.norm.pdf(z) * math.exp(-t / MEDIAN * math.exp(-width(ratio) * z))

        return integrate.quad(one, -8, 8)[0]

    return optimize.brentq(lambda t: remaining(t) - 0.5, 1, 10 * MEDIAN) / math.log(2)


def own_lifetimes(ratio, count, random):
    return MEDIAN * np.exp(width(ratio) * random.normal(size=count))


def stays(ratio, count, random, watch=math.inf):
    ages = random.exponential(own_lifetimes(ratio, count, random))
    return np.where(ages <= watch, ages, math.inf)


def searches(ratio, count, random, noise=NOISE, ranked=False):
    return _searches(ratio, count, random, noise, ranked)(count)


def _searches(ratio, count, random, noise, ranked):
    """Give a function for the searches of the first so many draws.

    If they are `ranked`, a draw's margin tells all but a tenth of the width of the law.
    """
    errors = np.exp(random.normal(-noise / 2, math.sqrt(noise), (2, count)))
    normal = random.normal(size=count)
    rate = errors.mean(0) / (MEDIAN * np.exp(width(ratio) * normal))
    disagreement = (errors[0] - errors[1]) / errors.sum(0)
    margins, peers = np.full((2, count), math.nan)
    if ranked:
        blur = random.normal(size=(count, 1 + PEERS)) * 0.1
        margins = normal + blur[:, 0]
        peers = random.normal(size=(count, PEERS)) + blur[:, 1:]

    def first(n):
        stayed, strata = np.full((min(n, count), 1), math.inf), Strata.of(margins[:n], peers[:n])
        return Searches(rate[:n], rate[:n], disagreement[:n], stayed, 1e-3, strata)

    return first


def waited(ratio, random, replicas):
    watch = 2 * lifetime(ratio)
    return waited_lifetime(stays(ratio, replicas, random, watch), watch, 0)


def searched(ratio, random, replicas, ranked=False):
    return searched_lifetime(searches(ratio, replicas, random, ranked=ranked))


@cache
def _point(method, precision, duration=None):
    config = {"method": "auto", "auto": {"method": method, "rate": 1}, "precision": precision}
    return plan_sweep(config | {"time": {"duration": duration}}).points[0]


def waited_to(ratio, random, precision):
    point = _point("direct", precision, watch := 1.5 * lifetime(ratio))
    rows = np.rec.fromarrays([stays(ratio, 20_000, random, watch)], names="stay")
    estimator = estimator_of(point)
    for count in stages(point):
        if max(estimator.errors(point, rows[:count]).values()) <= precision:
            break
    return first_exits.lifetime(point, rows[:count])


def searched_to(ratio, random, precision, ranked=False):
    first = _searches(ratio, 200, random, NOISE, ranked)
    for count in stages(_point("rare", precision)):
        found = searched_lifetime(first(count))
        if found.error <= precision:
            break
    return found


def coverage(experiment, ratio, experiments):
    """How often the interval or the bound holds the truth, and the median ratio to that."""
    random, truth = np.random.default_rng(ratio), lifetime(ratio)
    found = np.array([experiment(ratio, random)[1:4] for _ in range(experiments)])
    value, low, high = found[~np.isnan(found[:, 1])].T
    return np.mean((low <= truth) & ~(high < truth)), np.median(
        np.nan_to_num(value, nan=np.inf)
    ) / truth
