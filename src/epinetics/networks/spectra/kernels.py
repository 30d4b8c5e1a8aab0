"""Compiled loops for eigenvalues.

Row v of an adjacency lists the nodes that feed v. The matrix is A·diag(`factors`), so a node with
a factor of 0 feeds nobody. Empty `weights` or `factors` stand for ones.

In every kernel, offsets: (nodes + 1,). neighbours: (entries,). weights: (entries,) or empty.
factors: (nodes,) or empty.
"""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, kernel, lean_kernel
from epinetics._base.vectors import prefetch, take_ticket

_AHEAD = 128  # how many entries ahead to prefetch
_HUGE = 1e150
_BLOCK = 1024


@lean_kernel
def multiply(offsets: Array, neighbours: Array, weights: Array, vector: Array, out: Array) -> None:
    """out = A·vector, for as many rows as `out` has. vector: (nodes,)."""
    last, weighted = np.uint64(len(neighbours) - 1), len(weights) > 0
    for node in range(len(out)):
        total = 0.0
        for entry in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            prefetch(vector, (np.uint32(neighbours[min(entry + np.uint64(_AHEAD), last)]),))
            value = vector[np.uint32(neighbours[entry])]
            total += value * weights[entry] if weighted else value
        out[node] = total


@lean_kernel
def multiply_blocks(
    offsets: Array, neighbours: Array, weights: Array, vector: Array, out: Array, tickets: Array
) -> None:
    """`multiply`, for a block of rows per ticket. vector, out: (nodes,). tickets: int64 (1,)."""
    first = take_ticket(tickets) * _BLOCK
    while first < len(out):
        multiply(offsets[first:], neighbours, weights, vector, out[first : first + _BLOCK])
        first = take_ticket(tickets) * _BLOCK


@lean_kernel
def add_then_dot(target: Array, share: float, added: Array, other: Array) -> float:
    """target += share·added, and then target·other, summed in blocks to keep its digits.

    BLAS would take two passes, and its threads stall for milliseconds on a busy machine.

    target, added, other: (nodes,).
    """
    total = 0.0
    for first in range(0, len(target), _BLOCK):
        part = 0.0
        for node in range(np.uint64(first), np.uint64(min(first + _BLOCK, len(target)))):
            target[node] += share * added[node]
            part += target[node] * other[node]
        total += part
    return total


@inline
def _entry(weights: Array, factors: Array, entry: int, source: int) -> float:
    weight = weights[entry] if len(weights) else 1.0
    return weight * factors[source] if len(factors) else weight


@kernel
def strong_components(
    offsets: Array, neighbours: Array, weights: Array, factors: Array
) -> tuple[Array, Array]:
    """Each node's component, and the nodes by component. Those that feed others come first.

    This is Tarjan's (1972) depth-first search, without recursion. SciPy's would copy the matrix as
    floats, and promises no order. Both results are (nodes,).
    """
    n = len(offsets) - 1
    rank = np.zeros(n, np.int32)  # 0: not seen; below 0: in component −1 − rank
    # `waiting` is Tarjan's stack. By depth of the search, `path` has the node, `lowest` its
    # low-link, and `resume` the entry to go on from. `new` is the node to enter next, or −1.
    order, waiting = np.empty(n, np.int32), np.empty(n, np.int32)
    path, lowest, resume = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int64)
    seen = placed = n_waiting = count = 0
    for root in range(n):
        depth = -1
        new = root if rank[root] == 0 else -1
        while new >= 0 or depth >= 0:
            if new >= 0:
                depth, seen = depth + 1, seen + 1
                path[depth], resume[depth], waiting[n_waiting] = new, offsets[new], new
                rank[new] = lowest[depth] = seen
                n_waiting, new = n_waiting + 1, -1
            node = path[depth]
            for entry in range(resume[depth], offsets[node + 1]):
                other = neighbours[entry]
                if rank[other] >= 0 and _entry(weights, factors, entry, other) > 0:
                    if rank[other] == 0:
                        new, resume[depth] = other, entry + 1
                        break
                    lowest[depth] = min(lowest[depth], rank[other])
            if new >= 0:
                continue
            if lowest[depth] == rank[node]:
                while rank[node] > 0:
                    n_waiting -= 1
                    order[placed], rank[waiting[n_waiting]] = waiting[n_waiting], -1 - count
                    placed += 1
                count += 1
            else:
                lowest[depth - 1] = min(lowest[depth - 1], lowest[depth])
            depth -= 1
    return -1 - rank, order


