"""Policy rows inside the continuous kernel.

Events are planned on all edges, and at rates no lower than those in force. Whether one counts is
settled when it is due, by the share of its rate that is then left. This thinning is exact (Lewis
and Shedler 1979), and leaves the other events as they were.

Nothing that is due later may alter what comes before. So a run starts with the model's own rates,
and plans anew when one rises above its planned rate, or when the rate of an exit first changes.

`now` is the run's `event_loop.CLOCK`. Where `policy` is None, Numba compiles all this away.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros, frozen
from epinetics._base.jit import inline
from epinetics._base.streams import subkey, to_exponential, to_uniform
from epinetics._base.vectors import prefetch
from epinetics.interventions.rows import NO_LIMIT
from epinetics.simulation.continuous.draws import episode_key
from epinetics.simulation.continuous.episodes import JUST_AFTER, moment_key
from epinetics.simulation.continuous.event_queue import (
    NONE,
    EventQueue,
    discard,
    new_plan,
    schedule,
)
from epinetics.simulation.continuous.kinetics import Kinetics
from epinetics.simulation.continuous.nodes import NodeStates
from epinetics.simulation.graphs import Networks, has_node
from epinetics.simulation.links import Links
from epinetics.simulation.policy.actions import (
    Surroundings,
    begin_run,
    fetch_traced,
    fetch_upcoming,
    fire,
    has_room,
    hear_entry,
    next_due,
    next_target,
    record,
    soonest_release,
    state_of_run,
    treat,
)
from epinetics.simulation.policy.arrays import (
    CURSOR,
    ON,
    OVER,
    SPELL_END,
    STATUS,
    PolicyArrays,
    PolicyState,
)
from epinetics.simulation.policy.lowering import LoweredPolicy
from epinetics.simulation.policy.periods import kept_weight, switch_periods

# An event's `place`, for those that come again and again while an episode lasts. Each further row
# with a hazard has the next lower number.
VARYING_EXIT, FIRST_HAZARD = -2, -3
NOT_BLOCKED = -1.0
PLANNED = np.dtype([("rate", "f8"), ("varies", "i8"), ("is_raised", "i8")])


class RunningPolicy(NamedTuple):
    """The policy of one batch of runs."""

    arrays: PolicyArrays
    states: PolicyState  # by slot
    spell_ends: Array  # float64 (slot, spell, node)
    planned: Array  # PLANNED (slot, transition)
    keys: Array  # uint64 per run
    counts: Array  # CURSOR (run, row): as each run ended
    acted_from: Array  # int64 (run, row, state): likewise
    status: Array  # STATUS per run: likewise
    in_force: Array  # int64: room to list the scalings of an edge


def make_running_policy(
    lowered: LoweredPolicy, networks: Networks, links: Links, keys: Array, n_slots: int
) -> RunningPolicy:
    arrays = lowered.on(networks.edges, links.most_neighbours)
    planned = np.zeros((n_slots, len(arrays.usual_rates)), PLANNED)
    planned["rate"] = arrays.usual_rates
    return RunningPolicy(
        arrays,
        lowered.blank_state(n_slots),
        aligned_zeros((n_slots, lowered.n_ends, networks.edges[0].n_nodes), float),
        planned,
        frozen(keys),
        np.zeros((len(keys), len(arrays.rows)), CURSOR),
        np.zeros((len(keys), *arrays.eligible.shape), np.int64),
        np.zeros(len(keys), STATUS),
        np.zeros(2 * len(arrays.scalings), np.int64),
    )


@inline
def begin_policy(now: Any, kinetics: Kinetics, policy: RunningPolicy | None) -> None:
    now.next_imposed, now.switched = np.inf, False
    if policy is None:
        return
    now.next_imposed, own = now.time, state_of_run(policy.states, now.slot)
    begin_run(policy.arrays, own, policy.keys[now.run], now.graph)
    for number, planned in enumerate(policy.planned[now.slot]):
        planned.rate, planned.varies, planned.is_raised = policy.arrays.usual_rates[number], 0, 0
    load_rates(now, kinetics, policy)
    ends = policy.spell_ends
    for spell in range(ends.shape[1]):
        for node in range(ends.shape[2]):
            ends[now.slot, spell, node] = 0
    now.work += (len(own.queues) + ends.shape[1] * ends.shape[2]) >> 5


@inline
def end_policy(now: Any, policy: RunningPolicy | None) -> None:
    if policy is not None:
        policy.status[now.run] = policy.states.status[now.slot, 0]
        for number in range(policy.counts.shape[1]):
            policy.counts[now.run, number] = policy.states.cursors[now.slot, number]
            for state in range(policy.acted_from.shape[2]):
                count = policy.states.acted_from[now.slot, number, state]
                policy.acted_from[now.run, number, state] = count


@inline
def load_rates(now: Any, kinetics: Kinetics, policy: RunningPolicy | None) -> None:
    """Give `kinetics` the rates at which the run in a slot plans."""
    if policy is not None:
        for number, planned in enumerate(policy.planned[now.slot]):
            transition = kinetics.transitions[number]
            transition.rate, transition.varies = planned.rate, planned.varies


@inline
def needs_room(now: Any, policy: RunningPolicy | None) -> bool:
    if policy is None:
        return False
    return not has_room(policy.arrays, state_of_run(policy.states, now.slot))


@inline
def fetch_spells(now: Any, queue: EventQueue, policy: RunningPolicy | None) -> None:
    """Start to load the ends of spells that a new page of events will read."""
    if policy is not None:
        for spell in range(policy.spell_ends.shape[1]):
            for rank in range(queue.cursor[0].in_page, 0, -1):
                event = queue.events[np.uint64(queue.page[np.uint64(rank)].event)]
                prefetch(policy.spell_ends, (now.slot, spell, event.node))
                prefetch(policy.spell_ends, (now.slot, spell, event.owner))


@inline
def watch_cases(now: Any, policy: RunningPolicy | None) -> None:
    """If the number of cases has crossed a period's threshold, the policy is due at once."""
    if policy is not None:
        status = policy.states.status[now.slot, 0]
        if now.cases >= status.above or now.cases < status.below:
            now.next_imposed = now.time


