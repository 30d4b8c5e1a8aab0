"""What a node plans on entering a state: when it will leave, and whom it will try to infect.

An episode's draws hang on (run, node, episode) alone, so two scenarios share their luck. Only the
first contact along an edge is planned. Contacts have no memory, so the next one can wait, off the
agenda, until the other node is open to infection again: no effort goes into those who are not.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import subkey, to_exponential, to_uniform
from epinetics.simulation.contacts import Contacts
from epinetics.simulation.continuous.agenda import NONE, Agenda, discard, new_event, schedule
from epinetics.simulation.continuous.rules import Rules
from epinetics.simulation.stays import stay

# `waiting` is 1 + the first of the contacts that wait for this node, so that zeros mean none.
PLAN = np.dtype([("leaves_at", "f8"), ("episode", "i4"), ("waiting", "i4")])
MARK = np.dtype([("state", "i1"), ("flags", "i1")])
TOUCHED, EVER_INFECTED = 1, 2


class Nodes(NamedTuple):
    marks: Array  # small, since every contact reads it
    plans: Array
    touched: Array  # those to reset after the run


@inline
def touch(nodes: Nodes, now: Any, node: int) -> None:
    mark = nodes.marks[np.uint64(node)]
    if not mark.flags:
        mark.flags = TOUCHED
        nodes.touched[np.uint64(now.n_touched)] = node
        now.n_touched += 1


@inline
def begin_episode(
    node: int, now: Any, nodes: Nodes, rules: Rules, contacts: Contacts, agenda: Agenda
) -> None:
    state, plan = np.uint64(nodes.marks[np.uint64(node)].state), nodes.plans[np.uint64(node)]
    plan.episode += 1
    key = subkey(now.key, (np.int64(plan.episode) << 32) + node)
    length, row = _first_exit(node, state, key, rules)
    plan.leaves_at = now.time + length
    if row != NONE and plan.leaves_at <= now.until:
        _plan(agenda, plan.leaves_at, node, row, node, plan.episode, NONE)
    if plan.waiting:
        _wake_contacts(plan, state, now, nodes, rules, agenda)
    for index in range(rules.spreading.shape[1] if len(contacts.neighbours) else 0):
        row = rules.spreading[state, index]
        if row == NONE:
            break
        _plan_contacts(node, row, length, subkey(key, row), now, nodes, rules, contacts, agenda)


@inline
def await_next_contact(
    number: int, now: Any, nodes: Nodes, rules: Rules, contacts: Contacts, agenda: Agenda
) -> None:
    """Keep a contact just made for the node's return, if its owner has time for another."""
    event = agenda.events[np.uint64(number)]
    owner, node = np.uint64(event.owner), np.int64(event.node)
    rate = _own_rate(event.owner, event.row, rules)
    if len(contacts.weights) or len(rules.factors):
        edge = contacts.offsets[now.graph, owner] + event.place
        rate *= _edge_factor(edge, event.row, rules, contacts)
    moment = subkey(now.key, np.float64(now.time).view(np.int64))
    luck = subkey(subkey(moment, (np.int64(event.owner) << 32) + node), event.row)
    left = nodes.plans[owner].leaves_at - now.time
    # The wait is at least the uniform draw, which mostly settles it without a logarithm.
    if to_uniform(luck) >= left * rate:
        discard(agenda, number)
        return
    plan = nodes.plans[np.uint64(node)]
    event.time = min(np.log1p(-to_uniform(luck)) / rate, -5e-324)
    event.next, plan.waiting = plan.waiting - 1, number + 1
    touch(nodes, now, node)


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
    contacts: Contacts,
    agenda: Agenda,
) -> None:
    """Lay the edges' hazards over the episode end to end, and jump along by exponential gaps."""
    first = contacts.offsets[np.uint64(now.graph), np.uint64(node)]
    end = contacts.offsets[np.uint64(now.graph), np.uint64(node + 1)]
    rate, episode = _own_rate(node, row, rules), nodes.plans[np.uint64(node)].episode
    alike = not len(contacts.weights) and rules.exits[np.uint64(row)].factor == NONE
    edge = first if rate > 0 and length > 0 else end
    per_edge = 1 / (rate * length)
    while edge < end:
        gap = to_exponential(subkey(key, edge - first))
        if alike:
            if gap * per_edge >= end - edge:
                break
            passed = np.int64(gap * per_edge)
            edge += passed
            wait = max(gap / rate - passed * min(length, 1e308), 0.0)
        else:
            wait, gap = np.inf, gap / rate
            while edge < end:
                factor = _edge_factor(edge, row, rules, contacts)
                if factor > 0:
                    if gap < factor * length:
                        wait = gap / factor
                        break
                    gap -= factor * length
                edge += 1
            if edge == end:
                break
        other = contacts.neighbours[np.uint64(edge)]
        state = np.uint64(nodes.marks[np.uint32(other)].state)
        if rules.may_catch[state, np.uint64(row)] and now.time + wait <= now.until:
            _plan(agenda, now.time + wait, other, row, node, episode, edge - first)
        edge += 1
    now.work += (end - first) >> 3


@inline
def _wake_contacts(
    plan: Any, state: int, now: Any, nodes: Nodes, rules: Rules, agenda: Agenda
) -> None:
    number, plan.waiting = np.int64(plan.waiting - 1), 0
    while number != NONE:
        event = agenda.events[np.uint64(number)]
        following, owner = np.int64(event.next), nodes.plans[np.uint64(event.owner)]
        due = now.time - event.time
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
def _edge_factor(edge: int, row: int, rules: Rules, contacts: Contacts) -> float:
    weight = contacts.weights[np.uint64(edge)] if len(contacts.weights) else 1.0
    factor = rules.exits[np.uint64(row)].factor
    if factor == NONE:
        return weight
    return (
        weight * rules.factors[np.uint64(factor), np.uint32(contacts.neighbours[np.uint64(edge)])]
    )


@inline
def _plan(
    agenda: Agenda, time: float, node: int, row: int, owner: int, episode: int, place: int
) -> None:
    number = new_event(agenda)
    event = agenda.events[np.uint64(number)]
    event.node, event.row, event.owner, event.episode, event.place = (
        node,
        row,
        owner,
        episode,
        place,
    )
    schedule(agenda, number, time)
