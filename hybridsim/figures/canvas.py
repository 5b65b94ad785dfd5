"""Where a panel is drawn: in a part of a new figure, or on axes that the user has made."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure


class Canvas(ABC):
    _grid: Any

    def axes(self) -> Axes:
        return self.grid(1, 1)[0, 0]  # type: ignore[no-any-return]

    def grid(self, rows: int, columns: int) -> Any:
        """Give an array of axes."""
        self._grid = self._new_grid(rows, columns)
        return self._grid

    def legend(self, handles: Sequence[Any] = (), columns: int = 0, clear: bool = False) -> None:
        """Show the `handles`, or else each label once. If it must be `clear`, it covers nothing."""
        found, labels = self._grid[0, 0].get_legend_handles_labels()
        once = {own.get_label(): own for own in handles}
        for label, own in zip(labels, found, strict=True) if not handles else ():
            once.setdefault(label, own)
        if once:
            columns = columns or (2 if max(map(len, once)) <= 24 else 1)
            self._legend(list(once.values()), list(once), columns, clear)

    @abstractmethod
    def _new_grid(self, rows: int, columns: int) -> Any: ...

    @abstractmethod
    def _legend(self, handles: list[Any], labels: list[str], columns: int, clear: bool) -> None: ...


class Part(Canvas):
    def __init__(self, figure: SubFigure) -> None:
        self._figure = figure

    def _new_grid(self, rows: int, columns: int) -> Any:
        return self._figure.subplots(rows, columns, sharex="col", sharey="row", squeeze=False)

    def _legend(self, handles: list[Any], labels: list[str], columns: int, clear: bool) -> None:
        self._figure.legend(handles, labels, loc="outside lower center", ncols=columns)


class Given(Canvas):
    """It touches nothing of the user's figure but these `axes`."""

    def __init__(self, axes: Sequence[Axes]) -> None:
        self._axes = axes

    def _new_grid(self, rows: int, columns: int) -> Any:
        return np.array(self._axes, object).reshape(rows, columns)

    def _legend(self, handles: list[Any], labels: list[str], columns: int, clear: bool) -> None:
        below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": columns}
        self._axes[-1].legend(handles, labels, **below if clear else {})
