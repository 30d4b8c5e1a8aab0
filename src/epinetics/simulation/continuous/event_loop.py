"""The kernel for continuous time: one run after another, one change of state after another."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics.simulation.continuous.agenda import NONE, Agenda, clear, discard, next_time, take
from epinetics.simulation.continuous.episodes import (
    EVER_INFECTED,
    Nodes,
    await_next_contact,
    begin_episode,
    fetch_ahead,
    touch,
)
from epinetics.simulation.continuous.links import Links
from epinetics.simulation.continuous.measures import (
    Measures,
    blocked_until,
    impose,
    plan_repeating,
    repeating_event,
    reset,
)
from epinetics.simulation.continuous.mixing import (
    Mixing,
    contact_rate,
    draw_contact,
    move_member,
    reset_members,
)
from epinetics.simulation.continuous.records import (
    Records,
    book_arrival,
    book_departure,
    close_instant,
    close_row,
    log_change,
)
from epinetics.simulation.continuous.rules import NEVER, Rules

# Why the kernel returned. Called again, it goes on from where it was.
DONE, PAUSED, AGENDA_FULL, LOG_FULL, PAST_LAST_ROW = range(5)
_BETWEEN_RUNS, _STARTING, _UNDER_WAY = range(3)
_WORK_PER_CALL = 300_000
_FITS_IN_CACHE = 5000  # nodes

# All that the kernel remembers. `node`, unless NONE, is about to move to `target`.
NOW = np.dtype(
    [
        (name, "f8")
        for name in ("time", "until", "instant", "hazard_left", "next_imposed", "next_switch")
    ]
    + [("key", "u8")]
    + [(name, "i8") for name in ("run", "graph", "phase", "started", "row", "work")]
    + [(name, "i8") for name in ("node", "target", "infector", "imposed")]
    + [(name, "i8") for name in ("switched", "in_round", "above", "below")]
    + [(name, "i8") for name in ("cases", "spreaders", "n_touched", "n_logged")]
)


class Script(NamedTuple):
    """What is settled for each run before it starts."""

    keys: Array
    graphs: Array
    first_nodes: Array  # (run, any)
    first_states: Array
    most_planned: int  # by one episode


@lean_kernel
def run_events(
    clock: Array,
    script: Script,
    rules: Rules,
    links: Links,
    nodes: Nodes,
    agenda: Agenda,
    mixing: Mixing,
    records: Records,
    measures: Measures | None,
) -> int:
    """Without measures, this compiles to a kernel that has no trace of them."""
    now = clock[0]
    now.work = 0
    while now.work < _WORK_PER_CALL:
        now.work += 1
        if agenda.cursor[0].used + script.most_planned > len(agenda.events):
            return AGENDA_FULL
        if now.phase == _UNDER_WAY:
            if now.node == NONE and not _find_change(
                now, script, rules, links, nodes, agenda, mixing, measures
            ):
                _end_run(now, nodes, records)
            if now.node == NONE:
                continue
            if now.n_logged == len(records.log):
                return LOG_FULL
            if not _reach_row(now, nodes, records):
                return PAST_LAST_ROW
            node = _change(now, rules, nodes, mixing, records)
        elif now.phase == _STARTING:
            node = _next_starter(now, script, rules, nodes, records)
        elif now.run == len(script.keys):
            return DONE
        else:
            _start_run(now, script, nodes, agenda, mixing)
            reset(now, measures)
            continue
        if node != NONE:
            book_arrival(node, now, nodes, rules, records)
            begin_episode(node, now, nodes, rules, links, agenda)
            plan_repeating(node, now, nodes, rules, agenda, measures)
            if measures is not None and (now.cases >= now.above or now.cases < now.below):
                now.next_imposed = now.time
    return PAUSED


@inline
def _start_run(now: Any, script: Script, nodes: Nodes, agenda: Agenda, mixing: Mixing) -> None:
    now.time = now.instant = 0.0
    now.started = now.switched = now.row = now.cases = now.spreaders = 0
    now.key, now.graph = script.keys[now.run], script.graphs[now.run]
    now.phase, now.node = _STARTING, NONE
    clear(agenda)
    reset_members(mixing, now)
    now.work += len(mixing.places) >> 5
    for index in range(script.first_nodes.shape[1]):
        node, state = script.first_nodes[now.run, index], script.first_states[now.run, index]
        if state:
            touch(nodes, now, node)
            nodes.marks[node].state = state
            if len(mixing.places):
                move_member(mixing, node, 0, state)


@inline
def _next_starter(now: Any, script: Script, rules: Rules, nodes: Nodes, records: Records) -> Any:
    everyone = rules.all_start
    if now.started == (len(nodes.marks) if everyone else now.n_touched):
        now.phase = _UNDER_WAY
        close_instant(now, records)
        close_row(now, nodes, records)
        return NONE
    node = now.started if everyone else np.int64(nodes.touched[now.started])
    now.started += 1
    touch(nodes, now, node)
    # The ledger starts with everyone in the first state.
    records.ledgers[0, now.run, records.groups[node] if len(records.groups) else 0, 0, 0] -= 1
    return node


@inline
def _find_change(
    now: Any,
    script: Script,
    rules: Rules,
    links: Links,
    nodes: Nodes,
    agenda: Agenda,
    mixing: Mixing,
    measures: Measures | None,
) -> bool:
    """Go on to whatever is next, which may come to nothing. False if the run is over."""
    planned = next_time(agenda)
    if agenda.cursor[0].is_fresh and len(nodes.marks) > _FITS_IN_CACHE:
        fetch_ahead(now, nodes, links, agenda)
    imposed = now.next_imposed if now.next_imposed < now.until else np.inf
    time = min(planned, imposed)
    now.infector, now.imposed = NONE, False
    if len(mixing.places):
        rate = contact_rate(mixing, rules)
        if rate > 0 and now.time + now.hazard_left / rate < min(time, now.until):
            now.time += now.hazard_left / rate
            now.node, row, now.infector = draw_contact(mixing, rules, now)
            now.target = rules.exits[row].target
            if (
                now.node != NONE
                and blocked_until(now, now.infector, now.node, row, NONE, links, measures) >= 0
            ):
                now.node = NONE
            return True
        now.hazard_left = max(now.hazard_left - rate * (min(time, now.until) - now.time), 0.0)
    if time == np.inf or now.until == 0:
        return False
    now.time = time

    if imposed < planned:
        now.imposed = True
        impose(now, nodes, measures)
        if now.node != NONE and nodes.marks[now.node].state == now.target:
            now.node = NONE
    else:
        _planned_event(take(agenda), now, rules, links, nodes, agenda, measures)
    return True


@inline
def _planned_event(
    number: int,
    now: Any,
    rules: Rules,
    links: Links,
    nodes: Nodes,
    agenda: Agenda,
    measures: Measures | None,
) -> None:
    event = agenda.events[np.uint64(number)]
    way, is_contact = rules.exits[np.uint64(event.row)], event.place >= 0
    if (rules.interruptible or not is_contact) and nodes.plans[
        np.uint32(event.owner)
    ].episode != event.episode:
        discard(agenda, number)
        return
    if measures is not None and event.place < NONE:
        repeating_event(number, now, nodes, rules, links, agenda, measures)
        return
    state, blocked = np.int64(nodes.marks[np.uint32(event.node)].state), -1.0
    if state == way.source:
        if is_contact:
            blocked = blocked_until(
                now, event.owner, event.node, event.row, event.place, links, measures
            )
        if blocked < 0:
            now.node, now.target, state = event.node, way.target, way.target
            now.infector = event.owner if is_contact else NONE
    if is_contact and rules.prospects[np.uint64(state), np.uint64(event.row)] != NEVER:
        await_next_contact(number, blocked, now, nodes, rules, links, agenda)
    else:
        discard(agenda, number)


@inline
def _reach_row(now: Any, nodes: Nodes, records: Records) -> bool:
    """A row holds the model's own changes up to its time, but not those imposed at that time."""
    while True:
        due = records.times[np.uint64(now.row)]
        if now.time < due or (now.time == due and not now.imposed):
            return True
        if now.row + 1 == len(records.times):
            return False
        close_row(now, nodes, records)


