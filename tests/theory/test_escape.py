"""The theory of the exit from S-On, against measured rates and in odd models."""

import json
import math

import numpy as np
import pytest

import hybridsim
from hybridsim.theory.escape import Escape


def escape(**model):
    return Escape(hybridsim.read_config({"model": model}).model)


def row(**model):
    (predicted,) = hybridsim.theory.predict({"model": model})
    json.dumps({key: value for key, value in predicted.items() if key != "N"}, allow_nan=False)
    return predicted


def test_the_columns():
    predicted = row(N=800)
    assert predicted["margin"] == pytest.approx(3.2 - predicted["K_x_1"])
    assert predicted["escape_rate"] == pytest.approx(escape().rate([100, 800])[1])
    assert predicted["escape_rate_10"] < predicted["escape_rate"] < predicted["escape_rate_90"]
    assert list(predicted.items())[-1] == ("escape_note", None)


def test_the_rate_falls_with_the_exponent():
    first, second = np.log(escape().rate([50_000, 51_000]))
    assert (first - second) / 1000 == pytest.approx(escape().exponent, rel=0.002)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"K_x": 3.1}, "no S-On"),
        ({"tau": math.inf}, "does not adapt"),
        ({"K": 2}, "never synchronise"),
        ({"frequencies": {"center": 0}}, "does not turn"),
        ({"frequencies": [4, 5, 6]}, "no density"),
    ],
)
def test_no_number_without_a_theory(model, reason):
    predicted = row(**model)
    assert reason in predicted.pop("escape_note")
    assert {value for key, value in predicted.items() if key.startswith("escape")} == {None}
    assert escape(**model).expected_exits(0, 100) is None


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"K_theta": 0}, "K_theta = 0"),
        ({"K_x": 3.6, "frequencies": 5}, "all oscillators lock"),
        ({"K_x": 3.6, "frequencies": "uniform"}, "all oscillators lock"),
        ({"K_x": 3.6, "frequencies": "normal"}, "too few"),
        ({"K_x": 1e12}, "too few"),
    ],
)
def test_a_margin_out_of_reach(model, reason):
    predicted = row(**model)
    assert (predicted["escape_exponent"], predicted["escape_rate"]) == (None, 0)
    assert reason in predicted["escape_note"]


@pytest.mark.parametrize("N", [10**8, math.inf])
def test_huge_systems_never_leave(N):
    predicted = row(N=N)
    assert predicted["escape_exponent"] == escape().exponent
    assert predicted["escape_rate"] == predicted["escape_rate_pooled"] == 0


def test_the_sense_of_rotation_does_not_matter():
    assert row(frequencies={"center": -5}) == row()
