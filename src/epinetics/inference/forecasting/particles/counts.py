"""Particles that are only numbers of nodes: their cost does not grow with the population."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError
from epinetics.inference.forecasting.particles.leaping import (
    Campaigns,
    Population,
    Runs,
    Scratch,
    leap,
)
from epinetics.inference.forecasting.particles.protocol import Tally
from epinetics.inference.individuals.lowering.contacts import kept_under
from epinetics.inference.individuals.lowering.dynamics import dynamics_on, order_of_exits
from epinetics.inference.individuals.lowering.grid import Grid, pace_of
from epinetics.inference.individuals.sampling.arrays import NONE
from epinetics.interventions.campaigns import rounds_until
from epinetics.interventions.rows import Move
from epinetics.model.initial import Initial
from epinetics.simulation.request import Request
from epinetics.theory.kinds import Kinds, kinds_of, model_traits, tables_at
from epinetics.theory.timeline import check_followed, timeline_of

_MOST_KINDS = 100
_CHANCE_PER_LEAP = 0.4  # of a typical node's fastest change
_LEAPS = (
    1,
    2,
    3,
    4,
    7,
    10,
    14,
    21,
    28,
    42,
    56,
)  # in a unit of the data: few, so that filters share


def kinds_for(requests: Sequence[Request]) -> Kinds | None:
    """Those that none of the requests tells apart; None if their nodes cannot be just counted."""
    first = requests[0]
    if first.edges.stores_edges or first.tables.has_thresholds or first.tables.infected[0]:
        return None
    try:
        for request in requests:
            check_followed(request.interventions, request.population)
    except InputError:
        return None
    subsets = [subset for request in requests for subset in timeline_of(request).subsets]
    traits = model_traits(first.tables)
    kinds = kinds_of(first.population.n_nodes, traits, first.edges.mixing, subsets)
    return kinds if len(kinds.sizes) <= _MOST_KINDS else None


class Counts:
    def __init__(
        self, grid: Grid, shared: tuple[Population, Campaigns, Scratch], runs: Runs
    ) -> None:
        self._grid, self._shared, self._runs = grid, shared, runs
        self._step, self._seed = 0, np.uint64(0)

    def advance(self, until: float) -> None:
        population, campaigns, scratch = self._shared
        last = min(self._grid.row_of(until), self._grid.n_steps)
        leap(population, campaigns, self._runs, scratch, self._seed, self._step, last)
        self._step = last

    def resampled(self, ancestors: Array, seed: int, factors: Array) -> Self:
        counts, entered, infectious_time = (each[ancestors] for each in self._runs[:3])
        other = type(self)(
            self._grid, self._shared, Runs(counts, entered, infectious_time, factors)
        )
        other._step, other._seed = self._step, np.uint64(seed)
        return other

    def tally(self) -> Tally:
        counts, entered, infectious_time, _ = self._runs
        by_state = np.add.reduceat(counts.sum(axis=1), self._shared[0].first_slot[:-1], axis=1)
        return Tally(by_state, entered[:, :-1], entered[:, -1], infectious_time * self._grid.step)


class AsCounts:
    def __init__(self, request: Request, kinds: Kinds, unit: float) -> None:
        """Leaps divide `unit`. Those who have had a dose are a second set of kinds."""
        self._request, self._kinds, self._unit = request, kinds, unit
        self._timeline = timeline = timeline_of(request)
        has_doses = any(campaign.row.once for campaign in timeline.campaigns)
        self._members = np.tile(kinds.members, 1 + has_doses)
        self._tables = tables_at(request.tables, self._members)
        self._by_leaps: dict[int, tuple[Grid, Population, Campaigns]] = {}

    def start(self, request: Request, factors: Array, size: int, seed: int) -> Counts:
        grid, population, campaigns = self._lowered(factors)
        dynamics, n_kinds = population.dynamics, len(self._members)
        first = _first_states(request.initial, self._kinds, size, np.random.default_rng(seed))
        counts = np.zeros((size, n_kinds, population.first_slot[-1]), np.int64)
        counts[:, : first.shape[1], population.first_slot[:-1]] = first
        entered = np.column_stack([first.sum(axis=1), first.sum(axis=1) @ dynamics.is_case])
        scratch = Scratch(
            np.zeros((2, n_kinds, len(dynamics.is_case))),
            np.zeros(n_kinds),
            np.zeros((len(dynamics.spreads), n_kinds)),
            np.zeros((n_kinds, dynamics.hazards.shape[1])),
            np.zeros(len(dynamics.is_case), np.int64),
        )
        runs = Runs(counts, entered, np.zeros(size), np.tile(factors, (size, 1)))
        return Counts(grid, (population, campaigns, scratch), runs)

    def seconds(self, factors: Array, size: int, n_intervals: int) -> float:
        grid, population, _ = self._lowered(factors)
        n_kinds, n_exits = len(self._members), len(population.transitions)
        per_step = n_kinds * (50 * n_exits + 12 * population.first_slot[-1] + n_kinds)
        return 1e-9 * size * grid.n_steps * float(per_step) + 1.5e-4 * n_intervals

    def _lowered(self, factors: Array) -> tuple[Grid, Population, Campaigns]:
        leaps = 1
        if not self._tables.discrete:
            scaled = zip(self._tables.transitions, factors.tolist(), strict=True)
            own = tuple(replace(each, hazard=each.hazard * factor) for each, factor in scaled)
            pace = pace_of(replace(self._tables, transitions=own), self._request.edges)
            wanted = self._unit * pace / _CHANCE_PER_LEAP * (1 + any(t.duration for t in own))
            leaps = next((count for count in _LEAPS if count >= wanted), _LEAPS[-1])
        if leaps not in self._by_leaps:
            step = 1 if self._tables.discrete else self._unit / leaps
            grid = Grid(step, max(math.ceil((self._request.horizon.until or 0) / step - 1e-9), 1))
            self._by_leaps[leaps] = grid, self._population(grid), self._campaigns(grid)
        return self._by_leaps[leaps]

    def _population(self, grid: Grid) -> Population:
        tables, members, scalings = self._tables, self._members, self._timeline.scalings
        timeline = replace(self._timeline, tables=tables, campaigns=[])
        initial = np.zeros(len(members)), np.eye(1, len(tables.states))
        dynamics, _ = dynamics_on(grid, timeline, initial, None, {})
        middles = (np.arange(grid.n_steps) + 0.5) * grid.step
        in_force = [tuple(s.start <= time < s.end for s in scalings) for time in middles]
        eras, kinds = list(dict.fromkeys(in_force)), np.meshgrid(members, members)
        weights = np.zeros((len(eras), len(members), len(members)))
        for matrix, era in zip(weights, eras, strict=True):
            applied = [scaling for scaling, is_on in zip(scalings, era, strict=True) if is_on]
            for block in self._request.edges.mixing:
                groups = block.group_of[members]
                kept = kept_under(applied, block.layer, kinds[0].ravel(), kinds[1].ravel())
                matrix += block.weights[np.ix_(groups, groups)] * kept.reshape(matrix.shape)
        return Population(
            dynamics._replace(hazards=frozen(dynamics.hazards)),
            frozen(order_of_exits(tables.transitions), np.int64),
            frozen(np.r_[0, dynamics.n_ages.cumsum()], np.int64),
            frozen(tables.infectious, bool),
            frozen(weights),
            frozen(list(map(eras.index, in_force)), np.int64),
            tables.discrete,
            any(each.duration for each in tables.transitions),
        )

    def _campaigns(self, grid: Grid) -> Campaigns:
        """A round is taken when it has its effect."""
        listed, n_states = self._timeline.campaigns, len(self._tables.states)
        kinds, n_undosed = np.arange(len(self._members)), len(self._kinds.sizes)
        tiers, later = np.zeros((2, len(listed), len(kinds)), np.int64)
        eligible, destinations = np.ones((2, len(listed), n_states), np.int64)
        rounds = []
        for number, campaign in enumerate(listed):
            row, given = campaign.row, 0
            if campaign.queue is not None:
                nodes, values = campaign.queue
                places = pd.Index(nodes).get_indexer(self._members)
                ranks = np.unique(
                    0 * places if values is None else values[places], return_inverse=True
                )[1]
                tiers[number] = np.where(places < 0, NONE, ranks)
            tiers[number, n_undosed:] = NONE if row.once else tiers[number, n_undosed:]
            later[number] = kinds % n_undosed + n_undosed if row.once else kinds
            eligible[number] = True if row.eligible is None else row.eligible
            destinations[number] = (row.does(Move) or Move(NONE)).destinations(n_states)
            for time, total in rounds_until(row, campaign.totals, grid.step * grid.n_steps):
                rounds.append((grid.row_of(time + row.least_delay), number, round(total) - given))
                given = round(total)
        steps, *columns = np.reshape(sorted(rounds), (-1, 3)).T
        return Campaigns(
            frozen(np.searchsorted(steps, np.arange(grid.n_steps + 1)), np.int64),
            frozen(np.column_stack(columns), np.int64),
            frozen(tiers),
            frozen(later),
            frozen(eligible, bool),
            frozen(destinations),
            frozen(np.array([campaign.row.chance for campaign in listed], np.float64)),
        )


def _first_states(initial: Initial, kinds: Kinds, size: int, rng: np.random.Generator) -> Array:
    """int64 (run, kind, state)."""
    counts = np.zeros((size, len(kinds.sizes), len(initial.counts)), np.int64)
    for node, chances in zip(initial.nodes, initial.chances, strict=True):
        counts[:, kinds.of[node]] += rng.multinomial(1, [*chances, 0], size)[:, :-1]
    free = kinds.sizes - counts.sum(axis=2)
    for state in np.flatnonzero(initial.counts):
        wanted = np.minimum(initial.counts[state], free.sum(axis=1))
        for kind in range(len(kinds.sizes)):
            others = free[:, kind + 1 :].sum(axis=1)
            taken = wanted
            if others.any():
                taken = rng.binomial(wanted, free[:, kind] / (free[:, kind] + others).clip(min=1))
                taken = taken.clip(wanted - others, free[:, kind])
            counts[:, kind, state] += taken
            free[:, kind], wanted = free[:, kind] - taken, wanted - taken
    counts[:, :, 0] += free
    return counts
