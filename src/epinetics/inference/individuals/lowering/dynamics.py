"""The model on the grid, with its interventions and any infection from outside."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError
from epinetics.inference.individuals.lowering.grid import Grid
from epinetics.inference.individuals.lowering.moves import moves_of
from epinetics.inference.individuals.lowering.stays import chances_by_age
from epinetics.inference.individuals.sampling.arrays import NONE, Dynamics
from epinetics.inference.individuals.sampling.likelihood import CERTAIN, Rates
from epinetics.model.tables import LoweredTransition, Tables, to_hazard
from epinetics.theory.timeline import Timeline

OUTSIDE = "outside"  # the name of its rate


def dynamics_on(
    grid: Grid,
    timeline: Timeline,
    initial: tuple[Array, Array],
    outside: float | None,
    free: Mapping[str, tuple[float, float]],
) -> tuple[Dynamics, Rates]:
    """`initial` has each node's row, and the rows of chances by state. `free` has bounds."""
    tables, n_nodes = timeline.tables, len(initial[0])
    if tables.has_thresholds:
        raise InputError("Inference needs contacts that act independently, and so no threshold.")
    listed = [*tables.transitions, *from_outside(tables, outside)]
    order = order_of_exits(listed)
    exits = [listed[number] for number in order]
    rivals = [each for each in exits if not each.duration]
    factors: list[Array] = []

    def row_of(values: Array | float | None) -> int:
        if not isinstance(values, np.ndarray):
            return NONE
        factors.append(values)
        return len(factors) - 1

    factor_rows = [row_of(each.branch.share if each.duration else each.factor) for each in exits]
    infectiousness_rows = [row_of(channel.infectiousness) for channel in tables.channels]
    states = np.arange(len(tables.states))
    spreads = np.array([np.isin(states, each.spreaders) for each in tables.channels], bool)
    if (spreads.size and spreads[:, 0].any()) or tables.infected[0]:
        raise InputError(f"The model's first state, {tables.states[0]}, must be a healthy one.")
    hazards, is_set = _hazards(grid, timeline, listed, order[: len(rivals)])
    moves = moves_of(timeline.campaigns, grid, len(states), n_nodes)
    timed_sources = [each.source for each in exits[len(rivals) :]]
    dynamics = Dynamics(
        first_rival=_firsts([each.source for each in rivals], len(states)),
        first_timed=frozen(len(rivals) + _firsts(timed_sources, len(states))),
        targets=frozen([each.target for each in exits], np.int64),
        channels=frozen([NONE if e.channel is None else e.channel for e in exits], np.int64),
        shares=frozen([_share(each) for each in exits], np.float64),
        factor_rows=frozen(factor_rows, np.int64),
        factors=frozen(np.reshape(factors, (-1, n_nodes)), np.float64),
        hazards=hazards,
        spreads=frozen(spreads.reshape(-1, len(states))),
        infectiousness_rows=frozen(infectiousness_rows, np.int64),
        **_stays(exits, grid, tables, n_nodes),
        first_move=_firsts([move.step for move in moves], grid.n_steps + 1),
        move_targets=frozen([move.target for move in moves], np.int64),
        move_takes=frozen(np.reshape([move.takes for move in moves], (-1, len(states))), bool),
        move_chances=frozen(
            np.reshape([move.chances for move in moves], (-1, n_nodes)), np.float64
        ),
        initial_rows=frozen(initial[0], np.int32),
        initial=frozen(initial[1], np.float64),
        is_case=frozen(tables.infected, bool),
    )
    return dynamics, _rates(rivals, is_set, grid, tables, free, n_nodes)


def order_of_exits(transitions: Sequence[LoweredTransition]) -> list[int]:
    """For each exit of the `Dynamics`, the number of its transition."""
    keys = [(bool(each.duration), each.source) for each in transitions]
    return sorted(range(len(keys)), key=keys.__getitem__)


def from_outside(tables: Tables, rate: float | None) -> list[LoweredTransition]:
    """Beside the first infection of each state that has one, and to the same targets."""
    added, sources = [], set()
    for number, each in enumerate(tables.transitions if rate is not None else ()):
        if each.channel is not None and each.source not in sources:
            sources.add(each.source)
            for twin in (tables.transitions[n] for n in tables.branches(number)):
                hazard = twin.share * twin.branch.part_of(to_hazard(rate or 0, tables.discrete))
                added.append(replace(twin, channel=None, hazard=hazard, parameter=OUTSIDE))
    return added


