import math
from pathlib import Path

import numpy as np
import pytest

from hybridsim import InputError, read_config
from hybridsim.config.grid import Grid


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, *overrides):
        Path("c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_config("c.yaml", overrides)

    return read


def values(config, *names):
    return [tuple(getattr(case.model, name) for name in names) for case in Grid(config)]


def test_defaults_are_the_papers(read):
    model = read("seed: 3\nmodel:\n").model
    assert (model.K, model.K_x, model.K_theta, model.eta, model.tau) == (6, 3.2, 10, 1.5, 25)
    assert model.sizes == (100, 100)
    law = model.frequencies
    assert (law.distribution, law.center, law.scale, law.sampling) == ("lorentzian", 5, 1, "random")
    assert (model.phase_lags.distribution, model.phase_lags.center) == ("identical", 0)


def test_numbers_mean_what_they_look_like(read):
    config = read(
        "replicas: 1e3\nseed: 010\ntime: {dt: 5e-2}\nmodel: {eta: -.5, tau: .inf, N: 9.0}"
    )
    assert (config.replicas, config.seed, config.time.dt) == (1000, 10, 0.05)
    assert (config.model.eta, config.model.tau, config.model.N) == (-0.5, math.inf, 9)


def test_anchors_and_merge_keys(read):
    config = read(
        "model:\n  phase_lags: &a {distribution: normal}\ninitial: {x: {<<: *a, center: 2}}"
    )
    assert (config.initial.x.distribution, config.initial.x.center) == ("normal", 2)


def test_product_runs_the_last_axis_fastest_and_M_follows_N(read):
    config = read("sweep:\n  N: [5, 7]\n  K_x: {start: 3.1, stop: 3.3, num: 5}")
    couplings = [3.1, 3.15, 3.2, 3.25, 3.3]
    assert values(config, "sizes", "K_x") == [((N, N), K) for N in (5, 7) for K in couplings]


def test_log_ranges_and_pairs(read):
    config = read(
        "model: {M: 3}\n"
        "sweep:\n"
        "  paired: {N: {start: 10, stop: 1000, num: 5, scale: log}, K: [1, 2, 3, 4, 5]}\n"
        "  tau: {start: 0.1, stop: 10, num: 3, scale: log}"
    )
    pairs = zip([10, 32, 100, 316, 1000], [1, 2, 3, 4, 5], strict=True)
    expected = [(N, 3, K, tau) for N, K in pairs for tau in (0.1, 1, 10)]
    assert values(config, "N", "M", "K", "tau") == expected


@pytest.mark.parametrize(
    "axis",
    [
        "frequencies.width: [1, 2]",
        "model.frequencies.width: [1, 2]",
        "frequencies: {width: [1, 2]}",
        "frequencies: [{width: 1}, {width: 2}]",
    ],
)
def test_an_inner_axis_keeps_its_neighbours(read, axis):
    config = read(f"model: {{frequencies: {{center: 3}}}}\nsweep: {{{axis}}}")
    assert [(law.center, law.width) for (law,) in values(config, "frequencies")] == [(3, 1), (3, 2)]


def test_explicit_values_set_the_sizes_also_from_numpy():
    config = read_config(
        {"model": {"frequencies": np.arange(3.0), "phase_lags": (0, 1)}, "sweep": {"K": range(2)}}
    )
    assert values(config, "sizes", "K") == [((3, 2), 0), ((3, 2), 1)]


def test_overrides(read):
    text = "model: {phase_lags: normal}\nsweep: {N: [5, 7], K_x: [1, 2]}"
    config = read(text, "replicas=4", "N=9", "phase_lags.width=0.5", "sweep.K_x=[3, 4]")
    assert config.replicas == 4
    assert values(config, "N", "K_x") == [(9, 3), (9, 4)]
    assert (config.model.phase_lags.distribution, config.model.phase_lags.width) == ("normal", 0.5)


BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(9)
)


