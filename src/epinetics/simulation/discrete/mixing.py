"""The exposure from groups that mix, in one step of the sparse kernel, and who the infectors were.

Spreaders are summed by group, and the sums go through the contact matrix. Where contacts are
scaled, nodes are first sorted into *kinds* by the scalings that hold for them. What is left of a
contact depends only on the kinds at its two ends, so the sums are then by kind and group.
"""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.jit import inline, kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, count_bits, load, lowest_bit, splat, store
from epinetics.model.tables import Tables
from epinetics.networks.edges import Edges
from epinetics.simulation.discrete.cells import (
    HEAVIEST,
    INFECTOR,
    NOBODY,
    ONE,
    Kinetics,
    anyone_in,
    step_key,
)
from epinetics.simulation.discrete.scaling import Scaled, lanes_under
from epinetics.simulation.events import Fired
from epinetics.simulation.graphs import has_node
from epinetics.simulation.groups import Groups, make_groups
from epinetics.simulation.policy.arrays import NONE

VARIES = -1  # in place of one value for all the lanes of a cell
_MOST_PRESSURE = 1e37
# A kind has the scalings of its `parent`, and one more with a higher number. Kind 0 has none.
_KIND = np.dtype(
    [("keep", "f8"), *((name, "i8") for name in ("parent", "scaling", "child", "is_spell"))]
)


class MixingTables(NamedTuple):
    """What is the same for all runs."""

    groups: Groups
    cell_groups: Array  # int32 (block, cell): the group of all its nodes, or VARIES
    infectiousness: Array  # float64 (channel, node); empty where all are 1


class Mixed(NamedTuple):
    """The summed weight of the spreaders that a node meets through mixing. Empty without any."""

    by_cell: Array  # float32 (run, channel, cell), or VARIES
    by_node: Array  # float32 (run, channel, node): only of the cells that vary


class _Sums(NamedTuple):
    """For one run, channel and block. The float64 are by (kind, group)."""

    kinds: Array  # of _KIND
    spreaders: Array  # their summed weight
    from_other_kinds: Array  # that of the spreaders of other kinds in a group, as a kind meets them
    outside: Array  # the exposure to all but one's own kind in one's own group; −1 until needed
    active: Array  # int64 (any, 2): the kinds and groups that have spreaders


def make_mixing_tables(edges: Edges, tables: Tables) -> MixingTables:
    groups, starts = make_groups(edges.mixing), np.arange(0, edges.n_nodes, LANES)
    cell_groups = np.zeros((len(groups.blocks), len(starts)), np.int32)
    for block in np.flatnonzero(groups.blocks["n_groups"] > 1):
        lowest = np.minimum.reduceat(groups.group_of[block], starts)
        highest = np.maximum.reduceat(groups.group_of[block], starts)
        cell_groups[block] = np.where(lowest == highest, lowest, VARIES)
    factors = [channel.infectiousness for channel in tables.channels]
    infectiousness = np.empty((0, 0))
    if edges.mixing and any(each is not None for each in factors):
        infectiousness = np.array([np.ones(edges.n_nodes) if f is None else f for f in factors])
    return MixingTables(groups, frozen(cell_groups), frozen(infectiousness))


