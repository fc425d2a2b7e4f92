"""Values at a generic point, which tell whether an expression is 0 for all values of its symbols.

That holds for analytic expressions. One with a step may be 0 on the side where the point lies and not on the other. So
here each step is a weighted mean of its two sides, with weights that obey no relation.
"""

from __future__ import annotations

import zlib

from flint import arb, fmpq

from hawkes_sym.scalars.opaque import Computed
from hawkes_sym.tape.balls import Ball, Evaluator
from hawkes_sym.tape.nodes import CONSTANT, Node


def _unrelated(key: str) -> arb:
    """A number between 0 and 1."""
    return arb(fmpq(zlib.crc32(key.encode()) + 1, 2**32 + 15))


class GenericEvaluator(Evaluator):
    def _value(self, node: Node, args: list[Ball]) -> Ball:
        if node.op == "special" and isinstance(node.data, Computed):
            # Its numerical work may fail at such a point, and it obeys no relation that is used.
            return _unrelated(f"{node.data.args[0].procedure.identity} {node.data.args[1:]}")
        if node.level == CONSTANT or node.op not in ("min", "max", "select", "abs") or node.args[0].is_complex:
            return super()._value(node, args)
        weight = _unrelated(str(node.serial))
        first, second = (args[0], -args[0]) if node.op == "abs" else args[-2:]
        return weight * first + (1 - weight) * second
