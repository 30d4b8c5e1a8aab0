"""Whom a node could have infected lately: not along an edge that was always cut, or is yet to come.

A closure that keeps nothing cuts edges. An era is a span of a run in which the same closures do so.
`policy` is a `PolicyArrays`, and `own` the `PolicyState` of one run.
"""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.vectors import prefetch
from epinetics.simulation.graphs import has_node
from epinetics.simulation.links import Links, is_timed, when_due
from epinetics.simulation.policy.arrays import NONE, ON, PolicyArrays, PolicyState
from epinetics.simulation.policy.times import later


@inline
def note_era(policy: PolicyArrays, own: PolicyState, time: float) -> None:
    """After periods have switched, begin an era if other closures now cut. There must be room."""
    status = own.status[0]
    if not len(policy.cutting):
        return
    is_new = status.n_eras == 0
    for index, number in enumerate(policy.cutting):
        is_on = own.phases[policy.scalings[number].period] == ON
        is_new = is_new or is_on != own.era_closures[status.n_eras - 1, index]
        own.era_closures[status.n_eras, index] = is_on
    if is_new:
        own.era_starts[status.n_eras] = time
        status.n_eras += 1


@inline
def fetch_edges(policy: PolicyArrays, number: int, links: Links, start: int, stop: int) -> None:
    """Start to bring from memory what `has_met` reads of some edges."""
    row = policy.rows[number]
    for edge in range(start, stop + 7, 8):  # eight weights fill a cache line
        prefetch(links.neighbours, (edge,))
        for index in range(0 if row.in_all_layers else row.n_traced):
            prefetch(links.layer_weights, (policy.traced_layers[number, index], edge))


@inline
def has_met(
    policy: PolicyArrays,
    own: PolicyState,
    number: int,
    links: Links,
    graph: int,
    node: int,
    edge: int,
    time: float,
) -> bool:
    """Whether one of a node's edges was there, and not cut, within a row's layers and window."""
    row = policy.rows[number]
    if not _has_weight(policy, number, links, edge):
        return False
    if not len(policy.cutting) and not len(links.first_knots):
        return True
    place, since = np.int64(edge) - links.offsets[graph, node], max(later(time, -row.within), 0.0)
    # At time 0 there is no past, but the edges that are always there count.
    end = time if time > 0 or is_timed(links, np.int64(edge)) else np.inf
    for era in range(max(own.status[0].n_eras, 1) - 1, -1, -1):
        start = max(own.era_starts[era], since)
        is_there = when_due(links, graph, node, place, start, 0.0) < end
        if is_there and _is_open(policy, own.era_closures[era], number, links, node, edge):
            return True
        if start == since:
            break
        end = start
    return False


@inline
def _has_weight(policy: PolicyArrays, number: int, links: Links, edge: int) -> bool:
    """In any of the layers that a row traces."""
    row = policy.rows[number]
    if row.in_all_layers or not len(links.layer_weights):
        return not len(links.weights) or links.weights[edge] != 0
    found = False
    for index in range(np.uint64(row.n_traced)):
        found |= links.layer_weights[policy.traced_layers[number, index], edge] > 0
    return found


@inline
def _is_open(
    policy: PolicyArrays, are_on: Array, row: int, links: Links, node: int, edge: int
) -> bool:
    """In any of the layers that a row traces. `are_on` is bool per closure that cuts."""
    other = np.int64(links.neighbours[edge])
    for traced in range(policy.rows[row].n_traced):
        layer = policy.traced_layers[row, traced]
        is_open = not len(links.layer_weights) or links.layer_weights[layer, edge] > 0
        for index, number in enumerate(policy.cutting):
            if are_on[index] and policy.scaled_layers[number, layer]:
                group = policy.scalings[number].members
                if (
                    group == NONE
                    or has_node(policy.members[group], node)
                    or has_node(policy.members[group], other)
                ):
                    is_open = False
        if is_open:
            return True
    return False
