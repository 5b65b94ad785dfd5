import shutil

import h5py
import numpy as np
import pytest
import xarray
import yaml
from support import DATA

import hybridsim
from hybridsim import InputError


def test_plain_h5py_sees_a_self_describing_file(small_result):
    with h5py.File(small_result.path) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("hybridsim", 9)
        assert file.attrs["numpy_version"] == np.__version__
        config = yaml.safe_load(file["config"][()])
        assert (config["seed"], config["model"]["tau"], config["time"]["dt"]) == (7, 25, 0.05)
        assert list(file["points/N"]) == list(file["points/M"]) == [21, 21, 50, 50]
        assert file["visits/state"].attrs["flag_meanings"] == "I-Off S-On S-P"
        assert np.array_equal(file["visits/end"], small_result.visits()["end"])
        assert set(file["series/replica"][:]) == {0, 4}
        # Also while this process has it open in another way.
        assert len(hybridsim.load(small_result.path).rates()) == 24


def test_xarray_opens_it(small_result):
    with xarray.open_datatree(small_result.path, engine="h5netcdf") as tree:
        assert list(tree["points/K_x"].values) == [3.2, 3.25, 3.2, 3.25]
        count = tree["replicas/count"].sel(from_state="S-On", to_state="S-P").sum()
        assert count == sum(row["count"] for row in small_result.rates()[::6])
        assert tree["visits"].sizes["row"] == len(small_result.visits())


def test_series_are_decimated(small_result):
    assert small_result.series(2, 4)["t"] == pytest.approx(np.arange(601) * 0.5)


def test_rows_name_every_swept_value(sweep):
    lags = ["identical", {"distribution": "normal", "width": 0.5}]
    axes = {"phase_lags": lags, "frequencies": [[4, 6], [4, 5, 6]], "time.dt": [0.01], "K": [5]}
    results = sweep(replicas=1, time={"duration": 10}, sweep=axes)
    row = results.rates()[-1]
    assert {key: row[key] for key in list(row)[: list(row).index("from")]} == {
        "N": 3,
        "M": 3,
        "K_x": 3.2,
        "eta": 1.5,
        "phase_lags.distribution": "normal",
        "phase_lags.width": 0.5,
        "frequencies.values": "[4.0, 5.0, 6.0]",
        "time.dt": 0.01,
        "K": 5,
    }
    again = sweep(**results.config.model_dump())
    assert np.array_equal(again.replicas(), results.replicas())


def test_a_config_larger_than_an_attribute(sweep):
    omega = np.random.default_rng(0).normal(5, 1, 4000)
    results = sweep(replicas=1, model={"frequencies": omega}, time={"duration": 10})
    assert results.config.model.frequencies.values == list(omega)


def test_format_1_opens_whole():
    path = DATA / "format-1.h5"
    results = hybridsim.load(path)
    assert [point["N"] for point in results.points()] == [20, 30]
    assert results.series(0, 1)["K_x"][[0, -1]].tolist() == [3.2, 3.25]
    assert results.config.replicas == 3
    tables = {"replicas": results.replicas(), "visits": results.visits()}
    tables["series"] = np.concatenate([results.series(point, 1) for point in (0, 1)])
    with h5py.File(path) as file:
        for table, rows in tables.items():
            for name in file[table].keys() - {"row", "from_state", "to_state"}:
                if (table, name) != ("replicas", "state"):
                    assert np.array_equal(rows[name], file[table][name])
        assert sum(row["count"] for row in results.rates()) == file["replicas/count"][:].sum() > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda results: results.visits(4), "0 to 3"),
        (lambda results: results.visits(0, -1), "0 to 8"),
        (lambda results: results.visits(replica=1), "Give the point"),
        (lambda results: results.series(0, 1), "series.replicas"),
    ],
)
def test_rows_that_do_not_exist(small_result, call, message):
    with pytest.raises(InputError, match=message):
        call(small_result)


def test_files_that_cannot_be_loaded(small_result, tmp_path):
    (tmp_path / "text").write_text("seed: 1")
    h5py.File(tmp_path / "other", "w").close()
    (tmp_path / "cut").write_bytes(small_result.path.read_bytes()[:5000])
    with h5py.File(shutil.copy(small_result.path, tmp_path / "newer"), "a") as file:
        file.attrs["format_version"] = 99
    messages = {"text": "not a", "other": "not a", "cut": "damaged", "newer": "Upgrade"}
    for name, message in (messages | {"absent": "no such file"}).items():
        with pytest.raises(InputError, match=message):
            hybridsim.load(tmp_path / name)
