"""The events to come, in order of time, at constant cost each.

A calendar of short slots spans the near future. Only the present slot is sorted, in a heap, and
events beyond the calendar wait in the pool until it is laid out anew, at the pace last seen. That
pace affects speed alone: at worst everything is in the heap.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros
from epinetics._base.jit import inline
from epinetics._base.vectors import prefetch

NONE = -1
# `node` takes the exit `row`, unless `owner` has moved on from the `episode` that planned it. The
# owner is the node itself, or an infector, among whose edges this one has `place`. An event with
# a negative time is not on the agenda.
EVENT = np.dtype(
    [("time", "f8")]
    + [(name, "i4") for name in ("node", "row", "owner", "episode", "place", "next")]
)
_HEAP = np.dtype([("time", "f8"), ("event", "i8")])
_CURSOR = np.dtype(
    [(name, "f8") for name in ("origin", "slots_per_time", "latest")]
    + [(name, "i8") for name in ("slot", "slots", "in_heap", "size", "used", "free", "taken")]
)
_PER_SLOT = 1.5
_CROWDED = 24
_LOOKAHEAD = 12  # slots


class Agenda(NamedTuple):
    events: Array
    slots: Array  # the first event of each
    heap: Array
    cursor: Array


def make_agenda(capacity: int, earlier: Agenda | None = None) -> Agenda:
    """An empty agenda, or a roomier copy."""
    agenda = Agenda(
        aligned_zeros((capacity,), EVENT),
        np.empty(capacity + 64, np.int32),
        np.empty(capacity + 1, _HEAP),
        np.zeros(1, _CURSOR),
    )
    if earlier is not None:
        cursor = earlier.cursor[0]
        lengths = cursor["used"], cursor["slots"] + _LOOKAHEAD, cursor["in_heap"], 1
        for new, old, length in zip(agenda, earlier, lengths, strict=True):
            new[:length].view(np.uint8)[:] = old[:length].view(np.uint8)
    return agenda


@inline
def clear(agenda: Agenda) -> None:
    at = agenda.cursor[0]
    at.origin = at.slots_per_time = at.latest = 0.0
    at.slot = at.slots = at.in_heap = at.size = at.used = at.taken = 0
    at.free = NONE


@inline
def new_event(agenda: Agenda) -> int:
    at = agenda.cursor[0]
    number = at.free
    if number == NONE:
        at.used += 1
        return at.used - 1
    at.free = agenda.events[np.uint64(number)].next
    return number


@inline
def discard(agenda: Agenda, number: int) -> None:
    """Give back an event that is not on the agenda."""
    event, at = agenda.events[np.uint64(number)], agenda.cursor[0]
    event.time, event.next, at.free = -1.0, at.free, number


@inline
def schedule(agenda: Agenda, number: int, time: float) -> None:
    agenda.events[np.uint64(number)].time = time
    agenda.cursor[0].size += 1
    _file(agenda, number, time)


@inline
def next_time(agenda: Agenda, nodes: Array, offsets: Array) -> float:
    """When the first event is due. What it will read of the per-node arrays is fetched ahead."""
    at = agenda.cursor[0]
    if at.size == 0:
        return np.inf
    patience = at.used // 4 if at.slots else 32  # so that laying out is paid for by events
    stale = at.in_heap > _CROWDED and at.taken > patience and at.latest > at.origin
    while stale or at.in_heap == 0:
        if stale or at.slot + 1 == at.slots:
            _lay_out(agenda, at.latest - at.origin if stale else at.slots / at.slots_per_time)
            stale = False
            continue
        at.slot += 1
        prefetch(agenda.events, (agenda.slots[np.uint64(at.slot + _LOOKAHEAD)],))
        ahead = agenda.slots[np.uint64(at.slot + _LOOKAHEAD // 2)]
        if ahead != NONE:
            event = agenda.events[np.uint64(ahead)]
            prefetch(agenda.events, (event.next,))
            prefetch(nodes, (event.node,))
            prefetch(offsets, (event.node,))
        number = np.int64(agenda.slots[np.uint64(at.slot)])
        while number != NONE:
            event = agenda.events[np.uint64(number)]
            _push(agenda, number, event.time)
            number = np.int64(event.next)
    return agenda.heap[0].time


@inline
def take(agenda: Agenda) -> int:
    """Remove the event that `next_time` found."""
    heap, at = agenda.heap, agenda.cursor[0]
    first, at.latest = heap[0].event, heap[0].time
    at.size -= 1
    at.taken += 1
    at.in_heap -= 1
    end = np.uint64(at.in_heap)
    time, number = heap[end].time, heap[end].event
    hole, child, one = np.uint64(0), np.uint64(1), np.uint64(1)
    while child < end:
        child += np.uint64(heap[child + one].time < heap[child].time)
        if heap[child].time >= time:
            break
        heap[hole].time, heap[hole].event = heap[child].time, heap[child].event
        hole, child = child, child + child + one
    heap[hole].time, heap[hole].event = time, number
    return first


@inline
def _file(agenda: Agenda, number: int, time: float) -> None:
    at = agenda.cursor[0]
    position = (time - at.origin) * at.slots_per_time
    if position < at.slot + 1:
        _push(agenda, number, time)
    elif position < at.slots:
        slot = np.uint64(np.int64(position))
        agenda.events[np.uint64(number)].next = agenda.slots[slot]
        agenda.slots[slot] = number


@inline
def _push(agenda: Agenda, number: int, time: float) -> None:
    heap, at, one = agenda.heap, agenda.cursor[0], np.uint64(1)
    hole = np.uint64(at.in_heap)
    at.in_heap += 1
    while hole:
        parent = (hole - one) >> one
        if heap[parent].time <= time:
            break
        heap[hole].time, heap[hole].event = heap[parent].time, heap[parent].event
        hole = parent
    heap[hole].time, heap[hole].event = time, number


@inline
def _lay_out(agenda: Agenda, elapsed: float) -> None:
    at = agenda.cursor[0]
    at.origin = np.inf
    for number in range(at.used):
        time = agenda.events[number].time
        at.origin = min(at.origin, time if time >= 0 else np.inf)
    at.slots_per_time = min(max((at.taken + 1) / elapsed / _PER_SLOT, 1e-300), 1e300)
    at.slots = at.used + 32
    at.slot = at.in_heap = at.taken = 0
    for slot in range(at.slots + _LOOKAHEAD):
        agenda.slots[slot] = NONE
    for number in range(at.used):
        if agenda.events[number].time >= 0:
            _file(agenda, number, agenda.events[number].time)
