"""Function bodies in the two shapes that targets need, and Python functions made from them."""

from __future__ import annotations

import cmath
import hashlib
import linecache
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from hawkes_sym.codegen import helpers
from hawkes_sym.codegen.dialects import C, Dialect, safe_names
from hawkes_sym.codegen.routine import Routine
from hawkes_sym.codegen.statements import BOOLEAN, Writer
from hawkes_sym.tape.nodes import POINT, Node, schedule

_ARITHMETIC = ("symbol", "add", "sub", "mul", "neg", "poly")


def argument_names(routine: Routine) -> dict[sp.Symbol, str]:
    symbols = (*routine.variables, *routine.parameters)
    return dict(zip(symbols, safe_names(symbol.name for symbol in symbols)))


def indent(lines: Iterable[str]) -> list[str]:
    return [("    " + line).rstrip() for text in lines for line in text.split("\n")]


def slots(routine: Routine) -> tuple[list[Node], list[Node], dict[Node, str]]:
    """The real and the complex hoisted nodes, and how the work on points reads each from its array."""
    hoisted = routine.hoisted()
    real, complex_ = ([node for node in hoisted if node.is_complex is kind] for kind in (False, True))
    given = {node: f"(hoisted[{k}] != 0)" if node.op in BOOLEAN else f"hoisted[{k}]" for k, node in enumerate(real)}
    return real, complex_, given | {node: f"hoisted_complex[{k}]" for k, node in enumerate(complex_)}


def branching_body(routine: Routine, dialect: Dialect, given: Mapping[Node, str] | None = None) -> list[str]:
    """One point at a time: each branch does its own work and returns."""
    writer = Writer(dialect, routine.outputs, argument_names(routine), given)
    opening, closing, end = ("if ({}) {{", ["}"], ";") if dialect is C else ("if {}:", [], "")
    lines: list[str] = []
    for condition, result in routine.branches:
        if condition is None:
            value = writer.write(result)
            return [*lines, *writer.take(), f"return {value}{end}"]
        test = writer.write(condition)
        inner = writer.branch()
        value = inner.write(result)
        lines += [
            *writer.take(),
            opening.format(test),
            *indent([*inner.take(), f"return {value}{end}"]),
            *closing,
        ]
    return [*lines, f"return {dialect.nan}{end}"]


def polynomial_body(routine: Routine, dialect: Dialect, given: Mapping[Node, str]) -> list[str]:
    """The first few branches, while they are plain arithmetic, all computed and then chosen from; NaN for the rest.

    With nothing to jump over, a compiler can work on several points at once. Empty if there is no such branch.
    """
    branches = []
    for condition, result in routine.branches[:3]:
        work = [node for node in schedule([result]) if node.level == POINT]
        if condition is None or len(work) > 80 or any(node.op not in _ARITHMETIC for node in work):
            break
        branches.append((condition, result))
    # Asking twice for a node makes the writer give it a line of its own.
    writer = Writer(dialect, [node for branch in branches for node in branch * 2], argument_names(routine), given)
    value = dialect.nan
    for condition, result in reversed(branches):
        value = f"({dialect.templates['select'].format(writer.write(condition), writer.write(result), value)})"
    return [*writer.take(), f"return {value}" + ";" * (dialect is C)] if branches else []


def vector_body(routine: Routine, dialect: Dialect) -> list[str]:
    """Whole arrays at a time: every branch is computed, and the conditions choose into `result`."""
    values = [result.args[1] if result.op == "select" else result for _, result in routine.branches]
    hoisted = replace(routine, branches=[(None, value) for value in values]).hoisted()
    writer = Writer(dialect, [*routine.outputs, *hoisted, *values], argument_names(routine))
    lines = []
    each = " by each method" * (len(values) > 1)
    for comment, nodes in (("From the parameters alone", hoisted), (f"The value{each}", values)):
        for node in nodes:
            writer.write(node)
        lines += [f"# {comment}", *writer.take(), ""] if writer.lines else []
    value = dialect.nan
    for condition, result in reversed(routine.branches):
        chosen = writer.write(result)
        if condition is not None:
            chosen = dialect.templates["select"].format(writer.write(condition), chosen, value)
        writer.lines.append(dialect.assign("", "result", chosen))
        value = "result"
    return [
        *lines,
        "# NaN if the arguments are invalid, or if a bound on the rounding error is too large",
        *writer.take(),
    ]


def python_function(name: str, arguments: Iterable[str], body: Sequence[str]) -> str:
    return "\n".join([f"def {name}({', '.join(arguments)}):", *indent(body), ""])


def load(source: str, name: str, array_module: Any, **overrides: Any) -> Callable[..., Any]:
    """Run generated source, registered so that tracebacks and `inspect` can show it."""
    namespace = {key: getattr(math, key) for key in ("exp", "log", "sin", "cos", "sqrt", "inf", "nan")}
    namespace |= {"np": array_module, "cmath": cmath, "__name__": "hawkes_sym.generated"}
    exec("\n".join(text for helper, text in helpers.PYTHON.items() if helper + "(" in source), namespace)
    path = f"<hawkes_sym generated {hashlib.sha256(source.encode()).hexdigest()[:12]}>"
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
    namespace |= overrides
    exec(compile(source, path, "exec"), namespace)
    return namespace[name]
