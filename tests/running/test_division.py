"""Work is shared among threads and shards whole, once and evenly."""

import heapq

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridsim import read_config
from hybridsim.running.division import Division, cost, split_work, without
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep


@pytest.mark.parametrize("threads", [2, 16, 64])
@pytest.mark.parametrize("numerics", ["plain", "fast"])
def test_units_cover_the_sweep_and_keep_threads_busy(threads, numerics):
    config = {"numerics": numerics, "sweep": {"N": [100, 1000, 10_000], "eta": [1.5, 1.6]}}
    units = list(split_work(whole(config), threads))
    assert members(units) == [(point, i) for point in range(6) for i in range(200)]
    clocks = [0] * threads
    for unit in units:
        heapq.heapreplace(clocks, clocks[0] + cost(unit))
    assert np.mean(clocks) > 0.95 * max(clocks)


def whole(config):
    config = read_config(config)
    return [Unit(point, range(config.replicas)) for point in plan_sweep(config).points]


def members(units):
    return sorted((unit.point.number, i) for unit in units for i in unit.replicas)


def test_without_skips_what_is_done():
    first, second = whole({"replicas": 10, "sweep": {"N": [5, 6]}})
    done = [Unit(first.point, block) for block in (range(3, 4), range(2, 6), range(8, 12))]
    found = [(gap.point.number, gap.replicas) for gap in without([first, second], done)]
    assert found == [(0, range(2)), (0, range(6, 8)), (1, range(10))]


@given(st.integers(1, 300), st.integers(1, 40), st.integers(0, 299))
def test_shards_cover_the_work_once_and_know_their_own(replicas, count, stored):
    work = whole({"replicas": replicas, "sweep": {"N": [10, 300, 5000]}})
    work[1] = Unit(work[1].point, range(min(stored, replicas - 1), replicas))
    division = Division(work, count)
    shares = [division.share(shard) for shard in range(count)]
    assert members(unit for share in shares for unit in share) == members(work)
    assert all(division.owners(share) == {i} for i, share in enumerate(shares) if share)


@pytest.mark.parametrize(("replicas", "count"), [(200, 7), (200, 64), (1, 16)])
def test_shards_cost_alike(replicas, count):
    axes = {"N": [25, 400, 10_000], "K_x": {"start": 3, "stop": 4, "num": 200 // replicas + 3}}
    division = Division(whole({"replicas": replicas, "sweep": axes}), count)
    costs = [sum(map(cost, division.share(shard))) for shard in range(count)]
    assert max(costs) < 1.08 * np.mean(costs)
