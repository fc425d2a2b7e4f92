"""Self-contained source files with all their guards. Those in Python and R are written here."""

from __future__ import annotations

from collections.abc import Sequence

from hawkes_sym.codegen.c_source import c_file
from hawkes_sym.codegen.dialects import NUMPY, R
from hawkes_sym.codegen.headers import Header, hash_comment, read_language
from hawkes_sym.codegen.names import argument_names, function_name, is_assignable_in_r
from hawkes_sym.codegen.printers import indent, python_function, vector_body
from hawkes_sym.codegen.routine import Evaluable, Routine
from hawkes_sym.codegen.runtime import helpers_called_by
from hawkes_sym.codegen.standalone import LATER_METHODS, exported_routines

#: Lines in one R expression. Rscript and the console parse an unfinished one again after each line.
_R_PIECE = 100


def source_file(source: Evaluable, language: str, name: str | None, formula: Sequence[str]) -> str:
    """One file that computes the quantity, in a function called `name` or as close to that as the language allows.

    Its header holds the lines of `formula`.
    """
    language = read_language(language)
    safe_name = function_name(source.name if name is None else name, language)
    other_name = None if name == safe_name else name
    routines = exported_routines(source)
    header = Header(source, renamed_to=safe_name if other_name else None).guarded(formula)
    text = _FILE_PRINTERS[language](routines, safe_name, header)
    # An exported R function does not see its user's names, so the one that was asked for can be given to it as well.
    if language == "r" and other_name and is_assignable_in_r(other_name):
        text += f"{other_name} <- {safe_name}\n"
    return text


def _python_file(routines: list[Routine], name: str, header: list[str]) -> str:
    first, *later = routines
    functions = []
    later_names = []
    for routine, (suffix, comment) in zip(later, LATER_METHODS):
        later_names.append(f"{name}_{suffix}")
        body = [f'"""{comment}"""', *vector_body(routine, NUMPY), "return result"]
        functions.append(python_function(later_names[-1], argument_names(routine).values(), body))
    functions.append(_python_entry_point(first, name, later_names))

    helpers = helpers_called_by("\n".join(functions), "python")
    opening = [*hash_comment(header), ""]
    if "extended" in helpers:
        opening += ["import decimal", ""]
    opening += ["import numpy as np", ""]
    return "\n\n".join(["\n".join(opening), *helpers.values(), *functions])


def _python_entry_point(routine: Routine, name: str, later_names: list[str]) -> str:
    """The function that users call. It converts its arguments, runs the routine, and hands on what is NaN."""
    arguments = list(argument_names(routine).values())
    body = ['"""The arguments broadcast against each other."""']
    for x in arguments[: len(routine.variables)]:
        body += [
            f'if np.asarray({x}).dtype.kind in "iu" and np.any(np.abs({x}) > 2**53):',
            f'    raise ValueError("{x} has more digits than a float keeps; count from a nearer origin")',
        ]
    body += [f"{x} = np.ma.filled(np.ma.asarray({x}, dtype=np.float64), np.nan)" for x in arguments]

    shapes = ", ".join(f"{x}.shape" for x in arguments)
    work = [*vector_body(routine, NUMPY), f"result = np.array(result + np.zeros(np.broadcast_shapes({shapes})))"]
    failed_points = ", ".join(f"np.broadcast_to({x}, index.shape)[index]" for x in arguments)
    for later in later_names:
        work += ["index = np.isnan(result)", "if index.any():", f"    result[index] = {later}({failed_points})"]
    body += ['with np.errstate(all="ignore"):', *indent(work), "return result[()]"]
    return python_function(name, arguments, body)


def _r_file(routines: list[Routine], name: str, header: list[str]) -> str:
    first, *later = routines
    lines = hash_comment([*header, ""])
    later_names = []
    for routine, (suffix, comment) in zip(later, LATER_METHODS):
        later_names.append(f"{name}.{suffix}")
        lines += [f"# {comment}", *_r_function(routine, later_names[-1], later_names=[])]
    return "\n".join([*lines, *_r_function(first, name, later_names)])


def _r_function(routine: Routine, name: str, later_names: list[str]) -> list[str]:
    """A function that runs the routine, and hands what is NaN to each of the later functions in turn."""
    arguments = list(argument_names(routine).values())
    work = vector_body(routine, R)
    helpers = helpers_called_by("\n".join(work), "r")
    preamble = []
    visible_names = later_names
    if len(work) > 2 * _R_PIECE:
        steps = f"{name}.steps"
        preamble = _r_expression_in_pieces(steps, work)
        work = [f"eval({steps})"]
        visible_names = [steps, *later_names]

    body = [f"{x} <- as.double({x})" for x in arguments]
    # As in R's own arithmetic, the result has the length of the longest argument, or none if any is empty.
    body += [f"count <- lengths(list({', '.join(['0', *arguments])}))", "count <- max(count) * all(count > 0)"]
    body += [helper.rstrip("\n") for helper in helpers.values()]
    body += ["", *work, "result <- rep_len(result, count)"]
    failed_points = ", ".join(f"rep_len({x}, count)[index]" for x in arguments)
    for later in later_names:
        body += ["index <- which(is.na(result))", f"if (length(index)) result[index] <- {later}({failed_points})"]
    body.append("result")

    bindings = ", ".join(f"{x} = {x}" for x in visible_names)
    return [
        *preamble,
        f"{name} <- function({', '.join(arguments)}) {{",
        *indent(body),
        "}",
        "# The function sees base R alone, whatever names its user has defined.",
        f"environment({name}) <- base::list2env(base::list({bindings}), parent = base::baseenv())",
        "",
    ]


def _r_expression_in_pieces(name: str, work: list[str]) -> list[str]:
    """Lines that store the work, unevaluated, under a name."""
    lines = [
        "# The steps stand outside the function and in pieces, or R would spend seconds parsing them.",
        f"{name} <- base::expression()",
    ]
    for number, start in enumerate(range(0, len(work), _R_PIECE), 1):
        lines += [f"{name}[[{number}]] <- base::quote({{", *indent(work[start : start + _R_PIECE]), "})"]
    return lines


#: For each language, the function that makes a file from the routines, the function's name and the header.
_FILE_PRINTERS = {"python": _python_file, "c": c_file, "r": _r_file}
