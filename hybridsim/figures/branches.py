"""The branches of the infinite system's states along one key, and their Floquet multipliers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from hybridsim.config.schema import Model
from hybridsim.figures.drawing import (
    GREY,
    MEAN_R_X,
    PURPLE,
    STATE_COLOURS,
    SYMBOLS,
    Canvas,
    Panel,
    ink,
    line_width,
    marks,
)
from hybridsim.figures.selection import Selection, grouped, titles
from hybridsim.model.records import Floats
from hybridsim.results.survey import Survey
from hybridsim.simulation.point import Point
from hybridsim.theory.infinite_system import system_of, unsolvable
from hybridsim.theory.keys import SHIFTING, Ends, key_named
from hybridsim.theory.steady import diagram_of, reduced

if TYPE_CHECKING:
    from hybridsim.theory.diagram import Diagram, Piece

BIFURCATIONS = {
    "fold": ("fold", "o", "-"),
    "hopf": ("Hopf", "D", "-."),
    "neimark-sacker": ("Neimark–Sacker", "s", "-."),
    "period-doubling": ("period doubling", "^", ":"),
    "grazing": ("grazing", "X", "--"),
}
"""The name of each kind in a legend, the marker of its points, and the dashes of its curves."""

_MOST_REPLICAS = 100  # of each point, on the branches
_MARGIN = 0.15  # of the range of the bifurcations, that is shown on either side
_MODES, _LARGEST_MULTIPLIER = 3, 1.5

_Drawing = Callable[[Axes, "Diagram", list[float]], None]
"""A function that draws a diagram, at least across some values of its key."""


def branches(survey: Survey, over: Sequence[str]) -> list[Panel]:
    """Draw the mean r_x of each state against a key, with the bifurcations named."""

    def draw(axes: Axes, diagram: "Diagram", values: list[float]) -> None:
        _draw_diagram(axes, diagram)
        _frame(axes, [diagram], values)

    return _panels(survey, over, draw)


def multipliers(survey: Survey, over: Sequence[str]) -> list[Panel]:
    """Draw the multipliers of the states that flip, against the key and in the complex plane."""
    return _panels(survey, over, _draw_sizes, _draw_circle)


def with_replicas(selection: Selection) -> list[Panel]:
    """Draw each replica's mean r_x against K_x, on the branches that the theory gives."""

    def same_panel(point: Point) -> tuple[Any, ...]:
        model, law = point.model.folded, point.model.frequencies
        return model.K, model.K_theta, model.eta, law.distribution, law.center, law.scale

    groups = grouped((point for point in selection.points if not point.schedules), same_panel)
    names = ["eta", *selection.varying([group[0] for group in groups], ("eta",))] if groups else []
    return [Panel(partial(_draw_replicas, selection, group, names), 4.4) for group in groups]


def draw_branches(axes: Axes, models: dict[Model, Any], values: Sequence[float]) -> None:
    """Draw the branches of some models along K_x, at least across its `values`.

    Each model has its colour, or None for those of the states.
    """
    solved = {diagram_of(m, fine=True): c for m, c in models.items() if not unsolvable(m)}
    for diagram, colour in solved.items():
        _draw_diagram(axes, diagram, colour)
    _frame(axes, list(solved), values)


def window(diagrams: Sequence["Diagram"], values: Sequence[float]) -> Ends:
    """Choose a range of the key that shows its `values`, and where S-P and S-On lose stability."""
    edges = [own for diagram in diagrams for own in diagram.bifurcations if own.stable_side]
    shown = [*(own.value for own in edges if own.state != "I-Off"), *filter(np.isfinite, values)]
    low, high = min(shown, default=0), max(shown, default=0)
    if not diagrams or diagrams[0].key in SHIFTING:
        margin = _MARGIN * (high - low) or 0.1
        return low - margin, high + margin
    factor = max(abs(high / low) ** _MARGIN if low else 1, 1.5) ** np.sign(high)
    return max(low / factor, diagrams[0].ends[0]), min(high * factor, diagrams[0].ends[1])


def label_key(axes: Axes, side: str, key: str, ends: Ends) -> None:
    """Label the "x" or "y" axis with a key, and scale it to suit the range between its `ends`."""
    scale = "log" if key not in SHIFTING and ends[1] > 10 * ends[0] > 0 else "linear"
    axes.set(**{f"{side}label": SYMBOLS.get(key, key), f"{side}scale": scale, f"{side}lim": ends})


def _panels(survey: Survey, over: Sequence[str], *drawings: _Drawing) -> list[Panel]:
    """Make some panels for each model. The key is the one asked for, or else K_x."""
    groups = survey.distinct([key := key_named(over[0]) if over else "K_x"])

    def draw(drawing: _Drawing, group: Survey, title: str, canvas: Canvas) -> None:
        diagram = diagram_of(group.models[0], key, group.ends(key), fine=True)
        drawing(axes := canvas.axes(), diagram, group.values(key))
        axes.set_title(title)
        canvas.legend(columns=2)

    return [
        Panel(partial(draw, drawing, *own), 4.4, paired=len(drawings) > 1)
        for own in zip(groups, titles(groups, [key]), strict=True)
        for drawing in drawings
    ]


