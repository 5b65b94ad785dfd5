"""The kinds of figure. The command line reads this for --help, so it imports nothing heavy."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from hybridsim.figures.selection import Selection
    from hybridsim.figures.style import Panel

_SERIES = "time series; choose a --replica, or list one under series.replicas in the config"
_THEORY = "a model with S-P theory; `hybridsim theory` says why this one has none"
_AXES = "a sweep over two axes of numbers"


class Kind(NamedTuple):
    maker: str  # a module of this package, and its function that makes the panels
    shows: str
    needs: str = ""  # if it finds nothing to draw

    def panels(self, selection: "Selection") -> "list[Panel]":
        module, name = self.maker.split(".")
        return list(getattr(import_module(f"{__package__}.{module}"), name)(selection))


KINDS = {
    "lifetimes": Kind("curves.lifetimes", "lifetimes along one axis"),
    "lifetime-map": Kind("maps.lifetime_map", "lifetimes over two axes", _AXES),
    "rates": Kind("curves.rates", "rates along one axis", "time spent in the source state"),
    "map": Kind("maps.rate_map", "rates over two axes", _AXES),
    "age": Kind("recounts.by_age", "rates against the age of the run"),
    "min-dwell": Kind("recounts.by_min_dwell", "rates against the shortest visit that counts"),
    "occupancy": Kind("shares.occupancy", "the states' shares of the time"),
    "survival": Kind("survival.dwell_times", "how long visits last"),
    "first-passage": Kind("survival.first_passage", "how long first visits last"),
    "disorder": Kind("spread.disorder", "the replicas' own rates"),
    "fluctuations": Kind(
        "spread.fluctuations",
        "the fluctuations of r_theta against N",
        "replicas that stay in one state, at two or more sizes",
    ),
    "series": Kind("series.series", "time series, side by side", _SERIES),
    "overlay": Kind("series.overlay", "time series, on shared axes", _SERIES),
    "raster": Kind("raster.raster", "which switches are on when"),
    "mechanism": Kind("exits.exits", "transitions, aligned at the exit", "a transition"),
    "branches": Kind("branches.branches", "mean r_x against K_x", "points without a schedule"),
    "regions": Kind("regions.regions", "where each state exists", _THEORY),
    "eta-star": Kind("regions.eta_star", "the largest eta that has S-P", _THEORY),
    "hysteresis": Kind("ramps.hysteresis", "r_x along a schedule", f"a schedule, and {_SERIES}"),
    "diagram": Kind("ramps.diagram", "which state leads to which"),
    "jumps": Kind("ramps.jumps", "where along a schedule it jumps", "a schedule in the config"),
    "basins": Kind("shares.basins", "the shares of the final states"),
    "basin-map": Kind("maps.basin_map", "the final states over two axes, as after a pulse", _AXES),
}
