"""What each release stored still opens and extends."""

import json
import re
import shutil

import numpy as np
import pytest
import release_record
from support import DATA

import hybridsim
from hybridsim.methods.rare.estimates import known_youth
from hybridsim.model.records import STATES

RELEASES = pytest.mark.parametrize("release", release_record.CONFIGS)
RESULTS = pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release, own in release_record.CONFIGS.items() for name in own],
)
# Release 0.3.0 left out a lattice's default degree, and misstated k under frequency feedback.
CORRECTED = {"layers": {"network.oscillators.degree": 4}, "sister": {"initial.k": 6}}
# These follow from the exposures or the lifetimes, which have changed as docs/upgrading.md says.
REDEFINED = ("occupancy", "disorder", "scaling", "lifetimes", "warnings")
OF_LATER_VISITS = ("survival", "basins")  # which runs for a lifetime do not measure


def corrected(row, name):
    right = CORRECTED.get(name, {}) if row["point"] == 1 else {}
    return {key: right.get(key, value) for key, value in row.items()}


def stored(release, name):
    return DATA / f"release-{release}" / name


def recorded(release, name):
    return json.loads(stored(release, f"{name}.json").read_text())


@RESULTS
def test_stored_results_give_the_same_rows(release, name):
    path = stored(release, f"{name}.h5")
    for table, before in recorded(release, "rows")[name].items():
        if table in REDEFINED or (name in ("auto", "settled") and table in OF_LATER_VISITS):
            continue
        today = release_record.rows(table, path)
        if table == "rates":
            assert_same_rates(hybridsim.load(path), before)
            continue
        for old, new in zip(before, today[:: 40 if table == "survival" else 1], strict=True):
            old = corrected(old, name) if "point" in old else old
            assert list(new)[: len(old)] == list(old)
            assert {key: new[key] for key in old} == pytest.approx(old), table


def youth_of(results, number):
    """Give the factor by which the correction for ageing lowers a point's rate."""
    rows = results.estimates()
    chances = (rows["probability"] + rows["other_probability"])[rows["point"] == number]
    if not chances.any():
        return 1
    point = results._contents.point(number)
    return chances.sum() / np.sum(chances / known_youth(point, chances / point.case.rare.window))


def assert_same_rates(results, before):
    """They are the same, but for a run's last min_dwell and a search's youth, or are withheld."""
    points, replicas = results.points(), results.replicas()
    for old, new in zip(before, results.rates(), strict=True):
        assert list(new)[: len(old)] == list(old)
        own = replicas[replicas["point"] == new["point"]]
        ended = np.sum(own["final_state"] == STATES.index(old["from"]))
        blind = ended * points[new["point"]]["detector.min_dwell"] * (new["exits_counted"] == "all")
        assert new["count"] == old["count"]
        expected = (old["exposure"] - blind) * youth_of(results, new["point"])
        assert new["exposure"] == pytest.approx(expected, abs=1e-6)
        if new["exposure"]:
            assert new["note"] or new["rate"] == pytest.approx(old["count"] / new["exposure"])


@RESULTS
def test_stored_results_give_the_redefined_tables(release, name):
    results = hybridsim.load(stored(release, f"{name}.h5"))
    assert len(results.occupancy()) == 3 * len(results.lifetimes()) == 3 * len(results.points())
    for row in results.lifetimes() + results.occupancy()[::3]:
        assert row["note"] or row.get("lifetime", row.get("occupancy")) >= 0


@RESULTS
def test_stored_results_extend_and_keep_their_settings(release, name, out):
    old = hybridsim.load(stored(release, f"{name}.h5"))
    shutil.copy(old.path, out)
    config = release_record.CONFIGS[release][name]
    new = hybridsim.run(config | {"replicas": 7}, out)
    assert len(new.replicas()) == 7 * len(old.points())
    for table in ("replicas", "visits", "estimates"):
        rows = getattr(new, table)()
        kept = rows[rows["replica"] < config["replicas"]]
        assert kept.tobytes() == getattr(old, table)().tobytes()
    assert list(new.labels()[0]) == list(old.labels()[0])
    for before, after in zip(old.points(), new.points(), strict=True):
        before = before | {"replicas": 7}
        assert after == before
    assert new.provenance["format_version"] == 9
    assert {each["hybridsim"] for each in new.provenance["computed_with"]} == {
        f"{release}.0",
        hybridsim.__version__,
    }
    if "series" in config:
        assert np.array_equal(new.series(0, 1), old.series(0, 1))


@RELEASES
@pytest.mark.parametrize("shards", [None, 3])
def test_an_unfinished_run_is_finished(release, shards, tmp_path, out, caplog):
    shutil.copytree(stored(release, "unfinished.h5.parts"), tmp_path / "out.h5.parts")
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        before = hybridsim.load(out).replicas()
    with caplog.at_level("INFO", "hybridsim"):
        for shard in [(i, shards) for i in range(shards or 0)] + [None]:
            hybridsim.run(release_record.UNFINISHED[release], out, shard=shard)
    after = hybridsim.load(out).replicas()
    assert sum(map(int, re.findall(r"Running (\d+)", caplog.text))) == 20 - len(before)
    assert list(tmp_path.iterdir()) == [out]
    assert 0 < len(before) < len(after) == 20
    assert np.array_equal(after[5 * before["point"] + before["replica"]], before)