@inline
def signal_entry(node: int, now: Any, nodes: NodeStates, policy: RunningPolicy | None) -> None:
    """If a row hears of the state that a node has just entered, the policy is due at once."""
    if policy is not None and policy.arrays.is_heard[nodes.marks[node].state]:
        own, state = state_of_run(policy.states, now.slot), np.int64(nodes.marks[node].state)
        hear_entry(policy.arrays, own, node, state, now.time)
        now.next_imposed = now.time


@inline
def only_ends_spells(now: Any, time: float, policy: RunningPolicy | None) -> bool:
    """Whether the next call of `impose` will at most count a spell as over."""
    if policy is None:
        return False
    own = state_of_run(policy.states, now.slot)
    status = own.status[0]
    if status.in_round != NONE or status.next_switch <= time:
        return False
    if status.n_pending and own.pending[0].time <= time:
        return own.pending[0].row == SPELL_END
    return next_due(policy.arrays, own) > time


@inline
def has_unrecorded(now: Any, policy: RunningPolicy | None) -> bool:
    if policy is None:
        return False
    return policy.states.status[now.slot, 0].has_unrecorded != 0


@inline
def record_actions(now: Any, ledgers: Array, policy: RunningPolicy | None) -> None:
    """`ledgers` is int32 (row, run, curve)."""
    if policy is not None:
        record(state_of_run(policy.states, now.slot), ledgers[now.row, now.run])


@inline
def impose(
    now: Any, nodes: NodeStates, kinetics: Kinetics, links: Links, policy: RunningPolicy | None
) -> bool:
    """Deal with one target that is due, which may set `now.node`; or find when the next is due.

    False if the run has to plan anew first.
    """
    if policy is None:
        return True
    arrays, own = policy.arrays, state_of_run(policy.states, now.slot)
    if not now.switched:
        switch_periods(arrays, own, now.time, now.cases)
        now.switched = True
        now.work += len(arrays.periods) >> 3
        if _outgrows_plans(own.rates, policy.planned[now.slot], kinetics):
            load_rates(now, kinetics, policy)
            return False
    node = next_target(arrays, own, now.time)
    if node == NONE:
        now.switched, now.next_imposed = False, next_due(arrays, own)
        watch_cases(now, policy)
        return True
    state = np.int64(nodes.marks[node].state)
    around = _surroundings(now, links, policy)
    prefetch(nodes.marks, (own.status[0].upcoming,))
    fetch_upcoming(arrays, own, around)
    target = treat(arrays, own, state, now.time, around)
    if target != NONE:
        now.node, now.target = node, target
    return True


