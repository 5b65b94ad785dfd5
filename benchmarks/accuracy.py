"""How far do the default step, the fast paths and the settled start move the results?

A shift is relative, and comes with one standard error. It meets its target if it is within the
tolerance and twice that error.
"""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from harness import (
    LONG,
    QUANTILE,
    REFERENCE,
    REGULAR_GRAPH,
    STRATIFIED,
    Bench,
    Estimate,
    Keys,
    law,
    main,
    paired_shift,
    ratio_of_sums,
    reference_config,
)
from peers import c_peer

import hybridsim
from hybridsim.methods.rare.settings import routes_of
from hybridsim.methods.rare.subsets import CHAINS, Judged, Search
from hybridsim.methods.rare.trials import Trials, starts_of
from hybridsim.model.records import I_OFF, S_ON, S_P, STATES
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Unit, start_of
from hybridsim.sweeps.sweep import plan_sweep

Quantities = dict[str, Estimate]
Measurement = Callable[[hybridsim.Results], Quantities]

TOLERANCE = 0.02
HEADS = "case", "quantity", "value", "expected", "shift"
FLICKERING = (S_ON, S_P), (S_P, S_ON)


def _rates(*pairs: tuple[int, int]) -> Measurement:
    """Make the measurement of the rates between some pairs of states."""

    def measurement(results: hybridsim.Results) -> Quantities:
        rows = results.replicas()
        return {
            f"{STATES[source]} to {STATES[target]}": ratio_of_sums(
                rows["count"][:, source, target], rows["exposure"][:, source]
            )
            for source, target in pairs
        }

    return measurement


_flickering = _rates(*FLICKERING)


def _compare(
    bench: Bench,
    name: str,
    ours: Quantities,
    theirs: Quantities,
    tolerance: float = TOLERANCE,
    most_error: float = math.inf,
) -> None:
    """Print a row for each quantity of two runs on the same draws."""
    for quantity, own in ours.items():
        shift, error = paired_shift(own, theirs[quantity])
        met = abs(shift) <= tolerance + 2 * error and error <= most_error
        values = f"{own.value:.4g}", f"{theirs[quantity].value:.4g}"
        bench.row(name, quantity, *values, f"{shift:+.2%} ± {error:.2%}", met=met)


def _at_quarter_step(config: Keys) -> Keys:
    (point,) = plan_sweep(config).points
    return config | {"time": config.get("time", {}) | {"dt": point.settings.dt / 4}}


def _sweep(replicas: int, model: Keys, **more: Any) -> Keys:
    return {"replicas": replicas, "model": model, "time": LONG} | more


def reference(bench: Bench) -> None:
    """The default settings against reference rates from other integrators."""
    bench.table(*HEADS)
    for row in (row for row in REFERENCE if "seed" not in row):
        name = f"N = {row['N']}, {row['sampling']}"
        results = bench.run(reference_config(row) | {"replicas": 3 * row["replicas"]})
        rates = _flickering(results).items()
        for (quantity, own), key in zip(rates, ("on_to_p", "p_to_on"), strict=True):
            shift = own.value / row[key] - 1
            error = math.hypot(*own.errors, row[f"{key}_se"]) / row[key]
            cells = f"{own.value:.4g}", f"{row[key]:.4g}", f"{shift:+.2%} ± {error:.2%}"
            bench.row(name, quantity, *cells, met=abs(shift) <= TOLERANCE + 2 * error)
        count = results.replicas()["count"]
        frozen = np.mean(count[:, S_ON, S_P] + count[:, S_P, S_ON] == 0)
        bench.row(name, "never flickered", frozen, row["never_flickered"], "")


def same_draws(bench: Bench) -> None:
    """The default settings against RK4 in C at a step of 0.01, on the same random frequencies.

    The reference rates that have a `seed` come from this case.
    """
    program = c_peer.build(bench)
    bench.table(*HEADS)
    for row in (row for row in REFERENCE if "seed" in row):
        config = bench.sized(reference_config(row) | {"seed": row["seed"]})
        ours = _flickering(bench.run(config))
        run = c_peer.run(program, config, 0.01, os.cpu_count())
        theirs = dict(zip(ours, map(ratio_of_sums, run.count.T, run.exposure.T), strict=True))
        _compare(bench, f"N = {row['N']}, {row['sampling']}", ours, theirs)


def _strata(**keys: Any) -> Keys:
    return {"frequencies": {"sampling": "stratified"} | keys}


