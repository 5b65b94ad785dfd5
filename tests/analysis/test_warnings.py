"""Warnings fire where they should, and only there; disorder and occupancy mean what they say."""

import numpy as np
import pytest
import synthetic

from hybridsim.sweeps import files


def kinds(results):
    return {row["kind"] for row in results.warnings()}


@pytest.mark.parametrize("process", ["Poisson", "regular", "a third frozen"])
def test_a_sound_result_draws_no_warning(tmp_path, process):
    assert synthetic.result(tmp_path / "a.h5", process, 300).warnings() == []


@pytest.mark.parametrize("chunk", [7, 16_384])
def test_drift(tmp_path, monkeypatch, chunk):
    def slow_down(visits):
        for name in ("start", "end"):
            visits[name] = 1000 * (visits[name] / 1000) ** 1.5

    monkeypatch.setattr(files, "CHUNK_ROWS", chunk)
    results = synthetic.result(tmp_path / "a.h5", "regular", 20, slow_down)
    visits = results.visits()
    on = visits[visits["state"] == 1]
    early = np.sum(on["end"] < 500) / np.sum(
        np.minimum(on["end"], 500) - np.minimum(on["start"], 500)
    )
    assert kinds(results) == {"drift"}
    assert f"is {early:.3g} in the first half" in results.warnings()[0]["note"]


def test_visits_near_min_dwell(tmp_path):
    rows = synthetic.result(tmp_path / "a.h5", "regular", 100, min_dwell=15).warnings()
    assert [(row["from"], row["kind"]) for row in rows] == [("S-On", "brief visits")]


def test_dips_that_pass_for_visits(sweep):
    axes = {"phase_lags": ["identical", "uniform"], "detector.periodic_level": [0.8, 1]}
    rows = sweep(replicas=100, time={"duration": 1000, "burn_in": 200}, sweep=axes).warnings()
    shallow = [row for row in rows if row["kind"] == "shallow visits"]
    found = {(row["phase_lags.distribution"], row["detector.periodic_level"]) for row in shallow}
    assert found == {("uniform", 1)}


def test_disorder(tmp_path):
    alike, mixed = (
        synthetic.result(tmp_path / f"{process}.h5", process, 3000).disorder()[0]
        for process in ("Poisson", "a third frozen")
    )
    assert (alike["error_ratio"], alike["never_flickered"]) == pytest.approx((1, 0), abs=0.05)
    assert alike["rate_10"] < alike["rate_50"] == pytest.approx(0.025, rel=0.05)
    assert mixed["error_ratio"] > 3
    # A replica of speed s stays put with probability exp(−25 s) in S-On, exp(−50 s/3) in S-P.
    still = 1 / 3 + 2 / 3 * (0.4 / (1 + 25 * 1.5) + 0.6 / (1 + 50 / 3 * 1.5))
    assert mixed["never_flickered"] == pytest.approx(
        still, abs=3 * np.sqrt(still * (1 - still) / 3000)
    )
    assert mixed["rate_10"] == 0


def test_a_state_never_visited_or_never_left_gets_a_bound(sweep):
    on, periodic, _ = sweep(replicas=40, model={"K_x": 9}, time={"duration": 50}).occupancy()
    assert (on["occupancy"], on["exits"], on["mean_dwell"], on["dwell_high"]) == (1, 0, None, None)
    assert on["dwell_low"] == pytest.approx(40 * (50 - 2 * np.pi) / -np.log(0.025))
    assert periodic["ci_high"] == pytest.approx(1 - 0.025 ** (1 / 40))
