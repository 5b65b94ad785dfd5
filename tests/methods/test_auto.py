"""`method: auto`: what it chooses, that the choice stands, and the lifetimes that come of it."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner
from support import assert_same_data, write_config

import hybridsim
from hybridsim import InputError
from hybridsim.cli import main
from hybridsim.methods import choice
from hybridsim.methods.direct.sampler import Direct
from hybridsim.running.output import Output
from hybridsim.running.workers import WorkerPool
from hybridsim.sweeps.parts import Folder
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory import Escape

STRATIFIED = {"frequencies": {"sampling": "stratified"}}
AUTO = {"method": "auto", "precision": 0.5, "model": STRATIFIED | {"N": 200}}
# There is no S-On at the first K_x, and it is rarely left at the last.
MIXED = AUTO | {
    "precision": 0.7,
    "rare": {"trials": 280},
    "sweep": {
        "paired": {
            "N": [200, 200, 200, 650],
            "K_x": [3, 3.25, 3.2, 3.26],
            "initial.state": ["S-On", "S-On", "S-P", "S-On"],
        }
    },
}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return hybridsim.run(MIXED, tmp_path_factory.mktemp("auto") / "mixed.h5", threads=2)


def test_it_waits_for_common_exits_and_searches_for_rare_ones(mixed):
    absent, *rows = mixed.lifetimes()
    assert [row["method"] for row in rows] == ["direct", "direct", "rare"]
    assert [row["state"] for row in rows] == ["S-On", "S-P", "S-On"]
    assert rows[2]["lifetime"] > 1000 * rows[0]["lifetime"]
    assert all(row["ci_high"] <= 1.7 * row["lifetime"] for row in rows)
    assert (absent["lifetime"], absent["kind"], absent["replicas"]) == (None, "no state", 0)
    assert "There is no S-On" in absent["note"]
    assert {row["exits_counted"] for row in mixed.rates()} == {"first"}


@pytest.mark.parametrize("seed", range(1, 6))
def test_the_one_line_config_has_a_lifetime_for_every_seed(sweep, seed):
    (row,) = sweep(method="auto", seed=seed).lifetimes()
    assert row["lifetime"] == pytest.approx(60.7, rel=0.2)


def test_a_wait_lasts_little_more_than_the_half_life(sweep):
    results = sweep(**AUTO | {"precision": 0.1, "model": STRATIFIED | {"N": 500}})
    (point,), (row,) = results.points(), results.lifetimes()
    assert 1 / row["lifetime"] == pytest.approx(Escape(STRATIFIED).rate(500), rel=0.15)
    assert (point["initial.settled"], point["time.burn_in"]) == (1, 0)
    assert row["ci_high"] * np.log(2) < point["time.duration"] < 2 * np.log(2) * row["lifetime"]


def test_a_precision_can_be_absurd_and_an_interval_endless(sweep, tmp_path):
    model = STRATIFIED | {"N": 220, "eta": 1.65, "K_x": 3.39}
    (row,) = sweep(seed=914, method="auto", precision=0.1, initial="S-P", model=model).lifetimes()
    assert row["ci_high"] <= 1.1 * row["lifetime"]
    config = AUTO | {"precision": 1e-300, "auto": {"rate": 0.02}}
    invoke("check", write_config(tmp_path / "c.yaml", config))
    for method in ("auto", "direct"):
        results = sweep(**config | {"replicas": 40, "method": method})
        assert "imprecise" in [row["kind"] for row in results.warnings()]
        assert results.rates(precision=1e-300)[0]["replicas_needed"] is None


def test_runs_for_a_lifetime_give_nothing_of_what_follows_the_first_exit(mixed):
    for rows, column in (
        (mixed.occupancy(), "occupancy"),
        (mixed.occupancy(), "mean_dwell"),
        (mixed.basins(), "share"),
    ):
        assert {(row[column], "method: direct" in row["note"]) for row in rows} == {(None, True)}
    assert mixed.survival() == [] != mixed.survival(first_passage=True)
    assert {row["exits_counted"] for row in mixed.rates(by="min_dwell", point=1)} == {"first"}
    assert "Occupancies and mean dwell" not in hybridsim.report(mixed).read_text()


def test_a_rate_that_depends_on_the_chosen_duration_is_not_given(sweep):
    row = sweep(method="auto").rates()[0]
    assert (row["count"] > 0, row["rate"], "lifetimes" in row["note"]) == (True, None, True)


@pytest.mark.slow
def test_a_dear_point_does_not_hold_up_the_cheap_ones(out, monkeypatch):
    """The pilot of the first point is dear, and so is each replica of the second."""
    paired = {"N": [1000, 4000, 100, 200], "initial.state": ["S-P", "S-On", "S-P", "S-On"]}
    config = AUTO | {"precision": 0.2, "sweep": {"paired": paired}}
    run, outputs = WorkerPool.run, Direct.outputs

    def no_dear_round(self, resumed, gaps):
        if any(unit.point.model.N >= 1000 for unit in gaps):
            raise KeyboardInterrupt
        run(self, resumed, gaps)

    def no_dear_pilot(self, unit):
        if len(unit.replicas) * unit.point.settings.duration > 3e6:
            raise KeyboardInterrupt
        return outputs(self, unit)

    monkeypatch.setattr(WorkerPool, "run", no_dear_round)
    monkeypatch.setattr(Direct, "outputs", no_dear_pilot)
    with pytest.raises(KeyboardInterrupt):
        hybridsim.run(config, out)
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        rows = hybridsim.load(out).lifetimes()
    assert [row["kind"] for row in rows[:2]] == ["not run"] * 2
    assert all(row["ci_high"] <= 1.2 * row["lifetime"] and not row["note"] for row in rows[2:])


def test_a_stopped_run_is_told_to_resume(out, monkeypatch):
    run = WorkerPool.run

    def one_round(*arguments):
        run(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(WorkerPool, "run", one_round)
    with pytest.raises(KeyboardInterrupt):
        hybridsim.run(AUTO | {"precision": 0.05}, out)
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        results = hybridsim.load(out)
    for (row,) in (results.lifetimes(), results.warnings()):
        assert ("resume" in row["note"], "replicas" in row["note"]) == (True, False)


@pytest.mark.slow
def test_the_choice_and_the_bits_depend_on_no_threads_shards_or_executor(mixed, tmp_path):
    for shard in (2, 0, 1):
        hybridsim.run(MIXED, tmp_path / "shards.h5", threads=1, shard=(shard, 3))
    hybridsim.merge(tmp_path / "shards.h5")
    with ThreadPoolExecutor(2) as pool:
        hybridsim.run(mixed.config, tmp_path / "pool.h5", executor=pool, threads=3)
    for name in ("shards.h5", "pool.h5"):
        assert_same_data(other := hybridsim.load(tmp_path / name), mixed)
        assert other.points() == mixed.points()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["pool.h5", "shards.h5"]


def test_an_interrupted_run_keeps_the_choices_that_it_made(out, monkeypatch):
    config = AUTO | {"initial": "S-P", "sweep": {"N": [100, 200]}}
    piloted, plan = [], choice.Pilot.plan

    def second_fails(self, *arguments):
        piloted.append(self._point.model.N)
        if len(piloted) == 2:
            raise KeyboardInterrupt
        return plan(self, *arguments)

    monkeypatch.setattr(choice.Pilot, "plan", second_fails)
    with pytest.raises(KeyboardInterrupt):
        hybridsim.run(config, out, threads=1)
    with pytest.warns(hybridsim.HybridsimWarning, match="unfinished"):
        assert {row["kind"] for row in hybridsim.load(out).lifetimes()} == {"not run"}
    assert {row["kind"] for row in hybridsim.run(config, out).lifetimes()} == {"typical"}
    assert piloted == [100, 200, 200]
    assert not Folder(out).path.exists()


def test_the_first_choice_stands_for_all_shards(out):
    config = AUTO | {"initial": "S-P"}
    Output(out).begin(submitted := plan_sweep(config))
    elsewhere = {"auto.method": "direct", "auto.rate": 0.00123}
    assert Folder(out).keep_choice(submitted.keys[0], elsewhere) == elsewhere
    assert Folder(out).keep_choice(submitted.keys[0], {"auto.method": "rare"}) == elsewhere
    for shard in range(2):
        hybridsim.run(submitted.description.config, out, shard=(shard, 2))
    hybridsim.merge(out)
    assert hybridsim.load(out).points()[0]["auto.rate"] == 0.00123
    assert not Folder(out).path.exists()


def test_a_stored_choice_outlasts_a_finer_precision_and_more_points(out, monkeypatch, caplog):
    before = hybridsim.run(AUTO | {"initial": "S-P", "replicas": 150}, out)
    (old,), replicas = before.points(), before.replicas()
    monkeypatch.setattr(choice.Pilot, "plan", lambda *_: (0.001, 900))
    finer = AUTO | {"initial": "S-P", "precision": 0.3, "sweep": {"N": [100, 200]}}
    after = hybridsim.run(finer, out)
    new, kept = after.points()
    chosen = ("auto.rate", "time.burn_in", "time.duration")
    assert [kept[name] for name in chosen] == [old[name] for name in chosen]
    assert new["auto.rate"] == 0.001 != old["auto.rate"]
    assert np.array_equal(after.replicas(1)["count"][: len(replicas)], replicas["count"])
    assert len(after.replicas(1)) > len(replicas)
    assert "keep their" not in caplog.text
    with pytest.raises(InputError, match=r"time\.duration"):
        hybridsim.run(finer | {"time": {"duration": 777}}, out)


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ({"time": {"burn_in": 0}}, {"time.burn_in": 0, "initial.settled": 1}),
        ({"time": {"duration": 900, "burn_in": 70}}, {"time.burn_in": 70, "time.duration": 900}),
        ({"initial": {"settled": False}}, {"initial.settled": 0, "auto.method": "direct"}),
        ({"initial": {"k": 5.5}}, {"initial.settled": 0, "initial.k": 5.5}),
        ({"auto": {"method": "rare"}, "rare": {"trials": 80}}, {"rare.trials": 80}),
        ({"replicas": 40, "precision": None}, {"replicas": 40, "auto.method": "direct"}),
        (
            {"replicas": 40, "precision": 0.2, "model": STRATIFIED | {"N": 520}},
            {"auto.method": "rare"},
        ),
    ],
)
def test_what_the_user_gives_is_kept(given, stored, out):
    results = hybridsim.run(AUTO | {"model": STRATIFIED | {"N": 400}} | given, out)
    assert results.points()[0].items() >= stored.items()
    assert results._contents.point(0).values.items() >= stored.items()
    stamp = out.stat().st_mtime_ns
    assert hybridsim.run(results.config, out).path.stat().st_mtime_ns == stamp


def test_a_slow_k_is_no_obstacle(sweep):
    (row,) = sweep(**AUTO | {"initial": "S-P", "model": STRATIFIED | {"tau": 300}}).lifetimes()
    assert row["ci_high"] <= 1.5 * row["lifetime"]


@pytest.mark.slow
def test_random_draws_give_the_typical_lifetime_by_either_method(sweep):
    config = {"method": "auto", "precision": 0.6, "model": {"N": 400}, "rare": {"trials": 80}}
    (waited,) = sweep(**config | {"precision": 0.15}).lifetimes()
    (searched,) = sweep(
        **config | {"precision": None}, replicas=48, auto={"method": "rare"}
    ).lifetimes()
    assert (waited["method"], waited["kind"], searched["kind"]) == ("direct", "typical", "typical")
    assert max(waited["ci_low"], searched["ci_low"]) < min(waited["ci_high"], searched["ci_high"])


def test_a_wait_does_not_give_up_because_its_first_replicas_last_long(sweep):
    """Well under half of the first 40 leave in time. Long direct runs give the lifetime 173."""
    (row,) = sweep(method="auto", precision=0.1, initial="S-P", model={"N": 100}).lifetimes()
    assert row["lifetime"] == pytest.approx(173, rel=0.15)


def test_a_point_without_exits_stops_early_with_a_bound(sweep):
    results = sweep(
        **AUTO
        | {"initial": "I-Off", "model": STRATIFIED, "rare": {"trials": 600, "least_rate": 1e-4}}
    )
    (row,) = results.lifetimes()
    assert (row["lifetime"], row["kind"], row["replicas"]) == (None, "bound", 12)
    assert row["ci_low"] > 1e3


@pytest.mark.slow
def test_a_lifetime_just_beyond_the_least_rate_is_a_bound_that_holds(sweep, monkeypatch):
    monkeypatch.setattr("hybridsim.methods.rare.guide.may_be_guided", lambda case: False)
    model = STRATIFIED | {"N": 650, "K_x": 3.25}
    (row,) = sweep(
        **AUTO | {"model": model, "rare": {"trials": 200, "least_rate": 2e-5}}
    ).lifetimes()
    assert (row["kind"], row["replicas"]) == ("bound", 24)
    assert row["ci_low"] < 1 / Escape(model).rate()


def test_a_start_that_rules_out_a_search_does_not_wait_for_ever(sweep):
    config = {"initial": {"settled": False}, "model": STRATIFIED | {"N": 3000}, "replicas": 8}
    (row,) = sweep(**AUTO | config).lifetimes()
    assert (row["method"], row["kind"]) == ("direct", "bound")


@pytest.mark.slow
def test_a_network_without_the_state_gets_a_note(sweep):
    ring = {"network": {"oscillators": {"graph": "ring", "degree": 10}}, "N": 20, "K_x": 2.0}
    (row,) = sweep(**AUTO | {"model": ring}).lifetimes()
    assert (row["lifetime"], row["kind"], row["replicas"] < 1000) == (None, "no state", True)


def test_the_rare_method_leaves_out_a_point_without_its_state(sweep):
    config = {"method": "rare", "replicas": 2, "rare": {"trials": 80}, "model": STRATIFIED}
    results = sweep(**config, sweep={"K_x": [3, 3.3]})
    assert [row["kind"] for row in results.lifetimes()] == ["no state", "typical"]
    assert [row["done"] for row in hybridsim.status(results.path)] == [0, 2]
    with pytest.raises(InputError, match="no S-On, and no replicas"):
        hybridsim.replay(results, 0, 0)


def invoke(*words):
    done = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_a_sweep_in_which_no_point_has_the_state(tmp_path, out):
    config = write_config(tmp_path / "c.yaml", AUTO | {"model": {"K_x": 2}})
    invoke("check", config)
    invoke("run", config, "-o", out)
    assert "There is no S-On" in invoke("lifetimes", out)
    for words in (["status"], ["rates"], ["report"], ["plot", "-o", tmp_path / "a.png"]):
        invoke(*words, out)


def test_check_gives_the_methods_and_costs_of_the_run(mixed, tmp_path):
    config = write_config(tmp_path / "c.yaml", MIXED)
    rows = json.loads(invoke("check", config, "--points", "--format=json"))
    assert [row["method"] for row in rows] == [row["method"] for row in mixed.lifetimes()]
    assert 0 == rows[0]["core_hours"] < rows[1]["core_hours"] < rows[3]["core_hours"]


def test_the_printed_rates_leave_out_what_was_not_measured(mixed):
    assert len(invoke("rates", mixed.path).splitlines()) == 1 + 3 * 2
    assert len(invoke("rates", mixed.path, "--format=csv").splitlines()) == 1 + 4 * 6


@pytest.mark.parametrize(
    ("given", "key"),
    [
        ({"initial": "random"}, "initial.state"),
        ({"schedule": {"eta": {"values": [1, 2], "rate": 1}}}, "schedule.eta"),
        ({"initial": {"k": 3}, "auto": {"method": "rare"}}, "auto.method"),
        ({"time": {"duration": 10, "burn_in": 20}}, "time.burn_in"),
    ],
)
def test_what_has_no_lifetime_is_refused(given, key):
    with pytest.raises(InputError, match=key):
        hybridsim.read_config(AUTO | given)


def test_a_pilot_ends_where_half_of_the_draws_never_leave(sweep, monkeypatch):
    durations, pilot_round = [], choice.Pilot._round

    def noted(self, count, duration):
        assert duration < 1e5
        durations.append(duration)
        return pilot_round(self, count, duration)

    monkeypatch.setattr(choice.Pilot, "_round", noted)
    (row,) = sweep(method="auto", model={"N": 20}, replicas=16).lifetimes()
    assert (row["method"], row["replicas"], len(durations) > 2) == ("direct", 16, True)
