"""A routine as a C99 file: the work on the parameters, the work on one point, and two entry points."""

from __future__ import annotations

import re
from dataclasses import replace

from hawkes_sym.codegen import helpers
from hawkes_sym.codegen.dialects import C
from hawkes_sym.codegen.printers import argument_names, branching_body, indent, polynomial_body, slots
from hawkes_sym.codegen.routine import Routine
from hawkes_sym.codegen.standalone import LATER_METHODS
from hawkes_sym.codegen.statements import Writer
from hawkes_sym.tape.rewriting import in_real_arithmetic

_MACROS = """/* Work on the parameters alone is kept between calls, where each thread can have its own copy. */
#ifndef HAWKES_KEPT
#if defined(__GNUC__)
#define HAWKES_KEPT static __thread
#else
#define HAWKES_KEPT
#endif
#endif
#ifndef HAWKES_INLINE
#if defined(__GNUC__)
#define HAWKES_RARE __attribute__((noinline))
#define HAWKES_INLINE inline __attribute__((always_inline))
#else
#define HAWKES_RARE
#define HAWKES_INLINE inline
#endif
#endif
"""


def _real_if_possible(routine: Routine) -> Routine:
    """C++ and MSVC have no `double complex`, so a real quantity does without it."""
    if routine.is_complex:
        return routine
    try:
        real = dict(zip(routine.outputs, in_real_arithmetic(routine.outputs)))
    except NotImplementedError:
        return routine
    return replace(routine, branches=[(None if test is None else real[test], real[x]) for test, x in routine.branches])


def _function(comment: str, head: str, arguments: list[str], body: list[str]) -> str:
    used = set(re.findall(r"\w+", "\n".join(body)))
    names = (re.split(r"[ *]", argument)[-1] for argument in arguments)
    unused = [f"(void){name};" for name in names if name not in used]
    lines = [
        f"/* {comment} */",
        f"{head}({', '.join(arguments) or 'void'})",
        "{",
        *indent([*unused, *body]),
        "}",
    ]
    return "\n".join([*lines, ""])


def _once(helper: str, source: str) -> str:
    """A helper with a guard around it, so that several exports can stand in one file."""
    guard = f"HAWKES_HAS_{helper.upper()}"
    return f"#ifndef {guard}\n#define {guard}\n{source}#endif\n"


def _doubles(names: list[str]) -> list[str]:
    return [f"double {name}" for name in names]


_WIDE = """/* Where the processor can, the commonest points are done several at a time. */
#ifndef HAWKES_BLOCK
#define HAWKES_BLOCK 256
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(__linux__)
#define HAWKES_WIDE __attribute__((target("avx2,fma"), optimize("O3", "fp-contract=fast", "no-trapping-math")))
#define HAWKES_IS_WIDE (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#else
#define HAWKES_WIDE
#define HAWKES_IS_WIDE 0
#endif
#endif
"""


def _first_pass(name: str, variables: list[str], pointers: list[str], body: list[str]) -> str:
    """A block of points by the branches that are plain arithmetic, with NaN for the others."""
    *work, last = body
    reads = [f"const double {x} = HAWKES_in{k}[index];" for k, x in enumerate(variables)]
    used = set(re.findall(r"\w+", "\n".join(body)))
    inner = [
        *(line for x, line in zip(variables, reads) if x in used),
        *work,
        last.replace("return", "HAWKES_out[index] ="),
    ]
    arguments = [f"const double *HAWKES_in{k}" for k in range(len(variables))] + ["double *__restrict HAWKES_out"]
    loop = ["for (int index = 0; index < HAWKES_BLOCK; index++) {", *indent(inner), "}"]
    arguments += [f"const {pointer}" for pointer in pointers]
    return _WIDE + _function("NaN where more work is needed.", f"static HAWKES_WIDE void {name}_block", arguments, loop)


