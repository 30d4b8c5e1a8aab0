"""Carrying out the rows that have a trigger, in the same way for both engines.

An engine calls `next_target` until nothing more is due. For each target it looks up the node's
state, calls `treat`, and makes any move that this asks for. It times the hazards itself, and calls
`fire` for them; and it tells `hear_entry` of each change of state. Before each of these, it must
see that the run `has_room`. Afterwards it takes what there is to `record`.

`policy` is a `PolicyArrays`, and `own` the `PolicyState` of one run.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import scramble, subkey, to_uniform
from epinetics._base.vectors import prefetch
from epinetics.interventions.rows import NO_LIMIT
from epinetics.simulation.graphs import has_node
from epinetics.simulation.links import Links
from epinetics.simulation.policy.arrays import (
    FIRST_ENTRY,
    IN_ROUND,
    ITSELF,
    NEIGHBOURS,
    NONE,
    ON,
    ROUNDS,
    SPELL_END,
    WAITING,
    WAS_IN_LINE,
    WAS_PENDING,
    PolicyArrays,
    PolicyState,
)
from epinetics.simulation.policy.groups import group_at_threshold
from epinetics.simulation.policy.lines import has_turn, join_line, next_in_line
from epinetics.simulation.policy.pending import AT_ONCE, clear_pending, put_off, take_pending
from epinetics.simulation.policy.rounds import end_round, next_in_round
from epinetics.simulation.policy.spells import (
    Spells,
    begin_spell,
    check_spells,
    end_spells,
    fetch_spell,
)
from epinetics.simulation.policy.times import free_after, later
from epinetics.simulation.policy.tracing import fetch_edges, has_met
from epinetics.simulation.stays import stay_beyond


class Surroundings(NamedTuple):
    """What actions need of one run, which each engine lays out in its own way."""

    spells: Spells
    links: Links  # may be empty unless a row follows edges
    graph: int  # the run's, in `links`


@inline
def state_of_run(states: PolicyState, run: int) -> PolicyState:
    return PolicyState(
        states.status[run],
        states.phases[run],
        states.period_ends[run],
        states.cursors[run],
        states.acted_from[run],
        states.queues[run],
        states.taken[run],
        states.taken_at[run],
        states.pending[run],
        states.backlogs[run],
        states.pages[run],
        states.next_pages[run],
        states.lines[run],
        states.is_in_line[run],
        states.free_at[run],
        states.groups[run],
        states.signal_times[run],
        states.unrecorded[run],
        states.rates[run],
        states.factors[run],
        states.schedule_places[run],
        states.era_starts[run],
        states.era_closures[run],
    )


@inline
def begin_run(policy: PolicyArrays, own: PolicyState, key: np.uint64, network: int) -> None:
    status, pool = own.status[0], policy.pools[network % len(policy.pools)]
    status.key, status.in_round = key, NONE
    clear_pending(own)
    status.above, status.below, status.n_eras = NO_LIMIT, 0, 0
    status.time_isolated = status.counted_at = 0.0
    status.longest_line = status.n_isolated = status.peak_isolated = 0
    for number in range(len(own.phases)):
        own.phases[number] = WAITING
    for number, row in enumerate(policy.rows):
        cursor = own.cursors[number]
        cursor.due = 0.0 if row.trigger == ROUNDS else np.inf
        cursor.key, cursor.round = scramble(key ^ row.salt), row.first_round
        cursor.place = cursor.laps = cursor.settled = cursor.n_in_line = cursor.n_tried = 0
        cursor.window = 0.0
        cursor.n_targets = cursor.n_actions = cursor.n_missed = 0
        for state in range(own.acted_from.shape[1]):
            own.acted_from[number, state] = 0
    for number in range(len(policy.rate_rows)):
        own.schedule_places[number] = policy.rate_rows[number].first
    for place in range(len(own.queues)):
        own.queues[place] = pool[place]
    for node in range(len(own.taken)):
        own.taken[node] = False
    for line in range(len(own.is_in_line)):
        for node in range(own.is_in_line.shape[1]):
            own.is_in_line[line, node] = False
    for memory in range(len(own.free_at)):
        for node in range(own.free_at.shape[1]):
            own.free_at[memory, node] = 0
    for group in own.groups:
        group.count, group.free_at = 0, 0.0


@lean_kernel
def begin_runs(
    policy: PolicyArrays,
    states: PolicyState,
    run_keys: Array,  # uint64 per run
    networks: Array,  # int64 per run
) -> None:
    for run in range(len(run_keys)):
        begin_run(policy, state_of_run(states, run), run_keys[run], networks[run])


@inline
def has_room(policy: PolicyArrays, own: PolicyState) -> bool:
    status = own.status[0]
    needed = max(status.n_pending + policy.most_pending, status.longest_line + 1)
    has_eras = status.n_eras < len(own.era_starts)
    return has_eras and needed <= len(own.pending) and not status.lacks_pages


@inline
def next_target(policy: PolicyArrays, own: PolicyState, time: float) -> int:
    """A node for which something is due, or NONE: what is pending, then rounds, then lines."""
    status = own.status[0]
    while True:
        if status.in_round != NONE:
            row, cursor = policy.rows[status.in_round], own.cursors[status.in_round]
            if cursor.quota > 0 and cursor.looked < row.size:
                next_in_round(policy, own, row, cursor, time)
                return status.node
            end_round(row, cursor, policy.rounds, time, own.period_ends[row.period])
            status.in_round = NONE
        if status.n_pending and own.pending[0].time <= time:
            take_pending(own)
            status.stage = WAS_PENDING
            return status.node
        for number, row in enumerate(policy.rows):
            cursor = own.cursors[number]
            if cursor.due <= time and own.phases[row.period] == ON:
                this = policy.rounds[cursor.round]
                cursor.quota, cursor.looked = min(this.most, this.total - cursor.n_targets), 0
                status.in_round = number
                break
        if status.in_round != NONE:
            continue
        for number in range(len(policy.rows) if status.longest_line else 0):
            if has_turn(policy.rows[number], own.cursors[number], time):
                next_in_line(own, policy.rows[number], own.cursors[number])
                return status.node
        return NONE


@inline
def next_due(policy: PolicyArrays, own: PolicyState) -> float:
    """When the policy next has anything to do, unless a node changes state first."""
    status = own.status[0]
    due = min(status.next_switch, own.pending[0].time if status.n_pending else np.inf)
    for number, row in enumerate(policy.rows):
        cursor = own.cursors[number]
        if own.phases[row.period] == ON:
            due = min(due, cursor.due)
        if cursor.n_in_line:
            due = min(due, cursor.window + 1)
    return due


@inline
def soonest_release(policy: PolicyArrays, own: PolicyState, time: float) -> float:
    """A time before which no spell can be ended early."""
    if policy.release_start == np.inf:
        return np.inf
    return max(time, policy.release_start, min(next_due(policy, own), time + policy.release_delay))


@inline
def hear_entry(policy: PolicyArrays, own: PolicyState, node: int, state: int, time: float) -> None:
    """A node has entered a state. Its signal is left pending, for `next_target`."""
    if policy.is_heard[state]:
        key = subkey(subkey(~own.status[0].key, state), np.float64(time).view(np.int64))
        put_off(policy, own, AT_ONCE, 0, FIRST_ENTRY - state, node, key)


@inline
def record(own: PolicyState, ledger: Array) -> None:
    """Add each rule's latest actions, and then the change in the isolated, to a `ledger`."""
    own.status[0].has_unrecorded = False
    for column in range(len(ledger)):
        ledger[column] += own.unrecorded[column]
        own.unrecorded[column] = 0


