"""What release 0.2 offers still works, and what any release stored still opens and extends."""

import json
import shutil

import numpy as np
import pytest
import release_record
from support import DATA

import hybridsim

RELEASE = DATA / "release-0.2"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
ROWS = json.loads((RELEASE / "rows.json").read_text())


def test_names_arguments_commands_flags_and_keys_stay():
    today = release_record.interface()
    assert sorted(set(INTERFACE["names"]) - set(today["names"])) == []
    for name, arguments in INTERFACE["order"].items():
        assert today["order"][name][: len(arguments)] == arguments, name


def test_columns_stay_in_their_places():
    today = release_record.other_columns(RELEASE / "lags.h5", RELEASE / "lags.yaml")
    for command, columns in INTERFACE["columns"].items():
        assert today[command][: len(columns)] == columns, command


@pytest.mark.parametrize("name", release_record.CONFIGS)
def test_stored_results_give_the_same_rows(name):
    for table, before in ROWS[name].items():
        today = release_record.rows(table, RELEASE / f"{name}.h5")
        if table == "warnings":  # There may be more, and in other words.
            assert _subjects(before) <= _subjects(today)
            continue
        for old, new in zip(before, today[:: 40 if table == "survival" else 1], strict=True):
            assert list(new)[: len(old)] == list(old)
            assert {key: new[key] for key in old} == pytest.approx(old), table


def _subjects(warnings):
    return {(row["point"], row["from"], row["to"], row["kind"]) for row in warnings}


@pytest.mark.parametrize("name", release_record.CONFIGS)
def test_stored_results_extend_and_keep_their_settings(name, out):
    old = hybridsim.load(RELEASE / f"{name}.h5")
    shutil.copy(old.path, out)
    config = release_record.CONFIGS[name]
    new = hybridsim.run(config | {"replicas": 7}, out)
    assert len(new.replicas()) == 7 * len(old.points())
    for table in ("replicas", "visits"):
        rows = getattr(new, table)()
        assert np.array_equal(rows[rows["replica"] < config["replicas"]], getattr(old, table)())
    for before, after in zip(old.points(), new.points(), strict=True):
        assert {key: after[key] for key in before} == before
    assert new.labels() == old.labels()
    assert new.provenance["format_version"] == 1
    assert {each["hybridsim"] for each in new.provenance["computed_with"]} == {
        "0.2.0",
        hybridsim.__version__,
    }
    if "series" in config:
        assert np.array_equal(new.series(0, 1), old.series(0, 1))


def test_an_unfinished_run_is_finished(tmp_path, out):
    shutil.copytree(RELEASE / "unfinished.h5.parts", tmp_path / "out.h5.parts")
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        before = hybridsim.load(out).replicas()
    after = hybridsim.run(release_record.UNFINISHED, out).replicas()
    assert 0 < len(before) < len(after) == 20
    assert np.array_equal(after[5 * before["point"] + before["replica"]], before)


def test_sizes_added_to_a_stored_result_join_its_series(out):
    shutil.copy(RELEASE / "lags.h5", out)
    axes = {"N": [30, 50, 70], "phase_lags": ["identical", "uniform"]}
    results = hybridsim.run(release_record.CONFIGS["lags"] | {"sweep": axes}, out)
    assert [label["numerics"] for label in results.labels()[::2]] == ["plain", "plain", "fast"]
    fits = [row for row in results.scaling() if row["phase_lags.distribution"] == "identical"]
    assert {row["sizes"] for row in fits if row["to"] == "S-P"} == {3}


@pytest.mark.parametrize("name", ["methods", "network"])
def test_results_of_format_2_give_the_same_rates_and_extend(name, out):
    old = hybridsim.load(DATA / "release-0.3" / f"{name}.h5")
    before = json.loads((old.path.parent / "rates.json").read_text())[name]
    for row, today in zip(before, old.rates(), strict=True):
        assert {key: today[key] for key in row} == pytest.approx(row)
    shutil.copy(old.path, out)
    new = hybridsim.run(hybridsim.read_config(old.config, ["replicas=4"]), out)
    assert len(new.replicas()) == 4 * len(old.points())
    assert np.array_equal(new.visits()[new.visits()["replica"] < 3], old.visits())
