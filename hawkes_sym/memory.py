"""Refusing work that would not fit in memory, before it starts."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from hawkes_sym.errors import HawkesError, TooLargeError

VARIABLE = "HAWKES_SYM_MEMORY_GB"
_CGROUP_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def total_memory() -> int:
    """The bytes that the machine has, or fewer if its container or the process is limited."""
    sizes = [psutil.virtual_memory().total]
    for name in _CGROUP_FILES:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(name).read_text()))
    if sys.platform != "win32":
        import resource

        sizes += [limit for limit in resource.getrlimit(resource.RLIMIT_AS)[:1] if limit != resource.RLIM_INFINITY]
    return min(sizes)


def memory_limit() -> float:
    """The most bytes for one piece of work: half of the memory, unless the environment sets another limit."""
    if not (text := os.environ.get(VARIABLE)):
        return total_memory() // 2
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * 1e9
    raise HawkesError(f"{VARIABLE}={text} is not a size; give a positive number of GB, or unset it")


def require_memory(size: float, subject: str, remedy: str) -> None:
    if not size <= (limit := memory_limit()):
        source = VARIABLE if os.environ.get(VARIABLE) else f"half of this machine's memory unless {VARIABLE} is set"
        raise TooLargeError(
            f"{subject} would take {min(size, 1e300) / 1e9:.3g} GB, and the limit is {limit / 1e9:.3g} GB, "
            f"{source}; {remedy}"
        )