@lean_kernel
def symmetric_components(
    offsets: Array, neighbours: Array, weights: Array, factors: Array, component: Array
) -> None:
    """Number the strong components of a symmetric A, in the order of their first nodes.

    This is Rem's union–find (Patwary, Blair and Manne 2010). Unlike a search it reads the rows in
    order, and so can fetch ahead. component: int32 (nodes,), written; meanwhile each node's parent.
    """
    last = len(neighbours) - 1
    for node in range(len(component)):
        component[node] = node
        for entry in range(offsets[node], offsets[node + 1]):
            prefetch(component, (min(neighbours[min(entry + _AHEAD, last)], node),))
            one, other = np.int64(node), np.int64(neighbours[entry])
            if (
                other < node
                and _entry(weights, factors, entry, other) > 0
                and _entry(weights, factors, entry, node) > 0
            ):
                while component[one] != component[other]:
                    if component[one] < component[other]:
                        one, other = other, one
                    parent = np.int64(component[one])
                    component[one], one = component[other], parent
    count = 0
    for node in range(len(component)):  # a parent comes first, and so has its number by now
        is_root = component[node] == node
        component[node] = count if is_root else component[component[node]]
        count += is_root


@kernel
def on_cycles(
    offsets: Array, neighbours: Array, weights: Array, factors: Array, component: Array
) -> tuple[Array, Array]:
    """Which entries lie inside a component, and the offsets of those alone.

    component: (nodes,). The results are (entries,) and (nodes + 1,).
    """
    kept, starts = np.zeros(len(neighbours), np.bool_), np.zeros(len(offsets), np.int64)
    for node in range(len(component)):
        starts[node + 1] = starts[node]
        for entry in range(offsets[node], offsets[node + 1]):
            other = neighbours[entry]
            if component[other] == component[node] and _entry(weights, factors, entry, other) > 0:
                kept[entry] = True
                starts[node + 1] += 1
    return kept, starts


@kernel
def feeding(
    offsets: Array,
    neighbours: Array,
    weights: Array,
    factors: Array,
    component: Array,
    order: Array,
    chosen: Array,
) -> Array:
    """Per component, whether a path leads from it to another that is `chosen`.

    component, order: (nodes,), from `strong_components`. chosen and the result: (components,).
    """
    feeds = np.zeros(len(chosen), np.bool_)
    for node in order[::-1]:
        own = component[node]
        if chosen[own] or feeds[own]:
            for entry in range(offsets[node], offsets[node + 1]):
                other = neighbours[entry]
                if component[other] != own and _entry(weights, factors, entry, other) > 0:
                    feeds[component[other]] = True
    return feeds


@lean_kernel
def gauss_seidel_sweep(
    offsets: Array,
    neighbours: Array,
    weights: Array,
    factors: Array,
    nodes: Array,
    radius: float,
    vector: Array,
) -> float:
    """One sweep of x = Ax/radius over `nodes`, in place. Gives the largest relative change.

    nodes: (swept,). vector: (nodes,).
    """
    change = 0.0
    for node in nodes:
        total = 0.0
        for entry in range(offsets[node], offsets[node + 1]):
            total += _entry(weights, factors, entry, neighbours[entry]) * vector[neighbours[entry]]
        # Never lower a value: the rescaling below may have rounded its sources to 0.
        total = max(total / radius, vector[node])
        if total > 1 / _HUGE:
            change = max(change, 1 - vector[node] / total)
        vector[node] = total
        if total > _HUGE:  # along a chain of heavy edges it grows exponentially
            for other in range(len(vector)):
                vector[other] /= total
    return change


@kernel
def longest_paths(
    offsets: Array, neighbours: Array, weights: Array, factors: Array, order: Array
) -> tuple[Array, Array]:
    """Without cycles: the length of the longest paths to each node, and their log total weight.

    order: (nodes,), each after all that feed it. Both results are (nodes,).
    """
    length, log_weight = np.zeros(len(order), np.int32), np.zeros(len(order))
    for node in order:
        for entry in range(offsets[node], offsets[node + 1]):
            other = neighbours[entry]
            value = _entry(weights, factors, entry, other)
            if value > 0 and length[other] + 1 >= length[node]:
                before = log_weight[node] if length[other] + 1 == length[node] else -np.inf
                log_weight[node] = np.logaddexp(before, log_weight[other] + np.log(value))
                length[node] = length[other] + 1
    return length, log_weight
