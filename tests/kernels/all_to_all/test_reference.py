"""Against values computed outside the project; see data/README.md."""

import json

import numpy as np
import pytest
from support import DATA

import hybridsim
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep

TRAJECTORIES = json.loads((DATA / "trajectories.json").read_text())
RATES = json.loads((DATA / "rates.json").read_text())


def error(case, dt):
    system = hybridsim.System(omega=case["omega"], beta=case["beta"], **case["model"])
    start = hybridsim.State(theta=case["theta0"], x=case["x0"], k=case["k0"])
    final = hybridsim.simulate(system, start, duration=case["t_end"], dt=dt).final
    expected = case["expected"]
    Z = expected["r_theta"] * np.exp(1j * expected["psi"])
    return max(
        abs(np.exp(1j * final.theta).mean() - Z),
        np.abs(final.x - expected["x"]).max(),
        abs(final.k - expected["k"]),
    )


@pytest.mark.parametrize("case", TRAJECTORIES, ids=lambda case: case["name"])
def test_trajectory(case):
    assert error(case, dt=0.001) < 1e-7


@pytest.mark.parametrize("case", TRAJECTORIES, ids=lambda case: case["name"])
def test_order_of_convergence_through_crossings(case):
    assert case["expected"]["crossings"] > 0
    steps = [0.016, 0.008, 0.004, 0.002, 0.001]
    order = np.polyfit(np.log(steps), np.log([error(case, dt) for dt in steps]), 1)[0]
    assert order > 2.8


@pytest.mark.parametrize("row", RATES, ids=lambda row: f"{row['sampling']}-{row['N']}")
def test_rates_at_the_default_step(row, sweep):
    replicas = 300 if row["sampling"] == "quantile" else 600
    model = {key: row[key] for key in ("N", "K_x", "eta")}
    results = sweep(
        replicas=replicas,
        model=model | {"frequencies": {"sampling": row["sampling"]}},
        time={"duration": 2200, "burn_in": 200},
    )
    rates = {(r["from"], r["to"]): r for r in results.rates()}
    for name, pair in (("on_to_p", ("S-On", "S-P")), ("p_to_on", ("S-P", "S-On"))):
        expected_error = row[f"{name}_se"] * np.sqrt(row["replicas"] / replicas)
        allowed = 0.01 * row[name] + 3 * np.hypot(expected_error, row[f"{name}_se"])
        assert rates[pair]["rate"] == pytest.approx(row[name], abs=allowed)
        # A Poisson interval would be four times too narrow, or twice too wide.
        width = rates[pair]["ci_high"] - rates[pair]["ci_low"]
        assert width == pytest.approx(2 * 1.96 * expected_error, rel=0.25)
    count = results.replicas()["count"]
    frozen = np.mean(count[:, 1, 2] + count[:, 2, 1] == 0)
    assert frozen == pytest.approx(row["never_flickered"], abs=0.07)


def test_rates_against_the_c_peer_on_the_same_draws(sweep):
    (row,) = (row for row in RATES if "seed" in row)
    time = {"duration": 2200, "burn_in": 200}
    results = sweep(seed=row["seed"], replicas=row["replicas"], model={"N": row["N"]}, time=time)
    rates = {(r["from"], r["to"]): r["rate"] for r in results.rates()}
    for name, pair in (("on_to_p", ("S-On", "S-P")), ("p_to_on", ("S-P", "S-On"))):
        assert rates[pair] == pytest.approx(row[name], abs=3.5 * row[f"{name}_paired_se"])


def swings(dt):
    """Sample the swing of x in S-On. It turns by 0.4 between samples, so x's slope completes it."""
    model = {"N": 1000, "K_x": 12, "frequencies": {"sampling": "stratified"}}
    initial, time = {"state": "S-On", "settled": True}, {"duration": 40, "dt": dt}
    (point,) = plan_sweep({"model": model, "initial": initial, "time": time}).points
    engine, stride = engine_of(point.settings), np.full(200, point.settings.stride(0.08))
    rows = engine.run(engine.setup(Unit(point, range(200)))._replace(stride=stride))["series"]
    x = np.sort(rows, order=["replica", "t"])["mean_x"].reshape(200, -1)[:, 100:] - 10.5
    return np.hypot(x[:, 1:-1], (x[:, 2:] - x[:, :-2]) / (2 * np.sin(0.4)))


def test_the_swing_of_x_at_the_default_step_is_that_of_a_small_step():
    """A rate of 1e-12 moves by a quarter for each per cent of error in the swing's variance."""
    ours, finer = swings(None), swings(0.02)
    assert ours.mean() == pytest.approx(finer.mean(), abs=4e-5)
    assert ours.var(1).mean() == pytest.approx(finer.var(1).mean(), rel=0.005)