# Each flickers often, and presses on another of the limits that set the default step.
REGIMES = {
    "the defaults": {},
    "quantiles": QUANTILE,
    "N = 150, quantiles": QUANTILE | {"N": 150},
    "N = 50, quantiles": QUANTILE | {"N": 50},
    "N = 20, random": {"N": 20, "frequencies": {}},
    "K = 12, width 2": {"K": 12, "K_x": 3.14} | _strata(width=2),
    "centre 10": {"K_theta": 20} | _strata(center=10),
    "centre 2": {"K_theta": 4.4, "K_x": 3.14} | _strata(center=2),
    "tau = 11": {"tau": 11},
    "tau = 3": {"tau": 3, "K_x": 3.22},
    "normal lags, width 0.3": {"phase_lags": law("normal", 0.3, sampling="quantile")},
    "normal lags, width 1": {"phase_lags": "normal"},
}


def step(bench: Bench) -> None:
    """The default step against a quarter of it, with 100 stratified frequencies unless stated."""
    bench.table(*HEADS)
    for name, model in REGIMES.items():
        config = _sweep(2000, STRATIFIED | {"N": 100} | model)
        ours, finer = (_flickering(bench.run(own)) for own in (config, _at_quarter_step(config)))
        _compare(bench, name, ours, finer, tolerance=0.01)


SWINGS = {
    "the defaults": {},
    "width 0.5": _strata(width=0.5),
    "K = 4": {"K": 4},
    "normal, width 3": _strata(distribution="normal", width=3),
    "centre 2": _strata(center=2),
    "noise 0.1, N = 250": {"N": 250, "noise": 0.1},
}
DEEP_N, DEEP_MARGIN, DEEP_TOLERANCE = 3400, 7.2, 0.05
"""A rate of 1e-12 has about this size, and this margin in standard deviations of the swing."""


def swing(bench: Bench) -> None:
    """The swing of x in S-On against the plain path's at a quarter of the step, at N = 1000.

    A rate goes as exp(−margin²/2 variance), so the errors in the swing's mean and variance give the
    shift of a rate of 1e-12, far more sharply than counting exits could.
    """
    bench.table("case", "error of the mean", "of the variance", "shift at 1e-12")
    for name, model in bench.few(SWINGS.items()):
        # Another step has other noise, so only many samples can show a difference.
        replicas, duration = (2000, 1200) if "noise" in model else (800, 80)
        time, initial = {"duration": duration, "burn_in": 0}, {"state": "S-On", "settled": True}
        model = STRATIFIED | {"N": 1000, "K_x": 12} | model
        config = _sweep(bench.size(replicas, 4), model, time=time, initial=initial)
        ours, finer = map(_swings, (config, _at_quarter_step(config) | {"numerics": "plain"}))
        variance = finer.var(1).mean()
        means, shares = (ours - finer).mean(1), (ours.var(1) - finer.var(1)) / variance
        deviation = math.sqrt(variance * model["N"] / DEEP_N)
        shifts = DEEP_MARGIN * means / deviation + DEEP_MARGIN**2 / 2 * shares
        found = [(own.mean(), own.std() / math.sqrt(len(own))) for own in (means, shares, shifts)]
        forms = "{:+.1e} ± {:.0e}", "{:+.2%} ± {:.2%}", "{:+.1%} ± {:.1%}"
        cells, (shift, error) = (
            (f.format(*own) for f, own in zip(forms, found, strict=True)),
            found[2],
        )
        bench.row(name, *cells, met=abs(shift) <= DEEP_TOLERANCE + 2 * error)


def _swings(config: Keys) -> np.ndarray:
    """Sample each replica's swing, once its start is forgotten, from x at two lags."""
    (point,), count, parts = plan_sweep(config).points, config["replicas"], []
    engine = engine_of(point.settings)
    setup = engine.setup(Unit(point, range(count)))
    setup = setup._replace(stride=np.full(count, point.settings.stride(0.4)))
    for lag in (0, math.pi / 2):
        draws = setup.draws._replace(beta=setup.draws.beta + lag)
        rows = np.sort(engine.run(setup._replace(draws=draws))["series"], order=["replica", "t"])
        parts.append(rows["mean_x"].reshape(count, -1)[:, 40:] - point.model.K_x + point.model.eta)
    return np.hypot(*parts)


