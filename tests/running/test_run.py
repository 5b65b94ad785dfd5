"""Whole sweeps: what they measure, and that they lose and overwrite nothing."""

import math

import numpy as np
import pytest
import twins
from support import assert_same_data

import hybridsim
from hybridsim import InputError
from hybridsim.kernels import batch
from hybridsim.running import division, tasks
from hybridsim.sweeps import files, packs, parts


@pytest.mark.parametrize("threads", [1, 5])
def test_threads_do_not_change_a_bit(sweep, small_config, small_result, threads):
    assert_same_data(sweep(threads, **small_config), small_result)


def test_buffer_sizes_do_not_change_a_bit(sweep, small_config, small_result, monkeypatch):
    monkeypatch.setattr(batch, "BUFFER_ROWS", 9)
    monkeypatch.setattr(division, "_UNITS_PER_THREAD", 1)
    monkeypatch.setattr(tasks, "_MOST_BYTES", 1)
    monkeypatch.setattr(packs, "_IN_MEMORY", 100)
    monkeypatch.setattr(parts, "_UNITS", 1)
    monkeypatch.setattr(files, "CHUNK_ROWS", 50)
    monkeypatch.setattr(packs, "_CHUNK_BYTES", 1000)
    assert_same_data(sweep(**small_config), small_result)


def test_the_order_of_the_sweep_does_not_change_a_bit(sweep, small_config, small_result):
    other = sweep(**small_config | {"replicas": 12, "sweep": {"K_x": [3.25, 3], "N": [50, 21]}})
    columns = ["replica", "state", "start", "end", "mean_r_theta"]
    visits = other.visits(0)
    assert (
        visits[visits["replica"] < 9][columns].tolist() == small_result.visits(3)[columns].tolist()
    )


def test_batch_neighbours_leave_no_trace(sweep, monkeypatch):
    config = {
        "replicas": 11,
        "model": {"N": 12, "phase_lags": {"distribution": "normal", "width": 0.3}},
        "initial": {"x": {"distribution": "normal", "center": 1}},
        "time": {"duration": 100},
    }
    alone = sweep(threads=11, **config)
    monkeypatch.setattr(division, "_UNITS_PER_THREAD", 0.1)
    assert_same_data(sweep(threads=1, **config), alone)


def test_summaries_agree_with_the_visits(small_result):
    summaries = small_result.replicas()
    assert summaries["count"].sum() > 50
    for summary in summaries:
        visits = small_result.visits(summary["point"], summary["replica"])
        assert [0, *visits["end"]] == [*visits["start"], 300]
        count, exposure = twins.tally(visits[["state", "start", "end"]].tolist(), 50)
        assert np.array_equal(summary["count"], count)
        assert summary["exposure"] == pytest.approx(exposure)
        assert (summary["visits"], summary["final_state"]) == (len(visits), visits["state"][-1])


def test_a_sweep_agrees_with_the_twins_and_with_simulate(sweep):
    omega, theta = [4.2, 5.0, 5.9, 13.0], [0.0, 0.3, 0.6, 0.9]
    results = sweep(
        replicas=1,
        numerics="plain",
        model={"frequencies": omega, "M": 1, "K_x": 3.1},
        initial={"theta": theta},
        time={"duration": 30, "burn_in": 10, "dt": 0.004},
        detector={"min_dwell": 2},
        series={"replicas": 0},
    )
    system, state = hybridsim.System(omega, 0, K_x=3.1), hybridsim.State(theta, 3, 6)
    expected = twins.visits(twins.integrate(system, state, 30)[-1], 30, 2)
    visits, series, summary = results.visits(), results.series(0, 0), results.replicas()[0]
    assert len(expected) > 2
    assert np.allclose(visits[["state", "start", "end"]].tolist(), expected, atol=1e-4)
    assert np.array_equal(series["r_theta"], hybridsim.simulate(system, state, 30, 0.004).r_theta)
    for visit in visits:
        during = series[(series["t"] >= visit["start"]) & (series["t"] < visit["end"])]
        assert visit["mean_r_theta"] == pytest.approx(during["r_theta"].mean(), abs=1e-3)
        assert visit["mean_r_x"] == pytest.approx(during["r_x"].mean(), abs=5e-3)
    late = series[series["t"] > 10]
    measured = [summary[name] for name in ("mean_r_theta", "std_r_theta", "mean_r_x", "final_k")]
    plain = [late["r_theta"].mean(), late["r_theta"].std(), late["r_x"].mean(), late["k"][-1]]
    assert measured == pytest.approx(plain, abs=2e-3)


@pytest.mark.filterwarnings("ignore:.*quantile frequencies")
@pytest.mark.parametrize(("lags", "periodic_r_x"), [("identical", 0.625), ("uniform", 0.614)])
def test_named_states_are_the_papers(sweep, lags, periodic_r_x):
    model = {
        "N": 1000,
        "M": 300,
        "frequencies": {"sampling": "quantile"},
        "phase_lags": {"distribution": lags, "sampling": "quantile"},
    }
    time, states = {"duration": 200, "burn_in": 100}, ["I-Off", "S-On", "S-P"]
    results = sweep(replicas=2, model=model, time=time, sweep={"initial.state": states})
    summaries = results.replicas()
    assert list(summaries["final_state"]) == [0, 0, 1, 1, 2, 2]
    r_x = np.repeat([0, 1, periodic_r_x], 2)
    assert summaries["mean_r_x"] == pytest.approx(r_x, abs=0.01)
    assert summaries["mean_r_theta"][2:] == pytest.approx(np.sqrt(1 - 2 / (6 * r_x[2:])), abs=0.01)
    assert np.all(summaries["mean_r_theta"][:2] < 0.05)


def test_decoupled_limits_from_a_config(sweep):
    results = sweep(
        replicas=1,
        model={"N": 2000, "K_theta": 0, "tau": math.inf, "frequencies": {"sampling": "quantile"}},
        initial={"k": 3},
        time={"duration": 200, "burn_in": 50},
        sweep={"K_x": [1, 2]},
    )
    summaries = results.replicas()
    assert summaries["mean_r_theta"] == pytest.approx([math.sqrt(1 - 2 / 3)] * 2, abs=0.005)
    assert summaries["mean_r_x"] == pytest.approx([0, 1])


def test_a_run_too_short_to_classify_has_no_visits(sweep):
    with pytest.warns(hybridsim.HybridsimWarning):
        results = sweep(replicas=2, time={"duration": 1})
    assert len(results.visits()) == 0
    assert {row["rate"] for row in results.rates()} == {None}


def test_an_existing_file_is_replaced_only_when_asked(tmp_path):
    path, config = tmp_path / "out.h5", {"replicas": 2, "time": {"duration": 20}}
    path.write_text("notes")
    with pytest.raises(InputError, match="--overwrite"):
        hybridsim.run(config, path)
    assert path.read_text() == "notes"
    results = hybridsim.run(config, path, overwrite=True)
    before = path.stat().st_mtime_ns, path.read_bytes()
    hybridsim.run(config, path)
    hybridsim.run(results.config, path)
    with pytest.raises(InputError, match=r"differs in model\.eta, seed\."):
        hybridsim.run(config | {"seed": 2, "model": {"eta": 1}}, path)
    assert (path.stat().st_mtime_ns, path.read_bytes()) == before
    assert list(tmp_path.iterdir()) == [path]
