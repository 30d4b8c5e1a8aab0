"""Spells in which a node's contacts are scaled, and the count of those in any: the isolated.

In continuous time a node counts as isolated for as long as any of its ends is above 0, and the end
of a spell is an event. The discrete engine has no need of that: it sees in each step who is in a
spell. So that this is little to read, it keeps each end in a byte, unless it is far off.
`policy` is a `PolicyArrays`, and `own` the `PolicyState` of one run.
"""

from typing import TypeAlias

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.vectors import prefetch
from epinetics.simulation.policy.arrays import SPELL_END, PolicyArrays, PolicyState
from epinetics.simulation.policy.pending import put_off
from epinetics.simulation.policy.times import SLACK, later

FAR = 127
# The times up to which one run's spells hold: `ends`, `near` and `origin`. `near` is None, or int8
# (kind of spell, node): the steps from `origin` to each end, from 0 to FAR. `ends` has that shape,
# and the time itself; but beside `near`, only where that is FAR. After several kinds of spell comes
# one more, with the latest of each node's ends.
Spells: TypeAlias = tuple[Array, Array | None, int]


@inline
def begin_spell(
    policy: PolicyArrays,
    own: PolicyState,
    spells: Spells,
    spell: int,
    node: int,
    time: float,
    duration: float,
) -> None:
    before, end = _last_end(*spells, node), min(later(time, duration), policy.until)
    if end <= time:
        return
    _lengthen(*spells, spell, node, end)
    if len(spells[0]) > 1:
        _lengthen(*spells, np.uint64(len(spells[0]) - 1), node, end)
    own.status[0].time_isolated += max(end - max(before, time), 0.0)
    if policy.in_steps:
        own.status[0].counted_at = time
    elif before == 0:
        _count(own, 1, time)
        put_off(policy, own, end, 0, SPELL_END, np.int64(node), np.uint64(0))


@inline
def check_spells(
    policy: PolicyArrays, own: PolicyState, spells: Spells, node: int, time: float
) -> None:
    """The node's spells were due to end now. They may since have been extended, or ended early."""
    end = _last_end(*spells, node)
    if end > time:
        put_off(policy, own, end, 0, SPELL_END, np.int64(node), np.uint64(0))
    else:
        end_spells(policy, own, spells, node, time)


@inline
def end_spells(
    policy: PolicyArrays, own: PolicyState, spells: Spells, node: int, time: float
) -> None:
    end = _last_end(*spells, node)
    own.status[0].time_isolated -= max(end - time, 0.0)
    _clear(*spells, node)
    if end > 0 and not policy.in_steps:
        _count(own, -1, time)


# These take the parts of `Spells`, as Numba compiles a test for None away only on an argument.


@inline
def fetch_spell(ends: Array, near: Array | None, origin: int, spell: int, node: int) -> None:
    """Start to bring an end from memory."""
    for kind in (spell, len(ends) - 1):
        if near is None:
            prefetch(ends, (kind, node))
        else:
            prefetch(near, (kind, node))


@inline
def _last_end(ends: Array, near: Array | None, origin: int, node: int) -> float:
    last = np.uint64(len(ends) - 1)
    if near is not None and near[last, node] < FAR:
        return float(origin + near[last, node])
    return float(ends[last, node])


@inline
def _lengthen(
    ends: Array, near: Array | None, origin: int, spell: int, node: int, end: float
) -> None:
    if near is not None:
        before, steps = near[spell, node], int(end) - origin
        near[spell, node] = max(before, min(steps, FAR))
        if steps < FAR:
            return
        if before < FAR:
            ends[spell, node] = 0
    ends[spell, node] = max(ends[spell, node], end)


@inline
def _clear(ends: Array, near: Array | None, origin: int, node: int) -> None:
    for spell in range(np.uint64(len(ends))):
        if near is None:
            ends[spell, node] = 0
        else:
            near[spell, node] = 0


@inline
def _count(own: PolicyState, change: int, time: float) -> None:
    """Changes at one instant count together, so that their order cannot make a peak."""
    status = own.status[0]
    if time > status.counted_at * (1 + SLACK):
        status.peak_isolated = max(status.peak_isolated, status.n_isolated)
    status.n_isolated, status.counted_at = status.n_isolated + change, time
    if len(own.unrecorded):
        own.unrecorded[len(own.unrecorded) - 1] += change
        status.has_unrecorded = True
