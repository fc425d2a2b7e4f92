"""Print the largest relative error of each target on the order-6 empty-start count cumulant."""

import subprocess
import tempfile
from pathlib import Path

import mpmath
import numpy as np
import sympy as sp
from cases import compiled_c

import hawkes_sym as hs

WINDOWS = np.geomspace(1e-6, 1e3, 200)
ALPHAS = (1e-9, 0.5, 0.99, 0.999999, 1.01)


def exported_python(formula):
    namespace = {}
    exec(formula.code("python", "f"), namespace)
    return namespace["f"]


def exported_r(formula, folder):
    def function(windows, *parameters):
        call = f"f(c({', '.join(map(repr, windows.tolist()))}), {', '.join(map(repr, parameters))})"
        Path(folder, "k.R").write_text(f'{formula.code("r", "f")}\ncat(sprintf("%.17g", {call}))')
        return np.array(subprocess.check_output(["Rscript", "k.R"], cwd=folder, text=True).split(), float)

    return function


def main():
    formula = hs.count_cumulant(hs.Hawkes.symbolic(), 6, start="empty")
    symbols = formula.variables + formula.parameters
    precise = sp.lambdify(symbols, formula.expr, "mpmath")
    with mpmath.workdps(300):
        exact = [np.array([precise(mpmath.mpf(T), mpmath.mpf(a), 1, 1) for T in WINDOWS], float) for a in ALPHAS]
    print("| Target | " + " | ".join(f"α = {alpha:g}" for alpha in ALPHAS) + " |\n|---" + "|---" * len(ALPHAS) + "|")
    with tempfile.TemporaryDirectory() as folder:
        targets = {"`sympy.lambdify`": sp.lambdify(symbols, formula.expr)}
        targets |= {name: formula.lambdify(name.lower()) for name in ("NumPy", "Numba", "JAX")}
        targets |= {"Python source": exported_python(formula), "C source": compiled_c(formula, folder)[0]}
        for name, function in (targets | {"R source": exported_r(formula, folder)}).items():
            errors = [np.abs(function(WINDOWS, a, 1.0, 1.0) / values - 1).max() for a, values in zip(ALPHAS, exact)]
            print(f"| {name} | " + " | ".join(f"{error:.0e}" for error in errors) + " |", flush=True)
    print()


if __name__ == "__main__":
    main()
