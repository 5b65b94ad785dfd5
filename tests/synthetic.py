"""Stationary two-state processes whose rates, occupancies and survival curves are known."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import hybridsim
from hybridsim.analysis.rates import estimate_rates
from hybridsim.analysis.states import dwells, occupancy_rows, survival_curves
from hybridsim.model.records import S_ON, S_P, SUMMARY, VISIT
from hybridsim.running.goals import goal_of
from hybridsim.sweeps import result_writer
from hybridsim.sweeps.sweep import plan_sweep

DURATION, ON_SHARE = 1000.0, 0.4
BRISK_CYCLE = 5.0  # the mean cycle of the replicas that move, where 95 % are frozen
WATCH = {"time.burn_in": 0, "time.duration": DURATION, "detector.min_dwell": 0}


class Process(NamedTuple):
    """Dwell times are gamma distributed, and a cycle of both takes `cycle` at unit speed.

    If some replicas are `frozen`, the others have exponentially distributed speeds.
    """

    shape: float = 1
    frozen: float = 0
    events: float | None = None  # S-On to S-P, expected over all replicas

    def cycle(self, replicas):
        return DURATION * replicas / self.events if self.events else 100.0

    def survival(self, t, replicas):
        """Of a visit to S-On."""
        mean = ON_SHARE * self.cycle(replicas)
        if self.frozen:
            return (1 + t / mean / (1 - self.frozen)) ** -2
        return stats.gamma.sf(t, self.shape, scale=mean / self.shape)


PROCESSES = {
    "Poisson": Process(),
    "regular": Process(shape=8),
    "a third frozen": Process(frozen=1 / 3),
    "two thirds frozen": Process(frozen=2 / 3),
    "95 % frozen": Process(frozen=0.95),
    "0.5 events in all": Process(events=0.5),
    "3 events in all": Process(events=3),
    "10 events in all": Process(events=10),
}


def draw_visits(process, replicas, points, random):
    total, pieces = replicas * points, []
    speed = np.ones(total)
    if process.frozen:
        moving = random.random(total) > process.frozen
        speed = np.where(moving, random.exponential(1 / (1 - process.frozen), total), 1e-30)
    owner, start = np.arange(total), np.zeros(total)
    state = np.where(random.random(total) < ON_SHARE, S_ON, S_P)
    # What is left of a visit under way: a uniform share of a length-biased one.
    length = random.gamma(process.shape + 1, size=total) * random.random(total)
    while len(owner):
        mean = np.where(state == S_ON, ON_SHARE, 1 - ON_SHARE) * process.cycle(replicas)
        end = np.minimum(start + length * mean / process.shape / speed[owner], DURATION)
        rows = np.zeros(len(owner), VISIT)
        rows["point"], rows["replica"] = divmod(owner, replicas)
        rows["state"], rows["start"], rows["end"] = state, start, end
        rows["mean_r_x"] = np.where(state == S_ON, 1, 0.6)
        rows["left_censored"], rows["right_censored"] = not pieces, end == DURATION
        pieces.append(rows)
        owner, start, state = (a[end < DURATION] for a in (owner, end, S_ON + S_P - state))
        length = random.gamma(process.shape, size=len(owner))
    # NumPy copies bytes faster than records.
    plain = np.concatenate([rows.view(f"V{VISIT.itemsize}") for rows in pieces])
    visits = plain.view(VISIT)
    order = np.argsort(visits["point"] * replicas + visits["replica"], kind="stable")
    return plain[order].view(VISIT)


def summarise(visits):
    first, state = visits["left_censored"] == 1, visits["state"]
    owner = np.cumsum(first) - 1
    summaries = np.zeros(first.sum(), SUMMARY)
    summaries[["point", "replica"]] = visits[first][["point", "replica"]]
    np.add.at(summaries["exposure"], (owner, state), visits["end"] - visits["start"])
    np.add.at(summaries["count"], (owner[1:], state[:-1], state[1:]), ~first[1:])
    summaries["visits"], summaries["final_state"] = np.bincount(owner), state[np.roll(first, -1)]
    return summaries


def coverage(name, replicas, experiments, curves):
    """How often each kind of interval holds the truth. Survival is tried `curves` times."""
    process = PROCESSES[name]
    visits = draw_visits(process, replicas, experiments, np.random.default_rng(1))
    summaries, dwell = summarise(visits), ON_SHARE * process.cycle(replicas)
    cycles = np.full(experiments, BRISK_CYCLE if process.frozen else np.inf)
    rates = estimate_rates(lambda: [summaries], experiments).allowing_for_brisk_draws(cycles, [0])
    rows = list(occupancy_rows([{}] * experiments, lambda: [summaries], cycles))[::3]

    def ends(*names):
        return np.array([[row[name] for name in names] for row in rows], float).T

    found = {
        "rate": _holds(rates.ci_low[:, 0], rates.ci_high[:, 0], 1 / dwell),
        "mean dwell": _holds(*ends("dwell_low", "dwell_high"), dwell),
        "occupancy": _holds(*ends("ci_low", "ci_high"), ON_SHARE),
    }
    if curves:
        t = dwell * (1 - process.frozen)
        found["survival"] = _holds(
            *_survival_ends(visits, curves, t), process.survival(t, replicas)
        )
    return found


def population(name, replicas):
    return summarise(draw_visits(PROCESSES[name], replicas, 1, np.random.default_rng(2)))


def coverage_when_stopped(population, precision, experiments):
    """How often the interval holds the rate of a `population` of summaries, where the stopping
    rule ends the drawing of replicas from it. Also the mean number drawn."""
    (point,) = plan_sweep({"replicas": 10**5, "precision": precision}).points
    truth = estimate_rates([population].copy, 1).ratios.value[0, 0]
    random, held, used = np.random.default_rng(3), [], [32]
    for _ in range(experiments):
        drawn = population[:0]
        while not (goal := goal_of(point, 0, {"replicas": drawn}.get)).final:
            more = population[random.integers(len(population), size=len(drawn) or max(used))]
            drawn = np.concatenate([drawn, more])
            drawn["replica"] = np.arange(len(drawn))
        rates = estimate_rates([drawn[: goal.replicas]].copy, 1)
        held.append(rates.ci_low[0, 0] <= truth <= rates.ci_high[0, 0])
        used.append(goal.replicas)
    return np.mean(held), np.mean(used[1:])


def _survival_ends(visits, experiments, t):
    edges = np.searchsorted(visits["point"], np.arange(experiments + 1))
    found = [dwells(own, S_ON, WATCH, False) for own in np.split(visits, edges[1:])[:-1]]
    ends = [survival_curves(each, S_ON, np.array([t]))[1:] for each in found if len(each.length)]
    return np.array(ends)[:, :, 0, S_ON].T


def _holds(low, high, truth):
    """Among the experiments that gave an interval. One without an upper end is open."""
    return np.mean(((low <= truth) & ~(high < truth))[~np.isnan(low)])


def result(path, name, replicas, change=lambda visits: None, min_dwell=1e-6):
    """A result file of one point. `change` may edit the visits first."""
    visits = draw_visits(PROCESSES[name], replicas, 1, np.random.default_rng(replicas))
    change(visits)
    settings = {"time": {"duration": DURATION}, "detector": {"min_dwell": min_dwell}}
    config = hybridsim.read_config({"replicas": replicas} | settings)
    tables = {"replicas": [summarise(visits)], "visits": [visits]}
    result_writer.write(path, plan_sweep(config).description, lambda table: tables.get(table, []))
    return hybridsim.load(path)
