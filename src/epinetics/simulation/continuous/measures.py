"""Interventions inside the continuous kernel.

Events are planned at the highest rates that can come, and on all edges. Whether one counts is
settled when it is due, by the share of its rate that is then in force. That is exact, and leaves
the other events as they were.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import subkey, to_exponential, to_uniform
from epinetics.simulation.continuous.agenda import NONE, Agenda, discard, schedule
from epinetics.simulation.continuous.episodes import Nodes, luck_of_moment, new_plan
from epinetics.simulation.continuous.links import Links
from epinetics.simulation.continuous.rules import Rules
from epinetics.simulation.measures import mechanisms
from epinetics.simulation.measures.mechanisms import DETECTED, DOSES, ON, OVER, QUARANTINED, WAITING

# In place of an edge: events that come again and again while an episode lasts.
VARYING_EXIT, DETECTION = -2, -3
CHANGE = np.dtype([("switch", "i8"), ("row", "i8"), ("share", "f8")])
THINNING = np.dtype([("switch", "i8"), ("keep", "f8"), ("members", "i8")])
ISOLATION = np.dtype(
    [("switch", "i8")]
    + [(name, "f8") for name in ("detection", "duration", "tracing", "quarantine")]
)
DELAYED = np.dtype([("time", "f8"), ("node", "i8")])


class Measures(NamedTuple):
    keys: Array  # per run
    switches: Array
    phases: Array
    changes: Array
    usual_shares: Array  # per exit: its rate without changes, as a share of its highest
    shares: Array  # the same, now
    varying: Array  # (state, any): the spontaneous exits that change, up to the first NONE
    thinnings: Array
    thinned_layers: Array  # (thinning, layer)
    members: Array  # (any, node)
    layer_weights: Array  # (layer, edge); empty without layers
    fresh_drives: Array
    drives: Array
    rounds: Array
    eligible: Array
    pools: Array
    queues: Array  # (drive, place)
    delayed: Array  # (drive, any)
    delayed_span: Array  # (drive, first or end)
    dosed: Array  # per node
    isolation: Array  # none or one
    away_until: Array  # per node
    tallies: Array  # (run, any)


@inline
def reset(now: Any, measures: Measures | None) -> None:
    now.next_imposed, now.in_round, now.above, now.below = np.inf, NONE, 2**62, 0
    if measures is None:
        return
    now.next_imposed = 0.0
    for number in range(len(measures.phases)):
        measures.phases[number] = WAITING
    for number in range(len(measures.drives)):
        measures.drives[number] = measures.fresh_drives[number]
        drive, pool = (
            measures.drives[number],
            measures.pools[number, now.graph % measures.pools.shape[1]],
        )
        drive.key = mechanisms.drive_key(measures.keys[now.run], drive.salt)
        measures.delayed_span[number, 0] = measures.delayed_span[number, 1] = 0
        for place in range(drive.size):
            measures.queues[number, place] = pool[place]
    for node in range(len(measures.dosed)):
        measures.dosed[node] = False
    for node in range(len(measures.away_until)):
        measures.away_until[node] = 0
    now.work += (measures.queues.size + len(measures.away_until)) >> 5


@inline
def impose(now: Any, nodes: Nodes, measures: Measures | None) -> None:
    """Do one thing that is due now, which may set `now.node`; or else find when the next is due."""
    if measures is None:
        return
    if now.in_round != NONE:
        _go_on_with_round(now, nodes, measures)
        return
    if not now.switched:
        _flip_switches(now, measures)
    following = now.next_switch
    for number in range(len(measures.drives)):
        span = measures.delayed_span[number]
        if span[0] < span[1]:
            first = measures.delayed[number, span[0]]
            following = min(following, first.time)
            if first.time <= now.time:
                span[0] += 1
                if measures.eligible[number, nodes.marks[first.node].state]:
                    now.node, now.target = first.node, measures.drives[number].target
                return
    for number in range(len(measures.drives)):
        drive = measures.drives[number]
        if measures.phases[drive.switch] == ON:
            following = min(following, drive.due)
            if drive.due <= now.time:
                mechanisms.begin_round(drive, measures.rounds)
                now.in_round = number
                return
    now.switched = False
    crossed = now.cases >= now.above or now.cases < now.below
    now.next_imposed = now.time if crossed else following


@inline
def plan_repeating(
    node: int, now: Any, nodes: Nodes, rules: Rules, agenda: Agenda, measures: Measures | None
) -> None:
    """Start an episode's varying exits, and its detection."""
    if measures is None:
        return
    state, episode = nodes.marks[node].state, nodes.plans[node].episode
    key = subkey(now.key, (np.int64(episode) << 32) + node)
    for row in measures.varying[state]:
        if row != NONE:
            number = new_plan(agenda, node, row, node, episode, VARYING_EXIT)
            _plan_again(number, subkey(key, row), now, nodes, rules, agenda, measures)
    if len(measures.isolation) and rules.infectious[state]:
        number = new_plan(agenda, node, 0, node, episode, DETECTION)
        _plan_again(number, subkey(key, DETECTION), now, nodes, rules, agenda, measures)


