"""Infection between groups that mix: one clock for all pairs, in place of planned contacts.

This is the direct method (Gillespie 1977), with thinning: contacts are proposed at a bound on their
rate, and each counts with the share of it that is real. The bound takes every node to have the
largest factor in its group. Among several groups it also takes each to have somewhat more nodes
open to infection than it has. Only when a count strays from that bound does every group's rate
change, so an event costs no more than a walk down a tree of the groups.

A *route* is an infection and one of the states that spread it.
"""

from typing import Any

import numpy as np

from epinetics._base.jit import inline
from epinetics._base.streams import next_below, next_bits, next_uniform, to_exponential
from epinetics._base.vectors import prefetch
from epinetics.simulation.continuous.event_queue import NONE, EventQueue, ahead
from epinetics.simulation.continuous.kinetics import Kinetics
from epinetics.simulation.continuous.members import enlist_all, member, relist
from epinetics.simulation.continuous.mixing_arrays import Mixer
from epinetics.simulation.continuous.nodes import NodeStates
from epinetics.simulation.continuous.policy import RunningPolicy
from epinetics.simulation.policy.arrays import ON

_WASTE_PER_CHANGE = 8  # blocked contacts that are put up with
_TRIES = 8  # at a quick draw of the target's group, before going through them all


@inline
def reset_members(
    mixer: Mixer, kinetics: Kinetics, now: Any, nodes: NodeStates, is_new_run: bool
) -> None:
    """List everyone under the state that they are in."""
    tables, rates, members = mixer.tables, mixer.rates, mixer.members
    if is_new_run:
        rates.status[0].waste = rates.status[0].follows = 0
        for number in range(len(rates.closed)):
            rates.closed[number] = False
    for block, each in enumerate(tables.groups.blocks):
        group_of = tables.groups.group_of[block]
        enlist_all(members, tables.paging, block, group_of, each.n_groups)
        for node in nodes.touched[: now.n_touched]:
            if nodes.marks[node].state:
                ends = np.int64(0), np.int64(nodes.marks[node].state)
                relist(
                    members, tables.paging, block, np.int64(group_of[node]), np.int64(node), ends
                )
        for group in range(each.n_groups):
            if is_new_run:
                rates.keeps[block, group] = 1.0
            for state in range(rates.bounds.shape[1]):
                rates.bounds[block, state, group] = members.sizes[block, state, group]
        _sum_afresh(mixer, kinetics, block, now)
        now.work += len(group_of) >> 5
    rates.stream[0] = ~now.planning_key
    restart_clock(mixer, now)


@inline
def restart_clock(mixer: Mixer, now: Any) -> None:
    now.hazard_left, now.hazard_from = to_exponential(next_bits(mixer.rates.stream)), now.time


@inline
def move_member(mixer: Mixer, kinetics: Kinetics, node: int, source: int, target: int) -> None:
    groups, ends = mixer.tables.groups, (np.int64(source), np.int64(target))
    mixer.rates.status[0].waste -= _WASTE_PER_CHANGE
    for block in range(len(groups.blocks)):
        is_split = groups.blocks[np.uint64(block)].n_groups > 1
        group = np.int64(groups.group_of[np.uint64(block), np.uint64(node)]) if is_split else 0
        relist(mixer.members, mixer.tables.paging, block, group, node, ends)
        for side in range(2 * is_split):
            _recount(mixer, kinetics, block, group, ends[side])


@inline
def fetch_places(mixer: Mixer, queue: EventQueue) -> None:
    """Start to load where the nodes of the next page of events are listed."""
    bucket, count = ahead(queue, 0)
    for block in range(len(mixer.members.places)):
        for lane in range(count):
            node = queue.events[np.uint32(queue.buckets[bucket, lane])].node
            prefetch(mixer.members.places, (block, node))
            prefetch(mixer.tables.groups.group_of, (block, node))