@inline
def _outgrows_plans(rates: Array, plans: Array, kinetics: Kinetics) -> bool:
    """Fit the PLANNED rates to those in force. True if any had to change."""
    has_changed = False
    for exits in kinetics.varying:
        for number in exits:
            if number != NONE and not plans[number].varies and rates[number] != plans[number].rate:
                plans[number].rate, plans[number].varies, has_changed = rates[number], 1, True
    for number, planned in enumerate(plans):
        if rates[number] > planned.rate:
            # From the second time on it at least doubles, so that a rising table replans seldom.
            planned.rate = max(rates[number], 2 * planned.rate * planned.is_raised)
            planned.is_raised, has_changed = 1, True
    return has_changed


@inline
def plan_repeating(
    node: int,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    queue: EventQueue,
    policy: RunningPolicy | None,
) -> None:
    """Start an episode's exits whose rates vary, and the hazards of rows that can pick its node."""
    if policy is None:
        return
    state, episode = nodes.marks[node].state, nodes.plans[node].episode
    key = episode_key(now, node, episode)
    for transition in kinetics.varying[state]:
        if transition != NONE and kinetics.transitions[transition].varies:
            number = new_plan(queue, node, transition, node, episode, VARYING_EXIT)
            _plan_again(number, subkey(key, transition), now, nodes, kinetics, queue, policy)
    for index, row in enumerate(policy.arrays.hazard_rows):
        if policy.arrays.eligible[row, state]:
            place = FIRST_HAZARD - index
            number = new_plan(queue, node, 0, node, episode, place)
            _plan_again(number, subkey(key, place), now, nodes, kinetics, queue, policy)


@inline
def repeating_event(
    number: int,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    links: Links,
    queue: EventQueue,
    policy: RunningPolicy | None,
) -> None:
    """A varying exit or a row's hazard is due. An exit that counts sets `now.node`."""
    if policy is None:
        return
    event, arrays, own = queue.events[number], policy.arrays, state_of_run(policy.states, now.slot)
    node, bits = np.int64(event.node), moment_key(now, event.node, event.place, event.transition)
    state = nodes.marks[node].state
    if event.place == VARYING_EXIT:
        transition = kinetics.transitions[event.transition]
        is_over = state != transition.source
        if not is_over and to_uniform(~bits) < own.rates[event.transition] / transition.rate:
            now.node, now.target, is_over = node, transition.target, True
    else:
        row = arrays.hazard_rows[FIRST_HAZARD - event.place]
        is_over = not arrays.eligible[row, state] or (arrays.rows[row].once and own.taken[node])
        is_on = own.phases[arrays.rows[row].period] == ON
        if is_on and not is_over and _spell_end(now, row, node, policy) <= now.time:
            key = moment_key(now, node, event.place, NONE)
            around = _surroundings(now, links, policy)
            fetch_traced(arrays, row, node, around)
            fire(arrays, own, row, node, key, now.time, around)
            if own.status[0].n_pending:
                now.next_imposed = min(now.next_imposed, max(own.pending[0].time, now.time))
    if is_over:
        discard(queue, number)
    else:
        _plan_again(number, subkey(bits, 0), now, nodes, kinetics, queue, policy)


