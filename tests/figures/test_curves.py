"""Curves of lifetimes and rates show the numbers of the tables."""

import pytest
from drawn import legend_of

from hybridsim import plot

STRATIFIED = {"frequencies": {"sampling": "stratified"}}


def test_curves_show_lifetimes_and_their_bounds(patchy):
    axes, rows = plot(patchy).axes[0], patchy.lifetimes()
    assert axes.get_ylabel() == "lifetime of S-On"
    assert list(axes.containers[0][0].get_ydata()) == [row["lifetime"] for row in rows[1:3]]
    (bound,) = (line for line in axes.lines if line.get_marker() == "^" and len(line.get_xdata()))
    assert list(bound.get_ydata()) == [rows[4]["ci_low"]]


@pytest.mark.filterwarnings("ignore:.*quantile frequencies")
def test_rates_are_drawn_with_their_intervals_and_bounds(sweep):
    model = {"frequencies": {"sampling": "quantile"}}
    results = sweep(replicas=6, model=model, time={"duration": 200}, sweep={"N": [40, 60, 3000]})
    rows, axes = results.rates()[::6], plot(results, kinds=["rates"]).axes[0]
    line, _, (bars,) = axes.containers[0]
    assert list(line.get_ydata()[:2]) == [row["rate"] for row in rows[:2]]
    assert bars.get_segments()[0][:, 1] == pytest.approx([rows[0]["ci_low"], rows[0]["ci_high"]])
    (bound,) = (line for line in axes.lines if line.get_marker() == "v" and len(line.get_xdata()))
    assert (rows[2]["count"], bound.get_ydata()[2]) == (0, rows[2]["ci_high"])


def test_the_theory_is_drawn_only_over_first_exits(sweep):
    results = sweep(model=STRATIFIED, replicas=20, time={"duration": 400}, sweep={"N": [300, 400]})
    for first in (False, True):
        (axes,) = plot(results, transition=("S-On", "S-P"), first_exits=first).axes
        assert axes.get_ylabel() == f"rate of {'first' if first else 'all'} exits, S-On → S-P"
        assert ("theory of first exits" in legend_of(axes)) == first
        rates = [row["rate"] for row in results.rates(first_exits=first)[::6]]
        assert list(axes.containers[0][0].get_ydata()) == rates


def test_a_curve_with_a_search_has_lifetimes_throughout(sweep):
    paired = {"N": [300, 400], "method": ["direct", "rare"]}
    config = {
        "model": STRATIFIED,
        "replicas": 10,
        "rare": {"trials": 80},
        "time": {"duration": 400},
    }
    results = sweep(**config, sweep={"paired": paired})
    forth, back = plot(results, kinds="rates").axes
    assert forth.containers[0][0].get_ydata()[0] == 1 / results.lifetimes()[0]["lifetime"]
    assert [axes.get_ylabel().split()[2] for axes in (forth, back)] == ["lifetime,", "all"]
