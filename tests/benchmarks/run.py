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
import likelihoods  # noqa: F401
import reading  # noqa: F401
from timing import CASES, peak_of_process

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
#: Limits on the peak memory of a case's process, in MB.
MEMORY = {"sparse_network": 1000}
DEFAULT_MEMORY = 2000
MISSED = "MISSED"


def measure(name):
    rows = [(what, float(figure), unit, target) for what, figure, unit, target in CASES[name]()]
    print(json.dumps([rows, peak_of_process()]))


def meets(figure, target):
    relation, bound = target
    return figure <= bound if relation == "<=" else figure >= bound


def judged(text, is_met):
    return text if is_met else f"{text} {MISSED}"


def main(names):
    print("| Benchmark | Measured | Target | Peak memory |\n|---|---|---|---|")
    has_missed = False
    for name in names or CASES:
        command = [sys.executable, __file__, "--measure", name]
        threads = {} if name.endswith("_on_all_cores") else ONE_THREAD
        run = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, text=True, check=True)
        rows, peak = json.loads(run.stdout.splitlines()[-1])
        is_lean = peak <= MEMORY.get(name, DEFAULT_MEMORY)
        # The peak is that of the whole case, so it stands beside the last row, which has the largest size.
        memories = [""] * (len(rows) - 1) + [judged(f"{peak:.0f} MB", is_lean)]
        for (what, figure, unit, target), memory in zip(rows, memories):
            goal = judged(f"{target[0]} {target[1]:g} {unit}".strip(), meets(figure, target)) if target else ""
            shown = f"{figure:.3g}" if figure < 1000 else f"{figure:.0f}"
            line = f"| {what} | {f'{shown} {unit}'.strip()} | {goal} | {memory} |"
            print(line, flush=True)
            has_missed |= MISSED in line
    return int(has_missed)


if __name__ == "__main__":
    sys.exit(measure(sys.argv[2]) if sys.argv[1:2] == ["--measure"] else main(sys.argv[1:]))
