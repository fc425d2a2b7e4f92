"""The list of benchmarks, and their clocks. Each runs in a fresh process and yields (what, figure, unit, target)."""

import resource
import sys
import time

CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best(work, repeats=9):
    return min(seconds(work) for _ in range(repeats))


def peak_of_process():
    """In MB. A case that runs in fresh processes has the peak of the largest."""
    sizes = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(sizes) / (1e6 if sys.platform == "darwin" else 1e3)


def cold(name, what, limit, work):
    CASES[name] = lambda: [(what, seconds(work), "s", ("<=", limit))]
