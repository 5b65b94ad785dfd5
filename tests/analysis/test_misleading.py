"""Inputs that invite a wrong number get the right one, or none."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import hybridsim
from hybridsim import HybridsimWarning, read_config
from hybridsim.cli import main
from hybridsim.results.catalogue import CATALOGUE
from hybridsim.sweeps.sweep import plan_sweep, plan_with_warnings

QUANTILE = {"N": 50, "frequencies": {"sampling": "quantile"}}


def kinds(results):
    return {row["kind"] for row in results.warnings()}


def test_copies_give_no_interval(sweep):
    with pytest.warns(HybridsimWarning, match="copies of one trajectory"):
        results = sweep(replicas=8, model=QUANTILE, initial={"theta": 0})
    assert results.rates()[0]["count"] > 100
    for table in ("rates", "occupancy", "survival", "disorder", "basins"):
        rows = getattr(results, table)()
        assert {
            value for row in rows for name, value in row.items() if name.endswith(("_low", "_high"))
        } == {None}
    assert "copies" in kinds(results)
    with pytest.warns(HybridsimWarning, match="copies"):
        assert {row["shift_low"] for row in hybridsim.sensitivity(results, 0, replicas=2)} == {None}


@pytest.mark.parametrize("state", ["S-On", "S-P", "I-Off", "random"])
@pytest.mark.parametrize(
    "model",
    [
        {},
        QUANTILE,
        {"frequencies": {"draw": 3}},
        {"N": math.inf},
        QUANTILE | {"phase_lags": "normal"},
    ],
)
def test_what_counts_as_random_is_what_the_draws_show(state, model):
    starts = [
        {},
        {"r_theta": 0.5},
        {"r_theta": 1},
        {"r_theta": 1, "psi": 0, "k": 2, "x": 1},
        {"x": "normal"},
    ]
    if model.get("N") != math.inf:
        starts += [{"theta": 0}, {"theta": "uniform"}, {"theta": 0, "k": 1, "x": 0}]
    for start in starts:
        (point,) = plan_sweep(
            read_config({"model": model, "initial": {"state": state} | start})
        ).points
        drawn = point.start.draws(range(2))
        used = drawn[: 7 if point.model.infinite else 5]
        assert point.is_random == any(not np.array_equal(*pair) for pair in used), start


def test_frequencies_about_zero_leave_the_transitions_and_no_rates(sweep):
    values = (np.tan(np.pi * (np.arange(50) - 24.5) / 50) + 0.089).tolist()
    with pytest.warns(HybridsimWarning, match="centre frequency, 0.089"):
        results = sweep(replicas=4, model={"frequencies": values}, time={"duration": 1000})
    assert results.points()[0]["detector.min_dwell"] == pytest.approx(10 * np.pi)
    counted = [row for row in results.rates() if row["count"]]
    assert {(row["rate"], "A period lasts 70" in row["note"]) for row in counted} == {(None, True)}


def test_a_run_without_visits_gives_cause_for_doubt(sweep):
    with pytest.warns(HybridsimWarning, match="no state can be recognised"):
        results = sweep(replicas=3, time={"duration": 3})
    assert "no visits" in kinds(results)
    assert {row["rate"] for row in results.rates(by="age") + results.rates(by="min_dwell")} == {
        None
    }


def test_quantiles_warn_where_they_mislead(sweep):
    config = {
        "replicas": 2,
        "time": {"duration": 20},
        "model": QUANTILE,
        "sweep": {"N": [100, 800]},
    }
    with pytest.warns(HybridsimWarning, match="N = 800.*stratified"):
        rows = sweep(**config).warnings()
    assert {row["N"] for row in rows if row["kind"] == "quantiles"} == {800}
    plan_with_warnings(config | {"replicas": 1})


def test_an_infinite_size_stands_beyond_the_others(sweep):
    results = sweep(replicas=30, time={"duration": 500}, sweep={"N": [math.inf, 50, 100, 200, 400]})
    axes = hybridsim.plot(results).axes[0]
    assert axes.get_xticklabels()[-1].get_text() == "∞"
    assert sorted(axes.containers[0].lines[0].get_xdata())[:4] == [50, 100, 200, 400]
    assert hybridsim.plot(results, kinds=["fluctuations"]).axes


def test_sensitivity_with_one_exposed_replica_is_strict_json(sweep):
    results = sweep(seed=25, replicas=3, model={"N": 20}, time={"duration": 150})
    done = CliRunner().invoke(main, ["sensitivity", str(results.path), "--format", "json"])
    rows = json.loads(done.stdout, parse_constant=pytest.fail)
    assert "too few replicas to tell" in {row["note"] for row in rows}
    assert "inf" not in {value for row in rows for value in row.values()}


@pytest.mark.parametrize(("K", "state"), [(0, "S-On"), (0, "I-Off"), (6, "I-Off")])
def test_uncoupled_oscillators_are_never_synchronised(sweep, K, state):
    model = {"K": K, "K_theta": 0}
    rows = sweep(
        replicas=50, model=model, initial=state, time={"duration": 50}, sweep={"N": [1, 2, 3, 10]}
    ).basins()
    assert {row["state"] for row in rows if row["count"]} == {
        "I-On" if state == "S-On" else "I-Off"
    }


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    config = {"replicas": 2, "model": {"K_x": 9}, "time": {"duration": 400}, "sweep": {"N": [5]}}
    return hybridsim.run(config, tmp_path_factory.mktemp("quiet") / "out.h5")


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_table_has_its_columns_with_or_without_rows(quiet, small_result, name):
    headers = [
        CliRunner().invoke(main, [name, str(each.path), "--format", "csv"]).stdout.splitlines()[0]
        for each in (quiet, small_result)
    ]
    assert headers[0].endswith(headers[1].partition("eta")[2])
    if name != "transitions":
        assert ",".join(quiet.to_pandas(name).columns) == headers[0]