def test_sizes_added_to_a_stored_result_join_its_series(out):
    shutil.copy(stored("0.2", "lags.h5"), out)
    axes = {"N": [30, 50, 70], "phase_lags": ["identical", "uniform"]}
    results = hybridsim.run(release_record.CONFIGS["0.2"]["lags"] | {"sweep": axes}, out)
    assert [label["numerics"] for label in results.labels()[::2]] == ["plain", "plain", "fast"]
    fits = [row for row in results.scaling() if row["phase_lags.distribution"] == "identical"]
    assert {row["sizes"] for row in fits if row["to"] == "S-P"} == {3}


@pytest.mark.parametrize("name", ["methods", "network"])
def test_results_of_format_2_give_the_same_rates_and_extend(name, out):
    old = hybridsim.load(stored("0.3", f"{name}.h5"))
    assert_same_rates(old, recorded("0.3", "rates")[name])
    shutil.copy(old.path, out)
    new = hybridsim.run(hybridsim.read_config(old.config, ["replicas=4"]), out)
    assert len(new.replicas()) == 4 * len(old.points())
    assert np.array_equal(new.visits()[new.visits()["replica"] < 3], old.visits())


SHORT = {"replicas": 4, "time": {"duration": 120}}
RANDOM_SWITCHES = {"N": 20, "network": {"switches": {"graph": "erdos-renyi", "degree": 6}}}
HALF_DONE = {
    # Two are extensions of a result. The second was run with an axis `floats: [single, double]`.
    "release-0.3/feedback.h5": SHORT
    | {"model": RANDOM_SWITCHES, "sweep": {"feedback": ["coupling", "frequency"]}},
    "release-0.4/floats.h5": SHORT
    | {"model": {"N": 20, "noise": 0.1}, "sweep": {"numerics": ["fast", "plain"]}},
    "release-0.4/choices.h5": {
        "method": "auto",
        "replicas": 8,
        "model": {"N": 50},
        "rare": {"trials": 80},
        "sweep": {"K_x": [3.2, 3.25], "initial.state": ["S-On", "S-P"]},
    },
}


@pytest.mark.parametrize("name", HALF_DONE)
def test_only_what_a_shard_left_is_run(name, out, caplog):
    shutil.copytree(DATA / f"{name}.parts", f"{out}.parts")
    if (DATA / name).exists():
        shutil.copy(DATA / name, out)
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        before = hybridsim.load(out).replicas()
    with caplog.at_level("INFO", "hybridsim"):
        results = hybridsim.run(HALF_DONE[name], out)
    after = results.replicas()
    assert len(after) / 2 <= len(before) < len(after)
    assert sum(map(int, re.findall(r"Running (\d+)", caplog.text))) == len(after) - len(before)
    assert np.isin(before["final_k"], after["final_k"]).all()
    assert "floats" not in results.points()[0]


def test_a_damaged_part_is_left_out(out):
    folder = shutil.copytree(stored("0.4", "unfinished.h5.parts"), out.with_suffix(".h5.parts"))
    (part,) = folder.glob("part-*")
    part.write_bytes(b"?" + part.read_bytes()[1:])
    with pytest.warns(hybridsim.HybridsimWarning, match="damaged"):
        assert not any(row["done"] for row in hybridsim.status(out))


def test_a_stored_point_whose_state_is_unstable_opens_and_extends(out):
    shutil.copy(stored("0.4", "lost.h5"), out)
    config = {
        "model": {"N": 40, "frequencies": {"sampling": "quantile"}},
        "initial": {"state": "S-P", "settled": True},
        "time": {"duration": 60},
        "sweep": {"K_x": [3.2, 3.33]},
    }
    results = hybridsim.run(config | {"replicas": 8}, out)
    assert [row["replicas"] for row in results.lifetimes()] == [8, 8]
    assert results.lifetimes()[1]["kind"] == "no state"
    assert results.rates(total=True)[-1]["without_state"] is not None
    with pytest.raises(hybridsim.InputError, match="no S-P to settle in at point 2"):
        hybridsim.run(config | {"replicas": 8, "sweep": {"K_x": [3.2, 3.33, 3.331]}}, out)


def test_a_point_that_was_wrongly_left_out_is_run_and_one_wrongly_run_is_kept(out):
    shutil.copy(stored("0.4", "quick-k.h5"), out)
    assert [row["replicas"] for row in hybridsim.load(out).lifetimes()] == [12, 0]
    config = {
        "method": "auto",
        "replicas": 12,
        "model": {"N": 200, "tau": 0.3, "frequencies": {"sampling": "stratified"}},
        "initial": "S-P",
        "sweep": {"K_x": [3.1, 3.53]},
    }
    absent, present = hybridsim.run(config, out).lifetimes()
    assert (absent["kind"], absent["replicas"], present["replicas"]) == ("no state", 12, 12)
    assert present["ci_low"] > 0
