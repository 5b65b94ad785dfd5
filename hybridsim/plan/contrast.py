"""Say in values how a sweep falls short of a stored one."""

from collections.abc import Iterable

from hybridsim.plan.sweep import Sweep, values_by_column

_MOST_KEYS, _MOST_VALUES, _MOST_LETTERS = 4, 6, 60


def contrast(sweep: Sweep, stored: Sweep) -> str:
    """Sentences that each end in a space. There are none if `sweep` has every stored point."""
    if sweep.has_points_of(stored):
        return ""
    ours, theirs = values_by_column(sweep), values_by_column(stored)
    sentences = [
        f"It has {name} = {_listed(lost)}, where this config has {_listed(ours[name])}. "
        if (lost := [value for value in theirs[name] if value not in ours[name]])
        else f"It does not set {name}, where this config has {_listed(ours[name])}. "
        for name in sweep.differing_columns(stored)[:_MOST_KEYS]
    ]
    if sentences:
        return "".join(sentences)
    keys = set(sweep.keys)
    label = next(
        row for key, row in zip(stored.keys, stored.labels(), strict=True) if key not in keys
    )
    shown = ", ".join(f"{name} = {value}" for name, value in label.items())
    return f"It has the point {shown:.200}, which this config lacks. "


def _listed(values: Iterable[str]) -> str:
    shown = [
        text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}..." for text in values
    ]
    if len(shown) > _MOST_VALUES:
        shown[_MOST_VALUES - 2 : -1] = ["..."]
    return ", ".join(shown) or "no value or its default"
