"""Kernels that work on cells of either kind, between steps."""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import lean_kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, load, lowest_bit
from epinetics.simulation.discrete.cells import (
    FIRST_TIMER,
    ONE,
    Rules,
    anyone_in,
    step_key,
)
from epinetics.simulation.stays import Stays, stay

_NEVER = 2.0**31 - 1


@lean_kernel
def move_nodes(
    runs: Array,
    nodes: Array,
    targets: Array,
    words: Array,
    spreading: Array,
    awake: Array,
    units: Array,
    first_runs: Array,
    one_node: bool,
    groups: Array,
    eligible: Array,
    infected: Array,
    rules: Rules,
    ledger: Array,
    sources: Array,
) -> None:
    """Put nodes from eligible states into others, and note in `sources` where they were."""
    for index in range(len(runs)):
        run, node, target = runs[index], np.int64(nodes[index]), targets[index]
        unit = units[run]
        cell, lane = (node, run - first_runs[unit]) if one_node else (node >> 6, node & 63)
        own, bit = words[unit], ONE << np.uint64(lane)
        source = target
        for state in range(rules.ever):
            source = state if (own[cell, state] & bit != 0) & eligible[state] else source
        sources[index] = source
        if source == target:
            continue
        group = groups[node] if len(groups) else 0
        own[cell, source] &= ~bit
        ledger[run, group, 1, source] += 1
        for timer in range(rules.ever + 1, own.shape[1]):
            own[cell, timer] &= ~bit
        own[cell, target] |= bit
        ledger[run, group, 0, target] += 1
        if infected[target] and not own[cell, rules.ever] & bit:
            own[cell, rules.ever] |= bit
            ledger[run, group, 0, rules.ever] += 1
        for channel in range(spreading.shape[1]):
            spreading[unit, channel, cell] = anyone_in(own, cell, rules.spreaders, channel)
        if not one_node:
            awake[unit, cell] = True


@lean_kernel
def run_timers(
    step: int,
    words: Array,
    due: Array,
    awake: Array,
    first_runs: Array,
    run_keys: Array,
    one_node: bool,
    timed_rows: Array,
    stays: Stays,
    rules: Rules,
) -> bool:
    """Draw newcomers' stays, and open the gates of those that end in this step.

    The word after a timed exit's gate holds those whose stay is drawn. False if there are none.
    """
    waiting = False
    for unit in range(len(words)):
        for timer, row in enumerate(timed_rows):
            source, gate = np.int64(rules.exits[row].source), np.int64(rules.exits[row].gate)
            factor = -2 - rules.exits[row].factor  # negative there, so that hazards skip it
            for cell in range(words.shape[1]):
                present = words[unit, cell, source]
                newcomers = present & ~words[unit, cell, gate + 1]
                words[unit, cell, gate + 1] = present
                while newcomers:
                    lane = lowest_bit(newcomers)
                    run = first_runs[unit] + (lane if one_node else 0)
                    node = cell if one_node else cell * LANES + lane
                    key = subkey(step_key(run_keys[run], step, FIRST_TIMER + row), node)
                    length = stay(stays, row, to_uniform(key))
                    if factor >= 0:
                        speed = rules.factors[factor, node]
                        # Speeds are float32, whose last digit must not tip a stay of k + ½.
                        length = length / speed * (1 + 1e-7) if speed > 0 else _NEVER
                    last_step = step - 1 + max(1.0, np.floor(length + 0.5))
                    due[unit, timer, cell, lane] = min(last_step, _NEVER)
                    newcomers &= newcomers - ONE
                if present:
                    waiting = True
                    present &= load(due, (unit, timer, cell, 0)) <= step
                words[unit, cell, gate] = present
                if present and not one_node:
                    awake[unit, cell] = True
    return waiting
