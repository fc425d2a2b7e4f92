"""A routine as a C99 file: the work on the parameters, the work on one point, and two entry points."""

from __future__ import annotations

import re

from hawkes_sym.codegen.dialects import C
from hawkes_sym.codegen.printers import argument_names, branching_body, indent, needs, slots
from hawkes_sym.codegen.routine import Routine
from hawkes_sym.codegen.statements import Writer

_C_ROOT = """/* One root of a monic polynomial with `count` more coefficients, lowest first (Durand-Kerner). */
static double complex polynomial_root(int index, int count, ...)
{
    double coefficient[64], radius = 0;
    double complex root[64];
    va_list arguments;
    va_start(arguments, count);
    for (int k = 0; k < count; k++) {
        coefficient[k] = va_arg(arguments, double);
        radius = fmax(radius, pow(fabs(coefficient[k]), 1.0/(count - k)));
    }
    va_end(arguments);
    for (int k = 0; k < count; k++)
        root[k] = radius*cexp(I*(0.4 + 6.283185307179586*k/count));
    for (int step = 0, settled = 0; step < 500 && settled < 2*count; step++)
        for (int k = 0; k < count; k++) {
            double complex value = 1, others = 1;
            for (int j = count - 1; j >= 0; j--) {
                value = value*root[k] + coefficient[j];
                others *= j == k ? 1 : root[k] - root[j];
            }
            root[k] -= value/others;
            settled = cabs(value/others) < 1e-10*cabs(root[k]) ? settled + 1 : 0;
        }
    return root[index];
}
"""
_MACROS = """/* Work on the parameters alone is kept between calls, where each thread can have its own copy. */
#ifndef HAWKES_KEPT
#if defined(__GNUC__)
#define HAWKES_KEPT static __thread
#define HAWKES_RARE __attribute__((noinline))
#define HAWKES_INLINE inline __attribute__((always_inline))
#else
#define HAWKES_KEPT
#define HAWKES_RARE
#define HAWKES_INLINE inline
#endif
#endif
"""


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


def _doubles(names: list[str]) -> list[str]:
    return [f"double {name}" for name in names]


def c_file(routine: Routine, name: str, header: list[str]) -> str:
    names = argument_names(routine)
    variables, parameters = ([names[s] for s in group] for group in (routine.variables, routine.parameters))
    result = "double complex" if routine.is_complex else "double"
    real, complex_, given = slots(routine)
    kinds = {"hoisted": ("double", real), "hoisted_complex": ("double complex", complex_)}
    arrays = {array: entry for array, entry in kinds.items() if entry[1]}
    storage = [f"{kind} {array}[{len(nodes)}];" for array, (kind, nodes) in arrays.items()]
    pointers = [f"{kind} *{array}" for array, (kind, _) in arrays.items()]
    blocks = [_MACROS, *[_C_ROOT] * needs(routine, "item")]

    def call(part: str, arguments: list[str], owner: str = "") -> str:
        return f"{name}_{part}({', '.join([*arguments, *(owner + array for array in arrays)])});"

    one = [f"return {call('at', variables, 'cached.')}"]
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
        kept = (
            f"HAWKES_KEPT struct {{ double key[{len(parameters)}]; {' '.join(storage)} }} cached = {{.key = {{NAN}}}};"
        )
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
        each = "result[index] = " + call("at", [f"{x}[index]" for x in variables])
        body = [
            *storage,
            *[call("prepare", parameters)] * bool(arrays),
            "for (long index = 0; index < count; index++)",
            *indent([each]),
        ]
        blocks.append(_function("`count` values, for one set of parameters.", f"void {name}_many", arguments, body))
    text = "\n".join(blocks)
    headers = ["math.h", *["complex.h"] * bool(re.search(r"\bcomplex\b|\*I\)|creal|cabs", text))]
    headers += ["stdarg.h"] * needs(routine, "item")
    comment = ["/*", *(f" * {line}".rstrip() for line in header), " */", ""]
    return "\n".join([*comment, *(f"#include <{h}>" for h in headers), "", text])