@inline
def reads_state(policy: PolicyArrays, own: PolicyState) -> bool:
    """Whether `treat` needs the true state of the target in hand."""
    number = own.status[0].row
    return number >= 0 and policy.rows[np.uint64(number)].reads_state


@inline
def fetch_upcoming(policy: PolicyArrays, own: PolicyState, around: Surroundings) -> None:
    """Start to bring from memory what the next targets of the row in hand will need."""
    status = own.status[0]
    node = status.upcoming
    if status.row < 0:
        fetch_spell(*around.spells, 0, node)
        return
    row = policy.rows[np.uint64(status.row)]
    if row.once:
        prefetch(own.taken, (node,))
    if row.memory != NONE:
        prefetch(own.free_at, (row.memory, node))
    if row.spell != NONE:
        fetch_spell(*around.spells, row.spell, node)


@inline
def fetch_traced(policy: PolicyArrays, number: int, node: int, around: Surroundings) -> None:
    """Start to bring from memory the spells that a row's action on a node may begin at once."""
    fetch_spell(*around.spells, policy.rows[number].spell, node)
    first, links = policy.first_hearers[policy.eligible.shape[1] + number :], around.links
    for index in range(first[0], first[1]):
        row = policy.rows[policy.hearers[index]]
        if row.whom == NEIGHBOURS and row.at_once:
            offsets = links.offsets[around.graph, node:]
            for edge in range(np.uint64(offsets[0]), np.uint64(offsets[1])):
                fetch_spell(*around.spells, row.spell, links.neighbours[edge])


