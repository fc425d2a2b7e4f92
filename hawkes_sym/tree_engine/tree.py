"""A rooted tree with labelled leaves, in which every internal node has two or more children."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.tree_engine.layout import svg

if TYPE_CHECKING:
    import networkx as nx

#: A leaf's label, or a tuple of subtrees sorted by their smallest leaf.
Nested: TypeAlias = "int | tuple[Nested, ...]"

MAX_DEPTH = 100


def leaves_of(node: Nested) -> Iterator[int]:
    if isinstance(node, int):
        yield node
    else:
        for child in node:
            yield from leaves_of(child)


def canonical(node: Nested) -> Nested:
    if isinstance(node, int):
        return node
    return tuple(sorted(map(canonical, node), key=lambda child: next(leaves_of(child))))


def _text(node: Nested) -> str:
    return str(node) if isinstance(node, int) else "(" + ",".join(map(_text, node)) + ")"


class Tree:
    """A family tree with leaves 1..n. Get one from `trees` or `Tree.parse`.

    Examples
    --------
    >>> str(Tree.parse("((3, 2), 1)"))
    '(1,(2,3))'
    """

    __slots__ = ("_root",)
    _root: Nested

    def __init__(self, text: str) -> None:
        self._root = _parse(text)

    @classmethod
    def parse(cls, text: str) -> Tree:
        """Read the bracket notation that `str` writes. Children may come in any order."""
        return cls(text)

    def to_networkx(self) -> nx.DiGraph:
        """The tree with edges from parent to child.

        Leaves are the integers 1..n, and internal nodes are "u1" (the root), "u2", ...
        Each edge's ``kind`` is "R" if it ends in a leaf and "Psi" otherwise.
        """
        import networkx as nx

        graph = nx.DiGraph()
        internal: list[str] = []

        def visit(node: Nested) -> int | str:
            if isinstance(node, int):
                graph.add_node(node, leaf=True)
                return node
            internal.append(name := f"u{len(internal) + 1}")
            graph.add_node(name, leaf=False)
            for child in node:
                graph.add_edge(name, visit(child), kind="R" if isinstance(child, int) else "Psi")
            return name

        graph.graph["root"] = visit(self._root)
        return graph

    def __str__(self) -> str:
        return _text(self._root)

    def __repr__(self) -> str:
        return f"Tree.parse({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._root == other._root

    def __hash__(self) -> int:
        return hash(self._root)

    def _repr_svg_(self) -> str:
        return svg(self._root)


def wrap(root: Nested) -> Tree:
    """A Tree around nested tuples that are already canonical."""
    tree = object.__new__(Tree)
    tree._root = root
    return tree


def unwrap(tree: Any) -> Nested:
    """The nested tuples of a Tree, or of its text."""
    return tree._root if isinstance(tree, Tree) else _parse(tree)


def _parse(text: object) -> Nested:
    def refuse(cause: str) -> HawkesError:
        return HawkesError(f'tree {brief(text)} {cause}; write a tree like "(1,(2,3))"')

    if not isinstance(text, str):
        raise refuse("is neither a Tree nor text")
    stack: list[list[Nested]] = [[]]
    wants_node = True
    for token in re.findall(r"[0-9]{1,9}|\S", text):
        if wants_node and token == "(":
            stack.append([])
            if len(stack) > MAX_DEPTH + 1:
                raise refuse(f"is nested more than {MAX_DEPTH} deep")
        elif wants_node and token.isascii() and token.isdigit():
            stack[-1].append(int(token))
            wants_node = False
        elif not wants_node and token == "," and len(stack) > 1:
            wants_node = True
        elif not wants_node and token == ")" and len(stack) > 1:
            children = stack.pop()
            if len(children) < 2:
                raise refuse("has a node with one child, where each needs two or more")
            stack[-1].append(tuple(children))
        else:
            raise refuse(f"has an unexpected {token!r}")
    if wants_node or len(stack) > 1:
        raise refuse("ends too early")
    labels = sorted(leaves_of(stack[0][0]))
    if labels != list(range(1, len(labels) + 1)):
        raise refuse(f"must have each of the leaves 1 to {len(labels)} once")
    return canonical(stack[0][0])
