"""The compiled way of settling a start gives the bits of the theory's."""

import numpy as np
import pytest

from hybridsim.kernels import steady_phasors
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory import synchrony


def test_compiled_phasors_are_those_of_the_theory():
    omega = np.random.default_rng(1).standard_cauchy((4, 1003))
    omega[0, :3] = -2, 0, 2  # at the edges of locking, and at rest
    arguments = omega, np.array([0, 0.3, -1, 0]), np.array([2, 4.7, 1e-3, 0])
    both = steady_phasors.phasors(*arguments), synchrony.phasors(*arguments)
    for ours, theirs in zip(*both, strict=True):
        assert ours.tobytes() == theirs.tobytes()


@pytest.mark.parametrize("state", ["S-On", "I-Off"])
def test_a_large_batch_settles_as_each_replica_would(state):
    config = {"model": {"N": 1000}, "initial": {"state": state, "settled": True}}
    (point,) = plan_sweep(config).points
    together = engine_of(point.settings).setup(Unit(point, range(40))).draws
    for i in (0, 33, 39):
        alone = point.start.draws(range(i, i + 1))
        assert all(map(np.array_equal, together.rows(i), alone.rows(0)))
