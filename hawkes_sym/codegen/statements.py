"""Nodes as lines of source. Short parts that are used once are written in place; the rest get names."""

from __future__ import annotations

import copy
import itertools
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from hawkes_sym.codegen.dialects import Dialect
from hawkes_sym.codegen.routine import constant_values
from hawkes_sym.tape.nodes import CONSTANT, PARAMETER, TABLE_DRIVEN, Node, schedule

BOOLEAN = frozenset(("lt", "le", "eq", "and", "or"))
_WIDTH = 68
# How tightly text binds. Comparisons and choices are always bracketed inside another operator.
_LOOSE, _SUM, _PRODUCT, _ATOM = range(4)
_BINDING = dict.fromkeys((*BOOLEAN, "select", "min", "max"), _LOOSE)
_BINDING |= {"add": _SUM, "sub": _SUM, "neg": _SUM, "mul": _PRODUCT, "div": _PRODUCT}


def _arguments(node: Node) -> tuple[Node, ...]:
    return node.args[0].args if node.op == "item" else node.args


def _wrapped(items: Iterable[str]) -> str:
    """The items on indented lines, with none of them broken."""
    text = ", ".join(item.replace(" ", "\0") for item in items)
    lines = textwrap.wrap(text, 100, break_long_words=False, break_on_hyphens=False)
    return "\n    " + "\n    ".join(lines).replace("\0", " ")


class Writer:
    """Writes the nodes behind `outputs` on request, each once. `given` nodes already have a spelling."""

    def __init__(
        self,
        dialect: Dialect,
        outputs: Sequence[Node],
        names: Mapping[sp.Symbol, str],
        given: Mapping[Node, str] | None = None,
    ) -> None:
        self.dialect = dialect
        self._text = {node: (text, _ATOM) for node, text in (given or {}).items()}
        nodes = schedule(outputs, lambda node: node in self._text or node.level == CONSTANT)
        self._uses = Counter([*outputs, *(arg for n in nodes if n.op != "roots" for arg in _arguments(n))])
        for node in nodes:
            if node.op == "symbol":
                self._text[node] = names[node.data], _ATOM
            elif node.op in ("poly", "min", "max"):  # their templates repeat these arguments
                self._uses.update(node.args[: 1 if node.op == "poly" else 2])
        constants = [node for node in self._uses if node.level == CONSTANT and node.data is not sp.nan]
        values = dict(zip(constants, constant_values(constants)))
        for node in (node for node in self._uses if node.level == CONSTANT):
            text = dialect.literal(values.get(node, float("nan")))
            self._text[node] = text, _SUM if text.startswith("-") else _ATOM
        self._numbers = {"p": itertools.count(1), "x": itertools.count(1)}
        self._tables: dict[tuple[int, ...], str] = {}
        self.lines: list[str] = []

    def branch(self) -> Writer:
        """A writer for an inner block, whose names do not outlive it."""
        inner = copy.copy(self)
        inner._text, inner._tables, inner.lines = dict(self._text), dict(self._tables), []
        return inner

    def take(self) -> list[str]:
        lines, self.lines = self.lines, []
        return lines

    def write(self, output: Node) -> str:
        """The text of a node, after adding the lines that it needs."""
        for node in schedule([output], self._text.__contains__):
            if node.op != "roots":
                text, binding = self._spell(node)
                keep = self._uses[node] > 1 or node.op in TABLE_DRIVEN or (len(text) > _WIDTH and node is not output)
                self._text[node] = (self._name(node, text), _ATOM) if keep else (text, binding)
        return self._text[output][0]

    def _name(self, node: Node, text: str) -> str:
        letter = "p" if node.level == PARAMETER else "x"
        name = f"{letter}{next(self._numbers[letter])}"
        kind = "int" if node.op in BOOLEAN else "double complex" if node.is_complex else "double"
        self.lines.append(self.dialect.assign(kind, name, text))
        return name

    def _operand(self, node: Node, least: int) -> str:
        text, binding = self._text[node]
        return text if binding >= least else f"({text})"

    def _spell(self, node: Node) -> tuple[str, int]:
        op, args, templates = node.op, _arguments(node), self.dialect.templates
        if op == "poly":
            return self._horner(node)
        if op in TABLE_DRIVEN:
            return self._table_call(node), _ATOM
        if op == "item":
            listed = ", ".join([str(node.data).strip("()"), str(len(args)), *(self._text[arg][0] for arg in args)])
            return templates[op].format(listed), _ATOM
        template = templates.get("c" + op, templates[op]) if args[0].is_complex else templates[op]
        if op not in _BINDING or template.endswith(")"):
            return template.format(*(self._text[arg][0] for arg in args)), _ATOM
        binding = _BINDING[op]
        # The right operand binds tighter, so that the source rounds in the order that was analysed.
        least = [_PRODUCT] if op == "neg" else [max(binding, _SUM), binding + 1, _SUM]
        return template.format(*map(self._operand, args, least)), binding

    def _array(self, kind: str, items: Iterable[str]) -> str:
        """A name for a list. `kind` is the type of its entries in C."""
        name = f"x{next(self._numbers['x'])}"
        if "table" in self.dialect.templates:
            self.lines.append(self.dialect.assign(kind, name, self.dialect.templates["table"].format(_wrapped(items))))
        else:
            self.lines.append(f"{kind} {name}[] = {{{_wrapped(items)}}};")
        return name

    def _table_call(self, node: Node) -> str:
        if node.data not in self._tables:
            self._tables[node.data] = self._array("static const int", map(str, node.data))
        table, arguments = self._tables[node.data], [self._text[arg][0] for arg in node.args]
        if "table" in self.dialect.templates:
            return f"{node.op}({table}, {_wrapped(arguments)})"
        count = "" if node.op == "propagate" else f", {len(arguments)}"
        return f"{node.op}({table}, {len(node.data)}, {self._array('const double', arguments)}{count})"

    def _horner(self, node: Node) -> tuple[str, int]:
        x, *coefficients = node.args
        if self.dialect.horner:
            texts = [self._text[arg][0] for arg in node.args]
            rows = [", ".join(texts[k : k + 4]) for k in range(0, len(texts), 4)]
            joint = ", " if sum(map(len, texts)) < 70 else ",\n    "
            return f"{self.dialect.horner}({joint.join(rows)})", _ATOM
        text = self._operand(coefficients.pop(), _ATOM)
        for k, coefficient in enumerate(reversed(coefficients)):
            if len(text) > _WIDTH:
                text = self._name(node, text[1:-1] if k else text)
            text = f"{self._operand(x, _PRODUCT)}*{text}"
            text = f"({self._operand(coefficient, _SUM)} + {text})" if coefficient else f"({text})"
        return text[1:-1], _SUM
