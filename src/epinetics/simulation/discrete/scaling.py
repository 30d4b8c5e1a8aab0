"""Scaled contacts inside the discrete kernels. No graph is rebuilt.

A scaling costs what it touches. One of all contacts is a factor on the run's hazards, and one of
whole layers that goes by time alone is already in the weights. One that leaves a node no contacts
masks its lanes. Any other is worked out for the edges that it touches, and only while they carry an
exposure.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.vectors import count_bits, load, prefetch, select, splat, store
from epinetics.simulation.discrete.cells import (
    HEAVIEST,
    NOBODY,
    ONE,
    Cells,
    Kinetics,
    wake,
)
from epinetics.simulation.graphs import Adjacencies, has_node
from epinetics.simulation.policy.arrays import NONE, ON, PolicyArrays
from epinetics.simulation.policy.spells import FAR


class Scaled(NamedTuple):
    """Whose contacts are scaled in this step. The uint64 are masks of lanes."""

    policy: PolicyArrays
    across_runs: bool
    switched_on: Array  # uint64 (unit, scaling): where its period is on
    in_spell: Array  # uint64 (unit, spell, cell)
    cut_off: Array  # uint64 (unit, cell): those with no contacts at all
    thinned: Array  # uint64 (unit, cell): those under any other scaling
    thinnings: Array  # int64 (unit, any): the numbers of those other scalings
    n_thinnings: Array  # int64 per unit
    layer_weights: Array  # float64 (layer, incoming edge); empty where all are 1
    infectiousness: Array  # float64 (channel, node); empty where all are 1


@inline
def is_on_everyone(scaling: Any) -> bool:
    return scaling.all_layers and scaling.members == NONE and scaling.spell == NONE


@lean_kernel
def settle_scalings(
    scaled: Scaled,
    phases: Array,  # int8 (run, period)
    near_ends: Array,  # int8 (unit, spell, cell, lane), as in `Spells`
    time: int,  # from their origin
    cells: Cells,
    kinetics: Kinetics,
) -> None:
    """Bring `scaled` up to date for the step from `time`, and stop the cut off from spreading."""
    policy = scaled.policy
    for unit in range(len(cells.words)):
        has_changed = False
        for number, scaling in enumerate(policy.scalings):
            if not is_on_everyone(scaling):
                lanes = _switched_on(scaling, unit, phases, cells)
                has_changed |= scaling.spell != NONE or lanes != scaled.switched_on[unit, number]
                scaled.switched_on[unit, number] = lanes
        for spell in range(scaled.in_spell.shape[1]):
            in_spell = scaled.in_spell[unit, spell]
            for cell in range(np.uint64(len(in_spell))):
                in_spell[cell] = load(near_ends, (unit, spell, cell, 0)) > time
        if has_changed:
            _mark_nodes(scaled, unit, cells, kinetics)
        for channel in range(cells.spreading.shape[1]):
            spreading, cut_off = cells.spreading[unit, channel], scaled.cut_off[unit]
            for cell in range(np.uint64(len(cut_off))):
                spreading[cell] &= ~cut_off[cell]


def move_origin(ends: Array, near: Array, origin: int, later: int) -> None:
    """Count the `near` ends of spells, which are as in `Spells`, from a later time."""
    far = np.flatnonzero(near == FAR)
    np.maximum(near, shift := min(later - origin, FAR), out=near)
    near -= shift
    near.flat[far] = (ends.flat[far] - later).clip(0, FAR)


@lean_kernel
def count_in_spells(
    in_spell: Array,  # as in `Scaled`
    cells: Cells,
    counts: Array,  # uint32 per run, and room for 64 more: 0, and to be filled
) -> None:
    for unit in range(len(in_spell)):
        by_lane, total = splat(np.uint32(0)), 0
        for cell in range(in_spell.shape[2]):
            lanes = NOBODY
            for spell in range(in_spell.shape[1]):
                lanes |= in_spell[unit, spell, cell]
            if not cells.across_runs:
                total += count_bits(lanes)
            elif lanes:
                by_lane = select(lanes, by_lane + 1, by_lane)
        if cells.across_runs:
            store(counts, (cells.first_runs[unit],), by_lane)
        else:
            counts[unit] = total


@inline
def free_lanes(scaled: Scaled | None, unit: int, cell: int) -> np.uint64:
    """Those that are not cut off."""
    if scaled is None:
        return ~NOBODY
    return ~scaled.cut_off[np.uint64(unit), np.uint64(cell)]


@inline
def is_thinned(scaled: Scaled | None, unit: int) -> bool:
    """Whether any edge of a unit needs `thinned_weight`."""
    if scaled is None:
        return False
    for index in range(scaled.n_thinnings[unit]):
        if not scaled.policy.scalings[scaled.thinnings[unit, index]].in_weights:
            return True
    return False


@inline
def fetch_layers(scaled: Scaled, incoming: Adjacencies, graph: int, node: int) -> None:
    """Start to bring from memory the weights by layer of a node's first edges."""
    offsets = incoming.offsets[graph]
    start, stop = offsets[node] - offsets[0], offsets[node + 1] - offsets[0]
    for layer in range(len(scaled.layer_weights)):
        for place in range(start, min(stop + 7, start + 64), 8):  # eight fill a cache line
            prefetch(scaled.layer_weights, (layer, place))