def pulse_step(bench: Bench) -> None:
    """The default step against a quarter of it, with the pulse drive."""
    model = QUANTILE | {"N": 50, "drive": "pulse", "K_theta": 16, "eta": 9.5}
    config = _sweep(150, model)
    ours, finer = (_flickering(bench.run(own)) for own in (config, _at_quarter_step(config)))
    bench.table(*HEADS)
    _compare(bench, "pulse drive", ours, finer)


def _stratified(replicas: int, **model: Any) -> Keys:
    return _sweep(replicas, STRATIFIED | model)


SHARED = REGULAR_GRAPH | {"draw": 0}
BIPARTITE = {"graph": "random-bipartite", "degree": 20, "draw": 0}
FAST_PATHS = {
    "noise 0.3, N = 50": (_stratified(1500, N=50, noise=0.3, K_x=3.15), _flickering),
    "noise 0.1, N = 200": (_stratified(600, N=200, noise=0.1, K_x=3.16), _flickering),
    "shared graph, N = 50": (_stratified(1600, N=50, network={"oscillators": SHARED}), _flickering),
    "own graphs, N = 50": (
        _stratified(1400, N=50, network={"oscillators": REGULAR_GRAPH}),
        _flickering,
    ),
    "drive and feedback graphs": (
        _stratified(600, N=48, network={"drive": BIPARTITE, "feedback": BIPARTITE}),
        _rates((S_ON, S_P)),
    ),
    "thresholds, N = 100": (
        _stratified(2400, N=100, eta_offsets=law("normal", 0.03, sampling="stratified")),
        _flickering,
    ),
    "paper's model, K_x = 2.9": (
        _stratified(16_000, N=100, K_x=2.9)
        | {"initial": "S-P", "time": {"duration": 200, "burn_in": 20}},
        _rates((S_P, I_OFF)),
    ),
    "paper's model, N = 1000": (
        _stratified(24_000, N=1000, K_x=3.15)
        | {"initial": {"state": "S-On", "settled": True}, "time": {"duration": 130, "burn_in": 0}},
        _rates((S_ON, S_P)),
    ),
}


def fast_paths(bench: Bench) -> None:
    """Rates on each fast path, against the plain path at a quarter of the step."""
    bench.table(*HEADS)
    for name, (config, measurement) in FAST_PATHS.items():
        plain = _at_quarter_step(config) | {"numerics": "plain"}
        ours, theirs = (measurement(bench.run(own)) for own in (config, plain))
        _compare(bench, name, ours, theirs, most_error=TOLERANCE)


# Trials settle only briefly, so that a trial's angles lead both paths along nearly one trajectory.
RARE = {
    "method": "rare",
    "model": {"N": 1000, "K_x": 3.258, "frequencies": {"sampling": "stratified", "draw": 0}},
    "rare": {"settling": 20},
}
RARE_TOLERANCE, STAGES_BACK = 0.15, 3


def fast_search(bench: Bench) -> None:
    """A rate of 1e-10 on the fast path, against the plain path at a quarter of the step.

    Both paths run the trials of a late stage of 40 searches. Next to none of the plain path's
    exits may be among the lower half of those trials, or more lie unseen below the stage's level.
    """
    searches, trials = bench.size((40, 1000), (2, 80))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = pool.map(_search_on_both_paths, range(searches), [trials] * searches)
        rates, ours, theirs, low = np.transpose(list(found))
    ratio, errors = ratio_of_sums(ours, theirs)
    shift, error, unseen = ratio - 1, np.linalg.norm(errors), low.sum() / theirs.sum()
    near = abs(shift) <= RARE_TOLERANCE + 2 * error and error <= RARE_TOLERANCE
    bench.table("rate", "shift", "exits on the plain path", "in the lower half")
    cells = f"{shift:+.1%} ± {error:.1%}", round(theirs.sum()), f"{unseen:.1%}"
    bench.row(rates.mean(), *cells, met=near and unseen < 0.02)


def _search_on_both_paths(number: int, trials: int) -> tuple[float, int, int, int]:
    """Give a search's rate, each path's exits in a late stage, and the plain path's low ones."""
    (point,) = plan_sweep(RARE).points
    (finer,) = plan_sweep(_at_quarter_step(RARE) | {"numerics": "plain"}).points
    starts, (route,) = starts_of(point, 0), routes_of(point)
    fast, plain = (Trials(own, 0, starts, route) for own in (point, finer))
    search, stages = Search((number,), starts.size, trials, 1e-20), []

    def unguided(angles: np.ndarray, level: float) -> Judged:
        score, left = fast.evaluate(angles, level)
        return Judged(score, left, score == math.inf)

    while not search.finished:
        search.advance(unguided)
        if search.trials_made % trials == 0 or search.finished:
            stages.append(search._state["rows"][CHAINS:].copy())
    late = stages[-STAGES_BACK]
    exits = plain.evaluate(late["angles"], -1)[0] == math.inf
    ours, lower = late["score"] == math.inf, late["score"] < np.median(late["score"])
    return search.found / point.case.rare.window, ours.sum(), exits.sum(), exits[lower].sum()


