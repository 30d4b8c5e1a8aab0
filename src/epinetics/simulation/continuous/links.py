"""The network as the continuous kernel reads it, and when its edges are there."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline


class Links(NamedTuple):
    """`Contacts`, with a timetable if they come and go. An edge's weight is then its highest."""

    offsets: Array
    neighbours: Array
    weights: Array
    period: float
    first_knots: Array  # per edge, and then the end; empty if edges are always there
    # (knot, 2): a time, and for how long the edge has been there by then, counted at its highest
    # weight and from any origin. It is linear in between.
    knots: Array


@inline
def when_due(links: Links, now: Any, owner: int, place: int, start: float, wait: float) -> float:
    """When, from `start`, one of a node's edges will have been there for the time `wait`."""
    if not len(links.first_knots) or start == np.inf:
        return start + wait
    edge, knots = links.offsets[now.graph, owner] + place, links.knots
    first, last = links.first_knots[edge], links.first_knots[edge + 1] - 1
    repeats = links.period < np.inf
    offset = np.floor(start / links.period) * links.period if repeats else 0.0
    reached = wait + _read(knots, first, last, 0, start - offset)
    if reached >= knots[last, 1]:
        per_period = knots[last, 1] - knots[first, 1]
        if not repeats or per_period <= 0:
            return np.inf
        periods = np.floor((reached - knots[first, 1]) / per_period)
        reached, offset = reached - periods * per_period, offset + periods * links.period
    return max(start, offset + _read(knots, first, last, 1, reached))


@inline
def _read(knots: Array, low: int, high: int, column: int, value: float) -> float:
    """The other column where this one has a value: the latest such, on a flat stretch."""
    if value >= knots[high, column]:
        return knots[high, 1 - column]
    if value < knots[low, column]:
        return knots[low, 1 - column]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if knots[middle, column] <= value else (low, middle)
    along = (value - knots[low, column]) / (knots[high, column] - knots[low, column])
    return knots[low, 1 - column] + along * (knots[high, 1 - column] - knots[low, 1 - column])