@inline
def contact_rate(mixer: Mixer, kinetics: Kinetics) -> float:
    total, rates, sizes = 0.0, mixer.rates, mixer.members.sizes
    n_routes = np.uint64(len(kinetics.routes))
    for block in range(np.uint64(len(sizes))):
        each = mixer.tables.groups.blocks[block]
        for route in range(n_routes):
            number, spreaders = np.uint64(kinetics.routes[route, 0]), kinetics.routes[route, 1]
            infection = kinetics.transitions[number]
            if each.n_groups > 1:
                pairs = rates.trees[block, route, 1]
            else:
                pairs = np.float64(sizes[block, np.uint64(infection.source), 0])
                pairs *= sizes[block, np.uint64(spreaders), 0]
                for factor in (infection.factor, infection.infectiousness):
                    pairs *= 1.0 if factor == NONE else kinetics.largest[factor]
                pairs *= rates.keeps[block, 0]
            rate = rates.in_force[number] if rates.status[0].follows else infection.rate
            total += rate * each.scale * pairs
            rates.cumulative[block * n_routes + route] = total
    return total


@inline
def draw_contact(
    mixer: Mixer, kinetics: Kinetics, now: Any, nodes: NodeStates
) -> tuple[Any, Any, Any, Any, Any]:
    """A node, its transition, its infector and the layer; and what the policy was taken to leave.

    The node is NONE if the contact comes to nothing.
    """
    tables, rates, members = mixer.tables, mixer.rates, mixer.members
    stream, n_routes = rates.stream, len(kinetics.routes)
    restart_clock(mixer, now)
    draw, block, route = next_uniform(stream) * rates.cumulative[len(rates.cumulative) - 1], 0, 0
    while rates.cumulative[np.uint64(block * n_routes + route)] < draw:
        block, route = (block, route + 1) if route + 1 < n_routes else (block + 1, 0)
    number, spreaders = kinetics.routes[route, 0], kinetics.routes[route, 1]
    infection, each = kinetics.transitions[np.uint64(number)], tables.groups.blocks[block]
    source, theirs, ours = infection.source, 0, 0
    bound = members.sizes[block, source, 0]
    if each.n_groups > 1:
        theirs = _spreaders_group(mixer, block, route)
        ours = _targets_group(mixer, kinetics, block, route, theirs, now)
        if ours == NONE:
            return NONE, number, NONE, each.layer, 1.0
        bound = rates.bounds[block, source, ours]
    place = next_below(stream, bound)
    if place >= members.sizes[block, source, ours]:
        return NONE, number, NONE, each.layer, 1.0
    node = member(members, tables.paging, block, ours, source, place)
    prefetch(nodes.marks, (node,))  # all at once, so that the waits overlap
    prefetch(nodes.plans, (node,))
    prefetch(members.places, (block, node))
    place = next_below(stream, members.sizes[block, spreaders, theirs])
    infector = member(members, tables.paging, block, theirs, spreaders, place)
    chance = 1.0
    for factor, whose, group in (
        (infection.factor, node, ours),
        (infection.infectiousness, infector, theirs),
    ):
        if factor != NONE:
            chance *= kinetics.factors[factor, whose] / tables.largest[block, factor, group]
    is_void = next_uniform(stream) >= chance or node == infector
    assumed = 1.0
    if rates.status[0].follows:
        keep = min(rates.keeps[block, ours], rates.keeps[block, theirs])
        assumed = keep * rates.in_force[number] / infection.rate
    return NONE if is_void else node, number, infector, each.layer, assumed


@inline
def count_blocked(mixer: Mixer) -> bool:
    """True if so many contacts have been blocked that it is time to `follow_policy`."""
    status = mixer.rates.status[0]
    status.waste += 1
    return not status.follows and status.waste > mixer.tables.patience


