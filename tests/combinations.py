"""Small configs drawn across all features at once, and all that a user might do with one."""

import copy
import itertools
import json
import math
import random
import re
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from click.testing import CliRunner
from support import assert_same_data, write_config

import hybridsim
from hybridsim import HybridsimWarning, InputError
from hybridsim.cli import main
from hybridsim.figures.figure import KINDS
from hybridsim.kernels import batch
from hybridsim.methods import choice
from hybridsim.methods.direct.estimators import AllExits, FirstExits
from hybridsim.methods.rare import replica, starts, subsets, waits
from hybridsim.methods.rare.estimator import SearchedExits
from hybridsim.results.catalogue import CATALOGUE
from hybridsim.running import costs
from hybridsim.sweeps import parts
from hybridsim.sweeps.sweep import plan_with_warnings
from hybridsim.theory import ageing

N, REPLICAS = 16, 5
BASE = {
    "replicas": REPLICAS,
    "model.N": N,
    "time.duration": 40,
    "time.ageing": 40,
    "rare.trials": 80,
    "rare.follow": 10,
    "rare.least_rate": 1e-3,
}
WHEEL = [[float(i != j and (0 in (i, j) or abs(i - j) == 1)) for i in range(N)] for j in range(N)]
SPARSE, CROSS = {"graph": "erdos-renyi", "degree": 2}, {"graph": "random-bipartite", "degree": 4}


def _values(key, *values):
    return [{key: value} for value in values]


# What each feature can be, beside its default.
FEATURES = {
    "method": [{"method": "rare"}, {"sweep.method": ["direct", "auto"]}],
    "numerics": _values("numerics", "plain"),
    "size": [{"model.N": 3}, {"model.M": 5}, {"model.N": "inf", "model.M": 20}],
    "frequencies": _values(
        "model.frequencies",
        {"sampling": "stratified"},
        {"sampling": "quantile"},
        {"sampling": "quantile", "draw": 1},
        {"distribution": "normal", "width": 2, "draw": 0},
        np.linspace(1, 12, N).tolist(),
    ),
    "lags": _values(
        "model.phase_lags", "uniform", {"distribution": "normal", "sampling": "stratified"}
    ),
    "offsets": _values(
        "model.eta_offsets", {"distribution": "lorentzian", "width": 0.02, "sampling": "stratified"}
    ),
    "layers": _values(
        "model.network",
        {"oscillators": {"graph": "watts-strogatz", "degree": 2}, "normalize": "mean"},
        {"switches": SPARSE | {"draw": 0}, "oscillators": {"graph": "complete"}},
        {"drive": CROSS, "feedback": CROSS, "switches": SPARSE},
        {"oscillators": {"matrix": WHEEL}, "switches": {"graph": "lattice"}},
    ),
    "noise": _values("model.noise", 0.1),
    "drive": [{"model.drive": "pulse", "model.eta": 6.5}],
    "feedback": _values("model.feedback", "frequency"),
    "tau": _values("model.tau", "inf", 2),
    "schedule": [
        {"schedule.K_x": {"values": [3.6, 3], "times": [0, 40]}},
        {"schedule.K": {"values": [6, 0], "rate": 0.5}, "time.duration": None},
        {"schedule.eta": {"pulse": {"size": 0.4, "start": 10, "length": 2**0.5}}},
    ],
    "start": _values(
        "initial",
        "S-P",
        "I-Off",
        "random",
        {"state": "S-On", "settled": True},
        {"state": "S-P", "settled": True},
        {"state": "I-Off", "settled": True},
        {"theta": 0, "x": {"distribution": "normal", "sampling": "quantile"}},
    ),
    "time": [{"time.burn_in": 10, "detector.min_dwell": 2}, {"time.dt": 0.3}],
    "precision": [{"precision": 0.9, "replicas": 7}],
    "series": _values("series", {"replicas": [1], "interval": 0.5}),
    "axes": [
        {"sweep.K_x": {"start": 3.15, "stop": 3.25, "step": 0.1}},
        {"sweep.N": [9, N]},
        {"sweep.paired": {"eta": [1.5, 1.55], "replicas": [4, REPLICAS]}},
        {"sweep.initial.state": ["S-On", "S-P"]},
        {"sweep.network": [None, {"oscillators": {"graph": "ring", "degree": 2}}]},
    ],
}
# These options of `axes` sweep another feature, whose own option they hide.
HIDDEN = {2: "size", 4: "start", 5: "layers"}


