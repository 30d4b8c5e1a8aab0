"""The random part of episodes: how long each lasts, how it ends, and the wait along each edge.

An episode is one stay of a node in a state. Its draws hang on (run, node, episode) alone, so two
scenarios share them, and they can be made before it begins. Those that a page of events is likely
to begin are drawn together, a stage at a time, so that the processor overlaps their logarithms and
cache misses. A wrong guess costs time, and changes nothing.

`now` is the run's `event_loop.CLOCK`.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros
from epinetics._base.jit import inline
from epinetics._base.streams import (
    exponential_quantile,
    lane_bits,
    subkey,
    to_exponential,
    to_uniform,
)
from epinetics._base.vectors import (
    LANES,
    choose,
    lane_numbers,
    lowest_bit,
    prefetch,
    store,
    to_float,
)
from epinetics.simulation.continuous.event_queue import NONE, EventQueue
from epinetics.simulation.continuous.kinetics import NEVER, Kinetics
from epinetics.simulation.continuous.nodes import NodeStates
from epinetics.simulation.links import Links
from epinetics.simulation.stays import stay_beyond

# `length` is the time left after `age` in the state, and `exit` the transition that ends it.
# `contact` is the first of its contacts, or NONE.
EPISODE = np.dtype(
    [("key", "u8"), ("age", "f8"), ("length", "f8")]
    + [(name, "i4") for name in ("node", "number", "state", "exit", "contact", "keeps_exit")]
)
# One of an `episode` with `node`, along the `edge` that has `place` among its own. `bits` are the
# top half of its draw, and `next` is the episode's next contact.
CONTACT = np.dtype(
    [("wait", "f8"), ("edge", "i8"), ("bits", "u4")]
    + [(name, "i4") for name in ("episode", "transition", "place", "node", "next")]
)
_COUNTS = np.dtype([(name, "u8") for name in ("listed", "drawn", "contacts")])
_MOST_EPISODES, _MOST_CONTACTS, _PLACES = 256, 2048, 4096
_AT_ONCE = 4  # contacts are written so many at a time, as asking after each is slower


class Draws(NamedTuple):
    """Room to work in, which holds nothing from one call of the kernel to the next."""

    episodes: Array  # of EPISODE
    contacts: Array  # of CONTACT
    open_contacts: Array  # uint32: those of them that can come to anything
    waits: Array  # float64 for each of those
    places: Array  # uint8 by a node's last bits: where in `episodes` to look for it
    bits: Array  # uint32 per lane
    counts: Array  # one _COUNTS


def make_draws(most_contacts: int) -> Draws:
    """For episodes of at most so many contacts."""
    room = _MOST_CONTACTS + 2 * most_contacts + _AT_ONCE
    return Draws(
        np.zeros(_MOST_EPISODES, EPISODE),
        np.empty(room, CONTACT),
        np.empty(room, np.uint32),
        np.empty(room),
        np.zeros(_PLACES, np.uint8),
        aligned_zeros((LANES,), np.uint32),
        np.zeros(1, _COUNTS),
    )


@inline
def forget_draws(draws: Draws) -> None:
    counts = draws.counts[0]
    counts.listed = counts.drawn = counts.contacts = 0


@inline
def episode_key(now: Any, node: int, number: int) -> np.uint64:
    return subkey(now.planning_key, (np.int64(number) << 32) + node)


@inline
def expect_episodes(
    now: Any, nodes: NodeStates, kinetics: Kinetics, queue: EventQueue, draws: Draws
) -> None:
    """List the episodes that a new page of events would begin, as the nodes are now."""
    forget_draws(draws)
    listed = np.uint64(0)
    for rank in range(queue.cursor[0].in_page, 0, -1):
        event = queue.events[np.uint64(queue.page[np.uint64(rank)].event)]
        node, transition = np.uint32(event.node), kinetics.transitions[np.uint64(event.transition)]
        episode = draws.episodes[listed]
        episode.node, episode.state = node, transition.target
        is_likely = (nodes.marks[node].state == transition.source) & (event.time <= now.pause)
        listed += np.uint64(is_likely & kinetics.active[np.uint64(transition.target)])
    for index in range(listed):
        episode = draws.episodes[index]
        node = np.uint32(episode.node)
        episode.number, episode.age, episode.keeps_exit = nodes.plans[node].episode + 1, 0.0, False
        draws.places[node % np.uint32(_PLACES)] = index
    draws.counts[0].listed = listed


@inline
def drawn_episode(
    node: int,
    keeps_exit: bool,
    now: Any,
    nodes: NodeStates,
    kinetics: Kinetics,
    links: Links,
    draws: Draws,
) -> Any:
    """The EPISODE that a node is in. With `keeps_exit`, its end has been drawn before."""
    counts, plan = draws.counts[0], nodes.plans[np.uint64(node)]
    state = nodes.marks[np.uint64(node)].state
    index = np.uint64(draws.places[np.uint32(node) % np.uint32(_PLACES)])
    episode = draws.episodes[index]
    is_listed = (index < counts.listed) & (episode.node == node) & (episode.state == state)
    if not (is_listed & (episode.number == plan.episode)):
        if counts.listed == _MOST_EPISODES or counts.contacts > _MOST_CONTACTS:
            forget_draws(draws)
        index = counts.listed
        counts.listed += np.uint64(1)
        episode = draws.episodes[index]
        episode.node, episode.number, episode.state = node, plan.episode, state
        episode.age = now.time - nodes.stays[node].entered_at if len(nodes.stays) else 0.0
        episode.keeps_exit = keeps_exit
        if keeps_exit:
            episode.length, episode.exit = plan.leaves_at - now.time, nodes.stays[node].exit
    if index >= counts.drawn:
        _draw_exits(now, kinetics, links, draws)
        if len(links.neighbours):
            _draw_contacts(index, now, nodes, kinetics, links, draws)
        counts.drawn = counts.listed
    episode.node = NONE  # it is used up
    return episode


@inline
def _draw_exits(now: Any, kinetics: Kinetics, links: Links, draws: Draws) -> None:
    for index in range(draws.counts[0].drawn, draws.counts[0].listed):
        episode = draws.episodes[index]
        node, state = np.uint32(episode.node), np.uint64(episode.state)
        if len(links.neighbours):
            prefetch(links.neighbours, (links.offsets[np.uint64(now.graph), node],))
        key = episode_key(now, node, episode.number)
        episode.key, episode.contact = key, NONE
        if not episode.keeps_exit:
            episode.length, episode.exit = _first_exit(node, state, episode.age, key, kinetics)


@inline
def _first_exit(
    node: int, state: int, age: float, key: np.uint64, kinetics: Kinetics
) -> tuple[float, int]:
    """The time left in a state after `age` in it, and the transition. Ties are broken evenly."""
    shortest, first, tied = np.inf, NONE, 1
    for index in range(kinetics.leaving.shape[1]):
        number = kinetics.leaving[state, index]
        if number == NONE:
            break
        transition, bits = kinetics.transitions[np.uint64(number)], subkey(key, number)
        if transition.varies:
            continue
        speed = 1.0 if transition.factor == NONE else kinetics.factors[transition.factor, node]
        if transition.timed:
            whole = stay_beyond(kinetics.stays, number, to_uniform(bits), age * speed)
            length = max(whole - age * speed, 0.0)
        else:
            length = to_exponential(bits) / transition.rate
        if transition.factor != NONE:
            length = length / speed if speed > 0 else np.inf
        if length < shortest:
            shortest, first, tied = length, number, 1
        elif length == shortest and first != NONE:
            tied += 1
            first = number if to_uniform(subkey(bits, 0)) * tied < 1 else first
    if first != NONE and kinetics.transitions[np.uint64(first)].n_branches > 1:
        first = _branch_taken(node, first, to_uniform(subkey(subkey(key, first), 1)), kinetics)
    return shortest, first


@inline
def _branch_taken(node: int, first: int, draw: float, kinetics: Kinetics) -> int:
    """By their shares. What rounding leaves over goes to the last that has any."""
    taken = first
    for number in range(first, first + kinetics.transitions[first].n_branches):
        branch = kinetics.transitions[number]
        share = branch.share if branch.shares == NONE else kinetics.factors[branch.shares, node]
        if share > 0 and draw >= 0:
            taken, draw = number, draw - share
    return taken


@inline
def _draw_contacts(
    wanted: np.uint64, now: Any, nodes: NodeStates, kinetics: Kinetics, links: Links, draws: Draws
) -> None:
    """Where room is short, all episodes but the `wanted` one are left until they begin."""
    counts = draws.counts[0]
    found = counts.contacts
    for index in range(counts.drawn, counts.listed):
        episode = draws.episodes[index]
        if found > _MOST_CONTACTS and index != wanted:
            episode.node = NONE
            continue
        for column in range(kinetics.spreading.shape[1]):
            infection = kinetics.spreading[np.uint64(episode.state), column]
            if infection == NONE:
                break
            found = _note_contacts(index, infection, found, now, kinetics, links, draws)

    kept = np.uint64(0)
    for index in range(counts.contacts, found):
        contact = draws.contacts[index]
        contact.node = links.neighbours[np.uint64(contact.edge)]
        state = np.uint64(nodes.marks[np.uint32(contact.node)].state)
        draws.open_contacts[kept] = index
        kept += np.uint64(kinetics.prospects[state, np.uint32(contact.transition)] != NEVER)
    counts.contacts = found
    _draw_waits(kept, nodes, kinetics, links, draws)


@inline
def _draw_waits(
    count: np.uint64, nodes: NodeStates, kinetics: Kinetics, links: Links, draws: Draws
) -> None:
    """Of the open contacts, chain to their episodes those that come before the end."""
    for rank in range(count):
        contact = draws.contacts[draws.open_contacts[rank]]
        key = subkey(draws.episodes[np.uint32(contact.episode)].key, contact.transition)
        low = subkey(key, contact.place) >> np.uint64(32)
        draws.waits[rank] = to_uniform(np.uint64(contact.bits) << np.uint64(32) | low)
        if kinetics.reopens:
            prefetch(nodes.plans, (contact.node,))
    for rank in range(count):
        draws.waits[rank] = exponential_quantile(draws.waits[rank])
    for rank in range(np.int64(count) - 1, -1, -1):
        index = draws.open_contacts[np.uint64(rank)]
        contact = draws.contacts[index]
        episode = draws.episodes[np.uint32(contact.episode)]
        rate = edge_rate(episode.node, contact.edge, contact.transition, kinetics, links)
        contact.wait, contact.next = draws.waits[np.uint64(rank)] / rate, episode.contact
        episode.contact = choose(contact.wait < episode.length, np.int32(index), episode.contact)


@inline
def _note_contacts(
    index: np.uint64,
    infection: int,
    found: np.uint64,
    now: Any,
    kinetics: Kinetics,
    links: Links,
    draws: Draws,
) -> np.uint64:
    """Add an episode's contacts to the `found` ones, and give their new number.

    Each edge has its own draw. Its top 32 bits rule out most edges, 64 at a time.
    """
    episode, offsets = draws.episodes[index], links.offsets[np.uint64(now.graph)]
    node, key = np.uint32(episode.node), subkey(episode.key, infection)
    first, degree = offsets[node], offsets[node + np.uint32(1)] - offsets[node]
    alike = not len(links.weights) and kinetics.transitions[np.uint64(infection)].factor == NONE
    # The chance of a contact is below its hazard h, and even below 1 / (1 / h + 1 / 2).
    hazard = _own_rate(node, infection, kinetics) * episode.length
    bound = (1 / (1 / hazard + 0.5) if alike else hazard) * 2.0**32 * (1 + 1e-6)
    for start in range(0, degree if bound > 0 else 0, LANES):
        bits = lane_bits(lane_numbers() + start, np.uint32(key), np.uint32(key >> np.uint64(32)))
        store(draws.bits, (0,), bits)
        width, lanes = min(degree - start, LANES), np.uint64(0)
        if alike:
            lanes = (to_float(bits) <= bound) & (~lanes >> np.uint64(LANES - width))
        else:
            for lane in range(width):
                factor = _edge_factor(first + start + lane, infection, kinetics, links)
                lanes |= np.uint64(draws.bits[lane] < bound * factor) << np.uint64(lane)
        last = np.uint64(1) << np.uint64(width - 1)
        while True:
            for _ in range(_AT_ONCE):
                lane, contact = lowest_bit(lanes | last), draws.contacts[found]
                contact.edge = first + start + lane
                prefetch(links.neighbours, (contact.edge,))
                contact.episode, contact.transition = index, infection
                contact.place, contact.bits = start + lane, draws.bits[np.uint64(lane)]
                found += np.uint64(lanes != 0)
                lanes &= lanes - np.uint64(1)
            if not lanes:
                break
    now.work += degree >> 3
    return found


@inline
def edge_rate(owner: int, edge: int, infection: int, kinetics: Kinetics, links: Links) -> float:
    """The rate of contacts along one of a node's edges."""
    return _own_rate(owner, infection, kinetics) * _edge_factor(edge, infection, kinetics, links)


@inline
def _own_rate(node: int, infection: int, kinetics: Kinetics) -> float:
    transition = kinetics.transitions[np.uint64(infection)]
    if transition.infectiousness == NONE:
        return transition.rate
    return transition.rate * kinetics.factors[transition.infectiousness, node]


@inline
def _edge_factor(edge: int, infection: int, kinetics: Kinetics, links: Links) -> float:
    weight = links.weights[np.uint64(edge)] if len(links.weights) else 1.0
    factor = kinetics.transitions[np.uint64(infection)].factor
    if factor == NONE:
        return weight
    return (
        weight * kinetics.factors[np.uint64(factor), np.uint32(links.neighbours[np.uint64(edge)])]
    )
