"""Kernels for interventions between steps, on cells of either kind."""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import lean_kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, load, lowest_bit
from epinetics.simulation.contacts import Contacts
from epinetics.simulation.discrete.cells import NOBODY, ONE, Rules, anyone_in
from epinetics.simulation.measures import mechanisms
from epinetics.simulation.measures.mechanisms import DETECTED, DOSES, ON, QUARANTINED


@lean_kernel
def flip_switches(switches: Array, phases: Array, time: float, cases: Array) -> None:
    for run in range(len(phases)):
        for number in range(len(switches)):
            phases[run, number] = mechanisms.flip(
                switches[number], phases[run, number], time, cases[run]
            )


@lean_kernel
def run_round(
    time: float,
    drives: Array,
    rounds: Array,
    queues: Array,
    eligible: Array,
    phases: Array,
    run_keys: Array,
    dosed: Array,
    words: Array,
    units: Array,
    first_runs: Array,
    one_node: bool,
    tallies: Array,
    chosen: Array,
) -> int:
    """One drive's round in each run where it is due. Gives how much of `chosen` it filled."""
    size, anyone = 0, eligible.all()
    for run in range(len(drives)):
        drive, queue, unit = drives[run], queues[run], units[run]
        if phases[run, drive.switch] != ON or drive.due > time:
            continue
        mechanisms.begin_round(drive, rounds)
        while True:
            node = mechanisms.next_in_queue(drive, queue)
            if node < 0:
                break
            cell, lane = (node, run - first_runs[unit]) if one_node else (node >> 6, node & 63)
            open_lanes = ~NOBODY if anyone else NOBODY
            for state in range(0 if anyone else len(eligible)):
                open_lanes |= words[unit, cell, state] if eligible[state] else NOBODY
            if not (open_lanes >> np.uint64(lane)) & ONE or (drive.is_dose and dosed[run, node]):
                continue
            if drive.is_dose:
                dosed[run, node] = True
                tallies[run, DOSES] += 1
            if mechanisms.give(drive, run_keys[run], node):
                chosen[0, size], chosen[1, size] = run, node
                size += 1
        mechanisms.end_round(drive, rounds, time)
    return size


@lean_kernel
def isolate(
    step: int,
    words: Array,
    spreading: Array,
    awake: Array,
    first_runs: Array,
    one_node: bool,
    rules: Rules,
    away_until: Array,
    free: Array,
    detecting: Array,
    run_keys: Array,
    infectious: Array,
    settings: tuple[float, int, float, int],
    graphs: Array,
    outgoing: Contacts,
    tallies: Array,
) -> None:
    """Keep those who are away out of this step, and detect cases, who are away from the next.

    `away_until` is the last step that a node misses, by (unit, cell, lane).
    """
    detection, duration, tracing, quarantine = settings
    for unit in range(len(words)):
        own = words[unit]
        for cell in range(len(own)):
            free[cell] = load(away_until, (unit, cell, 0)) <= step - 1
            for channel in range(spreading.shape[1]):
                spreading[unit, channel, cell] = (
                    anyone_in(own, cell, rules.spreaders, channel) & free[cell]
                )
            for row in range(len(rules.exits)):
                if rules.exits[row].channel >= 0:
                    own[cell, rules.exits[row].gate] = (
                        own[cell, rules.exits[row].source] & free[cell]
                    )
            if not one_node:
                awake[unit, cell] = True
        for cell in range(len(own)):
            lanes = NOBODY
            for state in range(len(infectious)):
                lanes |= own[cell, state] & free[cell] if infectious[state] else NOBODY
            while lanes:
                lane = lowest_bit(lanes)
                lanes &= lanes - ONE
                run = first_runs[unit] + (lane if one_node else 0)
                node = cell if one_node else cell * LANES + lane
                key = subkey(run_keys[run], step)
                if not detecting[run] or to_uniform(subkey(~key, node)) >= detection:
                    continue
                tallies[run, DETECTED] += 1
                away_until[unit, cell, lane] = max(away_until[unit, cell, lane], step + duration)
                first = outgoing.offsets[graphs[run], node] if tracing else 0
                for edge in range(first, outgoing.offsets[graphs[run], node + 1] if tracing else 0):
                    other = np.int64(outgoing.neighbours[edge])
                    if mechanisms.is_traced(key, node, other, tracing):
                        tallies[run, QUARANTINED] += 1
                        there, its = (other, lane) if one_node else (other >> 6, other & 63)
                        away_until[unit, there, its] = max(
                            away_until[unit, there, its], step + quarantine
                        )
