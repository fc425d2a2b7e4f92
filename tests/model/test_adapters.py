import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    from tick import hawkes as tick
    from tick.hawkes.inference.hawkes_cumulant_matching import HawkesTheoreticalCumulant

G = np.array([[0.1, 0.5], [0.0, 0.3]])


def test_an_edge_runs_from_source_to_receiver_and_parallel_edges_add():
    graph = nx.MultiDiGraph([("a", (1, 2), {"weight": "w"}), ("a", (1, 2)), ("a", "a", {"weight": 0.5})])
    model = hs.Hawkes.from_graph(graph, {"a": 1, (1, 2): 0})
    w = sp.Symbol("w", positive=True)
    assert model.names == ("a", (1, 2))
    assert model.branching_matrix == sp.Matrix([[sp.S.Half, 0], [w + 1, 0]])
    assert hs.integrated_cumulant(model, types=[(1, 2)])(w=2) == 6
    assert model.to_graph().edges["a", (1, 2)]["weight"] == w + 1


@pytest.mark.parametrize("size", [3, 30])
def test_undirected_edges_act_both_ways_and_a_loop_once(size):
    graph = nx.empty_graph(size)
    graph.add_weighted_edges_from([(0, 1, 0.2), (2, 2, 0.3)], weight="n")
    edges = hs.Hawkes.from_graph(graph, 1, weight="n").to_graph().edges(data="weight")
    assert set(edges) == {(0, 1, 0.2), (1, 0, 0.2), (2, 2, 0.3)}


@pytest.mark.parametrize(("source", "receiver"), [(1, 0), (5, 0), (2, 1)])
def test_integer_labels_are_names_and_not_positions(source, receiver):
    model = hs.Hawkes.from_graph(nx.DiGraph([(source, receiver, {"weight": 0.5})]), 1)
    assert float(hs.integrated_cumulant(model, types=[receiver])) == 1.5


def test_tick_simulators_agree_in_direction_and_scale():
    decays = np.array([[1.0, 4.0], [2.0, 3.0]])
    simulator = tick.SimuHawkesExpKernels(G, decays, [0.5, 1.0], end_time=1e5, seed=1, verbose=False)
    model = hs.Hawkes.from_tick(simulator)
    np.testing.assert_allclose(model.rates, simulator.mean_intensity())
    simulator.simulate()
    estimate = hs.estimate_cumulant(simulator.timestamps, types=(0, 1), window=0.3)
    assert (
        abs(estimate.value - hs.count_cumulant(model, types=(0, 1))(0.3)) < 4 * estimate.stderr < 0.05 * estimate.value
    )


@pytest.mark.parametrize("dim", [2, 14])
def test_tick_sums_of_exponentials_keep_each_decay(dim):
    adjacency = np.random.default_rng(0).uniform(0, 0.4 / dim, (dim, dim, 2))
    model = hs.Hawkes.from_tick(tick.SimuHawkesSumExpKernels(adjacency, [1.0, 5.0], np.ones(dim), verbose=False))
    resolvent = np.linalg.inv(np.eye(dim) - adjacency @ (np.array([1, 5]) / (np.array([1, 5]) + 2j)))
    expected = (resolvent * model.rates) @ resolvent.conj().T
    assert hs.polyspectrum(model, types=(0, 1))(2) == pytest.approx(expected[0, 1], rel=1e-10)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "make",
    [
        lambda: tick.HawkesExpKern(2.0),
        lambda: tick.HawkesSumExpKern([1.0, 2.0]),
        lambda: tick.HawkesADM4(2.0),
    ],
)
def test_tick_learners_are_read_once_fitted(make):
    learner = make()
    with pytest.raises(hs.HawkesError, match="not fitted"):
        hs.Hawkes.from_tick(learner)
    learner.fit(hs.simulate(hs.Hawkes.exponential(1, branching=G, beta=2), 2e4, seed=0).times)
    np.testing.assert_allclose(hs.Hawkes.from_tick(learner).branching_matrix, G, atol=0.1)


@pytest.mark.filterwarnings("ignore")
def test_a_time_varying_baseline_is_refused():
    with pytest.raises(hs.HawkesError, match="time-varying"):
        hs.Hawkes.from_tick(tick.SimuHawkesExpKernels(G, 1.0, np.ones((2, 3)), period_length=3, verbose=False))
    with pytest.raises(hs.HawkesError, match="time-varying"):
        hs.Hawkes.from_tick(tick.HawkesSumExpKern([1.0], n_baselines=2, period_length=3))


def test_tensors_equal_those_of_tick():
    theirs = HawkesTheoreticalCumulant(2)
    theirs.baseline, theirs.adjacency = [0.5, 1.0], G
    theirs.compute_cumulants()
    model = hs.Hawkes.exponential([0.5, 1], branching=G, beta=1)
    for pattern, expected in (
        ("i", theirs.mean_intensity),
        ("ij", theirs.covariance),
        ("iij", theirs.skewness),
    ):
        np.testing.assert_allclose(hs.cumulant_tensor(model, pattern), expected, rtol=1e-12)


def test_no_optional_library_is_imported_by_the_main_job():
    job = "import sys, hawkes_sym as hs; hs.cumulant_density(hs.Hawkes.symbolic(), 3).latex(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True).stdout.split()
    assert not {"tick", "jax", "numba", "matplotlib", "pandas"} & set(loaded)
