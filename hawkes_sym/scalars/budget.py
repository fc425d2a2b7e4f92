"""A limit on the work of a call into SymPy that has none of its own.

>>> within_budget(lambda: sum(map(lambda k: k, range(10))), calls=100)
45
>>> within_budget(lambda: sum(map(lambda k: k, range(1000))), calls=100) is None
True
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import FrameType
from typing import TypeVar

T = TypeVar("T")


class _Spent(BaseException):
    """Like an interrupt, it passes through the handlers of the code that it stops."""


def within_budget(work: Callable[[], T], calls: int) -> T | None:
    """The result of `work`, or None if it takes more than this many calls of Python functions.

    Calls are counted, and not seconds, so that the outcome is the same on any machine. They are counted in a thread
    of their own, which leaves the caller's debugger or profiler alone.
    """

    def count(frame: FrameType, event: str, argument: object) -> None:
        nonlocal calls
        calls -= 1
        if calls < 0:
            raise _Spent

    def run() -> T | None:
        sys.settrace(count)
        try:
            return work()
        except _Spent:
            return None
        finally:
            sys.settrace(None)

    with ThreadPoolExecutor(1) as worker:
        return worker.submit(run).result()