@kernel
def expose_to_groups(
    words: Array,  # as in `Cells`
    spreading: Array,  # likewise
    tables: MixingTables,
    keeps: Array,  # float64 per block: what the scalings that are `in_weights` leave
    scaled: Scaled | None,
    kinetics: Kinetics,
    mixed: Mixed,  # to be filled
) -> None:
    n_nodes, n_cells = tables.groups.group_of.shape[1], words.shape[1]
    cell_kinds, node_kinds = np.zeros(n_cells, np.int32), np.empty(n_cells * LANES, np.int32)
    plain = _make_sums(np.zeros(1, _KIND), tables)
    for run in range(len(words)):
        for block, each in enumerate(tables.groups.blocks):
            sums, keep = plain, keeps[block]
            if scaled is not None:
                kinds, common = _sort_into_kinds(scaled, run, each.layer, cell_kinds, node_kinds)
                sums, keep = _make_sums(kinds, tables) if len(kinds) > 1 else plain, keep * common
            for channel in range(spreading.shape[1]):
                spreaders, by_cell = spreading[run, channel], mixed.by_cell[run, channel]
                by_node = mixed.by_node[run, channel]
                n_active = _sum_up(sums, spreaders, tables, block, channel, cell_kinds, node_kinds)
                for cell in range(n_cells):
                    before = by_cell[cell] if block else np.float32(0)
                    by_cell[cell] = before
                    lanes = anyone_in(words[run], cell, kinetics.susceptibles, channel)
                    if not n_active or not lanes:
                        continue
                    kind, group = cell_kinds[cell], tables.cell_groups[block, cell]
                    first, own = cell * LANES, spreaders[cell] & lanes
                    if kind != VARIES and group != VARIES and not own:
                        value = _exposure(sums, n_active, tables, block, kind, group, 0.0)
                        added = np.float32(min(keep * value, _MOST_PRESSURE))
                        if before != VARIES:
                            by_cell[cell] = before + added
                        else:
                            store(by_node, (first,), load(by_node, (first,)) + added)
                        continue
                    if before != VARIES:
                        store(by_node, (first,), splat(before))
                    by_cell[cell] = VARIES
                    for node in range(first, min(first + LANES, n_nodes)):
                        is_own = (own >> np.uint64(node - first)) & ONE
                        value = _exposure(
                            sums,
                            n_active,
                            tables,
                            block,
                            node_kinds[np.uint64(node)] if kind == VARIES else kind,
                            tables.groups.group_of[np.uint64(block), np.uint64(node)],
                            _weight_of(tables, block, channel, node) if is_own else 0.0,
                        )
                        by_node[np.uint64(node)] += np.float32(min(keep * value, _MOST_PRESSURE))


@kernel
def name_infectors(
    step: int,
    spreading: Array,  # uint64 (run, channel, cell): those who transmitted in the step
    run_keys: Array,  # uint64 per run
    tables: MixingTables,
    keeps: Array,
    scaled: Scaled | None,
    kinetics: Kinetics,
    fired: Fired,  # with any infector along a stored edge
    weights: Array,  # float64 per event: the exposure along stored edges
) -> None:
    """Each block replaces the infector by its share of the exposure so far (Chao 1982)."""
    n_cells, stop, channels = spreading.shape[2], 0, np.empty(len(weights), np.int64)
    cell_kinds, node_kinds = np.zeros(n_cells, np.int32), np.empty(n_cells * LANES, np.int32)
    for run in range(len(run_keys)):
        start = stop
        for number, count in enumerate(fired.counts[run]):
            channels[stop : stop + count] = kinetics.transitions[number].channel
            stop += count
        if start == stop:
            continue
        key = step_key(run_keys[run], step, INFECTOR)
        for block, each in enumerate(tables.groups.blocks):
            kinds, keep = np.zeros(1, _KIND), keeps[block]
            if scaled is not None:
                kinds, common = _sort_into_kinds(scaled, run, each.layer, cell_kinds, node_kinds)
                keep *= common
            sums = _make_sums(kinds, tables)
            for channel in range(spreading.shape[1]):
                if not (channels[start:stop] == channel).any():
                    continue
                spreaders = spreading[run, channel]
                n_active = _sum_up(sums, spreaders, tables, block, channel, cell_kinds, node_kinds)
                nodes, summed, firsts = _line_up(
                    sums, n_active, spreaders, tables, block, channel, cell_kinds, node_kinds
                )
                shares, latest = np.zeros(n_active + 1), (NONE, NONE)
                for entry in range(start, stop):
                    if channels[entry] != channel:
                        continue
                    node = np.int64(fired.nodes[entry, 0])
                    ours = _kind_and_group(node, tables, block, cell_kinds, node_kinds)
                    is_spreader = has_node(spreaders, node)
                    own = _weight_of(tables, block, channel, node) if is_spreader else 0.0
                    if ours != latest or is_spreader:
                        _share_out(shares, sums, n_active, tables, block, ours, own)
                        latest = (NONE, NONE) if is_spreader else ours
                    weight, bits = keep * shares[n_active], subkey(key, node)
                    weights[entry] += weight
                    if weight == 0 or to_uniform(subkey(~bits, block)) * weights[entry] > weight:
                        continue
                    point = to_uniform(subkey(bits, block)) * shares[n_active]
                    which = _first_above(shares[1:], point)
                    first, end = firsts[which], firsts[which + 1]
                    fired.nodes[entry, 1] = _any_other(
                        nodes[first:end], summed[first:end], node, to_uniform(bits)
                    )