@inline
def blocked_until(
    now: Any,
    owner: int,
    node: int,
    infection: int,
    place: int,
    kinetics: Kinetics,
    links: Links,
    policy: RunningPolicy | None,
) -> float:
    """NOT_BLOCKED if a contact counts; else a time before which no other along its edge can."""
    if policy is None:
        return NOT_BLOCKED
    arrays, own = policy.arrays, state_of_run(policy.states, now.slot)
    status, n_in_force = own.status[0], 0
    next_change = status.next_switch if status.above == NO_LIMIT and status.below == 0 else now.time
    for number, scaling in enumerate(arrays.scalings):
        times = _times_applied(now, scaling, owner, node, policy)
        if not times:
            continue
        if scaling.spell != NONE:
            ends = policy.spell_ends[now.slot, scaling.spell]
            end = max(ends[owner], ends[node])
            end = min(end, soonest_release(arrays, own, now.time))
            if scaling.keep == 0 and scaling.all_layers:
                return end
            next_change = min(next_change, end)
        policy.in_force[n_in_force] = policy.in_force[n_in_force + 1] = number
        n_in_force += times

    share = own.rates[infection] / kinetics.transitions[infection].rate
    if n_in_force:
        edge = links.offsets[now.graph, owner] + place
        kept, whole = kept_weight(arrays, policy.in_force, n_in_force, links.layer_weights, edge)
        share *= kept / whole
    if _counts(now, owner, node, infection, share):
        return NOT_BLOCKED
    return next_change if share == 0 else now.time


@inline
def is_blocked(
    now: Any,
    owner: int,
    node: int,
    infection: int,
    layer: int,
    assumed: float,
    kinetics: Kinetics,
    policy: RunningPolicy | None,
) -> bool:
    """For a contact through mixing, which was proposed at the share `assumed` of its full rate."""
    if policy is None:
        return False
    share = policy.states.rates[now.slot, infection] / kinetics.transitions[infection].rate
    for number, scaling in enumerate(policy.arrays.scalings):
        if policy.arrays.scaled_layers[number, layer]:
            for _ in range(_times_applied(now, scaling, owner, node, policy)):
                share *= scaling.keep
    return not _counts(now, owner, node, infection, share / assumed)


@inline
def _times_applied(now: Any, scaling: Any, owner: int, node: int, policy: RunningPolicy) -> int:
    """To the contact of two nodes: a spell once for each that is in it, and a closure once."""
    if scaling.spell != NONE:
        ends = policy.spell_ends[now.slot, scaling.spell]
        return int(ends[owner] > now.time) + int(ends[node] > now.time)
    if policy.states.phases[now.slot, scaling.period] != ON:
        return 0
    if scaling.members == NONE:
        return 1
    members = policy.arrays.members[scaling.members]
    return int(has_node(members, owner) or has_node(members, node))


@inline
def _counts(now: Any, owner: int, node: int, infection: int, share: float) -> bool:
    # A subkey, as the moment's own key draws the wait for the next contact.
    return share >= 1 or to_uniform(subkey(moment_key(now, owner, node, infection), 0)) < share


@inline
def _plan_again(
    number: int,
    bits: np.uint64,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    queue: EventQueue,
    policy: RunningPolicy,
) -> None:
    event = queue.events[number]
    if event.place == VARYING_EXIT:
        transition = kinetics.transitions[event.transition]
        speed = (
            1.0 if transition.factor == NONE else kinetics.factors[transition.factor, event.node]
        )
        due = now.time + to_exponential(bits) / transition.rate / speed
    else:
        which = policy.arrays.hazard_rows[FIRST_HAZARD - event.place]
        row = policy.arrays.rows[which]
        period = policy.arrays.periods[row.period]
        released = soonest_release(policy.arrays, state_of_run(policy.states, now.slot), now.time)
        spell_end = min(_spell_end(now, which, np.int64(event.node), policy), released)
        start = max(now.time, spell_end, period.start)
        due = start + to_exponential(bits) / row.rate
        if due >= period.end or policy.states.phases[now.slot, row.period] == OVER:
            due = np.inf
    if due < nodes.plans[event.node].leaves_at and due <= now.until:
        schedule(queue, number, max(due, now.time * JUST_AFTER))
    else:
        discard(queue, number)


@inline
def _spell_end(now: Any, row: int, node: int, policy: RunningPolicy) -> float:
    spell = policy.arrays.rows[row].spell
    return 0.0 if spell == NONE else policy.spell_ends[now.slot, spell, node]


@inline
def _surroundings(now: Any, links: Links, policy: RunningPolicy) -> Surroundings:
    return Surroundings((policy.spell_ends[now.slot], None, 0), links, now.graph)
