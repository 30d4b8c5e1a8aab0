"""Taking a row's targets from its queue, round by round."""

from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import lowest_bit, prefetch
from epinetics.interventions.rows import NO_LIMIT
from epinetics.simulation.graphs import has_node
from epinetics.simulation.policy.arrays import IN_ROUND, NONE, PolicyArrays, PolicyState
from epinetics.simulation.policy.times import later

_AHEAD = 16  # places in a queue


@inline
def next_in_round(
    policy: PolicyArrays, own: PolicyState, row: Any, cursor: Any, time: float
) -> None:
    """Make the next of the queue the target in hand."""
    status = own.status[0]
    status.row, status.stage, status.occasion = status.in_round, IN_ROUND, status.key
    # A dose works for the same nodes in any round, and so in paired scenarios. A test does not.
    if row.rule != NONE:
        status.occasion = subkey(~cursor.key, np.float64(time).view(np.int64))
    status.node = _next_in_queue(row, cursor, own.queues, policy.tie_ends)
    ahead = min(cursor.place + _AHEAD, row.size - 1)
    status.upcoming = _node_at(row, own.queues, ahead)


@inline
def skip_to_marked(policy: PolicyArrays, own: PolicyState, marked: Array) -> None:
    """In a round that `may_skip`, go on to the next of these nodes: uint64, with a bit for each."""
    number = own.status[0].in_round
    if number == NONE or not policy.rows[number].may_skip:
        return
    row, cursor = policy.rows[number], own.cursors[number]
    first = place = row.first_place + cursor.place
    last = first + row.size - 1 - cursor.looked  # which is left to end the round
    if row.is_in_order and first < last:
        place += _next_marked(marked, cursor.place, cursor.place + last - first) - cursor.place
    else:
        while place < last and not has_node(marked, own.queues[np.uint64(place)]):
            place += 1
    cursor.place += place - first
    cursor.looked += place - first


@inline
def _next_marked(marked: Array, first: int, last: int) -> int:
    """The first such node from `first` on, but at most `last`."""
    skipped = np.uint64(first & 63)
    for word in range(first >> 6, (last + 63) >> 6):
        bits = marked[np.uint64(word)] >> skipped << skipped
        if bits:
            return min(64 * word + lowest_bit(bits), last)
        skipped = np.uint64(0)
    return last


@inline
def _next_in_queue(row: Any, cursor: Any, queues: Array, tie_ends: Array) -> int:
    """The queue is a ring, shuffled only a little further than it is read (Durstenfeld 1964)."""
    place, first = cursor.place, row.first_place
    if row.shuffled and cursor.settled < min(place + _AHEAD + 1, row.size):
        stop = min(cursor.settled + 4 * _AHEAD, row.size)
        for one in range(cursor.settled, stop):
            ahead = min(one + 4 * _AHEAD, row.size - 1)
            prefetch(queues, (_partner(row, cursor, tie_ends, ahead),))
            here, there = np.uint64(first + one), _partner(row, cursor, tie_ends, one)
            queues[here], queues[there] = queues[there], queues[here]
        cursor.settled = stop
    cursor.place += 1
    if cursor.place == row.size:
        cursor.place, cursor.laps = 0, cursor.laps + 1
    cursor.looked += 1
    return _node_at(row, queues, place)


@inline
def _node_at(row: Any, queues: Array, place: int) -> int:
    return place if row.is_in_order else int(queues[np.uint64(row.first_place + place)])


@inline
def _partner(row: Any, cursor: Any, tie_ends: Array, place: int) -> np.uint64:
    """Where in all the queues the shuffle finds the node for a place of this one."""
    at = row.first_place + place
    end = np.int64(tie_ends[np.uint64(at)]) if len(tie_ends) else row.size
    return np.uint64(at + int(to_uniform(subkey(cursor.key, place)) * (end - place)))


@inline
def end_round(row: Any, cursor: Any, rounds: Array, time: float, end: float) -> None:
    """`end` is that of the row's period."""
    this = rounds[cursor.round]
    cursor.due = this.next if this.next else later(time, this.gap)
    # A round without a limit of its own tries to make up for the earlier ones.
    cursor.n_missed = cursor.quota + (0 if this.most == NO_LIMIT else cursor.n_missed)
    if cursor.round < row.last_round:
        cursor.round += 1
    elif this.most == 0 or cursor.n_targets >= this.total:
        cursor.due = np.inf
    elif cursor.quota > 0 and not row.persists:
        if this.most != NO_LIMIT and cursor.due < end < np.inf:  # the rounds that it gives up
            cursor.n_missed += int(
                min(this.most * np.ceil((end - cursor.due) / this.gap), row.size)
            )
        cursor.due = np.inf
