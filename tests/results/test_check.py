"""`check` and the plots set the theory beside the runs."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from support import write_config

import hybridsim
from hybridsim.cli import main

CONFIG = {"replicas": 40, "time": {"duration": 300}, "sweep": {"N": [200, 400, 20_000]}}
BRIEF = {"time": {"duration": 300, "burn_in": 200}}
NORMAL = {"distribution": "normal", "width": 2}


def test_check_says_how_many_exits_to_expect(tmp_path, sweep):
    path = str(write_config(tmp_path / "c.yaml", CONFIG))
    assert (
        "no exit from S-On at point 2. Use `method: rare`"
        in CliRunner().invoke(main, ["check", path]).stderr
    )
    rows = json.loads(
        CliRunner().invoke(main, ["check", path, "--points", "--format", "json"]).stdout
    )
    seen = sweep(**CONFIG | {"sweep": {"N": [200, 400]}}).rates(first_exits=True)[::6]
    assert [row["expected_exits"] for row in rows[:2]] == pytest.approx(
        [row["count"] for row in seen], rel=0.6
    )
    assert "method: rare" in rows[2]["note"]


@pytest.mark.parametrize(
    ("model", "replicas"),
    [
        ({"N": 200, "K_x": 3.36, "frequencies": NORMAL | {"sampling": "stratified"}}, 200),
        ({"N": 200, "K_x": 3.39, "frequencies": {"distribution": "uniform", "width": 3}}, 200),
        ({"N": 1600}, 40),  # Under one first exit follows the burn-in, but several precede it.
    ],
)
def test_check_promises_nothing_where_replicas_may_leave(tmp_path, model, replicas):
    path = str(write_config(tmp_path / "c.yaml", BRIEF | {"model": model, "replicas": replicas}))
    result = CliRunner().invoke(main, ["check", path, "--format", "json"])
    assert json.loads(result.stdout)[0]["fewest_expected_exits"] is None
    assert "expects" not in result.stderr


def test_check_speaks_only_of_the_points_that_have_a_theory(tmp_path):
    path = str(write_config(tmp_path / "c.yaml", CONFIG | {"sweep": {"N": [20, 200]}}))
    assert "Where the theory holds, it expects" in CliRunner().invoke(main, ["check", path]).stderr


def test_a_plot_of_rates_draws_the_theory(sweep):
    config = CONFIG | {"sweep": {"N": [100, 200, 400]}}
    axes = hybridsim.plot(sweep(**config), kinds="rates", first_exits=True).axes[0]
    (curve,) = (line for line in axes.lines if len(line.get_xdata()) == 100)
    predicted = [row["escape_rate_pooled"] for row in hybridsim.theory.predict(config)]
    assert np.interp([100, 200, 400], *curve.get_data()) == pytest.approx(predicted, rel=0.01)
