"""What the fast path gains in the rare method, with the setting up of its trials."""

import time

import hybridsim
from hybridsim.methods.rare.replica import Replica
from hybridsim.simulation.engines import engine_of
from hybridsim.sweeps.sweep import plan_sweep


def nanoseconds_per_step(N: int, numerics: str, slices: int) -> float:
    model = {"N": N, "frequencies": {"sampling": "stratified"}}
    config = hybridsim.read_config({"method": "rare", "numerics": numerics, "model": model})
    (point,) = plan_sweep(config).points
    engine_of(point.settings).load(point.settings)
    search = Replica(point, 0)
    start = time.thread_time()
    for _ in range(slices):
        search.advance()
    return (time.thread_time() - start) * 1e9 / search._trials[0].steps


if __name__ == "__main__":
    print("     N  ns for a trial's step: fast, plain, and their ratio")
    for N in (400, 1000, 4000):
        turns = [
            (nanoseconds_per_step(N, "fast", 20), nanoseconds_per_step(N, "plain", 4))
            for _ in range(3)
        ]
        fast, plain = map(min, zip(*turns, strict=True))
        print(f"{N:6}{fast:8.0f}{plain:8.0f}{plain / fast:8.1f}")
