"""The Python face of the network kernel: one replica, run in slices."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from hybridsim.errors import InputError
from hybridsim.kernels import schedule
from hybridsim.kernels.jit import entry_point
from hybridsim.kernels.network import stepper
from hybridsim.kernels.network.preparation import Prepared, prepare, wire
from hybridsim.model.parameters import Schedules
from hybridsim.model.records import Array, Floats, Records
from hybridsim.model.settings import Settings
from hybridsim.model.variant import Start, Variant

# A running kernel ignores signals, so it returns after about this many edges and nodes.
_SLICE, _EDGES_PER_NODE = 500_000_000, 30
_COMPILING = threading.Lock()


class Replica:
    """Its results do not depend on where it pauses. Rows are labelled with the `owner`."""

    def __init__(
        self,
        prepared: Prepared,
        schedules: Schedules | None = None,
        owner: tuple[int, int] = (0, 0),
    ) -> None:
        self._row, self._wiring, self._work = prepared
        self._settings, self._state = self._row[0], self._work.state[0]
        constants = {
            name: self._settings[name] for name in schedule.KNOT.names or () if name != "t"
        }
        self._knots = schedule.tabulate(schedules or {}, constants)
        self.summary = self._work.summary
        self.summary["point"], self.summary["replica"] = owner
        self._N, self._M = int(self._settings["N"]), int(self._settings["M"])
        edges = self._wiring.oscillators.sources.size + self._wiring.drive.sources.size
        self._slice = max(1, _SLICE // (edges + _EDGES_PER_NODE * (self._N + self._M + 8)))

    @property
    def step(self) -> int:
        return int(self._state["step"])

    @property
    def finished(self) -> bool:
        return bool(self.step == self._settings["steps"])

    def advance(self, until: int | None = None) -> tuple[Records, Records]:
        """Go on for a fraction of a second, but not past step `until`: the visits and samples."""
        work, last = self._work, int(self._settings["steps"]) if until is None else until
        load_kernel()(
            self._row, self._knots, self._wiring, work, min(self.step + self._slice, last)
        )
        if not np.isfinite(self._state["sums"].sum() + work.switches["x"].sum()):
            raise InputError(
                f"The integration overflowed at dt = {self._settings['dt']:g}. "
                "Leave dt out, and check the size of the parameters and weights."
            )
        rows = work.visits[: work.detector["written"][0]], work.samples[: self._state["samples"]]
        work.detector["written"] = self._state["samples"] = 0
        return rows[0].copy(), rows[1].copy()

    def save(self) -> bytes:
        """All that a new `Replica` of the same system needs to go on from here."""
        return b"".join(array.tobytes() for array in self._work.kept)

    def restore(self, saved: bytes) -> None:
        arrays = self._work.kept
        ends = np.cumsum([len(array) for array in arrays])
        for array, piece in zip(
            arrays, np.split(np.frombuffer(saved, np.uint8), ends), strict=False
        ):
            array[:] = piece

    @property
    def theta(self) -> Floats:
        """In the laboratory frame."""
        zeta = self._work.oscillators["zeta"]
        z = (zeta[:, 0] + 1j * zeta[:, 1]).ravel()[: self._N] ** 2
        return np.angle(z * self._state["rotor"])

    @property
    def x(self) -> Floats:
        """Like `on` and `share_on`, this is a single value if one switch stands for all."""
        return self._work.switches["x"].ravel()[: self._M]

    @property
    def on(self) -> Array:
        return self._work.switches["side"].ravel()[: self._M] > 0

    @property
    def fed_back(self) -> Floats | float:
        """k or s: for each oscillator, if there is a feedback layer."""
        values = self._work.feedback["value"].ravel()
        return values[: self._N] if len(self._wiring.feedback.starts) else float(values[0])

    @property
    def mean_frequency(self) -> Floats:
        """After the burn-in, of a finished replica whose nodes were followed."""
        return self._work.phases["turned"].ravel()[: self._N] / self._counted

    @property
    def share_on(self) -> Floats:
        """Of the time after the burn-in, in a finished replica whose nodes were followed."""
        if self._M == 1:
            return np.array(self.summary["mean_r_x"])
        return np.clip(self._work.effects["time_on"].ravel()[: self._M] / self._counted, 0, 1)

    @property
    def _counted(self) -> float:
        return float(self._settings["duration"] - self._settings["counted_from"])


def load_kernel() -> Callable[..., None]:
    """The compiled stepper. The first call compiles it, or reads it from the cache."""
    with _COMPILING:
        return _compile()


@cache
def _compile() -> Callable[..., None]:
    one, settings = np.ones(1), Settings._make([1] * len(Settings._fields))
    row, wiring, work = prepare(
        settings, Variant(), wire({}), Start(one, one, one, one, 1), 0, False
    )
    example = row, schedule.tabulate({}, settings._asdict()), wiring, work, 1
    compiled: Any = entry_point(stepper.advance, example)
    return compiled.get_overload(compiled.signatures[0])
