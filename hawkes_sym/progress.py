"""Signs of life during long work: on a terminal or in a notebook, and never in a pipe."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
#: Seconds before anything is shown.
DELAY_SECONDS = 1.0
_is_showing: ContextVar[bool] = ContextVar("is_showing", default=False)


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def working(label: str, total: float | None = None, show: bool | None = None) -> Iterator[Callable[..., Any]]:
    """A bar, or without a total a clock, that keeps running. It gives the function that adds to the count.

    Only the outermost of nested ones is shown.
    """
    if not (_is_watched() and not _is_showing.get() if show is None else show):
        yield lambda count=1: None
        return
    from tqdm import tqdm

    layout = "{desc} [{elapsed}]" if total is None else "{desc} {percentage:3.0f}% {bar:20} [{elapsed}<{remaining}]"
    done, token = threading.Event(), _is_showing.set(True)
    with tqdm(desc=label, total=total, bar_format=layout, delay=DELAY_SECONDS, leave=False, miniters=0) as bar:

        def tick() -> None:
            while not done.wait(0.25):
                bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield lambda count=1: bar.update(count if total is None else min(count, total - bar.n))
        finally:
            done.set()
            clock.join()
            _is_showing.reset(token)


def progress(items: Any, label: str, show: bool | None = None) -> Iterator[Any]:
    """The items of a sequence, with a bar."""
    with working(label, len(items) if len(items) > 1 else None, show) as advance:
        for item in items:
            yield item
            advance()
