"""The models of a sweep, for the theory to follow along their keys. Nothing is run."""

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

from hybridsim.analysis.rows import Row, as_rows
from hybridsim.config.columns import flattened
from hybridsim.config.reader import Source, read_cases
from hybridsim.config.schema import Model
from hybridsim.errors import InputError
from hybridsim.progress import bar
from hybridsim.sweeps.defaults import with_sizes
from hybridsim.sweeps.description import as_columns, describe
from hybridsim.theory.infinite_system import unsolvable
from hybridsim.theory.keys import KEYS, Ends, usual_ends, value_of, with_value
from hybridsim.theory.steady import diagram_of, reduced

if TYPE_CHECKING:
    from hybridsim.theory.diagram import Diagram
    from hybridsim.theory.meetings import Plane


class Survey(NamedTuple):
    """Some points of a sweep, each with its labels and its model."""

    labels: list[Row]
    models: list[Model]

    @staticmethod
    def of(config: Source) -> "Survey":
        """Read the points of a config. A scheduled parameter takes its first value."""
        grid, cases = read_cases(config)
        cases = list(map(with_sizes, cases))
        found = describe(grid, as_columns(map(flattened, cases), len(cases)), [], ())
        labels = as_rows({name: found.points[name] for name in found.labels})
        return Survey(labels, [case.model for case in cases])

    def values(self, key: str) -> list[float]:
        """List the distinct values that the points have of a key, in rising order."""
        return sorted({value_of(model, key) for model in self.models})

    def swept_keys(self) -> list[str]:
        """Name the axes of the sweep along which states can be followed."""
        return [name for name in self.labels[0] if name in KEYS and self.values(name)[1:]]

    def split(self, keys: Sequence[str]) -> list["Survey"]:
        """Group the points that differ only in the `keys`."""
        groups: dict[tuple[object, ...], Survey] = {}
        for label, model in zip(self.labels, self.models, strict=True):
            others = tuple(value for name, value in label.items() if name not in keys)
            group = groups.setdefault(others, Survey([], []))
            group.labels.append(label)
            group.models.append(model)
        return list(groups.values())

    def ends(self, key: str) -> Ends:
        """Choose how far to follow a key, so that all the points lie within the range."""
        return usual_ends(self.models[0], key, self.values(key))

    def plane(self, key: str, ends: Ends | None, second: str, values: Sequence[float]) -> "Plane":
        """Follow the first point's model along `key`, at some `values` of a `second` key."""
        from hybridsim.theory.meetings import Plane

        with bar(len(values), "Following branches") as shown:

            def diagram_at(across: float) -> "Diagram":
                shown.update(across in values)
                model = with_value(self.models[0], second, across)
                return diagram_of(model, key, ends or usual_ends(model, key, own))

            own = self.values(key)
            return Plane(diagram_at, values)

    def checked(self, keys: Sequence[str]) -> "Survey":
        """Give the survey, or raise an `InputError` if the theory covers none of its points."""
        if all(reasons := [unsolvable(model, keys) for model in self.models]):
            raise InputError(f"There are no branches to follow: {reasons[0]}. Change the model.")
        return self

    def solvable(self, keys: Sequence[str]) -> list["Survey"]:
        """Do as `split`, but leave out the groups that the theory does not cover."""
        return [group for group in self.split(keys) if not unsolvable(group.models[0], keys)]

    def distinct(self, keys: Sequence[str]) -> list["Survey"]:
        """Do as `solvable`, but join the groups whose models are the same at infinite size."""
        groups: dict[Model, Survey] = {}
        for group in self.solvable(keys):
            model = reduce(lambda own, key: with_value(own, key, 1.0), keys, group.models[0])
            joined = groups.setdefault(reduced(model), Survey([], []))
            joined.labels.extend(group.labels)
            joined.models.extend(group.models)
        return list(groups.values())