def choices(seed):
    """For each feature, the number of its option, or 0 for its default."""
    draw = random.Random(seed)
    share = draw.uniform(0.2, 0.8)  # Configs with few features are seldom refused.
    return {
        name: draw.randint(1, len(own)) * (draw.random() < share) for name, own in FEATURES.items()
    }


def config_of(seed, chosen):
    keys = BASE | {"seed": seed}
    for name, option in chosen.items():
        keys |= FEATURES[name][option - 1] if option else {}
    config = {}
    for key, value in copy.deepcopy(keys).items():
        section, _, inner = key.partition(".")
        (config.setdefault(section, {}) if inner else config)[inner or section] = value
    return config


def refusal(config):
    """The message with which a config is refused, if it is. Each line must name a key."""
    try:
        with warnings.catch_warnings(action="ignore", category=HybridsimWarning):
            plan_with_warnings(config)
    except InputError as error:
        for line in str(error).splitlines():
            key = re.match(r"(?:config: )?(\w+)[\w.]*: .+\.$", line)[1]
            assert key in hybridsim.Config.model_fields
        return str(error)
    return None


def pairs(chosen):
    """The pairs of options that some choices put to the test."""
    hidden, every = HIDDEN.get(chosen["axes"]), itertools.combinations(chosen.items(), 2)
    return {pair for pair in every if hidden not in dict(pair) or "axes" in dict(pair)}


def covering(seeds):
    """Few accepted choices, with every pair of options that the accepted ones of any seed have.

    Each begins as those of a seed, and is changed a feature at a time to have more new pairs, or
    else more defaults, which are cheap. Its place in the list is the seed of its config.
    """
    covered, found = set(), []

    def merit(chosen):
        return len(pairs(chosen) - covered), list(chosen.values()).count(0)

    def is_accepted(chosen):
        return not refusal(config_of(len(found), chosen))

    for seed in seeds:
        while pairs(best := choices(seed)) - covered and is_accepted(best):
            for name, options in [*FEATURES.items()] * 2:
                for other in [best | {name: option} for option in range(len(options) + 1)]:
                    if merit(other) > merit(best) and is_accepted(other):
                        best = other
            covered |= pairs(best)
            found.append(best)
    return found


def exercise(seed, chosen, folder, thorough=False):
    """Take the config of some choices through everything. Returns "ran", or why it stopped."""
    config = config_of(seed, chosen)
    with warnings.catch_warnings(), _small():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", HybridsimWarning)
        if refusal(config):
            return "refused"
        path = write_config(folder / "config.yaml", config)
        try:
            whole = hybridsim.run(path, folder / "whole.h5", threads=2)
        except InputError as error:
            return re.search("overflowed at dt", str(error))[0]
        points = len(whole.points())
        assert _rows("check", path)[0]["points"] == points
        assert len(_rows("check", path, "--points")) == len(_rows("theory", path)) == points
        assert_same_data(_in_pieces(config, folder / "pieces.h5"), whole)
        stamp = whole.path.stat().st_mtime_ns
        assert hybridsim.run(whole.config, whole.path).path.stat().st_mtime_ns == stamp
        _read(whole)
        _replay(whole)
        for kind in [None, *KINDS] if thorough else [list(KINDS)[seed % len(KINDS)]]:
            _plot(whole, kind)
        if thorough:
            assert "<img" in hybridsim.report(whole).read_text()
            _rows("sensitivity", whole.path, "--replicas", 2)
    return "ran"