@inline
def repeating_event(
    number: int,
    now: Any,
    nodes: Nodes,
    rules: Rules,
    links: Links,
    agenda: Agenda,
    measures: Measures | None,
) -> None:
    """A varying exit or a detection is due. An exit that counts sets `now.node`."""
    if measures is None:
        return
    event = agenda.events[number]
    node, luck = np.int64(event.node), luck_of_moment(now, event.node, event.place, event.row)
    if event.place == VARYING_EXIT:
        way = rules.exits[event.row]
        is_there = nodes.marks[node].state == way.source
        if is_there and to_uniform(~luck) < measures.shares[event.row]:
            now.node, now.target = node, way.target
        if now.node != NONE or not is_there:
            discard(agenda, number)
            return
    elif (
        measures.phases[measures.isolation[0].switch] == ON
        and measures.away_until[node] <= now.time
    ):
        _isolate(node, now, nodes, links, measures)
    _plan_again(number, subkey(luck, 0), now, nodes, rules, agenda, measures)


@inline
def blocked_until(
    now: Any, owner: int, node: int, row: int, place: int, links: Links, measures: Measures | None
) -> float:
    """−1 if a contact counts now; else a time before which no other along this edge can."""
    if measures is None:
        return -1.0
    if (
        len(measures.away_until)
        and max(measures.away_until[owner], measures.away_until[node]) > now.time
    ):
        return max(measures.away_until[owner], measures.away_until[node])
    share = measures.shares[row]
    if len(measures.thinnings):
        edge, kept, whole = (
            links.offsets[now.graph, owner] + place if place != NONE else 0,
            0.0,
            0.0,
        )
        for layer in range(measures.thinned_layers.shape[1]):
            weight = measures.layer_weights[layer, edge] if len(measures.layer_weights) else 1.0
            whole += weight
            for index, thinning in enumerate(measures.thinnings):
                if measures.phases[thinning.switch] == ON and measures.thinned_layers[index, layer]:
                    group = thinning.members
                    if (
                        group == NONE
                        or measures.members[group, owner]
                        or measures.members[group, node]
                    ):
                        weight *= thinning.keep
            kept += weight
        share *= kept / whole
    # A draw of its own: the moment's luck itself sets the wait for the next contact.
    if to_uniform(subkey(luck_of_moment(now, owner, node, row), 0)) < share:
        return -1.0
    is_certain = share == 0 and now.above == 2**62 and now.below == 0
    return now.next_switch if is_certain else now.time


@inline
def _flip_switches(now: Any, measures: Measures) -> None:
    now.switched, now.next_switch, now.above, now.below = True, np.inf, 2**62, 0
    for number, switch in enumerate(measures.switches):
        phase = measures.phases[number] = mechanisms.flip(
            switch, measures.phases[number], now.time, now.cases
        )
        if phase != OVER:
            now.next_switch = min(
                now.next_switch, switch.start if switch.start > now.time else switch.end
            )
        if phase == ON:
            now.below = max(now.below, switch.below)
        elif phase == WAITING and switch.above:
            now.above = min(now.above, switch.above)
    for row in range(len(measures.shares)):
        measures.shares[row] = measures.usual_shares[row]
    for change in measures.changes:
        if measures.phases[change.switch] == ON:
            measures.shares[change.row] = change.share
    now.work += len(measures.switches) >> 3


@inline
def _go_on_with_round(now: Any, nodes: Nodes, measures: Measures) -> None:
    number = now.in_round
    drive = measures.drives[number]
    node = mechanisms.next_in_queue(drive, measures.queues[number])
    if node < 0:
        mechanisms.end_round(drive, measures.rounds, now.time)
        now.in_round = NONE
        return
    if not measures.eligible[number, nodes.marks[node].state] or (
        drive.is_dose and measures.dosed[node]
    ):
        return
    if drive.is_dose:
        measures.dosed[node] = True
        measures.tallies[now.run, DOSES] += 1
    if not mechanisms.give(drive, measures.keys[now.run], node):
        return
    if drive.delay:
        last = measures.delayed[number, measures.delayed_span[number, 1]]
        last.time, last.node = mechanisms.later(now.time, drive.delay), node
        measures.delayed_span[number, 1] += 1
    else:
        now.node, now.target = node, drive.target


@inline
def _plan_again(
    number: int,
    luck: np.uint64,
    now: Any,
    nodes: Nodes,
    rules: Rules,
    agenda: Agenda,
    measures: Measures,
) -> None:
    event = agenda.events[number]
    if event.place == DETECTION:
        isolation = measures.isolation[0]
        switch = measures.switches[isolation.switch]
        start = max(now.time, measures.away_until[event.node], switch.start)
        due = start + to_exponential(luck) / isolation.detection
        if due >= switch.end or measures.phases[isolation.switch] == OVER:
            due = np.inf
    else:
        way = rules.exits[event.row]
        speed = 1.0 if way.factor == NONE else rules.factors[way.factor, event.node]
        due = now.time + to_exponential(luck) / way.rate / speed
    if due < nodes.plans[event.node].leaves_at and due <= now.until:
        schedule(agenda, number, max(due, now.time * (1 + 3e-16)))
    else:
        discard(agenda, number)


@inline
def _isolate(node: int, now: Any, nodes: Nodes, links: Links, measures: Measures) -> None:
    isolation, away = measures.isolation[0], measures.away_until
    away[node] = now.time + isolation.duration
    measures.tallies[now.run, DETECTED] += 1
    if isolation.tracing:
        key = luck_of_moment(now, node, DETECTION, NONE)
        for edge in range(links.offsets[now.graph, node], links.offsets[now.graph, node + 1]):
            other = np.int64(links.neighbours[edge])
            if mechanisms.is_traced(key, node, other, isolation.tracing):
                away[other] = max(away[other], now.time + isolation.quarantine)
                measures.tallies[now.run, QUARANTINED] += 1
