"""Refusing work that would not fit in memory, before it starts."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from hawkes_sym.errors import TooLargeError


def total_memory() -> int:
    """The bytes that the machine or its container has; 8 GB where that cannot be told."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=8 * 10**9)


def require_memory(size: float, subject: str, remedy: str) -> None:
    limit = total_memory() // 2
    if not size <= limit:
        raise TooLargeError(
            f"{subject} would take {min(size, 1e300) / 1e9:.3g} GB, and the limit is half of this machine's "
            f"memory, {limit / 1e9:.3g} GB; {remedy}"
        )
