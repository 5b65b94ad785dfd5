import math

import numpy as np
import pytest
from scipy import stats


def shares(results, point=0):
    return {row["state"]: row["share"] for row in results.basins()[5 * point : 5 * point + 5]}


@pytest.mark.filterwarnings("ignore:.*quantile frequencies")
def test_all_five_states_are_named(sweep):
    cases = {
        "I-Off": ("I-Off", 6, 25, 0),
        "S-On": ("S-On", 6, 25, 6),
        "S-P": ("S-P", 6, 25, 4.5),
        "I-On": ("S-On", 1, 25, 1),  # K is too weak to synchronise
        "S-Off": ("I-Off", 6, math.inf, 3),  # k is held, and too weak to lift the switches
    }
    columns = map(list, zip(*cases.values(), strict=True))
    results = sweep(
        replicas=3,
        model={"N": 2000, "frequencies": {"sampling": "quantile"}},
        time={"duration": 60},
        sweep={
            "paired": dict(zip(["initial.state", "K", "tau", "initial.k"], columns, strict=True))
        },
    )
    for point, state in enumerate(cases):
        assert shares(results, point)[state] == 1


def test_random_starts_split_a_hopfield_network_at_zero(sweep):
    # Alone, the switches stay on the side of zero where they start: x is uniform on (−2, 4).
    model = {"N": 100, "K": 0, "K_theta": 0, "K_x": 4, "eta": 1}
    results = sweep(replicas=2000, model=model, initial="random", time={"duration": 20})
    assert shares(results)["I-On"] == pytest.approx(2 / 3, abs=0.03)
    assert shares(results)["I-Off"] == pytest.approx(1 / 3, abs=0.03)
    for row in results.basins():
        interval = stats.binomtest(row["count"], 2000).proportion_ci()
        assert (row["ci_low"], row["ci_high"]) == pytest.approx(tuple(interval))


def test_random_starts_find_the_states_of_each_region(sweep):
    results = sweep(
        replicas=100,
        model={"N": math.inf},
        initial="random",
        time={"duration": 600},
        sweep={"K_x": [2.9, 3.05, 3.2, 3.5]},
    )
    found = [{state for state, share in shares(results, i).items() if share} for i in range(4)]
    assert found == [{"I-Off"} | more for more in (set(), {"S-P"}, {"S-P", "S-On"}, {"S-On"})]


def test_random_starts_cover_their_ranges(sweep):
    results = sweep(
        replicas=300,
        model={"N": math.inf},
        initial="random",
        time={"duration": 7},
        series={"replicas": range(300), "interval": 7},
    )
    first = np.array([results.series(0, replica)[0] for replica in range(300)])
    ranges = {"r_theta": (0, 1), "psi": (-np.pi, 2 * np.pi), "k": (0, 6), "mean_x": (-2.5, 5.2)}
    for name, (low, span) in ranges.items():
        assert stats.kstest(first[name], stats.uniform(low, span).cdf).pvalue > 0.001
