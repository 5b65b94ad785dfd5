"""The Python face of the kernel: allocate for a batch of replicas, and run it in slices."""

import threading
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from hybridsim.errors import InputError
from hybridsim.kernels import crossings, oscillators, schedule, stepper
from hybridsim.kernels.jit import entry_point
from hybridsim.kernels.simd import allocate_blocks
from hybridsim.model import Draws, Schedules, Settings, State
from hybridsim.records import SAMPLE, SUMMARY, VISIT, Floats, Rows

_SETTINGS = np.dtype(
    [*((name, "f8") for name in (*Settings._fields, "dt") if name != "steps"), ("steps", "i8")]
)
_BUFFER_ROWS = 8192
# A running kernel ignores Ctrl-C, so it returns after about this many oscillator-steps.
_SLICE = 30_000_000
_COMPILING = threading.Lock()


class Slice(NamedTuple):
    """What one call of the kernel did. The rows are overwritten by the next call."""

    steps: int
    visits: Rows
    samples: Rows


class Batch:
    """Replicas with the same settings and sizes, run one after another.

    `stride` gives, for each replica, the steps between its samples, or 0 for no samples.
    Rows are labelled with `point`, and with replica numbers from `first_replica` on.
    """

    def __init__(
        self,
        settings: Settings,
        draws: Draws,
        stride: Rows,
        schedules: Schedules | None = None,
        point: int = 0,
        first_replica: int = 0,
    ) -> None:
        (count, N), M = draws.omega.shape, draws.beta.shape[1]
        self._settings = np.zeros(1, _SETTINGS)
        for name in (*Settings._fields, "dt"):
            self._settings[name] = getattr(settings, name)
        self._knots = schedule.tabulate(schedules or {}, settings._asdict())
        arrays = [*draws, _frames(draws.omega, settings.dt)]
        self._starts = stepper.Starts._make(
            [
                *(np.require(a, np.float64, ["C", "A", "W"]) for a in arrays),
                np.array(stride, np.int64),
            ]
        )
        self.summaries = np.zeros(count, SUMMARY)
        self.summaries["point"] = point
        self.summaries["replica"] = first_replica + np.arange(count)
        self._work = stepper.Workspace(
            replica=np.zeros(1, stepper.REPLICA),
            oscillators=allocate_blocks(N),
            switches=np.empty(M, crossings.SWITCH),
            crossings=np.empty(crossings.capacity(M), crossings.CROSSING),
            summaries=self.summaries,
            visits=np.empty(_BUFFER_ROWS, VISIT),
            samples=np.empty(_BUFFER_ROWS, SAMPLE),
        )
        self._budget = max(1, _SLICE // (N + M + 64))

    def run(self) -> Iterator[Slice]:
        """Run to the end, pausing after each slice. The results do not depend on the pauses."""
        advance, replica = load_kernel(), self._work.replica[0]
        while replica["index"] < len(self.summaries):
            steps = advance(self._settings, self._knots, self._starts, self._work, self._budget)
            visits = self._work.visits[: replica["detector"]["written"]]
            samples = self._work.samples[: replica["samples_written"]]
            replica["detector"]["written"] = replica["samples_written"] = 0
            yield Slice(steps, visits, samples)
            if not np.isfinite(replica["bank"]["u"] + replica["bank"]["W"] + replica["r_theta"]):
                raise InputError(
                    f"The integration overflowed at dt = {self._settings['dt'][0]:g}. "
                    "Leave dt out, and check the size of the parameters."
                )

    def final_state(self) -> State:
        """Where the batch's last replica ended, in the laboratory frame."""
        field, bank = self._work.replica[0]["field"], self._work.replica[0]["bank"]
        blocks, starts = self._work.oscillators, self._starts
        z = (blocks[:, oscillators.REAL] + 1j * blocks[:, oscillators.IMAG]).ravel()
        drive = (bank["W"] * np.exp(-1j * starts.beta[-1])).imag
        return State(
            theta=np.angle(z[: starts.omega.shape[1]] * field["rotor"]),
            x=bank["u"] + drive + bank["search"]["memory"] * starts.x[-1],
            k=field["k"],
        )


def _frames(omega: Floats, dt: float) -> Floats:
    """Each replica's turning frame: its median frequency, about which Z varies slowest.

    In a tiny system the median can lie far out in a Lorentzian tail. The frame then stays with
    the slower of the middle two oscillators, and within what a step can follow.
    """
    N = omega.shape[1]
    low, high = np.sort(omega, axis=1)[:, [(N - 1) // 2, N // 2]].T
    slower = np.where(np.abs(low) < np.abs(high), low, high)
    return np.clip(np.where((high - low) * dt > 2, slower, (low + high) / 2), -3 / dt, 3 / dt)


def load_kernel() -> Callable[..., int]:
    """The compiled stepper. The first call compiles it, or reads it from the cache."""
    with _COMPILING:
        return _compile()


@cache
def _compile() -> Callable[..., int]:
    one = np.ones((1, 1))
    settings = Settings._make([1] * len(Settings._fields))
    batch = Batch(settings, Draws(one, one, one, one, one[0], one[0]), one[0])
    return entry_point(
        stepper.advance, (batch._settings, batch._knots, batch._starts, batch._work, 1)
    )
