"""`check` and the plots set the theory beside the runs."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from support import write_config

import hybridsim
from hybridsim.cli import main

CONFIG = {"replicas": 40, "time": {"duration": 300}, "sweep": {"N": [200, 400, 20_000]}}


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


def test_a_plot_of_rates_draws_the_theory(sweep):
    config = CONFIG | {"sweep": {"N": [100, 200, 400]}}
    axes = hybridsim.plot(sweep(**config), kinds="rates").axes[0]
    (curve,) = (line for line in axes.lines if len(line.get_xdata()) == 100)
    predicted = [row["escape_rate_pooled"] for row in hybridsim.theory.predict(config)]
    assert np.interp([100, 200, 400], *curve.get_data()) == pytest.approx(predicted, rel=0.01)
