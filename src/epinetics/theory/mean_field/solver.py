"""Following a system from the first cases, through the interventions, to the end."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics._base.memory import fits_in_memory
from epinetics._execution.threads import check_stop
from epinetics.model.lifetime import who_leaves
from epinetics.model.tables import Tables
from epinetics.theory.curves import Curves, round_end
from epinetics.theory.mean_field.integration import (
    FEW_UNKNOWNS,
    Step,
    continuous_steps,
    discrete_steps,
    step_to,
)
from epinetics.theory.mean_field.rounds import Rounds
from epinetics.theory.mean_field.system import System
from epinetics.theory.problem import Problem

_LATEST_TIME, _LATEST_STEP = 1e100, 10**6  # when to stop waiting for the end
_DEEPEST = 1e-60  # the least share of cases that is ever resolved


def solve_equations(equations: Callable[[Problem], System], problem: Problem) -> Curves:
    horizon, n_nodes = problem.horizon, problem.population.n_nodes
    trajectory = _Trajectory(equations(problem), problem)
    end = trajectory.end() if horizon.until is None else horizon.until
    nodes = np.empty(0, int) if problem.nodes is None else problem.nodes
    fits_in_memory(
        f"A solution with {horizon.n_rows(end):,.0f} rows",
        horizon.n_rows(end)
        * (500 + 24 * (len(nodes) + 2 * problem.recording.n_groups) * len(problem.tables.states)),
        "Ask for fewer nodes or times, or an earlier end (until).",
    )
    times = horizon.times(end)
    shares, tallies, probabilities = trajectory.rows(times)
    trajectory.note_lost_trough(times, shares.sum(axis=1))
    # Integration errors can take a value just out of its range.
    counts = n_nodes * shares.clip(0, 1)
    gained = n_nodes * np.diff(tallies, axis=0, prepend=0).clip(min=0)
    entered, new_cases = gained[..., :-1], gained[..., -1].sum(axis=1)
    if times[0] == 0:
        entered[0], new_cases[0] = counts[0], n_nodes * trajectory.first_cases
    cases = n_nodes * (trajectory.first_cases_by + tallies[-1, :, -1])
    totals = counts.sum(axis=1), entered.sum(axis=1)
    curves = Curves(
        times, *totals, nodes, probabilities.clip(0, 1), cases=cases.sum(), new_cases=new_cases
    )
    if problem.recording.by is None:
        return curves
    return replace(curves, counts_by=counts, entered_by=entered, cases_by=cases)


class _Trajectory:
    """A system's path through time. Each question follows it anew, so none of it is stored."""

    def __init__(self, system: System, problem: Problem) -> None:
        self._system, self._tolerance = system, problem.tolerance
        tables, groups = system.tables, system.groups
        self.first_cases_by = system.summed(tables.infected @ groups.start)
        self.first_cases = float(self.first_cases_by.sum())
        # The whole curve depends on the first cases, so errors must be small beside their share.
        self._least_resolved = max(self.first_cases or 1 / problem.population.n_nodes, _DEEPEST)
        floor: Any = self._least_resolved
        size = system.chains[0].size + system.n_tallies
        can_return = problem.why_endless or problem.timeline.changes
        if size <= FEW_UNKNOWNS and len(system.chains) == 1 and can_return:
            # A second wave depends on the depth of the trough before it. With few unknowns it is
            # affordable to follow the infected stages all the way down.
            floor, self._least_resolved = np.full(size, floor), _DEEPEST
            (floor_by_stage,), _ = system.split(floor)
            floor_by_stage[tables.infected[system.stages.states]] = _DEEPEST
        self._advance: Callable[..., Iterator[Step]] = (
            discrete_steps
            if tables.discrete
            else partial(continuous_steps, tolerance=self._tolerance, floor=floor)
        )

    def rows(self, times: Array) -> tuple[Array, Array, Array]:
        """The states' shares and the tally by (time, group, …), and the wanted probabilities."""
        pieces, done = [], 0
        for step in self._steps(Rounds(self._system), times[-1]):
            if (reached := int(np.searchsorted(times, step.time, "right"))) > done:
                pieces.append(step.read(times[done:reached]))
                done = reached
        n_states, n_groups = len(self._system.tables.states), self._system.tally_shape[1]
        summed, kept = np.split(np.hstack(pieces).T, [(2 * n_states + 1) * n_groups], axis=1)
        summed = summed.reshape(len(times), -1, n_groups).swapaxes(1, 2)
        return (
            summed[..., :n_states],
            summed[..., n_states:],
            kept.reshape(len(times), -1, n_states),
        )

    def end(self) -> float:
        """When the share that will still change state by itself is `tolerance` of its peak."""
        system, rounds = self._system, Rounds(self._system)
        discrete, groups = system.tables.discrete, system.groups
        latest = _LATEST_STEP if discrete else _LATEST_TIME
        tables = system.timeline.at(latest).tables
        transient = _transient(tables, groups.members)[system.stages.states] * groups.shares
        peak = 0.0
        for step in self._steps(rounds, latest, pause=True):
            (chances, *_), _ = system.split(step.unknowns)
            left = float(np.einsum("sg,sg", transient, chances))
            peak = max(peak, left)
            shows_all_rounds = rounds.next_due == math.inf and step.time >= rounds.last + 1
            if shows_all_rounds and left <= self._tolerance * peak:
                return step.time if discrete else round_end(step.time)
        raise InputError(f"The epidemic is not over by time {latest:g}. Give until.")

    def note_lost_trough(self, times: Array, shares: Array) -> None:
        tables = self._system.tables
        cases = shares @ tables.infected
        lost = np.maximum.accumulate(cases < self._tolerance * self._least_resolved)
        they_return = (lost & (cases > self._least_resolved)).any()
        if self.first_cases and not tables.discrete and they_return:
            note(
                f"By time {times[lost][0]:g} the cases fall below what the tolerance resolves, so "
                "the timing of their return is unsure. A real epidemic would have died out."
            )

    def _steps(self, rounds: Rounds, end: float, pause: bool = False) -> Iterator[Step]:
        """From time 0 to `end`. The integrator begins anew at each change and each round.

        With `pause`, a step also ends a unit of time after the last round.
        """
        system, now = self._system, 0.0
        step = step_to(system, 0, system.start())
        yield step
        while now < end:
            unknowns, change = rounds.given(now, step.unknowns), system.timeline.next_change(now)
            stop = min(end, change, rounds.next_due)
            if pause and now < rounds.last + 1:
                stop = min(stop, rounds.last + 1)
            for step in self._advance(system, unknowns, now, stop):
                check_stop()
                yield step
            if (now := stop) == change:
                system.enter(now)


def _transient(tables: Tables, nodes: Array) -> Array:
    """By (state, one of these nodes), whether the node leaves the state without a contact."""
    leaves = [who_leaves(tables, state) for state in range(len(tables.states))]
    return np.array([row[nodes] if len(row) > 1 else row.repeat(len(nodes)) for row in leaves])