def _mean(values: np.ndarray) -> Estimate:
    return ratio_of_sums(values, np.ones(len(values)))


def _fluctuations(results: hybridsim.Results) -> Quantities:
    return _flickering(results) | {"std_r_theta": _mean(results.replicas()["std_r_theta"])}


def _with_collapses(results: hybridsim.Results) -> Quantities:
    rows = results.replicas()
    count, exposure = rows["count"][:, :, I_OFF], rows["exposure"][:, [S_ON, S_P]]
    return _fluctuations(results) | {"to I-Off": ratio_of_sums(count.sum(1), exposure.sum(1))}


def _ignitions(results: hybridsim.Results) -> Quantities:
    rows = results.replicas()
    return {"from I-Off": ratio_of_sums(rows["count"][:, I_OFF].sum(1), rows["exposure"][:, I_OFF])}


def _chance(results: hybridsim.Results) -> Quantities:
    return {"chance of an exit": _mean(results.estimates()["probability"])}


def _basins(results: hybridsim.Results) -> Quantities:
    final = results.replicas()["final_state"]
    return {f"share of {name}": _mean(final == state) for state, name in enumerate(STATES)}


def _jumps(results: hybridsim.Results) -> Quantities:
    """The mean time of the first entry into each state. A ramp's value follows from it."""
    visits, found = results.visits(), {}
    for state in (S_P, I_OFF):
        first = np.full(len(results.replicas()), np.inf)
        own = visits[visits["state"] == state]
        np.minimum.at(first, own["replica"], own["start"])
        times = np.nan_to_num(first, posinf=0)
        found[f"time of entering {STATES[state]}"] = ratio_of_sums(times, first < np.inf)
    return found


FROM_OFF = {"initial": "I-Off", "time": {"duration": 400, "burn_in": 20}}
RAMP = {"schedule": {"K_x": {"values": [3.4, 2.7], "rate": 0.001}}, "time": {}}
AGREEMENT = {
    "N = 100, quantile": (_sweep(4000, QUANTILE | {"N": 100}), _fluctuations),
    "N = 200, quantile": (_sweep(2400, QUANTILE | {"N": 200}), _fluctuations),
    "N = 30": (_sweep(10_000, {"N": 30}), _with_collapses),
    "N = 50": (_sweep(10_000, {"N": 50}), _with_collapses),
    "N = 100": (_sweep(8000, {"N": 100}), _with_collapses),
    "N = 30, eta = 0.9": (_sweep(20_000, {"N": 30, "eta": 0.9}, **FROM_OFF), _ignitions),
    "N = 100, eta = 0.5": (_sweep(15_000, {"N": 100, "eta": 0.5}, **FROM_OFF), _ignitions),
    "N = 1000, rare": (_sweep(40, QUANTILE | {"N": 1000}, time={}, method="rare"), _chance),
    "N = 400": (_sweep(2000, {"N": 400}), _fluctuations),
    "N = 1000, K_x = 3.14": (_sweep(1000, {"N": 1000, "K_x": 3.14}), _fluctuations),
    "N = 100, quantile, tau = 1": (
        _sweep(1200, QUANTILE | {"N": 100, "tau": 1, "K_x": 3.22}),
        _fluctuations,
    ),
    "N = 100, normal lags": (_sweep(1500, {"N": 100, "phase_lags": "normal"}), _fluctuations),
    "N = 1000, basins": (
        _sweep(3000, {"N": 1000}, time={"duration": 200}, initial="random"),
        _basins,
    ),
    "N = 1000, falling K_x": (_sweep(400, {"N": 1000}, **RAMP), _jumps),
    "N = 100, the end of 1e6": (
        _sweep(16, QUANTILE | {"N": 100}, time={"duration": 1e6, "burn_in": 5e5}),
        _fluctuations,
    ),
}


