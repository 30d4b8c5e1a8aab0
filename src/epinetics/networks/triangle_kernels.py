"""Compiled loops that count triangles.

Each edge is kept only at its end of lower degree. No node is then left with more than √(2·edges)
neighbours, so hubs cost little, and each triangle is met once.
"""

from epinetics._base.arrays import Array
from epinetics._base.jit import lean_kernel


@lean_kernel
def keep_upward(
    offsets: Array, neighbours: Array, degrees: Array, starts: Array, upward: Array
) -> None:
    """Fill the rows (`starts`, `upward`) with each node's neighbours of higher (degree, number)."""
    used = 0
    for node in range(len(degrees)):
        starts[node] = used
        for entry in range(offsets[node], offsets[node + 1]):
            other = neighbours[entry]
            if degrees[other] + (other > node) > degrees[node]:
                upward[used] = other
                used += 1
    starts[len(degrees)] = used


@lean_kernel
def add_triangles(
    starts: Array, upward: Array, first: int, last: int, is_upward: Array, triangles: Array
) -> None:
    """Count, at all three corners, the triangles whose lowest corner is in first:last."""
    for node in range(first, last):
        for entry in range(starts[node], starts[node + 1]):
            is_upward[upward[entry]] = True
        for entry in range(starts[node], starts[node + 1]):
            middle, found = upward[entry], 0
            for onward in range(starts[middle], starts[middle + 1]):
                if is_upward[upward[onward]]:
                    triangles[upward[onward]] += 1
                    found += 1
            if found:
                triangles[middle] += found
                triangles[node] += found
        for entry in range(starts[node], starts[node + 1]):
            is_upward[upward[entry]] = False
