"""What a node plans on entering a state: when it will leave, and whom it will try to infect.

An episode's draws hang on (run, node, episode) alone, so two scenarios share their luck. Only the
first contact along an edge is planned. Contacts have no memory, so the clock of one with a node
that is not open to infection can stand still, off the agenda, until that node is.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import (
    exponential_quantile,
    lane_bits,
    subkey,
    to_exponential,
    to_uniform,
)
from epinetics._base.vectors import LANES, lane_numbers, lowest_bit, prefetch, store, to_float
from epinetics.simulation.continuous.agenda import NONE, Agenda, discard, new_event, schedule
from epinetics.simulation.continuous.links import Links, when_due
from epinetics.simulation.continuous.rules import AT_NEXT_EXIT, NEVER, OPEN, SOME_TIME, Rules
from epinetics.simulation.stays import stay

# `waiting` is 1 + the first of the contacts that wait for this node, so that zeros mean none.
PLAN = np.dtype([("leaves_at", "f8"), ("episode", "i4"), ("waiting", "i4")])
MARK = np.dtype([("state", "i1"), ("flags", "i1")])
TOUCHED, EVER_INFECTED = 1, 2


class Nodes(NamedTuple):
    marks: Array  # small, since every contact reads it
    plans: Array
    touched: Array  # those to reset after the run
    draws: Array  # per lane


@inline
def touch(nodes: Nodes, now: Any, node: int) -> None:
    mark = nodes.marks[np.uint64(node)]
    if not mark.flags:
        mark.flags = TOUCHED
        nodes.touched[np.uint64(now.n_touched)] = node
        now.n_touched += 1


@inline
def fetch_ahead(now: Any, nodes: Nodes, links: Links, agenda: Agenda) -> None:
    """Start to load what a new batch of events will read: cache misses cost the most."""
    offsets, size = links.offsets[np.uint64(now.graph)], agenda.cursor[0].in_batch
    for rank in range(size, 0, -1):
        event = agenda.events[np.uint64(agenda.batch[np.uint64(rank)].event)]
        prefetch(nodes.plans, (event.node,))
        prefetch(nodes.plans, (event.owner,))
        prefetch(nodes.marks, (event.node,))
        prefetch(offsets, (event.node,))
    for rank in range(size if len(links.neighbours) else 0, 0, -1):
        node = np.uint32(agenda.events[np.uint64(agenda.batch[np.uint64(rank)].event)].node)
        prefetch(links.neighbours, (offsets[node],))
        prefetch(links.neighbours, (offsets[node + np.uint32(1)] - 1,))
        prefetch(agenda.events, (nodes.plans[node].waiting - 1,))


@inline
def begin_episode(
    node: int, now: Any, nodes: Nodes, rules: Rules, links: Links, agenda: Agenda
) -> None:
    state, plan = np.uint64(nodes.marks[np.uint64(node)].state), nodes.plans[np.uint64(node)]
    plan.episode += 1
    key = subkey(now.key, (np.int64(plan.episode) << 32) + node)
    length, row = _first_exit(node, state, key, rules)
    plan.leaves_at = now.time + length
    if row != NONE and plan.leaves_at <= now.until:
        schedule(agenda, new_plan(agenda, node, row, node, plan.episode, NONE), plan.leaves_at)
    if plan.waiting:
        _wake_contacts(plan, state, now, nodes, rules, links, agenda)
    for index in range(rules.spreading.shape[1] if len(links.neighbours) else 0):
        row = rules.spreading[state, index]
        if row == NONE:
            break
        _plan_contacts(node, row, length, subkey(key, row), now, nodes, rules, links, agenda)


@inline
def await_next_contact(
    number: int, opens: float, now: Any, nodes: Nodes, rules: Rules, links: Links, agenda: Agenda
) -> None:
    """After a contact, plan the next: from the time `opens`, or for −1 the node's return."""
    event = agenda.events[np.uint64(number)]
    owner, node = np.uint64(event.owner), np.int64(event.node)
    rate = _own_rate(event.owner, event.row, rules)
    if len(links.weights) or len(rules.factors):
        edge = links.offsets[now.graph, owner] + event.place
        rate *= _edge_factor(edge, event.row, rules, links)
    luck = luck_of_moment(now, event.owner, node, event.row)
    left = nodes.plans[owner].leaves_at - now.time
    # The wait is at least the uniform draw, which mostly settles it without a logarithm.
    if to_uniform(luck) < left * rate:
        wait = exponential_quantile(to_uniform(luck)) / rate
        if opens < 0:
            _set_aside(number, wait, now, nodes, agenda)
            return
        due = when_due(links, now, event.owner, event.place, opens, wait)
        if due < nodes.plans[owner].leaves_at and due <= now.until:
            schedule(agenda, number, max(due, now.time * (1 + 3e-16)))  # for other luck then
            return
    discard(agenda, number)


@inline
def luck_of_moment(now: Any, owner: int, node: int, row: int) -> np.uint64:
    moment = subkey(now.key, np.float64(now.time).view(np.int64))
    return subkey(subkey(moment, (np.int64(owner) << 32) + node), row)


@inline
def _set_aside(number: int, wait: float, now: Any, nodes: Nodes, agenda: Agenda) -> None:
    event = agenda.events[np.uint64(number)]
    plan = nodes.plans[np.uint32(event.node)]
    event.time, event.next, plan.waiting = min(-wait, -5e-324), plan.waiting - 1, number + 1
    touch(nodes, now, event.node)


