"""A model's tables as the continuous kernel reads them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics.interventions.rows import Hazard
from epinetics.model.lifetime import can_happen, spontaneous_exits
from epinetics.model.model import reachable
from epinetics.model.tables import Branch, Tables, are_alike
from epinetics.simulation.continuous.event_queue import NONE
from epinetics.simulation.request import Request
from epinetics.simulation.stays import Stays, tabulate

# Events are planned at `rate`. That, and whether an exit `varies`, are for the run in hand, whose
# policy may set them. `factor` (susceptibility or speed) and `infectiousness` are rows of
# `Kinetics.factors`, or NONE. `awaited` is whether the model alone can lead a node from the first
# state to its source. A stay that branches has one clock, that of the first of its `n_branches`,
# and each of those has a `share`, times any row `shares` of the factors.
TRANSITION = np.dtype(
    [("rate", "f8"), ("share", "f8")]
    + [(name, "i8") for name in ("source", "target", "factor", "infectiousness")]
    + [(name, "i8") for name in ("timed", "varies", "awaited", "n_branches", "shares")]
)
# When a node in some state can take some transition.
NEVER, SOME_TIME, AT_NEXT_EXIT, OPEN = range(4)


class Kinetics(NamedTuple):
    """A list by state is int64 (state, any), and ends at the first NONE."""

    transitions: Array  # of TRANSITION
    factors: Array  # float64 (any, node)
    largest: Array  # of each row of `factors`
    stays: Stays
    leaving: Array  # by state: its spontaneous transitions, and of a stay's branches the first
    varying: Array  # by state: those of them whose rates a policy may change
    spreading: Array  # by state: the infections that it causes
    routes: Array  # int64 (any, 2): each of those infections, and that state
    prospects: Array  # int8 (state, transition): from NEVER to OPEN
    infected: Array  # bool per state
    infectious: Array  # likewise
    active: Array  # likewise: whether it has anything in `leaving` or `spreading`
    interruptible: bool  # whether a spreader can move before its own time is up
    reopens: bool  # whether a node that is closed to an infection can come to be open to it
    n_own_states: int  # the model's; those of vaccines follow
    all_start: bool  # whether the first state does anything, so that its nodes need an episode
    all_replan: bool  # whether it may come to


def make_kinetics(request: Request) -> Kinetics:
    policy = request.policy
    tables, changed = policy.fastest, policy.changed_transitions
    states = range(len(tables.states))
    transitions = np.zeros(len(tables.transitions), TRANSITION)
    factors: list[Array] = []

    def kept(values: Array | None) -> int:
        if values is None:
            return NONE
        factors.append(values)
        return len(factors) - 1

    leaving, varying, spreading = ([list[int]() for _ in states] for _ in range(3))
    own = tables.own_transitions
    from_first_state = reachable([0], [(each.source, each.target) for each in own])
    usual = request.tables.column("hazard", float)
    for number, each in enumerate(tables.transitions):
        channel = None if each.channel is None else tables.channels[each.channel]
        by_node = kept(each.factor), kept(channel.infectiousness if channel else None)
        flags = each.duration is not None, False, each.source in from_first_state
        branch = each.branch if each.duration else Branch()
        share, shares = (
            (1, branch.share) if isinstance(branch.share, np.ndarray) else (branch.share, None)
        )
        ends, branches = (each.source, each.target), (branch.count, kept(shares))
        transitions[number] = (usual[number], share, *ends, *by_node, *flags, *branches)
        if branch.place or not (each.duration or can_happen(each)):
            continue
        if channel is None:
            leaving[each.source].append(number)
            varying[each.source] += [number] if number in changed else []
        else:
            for state in channel.spreaders:
                spreading[state].append(number)

    stacked = np.array(factors, float).reshape(len(factors), request.population.n_nodes)
    routes = [(number, state) for state in states for number in spreading[state]]
    # Then every node leaves a state at the time that it planned, unless it is infected first.
    is_steady = not policy.imposed_states and not any(varying)
    prospects = [_prospects(tables, state, policy.imposed_states, is_steady) for state in states]
    infectable = [each.source for each in tables.transitions if each.channel is not None]
    picks_first_state = any(
        isinstance(row.trigger, Hazard) and (row.eligible is None or row.eligible[0])
        for row in policy.rows
    )
    is_first_state_active = (
        tables.infected[0] or tables.infectious[0] or spontaneous_exits(request.tables, 0)
    )
    return Kinetics(
        transitions=transitions,
        factors=frozen(stacked),
        largest=frozen(stacked.max(axis=1)),
        stays=tabulate([each.duration for each in tables.transitions]),
        leaving=_by_state(leaving),
        varying=_by_state(varying),
        spreading=_by_state(spreading),
        routes=frozen(np.reshape(routes, (-1, 2)), np.int64),
        prospects=frozen(prospects, np.int8),
        infected=frozen(tables.infected),
        infectious=frozen(tables.infectious),
        active=frozen([bool(leaving[state] or spreading[state]) for state in states]),
        interruptible=bool(not is_steady or tables.infectious[infectable].any()),
        reopens=any(each[n] in (SOME_TIME, AT_NEXT_EXIT) for each in prospects for n, _ in routes),
        n_own_states=len(request.model.states),
        all_start=bool(is_first_state_active or picks_first_state),
        all_replan=bool(is_first_state_active or picks_first_state or leaving[0]),
    )


def upsets_plans(kinetics: Kinetics) -> Array:
    """bool (source, target): whether this move can open a node to contacts that nobody planned.

    None is planned with a node that can never be infected, nor before the time from which it can.
    """
    prospects = kinetics.prospects[:, kinetics.routes[:, 0]]
    was_skipped = np.isin(prospects, (NEVER, AT_NEXT_EXIT))
    return (was_skipped[:, None] & (prospects != NEVER)).any(axis=2)


def same_exits(one: Kinetics, tables: Tables, other: Kinetics, other_tables: Tables) -> Array:
    """bool per state: whether an exit that was drawn under one model holds under the other."""
    same = []
    for ours, theirs in zip(one.leaving, other.leaving, strict=True):
        numbers = ours[ours != NONE]
        branches = (branch for number in numbers for branch in tables.branches(number))
        pairs = ((tables.transitions[n], other_tables.transitions[n]) for n in branches)
        has_same_numbers = np.array_equal(numbers, theirs[theirs != NONE])
        same.append(has_same_numbers and all(are_alike(*pair) for pair in pairs))
    may_vary = (one.varying[:, 0] != NONE) | (other.varying[:, 0] != NONE)
    return frozen(same & ~may_vary)


def _prospects(tables: Tables, state: int, imposed: Sequence[int], is_steady: bool) -> list[int]:
    arrows = [(each.source, each.target) for each in tables.transitions]
    prospects = dict.fromkeys(reachable([state, *imposed], arrows), SOME_TIME) | {state: OPEN}
    exits = [each for each in tables.transitions if each.source == state]
    targets = {each.target for each in exits}
    if is_steady and len(targets) == 1 and all(each.channel is None for each in exits):
        prospects[targets.pop()] = AT_NEXT_EXIT
    return [prospects.get(each.source, NEVER) for each in tables.transitions]


def _by_state(lists: list[list[int]]) -> Array:
    width = max(map(len, lists)) + 1
    return frozen([items + [NONE] * (width - len(items)) for items in lists], np.int64)
