"""A settled start has no transient, and costs little beside a run.

r_theta, k and the swing of x are averaged over the first period and over a late one, in each
replica. The table gives the change between the two, for the plain start and the settled one.
"""

import math
import tempfile
import time
from pathlib import Path

import numpy as np

import hybridsim
from hybridsim.simulation.point import start_of

N, REPLICAS, LATE, SAMPLES = 2000, 8, 150, 12
NORMAL, UNIFORM = {"distribution": "normal", "width": 2}, {"distribution": "uniform", "width": 2}
NARROW = {"distribution": "normal", "width": 1}
SKEWED = {"values": (3.5 + np.random.default_rng(1).gamma(2, 1, N)).tolist()}
# The state, the frequencies, the lags and K_x.
CASES = {
    "S-On, Lorentzian, identical": ("S-On", {}, "identical", 3.3),
    "S-On, normal, uniform": ("S-On", NORMAL, "uniform", 3.6),
    "S-On, skewed values, normal": ("S-On", SKEWED, NARROW, 3.6),
    "S-P, Lorentzian, identical": ("S-P", {}, "identical", 3.1),
    "S-P, Lorentzian, uniform": ("S-P", {}, "uniform", 3.1),
    "S-P, Lorentzian, normal": ("S-P", {}, NARROW, 3.1),
    "S-P, normal, identical": ("S-P", NORMAL, "identical", 3.1),
    "S-P, uniform, Lorentzian": ("S-P", UNIFORM, "lorentzian", 3.1),
    "S-P, skewed values, normal": ("S-P", SKEWED, NARROW, 3.1),
    "I-Off, Lorentzian, uniform": ("I-Off", {}, "uniform", 3.2),
}


def over_a_period(system, state, period):
    """The means of r_theta and k, and the switches' mean amplitude."""
    samples = []
    for _ in range(SAMPLES):
        state = hybridsim.simulate(system, state, period / SAMPLES).final
        samples.append((abs(np.exp(1j * state.theta).mean()), state.k, state.x))
    r_theta, k, x = map(np.array, zip(*samples, strict=True))
    return np.array([r_theta.mean(), k.mean(), math.sqrt(2) * x.std(0).mean()])


def changes(state, frequencies, lags, K_x, settled):
    lags = {"distribution": lags} if isinstance(lags, str) else lags
    laws = {"frequencies": frequencies, "phase_lags": lags}
    model = {name: law | {"sampling": "stratified"} for name, law in laws.items()}
    config = hybridsim.read_config(
        {"model": model | {"N": N, "K_x": K_x}, "initial": {"state": state, "settled": settled}}
    )
    draws = start_of(config, 1).draws(range(REPLICAS))
    for omega, theta, beta, x, k in zip(*draws[:5], strict=True):
        system = hybridsim.System(omega=omega, beta=beta, K_x=K_x)
        start = hybridsim.State(theta=theta, x=x, k=k)
        run = hybridsim.simulate(system, start, LATE)
        turned = np.ptp(np.unwrap(run.psi))
        period = 2 * math.pi * (LATE / turned if state != "I-Off" else 1 / np.median(omega))
        yield over_a_period(system, run.final, period) - over_a_period(system, start, period)


def cost(size, replicas, sampling, folder):
    """The time to draw settled starts, over that of their whole run."""
    model = {"N": size, "frequencies": {"sampling": sampling}}
    config = {"replicas": replicas, "model": model, "initial": {"settled": True}}
    config, begun = hybridsim.read_config(config), time.process_time()
    start_of(config, 1).draws(range(replicas))
    drawn = time.process_time()
    hybridsim.run(config, folder / f"{size}-{sampling}.h5", threads=1)
    return (drawn - begun) / (time.process_time() - drawn)


if __name__ == "__main__":
    print("| state, frequencies, lags | settled | r_theta | k | swing |")
    for name, case in CASES.items():
        for settled in (False, True):
            found = np.array(list(changes(*case, settled)))
            errors = found.std(0, ddof=1) / math.sqrt(REPLICAS)
            cells = (f"{m:+.4f} ± {e:.4f}" for m, e in zip(found.mean(0), errors, strict=True))
            print(f"| {name} | {settled} | {' | '.join(cells)} |", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for size, replicas in ((25, 400), (100_000, 1)):
            share = cost(size, replicas, "random", Path(folder))
            print(f"N = {size}: settling takes {share:.2%} of a run of the default duration")
