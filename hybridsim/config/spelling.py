"""Rewrite raw data in the schema's own spellings. What is not recognised stays, to be reported."""

from collections.abc import Callable
from typing import Any, Literal, get_args, get_origin

from hybridsim.config.axes import PAIRED, Range, full_path
from hybridsim.config.faults import Fault, KeyPath, keys_at, section_at
from hybridsim.config.schema import Config
from hybridsim.words import match, scalar

# In the short form of a section, a bare name stands for one of these.
_NAMING_KEYS = ("distribution", "state")

Rename = Callable[[Any], Any]
Descend = Callable[[Any, Any, KeyPath, KeyPath], Any]


def spell_name(name: Any, within: KeyPath = ()) -> Any:
    """A dotted key, as an axis or an override gives it."""
    if not isinstance(name, str):
        return name
    path: list[str] = []
    for part in name.split("."):
        if path or within:
            known = keys_at(Config, (*within, *path) if within else full_path(".".join(path)))
        else:
            known = [*keys_at(Config, ()), *keys_at(Config, ("model",))]
        path.append(match(part, known))
    return ".".join(path)


class Speller:
    """Keeps the `origins` of the paths it writes, and `faults` for keys that come out the same."""

    def __init__(self) -> None:
        self.origins: dict[KeyPath, KeyPath] = {}
        self.faults: list[Fault] = []

    def value(self, given: Any, target: KeyPath, old: KeyPath = (), new: KeyPath = ()) -> Any:
        """Spell the value of the key `target`. It moves from `old` in the raw data to `new`."""
        if target[-1:] == ("names",) and isinstance(given, list):  # A node may be called pi.
            return [str(name) if type(name) is int else name for name in given]
        if target[:1] == ("sweep",):
            name = ".".join(map(str, target[1:]))
            return (
                self._axes(given, old, new)
                if name in ("", PAIRED)
                else self._axis(given, full_path(name), old, new)
            )
        if isinstance(given, dict):
            return self._mapping(
                given,
                lambda key: match(key, keys_at(Config, target)),
                lambda key, item, *at: self.value(item, (*target, key), *at),
                (old, new),
            )
        if isinstance(given, list):
            return self._list(given, lambda item, *at: self.value(item, target, *at), (old, new))
        given = scalar(given)
        return match(given, _choices(Config, target)) if isinstance(given, str) else given

    def _axes(self, given: Any, old: KeyPath, new: KeyPath) -> Any:
        if isinstance(given, list):
            return self._list(given, self._axes, (old, new))
        if not isinstance(given, dict):
            return scalar(given)
        return self._mapping(
            given,
            lambda key: spell_name(match(key, [PAIRED])),
            lambda key, item, *at: self.value(item, ("sweep", key), *at),
            (old, new),
        )

    def _axis(self, given: Any, target: KeyPath, old: KeyPath, new: KeyPath) -> Any:
        if not isinstance(given, dict):
            return self.value(given, () if target[0] == "sweep" else target, old, new)

        def descend(key: Any, item: Any, old: KeyPath, new: KeyPath) -> Any:
            if key in Range.model_fields:
                return match(scalar(item), _choices(Range, (key,)))
            return self._axis(item, (*target, *str(key).split(".")), old, new)

        return self._mapping(
            given,
            lambda key: spell_name(match(key, Range.model_fields), target),
            descend,
            (old, new),
        )

    def _mapping(
        self, given: dict[Any, Any], rename: Rename, descend: Descend, at: tuple[KeyPath, KeyPath]
    ) -> dict[Any, Any]:
        spelt: dict[Any, Any] = {}
        for raw, item in given.items():
            key = rename(raw)
            old, new = (*at[0], raw), (*at[1], key)
            if key in spelt:
                first, place = self.origins[new][-1], (*at[1], key, len(self.faults))
                self.origins[place] = old
                self.faults.append(Fault(place, f"given twice, as {first} and as {raw}. Keep one."))
            else:
                self.origins[new] = old
                spelt[key] = descend(key, item, old, new)
        return spelt

    def _list(
        self, given: list[Any], descend: Callable[..., Any], at: tuple[KeyPath, KeyPath]
    ) -> list[Any]:
        if all(isinstance(item, int | float) for item in given):  # From Python, and perhaps long.
            return given
        places = [((*at[0], i), (*at[1], i)) for i in range(len(given))]
        self.origins |= {new: old for old, new in places}
        return [descend(item, *place) for item, place in zip(given, places, strict=True)]


def _choices(schema: Any, path: KeyPath) -> tuple[str, ...]:
    """The names that the key at `path` takes."""
    if section := section_at(schema, path):
        fields = [section.model_fields.get(key) for key in _NAMING_KEYS]
    else:
        parent = section_at(schema, path[:-1])
        fields = [parent.model_fields.get(str(path[-1])) if parent else None]
    kinds = [field.annotation for field in fields if field]
    return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())
