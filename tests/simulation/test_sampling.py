"""Stratified sampling, and the file format that new ways of starting need."""

import numpy as np
import pytest
from scipy import stats

from hybridsim.config.distributions import Distribution, Purpose, Stream, sample

LAWS = {
    "lorentzian": stats.cauchy(2, 3),
    "normal": stats.norm(2, 3),
    "uniform": stats.uniform(-1, 6),
}


def stratified(name, replicas, **more):
    law = Distribution(distribution=name, center=2, width=3, sampling="stratified", **more)
    return sample(law, Stream(1, Purpose.FREQUENCIES, 30, replicas))


@pytest.mark.parametrize("name", LAWS)
def test_each_value_is_uniform_within_its_own_stratum(name):
    strata, places = np.divmod(30 * LAWS[name].cdf(stratified(name, range(200))), 1)
    assert (strata == np.arange(30)).all()
    assert stats.kstest(places.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(places.T) - np.eye(30)).max() < 0.3


def test_draw_gives_every_replica_the_strata_of_one():
    assert (stratified("normal", range(3), draw=7) == stratified("normal", range(9))[7]).all()


def test_draws_that_are_kept_cannot_be_spoilt():
    stream, law = Stream(3, Purpose.THETA, 5, range(2)), Distribution(distribution="normal")
    alone = Stream(3, Purpose.THETA, 5, range(1000)).uniform()[:2]  # too large to be kept
    stream.uniform()[:] = 0
    assert np.array_equal(stream.uniform(), alone)
    assert np.array_equal(sample(law, stream), law.quantile(alone))
    assert not sample(law, stream).flags.writeable