def c_file(routines: list[Routine], name: str, header: list[str]) -> str:
    routine, *others = map(_real_if_possible, routines)
    names = argument_names(routine)
    variables, parameters = ([names[s] for s in group] for group in (routine.variables, routine.parameters))
    result = "double complex" if routine.is_complex else "double"
    real, complex_, given = slots(routine)
    kinds = {"hoisted": ("double", real), "hoisted_complex": ("double complex", complex_)}
    arrays = {array: entry for array, entry in kinds.items() if entry[1]}
    storage = [f"{kind} {array}[{len(nodes)}];" for array, (kind, nodes) in arrays.items()]
    pointers = [f"{kind} *{array}" for array, (kind, _) in arrays.items()]
    blocks = []
    again = []
    for other, (suffix, comment) in zip(others, LATER_METHODS):
        head = f"static HAWKES_RARE {result} {name}_{suffix}"
        blocks.append(_function(comment, head, _doubles(variables + parameters), branching_body(other, C)))
        again += ["if (result != result)", f"    result = {name}_{suffix}({', '.join(variables + parameters)});"]

    def call(part: str, arguments: list[str], owner: str = "") -> str:
        return f"{name}_{part}({', '.join([*arguments, *(owner + array for array in arrays)])});"

    def by_any_method(owner: str) -> list[str]:
        return [f"{result} result = {call('at', variables, owner)}", *again, "return result;"]

    one = by_any_method("cached.")
    if arrays:
        writer = Writer(C, [*real, *complex_], names)
        for array, (_, nodes) in arrays.items():
            for k, node in enumerate(nodes):
                value = writer.write(node)
                writer.lines.append(f"{array}[{k}] = {value};")
        head = f"static HAWKES_RARE void {name}_prepare"
        blocks.append(_function("From the parameters alone.", head, _doubles(parameters) + pointers, writer.take()))
        changed = " || ".join(f"{x} != cached.key[{k}]" for k, x in enumerate(parameters))
        refresh = [
            call("prepare", parameters, "cached."),
            *(f"cached.key[{k}] = {x};" for k, x in enumerate(parameters)),
        ]
        unset = ", ".join(["{NAN}", *["{0}"] * len(storage)])
        kept = f"HAWKES_KEPT struct {{ double key[{len(parameters)}]; {' '.join(storage)} }} cached = {{{unset}}};"
        one = [kept, f"if ({changed}) {{", *indent(refresh), "}", *one]
    arguments = _doubles(variables) + [f"const {pointer}" for pointer in pointers]
    body = branching_body(routine, C, given)
    blocks.append(_function("At one point.", f"static HAWKES_INLINE {result} {name}_at", arguments, body))
    blocks.append(_function("One value.", f"{result} {name}", _doubles(variables + parameters), one))
    if variables:
        arguments = [
            "long count",
            *(f"const double *{x}" for x in variables),
            *_doubles(parameters),
            f"{result} *result",
        ]
        point = [f"{x}[index]" for x in variables]
        quick = [] if routine.is_complex else polynomial_body(routine, C, given)
        body = [*storage, *[call("prepare", parameters)] * bool(arrays)]
        if quick:
            blocks.append(_first_pass(name, variables, pointers, quick))
            body += [
                "double cached[HAWKES_BLOCK];",
                "const long HAWKES_whole = HAWKES_IS_WIDE ? count - count % HAWKES_BLOCK : 0;",
                "for (long p1 = 0; p1 < HAWKES_whole; p1 += HAWKES_BLOCK) {",
                "    " + call("block", [*(f"{x} + p1" for x in variables), "cached"]),
                "    for (long index = p1; index < p1 + HAWKES_BLOCK; index++) {",
                "        const double p2 = cached[index - p1];",
                f"        result[index] = p2 == p2 ? p2 : {call('rest', point + parameters)}",
                "    }",
                "}",
            ]
        each = by_any_method("")
        listed = _doubles(variables + parameters) + [f"const {pointer}" for pointer in pointers]
        blocks.append(_function("At one point, by any method.", f"static {result} {name}_rest", listed, each))
        body += [
            f"for (long index = {'HAWKES_whole' if quick else 0}; index < count; index++)",
            f"    result[index] = {call('rest', point + parameters)}",
        ]
        blocks.append(_function("`count` values, for one set of parameters.", f"void {name}_many", arguments, body))
    used = {helper: source for helper, source in helpers.C.items() if any(helper + "(" in block for block in blocks)}
    text = "\n".join([_MACROS, *(_once(helper, source) for helper, source in used.items()), *blocks])
    headers = ["math.h", *["complex.h"] * bool(re.search(r"\bcomplex\b|\*I\)|creal|cabs", text))]
    headers += ["stdarg.h"] * ("polynomial_root" in used) + ["stdlib.h"] * ("calloc(" in text)
    opening = ["/*", *(f" * {line}".rstrip() for line in header), " */", ""]
    return "\n".join([*opening, *(f"#include <{h}>" for h in headers), "", text])