@inline
def thinned_weight(
    scaled: Scaled,
    unit: int,
    node: int,
    edge: int,
    lanes: np.uint64,
    incoming: Adjacencies,
    graph: int,
    channel: int,
) -> tuple[np.float32, np.uint64]:
    """An edge's weight in the first of some runs of a unit, and all of them where it is that."""
    other, first = np.int64(incoming.neighbours[edge]), lanes & (~lanes + ONE)
    policy, place, weight = scaled.policy, np.uint64(edge - incoming.offsets[graph, 0]), 0.0
    for layer in range(np.uint64(policy.scaled_layers.shape[1])):
        part = scaled.layer_weights[layer, place] if len(scaled.layer_weights) else 1.0
        for index in range(np.uint64(scaled.n_thinnings[unit] if part else 0)):
            number = np.uint64(scaled.thinnings[np.uint64(unit), index])
            if not policy.scaled_layers[number, layer]:
                continue
            scaling = policy.scalings[number]
            ours = _runs_under(scaled, number, unit, node)
            theirs = _runs_under(scaled, number, unit, other)
            if scaling.spell == NONE:  # it counts once, and a spell at each end
                ours, theirs = ours | theirs, NOBODY
            for runs in (ours, theirs):
                part *= scaling.keep if runs & first else 1.0
                lanes &= runs if runs & first else ~runs
        weight += part
    if len(scaled.infectiousness):
        weight *= scaled.infectiousness[channel, other]
    return np.float32(min(weight, HEAVIEST)), lanes


@inline
def weight_in_run(
    scaled: Scaled | None,
    unit: int,
    run: np.uint64,
    node: int,
    edge: int,
    incoming: Adjacencies,
    graph: int,
    channel: int,
) -> np.float32:
    """An edge's weight in one run, which is a mask among the runs of its unit."""
    usual = incoming.weights[edge] if len(incoming.weights) else np.float32(1)
    if scaled is None:
        return usual
    thinned, other = scaled.thinned[unit], np.int64(incoming.neighbours[edge])
    if scaled.across_runs:
        is_touched = (thinned[node] | thinned[other]) & run != NOBODY
    else:
        is_touched = has_node(thinned, node) or has_node(thinned, other)
    if not is_touched:
        return usual
    return thinned_weight(scaled, unit, node, edge, run, incoming, graph, channel)[0]


@inline
def _switched_on(scaling: Any, unit: int, phases: Array, cells: Cells) -> np.uint64:
    if scaling.period == NONE:
        return ~NOBODY
    lanes, first = NOBODY, cells.first_runs[unit]
    for run in range(first, cells.first_runs[unit + 1]):
        lanes |= np.uint64(phases[run, scaling.period] == ON) << np.uint64(run - first)
    return lanes if cells.across_runs or not lanes else ~NOBODY


@inline
def _mark_nodes(scaled: Scaled, unit: int, cells: Cells, kinetics: Kinetics) -> None:
    # The thinnings are listed from the front, and those that cut off from the back.
    listed, n_thinnings, first_cut = scaled.thinnings[unit], 0, len(scaled.policy.scalings)
    for number, scaling in enumerate(scaled.policy.scalings):
        if scaled.switched_on[unit, number] and scaling.all_layers and scaling.keep == 0:
            first_cut -= 1
            listed[first_cut] = number
        elif scaled.switched_on[unit, number]:
            listed[n_thinnings] = number
            n_thinnings += 1
    scaled.n_thinnings[unit] = n_thinnings
    thinned, cut_off = scaled.thinned[unit], scaled.cut_off[unit]
    # First `thinned` is room for those who are now cut off.
    _fill_under(scaled, listed[first_cut:], unit, thinned)
    for cell in range(np.uint64(0 if cells.across_runs else len(cut_off))):
        if cut_off[cell] & ~thinned[cell]:  # across runs, each step sees anew who spreads
            wake(cells, unit, np.int64(cell), kinetics)
    for cell in range(np.uint64(len(cut_off))):
        cut_off[cell] = thinned[cell]
    _fill_under(scaled, listed[:n_thinnings], unit, thinned)


@inline
def _fill_under(scaled: Scaled, numbers: Array, unit: int, found: Array) -> None:
    """Fill `found`, per cell, with the lanes under any of these scalings, but for `in_weights`."""
    for cell in range(np.uint64(len(found))):
        found[cell] = NOBODY
    for number in numbers:
        scaling = scaled.policy.scalings[number]
        if scaling.spell != NONE:
            in_spell = scaled.in_spell[unit, scaling.spell]
            for cell in range(np.uint64(len(found))):
                found[cell] |= in_spell[cell]
        elif not scaling.in_weights:
            for each in range(len(found)):
                found[each] |= lanes_under(scaled, number, unit, each)


@inline
def lanes_under(scaled: Scaled, number: int, unit: int, cell: int) -> np.uint64:
    scaling, lanes = scaled.policy.scalings[number], scaled.switched_on[unit, number]
    if scaling.spell != NONE:
        return scaled.in_spell[np.uint64(unit), np.uint64(scaling.spell), np.uint64(cell)]
    if scaling.members == NONE:
        return lanes
    if scaled.across_runs:
        return lanes if has_node(scaled.policy.members[scaling.members], cell) else NOBODY
    return lanes & scaled.policy.members[scaling.members, cell]


@inline
def _runs_under(scaled: Scaled, number: int, unit: int, node: int) -> np.uint64:
    """The runs of a unit in which a scaling holds for a node."""
    if scaled.across_runs:
        return lanes_under(scaled, number, unit, node)
    return (lanes_under(scaled, number, unit, node >> 6) >> np.uint64(node & 63)) & ONE
