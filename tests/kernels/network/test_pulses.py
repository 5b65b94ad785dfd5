"""Schedules that jump, and pulses."""

import numpy as np
import pytest
import twins

import hybridsim
from hybridsim import InputError
from hybridsim.model.settings import Knots
from hybridsim.sweeps.sweep import plan_sweep

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is drawn", "ignore:The duration")

OMEGA = [4.0, 5.0, 5.5, 8.0, 3.5, 4.5, 5.2, 6.0, 6.5]
THETA = np.linspace(0, 0.9, len(OMEGA)).tolist()
BASE = {"K": 6, "K_x": 3.2, "K_theta": 10, "eta": 1.5}


def pulsed(name="K_x", **pulse):
    return {"schedule": {name: {"pulse": pulse}}}


def final(sweep, model, dt, **config):
    results = sweep(
        replicas=1,
        numerics="plain",
        model={"frequencies": OMEGA, "M": 1, "tau": 2} | model,
        initial={"theta": THETA, "x": 0.1},
        time={"duration": 4, "dt": dt},
        series={"replicas": 0},
        **config,
    )
    return results.series(0, 0)[["r_theta", "mean_x", "k"]][-1].tolist()


@pytest.mark.parametrize("network", [None, {"switches": np.ones((1, 1))}])
@pytest.mark.parametrize(("start", "length"), [(1.013, 0.85), (2**0.5, 3**-0.5)])
@pytest.mark.parametrize("name", BASE)
def test_a_pulse_against_the_twin(sweep, name, start, length, network):
    times = [start, start, start + length, start + length]
    varying = {name: (times, BASE[name] + np.array([0, 1.5, 1.5, 0]))}
    system, state = hybridsim.System(OMEGA, 0, tau=2), hybridsim.State(THETA, 0.1, 6)
    theta, x, k, _ = twins.integrate(system, state, 4, varying)
    config = pulsed(name, size=1.5, start=start, length=length)
    found = final(sweep, {"network": network}, 0.004, **config)
    assert found == pytest.approx([abs(np.exp(1j * theta).mean()), x[0], k], abs=1e-5)


@pytest.mark.parametrize(("start", "length"), [(1, 0.37), (2**0.5, 3**-0.5), (1.01, 1e-3 / 7)])
def test_x_feels_a_pulse_exactly_at_the_usual_step(sweep, start, length):
    """The switch stays on, so its equation is linear, and the answer has a closed form."""
    model = {"K_theta": 0, "K_x": 5, "tau": 25}
    without, with_it = (
        final(sweep, model, 0.05, **pulsed(size=size, start=start, length=length))[1]
        for size in (0, 2)
    )
    assert with_it - without == pytest.approx(2 * np.exp(start - 4) * np.expm1(length), rel=1e-9)


@pytest.mark.parametrize(
    ("start", "length", "dt"), [(20, 3, 1 / 13), (20, 0.125, 1 / 16), (0.07, 0.33, 0.01)]
)
def test_steps_end_on_the_edges(start, length, dt):
    (point,) = plan_sweep(pulsed(size=1, start=start, length=length)).points
    edges = np.array([start, start + length]) / point.settings.dt
    assert edges == pytest.approx(np.rint(edges), abs=1e-9)
    assert (point.settings.dt, point.case.duration) == pytest.approx((dt, start + length + 200))


def test_a_jump_in_a_path_is_a_pulse_spelled_out(sweep):
    path = {"values": [3.2, 3.7, 3.7, 3.2], "times": [1, 1, 2.5, 2.5]}
    spelled = final(sweep, {}, 0.025, schedule={"K_x": path})
    assert spelled == pytest.approx(
        final(sweep, {}, 0.025, **pulsed(size=0.5, start=1, length=1.5))
    )
    assert spelled != pytest.approx(final(sweep, {}, 0.025), abs=0.01)


def test_a_pulse_adds_to_a_path():
    course = Knots([0, 4, 4, 8], [0, 4, 10, 10]).with_pulse(100, 2, 2)
    assert course.at(np.array([1, 2, 3, 4, 9])).tolist() == [1, 102, 103, 10, 10]
    assert course.jumps == [(2, 100), (4, -94)]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (pulsed(size=1), "pulse.length: missing"),
        (pulsed(size=-4, length=1), "takes K_x to -0.8"),
        (pulsed(size=1, length=0), "pulse.length: "),
        (pulsed(size=1, length=1) | {"method": "rare"}, "needs constant parameters"),
        (pulsed(size=1, length=1) | {"method": "auto"}, "needs constant parameters"),
        ({"schedule": {"eta": {"values": [1, 2, 3], "times": [5, 5, 5]}}}, "leave a value no time"),
        ({"schedule": {"eta": {"values": [1, 2], "times": [5, 4]}}}, "2 rising times"),
    ],
)
def test_refusals(config, message):
    with pytest.raises(InputError, match=message):
        hybridsim.read_config(config)


def test_the_chance_that_a_pulse_switches_and_its_map(sweep, tmp_path):
    axes = {"size": [0, 0.6], "start": [10], "length": [0.1, 30]}
    results = sweep(
        replicas=12,
        model={"N": 2000, "K_x": 3.21, "frequencies": {"sampling": "stratified"}},
        initial={"state": "S-P", "settled": True},
        series={"replicas": 0, "interval": 1},
        sweep={"schedule.K_x.pulse": axes},
    )
    rows = [row for row in results.basins() if row["state"] == "S-On"]
    assert [row["share"] for row in rows] == [0, 0, 0, 1]
    assert 0.7 < rows[-1]["ci_low"] < 0.8
    found = results.transitions(3)  # S-On dates from the last rise of x, which may come earlier.
    assert found["K_x"] == pytest.approx(3.21 + 0.6 * (found["t"] >= 10))
    assert 0 < np.sum(found["t"] >= 10) < len(found) == 12
    series = results.series(3, 0)
    assert series["K_x"] == pytest.approx(3.21 + 0.6 * ((series["t"] >= 10) & (series["t"] < 40)))
    figure = hybridsim.plot(results, tmp_path / "map.png")
    assert figure.axes[0].collections[-1].get_array().tolist() == [[0, 0], [0, 1]]
    assert figure.axes[1].get_ylabel() == "share that ends in S-On"
    extended = hybridsim.run(hybridsim.read_config(results.config, ["replicas=13"]), results.path)
    assert len(extended.replicas()) == 4 * 13