def _frame(axes: Axes, diagrams: Sequence["Diagram"], values: Sequence[float]) -> None:
    label_key(axes, "x", diagrams[0].key if diagrams else "K_x", window(diagrams, values))
    axes.set(ylabel=MEAN_R_X, ylim=(-0.05, 1.05))


def _draw_diagram(axes: Axes, diagram: "Diagram", colour: Any = None) -> None:
    for piece in diagram.pieces:
        places = np.transpose([(orbit.value, orbit.r_x) for orbit in piece.orbits])
        axes.plot(*places, **_style(piece, colour))
    for own in diagram.bifurcations:
        if own.stable_side or not colour:
            _mark(axes, own.value, own.r_x, own.kind)
    if diagram.key == "K_x" and (curve := system_of(diagram.model).paper_curve()):
        pale: dict[str, Any] = {"color": PURPLE, "alpha": 0.3, "lw": line_width(3), "zorder": 1}
        axes.plot(curve[1], curve[0], label=r"the paper's, for $\tau \to \infty$", **pale)


def _style(piece: "Piece", colour: Any = None) -> dict[str, Any]:
    """Choose the line of a piece. Without a `colour`, a stable one has that of its state."""
    if not piece.stable:
        return {"color": colour or GREY, "ls": "--", "lw": line_width(0.7), "label": "unstable"}
    label = "stable" if colour else f"stable {piece.state}"
    return {"color": colour or STATE_COLOURS[piece.state], "lw": line_width(1.5), "label": label}


def _mark(axes: Axes, x: float, y: float, kind: str) -> None:
    name, marker, _ = BIFURCATIONS[kind]
    axes.plot(x, y, marker, color=ink(), markersize=4.5, label=name, zorder=3)


def _draw_replicas(
    selection: Selection, points: list[Point], titled: list[str], canvas: Canvas
) -> None:
    axes, names = canvas.axes(), selection.varying(points, but=("K_x",))
    colours: dict[Model, Any] = {}
    for members, mark in zip(selection.split(points, names), marks(), strict=False):
        means = [selection.results.replicas(p.number)["mean_r_x"][:_MOST_REPLICAS] for p in members]
        K_x = np.repeat([point.model.K_x for point in members], list(map(len, means)))
        label = selection.caption(members[0], names) or "simulated"
        axes.plot(K_x, np.concatenate(means), ls="", fillstyle="none", ms=5, label=label, **mark)
        if not (model := members[0].model).extensions:
            colours.setdefault(reduced(model).model_copy(update={"K_x": 0.0}), mark["color"])
    couplings = [point.model.K_x for point in points]
    draw_branches(axes, colours if len(colours) > 1 else dict.fromkeys(colours), couplings)
    axes.set_title(selection.caption(points[0], titled))
    canvas.legend(columns=2)


def _flipping(diagram: "Diagram") -> list[tuple["Piece", Floats, np.ndarray]]:
    """List the pieces on which some switches flip, each with its values and its multipliers."""
    states = ("S-P", "S-On") if diagram.model.unequal else ("S-P",)
    found = []
    for piece in (own for own in diagram.pieces if own.state in states):
        orbits = [own for own in piece.orbits if piece.stable or own.kind != "grazing"]
        largest = np.array([own.multipliers[:_MODES] for own in orbits])
        found.append((piece, np.array([own.value for own in orbits]), largest))
    return found


def _draw_sizes(axes: Axes, diagram: "Diagram", values: list[float]) -> None:
    for piece, x, largest in _flipping(diagram):
        axes.plot(x, np.abs(largest), **_style(piece))
    axes.axhline(1, color=ink(), linewidth=line_width(0.3))
    for own in diagram.bifurcations:
        if own.kind != "grazing":
            _mark(axes, own.value, 1, own.kind)
    label_key(axes, "x", diagram.key, window([diagram], values))
    axes.set(ylabel=r"size of the largest multipliers $\mu$", ylim=(0, _LARGEST_MULTIPLIER))


def _draw_circle(axes: Axes, diagram: "Diagram", _: list[float]) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.plot(circle.real, circle.imag, color=ink(), linewidth=line_width(0.3))
    for piece, _values, largest in _flipping(diagram):
        style: dict[str, Any] = _style(piece) | {
            "ls": "",
            "marker": ".",
            "ms": 3,
            "zorder": 1 + piece.stable,
        }
        axes.plot(largest.real.ravel(), largest.imag.ravel(), **style)
    reach = -_LARGEST_MULTIPLIER, _LARGEST_MULTIPLIER
    axes.set(xlabel=r"Re $\mu$", ylabel=r"Im $\mu$", xlim=reach, ylim=(-1.1, 1.1), aspect="equal")
