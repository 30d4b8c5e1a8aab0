import gc
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import epinetics as ep
from epinetics._execution.shared_kernels import sharing_kernels
from epinetics.networks.network import static_edges
from epinetics.networks.spectra import eigensolvers
from epinetics.networks.spectra.non_backtracking import non_backtracking_radius, percolation_ratio
from epinetics.networks.spectra.spectrum import Spectrum, radius_bounds, spectrum

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")
SEEDS = st.integers(0, 2**32 - 1)


def random_network(seed, most=30):
    """Sparse enough for trees, ties and many components to be common."""
    rng = np.random.default_rng(seed)
    n, directed = int(rng.integers(1, most)), bool(rng.integers(2))
    matrix = (rng.random((n, n)) < rng.choice([0.7, 1.5, 2.5, 5]) / n) * (1 - np.eye(n))
    if rng.random() < 0.5:
        matrix *= rng.choice([0.1, 0.5, 1, 3], (n, n))
    if not directed:
        matrix = np.triu(matrix) + np.triu(matrix).T
    if rng.random() < 0.3:
        matrix = np.kron(np.eye(2), matrix)
    return ep.Network.from_matrix(matrix, directed=directed)


def dense_radius(matrix):
    """By strong component, since a chain of them makes LAPACK lose most of its digits."""
    count, parts = connected_components(sparse.csr_array(matrix), connection="strong")
    blocks = (matrix[np.ix_(parts == part, parts == part)] for part in range(count))
    return max((np.abs(np.linalg.eigvals(block)).max() for block in blocks), default=0)


def edge_matrix(network):
    sources, targets = network.to_matrix().nonzero()
    return 1.0 * ((targets[:, None] == sources) & (sources[:, None] != targets))


def directed(edges):
    return ep.Network.from_edges(edges, directed=True)


def chain(n, *, closed=False, weights=None):
    nodes = np.arange(n - (not closed))
    weights = np.ones(len(nodes)) if weights is None else weights
    return sparse.csr_array((weights, (nodes, (nodes + 1) % n)), shape=(n, n))


@settings(max_examples=200)
@given(SEEDS, st.booleans(), st.booleans())
def test_against_dense_eigenvalues(seed, incoming, with_factors):
    network = random_network(seed)
    factors = np.random.default_rng(seed).choice([0, 0.3, 1, 1, 2], network.n_nodes)
    found = spectrum(network, incoming=incoming, factors=factors if with_factors else None)
    matrix = network.to_matrix().toarray()
    matrix = (matrix.T if incoming else matrix) * (factors if with_factors else 1)
    assert found.radius == pytest.approx(dense_radius(matrix), rel=1e-9, abs=0)
    assert found.vector.min() >= 0
    assert found.vector.sum() == pytest.approx(1)
    assert matrix @ found.vector == pytest.approx(found.radius * found.vector, abs=1e-8)


@given(SEEDS)
def test_bounds(seed):
    network = random_network(seed)
    low, high = radius_bounds(network)
    assert low - 1e-9 <= spectrum(network).radius <= high + 1e-9


@settings(max_examples=50)
@given(SEEDS)
def test_non_backtracking_against_the_matrix_of_edges(seed):
    network = random_network(seed, most=14)
    walks = edge_matrix(network)
    assert non_backtracking_radius(network) == pytest.approx(dense_radius(walks), abs=1e-6)
    chances = network.to_matrix().data
    chances = chances / (chances + 0.5)
    if abs((radius := dense_radius(walks * chances)) - 1) > 1e-6:
        assert (percolation_ratio(network, chances) > 1) == (radius > 1)


@pytest.mark.parametrize(
    ("graph", "radius", "non_backtracking"),
    [
        (nx.empty_graph(1), 0, 0),
        (nx.empty_graph(5, nx.DiGraph), 0, 0),
        (nx.path_graph(2), 1, 0),
        (nx.star_graph(9), 3, 0),
        (nx.cycle_graph(8), 2, 1),
        (nx.complete_bipartite_graph(4, 9), 6, 24**0.5),
        (nx.cycle_graph(7, nx.DiGraph), 1, 1),
        (nx.gn_graph(500, seed=1), 0, 0),
        (nx.karate_club_graph(), 6.725698, 5.292781),
    ],
)
def test_known_values(graph, radius, non_backtracking):
    network = ep.Network.from_networkx(graph)
    assert spectrum(network).radius == pytest.approx(radius, rel=1e-7, abs=0)
    assert non_backtracking_radius(network) == pytest.approx(non_backtracking, rel=1e-7, abs=0)


def test_weighted_karate_club():
    network = ep.Network.from_networkx(nx.karate_club_graph(), weight="weight")
    assert spectrum(network).radius == pytest.approx(21.687566)


def test_tied_components_share_as_from_an_even_start():
    graph = nx.disjoint_union_all([nx.star_graph(4), nx.cycle_graph(5), nx.path_graph(3)])
    network = ep.Network.from_networkx(graph)
    limit = np.linalg.matrix_power((nx.to_numpy_array(graph) + np.eye(13)) / 3, 500).sum(axis=1)
    for start in (None, np.eye(13)[0]):
        vector = Spectrum(static_edges(network).outgoing, symmetric=True, start=start).vector
        assert vector == pytest.approx(limit / limit.sum())
        assert not vector[10:].any()