@inline
def _change(now: Any, rules: Rules, nodes: Nodes, mixing: Mixing, records: Records) -> int:
    node = now.node
    if now.time > now.instant or now.imposed:
        close_instant(now, records)
    log_change(now, nodes, records)
    book_departure(node, now, nodes, rules, records)
    touch(nodes, now, node)
    mark = nodes.marks[np.uint64(node)]
    if len(mixing.places):
        move_member(mixing, node, mark.state, now.target)
    if (
        mark.state >= rules.n_own_states
    ):  # so that a case has the luck it would have had unvaccinated
        nodes.plans[np.uint64(node)].episode -= 1
    mark.state, now.node = now.target, NONE
    return node


@inline
def _end_run(now: Any, nodes: Nodes, records: Records) -> None:
    close_instant(now, records)
    while now.row < len(records.times) and records.history_of[now.run] != NONE:
        close_row(now, nodes, records)
    if now.cases:
        records.outcomes[now.run].duration = np.nan
    in_order = now.n_touched > len(nodes.marks) // 8  # which is faster than hopping about
    for index in range(len(nodes.marks) if in_order else now.n_touched):
        node = np.uint64(index if in_order else nodes.touched[index])
        mark, plan = nodes.marks[node], nodes.plans[node]
        if len(records.risk):
            records.risk[node] += mark.flags >= EVER_INFECTED
        mark.state = mark.flags = plan.episode = plan.waiting = 0
    now.n_touched, now.phase = 0, _BETWEEN_RUNS
    now.run += 1
