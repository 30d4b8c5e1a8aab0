"""The events to come, in order of time, at constant cost each.

A calendar of short slots spans the near future. A few slots at a time are sorted into a *batch*,
and whatever else is due by the batch's end goes into a heap. Events beyond the calendar wait in the
pool until it is laid out anew, at the pace last seen. That pace affects speed alone: at worst
everything is in the heap.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros
from epinetics._base.jit import inline
from epinetics._base.vectors import LANES, count_bits, load, prefetch

NONE = -1
# `node` takes the exit `row`, unless `owner` has moved on from the `episode` that planned it. The
# owner is the node itself, or an infector, among whose edges this one has `place`. An event with
# a negative time is not on the agenda.
EVENT = np.dtype(
    [("time", "f8")]
    + [(name, "i4") for name in ("node", "row", "owner", "episode", "place", "next")]
)
_DUE = np.dtype([("time", "f8"), ("event", "i8")])
_CURSOR = np.dtype(
    [(name, "f8") for name in ("origin", "slots_per_time", "latest")]
    + [(name, "i8") for name in ("loaded", "slots", "in_heap", "in_batch", "is_fresh")]
    + [(name, "i8") for name in ("size", "used", "free", "taken")]
)
_PER_SLOT = 1.0
_SLOTS_PER_BATCH = 32
_CROWDED = 24


class Agenda(NamedTuple):
    events: Array
    slots: Array  # the first event of each
    heap: Array
    batch: Array  # the earliest last, after one that is never due
    sorting: Array  # (event or key, lane)
    cursor: Array


def make_agenda(capacity: int, earlier: Agenda | None = None) -> Agenda:
    """An empty agenda, or a roomier copy."""
    agenda = Agenda(
        aligned_zeros((capacity,), EVENT),
        aligned_zeros((capacity + 4 * _SLOTS_PER_BATCH,), np.int32),
        np.empty(capacity + 1, _DUE),
        np.full(LANES + 1, np.array((np.inf, NONE), _DUE)),
        aligned_zeros((2, 2 * LANES), np.int32),
        np.zeros(1, _CURSOR),
    )
    if earlier is not None:
        cursor = earlier.cursor[0]
        lengths = cursor["used"], cursor["slots"], cursor["in_heap"], LANES + 1, 0, 1
        for new, old, length in zip(agenda, earlier, lengths, strict=True):
            new[:length].view(np.uint8)[:] = old[:length].view(np.uint8)
    return agenda


@inline
def clear(agenda: Agenda) -> None:
    at = agenda.cursor[0]
    at.origin = at.slots_per_time = at.latest = 0.0
    at.slots = at.in_heap = at.in_batch = at.size = at.used = at.taken = 0
    at.loaded, at.free = 1, NONE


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
def next_time(agenda: Agenda) -> float:
    """When the first event is due. The cursor's `is_fresh` tells that there is a new batch."""
    at = agenda.cursor[0]
    at.is_fresh = False
    if at.in_heap == 0 and at.in_batch:
        return agenda.batch[np.uint64(at.in_batch)].time
    if at.size == 0:
        return np.inf
    patience = at.used // 4 if at.slots else 32  # so that laying out is paid for by events
    stale = at.in_heap > _CROWDED and at.taken > patience and at.latest > at.origin
    while stale or at.in_heap + at.in_batch == 0:
        if stale or at.loaded == at.slots:
            _lay_out(agenda, at.latest - at.origin if stale else at.slots / at.slots_per_time)
        _load_batch(agenda)
        stale = False
    return min(
        agenda.batch[np.uint64(at.in_batch)].time, agenda.heap[0].time if at.in_heap else np.inf
    )


@inline
def take(agenda: Agenda) -> int:
    """Remove the event that `next_time` found."""
    heap, at = agenda.heap, agenda.cursor[0]
    at.size -= 1
    at.taken += 1
    due = agenda.batch[np.uint64(at.in_batch)]
    if at.in_heap == 0 or due.time <= heap[0].time:
        at.in_batch -= 1
        at.latest = due.time
        return due.event
    first, at.latest = heap[0].event, heap[0].time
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
def _load_batch(agenda: Agenda) -> None:
    """Has few branches on the data, so that loads overlap and little is mispredicted."""
    at, batch, numbers, keys = agenda.cursor[0], agenda.batch, agenda.sorting[0], agenda.sorting[1]
    found = np.uint64(0)
    for slot in range(np.uint64(at.loaded), np.uint64(at.loaded + _SLOTS_PER_BATCH)):
        numbers[found] = agenda.slots[slot]
        found += np.uint64(numbers[found] != NONE)
        # Slots two batches on have their first event fetched, and those one on their second.
        soon = agenda.slots[min(np.int64(slot) + _SLOTS_PER_BATCH, at.slots - 1)]
        later = agenda.slots[min(np.int64(slot) + 2 * _SLOTS_PER_BATCH, at.slots - 1)]
        prefetch(agenda.events, (agenda.events[np.uint32(max(soon, 0))].next,))
        prefetch(agenda.events, (later,))
    for lane in range(LANES):
        keys[lane] = -1
    size = np.uint64(0)
    while size < found and size < LANES:
        event = agenda.events[np.uint32(numbers[size])]
        position = (event.time - at.origin) * at.slots_per_time - at.loaded
        keys[size] = np.int64(position * (2.0**24 / _SLOTS_PER_BATCH)) * LANES + np.int64(size)
        numbers[found] = event.next
        found += np.uint64(event.next != NONE)
        size += np.uint64(1)
    for place in range(size, found):
        number = np.int64(numbers[place])
        while number != NONE:
            _push(agenda, number, agenda.events[number].time)
            number = np.int64(agenda.events[number].next)

    everyone = load(keys, (0,))
    for place in range(size):
        due = batch[np.uint64(1 + count_bits(everyone > keys[place]))]
        due.time, due.event = agenda.events[np.uint32(numbers[place])].time, numbers[place]
    for rank in range(2, np.int64(size) + 1):  # the keys were rounded
        while batch[rank].time > batch[rank - 1].time:
            early, late = batch[rank - 1], batch[rank]
            early.time, early.event, late.time, late.event = (
                late.time,
                late.event,
                early.time,
                early.event,
            )
            rank -= 1
    at.in_batch, at.is_fresh = size, True
    at.loaded += _SLOTS_PER_BATCH


@inline
def _file(agenda: Agenda, number: int, time: float) -> None:
    at = agenda.cursor[0]
    position = (time - at.origin) * at.slots_per_time
    if position < at.loaded:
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
    at.slots = (at.used // _SLOTS_PER_BATCH + 2) * _SLOTS_PER_BATCH
    at.loaded = at.in_heap = at.in_batch = at.taken = 0
    for slot in range(at.slots):
        agenda.slots[slot] = NONE
    for number in range(at.used):
        if agenda.events[number].time >= 0:
            _file(agenda, number, agenda.events[number].time)