def test_a_tied_component_outgrows_the_one_that_feeds_it():
    network = directed([(0, 1), (1, 0), (1, 2), (2, 3), (3, 2), (3, 4)])
    assert spectrum(network, incoming=True).vector == pytest.approx([0, 0, 1 / 3, 1 / 3, 1 / 3])
    assert spectrum(network).vector == pytest.approx([0.5, 0.5, 0, 0, 0])


def test_a_component_downstream_that_nearly_ties():
    network = directed([(0, 1, 1), (1, 0, 1), (1, 2, 1), (2, 3, 0.9999), (3, 2, 0.9999)])
    vector = spectrum(network, incoming=True).vector
    assert network.to_matrix().T @ vector == pytest.approx(vector, rel=1e-8)


def test_without_cycles_the_longest_paths_decide():
    network = directed([(0, 1, 1), (1, 2, 1), (1, 3, 3), (0, 4, 9)])
    assert spectrum(network, incoming=True).vector == pytest.approx([0, 0, 0.25, 0.75, 0])
    assert spectrum(network).vector.tolist() == [1, 0, 0, 0, 0]


def test_a_chain_of_heavy_edges_does_not_overflow():
    network = directed([(1, 0, 1), (0, 1, 1), *((node, node + 1, 10) for node in range(1, 999))])
    assert spectrum(network, incoming=True).vector[-1] == pytest.approx(0.9)


@pytest.mark.parametrize("both_ways", [False, True])
def test_large_networks_are_repeatable_and_agree_with_a_warm_start(both_ways):
    network = ep.Network.from_networkx(nx.gnm_random_graph(2000, 6000, 1, directed=not both_ways))
    kept = np.arange(2000) % 10 > 0
    options = {"symmetric": both_ways, "factors": kept}
    cold, again = (Spectrum(static_edges(network).outgoing, **options) for _ in range(2))
    warm = Spectrum(static_edges(network).outgoing, start=spectrum(network).vector, **options)
    rest = ep.Network.from_matrix(network.to_matrix()[kept][:, kept])
    assert (cold.radius, cold.vector.tolist()) == (again.radius, again.vector.tolist())
    assert [cold.radius, warm.radius] == pytest.approx([spectrum(rest).radius] * 2, rel=1e-9)
    assert warm.vector == pytest.approx(cold.vector, abs=1e-10)
    assert network.to_matrix() @ (kept * cold.vector) == pytest.approx(cold.radius * cold.vector)


@pytest.mark.parametrize("with_factors", [False, True])
def test_neither_threads_nor_the_memory_for_the_basis_change_a_digit(monkeypatch, with_factors):
    network = ep.networks.preferential_attachment(50_000, mean_degree=10, rng=1)
    factors = np.arange(50_000) % 3 if with_factors else np.ones(50_000)
    options = {"symmetric": True, "factors": factors if with_factors else None}
    alone, shared = (Spectrum(static_edges(network).outgoing, **options) for _ in range(2))
    assert network.to_matrix() @ (factors * alone.vector) == pytest.approx(
        alone.radius * alone.vector
    )
    monkeypatch.setattr(eigensolvers, "how_many_fit", lambda n_bytes: 1e7 / n_bytes)
    with sharing_kernels(3):
        assert (shared.radius, shared.vector.tolist()) == (alone.radius, alone.vector.tolist())


def test_a_long_path():
    n = 20_000
    found = spectrum(ep.Network.from_matrix(chain(n) + chain(n).T))
    wave = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    assert found.radius == pytest.approx(2 * np.cos(np.pi / (n + 1)), rel=1e-12)
    assert found.vector == pytest.approx(wave / wave.sum(), rel=1e-5)


@pytest.mark.parametrize(
    "weights",
    [np.ones(20_000), np.random.default_rng(1).uniform(0.5, 2, 5000), np.repeat([3, 0.5], 1000)],
    ids=["even", "random", "far from normal"],
)
def test_long_directed_cycles(weights):
    network = ep.Network.from_matrix(chain(len(weights), closed=True, weights=weights))
    assert spectrum(network).radius == pytest.approx(np.exp(np.log(weights).mean()), rel=1e-10)


def test_a_network_keeps_its_spectrum_and_can_still_be_freed():
    network = ep.networks.ring(10, mean_degree=4)
    assert spectrum(network) is spectrum(network, incoming=True)
    assert non_backtracking_radius(network) == pytest.approx(3)
    reference = weakref.ref(network)
    del network
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("name", "one_way", "radius"),
    [
        ("networks/facebook_combined.txt", False, 162.373942),
        ("networks/CA-GrQc.txt", False, 45.616648),
        ("networks/Wiki-Vote.txt", True, 45.144695),
        ("contacts/primaryschool.csv.gz", False, 80.247547),
        ("contacts/hospital_lyon_contacts.dat.gz", False, 37.045256),
    ],
)
def test_public_networks(public_data, name, one_way, radius):
    rows = pd.read_csv(public_data / name, sep=r"\s+", comment="#", header=None)
    columns = (1, 2) if name.startswith("contacts") else (0, 1)
    network = ep.Network.from_dataframe(rows, columns=columns, directed=one_way)
    assert spectrum(network).radius == pytest.approx(radius, abs=1e-6)
