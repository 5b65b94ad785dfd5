"""Which switches are on when: a row for each switch, from a replay."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybridsim.arguments import index
from hybridsim.config.nodes import node_names
from hybridsim.errors import InputError
from hybridsim.figures.canvas import Canvas
from hybridsim.figures.selection import Selection
from hybridsim.figures.style import Panel
from hybridsim.graphs.names import Names
from hybridsim.simulation.engines import engine_of
from hybridsim.simulation.point import Point

_MOST_TIMES, _MOST_SWITCHES = 4000, 1000
# Without a window, this many min_dwell are shown, in which single swings can still be seen.
_DWELLS = 20
_MOST_NAMES, _MOST_LETTERS, _SHARP_ROWS = 20, 24, 200


def raster(selection: Selection) -> list[Panel]:
    return [Panel(partial(_draw, selection, point), 3.2, wide=True) for point in selection.points]


def _draw(selection: Selection, point: Point, canvas: Canvas) -> None:
    settings, M = point.settings, point.model.sizes[1]
    replica = index("replica", selection.replica or 0, point.case.replicas)
    usual = settings.burn_in, settings.burn_in + _DWELLS * settings.min_dwell
    start, end = selection.view.window or usual
    first, last = np.clip(np.nan_to_num([start, end]), 0, settings.duration) / settings.dt
    steps = range(
        math.ceil(first), round(last) + 1, max(1, math.ceil((last - first) / _MOST_TIMES))
    )
    if len(steps) < 2:
        raise InputError(
            f"The window from {start:g} to {end:g} holds too few steps. "
            f"Give a wider one, between 0 and {settings.duration:g}."
        )
    setup = selection.results._contents.shown_run(point, replica)
    shown, own = np.arange(0, M, -(-M // _MOST_SWITCHES)), setup.draws.rows(0)
    pauses = engine_of(settings).paused(setup, steps)
    on = np.transpose([np.broadcast_to(batch.on, M)[shown] for batch, _ in pauses])
    axes, label, order = canvas.axes(), "switch", np.arange(len(shown))
    if point.model.staggered:
        name, values = (
            ("lag", own.beta) if point.model.phase_lags.spread else ("threshold", own.offsets)
        )
        label, order = f"switch, in order of {name}", np.argsort(values[shown], kind="stable")
    extent = steps[0] * settings.dt, steps[-1] * settings.dt, -0.5, M - 0.5
    names = node_names(point.case, "M")
    # Named rows are drawn several times over, so that smoothing does not blend them.
    rows = np.repeat(on[order], 1 if names is None else max(1, _SHARP_ROWS // M), axis=0)
    axes.imshow(rows, "gray_r", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent)
    axes.set(xlabel="$t$", ylabel=label)
    if names is not None:
        _name_rows(axes, names[shown[order]], M)
    axes.set_title(
        ", ".join(filter(None, [selection.title(point), f"replica {replica}, on in black"]))
    )


def _name_rows(axes: Axes, names: Names, M: int) -> None:
    """The rows share the height of M switches. As many are named as there is room for."""
    rows = np.arange(0, len(names), -(-len(names) // _MOST_NAMES))
    whole = map(str, names[rows])
    labels = [own if len(own) <= _MOST_LETTERS else f"{own[: _MOST_LETTERS - 1]}…" for own in whole]
    axes.set_yticks((rows + 0.5) * M / len(names) - 0.5, labels, parse_math=False, usetex=False)
    axes.tick_params("y", labelsize="x-small")
