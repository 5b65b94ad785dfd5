"""Show how far long work has come: as a bar in a terminal or a notebook, and else in the log."""

import logging
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")

BAR_SECONDS, LOG_SECONDS = 2.0, 10.0
"""Work shows a bar, or writes its first line in the log, once it has taken so long."""
_GAP_SHARE = 0.2  # Later lines are this share of the time so far apart, so that logs stay short.
_WANTED = ContextVar("wanted", default=True)
_TIMES = "{elapsed} elapsed, {remaining} left"

if TYPE_CHECKING:
    Bar = tqdm[Any]
else:
    Bar = tqdm


class _Logged(Bar):
    """A bar that is drawn as lines in the log."""

    detail: Callable[[], str] = str

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:  # Any other message would only wipe the bar out.
            logging.getLogger(__name__).info("%s", f"{self} {self.detail()}".strip())
            self.mininterval = max(LOG_SECONDS, _GAP_SHARE * self.format_dict["elapsed"])


@contextmanager
def only_if(wanted: bool) -> Iterator[None]:
    """Hide the bars that this thread makes meanwhile, unless they are `wanted`."""
    token = _WANTED.set(wanted)
    try:
        yield
    finally:
        _WANTED.reset(token)


def bar(total: float, doing: str, detail: Callable[[], str] = str, begun: float = 0) -> Bar:
    """Make the bar of some work, which is named by what it is `doing`, as in "Reading".

    Its `update` adds to the work done, which starts at `begun`. Each line in the log ends with the
    text that `detail` gives.
    """
    options: dict[str, Any] = {"total": total, "desc": doing, "smoothing": 0, "miniters": 0}
    options |= {"disable": not _WANTED.get(), "leave": False, "initial": begun}
    if "ipykernel" not in sys.modules and not (sys.stderr and sys.stderr.isatty()):
        line = f"{{desc}}: {{percentage:.0f}} % done, {_TIMES}."
        logged = _Logged(**options, bar_format=line, delay=LOG_SECONDS, mininterval=0)
        logged.detail = detail
        return logged
    from tqdm.auto import tqdm as drawn

    line = f"{{desc}}: {{percentage:3.0f}}%|{{bar}}| {_TIMES}"
    return drawn(**options, bar_format=line, delay=BAR_SECONDS)


def tracked(
    items: Iterable[_Item], doing: str, total: int = 0, done: Callable[[], float] | None = None
) -> Iterator[_Item]:
    """Pass on some items, with a bar. Most loops are brief, so it is made only after a moment.

    The `total` is needed if the items have no length. `done` says how much of it is done, unless
    each item counts as 1.
    """
    total, shown = len(items) if isinstance(items, Collection) else total, None
    due = time.monotonic() + BAR_SECONDS / 10
    with ExitStack() as stack:
        for count, item in enumerate(items, 1):
            yield item
            if shown is not None:
                shown.update((done() if done else count) - shown.n)
            elif time.monotonic() >= due:
                shown = stack.enter_context(bar(total, doing, begun=done() if done else count))
