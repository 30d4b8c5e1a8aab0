"""A policy as kernels read it, and how far each run has come with it."""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics.simulation.stays import Stays

NONE = -1
ROUNDS, HAZARD, SIGNAL = range(3)  # triggers
WAITING, ON, OVER = range(3)  # the phases of a period
ITSELF, NEIGHBOURS, GROUP = range(3)  # the targets of a signal
IN_ROUND, WAS_PENDING, WAS_IN_LINE = range(3)  # where the target in hand has come from
# In place of a row, in what is pending. The entry to each further state has the next lower number.
SPELL_END, FIRST_ENTRY = -1, -2

PERIOD = np.dtype(
    [("start", "f8"), ("end", "f8"), ("above", "i8"), ("below", "i8"), ("length", "f8")]
)
# A row that has a trigger. Whole numbers that point into another array are NONE where unused.
ROW = np.dtype(
    [(name, "f8") for name in ("rate", "delay", "duration", "again", "within", "capacity")]
    + [("chance", "f8")]  # the highest that a target can have, where that settles anything early
    + [("salt", "u8")]
    + [(name, "i8") for name in ("period", "trigger", "whom")]
    + [("among", "i8")]  # in `members`
    + [("spell", "i8")]  # the kind of spell that it begins
    + [("rank", "i8")]  # of delayed actions that are due together, the lowest rank is first
    + [("rule", "i8")]  # its place among the rules
    + [("line", "i8")]  # in `lines`, if it has a capacity
    + [("memory", "i8")]  # in `free_at`, if it might otherwise act on a node too soon again
    + [(name, "i8") for name in ("grouping", "threshold", "first_group", "first_time")]
    + [(name, "i8") for name in ("first_round", "last_round", "first_place", "size", "n_traced")]
    + [(name, "?") for name in ("shuffled", "persists", "once", "moves", "releases")]
    + [(name, "?") for name in ("draws_delay", "in_all_layers")]
    + [("as_one", "?")]  # it acts on all of a group or on none, so the group has one `free_at`
    + [("reads_state", "?")]  # whether a target's state can matter
    + [("is_in_order", "?")]  # each node's place in its queue is the node's number
    + [("may_skip", "?")]  # its rounds do nothing at all about a node whose state has no chance
    + [("at_once", "?")],  # it needs no target's state and signals nothing, so it need not queue
    align=True,
)
# A row that sets a rate. Its schedule starts at `first`, with one entry before any time.
RATE_ROW = np.dtype([(name, "i8") for name in ("period", "transition", "first")])
SCHEDULE = np.dtype([("time", "f8"), ("hazard", "f8")])
# A factor on contacts. It holds either for `members` (NONE: everyone) while a `period` is on, or
# for each node until the end of its own `spell`. One that is `in_weights` holds for everyone, at
# the same times in all runs, so that it can be worked into the edges' weights.
SCALING = np.dtype(
    [("keep", "f8")]
    + [(name, "i8") for name in ("period", "members", "spell")]
    + [("all_layers", "?"), ("in_weights", "?")],
    align=True,
)


class PolicyArrays(NamedTuple):
    periods: Array  # of PERIOD
    rows: Array  # of ROW
    eligible: Array  # bool (row, state)
    chances: Array  # float64 (row, state): of acting on a target whose turn has come
    destinations: Array  # int8 (row, state): where it moves a target, or NONE
    hearers: Array  # uint64: the rows that hear each signal. Those are the states and then the rows
    first_hearers: Array  # uint64 per signal, and then the end: into `hearers`
    is_heard: Array  # bool per signal
    delays: Stays  # by row
    traced_layers: Array  # uint64 (row, any): the first `n_traced` are those whose edges it follows
    group_of: Array  # int32 (grouping, node): counted from the row's `first_group`, or NONE
    group_starts: Array  # int64 per group, and then the end: into `group_members`
    group_members: Array  # int32
    rounds: Array  # of ROUND, one row's after another
    pools: Array  # int32 (network, place): the rows' queues, one after another, before shuffling
    tie_ends: Array  # int32 per place, counted within its queue; empty unless some queue has ties
    hazard_rows: Array  # int64: those with that trigger
    usual_rates: Array  # float64 per transition
    rate_rows: Array  # of RATE_ROW; where two hold at once, the later wins
    schedules: Array  # of SCHEDULE
    scalings: Array  # of SCALING
    scaled_layers: Array  # bool (scaling, layer)
    members: Array  # uint64 (group, node // 64): a bit per node
    cutting: Array  # int64: the scalings by period that keep nothing, if any row traces contacts
    most_pending: int  # that one action can add
    until: float  # the horizon, which may be infinite
    in_steps: bool  # whether time is discrete
    release_start: float  # of the first row that ends spells; infinite if none does
    release_delay: float  # the least time from a signal to such an end