def _share(transition: LoweredTransition) -> float:
    return 1.0 if np.ndim(transition.branch.share) else float(transition.branch.share)


def _firsts(rising: list[int], count: int) -> Array:
    return frozen(np.searchsorted(rising, np.arange(count + 1)), np.int64)


def _hazards(
    grid: Grid, timeline: Timeline, listed: list[LoweredTransition], order: list[int]
) -> tuple[Array, Array]:
    """By (step, exit); and where an intervention has set them."""
    middles = (np.arange(grid.n_steps) + 0.5) * grid.step
    hazards = np.tile([each.hazard for each in listed], (grid.n_steps, 1)).astype(float)
    is_set = np.zeros(hazards.shape, bool)
    for each in timeline.rates:
        values = np.r_[np.nan, each.hazards][np.searchsorted(each.times, middles, "right")]
        is_set[:, each.transition] |= (holds := ~np.isnan(values))
        hazards[holds, each.transition] = values[holds]
    certain = CERTAIN * np.array([_share(each) for each in listed])
    hazards = np.where(np.isinf(hazards), certain, hazards * grid.step)
    return np.ascontiguousarray(hazards[:, order]), is_set[:, order]


def _stays(
    exits: list[LoweredTransition], grid: Grid, tables: Tables, n_nodes: int
) -> dict[str, Array]:
    n_states = len(tables.states)
    ending_rows, lasting_rows = np.zeros(len(exits), np.int64), np.zeros(n_states, np.int64)
    n_ages, class_rows = np.ones(n_states, np.int64), np.full(n_states, NONE, np.int64)
    rows: list[Array] = [np.zeros(grid.n_steps)]
    classes: list[Array] = []
    for state in sorted({each.source for each in exits if each.duration}):
        own = [n for n, each in enumerate(exits) if each.duration and each.source == state]
        stays = [exits[number] for number in own if exits[number].branch.place == 0]
        taken, lasting, by_node = chances_by_age(stays, grid, tables.discrete, n_nodes)
        can_last = (lasting.cumprod(axis=1) > 0).any(axis=0)
        n_ages[state], lasting_rows[state] = min(can_last.sum() + 1, grid.n_steps), len(rows)
        rows += list(lasting)
        firsts = len(rows) + len(lasting) * np.arange(len(stays))
        ending_rows[own] = firsts[np.cumsum([exits[n].branch.place == 0 for n in own]) - 1]
        rows += list(taken.reshape(-1, grid.n_steps))
        if by_node is not None:
            class_rows[state] = len(classes)
            classes.append(by_node)
    whole = {"ending_rows": ending_rows, "lasting_rows": lasting_rows, "n_ages": n_ages}
    return {name: frozen(values) for name, values in whole.items()} | {
        "by_age": frozen(np.array(rows)[:, : n_ages.max()]),
        "class_rows": frozen(class_rows),
        "classes": frozen(np.reshape(classes, (-1, n_nodes)), np.int32),
    }


def _rates(
    rivals: list[LoweredTransition],
    is_set: Array,
    grid: Grid,
    tables: Tables,
    free: Mapping[str, tuple[float, float]],
    n_nodes: int,
) -> Rates:
    names = list(free)
    owners = [
        names.index(str(each.parameter)) if each.parameter in free else NONE for each in rivals
    ]
    multiplies = {each.parameter for each in rivals if each.channel is not None}
    are_chances = [
        tables.discrete and not (tables.weights_are_hazards and name in multiplies)
        for name in names
    ]
    totals = [n_nodes if each.factor is None else each.factor.sum() for each in rivals]
    return Rates(
        values=np.zeros(len(names)),
        bounds=frozen(np.reshape(list(free.values()), (-1, 2)), np.float64),
        are_chances=frozen(are_chances, bool),
        owners=frozen(np.where(is_set, NONE, owners), np.int64),
        multiples=frozen([each.share * _share(each) * grid.step for each in rivals], np.float64),
        totals=frozen(totals, np.float64),
        at_risk=np.zeros((grid.n_steps + 1, len(rivals))),
    )
