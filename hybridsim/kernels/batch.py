"""The Python face of the kernel: set up a batch of replicas, and run it in slices."""

import math
import threading
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.kernels import schedule, starts, stepper
from hybridsim.kernels.group_size import group_size
from hybridsim.kernels.jit import entry_point
from hybridsim.kernels.workspace import new_workspace
from hybridsim.model.parameters import Schedules
from hybridsim.model.records import Array, Records
from hybridsim.model.settings import Draws, Settings
from hybridsim.model.system import State

_DERIVED = ("dt", "inverse_tau", "same_lag")
_COUNTS = ("steps", "burn_in_steps", "last_dwell_steps")
_SETTINGS = np.dtype(
    [
        *((name, "f8") for name in (*Settings._fields, *_DERIVED) if name not in _COUNTS),
        *((name, "i8") for name in _COUNTS),
    ]
)
# A running kernel ignores signals, so it returns after this many oscillator-steps: 0.3 s or less.
_SLICE = 500_000_000
_COMPILING = threading.Lock()


class Produced(NamedTuple):
    """Rows that the kernel has made, sorted by replica and then by time."""

    visits: Records
    samples: Records


class Batch:
    """Replicas with the same settings and sizes. None of their results depends on the others.

    `stride` gives, for each replica, the steps between its samples, or 0 for no samples.
    Rows are labelled with `point`, and with replica numbers from `first_replica` on.
    `scores`, from `scores.blank`, are filled in as the replicas run.
    """

    def __init__(
        self,
        settings: Settings,
        draws: Draws,
        stride: Array,
        schedules: Schedules | None = None,
        point: int = 0,
        first_replica: int = 0,
        scores: Records | None = None,
    ) -> None:
        (count, N), M = draws.omega.shape, draws.beta.shape[1]
        self.draws, self._settings = draws, _as_record(settings, starts.same_lag(draws))
        self._knots = schedule.tabulate(schedules or {}, settings._asdict())
        self._starts, self._fast = starts.arranged(draws, settings, stride), settings.fast
        lanes = min(count, group_size(N, settings.fast))
        self._work = new_workspace(count, lanes, N, M, scores, settings.fast)
        self.summaries = self._work.summaries
        self.summaries["point"] = point
        self.summaries["replica"] = first_replica + np.arange(count)
        self._budget = max(1, _SLICE // (lanes * (N + M + 64)))

    def save(self) -> bytes:
        """After `drain`, all that a new batch of the same replicas needs to go on from here."""
        return b"".join(array.tobytes() for array in self._work.state)

    def restore(self, saved: bytes) -> None:
        remaining = np.frombuffer(saved, np.uint8)
        for array in self._work.state:
            array[:], remaining = np.split(remaining, [len(array)])

    @property
    def finished(self) -> bool:
        return bool(self._work.progress["finished"][0] == len(self.summaries))

    @property
    def steps_taken(self) -> int:
        """Summed over the replicas."""
        finished, step = int(self._work.progress["finished"][0]), int(self._work.group["step"][0])
        live = min(len(self._work.detectors), len(self.summaries) - finished)
        return finished * int(self._settings["steps"][0]) + live * step

    def run(self) -> Iterator[Produced | None]:
        """Run to the end, pausing after each slice. The results do not depend on the pauses.

        Rows are handed over when their buffers fill, and at the end.
        """
        advance = load_kernel(self._fast)
        progress, group = self._work.progress[0], self._work.group[0]
        u, W, r_theta = group["switch_state"]["u"], group["switch_state"]["W"], group["r_theta"]
        finished_r_theta = self.summaries["mean_r_theta"]
        while not self.finished:
            advance(self._settings, self._knots, self._starts, self._work, self._budget)
            if not math.isfinite(u.sum() + W.sum() + r_theta.sum() + finished_r_theta.sum()):
                raise InputError(
                    f"The integration overflowed at dt = {self._settings['dt'][0]:g}. "
                    "Leave dt out, and check the size of the parameters."
                )
            yield self.drain() if progress["full"] or self.finished else None

    def drain(self) -> Produced:
        """Empty the buffers."""
        work, progress = self._work, self._work.progress[0]
        visits = _gathered(work.visits, work.detectors["written"])
        samples = _gathered(work.samples, progress["samples"])
        work.detectors["written"] = progress["samples"] = progress["full"] = 0
        return Produced(visits, samples)

    def final_state(self) -> State:
        """Where a batch of one replica ended on the plain path, in the laboratory frame."""
        field, switch_state = self._work.group[0]["field"], self._work.group[0]["switch_state"]
        zeta, (beta,), (x,) = self._work.oscillators[0]["zeta"], self.draws.beta, self.draws.x
        z = (zeta[:, 0] + 1j * zeta[:, 1]).ravel()[: self._starts.omega.shape[1]] ** 2
        drive = (complex(*switch_state["W"][:, 0]) * np.exp(-1j * beta)).imag
        return State(
            theta=np.angle(z * complex(*field["rotor"][:, 0])),
            x=switch_state["u"][0] + drive + switch_state["memory"] * (x - (x.min() + x.max()) / 2),
            k=field["k"][0],
        )


def _as_record(settings: Settings, same_lag: bool) -> Records:
    last_dwell = max(0.0, settings.duration - settings.min_dwell)
    values = settings._asdict() | {
        "dt": settings.dt,
        "inverse_tau": 1 / settings.tau,
        "same_lag": same_lag,
        "burn_in_steps": min(round(settings.burn_in / settings.dt), settings.steps - 1),
        "last_dwell_steps": min(math.floor(last_dwell / settings.dt), settings.steps - 1),
    }
    return np.array([tuple(values[name] for name in _SETTINGS.names or ())], _SETTINGS)


def _gathered(buffers: Records, used: Array) -> Records:
    """The lanes' rows in one array. NumPy copies plain bytes much faster than records."""
    plain = buffers.view(f"V{buffers.itemsize}")
    rows = np.concatenate([lane[:size] for lane, size in zip(plain, used, strict=False)])
    return rows[np.argsort(rows.view(buffers.dtype)["replica"], kind="stable")].view(buffers.dtype)


def load_kernel(fast: bool = True) -> Callable[..., None]:
    """The compiled stepper of one path. The first call compiles it, or reads it from the cache."""
    with _COMPILING:
        return _compile(fast)


@cache
def _compile(fast: bool) -> Callable[..., None]:
    one = np.ones((1, 1))
    settings = Settings._make([1] * len(Settings._fields))._replace(fast=fast)
    batch = Batch(settings, Draws(one, one, one, one, one[0], one[0]), one[0])
    example = (batch._settings, batch._knots, batch._starts, batch._work, 1)
    compiled: Any = entry_point(stepper.advance, example)
    # Past Numba's dispatch, which would work out these same types under the GIL at every call.
    return compiled.get_overload(compiled.signatures[0])
