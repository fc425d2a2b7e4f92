"""Passes that turn nodes into other nodes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from hawkes_sym.tape.nodes import CONSTANT, Node, Tape, schedule

_Pair = tuple[Node, Node]


def replayed(outputs: Sequence[Node], tape: Tape, replaced: Mapping[Node, Node]) -> list[Node]:
    """The same operations on a tape, which may be another one, with some nodes replaced."""
    new = dict(replaced)
    for node in schedule(outputs, new.__contains__):
        args, makes_complex = tuple(new[arg] for arg in node.args), node.op in ("csqrt", "roots", "special")
        if node.op in ("real", "imag"):
            new[node] = args[0].apply(node.op)
        else:
            new[node] = tape.make(node.op, args, node.data, node.is_complex and makes_complex)
    return [new[node] for node in outputs]


def in_real_arithmetic(outputs: Sequence[Node]) -> list[Node]:
    """Real nodes, computed without any complex one that depends on an argument.

    A complex root of a polynomial becomes two nodes "item", whose data are the root's number and 0 or 1.
    Raises NotImplementedError for an operation that has no such form here, as a complex logarithm has not.
    """
    parts: dict[Node, _Pair] = {}

    def of(node: Node) -> _Pair:
        return parts.get(node) or (node.apply("real"), node.apply("imag"))

    for node in schedule(outputs, lambda node: node.level == CONSTANT):
        tape, zero = node.tape, node.tape.node(0)
        if node.op == "item":
            roots = tape.make("roots", parts[node.args[0]][0].args, "in parts")
            parts[node] = tape.make("item", (roots,), (node.data, 0)), tape.make("item", (roots,), (node.data, 1))
        elif node.op != "roots" and (node.is_complex or any(arg.is_complex for arg in node.args)):
            parts[node] = _split(node.op, list(map(of, node.args)))
        else:
            parts[node] = tape.make(node.op, tuple(of(arg)[0] for arg in node.args), node.data), zero
    return [of(node)[0] for node in outputs]


def _multiply(x: _Pair, y: _Pair) -> _Pair:
    return x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]


def _modulus(a: Node, b: Node) -> Node:
    return a.apply("hypot", b) if b else a.apply("abs")


def _split(op: str, args: list[_Pair]) -> _Pair:
    (a, b), (c, d), zero = args[0], args[-1], args[0][0].tape.node(0)
    match op:
        case "add" | "sub":
            return (a + c, b + d) if op == "add" else (a - c, b - d)
        case "neg":
            return -a, -b
        case "mul":
            return _multiply((a, b), (c, d))
        case "div":
            size = _modulus(c, d)
            real, imaginary = _multiply((a, b), (c / size, -d / size)) if d else (a, b)
            return (real / size, imaginary / size) if d else (a / c, b / c)
        case "poly":
            value = args[-1]
            for coefficient in args[-2:0:-1]:
                value = _split("add", [_multiply(value, args[0]), coefficient])
            return value
        case "exp":
            return a.apply("exp") * b.apply("cos"), a.apply("exp") * b.apply("sin")
        case "cos" | "sin":
            up, down = b.apply("exp") / 2, (-b).apply("exp") / 2
            slope = -a.apply("sin") if op == "cos" else a.apply("cos")
            return a.apply(op) * (up + down), slope * (up - down)
        case "csqrt" if not b:
            return a.apply("max", 0).apply("sqrt"), (-a).apply("max", 0).apply("sqrt")
        case "real" | "imag":
            return a if op == "real" else b, zero
        case "abs":
            return _modulus(a, b), zero
        case "select":
            return a.apply("select", args[1][0], c), a.apply("select", args[1][1], d)
    raise NotImplementedError(op)
