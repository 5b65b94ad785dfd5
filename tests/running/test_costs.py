"""`check` times a little of a sweep. Clocks are replaced here, so that no test is timed."""

import itertools
from types import SimpleNamespace

import pytest
from support import finished, start, write_config

from hybridsim.running import costs
from hybridsim.simulation.all_to_all import AllToAll
from hybridsim.sweeps.sweep import plan_sweep


def planned(**config):
    sweep = plan_sweep(config)
    return sweep, costs.typical_seconds(sweep)


@pytest.mark.parametrize("duration", [20, 2200, 1e6])
def test_a_processor_three_times_slower_gives_three_times_the_seconds(duration, monkeypatch):
    sweep, nominal = planned(time={"duration": duration}, sweep={"N": [50, 400, 3000]})
    clock = [0.0]

    def slow(unit):
        each, size = 3 * nominal[unit.point.number], len(unit.replicas)
        simulation = SimpleNamespace(finished=False, progress=0.0)

        def advance():
            done = min(size, simulation.progress + 0.01 / each)
            clock[0] += (done - simulation.progress) * each
            simulation.progress, simulation.finished = done, done == size

        simulation.advance = advance
        return simulation

    AllToAll().load(sweep.points[0].settings)
    monkeypatch.setattr(costs, "Simulation", slow)
    monkeypatch.setattr(costs, "time", SimpleNamespace(thread_time=lambda: clock[0]))
    assert costs.replica_seconds(sweep, 1) == pytest.approx(3 * nominal)
    assert clock[0] < 1


def test_real_points_are_timed_without_a_note(caplog, monkeypatch):
    sweep, nominal = planned(time={"duration": 50}, sweep={"N": [20, "inf"]})
    AllToAll().load(sweep.points[0].settings)
    ticks = itertools.count(step=0.01)
    monkeypatch.setattr(costs, "time", SimpleNamespace(thread_time=lambda: next(ticks)))
    assert all(costs.replica_seconds(sweep, 1) > 3 * nominal)
    assert not caplog.records


def test_a_huge_replica_is_not_set_up(caplog):
    sweep, nominal = planned(model={"N": 10**8})
    assert costs.replica_seconds(sweep, 1) == pytest.approx(nominal)
    assert "typical processor" in caplog.text


def test_a_small_sweep_does_not_wait_for_the_compiler_and_nothing_is_written(tmp_path):
    (folder := tmp_path / "user").mkdir()
    config = write_config(folder / "sweep.yaml", {})
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    messages = finished(start("check", config, env=cold, cwd=folder))
    assert "typical processor" in messages
    assert "Compiling" not in messages
    assert list(folder.iterdir()) == [config]
