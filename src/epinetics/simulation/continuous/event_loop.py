"""The kernel for continuous time: one run after another, one change of state after another.

A run lives in a slot, which has a clock, nodes and an event queue. Runs that are never paused take
turns in one slot. Otherwise each has its own, and keeps it.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import subkey
from epinetics.results.observables import NO_INFECTOR
from epinetics.simulation.continuous.draws import Draws, expect_episodes, forget_draws
from epinetics.simulation.continuous.episodes import (
    await_next_contact,
    fetch_ahead,
    has_varying_exit,
    is_awaited,
    plan_episode,
)
from epinetics.simulation.continuous.event_queue import (
    NONE,
    EventQueue,
    clear,
    discard,
    next_time,
    queue_of,
    take,
)
from epinetics.simulation.continuous.kinetics import NEVER, Kinetics
from epinetics.simulation.continuous.mixing import (
    contact_rate,
    count_blocked,
    draw_contact,
    fetch_places,
    follow_policy,
    move_member,
    reset_members,
    restart_clock,
)
from epinetics.simulation.continuous.mixing_arrays import Mixer, mixer_of
from epinetics.simulation.continuous.nodes import EVER_INFECTED, NodeStates, node_states_of, touch
from epinetics.simulation.continuous.policy import (
    NOT_BLOCKED,
    VARYING_EXIT,
    RunningPolicy,
    begin_policy,
    blocked_until,
    end_policy,
    fetch_spells,
    has_unrecorded,
    impose,
    is_blocked,
    load_rates,
    needs_room,
    only_ends_spells,
    plan_repeating,
    record_actions,
    repeating_event,
    signal_entry,
    watch_cases,
)
from epinetics.simulation.continuous.records import (
    Records,
    close_instant,
    close_row,
    close_run,
    count_arrival,
    count_departure,
    group_of,
    reach_row,
)
from epinetics.simulation.events import Moves, write_entry
from epinetics.simulation.links import Links

# Why the kernel returned. Called again, it goes on from where it was.
DONE, INTERRUPTED, QUEUE_FULL, PENDING_FULL, LOG_FULL, PAST_LAST_ROW = range(6)
# The phases of a run. In REPLANNING, its nodes plan anew what is left of their episodes.
BETWEEN_RUNS, STARTING, UNDER_WAY, MOVING, BEFORE_REPLANNING, REPLANNING = range(6)
_WORK_PER_CALL = 300_000
_FITS_IN_CACHE = 5000  # nodes

# All that the kernel remembers of a run, beyond its arrays.
CLOCK = np.dtype(
    [
        ("time", "f8"),  # of the latest event
        ("pause", "f8"),  # planned events happen up to this time, and imposed ones before it
        ("until", "f8"),  # nothing is planned for later
        ("instant", "f8"),  # of the latest change of state
        ("hazard_left", "f8"),  # before the next contact between groups that mix
        ("hazard_from", "f8"),  # the time as of which that is
        ("next_imposed", "f8"),  # when the policy is next due
        ("key", "u8"),
        ("planning_key", "u8"),  # the same, except while it replans
        *((name, "i8") for name in ("slot", "run", "graph", "phase", "row", "work")),
        *((name, "i8") for name in ("next", "last_move")),  # of the nodes to start, or to move
        *((name, "i8") for name in ("node", "target", "infector", "imposed")),  # the change in hand
        ("switched", "i8"),  # whether the policy's periods have been updated at this instant
        *((name, "i8") for name in ("cases", "spreaders", "n_touched", "n_replans")),
    ]
)


class Script(NamedTuple):
    """What is settled for the runs from outside."""

    keys: Array  # uint64 per run
    graphs: Array  # int64 per run
    first_nodes: Array  # int32 (run, any)
    first_states: Array  # int8, likewise
    moves: Moves  # for runs that are MOVING, sorted by run
    keeps_exit: Array  # bool per state, for runs that replan
    most_planned: int  # events, by one episode
    stepping: bool


@lean_kernel
def run_events(
    place: Array,  # one int64: the slot to go on with
    clocks: Array,  # a CLOCK per slot
    script: Script,
    kinetics: Kinetics,
    links: Links,
    nodes: NodeStates,  # by slot
    queues: EventQueue,  # likewise
    mixing: Mixer | None,  # likewise; without groups that mix, Numba compiles all that away
    draws: Draws,
    records: Records,
    log: Array,  # of ENTRY
    n_logged: Array,  # one int64
    policy: RunningPolicy | None,
) -> int:
    work = 0
    while place[0] < len(clocks):
        slot = place[0]
        now = clocks[slot]
        now.work = work
        reason = _run_slot(
            now,
            script,
            kinetics,
            links,
            node_states_of(nodes, slot),
            queue_of(queues, slot),
            mixer_of(mixing, slot),
            draws,
            records,
            log,
            n_logged,
            policy,
        )
        if reason != DONE:
            return reason
        place[0], work = slot + 1, now.work
    return DONE


@inline
def _run_slot(
    now: Any,
    script: Script,
    kinetics: Kinetics,
    links: Links,
    nodes: NodeStates,
    queue: EventQueue,
    mixing: Mixer | None,
    draws: Draws,
    records: Records,
    log: Array,
    n_logged: Array,
    policy: RunningPolicy | None,
) -> int:
    load_rates(now, kinetics, policy)
    forget_draws(draws)
    while now.work < _WORK_PER_CALL:
        now.work += 1
        if queue.cursor[0].used + script.most_planned > len(queue.events):
            return QUEUE_FULL
        if needs_room(now, policy):
            return PENDING_FULL
        keeps_exit = False
        if now.phase == UNDER_WAY or now.phase == MOVING:
            if has_unrecorded(now, policy):
                now.imposed = True
                if not reach_row(now, nodes, records):
                    return PAST_LAST_ROW
                record_actions(now, records.acts, policy)
            if now.node != NONE:
                pass  # the kernel returned with this change in hand
            elif now.phase == MOVING:
                _next_move(now, script, mixing)
            elif not _find_change(now, kinetics, links, nodes, queue, mixing, draws, policy):
                if script.stepping:
                    return DONE
                end_policy(now, policy)
                _end_run(now, nodes, records)
            if now.node == NONE:
                continue
            if not reach_row(now, nodes, records):
                return PAST_LAST_ROW
            if records.logged[np.uint64(now.run)]:
                if n_logged[0] == len(log):
                    return LOG_FULL
                entry, source = log[n_logged[0]], nodes.marks[now.node].state
                write_entry(entry, now.run, now.time, now.node, source, now.target, now.infector)
                n_logged[0] += 1
            node = _change(now, kinetics, nodes, mixing, records)
        elif now.phase == STARTING or now.phase == REPLANNING:
            node = _next_to_plan(now, kinetics, nodes, records)
            if node == NONE:
                continue
            if now.phase == REPLANNING and nodes.plans[node].episode:
                state = nodes.marks[node].state
                keeps_exit = script.keeps_exit[state] and not has_varying_exit(state, kinetics)
        elif now.run == len(script.keys):
            return DONE
        else:
            if now.phase == BETWEEN_RUNS:
                _start_run(now, script, nodes, records.times[0])
                begin_policy(now, kinetics, policy)
            else:
                # Draws that have shaped the past must not shape the future too.
                now.n_replans += 1
                now.phase, now.planning_key = REPLANNING, subkey(now.key, -1 - now.n_replans)
            _drop_plans(now, kinetics, nodes, queue, mixing)
            forget_draws(draws)
            continue
        if now.phase != REPLANNING:
            count_arrival(node, now, nodes, kinetics, records)
            # A policy that has yet to act must not shift the episodes, which key the draws.
            is_idle = (
                now.phase == STARTING and not kinetics.all_start and not nodes.marks[node].state
            )
            if not is_idle or is_awaited(node, nodes, kinetics, queue):
                nodes.plans[np.uint64(node)].episode += 1
            if policy is not None and (now.phase != STARTING or _is_first_case(node, now, nodes)):
                signal_entry(node, now, nodes, policy)
        plan_episode(node, keeps_exit, now, nodes, kinetics, links, queue, draws)
        plan_repeating(node, now, nodes, kinetics, queue, policy)
        watch_cases(now, policy)
    return INTERRUPTED


@inline
def _start_run(now: Any, script: Script, nodes: NodeStates, start: float) -> None:
    now.time = now.instant = start
    now.row = now.cases = now.spreaders = now.n_replans = 0
    now.key = now.planning_key = script.keys[now.run]
    now.phase, now.node, now.graph = STARTING, NONE, script.graphs[now.run]
    for index in range(script.first_nodes.shape[1]):
        node, state = script.first_nodes[now.run, index], script.first_states[now.run, index]
        if state:
            touch(nodes, now, node)
            nodes.marks[node].state = state


@inline
def _is_first_case(node: int, now: Any, nodes: NodeStates) -> bool:
    """Whether it enters a state at the start, and is not in the first, or in one since before."""
    has_just_entered = not len(nodes.stays) or nodes.stays[node].entered_at == now.time
    return nodes.marks[node].state != 0 and has_just_entered


@inline
def _drop_plans(
    now: Any, kinetics: Kinetics, nodes: NodeStates, queue: EventQueue, mixing: Mixer | None
) -> None:
    now.next = 0
    clear(queue)
    if mixing is not None:
        reset_members(mixing, kinetics, now, nodes, now.phase == STARTING)
    for index in range(now.n_touched):
        nodes.plans[nodes.touched[index]].waiting = 0


@inline
def _next_to_plan(now: Any, kinetics: Kinetics, nodes: NodeStates, records: Records) -> Any:
    """The next node that is to start or to replan. NONE once all have, and the run is under way."""
    everyone = kinetics.all_start if now.phase == STARTING else kinetics.all_replan
    if now.next == (len(nodes.marks) if everyone else now.n_touched):
        if now.phase == STARTING:
            close_instant(now, records)
            close_row(now, nodes, records)
        now.phase, now.planning_key = UNDER_WAY, now.key
        return NONE
    node = now.next if everyone else np.int64(nodes.touched[now.next])
    now.next += 1
    touch(nodes, now, node)
    if now.phase == STARTING:  # the ledger begins with everyone in the first state
        records.ledgers[0, now.run, group_of(node, records), 0, 0] -= 1
    return node


@inline
def _next_move(now: Any, script: Script, mixing: Mixer | None) -> None:
    if now.next == now.last_move:
        now.phase = UNDER_WAY
        if mixing is not None:
            restart_clock(mixing, now)  # it was counting from an earlier time
        return
    now.node, now.target = script.moves.nodes[now.next], script.moves.targets[now.next]
    now.infector, now.imposed = NO_INFECTOR, True
    now.next += 1


@inline
def _find_change(
    now: Any,
    kinetics: Kinetics,
    links: Links,
    nodes: NodeStates,
    queue: EventQueue,
    mixing: Mixer | None,
    draws: Draws,
    policy: RunningPolicy | None,
) -> bool:
    """Go on to whatever is next, which may come to nothing.

    False if that is past the pause. The clock is then left alone, so that a pause alters no run.
    """
    planned = next_time(queue)
    if queue.cursor[0].is_fresh:
        if len(nodes.marks) > _FITS_IN_CACHE:
            fetch_ahead(now, nodes, kinetics, links, queue)
            fetch_spells(now, queue, policy)
            if mixing is not None:
                fetch_places(mixing, queue)
        expect_episodes(now, nodes, kinetics, queue, draws)
    imposed = now.next_imposed if now.next_imposed < now.pause else np.inf
    time = min(planned, imposed)
    now.infector, now.imposed = NO_INFECTOR, False
    if mixing is not None:
        rate = contact_rate(mixing, kinetics)
        if rate > 0 and now.hazard_from + now.hazard_left / rate < min(time, now.pause):
            now.time = max(now.hazard_from + now.hazard_left / rate, now.time)
            node, infection, now.infector, layer, assumed = draw_contact(
                mixing, kinetics, now, nodes
            )
            if node != NONE:
                contact = now.infector, node, infection, layer, assumed
                if not is_blocked(now, *contact, kinetics, policy):
                    now.node, now.target = node, kinetics.transitions[infection].target
                elif count_blocked(mixing):
                    now.next_imposed = now.time
            return True
        # Counting the isolated must alter no run, and even a last digit would: times key draws.
        if time <= now.pause and not (imposed < planned and only_ends_spells(now, time, policy)):
            now.hazard_left = max(now.hazard_left - rate * (time - now.hazard_from), 0.0)
            now.hazard_from = time
    if time > now.pause:
        return False
    now.time = time

    if imposed < planned:
        now.imposed, switches = True, not now.switched
        if not impose(now, nodes, kinetics, links, policy):
            now.phase = BEFORE_REPLANNING
        if mixing is not None and switches:
            follow_policy(mixing, kinetics, now, policy)
    else:
        _planned_event(take(queue), now, kinetics, links, nodes, queue, policy)
    return True


@inline
def _planned_event(
    number: int,
    now: Any,
    kinetics: Kinetics,
    links: Links,
    nodes: NodeStates,
    queue: EventQueue,
    policy: RunningPolicy | None,
) -> None:
    event = queue.events[np.uint64(number)]
    transition, is_contact = kinetics.transitions[np.uint64(event.transition)], event.place >= 0
    may_be_stale = kinetics.interruptible or not is_contact
    if may_be_stale and nodes.plans[np.uint32(event.owner)].episode != event.episode:
        discard(queue, number)
        return
    if policy is not None and event.place <= VARYING_EXIT:
        repeating_event(number, now, nodes, kinetics, links, queue, policy)
        return
    state, opens = np.int64(nodes.marks[np.uint32(event.node)].state), NOT_BLOCKED
    if state == transition.source:
        if is_contact:
            opens = blocked_until(
                now, event.owner, event.node, event.transition, event.place, kinetics, links, policy
            )
        if opens == NOT_BLOCKED:
            now.node, now.target, state = event.node, transition.target, transition.target
            now.infector = event.owner if is_contact else NO_INFECTOR
    if is_contact and kinetics.prospects[np.uint64(state), np.uint64(event.transition)] != NEVER:
        await_next_contact(number, opens, now, nodes, kinetics, links, queue)
    else:
        discard(queue, number)


@inline
def _change(
    now: Any, kinetics: Kinetics, nodes: NodeStates, mixing: Mixer | None, records: Records
) -> int:
    """Carry out the change in hand, up to the node's arrival. Gives the node."""
    node = now.node
    if now.time > now.instant or now.imposed:
        close_instant(now, records)
    count_departure(node, now, nodes, kinetics, records)
    touch(nodes, now, node)
    mark = nodes.marks[np.uint64(node)]
    if mixing is not None:
        move_member(mixing, kinetics, node, mark.state, now.target)
    if len(nodes.stays):
        nodes.stays[node].entered_at = now.time
    # Vaccination must not advance the episode counter: it keys the node's random draws, and paired
    # runs have to share them. A further dose or a user's move has to, as it can lead back to the
    # state just left, whose planned exit would then still count.
    if mark.state >= kinetics.n_own_states > now.target and now.phase != MOVING:
        nodes.plans[np.uint64(node)].episode -= 1
    mark.state, now.node = now.target, NONE
    return node


@inline
def _end_run(now: Any, nodes: NodeStates, records: Records) -> None:
    """Complete the run's records, and leave its slot blank for the next."""
    close_run(now, nodes, records)
    in_order = now.n_touched > len(nodes.marks) // 8  # which is faster than hopping about
    for index in range(len(nodes.marks) if in_order else now.n_touched):
        node = np.uint64(index if in_order else nodes.touched[index])
        mark, plan = nodes.marks[node], nodes.plans[node]
        if len(records.risk):
            records.risk[node] += mark.flags >= EVER_INFECTED
        if len(nodes.stays):
            nodes.stays[node].entered_at = 0
        mark.state = mark.flags = plan.episode = plan.waiting = 0
    now.n_touched, now.phase = 0, BETWEEN_RUNS
    now.run += 1
