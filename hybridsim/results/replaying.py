"""Run one replica of a stored sweep again, in full detail."""

from typing import NamedTuple

import numpy as np

from hybridsim.analysis.visits import with_schedules
from hybridsim.arguments import positive, span
from hybridsim.errors import InputError
from hybridsim.methods import sampler_of
from hybridsim.model.records import Floats, Records
from hybridsim.model.settings import Setup
from hybridsim.paths import Paths
from hybridsim.progress import tracked
from hybridsim.results.results import Results, as_results
from hybridsim.simulation.engines import engine_of

_MOST_SAMPLES = 50_000_000
_ROUNDING = 1e-9  # of the samples' times


class _Replayed(NamedTuple):
    series: Records
    visits: Records
    omega: Floats
    beta: Floats


class Replay(_Replayed):
    """One replica in full detail, as `replay` returns it. It unpacks into its first four.

    Attributes:
        series: Its time series, as `Results.series` gives one.
        visits: Its visits, as `Results.visits` gives them.
        omega: The natural frequencies of its oscillators.
        beta: The phase lags of its switches.
        eta_offsets: What each switch adds to eta, or None if the model has no offsets.
        theta: If they were asked for, the phases in the laboratory frame, with a row for each row
            of `series` and a column for each oscillator.
    """

    eta_offsets: Floats | None = None
    theta: Floats | None = None


def replay(
    results: Results | Paths,
    point: int,
    replica: int,
    *,
    interval: float | None = None,
    window: tuple[float, float] | None = None,
    phases: bool = False,
) -> Replay:
    """Run one replica again, to see it in full detail.

    This warns if its visits are not the stored ones, as on another processor or release. Of a
    rare point, it runs the trial in which the replica found a transition.

    Args:
        results: A `Results`, or the path of a result, or a list of paths.
        point: The point, counted from 0.
        replica: The replica of that point, counted from 0.
        interval: The time between samples. By default there is one at every step.
        window: Keep only the samples between these two times.
        phases: Also give each oscillator's phase at each sample.

    Returns:
        The replica's time `series` and `visits`, its frequencies `omega` and its lags `beta`,
        its `eta_offsets`, and with `phases` its `theta`.

    Raises:
        InputError: If there is no such point or replica, or if the samples would be too many.

    Example:
        `hybridsim.replay("out.h5", point=1, replica=7, interval=0.25).series["r_theta"]`
    """
    contents = as_results(results)._contents
    settings = (chosen := contents.point(point)).settings
    interval = None if interval is None else positive("interval", interval)
    if settings.steps > _MOST_SAMPLES * settings.stride(interval):
        least = 1.1 * settings.duration / _MOST_SAMPLES
        raise InputError(f"That is too many samples. Give an interval of {least:.2g} or more.")
    first, last = (0, settings.duration) if window is None else span("window", window)
    (unit, stored), sampler = contents.alone(point, replica, interval), sampler_of(chosen)
    found = engine_of(settings).run(setup := sampler.shown_run(unit, stored), progress=True)
    sampler.check_replay(unit, stored, found["visits"])
    series, visits = found["series"], found["visits"]
    series["replica"] = visits["replica"] = replica
    series = series[(series["t"] >= first - _ROUNDING) & (series["t"] <= last + _ROUNDING)]
    start, M = setup.draws.rows(0), chosen.model.sizes[1]
    beta, offsets = (np.array(np.broadcast_to(own, M)) for own in (start.beta, start.offsets))
    result = Replay(with_schedules(series, chosen.schedules), visits, np.array(start.omega), beta)
    result.eta_offsets = offsets if chosen.model.eta_offsets else None
    result.theta = _phases(setup, series["t"]) if phases else None
    return result


def _phases(setup: Setup, times: Floats) -> Floats:
    settings, N = setup.settings, setup.draws.omega.shape[1]
    if settings.infinite:
        raise InputError(
            "At infinite N there are no single phases. The series has their mean, psi."
        )
    if len(times) * N > _MOST_SAMPLES:
        raise InputError(
            f"{len(times):,} samples of {N:,} phases are too many. Give a longer interval, or a "
            "shorter window."
        )
    theta, steps = np.empty((len(times), N)), np.rint(times / settings.dt).astype(int).tolist()
    pauses = engine_of(settings).paused(setup, tracked(steps, "Replaying"))
    for row, (batch, _) in zip(theta, pauses, strict=True):
        row[:] = batch.final_state().theta
    return theta
