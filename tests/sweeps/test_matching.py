"""Stored work is extended by values that differ from its own only by rounding error."""

import shutil

import numpy as np
import pytest
from support import DATA

import hybridsim
from hybridsim import InputError
from hybridsim.sweeps.matching import matched
from hybridsim.sweeps.sweep import plan_sweep

BASE = {"replicas": 2, "model": {"N": 10}, "time": {"duration": 30}}
NOISY = np.arange(3.1, 3.31, 0.05)
TYPED = [3.0, 3.05, 3.1, 3.15, 3.2, 3.25, 3.3, 3.35, 3.4]


def swept(**axes):
    return BASE | {"sweep": axes}


@pytest.mark.parametrize(
    "wider",
    [np.arange(3.0, 3.41, 0.05), TYPED, {"start": 3, "stop": 3.4, "step": 0.05}],
    ids=["noisy", "typed", "range"],
)
def test_a_noisy_result_of_release_0_2_is_extended(out, wider, caplog):
    old = hybridsim.load(DATA / "release-0.2" / "noisy.h5")
    assert [label["K_x"] for label in old.labels()] == NOISY.tolist() != TYPED[2:7]
    shutil.copy(old.path, out)
    with caplog.at_level("INFO", "hybridsim"):
        new = hybridsim.run(swept(K_x=wider), out)
        assert "Running 8 of 18" in caplog.text
        for again in (swept(K_x=TYPED), new.config):
            hybridsim.run(again, out)
        assert caplog.text.count("Running") == 1
    K_x = [label["K_x"] for label in hybridsim.load(out).labels()]
    assert K_x == pytest.approx(TYPED)
    assert K_x[2:7] == NOISY.tolist()
    assert np.array_equal(
        hybridsim.load(out).replicas()["final_k"][4:14], old.replicas()["final_k"]
    )


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (swept(K_x=TYPED[2:7]), swept(K_x=NOISY)),
        (swept(eta=np.arange(-0.3, 0.05, 0.1)), swept(eta=[-0.3, -0.2, -0.1, 0])),
        (swept(eta=[-0.0]), swept(eta=[0])),
        (swept(K_x=[NOISY[2]]), BASE),
        (BASE | {"model": {"N": 10, "eta": 0.1 + 0.2}}, swept(eta=[0.3])),
        (swept(K=[NOISY[1]], K_x=[3.15]), swept(paired=[{"K": [3.15], "K_x": [NOISY[1]]}])),
        (swept(phase_lags=[0.1 + 0.2]), swept(phase_lags={"center": [0.3]})),
        (swept(phase_lags=[[0.1 + 0.2, 1]]), BASE | {"model": {"N": 10, "phase_lags": [0.3, 1]}}),
    ],
)
def test_shards_may_spell_their_numbers_differently(out, sweep, first, second):
    hybridsim.run(first, out, shard=(0, 2))
    hybridsim.run(second, out, shard=(1, 2))
    hybridsim.merge(out)
    assert np.array_equal(hybridsim.load(out).replicas(), sweep(**first).replicas())


@pytest.mark.parametrize("shard", [None, (0, 2)])
@pytest.mark.parametrize(
    ("axes", "shown"),
    [
        ({"K_x": [3.1, 3.150001], "K": [5, 6]}, "K_x = 3.15, where this config has 3.1, 3.150001."),
        ({"paired": {"K_x": [3.1, 3.15], "K": [5, 6]}}, "K_x = 3.1, eta = 1.5, K = 6.0, which"),
    ],
)
def test_a_refusal_shows_the_values(out, shard, axes, shown):
    hybridsim.run(swept(K_x=[3.1, 3.15], K=[5, 6]), out, shard=shard)
    with pytest.raises(InputError) as caught:
        hybridsim.run(swept(**axes), out)
    assert shown in str(caught.value)


@pytest.mark.parametrize(
    ("key", "stored", "other"),
    [
        ("rare.least_rate", [1e-20], [1e-30]),
        ("rare.least_rate", [1e-3, 1e-20], [1e-3, 1e-30]),
        ("eta", [0], [1e-13]),
        ("noise", [1e-14], [1e-13]),
        ("K_theta", [1, 1e-14], [1, 2e-14]),
    ],
)
def test_tiny_values_are_not_each_others_rounding_errors(key, stored, other):
    method = {"method": "rare"} if key.startswith("rare") else {}
    old, new = (plan_sweep(BASE | method | {"sweep": {key: own}}) for own in (stored, other))
    assert matched(new, [old]).keys == new.keys != old.keys


@pytest.mark.parametrize(
    ("config", "key"),
    [
        ({"schedule": {"eta": {"pulse": {"size": 1, "length": 5}}}}, "duration"),
        ({"method": "auto", "auto": {"method": "direct", "rate": 0.01}}, "burn_in"),
    ],
)
def test_a_time_that_stored_points_keep_is_noted_and_labels_them(out, config, key, caplog):
    config = config | {"replicas": 2, "model": {"N": 10}}
    hybridsim.run(config | {"time": {key: 30}}, out)
    old, new = hybridsim.run(config | {"sweep": {"K_x": [3.2, 3.3]}}, out).labels()
    assert old[f"time.{key}"] == 30 != new[f"time.{key}"]
    assert f"keep their time.{key}, such as 30.0" in caplog.text


def test_another_least_rate_is_not_ignored(out):
    config = {"method": "rare", "replicas": 1, "rare": {"trials": 80}, "model": {"N": 20}}
    hybridsim.run(config, out)
    with pytest.raises(InputError, match="least_rate = 1e-20, where this config has 1e-30"):
        hybridsim.run(hybridsim.read_config(config, ["rare.least_rate=1e-30"]), out)
