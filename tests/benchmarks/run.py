"""Run the benchmarks, each in a fresh process, and print a Markdown table.

Arguments, if any, name the cases to run. The exit status is 1 if a target is missed.
"""

import json
import os
import subprocess
import sys

import awkward  # noqa: F401
import cases  # noqa: F401
import fits  # noqa: F401
from timing import CASES, peak_of_process

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
#: Limits on the peak memory of a case's process, in MB.
MEMORY = {"sparse_network": 1000, "reading": 4000}
DEFAULT_MEMORY = 2000


def measure(name):
    rows = [(what, float(figure), unit, target) for what, figure, unit, target in CASES[name]()]
    print(json.dumps([rows, peak_of_process()]))


def main(names):
    print("| Benchmark | Measured | Target | Peak memory |\n|---|---|---|---|")
    missed = 0
    for name in names or CASES:
        command = [sys.executable, __file__, "--measure", name]
        threads = {} if name.endswith("_on_all_cores") else ONE_THREAD
        run = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, text=True, check=True)
        rows, peak = json.loads(run.stdout.splitlines()[-1])
        is_lean = peak <= MEMORY.get(name, DEFAULT_MEMORY)
        memory = f"{peak:.0f} MB" + " MISSED" * (not is_lean)
        for what, figure, unit, target in rows:
            is_met = target is None or (figure <= target[1] if target[0] == "<=" else figure >= target[1])
            goal = f"{target[0]} {target[1]:g} {unit}".strip() + " MISSED" * (not is_met) if target else ""
            shown = f"{figure:.3g}" if figure < 1000 else f"{figure:.0f}"
            print(f"| {what} | {f'{shown} {unit}'.strip()} | {goal} | {memory} |", flush=True)
            missed, memory = missed + (not (is_met and is_lean)), ""
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(measure(sys.argv[2]) if sys.argv[1:2] == ["--measure"] else main(sys.argv[1:]))
