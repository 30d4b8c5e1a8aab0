"""The events to come, in order of time, at constant cost each: a calendar queue (Brown 1988).

Buckets of a few dozen events span the near future. One at a time is sorted into a page, and
whatever else is due by its end goes into a heap. Events beyond the calendar wait in the pool until
it is laid out anew, at the pace last seen. That pace affects speed alone: at worst everything is
in the heap.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros
from epinetics._base.errors import InputError
from epinetics._base.jit import inline
from epinetics._base.memory import fits_in_memory
from epinetics._base.vectors import LANES, choose, count_bits, load, prefetch, splat, store

NONE = -1
# `node` takes the `transition`, unless `owner` has moved on from the `episode` that planned it. The
# owner is the node itself, or an infector, among whose edges this one has `place`. An event with
# a negative time is not in the queue.
EVENT = np.dtype(
    [("time", "f8")]
    + [(name, "i4") for name in ("node", "transition", "owner", "episode", "place", "next")]
)
_DUE = np.dtype([("time", "f8"), ("event", "i8")])
_CURSOR = np.dtype(
    [(name, "f8") for name in ("origin", "buckets_per_time", "latest")]
    + [(name, "i8") for name in ("loaded", "n_buckets", "in_heap", "in_page", "is_fresh")]
    + [(name, "i8") for name in ("size", "used", "free", "taken")]
)
_PER_BUCKET = 32  # events, on average
_SPAN = 2  # the calendar lasts for so many times the events that the pool holds
_MOST_EVENTS = 2**31  # they are numbered in int32
_CROWDED = 24  # events in the heap
BYTES_PER_EVENT = EVENT.itemsize + 4 * LANES * _SPAN // _PER_BUCKET + _DUE.itemsize


class EventQueue(NamedTuple):
    """The shapes are those for one run. An engine holds several, along a first axis."""

    events: Array  # of EVENT: the pool
    buckets: Array  # int32 (bucket, lane): events. Any more are chained to the one in the last lane
    filled: Array  # int32 per bucket: how many it has
    heap: Array  # of _DUE
    page: Array  # of _DUE: the earliest last, after one that is never due
    sort_keys: Array  # int32 per lane
    cursor: Array  # one _CURSOR


def make_queues(count: int, capacity: int) -> EventQueue:
    n_buckets = capacity * _SPAN // _PER_BUCKET + 3
    return EventQueue(
        aligned_zeros((count, capacity), EVENT),
        aligned_zeros((count, n_buckets, LANES), np.int32),
        aligned_zeros((count, n_buckets), np.int32),
        np.empty((count, capacity + 1), _DUE),
        np.full((count, LANES + 1), np.array((np.inf, NONE), _DUE)),
        aligned_zeros((count, LANES), np.int32),
        np.zeros((count, 1), _CURSOR),
    )


def doubled(queues: EventQueue) -> EventQueue:
    """The same queues, with twice the room."""
    count, capacity = queues.events.shape
    advice = "Use a sparser network, a lower rate of infection, or fewer runs or workers."
    if 2 * capacity > _MOST_EVENTS:
        raise InputError(f"A run has planned over {_MOST_EVENTS // 2:,} events at once. {advice}")
    fits_in_memory("The planned events", 2 * count * capacity * BYTES_PER_EVENT, advice)
    roomier = make_queues(count, 2 * capacity)
    in_use = (queues.cursor[name].max() for name in ("used", "n_buckets", "n_buckets", "in_heap"))
    for new, old, length in zip(roomier, queues, (*in_use, LANES + 1, 0, 1), strict=True):
        new[:, :length].view(np.uint8)[:] = old[:, :length].view(np.uint8)
    return roomier


@inline
def queue_of(queues: EventQueue, index: int) -> EventQueue:
    return EventQueue(
        queues.events[index],
        queues.buckets[index],
        queues.filled[index],
        queues.heap[index],
        queues.page[index],
        queues.sort_keys[index],
        queues.cursor[index],
    )


@inline
def clear(queue: EventQueue) -> None:
    at = queue.cursor[0]
    at.origin = at.buckets_per_time = at.latest = 0.0
    at.n_buckets = at.in_heap = at.in_page = at.size = at.used = at.taken = 0
    at.loaded, at.free = 1, NONE


@inline
def new_event(queue: EventQueue) -> int:
    at = queue.cursor[0]
    number = at.free
    if number == NONE:
        at.used += 1
        return at.used - 1
    at.free = queue.events[np.uint64(number)].next
    return number


@inline
def discard(queue: EventQueue, number: int) -> None:
    """Give back an event that is not in the queue."""
    event, at = queue.events[np.uint64(number)], queue.cursor[0]
    event.time, event.next, at.free = -1.0, at.free, number


@inline
def schedule(queue: EventQueue, number: int, time: float) -> None:
    queue.events[np.uint64(number)].time = time
    queue.cursor[0].size += 1
    _file(queue, number, time)


@inline
def next_time(queue: EventQueue) -> float:
    """When the first event is due. The cursor's `is_fresh` tells that there is a new page."""
    at = queue.cursor[0]
    at.is_fresh = False
    if at.in_heap == 0 and at.in_page:
        return queue.page[np.uint64(at.in_page)].time
    if at.size == 0:
        return np.inf
    patience = at.used // 4 if at.n_buckets else 32  # so that laying out is paid for by events
    stale = at.in_heap > _CROWDED and at.taken > patience and at.latest > at.origin
    while stale or at.in_heap + at.in_page == 0:
        if stale or at.loaded == at.n_buckets:
            _lay_out(queue, at.latest - at.origin if stale else at.n_buckets / at.buckets_per_time)
        _load_page(queue)
        stale = False
    return min(queue.page[np.uint64(at.in_page)].time, queue.heap[0].time if at.in_heap else np.inf)


