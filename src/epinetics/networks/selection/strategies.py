"""Which nodes to vaccinate or remove first."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note, unknown
from epinetics._base.seeds import RandomSource, keys, resolve_seed
from epinetics._base.signatures import takes_options
from epinetics.networks.network import Network, as_network, as_population, static_edges
from epinetics.networks.population import Population, nodes_of
from epinetics.networks.selection.by_attribute import is_by_attribute, sorted_by_attribute

STRATEGIES = ("random", "degree", "acquaintance", "eigenvector", "spectral", "collective_influence")


@takes_options()
def select_nodes(
    network: Any,
    count: float,
    *,
    strategy: str | Mapping[str, Any] = "spectral",
    among: Iterable[Hashable] | None = None,
    rng: RandomSource = None,
) -> list[Hashable]:
    """The labels of the `count` nodes that a strategy would vaccinate, best first.

    A `count` strictly between 0 and 1 is a share of all nodes. `among` lists the labels to choose
    from. The strategies are random, degree, acquaintance, eigenvector, spectral (which lowers λ₁
    greedily) and collective_influence. On any kind of network there is also the order of an
    attribute: 'highest:age', 'lowest:age', or its values as in {'group': ['old', 'adult']}.
    `rng` is for random, acquaintance, and ties in an attribute. A shorter list is the start of a
    longer one.
    """
    network = as_population(network)
    if not is_by_attribute(strategy):
        check_strategy(strategy, network)
        network = as_network(network, "select_nodes")
    positions = None if among is None else nodes_of(network).listed("among", among)
    count, seed = _as_count(count, network.n_nodes), resolve_seed(rng)
    if is_by_attribute(strategy):
        nodes = _candidates(network, count, positions)
        shuffled = nodes[np.argsort(keys(seed, "selection", nodes))]
        chosen = sorted_by_attribute(nodes_of(network), strategy, shuffled)[0][:count]
    else:
        chosen = ranked(network, count, str(strategy), among=positions, seed=seed)
    return network.labels[chosen].tolist()


def check_strategy(strategy: Any, population: Population) -> str:
    """One of `STRATEGIES`. The error also tells of those by attribute."""
    if isinstance(strategy, str) and strategy in STRATEGIES:
        return strategy
    attributes = nodes_of(population).attributes
    name = str(strategy).rpartition(":")[2]
    example = name if name in attributes else "age"
    advice = f"For the order of an attribute, write 'highest:{example}' or 'lowest:{example}'."
    raise InputError(f"{unknown('strategy', strategy, STRATEGIES)} {advice}")


def ranked(
    network: Network, count: int, strategy: str, *, among: Array | None = None, seed: int = 0
) -> Array:
    """Exactly `count` distinct positions out of `among`, best first.

    The order depends neither on `count` nor on the order of `among`.
    """
    checks.choice("strategy", strategy, STRATEGIES)
    nodes = _candidates(network, count, among)
    if count == 0:
        return nodes[:0]
    if strategy in ("random", "acquaintance"):
        return _drawn(network, nodes, strategy, seed)[:count]
    # Ties in node order would take one end of a lattice, or one community after another.
    nodes = nodes[np.argsort(keys(0, "ties", nodes))]
    nodes = _by_falling(static_edges(network).outgoing.strengths(), nodes)
    if strategy == "degree":
        return nodes[:count]
    if strategy == "eigenvector":
        return _by_falling(_centrality(network), nodes)[:count]
    # Late, here and below: every simulation loads this module, and few need SciPy's solvers.
    from epinetics.networks.selection import greedy
    from epinetics.networks.spectra.eigensolvers import Operator

    choose = greedy.by_spectrum if strategy == "spectral" else greedy.by_influence
    chosen = choose(network, nodes, count)
    if len(chosen) == count:
        return chosen
    # The greedy score is 0 for all that are left. They follow by their degree among themselves.
    present = np.ones(network.n_nodes)
    present[chosen] = 0
    rest = _by_falling(Operator(static_edges(network).outgoing)(present), nodes[present[nodes] > 0])
    return np.concatenate([chosen, rest[: count - len(chosen)]])


def _candidates(population: Population, count: int, among: Array | None) -> Array:
    nodes = np.arange(population.n_nodes) if among is None else np.unique(among).astype(np.int64)
    if count > len(nodes):
        where = "the network has" if among is None else "among lists"
        raise InputError(f"Cannot select {count:,} nodes: {where} only {len(nodes):,}.")
    return nodes


def _by_falling(scores: Array, nodes: Array) -> Array:
    return nodes[np.argsort(-scores[nodes], kind="stable")]


def _drawn(network: Network, nodes: Array, strategy: str, seed: int) -> Array:
    draws = keys(seed, "selection", nodes)
    order = np.argsort(draws)
    if strategy == "random":
        return nodes[order]
    from epinetics.networks.spectra.eigensolvers import Operator

    # Acquaintance immunisation (Cohen, Havlin and ben-Avraham 2003): random people each name
    # someone who could infect them. The order in which nodes are first named is that of
    # exponential waits at their rates of being named, so no draw is wasted.
    edges = static_edges(network)
    in_strengths = edges.incoming.strengths()
    rates = Operator(edges.outgoing)(1 / np.where(in_strengths > 0, in_strengths, 1))
    uniforms = ((draws[order] >> np.uint64(12)) + 0.5) * 2.0**-52  # the top 52 bits, in (0, 1)
    waits = -np.log(uniforms)
    return nodes[order[np.argsort(-rates[nodes[order]] / waits, kind="stable")]]


def _centrality(network: Network) -> Array:
    """Rises with the product of the left and right leading vectors: a node's part in λ₁."""
    from epinetics.networks.spectra.spectrum import Spectrum, spectrum

    whole = spectrum(network)
    if not network.directed:
        scores = whole.vector
    else:
        cycles = whole.cycles
        left, right = (Spectrum(a, symmetric=False).vector for a in (cycles, cycles.transposed()))
        scores = np.sqrt(left * right)
    return np.round(scores / (scores.max() or 1), 8)  # the solver's noise must not break ties


def _as_count(count: Any, n_nodes: int) -> int:
    value = checks.number("count", count)
    if 0 < value < 1:
        rounded = int(value * n_nodes + 0.5 + 1e-9)  # half up, even where the product falls short
        if rounded == 0:
            note(f"A share of {count} of {n_nodes:,} nodes rounds to none.")
        return rounded
    if not value.is_integer():
        raise InputError(
            f"count must be a whole number of nodes or a share between 0 and 1, not {count}."
        )
    return int(value)