# `round`, `due` and `key` are those of the next round and of the shuffle. Of the queue, `place` is
# the next to take after `laps` times through it, and the first `settled` are shuffled. `quota` and
# `looked` are for this round. Of the targets in its line, `n_tried` have had their turn in the unit
# of time that began at `window`.
CURSOR = np.dtype(
    [("due", "f8"), ("window", "f8"), ("key", "u8"), ("n_in_line", "i8"), ("n_tried", "i8")]
    + [(name, "i8") for name in ("round", "quota", "looked", "place", "laps", "settled")]
    + [(name, "i8") for name in ("n_targets", "n_actions", "n_missed")]
)
# The signals since a group last reached its threshold, and from when it may be a target again.
GROUP_STATE = np.dtype([("count", "i8"), ("free_at", "f8")])
PENDING = np.dtype([("time", "f8"), ("order", "i8"), ("key", "u8"), ("row", "i4"), ("node", "i4")])
# The entries from `head` up to `tail` follow the one in the heap whose order is `leader`, if that
# is not NONE. The last of them all is due at `latest`.
BACKLOG = np.dtype([("head", "u8"), ("tail", "u8"), ("leader", "i8"), ("latest", "f8")])
PAGE = 32  # entries of a backlog that are side by side
# No period changes phase before `next_switch`, unless cases reach `above` or fall under `below`.
# The target in hand is `node`, of `row`, with the random key `occasion`. `upcoming` is likely to be
# one soon, so that an engine can fetch it from memory ahead. `time_isolated` counts each spell in
# full from its start. `peak_isolated` is as of before `counted_at`, when `n_isolated` last changed.
STATUS = np.dtype(
    [
        ("next_switch", "f8"),
        ("time_isolated", "f8"),
        ("counted_at", "f8"),
        ("key", "u8"),
        ("occasion", "u8"),
        ("free_page", "u8"),
    ]
    + [(name, "i8") for name in ("above", "below", "in_round", "n_pending", "n_queued", "n_eras")]
    + [(name, "i8") for name in ("row", "node", "stage", "upcoming")]
    + [(name, "i8") for name in ("longest_line", "has_unrecorded", "lacks_pages")]
    + [(name, "i8") for name in ("n_isolated", "peak_isolated")]
)


class PolicyState(NamedTuple):
    """The shapes are those for one run. An engine holds several, with the run as a first axis."""

    status: Array  # one STATUS
    phases: Array  # int8 per period
    period_ends: Array  # float64 per period: of one that is on
    cursors: Array  # a CURSOR per row
    acted_from: Array  # int64 (row, state): its actions, by the state that the target was in
    queues: Array  # int32 per place
    taken: Array  # bool per node, or empty: by the rows that take a node `once`
    taken_at: Array  # float64 per node: when last; empty unless a row takes one `again`
    pending: Array  # of PENDING: a binary heap
    backlogs: Array  # a BACKLOG for entries to states, one for ends of spells, and one per row
    pages: Array  # of PENDING: the backlogs' entries
    next_pages: Array  # uint64 per page: in its backlog, or among those from `status.free_page` on
    lines: Array  # PENDING (line, any): a binary heap of those who wait for a row's capacity
    is_in_line: Array  # bool (line, node), or no nodes unless a row with rounds has one
    free_at: Array  # float64 (memory, node): from when a rule may act on it again
    groups: Array  # a GROUP_STATE per group
    signal_times: Array  # float64; see groups.py
    unrecorded: Array  # int32: each rule's actions and the change in the isolated, for the engine
    rates: Array  # float64 per transition: those in force
    factors: Array  # float64 per transition: this run's own, on whatever rate is in force
    schedule_places: Array  # int64 per rate row
    era_starts: Array  # float64 per era; see tracing.py
    era_closures: Array  # bool (era, cutting): which were on
