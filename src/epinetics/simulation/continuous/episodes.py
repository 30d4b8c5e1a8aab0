"""What a node plans on entering a state: when it will leave, and whom it will try to infect.

Only the first contact along an edge is planned, as in the event-driven simulation of Kiss, Miller
and Simon (2017, appendix A). Contacts have no memory, so the clock of one with a node that is not
open to infection can stand still, outside the queue, until it is.

`now` is the run's `event_loop.CLOCK`.
"""

from typing import Any

import numpy as np

from epinetics._base.jit import inline
from epinetics._base.streams import exponential_quantile, subkey, to_uniform
from epinetics._base.vectors import prefetch
from epinetics.simulation.continuous.draws import Draws, drawn_episode, edge_rate
from epinetics.simulation.continuous.event_queue import (
    NONE,
    EventQueue,
    ahead,
    discard,
    new_plan,
    schedule,
)
from epinetics.simulation.continuous.kinetics import AT_NEXT_EXIT, NEVER, OPEN, SOME_TIME, Kinetics
from epinetics.simulation.continuous.nodes import NodeStates, touch
from epinetics.simulation.links import Links, when_due

JUST_AFTER = 1 + 3e-16  # a factor that gives a later time, and so another random key


@inline
def fetch_ahead(
    now: Any, nodes: NodeStates, kinetics: Kinetics, links: Links, queue: EventQueue
) -> None:
    """At a new page of events, start to load what they and those of the next page will read."""
    offsets, (bucket, count) = links.offsets[np.uint64(now.graph)], ahead(queue, 0)
    for lane in range(count):
        event = queue.events[np.uint32(queue.buckets[bucket, lane])]
        target = np.uint64(kinetics.transitions[np.uint32(event.transition)].target)
        spreader = event.node * kinetics.infectious[target]
        prefetch(nodes.plans, (event.node,))
        prefetch(nodes.marks, (event.node,))
        prefetch(offsets, (spreader,))
        prefetch(offsets, (spreader + 1,))
        if kinetics.reopens or kinetics.interruptible:
            prefetch(nodes.plans, (event.owner,))
    for rank in range(queue.cursor[0].in_page * kinetics.reopens, 0, -1):
        node = np.uint32(queue.events[np.uint64(queue.page[np.uint64(rank)].event)].node)
        prefetch(queue.events, (nodes.plans[node].waiting - 1,))


@inline
def moment_key(now: Any, owner: int, node: int, transition: int) -> np.uint64:
    moment = subkey(now.key, np.float64(now.time).view(np.int64))
    return subkey(subkey(moment, (np.int64(owner) << 32) + node), transition)


@inline
def plan_episode(
    node: int,
    keeps_exit: bool,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    links: Links,
    queue: EventQueue,
    draws: Draws,
) -> None:
    """Plan what is left of a node's episode. With `keeps_exit`, its end has been drawn before."""
    state, plan = np.uint64(nodes.marks[np.uint64(node)].state), nodes.plans[np.uint64(node)]
    length, first, contact = np.inf, NONE, NONE
    if kinetics.active[state]:
        episode = drawn_episode(node, keeps_exit, now, nodes, kinetics, links, draws)
        length, first, contact = episode.length, episode.exit, episode.contact
    if not keeps_exit:
        plan.leaves_at = now.time + length
    if len(nodes.stays):
        nodes.stays[node].exit = first
    if first != NONE and plan.leaves_at <= now.until:
        schedule(queue, new_plan(queue, node, first, node, plan.episode, NONE), plan.leaves_at)
    if plan.waiting:
        _wake_contacts(plan, state, now, nodes, kinetics, links, queue)
    while contact != NONE:
        drawn = draws.contacts[np.uint64(contact)]
        _plan_contact(node, drawn, now.time + length, now, nodes, kinetics, links, queue)
        contact = drawn.next


