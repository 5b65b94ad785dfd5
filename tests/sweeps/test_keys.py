"""Keys, columns and labels follow from the schema, and stored points keep their values."""

import logging
import pickle

import numpy as np
import pytest
from support import assert_same_data

import hybridsim
from hybridsim import HybridsimWarning, InputError, read_config
from hybridsim.config.columns import columns, marked
from hybridsim.config.faults import Faults, validate
from hybridsim.config.fields import Role
from hybridsim.config.grid import Grid, assign
from hybridsim.config.schema import Case, Config
from hybridsim.graphs.matrix import as_matrix
from hybridsim.methods.interface import Sampler
from hybridsim.sweeps import defaults
from hybridsim.sweeps.sweep import digest, identity

SHORT = {"replicas": 3, "model": {"N": 20}, "time": {"duration": 100}}
# Values of every type that a key can have. A key that takes none of them fails the test.
CANDIDATES = [0.37, 0.41, 7, 11, 200, 400, True, False, [1.5, 2.5], [1.5, 3.5], "a.txt", "b.txt"]


def choices(name):
    if name.endswith(".matrix"):
        return [as_matrix(name, [[weight]]) for weight in (1, 2)]
    if name.endswith(".names"):
        return [["a", "b"], ["a", "c"]]
    schema = Config.model_json_schema()
    words = {
        word for section in [schema, *schema["$defs"].values()] for word in _words(section, name)
    }
    return [*sorted(words), *CANDIDATES]


def _words(section, name):
    field = section.get("properties", {}).get(name.rpartition(".")[2], {})
    return [word for option in [field, *field.get("anyOf", [])] for word in option.get("enum", [])]


@pytest.mark.parametrize("name", sorted(columns()))
def test_every_field_changes_the_key_and_has_its_own_column(name):
    config, found = read_config({"model": {"phase_lags": "normal"}}), {}
    for value in choices(name):
        try:
            data = Grid(config).case(0)
            for key, own in _with_companions(name, value).items():
                data = assign(data, columns()[key].path, own)
            point = defaults.resolve(0, validate(Case, data), config)
        except Faults:  # The value is of another type, or out of range.
            continue
        found[repr(point.values.get(name))] = digest(identity(point))
    assert len(found) > 1
    assert len(set(found.values())) == (
        1 if name in marked(Role.ANALYSIS, Role.EFFORT, Role.NAME) else len(found)
    )


@pytest.mark.parametrize("values", [{"dt": 1}, {"dt": 1.0}, {"dt": 1.0, "burn_in": 0.0}])
def test_a_shared_copy_is_what_pydantic_would_make(values):
    section = read_config({"time": {"duration": 9}}).time
    ours, theirs = section.changed(values), section.model_copy(update=values)
    assert (repr(ours), ours.model_fields_set) == (repr(theirs), theirs.model_fields_set)
    assert pickle.loads(pickle.dumps(ours)) == theirs
    assert section.changed(values) is ours


def _with_companions(name, value):
    section = name.rpartition(".")[0]
    if section.endswith(".pulse"):
        return {f"{section}.size": 1, f"{section}.length": 1, name: value}
    if name.startswith("schedule."):
        return {f"{section}.values": [3, 4], f"{section}.rate": 1, name: value}
    if name == "eta_offsets.width":
        return {"eta_offsets.distribution": "normal", name: value}
    if name == "time.ageing":
        return {"initial.settled": True, "noise": 0.1, name: value}
    start = {"initial.state": "S-P"} if name == "rare.hold" else {}
    return {name: value} | start | ({"method": section} if section in ("rare", "auto") else {})


@pytest.fixture
def halved_step(monkeypatch):
    default = defaults.default_step
    return lambda: monkeypatch.setattr(defaults, "default_step", lambda limit: default(limit) / 2)


@pytest.mark.parametrize("shard", [None, (0, 2)])
def test_stored_points_keep_their_step_when_the_default_moves(
    sweep, out, halved_step, caplog, shard
):
    config = SHORT | {"sweep": {"K": [6, 12]}}
    expected = sweep(**config | {"replicas": 5})
    hybridsim.run(config, out, shard=shard)
    halved_step()
    with caplog.at_level(logging.INFO):
        assert_same_data(extended := hybridsim.run(config | {"replicas": 5}, out), expected)
    assert extended.points() == expected.points()
    assert "keep their time.dt" in caplog.text
    assert np.array_equal(hybridsim.replay(extended, 1, 4).visits, expected.visits(1, 4))


