"""The bifurcations, against reference values, closed forms and each other."""

import json

import numpy as np
import pytest
from support import DATA

import hybridsim
from hybridsim import HybridsimWarning, InputError
from hybridsim.config.reader import read_model
from hybridsim.theory import InfiniteSystem, bifurcations, branches, continuation, predict
from hybridsim.theory.steady import absence, steady_state

REFERENCE = json.loads((DATA / "bifurcations.json").read_text())


def law(width, distribution="normal", **more):
    return {"distribution": distribution, "width": width} | more


def edges(model, over="K_x", state="S-P", **options):
    rows = bifurcations({"model": model}, over, **options)
    found = [row for row in rows if row["stable_side"] and row["state"] == state]
    return sorted(found, key=lambda row: row[over])


@pytest.mark.parametrize("row", REFERENCE, ids=range(len(REFERENCE)))
def test_reference_values(row):
    found, (predicted,) = edges(row["model"]), predict({"model": row["model"]})
    assert [own["kind"] for own in found] == [end["kind"] for end in row["ends"]]
    for own, end in zip(found, row["ends"], strict=True):
        for name in end.keys() - {"kind"}:
            assert own[name] == pytest.approx(end[name], abs=1e-4)
    ends = [(end["K_x"], end["kind"]) for end in found] or [(None, None)] * 2
    assert [
        (predicted[f"K_x_{side}"], predicted[f"{side}_kind"]) for side in ("low", "high")
    ] == ends


@pytest.mark.parametrize("lags", ["identical", "uniform"])
@pytest.mark.parametrize("frequencies", [{}, law(1.6), law(2, "uniform", center=-4)])
def test_the_papers_folds_are_the_limit_of_a_large_tau(lags, frequencies):
    model = {"tau": 1e6, "phase_lags": lags, "frequencies": frequencies}
    folds = [row["K_x"] for row in bifurcations({"model": model}) if row["kind"] == "fold"]
    paper = InfiniteSystem(**model)
    assert [min(folds), max(folds)] == pytest.approx([paper.K_x_2, paper.K_x_3], abs=3e-4)
    assert edges(model, state="S-On")[0]["K_x"] == pytest.approx(paper.K_x_1, abs=1e-4)


@pytest.mark.parametrize(
    ("key", "model"),
    [
        ("eta", {}),
        ("tau", {"K_x": 3.45}),
        ("K", {}),
        ("K_theta", {"phase_lags": "uniform"}),
        ("frequencies.center", {"frequencies": {"center": -5}}),
        ("frequencies.width", {"frequencies": law(1.5), "K_x": 3.5}),
        ("phase_lags.width", {"phase_lags": law(0.5), "K_x": 3.34}),
        ("eta_offsets.width", {"eta_offsets": law(0.2), "K_x": 3.33}),
    ],
)
def test_a_bifurcation_along_any_key_is_the_one_along_K_x(key, model):
    found = edges(model, key)
    assert found
    for row in found:
        config = hybridsim.read_config({"model": model}, [f"{key}={row[key]!r}"])
        along_K_x = [own for own in bifurcations(config) if own["kind"] == row["kind"]]
        assert pytest.approx(config.model.K_x, abs=2e-4) in [own["K_x"] for own in along_K_x]


@pytest.mark.parametrize("frequencies", [{}, law(1.5)])
def test_synchrony_sets_in_by_a_supercritical_hopf_bifurcation(frequencies):
    row = edges({"K_x": 4, "frequencies": frequencies}, "K", "S-On")[0]
    assert (row["kind"], row["criticality"]) == ("hopf", "supercritical")
    assert [row["K"], row["frequency"]] == pytest.approx(
        [InfiniteSystem(frequencies=frequencies).K_0, 5], abs=1e-4
    )


def test_a_narrow_spread_tends_to_identical_switches():
    sharp = [row["K_x"] for row in edges({"tau": 0.5})]
    for spread in ({"phase_lags": law(0.002)}, {"eta_offsets": law(0.0005)}):
        assert [row["K_x"] for row in edges({"tau": 0.5} | spread)] == pytest.approx(
            sharp, abs=1e-3
        )