@inline
def take(queue: EventQueue) -> int:
    """Remove the event that `next_time` found."""
    heap, at = queue.heap, queue.cursor[0]
    at.size -= 1
    at.taken += 1
    due = queue.page[np.uint64(at.in_page)]
    if at.in_heap == 0 or due.time <= heap[0].time:
        at.in_page -= 1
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
def ahead(queue: EventQueue, skipped: int) -> tuple[np.uint64, np.uint64]:
    """The bucket that is so many after the next one, and how many of its lanes are taken."""
    bucket = np.uint64(min(queue.cursor[0].loaded + skipped, queue.cursor[0].n_buckets))
    return bucket, np.uint64(min(queue.filled[bucket], LANES))


@inline
def _load_page(queue: EventQueue) -> None:
    """Sort the next bucket by counting, for each event, how many are later.

    That has few branches on the data, so that loads overlap and little is mispredicted.
    """
    at, page, keys = queue.cursor[0], queue.page, queue.sort_keys
    bucket = np.uint64(at.loaded)
    numbers, size = queue.buckets[bucket], np.uint64(min(queue.filled[bucket], LANES))
    number = np.int64(numbers[-1])
    for _ in range(queue.filled[bucket] - LANES):
        number = np.int64(queue.events[number].next)
        _push(queue, number, queue.events[number].time)
    later, count = ahead(queue, 2)
    for lane in range(count):
        prefetch(queue.events, (queue.buckets[later, lane],))
    for lane in range(0, LANES, 16):
        prefetch(queue.buckets, (at.loaded + 3, lane))

    store(keys, (0,), splat(np.int32(-1)))
    origin, pace, start = at.origin, at.buckets_per_time, np.float64(at.loaded)
    for place in range(size):
        position = (queue.events[np.uint32(numbers[place])].time - origin) * pace - start
        keys[place] = np.int64(position * 2.0**24) * LANES + np.int64(place)
    all_keys = load(keys, (0,))
    for place in range(size):
        due = page[np.uint64(1 + count_bits(all_keys > keys[place]))]
        due.time, due.event = queue.events[np.uint32(numbers[place])].time, numbers[place]
    for rank in range(2, np.int64(size) + 1):  # an insertion sort, as the keys were rounded
        while page[rank].time > page[rank - 1].time:
            early, late = page[rank - 1], page[rank]
            early.time, early.event, late.time, late.event = (
                late.time,
                late.event,
                early.time,
                early.event,
            )
            rank -= 1
    at.in_page, at.is_fresh = size, True
    at.loaded += 1


@inline
def _file(queue: EventQueue, number: int, time: float) -> None:
    at = queue.cursor[0]
    position = (time - at.origin) * at.buckets_per_time
    if position < at.loaded:
        _push(queue, number, time)
    elif position < at.n_buckets:
        _put(queue, number, np.uint64(np.int64(position)), True)


@inline
def _put(queue: EventQueue, number: int, bucket: np.uint64, counts: bool) -> None:
    place = np.uint32(queue.filled[bucket])
    queue.filled[bucket] = place + counts
    if place >= LANES:
        place = np.uint32(LANES - 1)
        queue.events[np.uint64(number)].next = queue.buckets[bucket, place]
    queue.buckets[bucket, place] = number


@inline
def _push(queue: EventQueue, number: int, time: float) -> None:
    heap, at, one = queue.heap, queue.cursor[0], np.uint64(1)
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
def _lay_out(queue: EventQueue, elapsed: float) -> None:
    """File all events in a new calendar, with buckets as dense as events were lately taken."""
    at = queue.cursor[0]
    at.origin = np.inf
    for number in range(at.used):
        time = queue.events[number].time
        at.origin = min(at.origin, time if time >= 0 else np.inf)
    at.buckets_per_time = min(max((at.taken + 1) / elapsed / _PER_BUCKET, 1e-300), 1e300)
    at.n_buckets = at.used * _SPAN // _PER_BUCKET + 2
    at.loaded = at.in_heap = at.in_page = at.taken = 0
    for bucket in range(at.n_buckets + 1):
        queue.filled[bucket] = 0
    origin, pace, beyond = at.origin, at.buckets_per_time, np.float64(at.n_buckets)
    for number in range(at.used):  # without branches: one spare bucket takes the rest
        time = queue.events[np.uint64(number)].time
        position = (time - origin) * pace
        is_due = (time >= 0) & (position < beyond)
        _put(queue, number, np.uint64(np.int64(choose(is_due, position, beyond))), is_due)


@inline
def new_plan(
    queue: EventQueue, node: int, transition: int, owner: int, episode: int, place: int
) -> int:
    """The number of a new event, which is not yet scheduled."""
    number = new_event(queue)
    event = queue.events[np.uint64(number)]
    event.node, event.transition, event.place = node, transition, place
    event.owner, event.episode = owner, episode
    return number