@kernel
def _sort_into_kinds(
    scaled: Scaled, run: int, layer: int, cell_kinds: Array, node_kinds: Array
) -> tuple[Array, float]:
    """The kinds, and what the scalings on everyone leave. `node_kinds` is for cells that vary."""
    kinds, n_kinds, common = np.zeros(4, _KIND), 1, 1.0
    kinds[0].scaling = NONE
    cell_kinds[:] = 0
    for number in scaled.thinnings[run, : scaled.n_thinnings[run]]:
        scaling = scaled.policy.scalings[number]
        if scaling.in_weights or not scaled.policy.scaled_layers[number, layer]:
            continue
        if scaling.members == NONE and scaling.spell == NONE:
            common *= scaling.keep
            continue
        for cell in range(len(cell_kinds)):
            lanes, first = lanes_under(scaled, number, run, cell), cell * LANES
            if not lanes:
                continue
            if n_kinds + LANES > len(kinds):
                more = np.zeros(2 * len(kinds) + LANES, _KIND)
                for kind in range(n_kinds):
                    more[kind] = kinds[kind]
                kinds = more
            is_whole = cell_kinds[cell] != VARIES and lanes == ~NOBODY
            if not is_whole and cell_kinds[cell] != VARIES:
                node_kinds[first : first + LANES] = cell_kinds[cell]
                cell_kinds[cell] = VARIES
            while lanes:
                node = first + lowest_bit(lanes)
                parent = cell_kinds[cell] if is_whole else node_kinds[node]
                if kinds[kinds[parent].child].scaling != number:
                    new = kinds[n_kinds]
                    new.keep, new.parent, new.scaling = scaling.keep, parent, number
                    new.is_spell = scaling.spell != NONE
                    kinds[parent].child, n_kinds = n_kinds, n_kinds + 1
                if is_whole:
                    cell_kinds[cell] = kinds[parent].child
                    break
                node_kinds[node] = kinds[parent].child
                lanes &= lanes - ONE
    return kinds[:n_kinds].copy(), common


@kernel
def _make_sums(kinds: Array, tables: MixingTables) -> _Sums:
    shape = len(kinds), tables.groups.weights.shape[1]
    active = np.empty((shape[0] * shape[1], 2), np.int64)
    return _Sums(kinds, np.empty(shape), np.empty(shape), np.empty(shape), active)


@inline
def _sum_up(
    sums: _Sums,
    spreaders: Array,
    tables: MixingTables,
    block: int,
    channel: int,
    cell_kinds: Array,
    node_kinds: Array,
) -> int:
    """Gives the number of `active` kinds and groups."""
    n_kinds, n_groups = sums.spreaders.shape
    for kind in range(n_kinds):
        for group in range(n_groups):
            sums.spreaders[kind, group] = 0
            sums.from_other_kinds[kind, group] = sums.outside[kind, group] = -1
    for cell in range(len(spreaders)):
        lanes, kind, group = spreaders[cell], cell_kinds[cell], tables.cell_groups[block, cell]
        if lanes and kind != VARIES and group != VARIES and not len(tables.infectiousness):
            sums.spreaders[kind, group] += count_bits(lanes) * _weight_of(tables, block, channel, 0)
            continue
        while lanes:
            node = cell * LANES + lowest_bit(lanes)
            lanes &= lanes - ONE
            at = _kind_and_group(node, tables, block, cell_kinds, node_kinds)
            sums.spreaders[at] += _weight_of(tables, block, channel, node)
    n_active = 0
    for kind in range(n_kinds):
        for group in range(n_groups):
            if sums.spreaders[kind, group] > 0:
                sums.active[n_active, 0], sums.active[n_active, 1] = kind, group
                n_active += 1
    return n_active


@inline
def _exposure(
    sums: _Sums, n_active: int, tables: MixingTables, block: int, kind: int, group: int, own: float
) -> float:
    """Of a node whose `own` weight is among the spreaders'. Alone, it has exactly none."""
    at, weights = (np.uint64(kind), np.uint64(group)), tables.groups.weights[np.uint64(block)]
    keep = _kept(sums.kinds, kind, kind)
    if sums.outside[at] < 0:
        others = sums.from_other_kinds[kind]
        if others[0] < 0:
            for other in range(len(others)):
                others[other] = 0
            for index in range(n_active):
                theirs, other = sums.active[index, 0], sums.active[index, 1]
                if theirs != kind:
                    others[other] += _kept(sums.kinds, kind, theirs) * sums.spreaders[theirs, other]
        total = 0.0
        for other in range(np.uint64(len(others))):
            alike = keep * sums.spreaders[at[0], other] if other != at[1] else 0.0
            total += weights[at[1], other] * (others[other] + alike)
        sums.outside[at] = total
    return sums.outside[at] + weights[at[1], at[1]] * keep * (sums.spreaders[at] - own)


