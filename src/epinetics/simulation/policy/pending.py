"""What a run's policy has yet to do: the earliest first.

Most of a row's entries are made in the order in which they fall due. So only the first is in a
binary heap, and the rest follow it in the row's *backlog*, a linked list of pages. An entry that
would be out of order there, or finds no page, goes into the heap by itself.

`policy` is a `PolicyArrays`, and `own` the `PolicyState` of one run.
"""

from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics.simulation.policy.arrays import FIRST_ENTRY, NONE, PAGE, PolicyArrays, PolicyState

AT_ONCE = -1.0  # as a time: before all else that is due
_RANK_SHIFT = 44  # leaves room below for the number of entries that a run makes
_ONE, _PAGE = np.uint64(1), np.uint64(PAGE)
_AHEAD = np.uint64(8)  # entries
_NO_PAGE = ~np.uint64(0)  # as a place, it is the last of a page


@inline
def clear_pending(own: PolicyState) -> None:
    status = own.status[0]
    status.n_pending = status.n_queued = status.free_page = status.lacks_pages = 0
    for backlog in own.backlogs:
        backlog.head = backlog.tail = _NO_PAGE
        backlog.leader = NONE
    for page in range(len(own.next_pages)):
        own.next_pages[page] = page + 1


@inline
def put_off(
    policy: PolicyArrays,
    own: PolicyState,
    due: float,
    rank: int,
    row: int,
    node: int,
    key: np.uint64,
) -> None:
    """With equal times and ranks, it is first come, first served."""
    if due >= policy.until:
        return
    status, backlog = own.status[0], _backlog_of(own, row)
    order = (rank << _RANK_SHIFT) + status.n_queued
    status.n_queued += 1
    if backlog.leader == NONE:
        backlog.leader, backlog.latest = order, due
    elif due >= backlog.latest and _has_place(own, backlog):
        _write(own.pages[backlog.tail], due, order, row, node, key)
        backlog.tail, backlog.latest = _further(own, backlog.tail, _ONE), due
        return
    push(own.pending, status.n_pending, due, order, row, node, key)
    status.n_pending += 1


@inline
def take_pending(own: PolicyState) -> None:
    """Make the first that is pending the target in hand."""
    status, first = own.status[0], own.pending[0]
    backlog = _backlog_of(own, first.row)
    if first.order != backlog.leader or backlog.head == backlog.tail:
        backlog.leader = NONE if first.order == backlog.leader else backlog.leader
        take_first(own.pending, status.n_pending, status)
        status.n_pending -= 1
        return
    place = backlog.head
    backlog.leader = own.pages[place].order
    _replace_first(own.pending, status.n_pending, own.pages[place], status)
    status.upcoming = own.pages[
        min(_further(own, place, _AHEAD), np.uint64(len(own.pages) - 1))
    ].node
    backlog.head = _further(own, place, _ONE)
    if backlog.head % _PAGE == 0:
        own.next_pages[place // _PAGE], status.free_page = status.free_page, place // _PAGE


@inline
def _backlog_of(own: PolicyState, row: int) -> Any:
    return own.backlogs[np.uint64(max(row - FIRST_ENTRY, 0))]


@inline
def _has_place(own: PolicyState, backlog: Any) -> bool:
    """Add a page to a backlog that has none, or whose last would become full."""
    status = own.status[0]
    if backlog.tail % _PAGE != _PAGE - _ONE:
        return True
    page = status.free_page
    if page == np.uint64(len(own.next_pages)):
        status.lacks_pages = True
        return False
    status.free_page = own.next_pages[page]
    if backlog.tail == _NO_PAGE:
        backlog.head = backlog.tail = page * _PAGE
    else:
        own.next_pages[backlog.tail // _PAGE] = page
    return True


@inline
def _further(own: PolicyState, place: np.uint64, by: np.uint64) -> np.uint64:
    within = place % _PAGE + by
    return place + by if within < _PAGE else own.next_pages[place // _PAGE] * _PAGE + within - _PAGE


@inline
def push(
    heap: Array, size: int, time: float, order: int, row: int, node: int, key: np.uint64
) -> None:
    """Add an entry to a heap that has `size`."""
    hole = size
    while hole and _is_before(time, order, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    _write(heap[hole], time, order, row, node, key)


@inline
def take_first(heap: Array, size: int, status: Any) -> None:
    """Take the first entry of a heap that has `size`, and make it the target in hand."""
    _replace_first(heap, size - 1, heap[size - 1], status)


@inline
def _replace_first(heap: Array, size: int, entry: Any, status: Any) -> None:
    status.row, status.node, status.occasion = heap[0].row, heap[0].node, heap[0].key
    end, hole, child = np.uint64(size), np.uint64(0), _ONE
    while child < end:
        other = child + _ONE
        if other < end and _is_before(heap[other].time, heap[other].order, heap[child]):
            child = other
        if _is_before(entry.time, entry.order, heap[child]):
            break
        heap[hole] = heap[child]
        hole, child = child, child + child + _ONE
    heap[hole] = entry


@inline
def _write(entry: Any, time: float, order: int, row: int, node: int, key: np.uint64) -> None:
    entry.time, entry.order, entry.key, entry.row, entry.node = time, order, key, row, node


@inline
def _is_before(time: float, order: int, other: Any) -> bool:
    return time < other.time or (time == other.time and order < other.order)
