"""The discrete-time engine's slow twin: the definitions in plain NumPy, with draws of its own.

All nodes update at once, from the state at the start of the step. Each exit has a hazard
−ln(1 − p). A node stays with probability exp(−Σ hazard), and otherwise takes an exit in proportion
to its hazard; certain exits share equally. A stay that is over is a certain exit.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

import epinetics as ep


class Ensemble(NamedTuple):
    states: tuple
    counts: np.ndarray  # (run, time, state)
    entered: np.ndarray  # (run, time, state)
    ever_infected: np.ndarray  # (run, node)


def simulate(model, matrix, initial, *, until, runs, seed, coverage=()):
    """`matrix` has weights row → column, and `initial` the name of each node's state.

    The model's factors per node must be lists in node order.
    """
    states = tuple(dict.fromkeys([*model.states, *(["V"] if len(coverage) else [])]))
    outbreaks = Outbreaks(model, np.asarray(matrix, float), states, runs, seed)
    for state in set(initial):
        outbreaks.move(np.asarray(initial) == state, state)
    rows = [outbreaks.take_row()]
    for step in range(1, until + 1):
        if len(coverage):
            outbreaks.vaccinate(coverage[min(step, len(coverage)) - 1])
        outbreaks.step()
        rows.append(outbreaks.take_row())
    counts, entered = (np.stack(column, axis=1) for column in zip(*rows, strict=True))
    return Ensemble(states, counts, entered, outbreaks.ever_infected)


class Outbreaks:
    """The present state of all runs, in arrays of (run, node)."""

    def __init__(self, model, matrix, states, runs, seed):
        self.model, self.matrix, self.states = model, matrix, states
        self.rng = np.random.default_rng(seed)
        self.shape = (runs, len(matrix))
        self.state = np.full(self.shape, -1)
        self.age = np.zeros(self.shape, int)  # steps begun in the present state
        self.stays = {way: np.zeros(self.shape) for way in model.transitions if _is_timed(way)}
        self.ever_infected = np.zeros(self.shape, bool)
        self.vaccinated = np.zeros(self.shape, bool)
        self.entered = np.zeros((runs, len(states)), int)

    def step(self):
        self.age += 1
        ways = self.model.transitions
        hazards = np.array([np.where(self.is_in(way.source), self.hazard(way), 0) for way in ways])
        leaves = self.rng.random(self.shape) >= np.exp(-hazards.sum(axis=0))
        certain = np.isinf(hazards)
        shares = np.where(certain.any(axis=0), certain, hazards).cumsum(axis=0)
        taken = (shares <= self.rng.random(self.shape) * shares[-1]).sum(axis=0)
        for number, way in enumerate(ways):
            self.move(leaves & (taken == number), way.target)

    def hazard(self, way):
        if _is_timed(way):
            return np.where(self.age >= self.stays[way], np.inf, 0)
        if isinstance(way, ep.Infection):
            spreading = self.is_in(*np.atleast_1d(way.by)) * _factor(way.infectiousness)
            trials = (spreading @ self.matrix) * _factor(way.susceptibility)
        else:
            trials = _factor(way.speed)
        probability = self.model.parameters.get(way.probability, way.probability)
        if probability == 1:
            return np.where(trials > 0, np.inf, 0)
        return -np.log(1 - probability) * trials

    def vaccinate(self, coverage):
        """Give doses to the unvaccinated, whatever their state, until this share has had one."""
        total = int(Fraction(str(coverage)) * self.shape[1] + Fraction(1, 2))
        luck = np.where(self.vaccinated, -1, self.rng.random(self.shape))
        covered = luck.argsort(axis=1).argsort(axis=1) < total
        self.move(covered & ~self.vaccinated, "V")
        self.vaccinated = covered

    def move(self, who, state):
        who = who & ~self.is_in(state)
        self.state[who], self.age[who] = self.states.index(state), 0
        self.entered[:, self.states.index(state)] += who.sum(axis=1)
        if state in self.model.infected:
            self.ever_infected |= who
        for way, stays in self.stays.items():
            if way.source == state:
                speed = np.broadcast_to(_factor(way.speed), self.shape)[who]
                with np.errstate(divide="ignore"):
                    length = way.after.quantile(self.rng.random(who.sum())) / speed
                stays[who] = np.maximum(1, np.floor(length + 0.5))

    def is_in(self, *states):
        return np.any([self.state == self.states.index(state) for state in states], axis=0)

    def take_row(self):
        """The counts now, and the entries since the last row."""
        counts = np.column_stack([self.is_in(state).sum(axis=1) for state in self.states])
        entered, self.entered = self.entered, np.zeros_like(self.entered)
        return counts, entered


def _is_timed(way):
    return isinstance(way, ep.Transition) and way.after is not None


def _factor(values):
    return np.asarray(1 if values is None else values, float)