@inline
def _kept(kinds: Array, one: Any, other: Any) -> float:
    """Of a contact between two kinds. A closure that holds at both ends counts once."""
    keep, one, other = 1.0, np.int64(one), np.int64(other)
    while one or other:
        if kinds[one].scaling < kinds[other].scaling:
            one, other = other, one
        keep *= kinds[one].keep
        if kinds[one].scaling == kinds[other].scaling and not kinds[one].is_spell:
            other = kinds[other].parent
        one = kinds[one].parent
    return keep


@inline
def _weight_of(tables: MixingTables, block: int, channel: int, node: int) -> float:
    """In single precision, so that sums of alike weights are exact in any order."""
    factor = tables.infectiousness[channel, node] if len(tables.infectiousness) else 1.0
    return np.float64(np.float32(min(tables.groups.blocks[block].scale * factor, HEAVIEST)))


@inline
def _kind_and_group(
    node: int, tables: MixingTables, block: int, cell_kinds: Array, node_kinds: Array
) -> tuple[Any, Any]:
    kind, group = cell_kinds[node >> 6], tables.cell_groups[block, node >> 6]
    return (
        np.int64(node_kinds[node] if kind == VARIES else kind),
        np.int64(tables.groups.group_of[block, node] if group == VARIES else group),
    )


@kernel
def _line_up(
    sums: _Sums,
    n_active: int,
    spreaders: Array,
    tables: MixingTables,
    block: int,
    channel: int,
    cell_kinds: Array,
    node_kinds: Array,
) -> tuple[Array, Array, Array]:
    """The spreaders by active kind and group, their weights summed along each, and their starts."""
    numbers = np.full(sums.spreaders.shape, n_active)  # the last is for those of no weight
    for index in range(n_active):
        numbers[sums.active[index, 0], sums.active[index, 1]] = index
    firsts = np.zeros(n_active + 3, np.int64)
    nodes, summed = np.empty(0, np.int64), np.empty(0)
    for is_placing in (False, True):
        for cell in range(len(spreaders)):
            lanes = spreaders[cell]
            while lanes:
                node = cell * LANES + lowest_bit(lanes)
                lanes &= lanes - ONE
                index = numbers[_kind_and_group(node, tables, block, cell_kinds, node_kinds)]
                if is_placing:
                    nodes[firsts[index + 1]] = node
                    summed[firsts[index + 1]] = _weight_of(tables, block, channel, node)
                firsts[index + 2 - is_placing] += 1
        if not is_placing:
            for index in range(1, len(firsts)):
                firsts[index] += firsts[index - 1]
            nodes, summed = np.empty(firsts[-1], np.int64), np.empty(firsts[-1])
    for index in range(n_active):
        for place in range(firsts[index] + 1, firsts[index + 1]):
            summed[place] += summed[place - 1]
    return nodes, summed, firsts


@inline
def _share_out(
    shares: Array,
    sums: _Sums,
    n_active: int,
    tables: MixingTables,
    block: int,
    ours: tuple[int, int],
    own: float,
) -> None:
    """A node's exposure to each active kind and group, summed along from 0."""
    for index in range(n_active):
        theirs = sums.active[index, 0], sums.active[index, 1]
        weight = tables.groups.weights[block, ours[1], theirs[1]]
        weight *= sums.spreaders[theirs] - (own if theirs == ours else 0.0)
        shares[index + 1] = shares[index] + weight * _kept(sums.kinds, ours[0], theirs[0])


@inline
def _any_other(nodes: Array, summed: Array, node: int, draw: float) -> int:
    """One of some rising `nodes` but `node`, by the weights that are `summed` along them."""
    place, before, own = _first_above(nodes, node - 1), 0.0, 0.0
    if nodes[place] == node:
        before = summed[place - 1] if place else 0.0
        own = summed[place] - before
    point = draw * (summed[len(summed) - 1] - own)
    return nodes[_first_above(summed, point + own if point >= before else point)]


@inline
def _first_above(rising: Array, value: Any) -> int:
    """The last place, if there is none."""
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rising[middle] <= value else (low, middle)
    return low
