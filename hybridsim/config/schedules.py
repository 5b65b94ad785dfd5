"""The section on parameters that vary in time: along a path, in a pulse, or both."""

import itertools
import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hybridsim.config.fields import NonNegative, Positive, Real, Section, as_list, key
from hybridsim.model.settings import Knots, Schedules

OUTCOME_TAUS, AFTER_PULSE = 8, 200.0
"""The outcome of a pulse shows within so many tau, and a run allows at least so long for it."""


class Pulse(Section):
    """A square pulse. Sweep axes may be what gives its keys."""

    size: Real | None = key(None, "What it adds to the parameter. It can be negative.")
    start: NonNegative = key(0.0, "When it begins.")
    length: Positive | None = key(None, "How long it lasts.")


class Schedule(Section):
    """A parameter's `values`, reached at given `times` or at a `rate`, with a `hold` at each."""

    values: list[Real] = key(list, "Its corners.")  # A sweep axis may be what gives them.
    times: list[NonNegative] | None = key(None, "When it takes them. A repeated time is a jump.")
    rate: Positive | None = key(None, "Its speed, in place of times.")
    hold: Annotated[list[NonNegative], BeforeValidator(as_list), Field(min_length=1)] | None = key(
        None, "With a rate, the wait at each value."
    )
    pulse: Pulse | None = key(None, "A pulse on top of that path, or of the model's value.")

    def stated(self) -> dict[str, Any]:
        return vars(self) | {"knots": list(self.knots)} if self.values else {"pulse": self.pulse}

    def course(self, constant: float) -> Knots:
        """Give the parameter against time: its path, or else a `constant`, with any pulse."""
        path = self.knots if self.values else Knots([0.0], [constant])
        if not (pulse := self.pulse):
            return path
        return path.with_pulse(pulse.size or 0, pulse.start, pulse.length or 0)

    def end(self, tau: float) -> float:
        """Give the time by which a run has seen the whole schedule, and a pulse's outcome.

        With an infinite `tau`, k has nothing to do.
        """
        wait = max(AFTER_PULSE, OUTCOME_TAUS * tau if math.isfinite(tau) else 0)
        after = self.pulse.start + (self.pulse.length or 0) + wait if self.pulse else 0
        return max([after, *self.knots.times[-1:]])

    @property
    def knots(self) -> Knots:
        """The corners of the parameter's path, without any pulse."""
        if self.rate is None:
            return Knots(self.times or [], self.values)
        knots = Knots([0.0], self.values[:1])
        for value, hold in zip(self.values, itertools.cycle(self.hold or [0.0])):
            for span in (abs(value - knots.values[-1]) / self.rate, hold):
                # Rounded, so that 0.6 at a rate of 0.005 takes 120 and not a trifle more.
                if (t := float(f"{knots.times[-1] + span:.12g}")) > knots.times[-1]:
                    knots.times.append(t)
                    knots.values.append(value)
        return knots


class ScheduleSection(Section):
    K: Schedule | None = None
    K_x: Schedule | None = None
    K_theta: Schedule | None = None
    eta: Schedule | None = None

    @property
    def given(self) -> dict[str, Schedule]:
        """The schedules, by the names of the parameters that have one."""
        return {name: schedule for name, schedule in vars(self).items() if schedule}

    @property
    def knots(self) -> Schedules:
        """The paths, without the pulses."""
        return {name: schedule.knots for name, schedule in self.given.items() if schedule.values}