@inline
def _first_exit(node: int, state: int, key: np.uint64, rules: Rules) -> tuple[float, int]:
    shortest, first, tied = np.inf, NONE, 1
    for index in range(rules.leaving.shape[1]):
        row = rules.leaving[state, index]
        if row == NONE:
            break
        way, luck = rules.exits[np.uint64(row)], subkey(key, row)
        length = (
            stay(rules.stays, row, to_uniform(luck))
            if way.timed
            else to_exponential(luck) / way.rate
        )
        if way.factor != NONE:
            speed = rules.factors[way.factor, node]
            length = length / speed if speed > 0 else np.inf
        if length < shortest:
            shortest, first, tied = length, row, 1
        elif length == shortest and first != NONE:
            tied += 1
            first = row if to_uniform(subkey(luck, 0)) * tied < 1 else first
    return shortest, first


@inline
def _plan_contacts(
    node: int,
    row: int,
    length: float,
    key: np.uint64,
    now: Any,
    nodes: Nodes,
    rules: Rules,
    links: Links,
    agenda: Agenda,
) -> None:
    """Each edge has its own draw. Its top 32 bits rule out most edges, 64 at a time."""
    first = links.offsets[np.uint64(now.graph), np.uint64(node)]
    degree = links.offsets[np.uint64(now.graph), np.uint64(node + 1)] - first
    rate, episode = _own_rate(node, row, rules), nodes.plans[np.uint64(node)].episode
    alike = not len(links.weights) and rules.exits[np.uint64(row)].factor == NONE
    bound = rate * length * 2.0**32 * (1 + 1e-6)  # the chance of a contact is below its hazard
    for start in range(0, degree if bound > 0 else 0, LANES):
        bits = lane_bits(lane_numbers() + start, np.uint32(key), np.uint32(key >> np.uint64(32)))
        store(nodes.draws, (0,), bits)
        width, lanes = min(degree - start, LANES), np.uint64(0)
        if alike:
            lanes = (to_float(bits) <= bound) & (~lanes >> np.uint64(LANES - width))
        else:
            for lane in range(width):
                factor = _edge_factor(first + start + lane, row, rules, links)
                lanes |= np.uint64(nodes.draws[lane] < bound * factor) << np.uint64(lane)
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - np.uint64(1)
            place = start + lane
            other = links.neighbours[np.uint64(first + place)]
            state = np.uint64(nodes.marks[np.uint32(other)].state)
            prospect = rules.prospects[state, np.uint64(row)]
            if prospect == NEVER:
                continue
            top = np.uint64(nodes.draws[np.uint64(lane)]) << np.uint64(32)
            wait = exponential_quantile(to_uniform(top | subkey(key, place) >> np.uint64(32)))
            wait /= rate if alike else rate * _edge_factor(first + place, row, rules, links)
            opens = now.time
            if prospect == AT_NEXT_EXIT:  # which spares the contact its waiting
                plan = nodes.plans[np.uint32(other)]
                prospect = OPEN if plan.episode else SOME_TIME
                opens = plan.leaves_at if plan.episode else opens
            due = when_due(links, now, node, place, opens, wait)
            if due < now.time + length and due <= now.until:
                number = new_plan(agenda, other, row, node, episode, place)
                if prospect == OPEN:
                    schedule(agenda, number, due)
                else:
                    _set_aside(number, wait, now, nodes, agenda)
    now.work += degree >> 3


@inline
def _wake_contacts(
    plan: Any, state: int, now: Any, nodes: Nodes, rules: Rules, links: Links, agenda: Agenda
) -> None:
    number, plan.waiting = np.int64(plan.waiting - 1), 0
    while number != NONE:
        event = agenda.events[np.uint64(number)]
        following, owner = np.int64(event.next), nodes.plans[np.uint64(event.owner)]
        due = when_due(links, now, event.owner, event.place, now.time, -event.time)
        if owner.episode != event.episode or due >= owner.leaves_at or due > now.until:
            discard(agenda, number)
        elif rules.exits[np.uint64(event.row)].source == np.int64(state):
            schedule(agenda, number, due)
        else:
            event.next, plan.waiting = plan.waiting - 1, number + 1
        number = following


@inline
def _own_rate(node: int, row: int, rules: Rules) -> float:
    way = rules.exits[np.uint64(row)]
    return (
        way.rate
        if way.infectiousness == NONE
        else way.rate * rules.factors[way.infectiousness, node]
    )


@inline
def _edge_factor(edge: int, row: int, rules: Rules, links: Links) -> float:
    weight = links.weights[np.uint64(edge)] if len(links.weights) else 1.0
    factor = rules.exits[np.uint64(row)].factor
    if factor == NONE:
        return weight
    return weight * rules.factors[np.uint64(factor), np.uint32(links.neighbours[np.uint64(edge)])]


@inline
def new_plan(agenda: Agenda, node: int, row: int, owner: int, episode: int, place: int) -> int:
    number = new_event(agenda)
    event = agenda.events[np.uint64(number)]
    event.node, event.row, event.owner, event.episode, event.place = (
        node,
        row,
        owner,
        episode,
        place,
    )
    return number
