"""Running exported source."""

import builtins
import subprocess
import warnings

import numpy as np

#: R starts in half the time without its other default packages, and exported code needs none of them.
R_OPTIONS = ["--default-packages=base"]


def _import_without_the_package(name, *arguments, **keywords):
    assert not name.startswith("hawkes_sym"), "exported code must stand alone"
    return builtins.__import__(name, *arguments, **keywords)


def _run_python(source, rows):
    """In this process, since a new one takes longer to start than most exports take to run."""
    namespace = {"__builtins__": vars(builtins) | {"__import__": _import_without_the_package}}
    with warnings.catch_warnings(action="error"):
        exec(source, namespace)
        return np.ravel(namespace["value"](*rows.T.tolist())).astype(complex)


def run_exported(language, formula, rows, folder, program=str, plain=False):
    """A formula's exported source, run in its own language at rows of arguments. `program` finds gcc and R."""

    def output(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    source, rows = formula.code(language, "value", plain=plain), np.array(rows, float)
    if language == "python":
        return _run_python(source, rows)
    if language == "r":
        columns = [", ".join(map(repr, column)) for column in rows.T.tolist()]
        call = f"as.complex(value({', '.join(f'c({column})' for column in columns)}))"
        (folder / "k.R").write_text(f'{source}\nx <- {call}\ncat(sprintf("%.17g %.17g", Re(x), Im(x)))')
        text = output(program("Rscript"), *R_OPTIONS, "k.R")
    else:
        calls = "".join(f"show(value({', '.join(map(repr, row))}));" for row in rows.tolist())
        show = 'static void show(double complex x) { printf("%.17g %.17g ", creal(x), cimag(x)); }'
        (folder / "k.c").write_text(
            f"{source}\n#include <stdio.h>\n#include <complex.h>\n{show}\nint main(void) {{{calls}}}"
        )
        output(program("gcc"), "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "k.c", "-lm")
        text = output("./a.out")
    return np.array(text.split(), float).reshape(-1, 2) @ [1, 1j]
