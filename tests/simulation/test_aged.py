"""Settled starts that come from aged runs, and the draws that lack their state."""

import numpy as np
import pytest

from hybridsim.simulation.settled import Settled
from hybridsim.sweeps.sweep import plan_sweep

STRATIFIED = {"N": 200, "frequencies": {"sampling": "stratified"}}
RING = {"graph": "ring", "degree": 40}
SISTER = {"drive": "pulse", "feedback": "frequency", "eta": 6.5, "K_x": 3}


def settled(state):
    return {"state": state, "settled": True}


def first_row(results, state):
    return next(row for row in results.rates(total=True) if row["from"] == state)


@pytest.mark.parametrize(
    ("model", "state"),
    [
        ({"noise": 0.1, "K_x": 3.5}, "S-On"),
        ({"noise": 0.05, "eta": 1.1, "K_x": 2.4}, "S-P"),
        ({"network": {"oscillators": RING}, "K_x": 3.5}, "S-On"),
        ({"network": {"switches": RING, "normalize": "none"}, "eta": 1.1, "K_x": 0.06}, "S-P"),
        (SISTER, "S-P"),
        (SISTER, "I-Off"),
    ],
)
def test_an_aged_start_is_in_its_state_and_has_no_transient(sweep, model, state):
    results = sweep(
        model=STRATIFIED | model,
        initial=settled(state),
        replicas=16,
        time={"duration": 150},
        series={"replicas": list(range(16)), "interval": 0.2},
    )
    assert set(results.to_pandas("visits", names=True)["state"]) == {state}
    assert first_row(results, state)["without_state"] == 0
    series = [results.series(0, replica) for replica in range(16)]
    for name, span, tolerance in (("r_theta", 2, 0.015), ("k", 5, 0.06)):
        early, late = (
            np.mean([own[name][chosen(own["t"])] for own in series])
            for chosen in (lambda t, span=span: t < span, lambda t: t > 100)
        )
        assert early == pytest.approx(late, abs=tolerance)


def test_the_ageing_time_is_stored_only_where_it_is_used(sweep):
    config = {"initial": settled("S-On"), "replicas": 1, "time": {"duration": 20, "ageing": 60}}
    results = sweep(**config, sweep={"noise": [0, 0.1]})
    assert [point["time.ageing"] for point in results.points()] == [None, 60]


def test_aged_draws_without_the_state_are_counted(sweep):
    config = {"initial": settled("S-P"), "replicas": 3, "time": {"duration": 50}}
    results = sweep(model=STRATIFIED | {"noise": 0.1, "K_x": 4}, **config)
    assert first_row(results, "S-P")["without_state"] == 3


@pytest.mark.parametrize(("state", "replicas"), [("S-On", 60), ("S-P", 12)])
def test_solved_draws_without_the_state_are_counted(sweep, state, replicas):
    config = {"initial": settled(state), "replicas": replicas, "time": {"duration": 300}}
    results, model = sweep(**config), plan_sweep(config).points[0].model
    lacking = np.sum(~Settled(1, model, state, range(replicas)).has_state)
    assert 0 < first_row(results, state)["without_state"] == lacking
    assert first_row(sweep(replicas=1), "S-On")["without_state"] is None