@pytest.mark.parametrize(
    ("text", "start", "remedy"),
    [
        ("seed: 1\nreplica: 3", "c.yaml:2: replica:", "replicas?"),
        ("model:\n  N: 5\n  K_z: 3", "c.yaml:3: model.K_z:", "K_x?"),
        ("model:\n  k: 3", "c.yaml:2: model.k:", "initial.k or K?"),
        ("N: 3", "c.yaml:1: N:", "model.N"),
        ("model:\n  N: 0", "c.yaml:2: model.N:", "at least 1"),
        ("model:\n  N: 2.5", "c.yaml:2: model.N:", "whole number"),
        ("model:\n  N: [1, 2]", "c.yaml:2: model.N:", "under `sweep:`"),
        ("model:\n  tau: .nan", "c.yaml:2: model.tau:", "NaN"),
        ("model:\n  eta: .nan", "c.yaml:2: model.eta:", "Give a"),
        ("model:\n  K: on", "c.yaml:2: model.K:", "a number"),
        ("model: 3", "c.yaml:1: model:", "key: value"),
        ("time:\n  duration: 12:00:00", "c.yaml:2: time.duration:", "a number"),
        ("seed: 2026-13-45", "c.yaml:1: seed:", "whole number"),
        ("time:\n  duration: 10\n  burn_in: 10", "c.yaml:3: time.burn_in:", "Shorten"),
        ("initial: {state: On}", "c.yaml:1: initial.state:", "'S-On'"),
        ("initial:\n  psi: 1\n  theta: uniform", "c.yaml:3: initial.theta:", "Give it, or them"),
        ("detector:\n  on_level: 0.05", "c.yaml:1: detector.off_level:", "Lower it"),
        ("model:\n  phase_lags:\n    width: 1", "c.yaml:3: model.phase_lags.width:", "normal"),
        ("model:\n  N: 3\n  frequencies: [1, 2]", "c.yaml:3: model.frequencies.values:", "N is 3"),
        ("model:\n  frequencies: explicit", "c.yaml:2: model.frequencies.values:", "List"),
        ("replicas: 2\nseries: {replicas: [2]}", "c.yaml:2: series.replicas:", "0 to 1"),
        ("model:\n  N: .inf\n  frequencies: uniform", "c.yaml:2: model.N:", "Lorentzian"),
        ("model: {N: .inf}\ninitial: {theta: 0}", "c.yaml:2: initial.theta:", "r_theta"),
        ("schedule:\n  tau: {values: [1, 2]}", "c.yaml:2: schedule.tau:", "K_x"),
        ("schedule:\n  K: {values: [1], rate: 1}", "c.yaml:2: schedule.K.values:", "two or more"),
        ("schedule:\n  K: {values: [1, 2]}", "c.yaml:2: schedule.K:", "exactly one"),
        ("schedule:\n  K: {values: [1, 1], rate: 1}", "c.yaml:2: schedule.K:", "a hold"),
        ("schedule:\n  K: {values: [1, -1], rate: 1}", "c.yaml:2: schedule.K.values:", "least 0"),
        (
            "schedule:\n  K: {values: [1, 2], times: [2, 1]}",
            "c.yaml:2: schedule.K.times:",
            "rising",
        ),
        (
            "schedule: {K: {values: [1, 2], rate: 1}}\nsweep: {K: [5]}",
            "c.yaml:2: sweep.K:",
            "Remove",
        ),
        ("sweep:\n  K_z: [1]", "c.yaml:2: sweep.K_z:", "K_x?"),
        ("sweep:\n  N:\n  - 5\n  - -5", "c.yaml:4: sweep.N:", "at least 1"),
        ("sweep:\n  N: [5, 5]", "c.yaml:2: sweep.N:", "Remove one"),
        ("sweep:\n  N: []", "c.yaml:2: sweep.N:", "Give a list"),
        ("sweep:\n  seed: [1, 2]", "c.yaml:2: sweep.seed:", "model"),
        ("sweep:\n  K: {start: 1, stop: 2}", "c.yaml:2: sweep.K.num:", "Give it"),
        ("sweep:\n  K: {from: 1}", "c.yaml:2: sweep.K.from:", "start, stop, num"),
        ("sweep:\n  K: {start: 0, stop: 2, num: 3, scale: log}", "c.yaml:2: sweep.K:", "positive"),
        ("sweep:\n  paired: {K: [1, 2], eta: [1]}", "c.yaml:2: sweep.paired:", "equally many"),
        ("sweep:\n  K: [1]\n  model.K: [2]", "c.yaml:3: sweep.model.K:", "Keep one"),
        ("sweep:\n  K: &a {start: 1, stop: 2, num: 999}\n  eta: *a", "c.yaml:1: sweep:", "Split"),
        ("seed: 1\nseed: 2", "c.yaml:2: seed:", "line 1"),
        ("model:\n\tN: 3", "c.yaml:2:", "spaces"),
        ("model: {N: 3\nseed: 1", "c.yaml:2:", "line 1"),
        ("a: &a [*a]", "c.yaml:1:", "alias"),
        pytest.param(BOMB, "c.yaml:", "alias", id="alias bomb"),
        pytest.param("[" * 5000, "c.yaml:", "brackets", id="deep"),
        ("", "c.yaml:1:", "Write"),
        (b"\x89HDF\r\n\0", "c.yaml:", "UTF-8"),
    ],
)
def test_a_fault_names_its_place_and_a_remedy(read, text, start, remedy):
    with pytest.raises(InputError) as error:
        read(text)
    assert str(error.value).startswith(start)
    assert remedy in str(error.value)
    assert "\n" not in str(error.value)


def test_faults_come_together_in_file_order(read):
    with pytest.raises(InputError) as error:
        read("seed: -1\ntime: {dt: 0}\nmodel: {K: x}")
    assert [line.split(":")[1] for line in str(error.value).splitlines()] == ["1", "2", "3"]


@pytest.mark.parametrize("override", ["K_x", "K_x=abc", "K_z=1", "K_x=[", "eta=1", "seed.x=1"])
def test_a_bad_override_is_named(read, override):
    with pytest.raises(InputError) as error:
        read("sweep: {paired: {eta: [1, 2], K: [1, 2]}}", override)
    assert str(error.value).startswith(f"--set {override}:")


@pytest.mark.parametrize("source", [{"model": {"N": True}}, {1: 2}, 5, "no-such.yaml"])
def test_bad_sources(source):
    with pytest.raises(InputError):
        read_config(source)
