"""What all the equations share: one vector of unknowns, and how it moves."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics.theory.mean_field.groups import Groups
from epinetics.theory.mean_field.stages import Route, stages_of
from epinetics.theory.mean_field.walkers import Walkers
from epinetics.theory.problem import Problem

_COPIES = {False: 40, True: 6}  # of the unknowns, that an integrator or discrete steps hold


class System(ABC):
    """The unknowns are the probabilities of each of `walkers`, the groups first, and the tally."""

    def __init__(self, problem: Problem, groups: Groups) -> None:
        self.tables, self.groups = problem.tables, groups
        self.stages = stages = stages_of(problem, groups.members)
        self.check_size(len(stages) * len(groups.members))
        self._by_state = np.eye(len(self.tables.states))[:, stages.states]
        self.n_tallies = len(self.tables.states) + 1
        self.walkers = [
            Walkers(len(stages), stages.ways, len(stages.routes), stages.factors, groups.shares)
        ]

    @abstractmethod
    def press(self, chances: list[Array]) -> None:
        """Set the walkers' hazards of infection, given their probabilities."""

    def first_chances(self, groups: Array) -> list[Array]:
        """How all walkers start, given how the groups do."""
        return [groups]

    def doses(self, matrix: Any) -> list[Any]:
        """What a round of doses does to all walkers, given what it does to a node."""
        return [matrix] * len(self.walkers)

    def check_size(self, n_unknowns: int) -> None:
        checks.fits_in_memory(
            f"Equations with {n_unknowns:,} unknowns",
            8 * _COPIES[self.tables.discrete] * n_unknowns,
            "Use a method with fewer, such as 'degree' or 'edge_based', or simulate.",
        )

    def start(self) -> Array:
        groups = np.zeros(self.walkers[0].shape)
        groups[: len(self.groups.start)] = self.groups.start
        parts = [chances.ravel() for chances in self.first_chances(groups)]
        return np.concatenate([*parts, np.zeros(self.n_tallies)])

    def split(self, unknowns: Array) -> tuple[list[Array], Array]:
        """Views of each of the walkers' probabilities, and of the tally."""
        parts, first = [], 0
        for walkers in self.walkers:
            part = unknowns[first : first + walkers.size]
            parts.append(part.reshape(walkers.shape + unknowns.shape[1:]))
            first += walkers.size
        return parts, unknowns[first:]

    def read(self, unknowns: Array) -> Array:
        """The states' shares, the tally, and the wanted probabilities by (node, state), in a row.

        It is linear in the unknowns. They may have a second axis, which is kept.
        """
        (chances, *_), tally = self.split(unknowns)
        shares = self._by_state @ np.einsum("sg...,g->s...", chances, self.groups.shares)
        kept = np.tensordot(self._by_state, chances[:, self.groups.kept], 1).swapaxes(0, 1)
        return np.concatenate([shares, tally, kept.reshape(-1, *unknowns.shape[1:])])

    def active_spans(self) -> list[tuple[int, int]]:
        """Where the unknowns are that the derivative reads: not in a final stage, such as R."""
        stages, width = self.stages, len(self.groups.members)
        active = {way.source for way in stages.ways}
        active.update(np.flatnonzero(self.tables.infectious[stages.states]).tolist())
        spans = [(stage * width, (stage + 1) * width) for stage in sorted(active)]
        return [*spans, (self.walkers[0].size, sum(walkers.size for walkers in self.walkers))]

    def derivative(self, _time: float, unknowns: Array, out: Array | None = None) -> Array:
        change = np.empty(len(unknowns)) if out is None else out
        (chances, _), (changes, tally) = self.split(unknowns), self.split(change)
        tally[:] = 0
        self.press(chances)
        for walkers, before, written in zip(self.walkers, chances, changes, strict=True):
            walkers.flow(before, written, tally)
        return change

    def own_jacobian(self, _time: float, unknowns: Array) -> Any:
        """The Jacobian without the walkers' effects on each other.

        Stiffness comes from stages that are left fast, which this has. And it factorises with no
        fill, where the whole Jacobian of a network would fill up to n × n.
        """
        self.press(self.split(unknowns)[0])
        moves, tallies = zip(*(w.jacobian(self.n_tallies) for w in self.walkers), strict=True)
        matrix = sparse.vstack([sparse.block_diag(moves), sparse.hstack(tallies)], "csc")
        matrix.resize(len(unknowns), len(unknowns))
        return matrix

    def stepped(self, unknowns: Array) -> Array:
        after = unknowns.copy()
        (chances, _), (afters, tally) = self.split(unknowns), self.split(after)
        self.press(chances)
        for walkers, before, written in zip(
            self.walkers, self.before_step(chances), afters, strict=True
        ):
            walkers.step(before, self.stages.older, written, tally)
        return after

    def before_step(self, chances: list[Array]) -> list[Array]:
        """What a step of discrete time starts from, once the hazards are set."""
        return chances

    def dosed(self, unknowns: Array, chance: float) -> Array:
        after, stages = unknowns.copy(), self.stages
        chances, tally = self.split(after)
        entries = stages.states[stages.dosed]
        moved = chance * (chances[0] @ self.groups.shares) * (entries != stages.states)
        np.add.at(tally, entries, moved)
        for part, matrix in zip(chances, self.doses(stages.dose(chance)), strict=True):
            part[:] = matrix @ part
        return after


def edge_hazards(route: Route, sources: Any, targets: Any, weights: Array | None) -> Any:
    """The hazard along each edge between these groups; one number where all are the same."""
    hazards: Any = route.hazard if weights is None else route.hazard * weights
    if route.infectiousness is not None:
        hazards = hazards * route.infectiousness[sources]
    if route.susceptibility is not None:
        hazards = hazards * route.susceptibility[targets]
    return hazards


def spreading(route: Route, chances: Array) -> Array:
    """Each walker's probability of being in a stage that causes this infection."""
    stages = np.flatnonzero(route.spreads)
    return chances[stages[0]] if len(stages) == 1 else chances[stages].sum(axis=0)
