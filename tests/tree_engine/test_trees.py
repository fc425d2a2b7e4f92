import itertools
import tracemalloc
import xml.etree.ElementTree as ET

import networkx as nx
import pytest
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.tree_engine.fold import AllTrees

COUNTS = [1, 1, 4, 26, 236, 2752, 39208, 660032, 12818912, 282137824]


def test_counts_are_the_papers_table_with_order_8_corrected():
    assert [hs.count_trees(n) for n in range(1, 11)] == COUNTS


def test_count_agrees_with_the_fold_far_past_enumeration():
    class Counting:
        leaf = staticmethod(lambda k: 1)
        add = staticmethod(lambda a, b: a + b)
        climb = staticmethod(lambda value, leaves: value)
        products = staticmethod(lambda terms: sum(n * a * b for n, a, b in terms))

    assert hs.count_trees(80) == AllTrees(Counting()).branch((0,) * 80)


def test_count_of_order_1000_obeys_the_generating_function_modulo_a_prime():
    # Modulo p, only the star is fixed when p leaves are rotated; 997 is the largest prime below 1000.
    assert hs.count_trees(997) % 997 == 1
    assert hs.count_trees(1000) > 1000 * hs.count_trees(999)


@pytest.mark.parametrize("n", range(1, 8))
def test_enumeration_has_every_tree_once(n):
    texts = [str(tree) for tree in hs.trees(n)]
    assert len(texts) == len(set(texts)) == COUNTS[n - 1]
    assert all(str(hs.Tree.parse(text)) == text for text in texts[:300])


def test_enumeration_is_lazy_and_keeps_nothing():
    assert str(next(hs.trees(1500))).count(",") == 1499
    tracemalloc.start()
    assert sum(1 for _ in itertools.islice(hs.trees(12), 50_000)) == 50_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


def test_shapes_and_their_labellings_add_up():
    shapes = [list(hs.tree_shapes(n)) for n in range(1, 11)]
    assert [len(found) for found in shapes] == [1, 1, 2, 5, 12, 33, 90, 261, 766, 2312]
    assert [sum(count for _, count in found) for found in shapes] == COUNTS
    assert all(hs.Tree.parse(str(tree)) == tree for tree, _ in shapes[5])


def test_labellings_count_the_isomorphic_trees():
    graphs = [tree.to_networkx() for tree in hs.trees(4)]
    for tree, count in hs.tree_shapes(4):
        assert sum(nx.is_isomorphic(tree.to_networkx(), graph) for graph in graphs) == count


def test_graph_tells_the_two_kinds_of_edge_apart():
    graph = hs.Tree.parse("((3,2),1)").to_networkx()
    assert set(graph.edges(data="kind")) == {
        ("u1", 1, "R"),
        ("u1", "u2", "Psi"),
        ("u2", 2, "R"),
        ("u2", 3, "R"),
    }


def test_a_tree_shows_as_a_picture_in_a_notebook():
    picture = ET.fromstring(hs.Tree.parse("(1,(2,3))")._repr_svg_())
    assert [text.text for text in picture.iter("{http://www.w3.org/2000/svg}text")] == ["1", "2", "3"]


@pytest.mark.parametrize(
    "text", ["", "(1)", "(1,1)", "(1,3)", "(1,2", "(1,2))", "(1,,2)", "(a,b)", "1,2", "(" * 999, 3]
)
def test_a_malformed_tree_is_refused(text):
    with pytest.raises(hs.HawkesError, match="write a tree like"):
        hs.Tree.parse(text)


@pytest.mark.parametrize("function", [hs.trees, hs.count_trees, hs.tree_shapes, hs.tree_expansion])
@pytest.mark.parametrize("n", [0, -1, 2.5, "3", True])
def test_a_bad_order_is_refused_before_the_first_iteration(function, n):
    with pytest.raises(hs.HawkesError, match="whole number"):
        function(n)


def test_orders_2_and_3_are_the_papers_equations():
    R, Psi, rate = map(sp.Function, ("R", "Psi", "lambda"))
    i, j, k, m, n = sp.symbols("i1 i2 i3 m1 m2", integer=True)
    t1, t2, t3, u, v = sp.symbols("t1 t2 t3 u1 u2", real=True)
    d = sp.Symbol("d", integer=True, positive=True)

    def node(body, index, time):
        return sp.Sum(sp.Integral(body, (time, -sp.oo, sp.oo)), (index, 1, d))

    def fork(a, b, c):
        inner = node(R(b[0], n, b[1] - v) * R(c[0], n, c[1] - v) * Psi(n, m, v - u), n, v)
        return node(rate(m) * R(a[0], m, a[1] - u) * inner, m, u)

    assert hs.tree_expansion(2).expr == node(rate(m) * R(i, m, t1 - u) * R(j, m, t2 - u), m, u)
    a, b, c = (i, t1), (j, t2), (k, t3)
    star = node(rate(m) * R(i, m, t1 - u) * R(j, m, t2 - u) * R(k, m, t3 - u), m, u)
    assert hs.tree_expansion(3).expr == star + fork(a, b, c) + fork(b, a, c) + fork(c, a, b)