@pytest.mark.parametrize("name", ["phase_lags", "eta_offsets", "frequencies"])
def test_a_long_list_acts_as_its_law(name):
    laws = {"phase_lags": law(0.7), "eta_offsets": law(0.1), "frequencies": law(1.5, center=5)}
    values = getattr(read_model(laws), name).quantiles(2000).tolist()
    for tau in (25, 0.5):
        pair = laws | {name: values, "tau": tau}, laws | {"tau": tau}
        listed, smooth = ([row["K_x"] for row in edges(own)] for own in pair)
        assert listed == pytest.approx(smooth, abs=2e-3)


def test_a_list_unlike_any_law_has_no_answer_at_a_small_tau():
    model = {"frequencies": [4, 4.1, 5.9, 6], "K_x": 9}
    assert "no stable branch" in absence(read_model(model), "S-P")
    assert absence(read_model(model | {"tau": 1}), "S-P") is None
    (row,) = predict({"model": model | {"tau": 1}})
    assert (row["K_x_low"], row["region"], "no density" in row["note"]) == (None, None, True)


def test_the_folds_meet_in_a_cusp_where_the_paper_has_them_merge():
    """With uniform lags the folds do not depend on tau, and at a small one they bound S-P."""
    config = {"model": {"phase_lags": "uniform", "tau": 0.2}, "sweep": {"eta": [2.1, 2.3]}}
    *_, cusp = bifurcations(config, ["K_x", "eta"])
    assert cusp["kind"] == "cusp"
    assert cusp["eta"] == pytest.approx(InfiniteSystem(phase_lags="uniform").eta_star, abs=1e-3)


def test_the_oscillation_slows_to_nothing_where_it_meets_the_fold():
    *_, meeting = bifurcations({"sweep": {"tau": [3, 6]}}, ["K_x", "tau"])
    assert meeting["kind"] == "bogdanov-takens"
    below, above = (edges({"tau": meeting["tau"] * factor})[1] for factor in (0.99, 1.01))
    assert (below["kind"], above["kind"]) == ("fold", "neimark-sacker")
    assert above["frequency"] < 0.03


def test_branches_go_through_their_folds():
    rows = [row for row in branches({}) if row["state"] == "S-P"]
    assert len({row["branch"] for row in rows}) == 1
    for row in rows:
        assert np.abs(row["multipliers"][0]) == pytest.approx(np.exp(row["growth"] * 0.4 * np.pi))
    crossings = np.diff([row["K_x"] > 3.31 for row in rows]).sum()
    assert crossings == len(InfiniteSystem(K_x=3.31).solutions()) == 3


def test_the_region_follows_tau():
    def region(**model):
        return InfiniteSystem(**model).region

    assert [region(tau=0.01), region(tau=0.3, K_x=3.45), region(K_x=3.33)] == ["D", "C", "D"]
    assert region(phase_lags="normal", K_x=3.05) == "B"


def test_a_failure_is_told_and_is_never_taken_for_no_state(monkeypatch, out):
    monkeypatch.setattr(continuation, "_MOST_STEPS", 1)
    model = {"eta": 1.4999, "K_x": 3.5}  # No other test leaves its diagram in the cache.
    (row,) = predict({"model": model})
    assert (row["region"], row["K_x_low"], row["r_x_stable"]) == (None, None, None)
    assert "solver failed" in row["note"]
    assert absence(read_model(model), "S-P") is None
    with pytest.raises(InputError, match="solver failed"):
        steady_state(read_model(model), "S-P")
    with pytest.warns(HybridsimWarning, match="solver failed"):
        bifurcations({"model": model})


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({}, {"over": "N"}, "cannot be followed along 'N'. Choose from: K_x"),
        ({}, {"over": "phase_lags.width"}, "no phase_lags.width to vary"),
        ({"frequencies": [4, 5, 6]}, {"over": "frequencies.center"}, "no frequencies.center"),
        ({}, {"over": ["K_x", "tau"]}, "does not sweep tau"),
        ({}, {"over": ["K_x", "k_x"]}, "two different ones"),
        ({}, {"between": (4, 3)}, "a higher one"),
        ({}, {"over": "tau", "between": (-2, -1)}, "nothing to follow"),
        ({"noise": 0.1}, {}, "does not apply to noise"),
    ],
)
def test_bad_requests(model, options, message):
    with pytest.raises(InputError, match=message):
        bifurcations({"model": model}, **options)
