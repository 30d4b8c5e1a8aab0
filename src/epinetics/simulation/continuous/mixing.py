"""Infection in a well-mixed population: one clock for all pairs, in place of planned contacts."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import next_below, next_bits, next_uniform, to_exponential
from epinetics.simulation.continuous.agenda import NONE
from epinetics.simulation.continuous.rules import Rules


class Mixing(NamedTuple):
    """Who is in each state. `places` is empty on a network."""

    weight: float  # of every pair
    routes: Array  # (route, 2): an infection, and a state that causes it
    cumulative: Array  # per route, its rate and those before, were all factors their largest
    members: Array  # (state, any)
    sizes: Array  # per state
    places: Array  # per node, among its state's members
    stream: Array


def make_mixing(rules: Rules, n_nodes: int, weight: float | None) -> Mixing:
    states, columns = np.nonzero(rules.spreading != NONE)
    routes = np.column_stack([rules.spreading[states, columns], states])
    size, n_states = 0 if weight is None else n_nodes, len(rules.infected)
    return Mixing(
        weight or 0.0,
        np.ascontiguousarray(routes),
        np.zeros(len(routes)),
        np.empty((n_states, size), np.int32),
        np.zeros(n_states, np.int64),
        np.empty(size, np.int32),
        np.zeros(1, np.uint64),
    )


@inline
def reset_members(mixing: Mixing, now: Any) -> None:
    for node in range(len(mixing.places)):
        mixing.members[0, node] = mixing.places[node] = node
    for state in range(len(mixing.sizes)):
        mixing.sizes[state] = 0 if state else len(mixing.places)
    mixing.stream[0] = ~now.key
    now.hazard_left = to_exponential(next_bits(mixing.stream))


@inline
def move_member(mixing: Mixing, node: int, source: int, target: int) -> None:
    mixing.sizes[source] -= 1
    last, place = mixing.members[source, mixing.sizes[source]], mixing.places[node]
    mixing.members[source, place], mixing.places[last] = last, place
    mixing.members[target, mixing.sizes[target]], mixing.places[node] = node, mixing.sizes[target]
    mixing.sizes[target] += 1


@inline
def contact_rate(mixing: Mixing, rules: Rules) -> float:
    total = 0.0
    for route in range(len(mixing.routes)):
        way, spreaders = rules.exits[mixing.routes[route, 0]], mixing.routes[route, 1]
        pairs = np.float64(mixing.sizes[way.source]) * mixing.sizes[spreaders]
        for factor in (way.factor, way.infectiousness):
            pairs *= 1.0 if factor == NONE else rules.largest[factor]
        total += way.rate * mixing.weight * pairs
        mixing.cumulative[route] = total
    return total


@inline
def draw_contact(mixing: Mixing, rules: Rules, now: Any) -> tuple[Any, Any, Any]:
    """A node, its exit and its infector. The node is NONE if the contact comes to nothing."""
    stream = mixing.stream
    now.hazard_left = to_exponential(next_bits(stream))
    luck, route = next_uniform(stream) * mixing.cumulative[len(mixing.routes) - 1], 0
    while mixing.cumulative[route] < luck:
        route += 1
    row, spreaders = mixing.routes[route, 0], mixing.routes[route, 1]
    way = rules.exits[row]
    node = np.int64(mixing.members[way.source, next_below(stream, mixing.sizes[way.source])])
    infector = np.int64(mixing.members[spreaders, next_below(stream, mixing.sizes[spreaders])])
    chance = 1.0
    for factor, whose in ((way.factor, node), (way.infectiousness, infector)):
        chance *= 1.0 if factor == NONE else rules.factors[factor, whose] / rules.largest[factor]
    is_self = way.source == spreaders and node == infector
    return NONE if next_uniform(stream) >= chance or is_self else node, row, infector