@inline
def treat(
    policy: PolicyArrays, own: PolicyState, state: int, time: float, around: Surroundings
) -> int:
    """Deal with the target in hand, which is in `state`. Gives a state to put it in, or NONE."""
    status = own.status[0]
    number, node, signal, destination = status.row, status.node, FIRST_ENTRY - status.row, NONE
    if number == SPELL_END:
        check_spells(policy, own, around.spells, np.uint64(node), time)
        return NONE
    if number >= 0:
        at = np.uint64(number), np.uint64(state)
        if not _acts_now(policy, own, at[1], time):
            return NONE
        _act(policy, own, at[0], np.uint64(node), time, around)
        own.acted_from[at] += 1
        signal = policy.eligible.shape[1] + number
        destination = np.int64(policy.destinations[at])  # type: ignore[assignment]
    _signal(policy, own, signal, node, status.occasion, time, around)
    return destination


@inline
def fire(
    policy: PolicyArrays,
    own: PolicyState,
    number: int,
    node: int,
    key: np.uint64,
    time: float,
    around: Surroundings,
) -> None:
    """A row's hazard has picked a node. Any move is left pending, for `next_target`."""
    row, target = policy.rows[number], (np.uint64(number), np.uint64(node))
    if not _is_target(policy, own, *target, key, time):
        return
    if row.delay or row.draws_delay or row.moves:
        _delay(policy, own, *target, key, time)
    else:
        _act(policy, own, *target, time, around)
        _signal(policy, own, policy.eligible.shape[1] + number, node, key, time, around)


@inline
def _acts_now(policy: PolicyArrays, own: PolicyState, state: int, time: float) -> bool:
    """Whether the target in hand is to be acted on: not passed over, put off, or unlucky."""
    status = own.status[0]
    number, node = np.uint64(status.row), np.uint64(status.node)
    row, cursor = policy.rows[number], own.cursors[number]
    if status.stage == IN_ROUND:
        if not policy.eligible[number, state]:
            return False
        if row.once and len(own.taken_at) and own.taken[node]:  # a further dose has its own chance
            status.occasion = subkey(status.occasion, np.float64(time).view(np.int64))
        if not _take(policy, own, number, node, time):
            return False
        cursor.quota -= 1
        if not _is_chosen(row.chance, status.occasion, node):
            return False
        if row.delay or row.draws_delay:
            _delay(policy, own, number, node, status.occasion, time)
            return False
    if row.line != NONE and status.stage != WAS_IN_LINE:
        join_line(own, row, cursor, time)
        return False
    if row.memory != NONE and time < own.free_at[np.uint64(row.memory), node]:
        return False
    cursor.n_tried += 1
    return _is_chosen(policy.chances[number, state], status.occasion, node)


@inline
def _is_target(
    policy: PolicyArrays, own: PolicyState, number: int, node: int, key: np.uint64, time: float
) -> bool:
    """Whether a node that a trigger has found will have a turn."""
    row = policy.rows[number]
    if row.among != NONE and not has_node(policy.members[row.among], node):
        return False
    return _take(policy, own, number, node, time) and _is_chosen(row.chance, key, node)