def test_new_points_get_the_new_default_and_a_label(out, halved_step):
    hybridsim.run(SHORT | {"sweep": {"eta": [1.5]}}, out)
    halved_step()
    labels = hybridsim.run(SHORT | {"sweep": {"eta": [1.5, 1.6]}}, out).labels()
    assert labels[0]["time.dt"] == 2 * labels[1]["time.dt"]


def test_every_part_names_its_software(out, monkeypatch, caplog):
    hybridsim.run(SHORT | {"replicas": 4}, out, shard=(0, 2))
    own = Sampler.software
    monkeypatch.setattr(
        Sampler, "software", lambda *given: own(*given).replace('"numba": "', '"numba": "old-')
    )
    found = hybridsim.run(SHORT | {"replicas": 4}, out).provenance["computed_with"]
    assert sorted((each["numba"][:4] == "old-", each["replicas"]) for each in found) == [
        (False, 2),
        (True, 2),
    ]
    assert all(each["processor"] for each in found)
    assert "not all computed alike (numba" in caplog.text


def test_an_axis_of_models_is_labelled_and_splits_the_fits(sweep):
    base = {"replicas": 20, "time": {"duration": 400}}
    fits = sweep(
        **base, sweep={"N": [25, 50, 100], "model": [{"K_theta": 10}, {"K_theta": 9}]}
    ).scaling()
    assert {(row["K_theta"], row["sizes"]) for row in fits if row["to"] == "S-P"} == {
        (10, 3),
        (9, 3),
    }
    dwells = sweep(
        **base, sweep={"N": [25, 50, 100], "detector": [{"min_dwell": 5}, {"min_dwell": 10}]}
    )
    assert list(dwells.labels()[0]) == ["N", "M", "K_x", "eta", "detector.min_dwell"]
    assert {row["sizes"] for row in dwells.scaling() if row["to"] == "S-P"} == {3}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sweep": {"N": [25, 50], "phase_lags": ["identical", 0]}}, "count twice"),
        ({"sweep": {"M": [None, 100]}}, "count twice"),
        (
            {"sweep": {"K_x": [3.2, 3.6]}, "schedule": {"K_x": {"values": [3.6, 3], "rate": 1}}},
            "follows a schedule",
        ),
    ],
)
def test_points_that_resolve_alike_are_refused(out, config, message):
    with pytest.raises(InputError, match=message):
        hybridsim.run(config, out)


@pytest.mark.parametrize(
    ("axes", "override"),
    [
        (
            {"phase_lags": [{"distribution": "normal", "width": 1}, "uniform"]},
            "phase_lags.width=0.7",
        ),
        ({"model": [{"K_theta": 10}, {"K_theta": 9}]}, "K_theta=8"),
        ({"initial": ["S-On", "S-P"]}, "initial.state=I-Off"),
    ],
)
def test_an_override_that_an_axis_would_undo_is_refused(axes, override):
    with pytest.raises(InputError, match="would replace this value"):
        read_config({"sweep": axes}, [override])


def test_an_override_beside_an_axis_of_sections_holds():
    config = read_config({"sweep": {"phase_lags": ["normal", "uniform"]}}, ["phase_lags.width=0.7"])
    assert [case.model.phase_lags.width for case in Grid(config)] == [0.7] * 2


def test_numbers_on_an_axis_of_frequencies_warn_and_are_labelled(sweep):
    with pytest.warns(HybridsimWarning, match="all oscillators identical"):
        label = sweep(**SHORT, sweep={"omega": [4, 5]}).labels()[0]
    assert (label["frequencies.distribution"], label["frequencies.center"]) == ("identical", 4)


def test_defaults_follow_a_change_to_a_stored_config(sweep):
    stored = sweep(**SHORT).config
    assert (stored.model.M, stored.time.dt) == (20, 0.05)
    (point,) = sweep(
        **read_config(stored, ["N=30", "K=60"]).model_dump(exclude_unset=True)
    ).points()
    assert (point["M"], point["time.dt"]) == (30, 0.005)
    assert read_config(sweep(**SHORT | {"model": {"N": 20, "M": 7}}).config, ["N=30"]).model.M == 7
