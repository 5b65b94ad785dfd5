"""Brief units share one batch, which changes nothing but the speed."""

import pytest
from support import assert_same_data

from hybridsim import InputError
from hybridsim.kernels import batch
from hybridsim.kernels.all_to_all import batch as all_to_all
from hybridsim.methods.direct.sampler import Direct
from hybridsim.running import workers

pytestmark = pytest.mark.filterwarnings("ignore::hybridsim.HybridsimWarning")
BRIEF = {"replicas": 2, "time": {"duration": 12}, "detector": {"min_dwell": 0.3}}
GRID = {"K_x": [3.0, 3.1, 3.3], "eta": [1.4, 1.5]}
SPREAD = {"distribution": "normal", "width": 0.2}
AXES = {
    "sizes": {"N": [1, 8, 12, float("inf")]},
    "starts": {"initial": ["S-On", "S-P", "I-Off", "random"], "K": [5, 6, 12]},
    "switches": {"phase_lags": [0, SPREAD], "eta_offsets": [None, 0, 0.1, SPREAD]},
    "times": {"time.duration": [5, 12], "schedule.K_theta.pulse": {"size": [1], "length": [1, 2]}},
    "replicas": {"paired": {"replicas": [1, 11, 12], "tau": [10, 20, 25]}},
    "kernels": {"noise": [0, 0.1], "numerics": ["fast", "plain"]},
}


@pytest.mark.parametrize("axes", AXES.values(), ids=AXES)
def test_each_point_has_the_records_that_it_would_have_alone(axes, sweep, monkeypatch):
    config = BRIEF | {"model": {"N": 12}, "series": {"replicas": [0]}, "sweep": axes | GRID}
    joined, begin = [], all_to_all._InTurn.__init__
    monkeypatch.setattr(
        all_to_all._InTurn,
        "__init__",
        lambda self, own: joined.append(len(own)) or begin(self, own),
    )
    monkeypatch.setattr(batch, "BUFFER_ROWS", 100)  # They fill within each point.
    together = sweep(threads=1, **config)
    assert max(joined) > 1
    monkeypatch.setattr(workers, "_BRIEF", 0)
    assert_same_data(together, sweep(**config))


def test_a_method_without_a_batch_of_its_own_runs_them_one_by_one(sweep, monkeypatch):
    config = BRIEF | {"model": {"N": 12}, "sweep": GRID}
    together = sweep(**config)
    monkeypatch.delattr(Direct, "run_each")
    assert_same_data(sweep(**config), together)


def test_an_overflow_is_not_lost(sweep):
    unsafe = {"time": {"dt": 800, "duration": 8000}, "detector": {"min_dwell": 4000}}
    with pytest.raises(InputError, match="integration overflowed"):
        sweep(threads=1, replicas=1, sweep=GRID, **unsafe)
