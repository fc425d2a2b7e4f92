"""Listing and counting trees."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator

from hawkes_sym.errors import TooLargeError, require_integer
from hawkes_sym.tree_engine.tree import Nested, Tree, wrap

MAX_LEAVES = 2000
MAX_SHAPE_LEAVES = 100


def _checked(n: int, limit: int) -> int:
    n = require_integer("the order n", n)
    if n > limit:
        raise TooLargeError(f"n={n} is past the limit of {limit} leaves; give a lower order")
    return n


def trees(n: int) -> Iterator[Tree]:
    """Every rooted tree with leaves 1..n, lazily and in a fixed order.

    Taking leaf n away from a tree leaves exactly one tree on n - 1 leaves, so adding it in
    every possible place gives each tree once (Felsenstein, "The number of evolutionary trees", 1978).

    Examples
    --------
    >>> [str(tree) for tree in trees(3)]
    ['(1,2,3)', '((1,2),3)', '((1,3),2)', '(1,(2,3))']
    """
    return _grow(_checked(n, MAX_LEAVES))


def _grow(n: int) -> Iterator[Tree]:
    stack: list[Iterator[Nested]] = [iter([1])]
    while stack:
        if len(stack) == n:
            yield from map(wrap, stack.pop())
        elif (smaller := next(stack[-1], None)) is None:
            stack.pop()
        else:
            stack.append(_with_leaf(smaller, len(stack) + 1))


def _with_leaf(node: Nested, leaf: int) -> Iterator[Nested]:
    # The new leaf is the largest, so children stay sorted by their smallest leaf.
    if isinstance(node, int):
        yield (node, leaf)
        return
    yield (*node, leaf)
    yield (node, leaf)
    for k, child in enumerate(node):
        before, after = node[:k], node[k + 1 :]
        for grown in _with_leaf(child, leaf):
            yield (*before, grown, *after)


def count_trees(n: int) -> int:
    """The number of trees with n labelled leaves, without listing them.

    Examples
    --------
    >>> count_trees(8), count_trees(10)
    (660032, 282137824)
    """
    # by_nodes[k] counts trees with k internal nodes. A new leaf joins one of those nodes,
    # or makes a new node above any node of the smaller tree.
    by_nodes = [1]
    for leaves in range(2, _checked(n, MAX_LEAVES) + 1):
        pairs = enumerate(zip([*by_nodes, 0], [0, *by_nodes]))
        by_nodes = [k * same + (leaves + k - 2) * fewer for k, (same, fewer) in pairs]
    return sum(by_nodes)


def count_shapes(n: int) -> int:
    """The number of `tree_shapes`, without listing them (OEIS A000669).

    A shape is a multiset of two or more smaller ones. So with the shape itself, the multisets with k leaves in all
    are twice the shapes, and Euler's transform gives their number from those before.

    >>> count_shapes(10)
    2312
    """
    shapes, multisets = [0, 1], [1, 1]
    for k in range(2, _checked(n, MAX_SHAPE_LEAVES) + 1):
        weights = [sum(d * shapes[d] for d in range(1, min(j + 1, k)) if j % d == 0) for j in range(k + 1)]
        shapes.append(sum(weights[j] * multisets[k - j] for j in range(1, k + 1)) // k)
        multisets.append(2 * shapes[k])
    return shapes[n]


def tree_shapes(n: int) -> Iterator[tuple[Tree, int]]:
    """One tree of each unlabelled shape, with the number of ways to label that shape.

    Examples
    --------
    >>> [(str(tree), labellings) for tree, labellings in tree_shapes(3)]
    [('(1,2,3)', 1), ('(1,(2,3))', 3)]
    """
    n = _checked(n, MAX_SHAPE_LEAVES)
    return ((wrap(_label(shape, itertools.count(1))), math.factorial(n) // _symmetries(shape)) for shape in _shapes(n))


def _shapes(n: int) -> Iterator[Nested]:
    """Unlabelled trees, with 0 for every leaf."""
    return iter([0]) if n == 1 else _forests(n, 1, 0, n - 1)


def _forests(leaves: int, least: int, skip: int, most: int) -> Iterator[tuple[Nested, ...]]:
    """Sorted tuples of shapes, none before shape number `skip` of size `least`."""
    if leaves == 0:
        yield ()
    for size in range(least, min(leaves, most) + 1):
        if 0 < leaves - size < size:
            continue
        for index, shape in itertools.islice(enumerate(_shapes(size)), skip if size == least else 0, None):
            for rest in _forests(leaves - size, size, index, most):
                yield (shape, *rest)


def _label(shape: Nested, labels: Iterator[int]) -> Nested:
    return next(labels) if isinstance(shape, int) else tuple(_label(child, labels) for child in shape)


def _symmetries(shape: Nested) -> int:
    if isinstance(shape, int):
        return 1
    return math.prod(math.factorial(k) * _symmetries(child) ** k for child, k in Counter(shape).items())
