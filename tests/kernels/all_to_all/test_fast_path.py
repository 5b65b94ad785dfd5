"""The fast path, against the plain one on the same draws."""

import numpy as np
import pytest

from hybridsim.kernels.all_to_all.batch import AllToAllBatch
from hybridsim.simulation.all_to_all import AllToAll
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep


def batch(config, replicas=range(3), stride=1, numerics="fast"):
    (point,) = plan_sweep(config | {"numerics": numerics}).points
    setup = AllToAll().setup(Unit(point, replicas))
    return AllToAllBatch(setup._replace(stride=np.full(len(replicas), stride)))


def stepped(running):
    """How many oscillators each lane of a batch is stepping."""
    cores = running._work.group[0]["ensemble"]["cores"][: len(running.summaries)]
    return 16 * (cores["stop"] - cores["start"])


def samples_of(running):
    """Run a batch to its end."""
    pieces = []
    while not running.finished:
        pieces.append(dict(running.advance())["series"])
    samples = np.concatenate(pieces)
    return samples[np.argsort(samples["replica"], kind="stable")]


def Z_of(running):
    samples = samples_of(running)
    return samples["r_theta"] * np.exp(1j * samples["psi"])


def cut_at(time, K):
    return {"K": {"values": [6, 6, K], "times": [0, time, time + 0.1]}}


NARROW = {"distribution": "normal", "width": 0.01}
TWO_PEAKS = {"values": (np.repeat([3.5, 6.5], 150) + np.linspace(-0.1, 0.1, 300)).tolist()}
# The config, and the least and the most oscillators that are stepped at the end.
CASES = {
    "S-On": ({"model": {"N": 1000, "K_x": 3.3}}, 100, 220),
    "S-P": ({"model": {"N": 1000, "K_x": 3.08}, "initial": "S-P"}, 200, 380),
    "I-Off": ({"model": {"N": 300}, "initial": "I-Off"}, 300, 304),
    "few": ({"model": {"N": 11, "K_x": 3.5}}, 16, 16),
    "k drops": ({"model": {"N": 500, "K_x": 3.5, "tau": 0.2}, "schedule": cut_at(10, 0)}, 500, 512),
    "k sinks": ({"model": {"N": 500, "K_x": 3.5, "tau": 2}, "schedule": cut_at(8, 3.5)}, 110, 250),
    "k rises": ({"model": {"N": 500, "K_x": 3.5, "tau": 2}, "initial": {"k": 2}}, 50, 130),
    "all locked": ({"model": {"N": 300, "K_x": 3.6, "frequencies": NARROW}}, 16, 16),
    "one frequency": ({"model": {"N": 64, "K_x": 3.6, "frequencies": {"width": 0}}}, 64, 64),
    "two peaks": ({"model": {"K_x": 3.6, "frequencies": TWO_PEAKS}}, 16, 16),
    "a tiny step": ({"model": {"N": 100, "K_x": 3.5}, "time": {"duration": 8, "dt": 1e-4}}, 32, 48),
}


@pytest.mark.parametrize("name", CASES)
def test_the_order_parameter_follows_the_plain_path(name):
    config, least, most = CASES[name]
    config = {"time": {"duration": 16}} | config
    stride = 1000 if "dt" in config["time"] else 1
    fast = batch(config, stride=stride)
    error = np.abs(Z_of(fast) - Z_of(batch(config, stride=stride, numerics="plain")))
    assert 0 < error.max() < 1e-4
    assert least <= stepped(fast).min() <= stepped(fast).max() <= most


@pytest.mark.parametrize("lags", ["uniform", "normal", {"distribution": "normal", "width": 0.1}])
@pytest.mark.parametrize("M", [3, 100, 1100])
def test_spread_lags_follow_the_plain_path(lags, M):
    model = {"N": 200, "M": M, "K_x": 3.08, "phase_lags": lags}
    config = {"model": model, "initial": "S-P", "time": {"duration": 60}}
    fast, plain = (samples_of(batch(config, numerics=path)) for path in ("fast", "plain"))
    early = plain["t"] < 10
    assert np.ptp(plain["k"][early]) > 0.1
    for name in ("mean_x", "k"):
        assert fast[name][early] == pytest.approx(plain[name][early], abs=2e-4)
    # By now the starts are forgotten, and spare lanes must still be off.
    assert fast["r_x"][~early].mean() == pytest.approx(plain["r_x"][~early].mean(), abs=0.01)
    assert fast["r_x"].max() <= 1


@pytest.mark.parametrize(("N", "fast"), [(8, False), (9, True), (10**6, True), (10**6 + 1, False)])
def test_the_sizes_that_take_the_fast_path(N, fast):
    (point,) = plan_sweep({"model": {"N": N}}).points
    assert point.settings.fast == fast


def test_a_settled_start_has_its_core_from_the_first_step():
    config = {"model": {"N": 1000}, "initial": {"settled": True}, "time": {"duration": 0.05}}
    fast = batch(config)
    assert Z_of(fast) == pytest.approx(Z_of(batch(config, numerics="plain")), abs=1e-6)
    assert all(stepped(fast) < 250)


def test_the_mean_synchrony_is_not_biased():
    config = {
        "model": {"N": 2000, "K_x": 3.4, "frequencies": {"sampling": "quantile"}},
        "time": {"duration": 400, "burn_in": 100},
    }
    fast, plain = (batch(config, stride=0, numerics=path) for path in ("fast", "plain"))
    samples_of(fast), samples_of(plain)
    for name, tolerance in (("mean_r_theta", 1.5e-6), ("std_r_theta", 2e-5)):
        assert fast.summaries[name] == pytest.approx(plain.summaries[name], abs=tolerance)


@pytest.mark.parametrize("sampling", ["random", "quantile"])
def test_bits_do_not_depend_on_neighbours_samples_or_checkpoints(sampling):
    model = {"N": 150, "tau": 8, "frequencies": {"sampling": sampling}}
    config = {"model": model, "time": {"duration": 500}}
    together = batch(config, range(11), stride=0)
    samples_of(together)
    assert together.summaries["visits"].sum() > 20
    for replica in (0, 5, 10):
        alone = batch(config, range(replica, replica + 1), stride=7)
        while not alone.finished:
            alone.advance(999)
            saved, alone = alone.save(), batch(config, range(replica, replica + 1), stride=7)
            alone.restore(saved)
        alone.summaries["samples"] = 0
        assert alone.summaries.tobytes() == together.summaries[replica].tobytes()
