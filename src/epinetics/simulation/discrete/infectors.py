"""The events of a step of the sparse kernel, each infection with an infector.

An infectious neighbour is the infector in proportion to its weight. The draw is one of its own, so
logging changes no run.
"""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, lowest_bit
from epinetics.simulation.contacts import NO_INFECTOR, Contacts
from epinetics.simulation.discrete.cells import (
    INFECTOR,
    ONE,
    Rules,
    step_key,
)


@lean_kernel
def log_step(
    step: int,
    fired: Array,
    spreading: Array,
    run_keys: Array,
    graphs: Array,
    incoming: Contacts,
    mixing: Array,
    cumulative: Array,
    rules: Rules,
    log: Array,
) -> None:
    """Fill `log` from `fired` (run, cell, exit), and clear that. `spreading` is as it was."""
    size = 0
    for run in range(len(fired)):
        key = step_key(run_keys[run], step, INFECTOR)
        for row in range(len(rules.exits)):
            channel, summed = rules.exits[row].channel, False
            for cell in range(fired.shape[1]):
                lanes, fired[run, cell, row] = fired[run, cell, row], 0
                while lanes:
                    node, entry = cell * LANES + lowest_bit(lanes), log[size]
                    entry.run, entry.time, entry.node = run, step, node
                    entry.source, entry.target = rules.exits[row].source, rules.exits[row].target
                    luck = to_uniform(subkey(key, node))
                    if channel < 0:
                        entry.infector = NO_INFECTOR
                    elif len(mixing):
                        if not summed:
                            _accumulate(spreading[run, channel], mixing[channel], cumulative)
                            summed = True
                        entry.infector = _any_other(cumulative, node, luck)
                    else:
                        graph = graphs[run, channel]
                        entry.infector = _neighbour(
                            spreading[run, channel], incoming, graph, node, luck
                        )
                    size += 1
                    lanes &= lanes - ONE


@inline
def _spreads(spreading: Array, node: int) -> bool:
    return (spreading[node >> 6] >> np.uint64(node & 63)) & ONE == ONE


@inline
def _neighbour(spreading: Array, incoming: Contacts, graph: int, node: int, luck: float) -> int:
    """In one pass: each takes the place of those before by its share of the weight so far."""
    chosen, total = NO_INFECTOR, 0.0
    for edge in range(incoming.offsets[graph, node], incoming.offsets[graph, node + 1]):
        other = int(incoming.neighbours[edge])
        weight = incoming.weights[edge] if len(incoming.weights) else 1.0
        if weight > 0 and _spreads(spreading, other):
            total += weight
            if to_uniform(subkey(np.float64(luck).view(np.uint64), other)) * total <= weight:
                chosen = other
    return chosen


@inline
def _accumulate(spreading: Array, weights: Array, cumulative: Array) -> None:
    for node in range(len(cumulative) - 1):
        cumulative[node + 1] = cumulative[node] + weights[node] * _spreads(spreading, node)


@inline
def _any_other(cumulative: Array, node: int, luck: float) -> int:
    own = cumulative[node + 1] - cumulative[node]
    point = luck * (cumulative[len(cumulative) - 1] - own)
    point += own if point >= cumulative[node] else 0.0
    low, high = 0, len(cumulative) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cumulative[middle] <= point else (low, middle)
    return low
