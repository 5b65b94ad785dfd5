"""How the cost moves with N, the lags and the threads, and how busy the threads stay."""

import tempfile
from pathlib import Path

from harness import machine, run_sweep, warm_cache


def main(output: Path) -> None:
    warm_cache(output)
    start = min(run_sweep({"replicas": 1, "time": {"duration": 10}}, output, 1) for _ in range(3))
    print(f"{machine()}\nA run with next to no work: {start.seconds:.2f} s, left out below.")

    print(f"{'N':>7} {'lags':>10} {'ns per oscillator-step':>23} {'ratio':>6}")
    sizes = [(N, "identical") for N in (1000, 16, 100, 10_000, 100_000)]
    costs = []
    for N, lags in [*sizes, (100, "uniform"), (1000, "uniform")]:
        steps = int(4e9 / (N + 50) / (1 if lags == "identical" else 10))
        # At this K_x the switches swing throughout, which is their dearest state.
        model = {
            "N": N,
            "K_x": 3.08,
            "frequencies": {"sampling": "quantile"},
            "phase_lags": {"distribution": lags, "sampling": "quantile"},
        }
        config = {"replicas": 1, "model": model, "time": {"duration": steps / 20, "dt": 0.05}}
        costs.append((run_sweep(config, output, 1).seconds - start.seconds) * 1e9 / N / steps)
        print(f"{N:7} {lags:>10} {costs[-1]:23.2f} {costs[-1] / costs[0]:6.2f}")

    config = {"replicas": 40, "sweep": {"N": [50, 500, 5000]}}
    one, two = (run_sweep(config, output, threads) for threads in (1, 2))
    speed_up = (one.seconds - start.seconds) / (two.seconds - start.seconds)
    busy = (two.cpu_seconds - start.cpu_seconds) / (two.seconds - start.seconds) / 2
    print(f"N from 50 to 5000: two threads are {busy:.0%} busy, and {speed_up:.2f} times one.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "out.h5")