def agreement(bench: Bench) -> None:
    """The fast path of the paper's model against its plain path, at the same step, to 1 %."""
    bench.table(*HEADS)
    for name, (config, measurement) in AGREEMENT.items():
        sized = bench.size(config, config | {"model": config["model"] | {"N": 30}})
        fast, plain = (bench.run(sized | {"numerics": path}) for path in ("fast", "plain"))
        _compare(bench, name, measurement(fast), measurement(plain), tolerance=0.01)


SETTLED_N, LATE, SAMPLES = 2000, 150, 12
SKEWED = {"values": (3.5 + np.random.default_rng(1).gamma(2, 1, SETTLED_N)).tolist()}
NORMAL_LAGS = law("normal", 1)
IDENTICAL, UNIFORM, LORENTZIAN = (
    {"distribution": name} for name in ("identical", "uniform", "lorentzian")
)
# The state, the frequencies, the lags and K_x.
STARTS = {
    "S-On, Lorentzian, identical": ("S-On", LORENTZIAN, IDENTICAL, 3.3),
    "S-On, normal, uniform": ("S-On", law("normal", 2), UNIFORM, 3.6),
    "S-On, skewed values, normal": ("S-On", SKEWED, NORMAL_LAGS, 3.6),
    "S-P, Lorentzian, identical": ("S-P", LORENTZIAN, IDENTICAL, 3.1),
    "S-P, Lorentzian, uniform": ("S-P", LORENTZIAN, UNIFORM, 3.1),
    "S-P, Lorentzian, normal": ("S-P", LORENTZIAN, NORMAL_LAGS, 3.1),
    "S-P, normal, identical": ("S-P", law("normal", 2), IDENTICAL, 3.1),
    "S-P, uniform, Lorentzian": ("S-P", law("uniform", 2), LORENTZIAN, 3.1),
    "S-P, skewed values, normal": ("S-P", SKEWED, NORMAL_LAGS, 3.1),
    "I-Off, Lorentzian, uniform": ("I-Off", LORENTZIAN, UNIFORM, 3.2),
}


def settled(bench: Bench) -> None:
    """How much a system changes in its first 150 time units, from a named and a settled start.

    r_theta, k and the swing of x are averaged over the first period and over a late one.
    """
    strata = {"sampling": "stratified"}
    bench.table("state, frequencies, lags", "settled", "r_theta", "k", "swing")
    for name, (state, frequencies, lags, K_x) in STARTS.items():
        laws = {"frequencies": frequencies | strata, "phase_lags": lags | strata}
        for is_settled in (False, True):
            initial = {"state": state, "settled": is_settled}
            config = {"model": laws | {"N": SETTLED_N, "K_x": K_x}, "initial": initial}
            found = np.array(list(_changes(config, bench.size(8, 1))))
            errors = found.std(0, ddof=1) / math.sqrt(len(found))
            cells = map("{:+.4f} ± {:.4f}".format, found.mean(0), errors)
            bench.row(name, is_settled, *cells)


def _changes(config: Keys, replicas: int) -> Iterator[np.ndarray]:
    """For each replica, give the late means over a period less the first ones."""
    draws = start_of(hybridsim.read_config(config), 1).draws(range(replicas))
    for omega, theta, beta, x, k in zip(*draws[:5], strict=True):
        system = hybridsim.System(omega=omega, beta=beta, K_x=config["model"]["K_x"])
        start = hybridsim.State(theta=theta, x=x, k=k)
        run = hybridsim.simulate(system, start, LATE)
        incoherent = config["initial"]["state"] == "I-Off"
        speed = np.median(omega) if incoherent else np.ptp(np.unwrap(run.psi)) / LATE
        late, first = (_means(system, own, 2 * math.pi / speed) for own in (run.final, start))
        yield late - first


def _means(system: hybridsim.System, state: hybridsim.State, period: float) -> np.ndarray:
    """Give the means of r_theta and k over a period, and the switches' mean amplitude."""
    samples = []
    for _ in range(SAMPLES):
        state = hybridsim.simulate(system, state, period / SAMPLES).final
        samples.append((abs(np.exp(1j * state.theta).mean()), state.k, state.x))
    r_theta, k, x = map(np.array, zip(*samples, strict=True))
    return np.array([r_theta.mean(), k.mean(), math.sqrt(2) * x.std(0).mean()])


if __name__ == "__main__":
    steps = step, swing, pulse_step
    main(reference, same_draws, *steps, fast_paths, fast_search, agreement, settled)
