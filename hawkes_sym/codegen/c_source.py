"""A self-contained source file in C99.

For a function called NAME, the file has these, in this order. Only NAME and NAME_many are visible outside it.

=====================  ==========================================================================================
NAME_again, NAME_last  the later methods, each at one point
NAME_prepare           the work on the parameters alone, into the arrays `hoisted` and `hoisted_complex`
NAME_at                the first method at one point, from those arrays
NAME                   one value. It keeps the arrays, and prepares them again only if a parameter has changed.
NAME_block             the cheap branches at a block of points, in a loop that the compiler can vectorise
NAME_rest              one point by the first method that succeeds, from the arrays
NAME_many              an array of values, for one set of parameters
=====================  ==========================================================================================

A short formula has only NAME and NAME_many. Local variables take their names from those that `names` keeps from users,
such as `cached`, `p1` and `HAWKES_out`.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from hawkes_sym.codegen.dialects import C
from hawkes_sym.codegen.names import argument_names
from hawkes_sym.codegen.printers import HoistedArrays, branching_body, indent, polynomial_body
from hawkes_sym.codegen.routine import Routine
from hawkes_sym.codegen.runtime import exported_text, helpers_called_by
from hawkes_sym.codegen.standalone import LATER_METHODS
from hawkes_sym.codegen.statements import StatementWriter
from hawkes_sym.tape.nodes import Node, schedule
from hawkes_sym.tape.rewriting import in_real_arithmetic

#: A single routine of at most this many operations gains nothing from keeping its work on the parameters.
_MOST_OPERATIONS_IF_SHORT = 120


def c_file(routines: list[Routine], name: str, header: list[str]) -> str:
    """The file for routines that are tried in turn, with the lines of `header` as its opening comment."""
    real_routines = [_real_if_possible(routine) for routine in routines]
    if len(routines) == 1 and len(schedule(routines[0].outputs)) <= _MOST_OPERATIONS_IF_SHORT:
        code = "\n".join(_short_functions(real_routines[0], name))
        if not helpers_called_by(code, "c"):
            return "\n".join([*c_comment(header), "", *includes_for(code), "", code])
    functions = _CFunctions(real_routines, name).definitions()
    helpers = helpers_called_by("\n".join(functions), "c")
    guarded_helpers = [_with_include_guard(helper, text) for helper, text in helpers.items()]
    code = "\n".join([exported_text("attributes.c"), *guarded_helpers, *functions])
    return "\n".join([*c_comment(header), "", *includes_for(code), "", code])


def c_comment(lines: list[str]) -> list[str]:
    return ["/*", *(f" * {line}".rstrip() for line in lines), " */"]


def _short_functions(routine: Routine, name: str) -> list[str]:
    """NAME with all its work in it, and NAME_many as a plain loop."""
    names = argument_names(routine)
    variables = [names[symbol] for symbol in routine.variables]
    parameters = [names[symbol] for symbol in routine.parameters]
    kind = "double complex" if routine.is_complex else "double"
    functions = [
        _function("One value.", f"{kind} {name}", _doubles(variables + parameters), branching_body(routine, C))
    ]
    if variables:
        arguments = ", ".join([*(f"{x}[index]" for x in variables), *parameters])
        loop = ["for (long index = 0; index < count; index++)", f"    result[index] = {name}({arguments});"]
        functions.append(_many(name, variables, parameters, kind, loop))
    return functions


def _many(name: str, variables: list[str], parameters: list[str], kind: str, body: list[str]) -> str:
    declarations = ["long count", *(f"const double *{x}" for x in variables), *_doubles(parameters), f"{kind} *result"]
    return _function("`count` values, for one set of parameters.", f"void {name}_many", declarations, body)


def _real_if_possible(routine: Routine) -> Routine:
    """C++ and MSVC have no `double complex`, so a real quantity does without it if it can."""
    if routine.is_complex:
        return routine
    try:
        return routine.rewritten(in_real_arithmetic)
    except NotImplementedError:
        return routine


def _with_include_guard(helper: str, text: str) -> str:
    """A helper that is defined only once, even if several exports stand in one file."""
    macro = f"HAWKES_HAS_{helper.upper()}"
    return f"#ifndef {macro}\n#define {macro}\n{text}#endif\n"


def includes_for(code: str) -> list[str]:
    """The lines that include the headers which some code needs."""
    headers = ["math.h"]
    if re.search(r"\bcomplex\b|\bI\b|creal|cimag|cabs", code):
        headers.append("complex.h")
    if "va_start(arguments" in code:
        headers.append("stdarg.h")
    if "calloc(" in code:
        headers.append("stdlib.h")
    return [f"#include <{header}>" for header in headers]


def _words(lines: list[str]) -> set[str]:
    return set(re.findall(r"\w+", "\n".join(lines)))


def _doubles(names: list[str]) -> list[str]:
    return [f"double {name}" for name in names]


def _function(comment: str, head: str, declarations: list[str], body: list[str]) -> str:
    """A definition, from the text before its bracket and the declarations of its arguments."""
    arguments = [re.split(r"[ *]", declaration)[-1] for declaration in declarations]
    used = _words(body)
    # Compilers warn of an argument that is not used.
    discarded = [f"(void){argument};" for argument in arguments if argument not in used]
    signature = f"{head}({', '.join(declarations) or 'void'})"
    return "\n".join([f"/* {comment} */", signature, "{", *indent([*discarded, *body]), "}", ""])


class _CArray(NamedTuple):
    """An array of hoisted values."""

    type: str
    name: str
    nodes: list[Node]

    @property
    def definition(self) -> str:
        return f"{self.type} {self.name}[{len(self.nodes)}];"

    @property
    def pointer(self) -> str:
        return f"{self.type} *{self.name}"


class _CFunctions:
    """Writes the functions in the table at the top of this module."""

    def __init__(self, routines: list[Routine], name: str) -> None:
        self.name = name
        self.routine = routines[0]
        self.later = list(zip(routines[1:], LATER_METHODS))
        self.result_type = "double complex" if self.routine.is_complex else "double"

        self.names = argument_names(self.routine)
        self.variables = [self.names[symbol] for symbol in self.routine.variables]
        self.parameters = [self.names[symbol] for symbol in self.routine.parameters]
        self.arguments = self.variables + self.parameters

        hoisted = HoistedArrays.of(self.routine)
        self.given = hoisted.spellings()
        both = _CArray("double", "hoisted", hoisted.real), _CArray("double complex", "hoisted_complex", hoisted.complex)
        self.arrays = [array for array in both if array.nodes]  # C has no arrays of length 0
        self.array_declarations = [f"const {array.pointer}" for array in self.arrays]

    def definitions(self) -> list[str]:
        """Every function, each after those that it calls."""
        functions = [self._later_method(routine, suffix, comment) for routine, (suffix, comment) in self.later]
        if self.arrays:
            functions.append(self._prepare())
        functions += [self._at(), self._one_value()]
        if not self.variables:
            return functions
        cheap_body = [] if self.routine.is_complex else polynomial_body(self.routine, C, self.given)
        if cheap_body:
            return [*functions, self._block(cheap_body), self._rest(), self._many(self._loop_by_blocks())]
        return [*functions, self._rest(), self._many(self._loop_by_points(start="0"))]

    def _call(self, suffix: str, arguments: list[str], holder: str = "") -> str:
        """A call of NAME_suffix with the hoisted arrays, which are local or are members of `holder`."""
        arrays = [holder + array.name for array in self.arrays]
        return f"{self.name}_{suffix}({', '.join(arguments + arrays)});"

    def _trying_each_method(self, holder: str = "") -> list[str]:
        lines = [f"{self.result_type} result = {self._call('at', self.variables, holder)}"]
        for _, (suffix, _) in self.later:
            lines += ["if (result != result)", f"    result = {self.name}_{suffix}({', '.join(self.arguments)});"]
        return [*lines, "return result;"]

    def _later_method(self, routine: Routine, suffix: str, comment: str) -> str:
        head = f"static HAWKES_RARE {self.result_type} {self.name}_{suffix}"
        return _function(comment, head, _doubles(self.arguments), branching_body(routine, C))

    def _prepare(self) -> str:
        writer = StatementWriter(C, [node for array in self.arrays for node in array.nodes], self.names)
        body = []
        for array in self.arrays:
            for k, node in enumerate(array.nodes):
                value = writer.write(node)
                body += [*writer.take(), f"{array.name}[{k}] = {value};"]
        declarations = _doubles(self.parameters) + [array.pointer for array in self.arrays]
        head = f"static HAWKES_RARE void {self.name}_prepare"
        return _function("From the parameters alone.", head, declarations, body)

    def _at(self) -> str:
        head = f"static HAWKES_INLINE {self.result_type} {self.name}_at"
        declarations = _doubles(self.variables) + self.array_declarations
        return _function("At one point.", head, declarations, branching_body(self.routine, C, self.given))

    def _one_value(self) -> str:
        body = self._refreshing_the_cache() if self.arrays else []
        body += self._trying_each_method(holder="cached.")
        return _function("One value.", f"{self.result_type} {self.name}", _doubles(self.arguments), body)

    def _refreshing_the_cache(self) -> list[str]:
        """Lines after which the struct `cached` has the hoisted arrays for this call's parameters."""
        members = " ".join([f"double key[{len(self.parameters)}];", *(array.definition for array in self.arrays)])
        # NaN equals no parameter, so the first call fills the arrays.
        initial = ", ".join(["{NAN}", *("{0}" for _ in self.arrays)])
        has_changed = " || ".join(f"{x} != cached.key[{k}]" for k, x in enumerate(self.parameters))
        refresh = [self._call("prepare", self.parameters, holder="cached.")]
        refresh += [f"cached.key[{k}] = {x};" for k, x in enumerate(self.parameters)]
        return [
            f"HAWKES_KEPT struct {{ {members} }} cached = {{{initial}}};",
            f"if ({has_changed}) {{",
            *indent(refresh),
            "}",
        ]

    def _block(self, cheap_body: list[str]) -> str:
        """NAME_block, after the macros that it needs. `cheap_body` returns the value at one point."""
        *work, returning = cheap_body
        used = _words(cheap_body)
        reading = [f"const double {x} = HAWKES_in{k}[index];" for k, x in enumerate(self.variables) if x in used]
        storing = returning.replace("return", "HAWKES_out[index] =")
        loop = ["for (int index = 0; index < HAWKES_BLOCK; index++) {", *indent([*reading, *work, storing]), "}"]
        declarations = [f"const double *HAWKES_in{k}" for k in range(len(self.variables))]
        declarations += ["double *__restrict HAWKES_out", *self.array_declarations]
        head = f"static HAWKES_WIDE void {self.name}_block"
        return exported_text("blocks.c") + _function("NaN where more work is needed.", head, declarations, loop)

    def _rest(self) -> str:
        head = f"static {self.result_type} {self.name}_rest"
        declarations = _doubles(self.arguments) + self.array_declarations
        return _function("At one point, by any method.", head, declarations, self._trying_each_method())

    def _many(self, loop: list[str]) -> str:
        body = [array.definition for array in self.arrays]
        if self.arrays:
            body.append(self._call("prepare", self.parameters))
        return _many(self.name, self.variables, self.parameters, self.result_type, body + loop)

    def _call_rest_at_index(self) -> str:
        return self._call("rest", [f"{x}[index]" for x in self.variables] + self.parameters)

    def _loop_by_points(self, start: str) -> list[str]:
        return [
            f"for (long index = {start}; index < count; index++)",
            f"    result[index] = {self._call_rest_at_index()}",
        ]

    def _loop_by_blocks(self) -> list[str]:
        """Whole blocks by NAME_block, with its NaNs and the points left over by NAME_rest.

        In this code p1 is the start of a block, `cached` holds its values, and p2 is one of them.
        """
        block = [f"{x} + p1" for x in self.variables]
        return [
            "double cached[HAWKES_BLOCK];",
            "const long HAWKES_whole = HAWKES_IS_WIDE ? count - count % HAWKES_BLOCK : 0;",
            "for (long p1 = 0; p1 < HAWKES_whole; p1 += HAWKES_BLOCK) {",
            f"    {self._call('block', [*block, 'cached'])}",
            "    for (long index = p1; index < p1 + HAWKES_BLOCK; index++) {",
            "        const double p2 = cached[index - p1];",
            f"        result[index] = p2 == p2 ? p2 : {self._call_rest_at_index()}",
            "    }",
            "}",
            *self._loop_by_points(start="HAWKES_whole"),
        ]
