"""The keys of a model along which its branches can be followed, and how far by default."""

import math
from collections.abc import Sequence

from hybridsim.config.distributions import Distribution
from hybridsim.config.schema import Model
from hybridsim.errors import InputError

SHIFTING = ("K_x", "eta", "eta_offsets.center")
"""These keys only shift x. The others scale something, and never pass through zero."""

KEYS = (
    *SHIFTING,
    "tau",
    "K",
    "K_theta",
    "frequencies.center",
    "frequencies.width",
    "phase_lags.width",
    "eta_offsets.width",
)

LONGEST_TAU = 1e6
"""A longer tau is taken as this one, at which the states have reached their limit."""

_TAUS, _LEAST = (0.01, 1e4), 1e-3
_REACH = 10  # A key goes this many times below and above its value, or above the scale of x.

Ends = tuple[float, float]


def key_named(name: str) -> str:
    """Find the key that a user has named, or raise an `InputError` that lists the keys."""
    spelled = {key.casefold(): key for key in KEYS}
    if key := spelled.get(str(name).casefold().removeprefix("model.")):
        return key
    raise InputError(
        f"The states cannot be followed along {name!r:.60}. Choose from: {', '.join(KEYS)}."
    )


def value_of(model: Model, key: str) -> float:
    """Read a key such as "K_x" or "frequencies.width", with its default filled in."""
    section, _, name = key.rpartition(".")
    if not section:
        return float(getattr(model, name))
    return float(law.stated()[name]) if (law := getattr(model, section)) else 0.0


def with_value(model: Model, key: str, value: float) -> Model:
    """Copy a model with another value of a key."""
    section, _, name = key.rpartition(".")
    if not section:
        return model.changed({name: value})
    law = getattr(model, section) or Distribution()
    return model.changed({section: law.changed({name: value})})


def scale_of_x(model: Model) -> float:
    """Add up the typical threshold, the spread of the thresholds, and the widest swing."""
    offsets = model.eta_offsets or Distribution()
    low, middle, high = offsets.quantile([0.4, 0.5, 0.6]) if model.eta_offsets else (0, 0, 0)
    swing = model.K_theta / math.hypot(1, model.frequencies.median)
    return float(abs(model.eta + middle) + high - low + swing) or 1.0


def usual_ends(model: Model, key: str, values: Sequence[float] = ()) -> Ends:
    """Choose how far to follow a key. The range also covers the given `values`."""
    own, scale = value_of(model, key), scale_of_x(model)
    if key == "K_x":  # It grows by doubling, so that the points of a sweep share it.
        most = max(1, 2 * max([own, *values]) / (_REACH * scale))
        return 0.0, _REACH * scale * 2 ** math.ceil(math.log2(most))
    ends = _TAUS if key == "tau" else (own / _REACH, own * _REACH)
    if key in SHIFTING:
        level = model.eta + value_of(model, "eta_offsets.center") - own
        ends = -level - scale, model.K_x - level + scale
    return checked_ends(model, key, (min(*ends, *values), max(*ends, *values)))


def checked_ends(model: Model, key: str, ends: Ends) -> Ends:
    """Trim a range to the values that a key can take, or raise an `InputError` if none is left."""
    section, _, name = key.rpartition(".")
    law = getattr(model, section) if section else None
    if (law and law.values) or (name == "width" and (not law or law.distribution == "identical")):
        raise InputError(f"This model has no {key} to vary. Name a law, as in `{section}: normal`.")
    low, high = ends
    if key == "frequencies.center" and low < -abs(high):
        high = min(high, -_LEAST)
    elif key not in SHIFTING or key == "K_x":
        low, high = max(low, _LEAST * (key != "K_x")), min(high, LONGEST_TAU)
    if not low < high:
        raise InputError(
            f"{key} from {ends[0]:g} to {ends[1]:g} leaves nothing to follow. Give it a value or a "
            f"range between {_LEAST:g} and {LONGEST_TAU:g}."
        )
    return low, high
