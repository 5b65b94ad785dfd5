"""The theory, for each point of a sweep."""

from hybridsim.analysis.rows import Row
from hybridsim.config.reader import Source
from hybridsim.model.records import Floats
from hybridsim.progress import tracked
from hybridsim.simulation.point import Point
from hybridsim.sweeps.sweep import plan_sweep
from hybridsim.theory.escape import Escape
from hybridsim.theory.ignition import Ignition
from hybridsim.theory.infinite_system import system_of

_COLUMNS = (
    "K_0",
    "K_x_1",
    "K_x_low",
    "K_x_high",
    "low_kind",
    "high_kind",
    "K_x_2",
    "K_x_3",
    "K_x_fast",
    "eta_star",
    "r_x_stable",
    "region",
    "note",
)


def predict(config: Source) -> list[Row]:
    """Give the theory's row for each sweep point. A scheduled parameter takes its first value.

    `config` is a path, a dict or a `Config`. Each row is a dict of the point's labels, the
    critical values at infinite size, and the exit from S-On at the point's N. docs/theory.md
    lists the columns. A value that the theory does not give is None; `note` says why for
    infinite size, and `escape_note` for the exit. A bad config raises `InputError`.

    >>> round(predict({"model": {"N": 800}})[0]["escape_exponent"], 5)
    0.00676
    """
    sweep = plan_sweep(config)
    rows = sweep.labels()
    for row, point in zip(tracked(rows, "Solving"), sweep.points, strict=True):
        system = system_of(point.model)
        row |= {name: getattr(system, name) for name in _COLUMNS} | _escape_columns(point)
        from_off = point.state == "I-Off"  # The bound takes too long to work out unasked.
        row["ignition_bound"] = Ignition(point.model, point.seed).bound() if from_off else None
    return rows


def _escape_columns(point: Point) -> Row:
    escape, settings = Escape(point.model), point.settings
    return {
        "margin": escape.margin,
        "escape_exponent": escape.exponent,
        "escape_rate": _number(escape.rate()),
        "escape_rate_10": _number(escape.rate_percentile(10)),
        "escape_rate_90": _number(escape.rate_percentile(90)),
        "escape_rate_pooled": _number(escape.pooled_rate(settings.burn_in, settings.duration)),
        "escape_note": escape.note,
    }


def _number(rate: Floats | None) -> float | None:
    return None if rate is None else float(rate)