@contextmanager
def _small():
    """Shrink the pools, which each checkpoint builds again, trials, pilots, stages and timings."""

    def search(key, size, trials, *others):
        return subsets.Search(key, size, 16, *others)

    stages = {"stages": (5, 1)}
    with (
        mock.patch.multiple(starts, _SNAPSHOTS=8, _SPAN=40),
        mock.patch.multiple(ageing, _CLUSTERED=8, _POOLED_TAUS={"S-On": 0.8, "I-Off": 1}),
        mock.patch.multiple(subsets, CHAINS=8, SCOUTS=2),
        mock.patch.multiple(choice, _LONGEST_AWAITED=100, _LIFETIMES=[1, 10, 100]),
        mock.patch.multiple(choice, _FIRST_ROUND=8, _FIRST_DWELLS=8),
        mock.patch.multiple(waits, _LONG_WATCH=30, _AT_ONCE=16),
        mock.patch.multiple(costs, _SPECIMENS=2, _SECONDS_EACH=0.01),
        mock.patch.object(replica, "Search", search),
        mock.patch.multiple(AllExits, **stages),
        mock.patch.multiple(FirstExits, **stages),
        mock.patch.multiple(SearchedExits, **stages),
    ):
        yield


def _rows(*words):
    done = CliRunner().invoke(main, [*map(str, words), "--format=json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout, parse_constant=lambda word: 1 / 0)


def _in_pieces(config, output):
    """Begin with two replicas, and extend in shards, with a checkpoint after every short slice."""
    fewer = copy.deepcopy(config) | {"replicas": 2}
    fewer.get("sweep", {}).get("paired", {}).pop("replicas", None)
    with mock.patch.object(batch, "_SLICE", 300_000), mock.patch.object(parts, "SECONDS", 0):
        hybridsim.run(fewer, output, threads=1)
        for shard in (1, 0):
            hybridsim.run(config, output, threads=1, shard=(shard, 2))
    hybridsim.merge(output)
    return hybridsim.load(output)


def _read(results):
    points = len(results.points())
    assert all(row["done"] == row["replicas"] for row in _rows("status", results.path))
    for name, table in CATALOGUE.items():
        assert len(_rows(name, results.path)) == len(results.to_pandas(name, names=True))
        if table.cube:
            assert results.to_xarray(name)["point"].size == points
    for options in (
        ["--first-exits"],
        ["--by=age"],
        ["--by=min_dwell"],
        ["--precision=0.1", "--total"],
    ):
        for row in _rows("rates", results.path, *options):
            assert (row["ci_low"] or 0) <= (row["rate"] or 0) <= (row["ci_high"] or math.inf)


def _replay(results):
    for point in results._contents.sweep.points:
        if point.start.absence:
            with pytest.raises(InputError, match="no replicas"):
                hybridsim.replay(results, point.number, 1)
            continue
        found = hybridsim.replay(results, point.number, 1, interval=0.5)
        if len(estimates := results.estimates(point.number)):
            if not np.isnan(time := estimates["exit_time"][1]):
                assert time in found.visits["start"]
        else:
            assert np.array_equal(found.visits, results.visits(point.number, 1))
        if point.series.replicas:
            assert np.array_equal(found.series, results.series(point.number, 1))
        if not point.model.infinite:
            seen = hybridsim.replay(results, point.number, 1, interval=10, phases=True)
            assert np.allclose(
                np.abs(np.exp(1j * seen.theta).mean(1)), seen.series["r_theta"], 0, 1e-3
            )
        for row in hybridsim.mechanism(results, point.number, window=(-1, 1), interval=1, most=1):
            assert 0 <= row["r_x_50"] <= 1
        if point.model.extensions:
            assert np.array_equal(results.nodes(point.number, 1)["omega"][:3], found.omega[:3])


def _plot(results, kind):
    try:
        figure = hybridsim.plot(results, kinds=[kind] * bool(kind), replica=1 if kind else None)
    except InputError as error:
        assert re.match("Nothing to draw as", str(error))  # noqa: PT017
    else:
        figure.draw_without_rendering()