@inline
def await_next_contact(
    number: int,
    opens: float,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    links: Links,
    queue: EventQueue,
) -> None:
    """After a contact, plan the next along its edge.

    Its clock runs from the time `opens` or, if that is negative, from when the node is next open.
    """
    event = queue.events[np.uint64(number)]
    owner, node = np.uint64(event.owner), np.int64(event.node)
    edge = 0  # where all are alike, looking it up would be a cache miss for nothing
    if len(links.weights) or len(kinetics.factors):
        edge = links.offsets[np.uint64(now.graph), owner] + event.place
    rate = edge_rate(event.owner, edge, event.transition, kinetics, links)
    draw = to_uniform(moment_key(now, event.owner, node, event.transition))
    left = nodes.plans[owner].leaves_at - now.time
    # The wait is at least the uniform draw, which mostly settles it without a logarithm.
    if draw < left * rate:
        wait = exponential_quantile(draw) / rate
        if opens < 0:
            _set_aside(number, wait, now, nodes, queue)
            return
        due = when_due(links, now.graph, event.owner, event.place, opens, wait)
        if due < nodes.plans[owner].leaves_at and due <= now.until:
            schedule(queue, number, max(due, now.time * JUST_AFTER))
            return
    discard(queue, number)


@inline
def is_awaited(node: int, nodes: NodeStates, kinetics: Kinetics, queue: EventQueue) -> bool:
    """Whether any contact that waits for a node would do so without the policy."""
    number = np.int64(nodes.plans[node].waiting - 1)
    while number != NONE and not kinetics.transitions[queue.events[number].transition].awaited:
        number = np.int64(queue.events[number].next)
    return number != NONE


@inline
def has_varying_exit(state: int, kinetics: Kinetics) -> bool:
    found = False
    for number in kinetics.varying[state]:
        found = found or (number != NONE and kinetics.transitions[number].varies != 0)
    return found


@inline
def _set_aside(number: int, wait: float, now: Any, nodes: NodeStates, queue: EventQueue) -> None:
    """Let a contact wait for its node. Its time holds the wait, negated so as not to be filed."""
    event = queue.events[np.uint64(number)]
    plan = nodes.plans[np.uint32(event.node)]
    event.time, event.next, plan.waiting = min(-wait, -5e-324), plan.waiting - 1, number + 1
    touch(nodes, now, event.node)


@inline
def _plan_contact(
    owner: int,
    contact: Any,
    end: float,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    links: Links,
    queue: EventQueue,
) -> None:
    """`contact` is a `draws.CONTACT` of an episode that lasts until `end`."""
    node, opens = np.uint32(contact.node), now.time
    prospect = kinetics.prospects[np.uint64(nodes.marks[node].state), np.uint32(contact.transition)]
    if prospect == AT_NEXT_EXIT:  # if that is known, the contact need not be set aside
        is_known = nodes.plans[node].episode != 0 and now.planning_key == now.key
        prospect = OPEN if is_known else SOME_TIME
        opens = nodes.plans[node].leaves_at if is_known else opens
    due = when_due(links, now.graph, owner, contact.place, opens, contact.wait)
    if prospect != NEVER and due < end and due <= now.until:
        episode = nodes.plans[np.uint64(owner)].episode
        number = new_plan(queue, node, contact.transition, owner, episode, contact.place)
        if prospect == OPEN:
            schedule(queue, number, due)
        else:
            _set_aside(number, contact.wait, now, nodes, queue)


@inline
def _wake_contacts(
    plan: Any,
    state: int,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    links: Links,
    queue: EventQueue,
) -> None:
    """Of the contacts that wait for a node, schedule those to which its new state is open."""
    number, plan.waiting = np.int64(plan.waiting - 1), 0
    while number != NONE:
        event = queue.events[np.uint64(number)]
        following, owner = np.int64(event.next), nodes.plans[np.uint64(event.owner)]
        due = when_due(links, now.graph, event.owner, event.place, now.time, -event.time)
        if owner.episode != event.episode or due >= owner.leaves_at or due > now.until:
            discard(queue, number)
        elif kinetics.transitions[np.uint64(event.transition)].source == np.int64(state):
            schedule(queue, number, due)
        else:
            event.next, plan.waiting = plan.waiting - 1, number + 1
        number = following
