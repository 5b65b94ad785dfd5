"""RK4 around graph-tool's compiled Kuramoto model. It prints the seconds that one step takes.

    /usr/bin/python3 graph_tool_rk4.py SYSTEM.npz DT STEPS

graph-tool has no switches, so this steps the oscillators alone, at the coupling of S-On.
"""

import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import KuramotoState

system, dt, steps = np.load(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
source, target, omega, theta = (system[name] for name in ("source", "target", "omega", "theta"))
graph_tool.openmp_set_num_threads(1)
graph = graph_tool.Graph(directed=True)
graph.add_vertex(len(omega))
graph.add_edge_list(np.column_stack([source, target]))
weights = 6 / np.bincount(target)[target]
state = KuramotoState(
    graph, omega=graph.new_vp("double", omega), w=graph.new_ep("double", weights), sigma=0
)


def speed(phases: np.ndarray) -> np.ndarray:
    state.get_state().a = phases
    return np.array(state.get_diff(dt))


pulls = np.bincount(target, weights * np.sin(theta[source] - theta[target]), len(omega))
assert np.allclose(speed(theta), omega + pulls), "graph-tool does not follow the same equations."
start = time.process_time()
for _ in range(steps):
    first = speed(theta)
    second = speed(theta + dt / 2 * first)
    third = speed(theta + dt / 2 * second)
    theta = theta + dt / 6 * (first + 2 * (second + third) + speed(theta + dt * third))
print((time.process_time() - start) / steps)
