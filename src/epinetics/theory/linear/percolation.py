"""The first wave as bond percolation (Karrer, Newman and Zdeborová 2014, Phys. Rev. Lett. 113).

Each edge has a transmissibility T: the chance that a case at its source ever infects its target.
Where infections lead to several states, T is a matrix between those kinds of case. The
reproduction number is the spectral radius of B∘T, with B the matrix of walks that never turn
straight back.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from epinetics._base.arrays import Array
from epinetics._execution.threads import check_stop
from epinetics.model.tables import Tables
from epinetics.networks.csr import Csr
from epinetics.networks.network import Network, static_edges
from epinetics.networks.spectra.non_backtracking import non_backtracking_radius, percolation_ratio
from epinetics.theory.branches import Whole, wholes
from epinetics.theory.linear.amounts import Amount, product
from epinetics.theory.linear.generations import Generations, small_radius
from epinetics.theory.linear.routes import branched_infections
from epinetics.theory.linear.sojourns import Sojourns
from epinetics.theory.stages import competing_chances

_CERTAIN = 30.0  # a hazard per step that is as good as infinite
_TOLERANCE = 1e-9
_FEWEST_ROUNDS, _MOST_ROUNDS, _MOST_VISITS = 100, 3_000, 2e7  # of the power method


def percolation_r0(generations: Generations, tables: Tables) -> float:
    """The radius of B∘T, which is T·λ_B where all edges are alike."""
    network = _network(generations)
    return _radius(network, _transmissibilities(generations, tables))


def percolation_side(generations: Generations, tables: Tables) -> float:
    """A number on the same side of 1 as `percolation_r0`, and often quicker to find."""
    network, chances = _network(generations), _transmissibilities(generations, tables)
    if len(chances) != 1 or chances.shape[2] == 1:
        return _radius(network, chances)
    if not generations.alike:  # then an edge's chance may differ between its two directions
        network = Network(static_edges(network).outgoing, directed=True)
    return percolation_ratio(network, chances[0, 0])


def _network(generations: Generations) -> Network:
    assert generations.contacts.network is not None
    return generations.contacts.network


def _transmissibilities(generations: Generations, tables: Tables) -> Array:
    """T by (the kind of case caused, the kind that causes it, edge); one edge if all are alike.

    It is the hazard times the time spent spreading before the first transmission. That is the
    sojourn time, discounted at the hazard of all infections along the edge.
    """
    edges, states = static_edges(_network(generations)).outgoing, list(generations.sojourns.stays)

    def by_edge(factors: Amount, of_target: bool = False) -> Amount:
        if not np.ndim(factors):
            return factors
        if np.ptp(factors) == 0 or not len(edges.neighbours):
            return factors[0]
        return factors[edges.neighbours if of_target else edges.rows()]

    branched = branched_infections(tables)
    found = [(each.transition, channel) for each, channel in branched]
    weights = edges.weights if len(edges.neighbours) else None
    hazards = [
        product(each.hazard, weights, by_edge(each.factor, True), by_edge(channel.infectiousness))
        for each, channel in found
    ]
    flows, rates = {}, {}
    for state in states:
        rivals = [
            hazard if state in channel.spreaders else 0.0
            for hazard, (_, channel) in zip(hazards, found, strict=True)
        ]
        flows[state], rates[state] = rivals, sum(rivals)
        if tables.discrete:  # the discount takes in the step in which it transmits: undo that
            rates[state] = np.minimum(rates[state], _CERTAIN)
            flows[state] = list(competing_chances(rivals) * np.exp(rates[state]))
    exits = [
        Whole(
            replace(each, factor=by_edge(each.factor)),
            [(target, by_edge(share)) for target, share in shares if target in states],
        )
        for each, shares in wholes(each for each in tables.transitions if each.channel is None)
        if each.source in states
    ]
    times = Sojourns(exits, states, tables.discrete).times(rates)

    kinds = sorted({target for each, _ in branched for target, _ in each.shares} & set(states))
    entries = [
        sum(
            product(times[cause][state], flows[state][number], by_edge(share, True))
            for number, (each, _) in enumerate(branched)
            for target, share in each.shares
            for state in states
            if target == caused
        )
        for caused in kinds
        for cause in kinds
    ]
    if not entries:
        return np.zeros((1, 1, 1))
    return np.array(np.broadcast_arrays(*entries)).reshape(len(kinds), len(kinds), -1)


def _radius(network: Network, chances: Array) -> float:
    if not (unweighted := non_backtracking_radius(network)):
        return 0.0
    if chances.shape[2] == 1:
        return small_radius(chances[:, :, 0]) * unweighted
    return _by_powers(static_edges(network).outgoing, chances)


def _by_powers(edges: Csr, chances: Array) -> float:
    """Follow the cases that each edge causes, generation by generation, until their shares settle.

    Part of each generation is carried over, or on a bipartite network they would never settle.
    """
    sources, targets = edges.rows(), edges.neighbours
    n_nodes, n_edges = len(edges.offsets) - 1, len(targets)
    numbers = sparse.csr_array((np.arange(1, n_edges + 1), (sources, targets)), (n_nodes, n_nodes))
    back = numbers[targets, sources] - 1  # each edge's reverse, or −1
    has_back = back >= 0
    cases, growth = np.full(chances.shape[1:], 1 / chances[0].size), 0.0
    for _ in range(int(np.clip(_MOST_VISITS / chances.size, _FEWEST_ROUNDS, _MOST_ROUNDS))):
        check_stop()
        at_source = [
            np.bincount(targets, row, n_nodes)[sources] - row[back] * has_back for row in cases
        ]
        caused = np.einsum("ije,je->ie", chances, np.maximum(at_source, 0))
        growth = float(caused.sum())
        if growth < _TOLERANCE:
            return 0.0
        change = caused / growth - cases
        if np.abs(change).sum() < _TOLERANCE:
            break
        cases += 0.75 * change
    return growth
