"""Running exported source."""

import subprocess
import sys

import numpy as np


def run_exported(language, formula, rows, folder, program=str):
    """A formula's exported source, run in its own language at rows of arguments. `program` finds gcc and R."""

    def output(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    source, rows = formula.code(language, "value"), np.array(rows, float)
    columns = [", ".join(map(repr, column)) for column in rows.T.tolist()]
    if language == "python":
        call = f"value({', '.join(f'[{column}]' for column in columns)})"
        driver = f"for x in np.ravel({call}): print(x.real, x.imag)"
        (folder / "k.py").write_text(f"import sys; sys.modules['hawkes_sym'] = None\n{source}\n{driver}")
        text = output(sys.executable, "-W", "error", "k.py")
    elif language == "r":
        call = f"as.complex(value({', '.join(f'c({column})' for column in columns)}))"
        (folder / "k.R").write_text(f'{source}\nx <- {call}\ncat(sprintf("%.17g %.17g", Re(x), Im(x)))')
        text = output(program("Rscript"), "k.R")
    else:
        calls = "".join(f"show(value({', '.join(map(repr, row))}));" for row in rows.tolist())
        show = 'static void show(double complex x) { printf("%.17g %.17g ", creal(x), cimag(x)); }'
        (folder / "k.c").write_text(
            f"{source}\n#include <stdio.h>\n#include <complex.h>\n{show}\nint main(void) {{{calls}}}"
        )
        output(program("gcc"), "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "k.c", "-lm")
        text = output("./a.out")
    return np.array(text.split(), float).reshape(-1, 2) @ [1, 1j]
