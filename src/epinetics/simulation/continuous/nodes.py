"""What a run in continuous time knows of each node. `now` is the run's `event_loop.CLOCK`."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros
from epinetics._base.jit import inline

MARK = np.dtype([("state", "i1"), ("flags", "i1")])
TOUCHED, EVER_INFECTED = 1, 2
# `waiting` is 1 + the first of the contacts that wait for this node, so that zeros mean none.
PLAN = np.dtype([("leaves_at", "f8"), ("episode", "i4"), ("waiting", "i4")])
STAY = np.dtype([("entered_at", "f8"), ("exit", "i8")])  # the transition due at `leaves_at`


class NodeStates(NamedTuple):
    """The shapes are those for one run. An engine holds several, along a first axis."""

    marks: Array  # a MARK per node: small, since every contact reads it
    plans: Array  # a PLAN per node
    stays: Array  # a STAY per node, or empty if the run never replans
    touched: Array  # int32: the nodes that differ from a blank one, up to `now.n_touched`


def make_node_states(count: int, n_nodes: int, replans: bool) -> NodeStates:
    return NodeStates(
        np.zeros((count, n_nodes), MARK),
        aligned_zeros((count, n_nodes), PLAN),
        np.zeros((count, n_nodes if replans else 0), STAY),
        np.empty((count, n_nodes), np.int32),
    )


@inline
def node_states_of(all_: NodeStates, index: int) -> NodeStates:
    return NodeStates(
        all_.marks[index],
        all_.plans[index],
        all_.stays[index],
        all_.touched[index],
    )


@inline
def touch(nodes: NodeStates, now: Any, node: int) -> None:
    mark = nodes.marks[np.uint64(node)]
    if not mark.flags:
        mark.flags = TOUCHED
        nodes.touched[np.uint64(now.n_touched)] = node
        now.n_touched += 1