@inline
def follow_policy(mixer: Mixer, kinetics: Kinetics, now: Any, policy: RunningPolicy | None) -> None:
    """Stop proposing the contacts that lower rates and closures of whole groups now rule out."""
    if policy is None:
        return
    rates, scalings = mixer.rates, policy.arrays.scalings
    if not rates.status[0].follows and rates.status[0].waste <= mixer.tables.patience:
        return
    rates.status[0].follows, has_changed = True, False
    for number in range(len(rates.in_force)):
        rates.in_force[number] = policy.states.rates[now.slot, number]
    for number, scaling in enumerate(scalings):
        is_on = scaling.spell == NONE and policy.states.phases[now.slot, scaling.period] == ON
        has_changed |= is_on != rates.closed[number]
        rates.closed[number] = is_on
    for block in range(len(mixer.covers) * has_changed):
        is_stale = False
        for group in range(rates.keeps.shape[1]):
            keep = 1.0
            for number, scaling in enumerate(scalings):
                if rates.closed[number] and mixer.covers[block, number, group]:
                    keep *= scaling.keep
            is_stale |= keep != rates.keeps[block, group]
            rates.keeps[block, group] = keep
        if is_stale:
            _sum_afresh(mixer, kinetics, block, now)


@inline
def _recount(mixer: Mixer, kinetics: Kinetics, block: int, group: int, state: int) -> None:
    """After a node has joined or left a group's list."""
    if mixer.tables.paging.list_of[np.uint64(state)] == NONE:
        return
    rates, key = mixer.rates, (np.uint64(block), np.uint64(state), np.uint64(group))
    size, before = mixer.members.sizes[key], rates.bounds[key]
    if size > before or 8 * size < 7 * before:
        rates.bounds[key] = min(size + size // 16, mixer.tables.sizes[block, group])
    change = rates.bounds[key] - before
    for route in range(len(kinetics.routes)):
        infection = kinetics.transitions[np.uint64(kinetics.routes[route, 0])]
        tree = rates.trees[np.uint64(block), np.uint64(route)]
        if change and infection.source == state:
            amount = change * mixer.tables.largest[block, infection.factor, group]
            weights, keeps = mixer.tables.groups.weights[block, group], rates.keeps[block]
            reach, highest = rates.reach[block, route, 0], rates.reach[block, route, 1]
            for other in range(np.uint64(len(reach))):
                reach[other] += amount * weights[other] * min(keeps[group], keeps[other])
                highest[other] = max(highest[other], reach[other])
            for other in range(np.uint64(len(reach))):
                if reach[other] < 1e-6 * highest[other]:  # rounding may be all that is left
                    _sum_reach(mixer, kinetics, block, route, np.int64(other))
            _sum_tree(mixer, kinetics, block, route)
        elif kinetics.routes[route, 1] == state:
            at = np.uint64(len(tree) // 2 + group)
            total = tree[at] = _rate_of_group(mixer, kinetics, block, route, group)
            while at > 1:
                total += tree[at ^ np.uint64(1)]
                at >>= np.uint64(1)
                tree[at] = total


@inline
def _sum_afresh(mixer: Mixer, kinetics: Kinetics, block: int, now: Any) -> None:
    tables, rates = mixer.tables, mixer.rates
    n_groups, keeps = tables.groups.blocks[block].n_groups, rates.keeps[block]
    for route in range(len(kinetics.routes) if n_groups > 1 else 0):
        infection = kinetics.transitions[kinetics.routes[route, 0]]
        reach, highest = rates.reach[block, route, 0], rates.reach[block, route, 1]
        for other in range(len(reach)):
            reach[other] = 0
        for group in range(n_groups):
            amount = rates.bounds[block, infection.source, group]
            amount *= tables.largest[block, infection.factor, group]
            weights = tables.groups.weights[block, group]
            for other in range(np.uint64(len(reach) if amount else 0)):
                reach[other] += amount * weights[other] * min(keeps[group], keeps[other])
        for other in range(len(reach)):
            highest[other] = reach[other]
        _sum_tree(mixer, kinetics, block, route)
        now.work += n_groups * n_groups >> 6


@inline
def _sum_reach(mixer: Mixer, kinetics: Kinetics, block: int, route: int, theirs: int) -> float:
    factor = kinetics.transitions[kinetics.routes[route, 0]].factor
    source, total = kinetics.transitions[kinetics.routes[route, 0]].source, 0.0
    for group in range(mixer.tables.groups.blocks[block].n_groups):
        total += _weight_towards(mixer, block, source, factor, group, theirs)
    mixer.rates.reach[block, route, 0, theirs] = mixer.rates.reach[block, route, 1, theirs] = total
    return total


@inline
def _weight_towards(
    mixer: Mixer, block: int, source: int, factor: int, group: int, theirs: int
) -> float:
    """From one spreader in the group `theirs`, to all in a group whom it may infect."""
    own, ours, other = np.uint64(block), np.uint64(group), np.uint64(theirs)
    keep = min(mixer.rates.keeps[own, ours], mixer.rates.keeps[own, other])
    amount = mixer.rates.bounds[own, np.uint64(source), ours] * keep
    weight = mixer.tables.groups.weights[own, ours, other]
    return amount * mixer.tables.largest[own, factor, ours] * weight


@inline
def _rate_of_group(mixer: Mixer, kinetics: Kinetics, block: int, route: int, group: int) -> float:
    own, way, theirs = np.uint64(block), np.uint64(route), np.uint64(group)
    factor = kinetics.transitions[np.uint64(kinetics.routes[way, 0])].infectiousness
    n_spreaders = mixer.members.sizes[own, np.uint64(kinetics.routes[way, 1]), theirs]
    reach = mixer.rates.reach[own, way, 0, theirs]
    return reach * n_spreaders * mixer.tables.largest[own, factor, theirs]


@inline
def _sum_tree(mixer: Mixer, kinetics: Kinetics, block: int, route: int) -> None:
    """The groups are the second half of a tree, and place k holds the sum of 2k and 2k + 1."""
    tree = mixer.rates.trees[block, route]
    half = len(tree) // 2
    for group in range(mixer.tables.groups.blocks[block].n_groups):
        tree[np.uint64(half + group)] = _rate_of_group(mixer, kinetics, block, route, group)
    for at in range(half - 1, 0, -1):
        tree[np.uint64(at)] = tree[np.uint64(2 * at)] + tree[np.uint64(2 * at + 1)]


@inline
def _spreaders_group(mixer: Mixer, block: int, route: int) -> int:
    tree = mixer.rates.trees[np.uint64(block), np.uint64(route)]
    draw, at = next_uniform(mixer.rates.stream) * tree[1], 1
    while 2 * at < len(tree):
        left = tree[np.uint64(2 * at)]
        goes_right = (draw >= left) & (tree[np.uint64(2 * at + 1)] > 0)
        draw, at = draw - left * goes_right, 2 * at + goes_right
    return at - len(tree) // 2


@inline
def _targets_group(
    mixer: Mixer, kinetics: Kinetics, block: int, route: int, theirs: int, now: Any
) -> int:
    """In proportion to `_weight_towards`; NONE if that is 0 for all."""
    tables, stream = mixer.tables, mixer.rates.stream
    infection = kinetics.transitions[np.uint64(kinetics.routes[route, 0])]
    source, factor = infection.source, infection.factor
    n_groups, summed = tables.groups.blocks[block].n_groups, tables.targets[block, theirs]
    most = mixer.rates.keeps[block, theirs] * (1.0 if factor == NONE else kinetics.largest[factor])
    for _ in range(_TRIES):  # as if all were open to infection, and then by how many are
        draw, group, left = next_uniform(stream) * summed[n_groups - 1], 0, n_groups
        while left > 1:
            half = left >> 1
            group, left = group + half * (summed[np.uint64(group + half - 1)] <= draw), left - half
        keep = min(mixer.rates.keeps[block, group], mixer.rates.keeps[block, theirs])
        real = mixer.rates.bounds[block, source, group] * tables.largest[block, factor, group]
        if next_uniform(stream) * most * tables.sizes[block, group] < real * keep:
            return group
    now.work += n_groups >> 5
    draw = next_uniform(stream) * mixer.rates.reach[block, route, 0, theirs]
    for group in range(n_groups):
        draw -= _weight_towards(mixer, block, source, factor, group, theirs)
        if draw < 0:
            return group
    return NONE
