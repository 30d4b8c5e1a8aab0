"""From a model's tables to the arrays that say how a node changes in one step."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from epinetics._base.arrays import Array, aligned_zeros, frozen
from epinetics._base.vectors import LANES
from epinetics.model.tables import Tables
from epinetics.simulation.discrete.cells import CERTAIN, HEAVIEST, TRANSITION, Kinetics

_LARGEST_FACTOR = 1e8  # so that a certain hazard stays finite


def n_blocks(n_nodes: int) -> int:
    return -(-n_nodes // LANES)


def timed_transitions(tables: Tables) -> Array:
    """The numbers of those that happen after a stay. The first branch times the others."""
    has_timer = [each.duration and not each.branch.place for each in tables.transitions]
    return frozen([number for number, timed in enumerate(has_timer) if timed], np.int64)


def n_timers(tables: Tables) -> int:
    """How many stays a node can be in at once. Those of different states share a timer."""
    return max(Counter(tables.column("source")[timed_transitions(tables)]).values(), default=0)


def n_words(tables: Tables) -> int:
    """One per state, one for the ever infected, and two per timer."""
    return len(tables.states) + 1 + 2 * n_timers(tables)


def usual_hazards(tables: Tables) -> Array:
    """float32 per transition. One that is timed is certain, once its stay is over.

    With thresholds, a last entry holds what is left of everyone's contacts, which is usually all.
    """
    hazards = [CERTAIN if each.duration else each.hazard for each in tables.transitions]
    hazards += [1.0] * tables.has_thresholds
    return np.minimum(hazards, CERTAIN).astype(np.float32)


def make_kinetics(tables: Tables, n_nodes: int) -> Kinetics:
    ever, timed = len(tables.states), timed_transitions(tables)
    sources, targets, channels = map(tables.column, ("source", "target", "channel"))
    shares = [each.branch.share if each.branch.count > 1 else None for each in tables.transitions]
    thresholds = [each.threshold for each in tables.transitions]
    factors, (factor_of, share_of, level_of) = _in_rows(
        n_nodes,
        ([each.factor for each in tables.transitions], _LARGEST_FACTOR),
        (shares, _LARGEST_FACTOR),
        ([each.level if each else None for each in thresholds], HEAVIEST),
    )
    all_contacts = np.array(
        [-1 if not each or each.all_contacts is None else each.all_contacts for each in thresholds]
    )
    exits_from = Counter(sources)
    transitions = aligned_zeros((len(sources),), TRANSITION)
    transitions["source"], transitions["target"], transitions["gate"] = sources, targets, sources
    transitions["last_branch"] = [tables.branches(number)[-1] for number in range(len(sources))]
    transitions["infects"] = tables.infected[targets] * ~np.uint64(0)
    transitions["onset"] = tables.infected[targets] & ~tables.infected[sources]
    transitions["channel"], transitions["factor"], transitions["speed"] = channels, factor_of, -1
    for place, number in enumerate(timed):
        timer = np.count_nonzero(sources[timed[:place]] == sources[number])
        branches = list(tables.branches(number))
        transitions["gate"][branches] = ever + 1 + 2 * timer
        transitions["factor"][branches], transitions["speed"][branches] = -1, factor_of[number]
    transitions["largest_factor"] = np.append(factors.max(axis=1), 1)[transitions["factor"]]
    transitions["share"], transitions["level"] = share_of, level_of
    transitions["all_contacts"] = all_contacts
    measured = [(channels == each) | (all_contacts == each) for each in range(len(tables.channels))]
    transitions["contested"] = [exits_from[source] > 1 for source in sources]
    return Kinetics(
        frozen(transitions),
        frozen(factors),
        padded([channel.spreaders for channel in tables.channels]),
        padded([np.unique(sources[chosen]) for chosen in measured]),
        ever,
    )


def _in_rows(
    n_nodes: int, *kinds: tuple[Sequence[float | Array | None], float]
) -> tuple[Array, list[Array]]:
    """Values by node as float32 (row, node), and for each kind each transition's row or −1.

    A kind is a value or None for each transition, and a cap. What comes twice gets one row.
    """
    distinct = {(id(each), cap): each for values, cap in kinds for each in values}
    distinct = {key: each for key, each in distinct.items() if each is not None}
    rows = aligned_zeros((len(distinct), n_blocks(n_nodes) * LANES), np.float32)
    for row, ((_, cap), each) in zip(rows, distinct.items(), strict=True):
        np.minimum(np.asarray(each), cap, out=row[:n_nodes])
    row_of = {key: number for number, key in enumerate(distinct)}
    return rows, [np.array([row_of.get((id(v), cap), -1) for v in values]) for values, cap in kinds]


def padded(lists: Sequence[Sequence[int] | Array]) -> Array:
    """As a table, in which the shorter lists repeat."""
    width = max(map(len, lists), default=1)
    return frozen([np.resize(items, width) for items in lists], np.int64).reshape(-1, width)