@inline
def _take(policy: PolicyArrays, own: PolicyState, number: int, node: int, time: float) -> bool:
    """Count a node as a row's target, unless it may be one only once and has been too lately."""
    row, repeats = policy.rows[number], len(own.taken_at) > 0
    if row.once:
        if own.taken[node] and (not repeats or time < later(own.taken_at[node], row.again)):
            return False
        own.taken[node] = True
        if repeats:
            own.taken_at[node] = time
    own.cursors[number].n_targets += 1
    return True


@inline
def _is_chosen(chance: float, key: np.uint64, node: int) -> bool:
    """A key and a node always give the same draw, so it can be asked early and again later."""
    return chance == 1 or (chance > 0 and to_uniform(subkey(key, node)) < chance)


@inline
def _delay(
    policy: PolicyArrays, own: PolicyState, number: int, node: int, key: np.uint64, time: float
) -> None:
    row = policy.rows[number]
    delay = row.delay
    if row.draws_delay:
        share = to_uniform(subkey(scramble(~key), node))
        delay = stay_beyond(policy.delays, np.int64(number), share, 0.0)
        delay = np.floor(delay + 0.5) if policy.in_steps else delay
    due = later(time, delay) if delay else time if row.rule != NONE else AT_ONCE
    put_off(policy, own, due, row.rank, np.int64(number), np.int64(node), key)


@inline
def _act(
    policy: PolicyArrays,
    own: PolicyState,
    number: int,
    node: int,
    time: float,
    around: Surroundings,
) -> None:
    row = policy.rows[number]
    own.cursors[number].n_actions += 1
    if row.rule != NONE:
        own.unrecorded[np.uint64(row.rule)] += 1
        own.status[0].has_unrecorded = True
    if row.memory != NONE:
        own.free_at[np.uint64(row.memory), node] = free_after(time, row.again)
    if row.releases and len(around.spells[0]):
        end_spells(policy, own, around.spells, node, time)
    if row.spell != NONE:
        begin_spell(policy, own, around.spells, np.uint64(row.spell), node, time, row.duration)


@inline
def _signal(
    policy: PolicyArrays,
    own: PolicyState,
    signal: int,
    node: int,
    key: np.uint64,
    time: float,
    around: Surroundings,
) -> None:
    """Find the targets of the rows that hear a node's signal."""
    first, links = policy.first_hearers, around.links
    for index in range(first[np.uint64(signal)], first[np.uint64(signal + 1)]):
        number = policy.hearers[index]
        row = policy.rows[number]
        if own.phases[np.uint64(row.period)] != ON:
            continue
        occasion = subkey(key ^ row.salt, node)
        if row.whom == ITSELF:
            if _is_target(policy, own, number, np.uint64(node), occasion, time):
                _delay(policy, own, number, np.uint64(node), occasion, time)
            continue
        if row.whom == NEIGHBOURS:
            start, stop = links.offsets[around.graph, node], links.offsets[around.graph, node + 1]
            fetch_edges(policy, number, links, start, stop)
        else:
            group = group_at_threshold(policy, own, row, node, time)
            if group == NONE:
                continue
            start, stop = policy.group_starts[group], policy.group_starts[group + 1]
        latest = np.int64(NONE)
        for place in range(np.uint64(start), np.uint64(stop)):
            if row.whom == NEIGHBOURS:
                if not has_met(policy, own, number, links, around.graph, node, place, time):
                    continue
                # A neighbour has an edge for each layer with a timetable, side by side.
                if links.neighbours[place] == latest:
                    continue
                latest = np.int64(links.neighbours[place])
                target = np.uint64(latest)
            else:
                target = np.uint64(policy.group_members[place])
            if not _is_target(policy, own, number, target, occasion, time):
                continue
            if row.at_once:
                _act(policy, own, number, target, time, around)
            else:
                _delay(policy, own, number, target, occasion, time)
