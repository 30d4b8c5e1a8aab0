"""One chain's work for one round. All that the next round needs is in the piece that it gives."""

import math
import time
from typing import Any

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError
from epinetics._base.seeds import keys
from epinetics._execution.pools import Piece
from epinetics._execution.progress import Progress
from epinetics._execution.threads import check_stop
from epinetics.inference.individuals import metropolis
from epinetics.inference.individuals.lowering.problem import Lowered
from epinetics.inference.individuals.sampling import sweeps
from epinetics.inference.individuals.sampling.arrays import NONE, Dynamics, Paths
from epinetics.inference.individuals.sampling.changes import count_exposures
from epinetics.inference.individuals.sampling.filtering import new_weights
from epinetics.inference.individuals.sampling.likelihood import CERTAIN, log_likelihood
from epinetics.inference.individuals.sampling.seeding import first_tree
from epinetics.inference.individuals.sampling.surroundings import new_surroundings
from epinetics.inference.individuals.sampling.sweeps import FAULTS, N_COLUMNS, UPDATES, Log

_FIRST_LEAK, _LAST_LEAK = 0.03, 0.01  # the last is shared among the known cases
_LEAKY_STEPS = 10  # a finer grid has more steps in which to leak, and so less in each
_BEST_FAULTY = 0.3  # of the sweeps. With fewer the chain mixes worse, and with more it keeps less
_SLICES = 40  # of a round at the least. Between two, the work can be stopped
_SECONDS_PER_VALUE = 0.003  # about what it takes to try one of a number that is not a rate
_CHANGES_KEPT = 150_000  # of a round
_MOST_BESIDE = 12
_NODES_PER_HANDOVER = 10  # in a sweep
_KEPT = ("steps", "states", "causes")


class _NoRoom(Exception):
    """A path has more changes than its arrays hold."""


def advance(
    shared: tuple[Lowered, float, float], task: dict[str, Any], progress: Progress
) -> Piece:
    """`shared` also has the seconds that it may take, and its share of the progress. `task` has a
    `seed`, the number of `updates` to make, the `cost` of one, and any last round's `piece`."""
    lowered, seconds, share = shared
    room = len(lowered.problem.dynamics.is_case) + 1
    room = max(room, task["piece"]["steps"].shape[1]) if task["piece"] else room
    while True:
        try:
            piece = _Chain(lowered, task["seed"], room).run(task, seconds)
        except _NoRoom:
            room *= 2
        else:
            progress.advance(share)
            return piece


class _Chain:
    _widths: Array  # of the Metropolis steps, per free number that is not a rate
    _began_whole = False  # whether its first outbreak was a possible one

    def __init__(self, lowered: Lowered, seed: int, room: int) -> None:
        self._rng, self._stream = np.random.default_rng(seed), keys(seed, "chain", np.arange(1))
        dynamics, others = lowered.problem.dynamics, lowered.assumed.others
        n_nodes, n_channels = len(dynamics.initial_rows), len(dynamics.spreads)
        self._paths = Paths(
            lengths=np.zeros(n_nodes, np.int32),
            steps=np.zeros((n_nodes, room), np.int32),
            states=np.zeros((n_nodes, room), np.int8),
            causes=np.zeros((n_nodes, room), np.int16),
            exposures=np.zeros((n_nodes, room, n_channels)),
            spreaders=np.zeros((n_nodes, room, n_channels), np.int32),
            near=np.zeros(n_nodes, np.int32),
            sources=np.zeros(lowered.n_sources, np.int32),
            may_leak=np.zeros(n_nodes, bool),
            leak=np.zeros(1),
        )
        self._log = Log(
            sweeps=np.zeros((0, N_COLUMNS + len(lowered.rates.values) + len(others))),
            changes=np.zeros((2 * _CHANGES_KEPT + n_nodes * room, 6), np.int32),
            n_changes=np.zeros(1, np.int64),
            blame=np.zeros(n_nodes, np.int32),
            changed=np.zeros(n_nodes, np.int32),
            earlier=np.zeros((room + 1, 3), np.int64),
        )
        self._most_leak = _FIRST_LEAK * min(1, _LEAKY_STEPS / lowered.grid.n_steps)
        self._lowered, self._bounds = lowered, np.reshape(list(others.values()), (-1, 2))

    def run(self, task: dict[str, Any], seconds: float) -> Piece:
        """The first round only settles in, while the leak is lowered. It records no outbreak."""
        last, updates, paths = task["piece"], task["updates"], self._paths
        tried = len(self._bounds) * _SECONDS_PER_VALUE
        n_slices = max(_SLICES, round(updates * task["cost"] / tried) if tried else 0)
        if last is None:
            self._seed_outbreak()
            each, every = math.inf, 0
        else:
            self._resume(last)
            each = last["sweeps"][:, UPDATES].mean()
            every = math.ceil(updates / (each + 1) * (paths.lengths.sum() + 1) / _CHANGES_KEPT)
        active = int((((paths.lengths | paths.near) > 0) & ~self._problem.evidence.is_fixed).sum())
        handovers = math.ceil((active + 1) / _NODES_PER_HANDOVER) * bool(len(paths.sources))
        each, done, made, taken = min(each, active + 5 * handovers) + 1, 0, 0.0, []
        began, is_cut = time.monotonic(), False
        for number in range(n_slices):
            check_stop()
            if last is None:
                self._anneal(number / n_slices, self._log.sweeps[max(done - 2, 0) : done])
            count = math.ceil((updates * (number + 1) / n_slices - made) / each)
            count = max(count, 1)
            if time.monotonic() - began > seconds * (1 if last else (number + 1) / n_slices):
                is_cut = True
                if last:
                    break
                continue  # the leak must still come down
            reached = self._sweep(done, done + count, handovers, every)
            lines = self._log.sweeps[done:reached]
            if not len(lines):
                break
            lines[:, lines.shape[1] - len(self._values) :] = self._values
            each, done = lines[:, UPDATES].mean() + 1, reached
            made += each * len(lines)
            if tried:
                taken.append(self._redraw_others())
                self._widths = metropolis.tuned(self._widths, taken[-1], 0.4 * (last is None))
        if taken and last:
            self._widths = metropolis.tuned(self._widths, np.mean(taken, axis=0), 2)
        return self._piece() | {
            "sweeps": self._log.sweeps[:done],
            "every": np.array(every),
            "began_whole": np.array(self._began_whole),
            "is_cut": np.array(is_cut),
            "seconds": np.array(time.monotonic() - began),
        }

    def _piece(self) -> Piece:
        paths, log = self._paths, self._log
        changed, blamed = np.flatnonzero(paths.lengths), np.flatnonzero(log.blame)
        return {name: getattr(paths, name)[changed] for name in (*_KEPT, "lengths")} | {
            "changed": changed,
            "sources": paths.sources,
            "may_leak": np.flatnonzero(paths.may_leak),
            "leak": paths.leak,
            "rates": self._rates.values,
            "values": self._values,
            "widths": self._widths,
            "changes": log.changes[: log.n_changes[0]].copy(),
            "blamed": blamed,
            "blame": log.blame[blamed],
        }

    def _sweep(self, first: int, last: int, handovers: int, every: int, order: Any = ()) -> int:
        if (missing := last - len(self._log.sweeps)) > 0:
            lines = np.pad(self._log.sweeps, ((0, missing + last), (0, 0)))
            self._log = self._log._replace(sweeps=lines)
        reached = sweeps.sweep(
            self._problem,
            self._paths,
            self._rates,
            *self._scratch,
            self._log,
            self._stream,
            frozen(order, np.int32),
            handovers,
            self._rarely,
            first,
            last,
            every,
        )
        if reached < 0:
            raise _NoRoom
        return reached

    def _seed_outbreak(self) -> None:
        lowered, paths = self._lowered, self._paths
        self._begin(self._spread_over(self._bounds), self._spread_over(lowered.rates.bounds))
        self._widths = np.full(len(self._bounds), 0.3)
        paths.sources[:], tree = first_tree(
            lowered.links,
            lowered.problem.evidence.is_fixed,
            lowered.problem.origin.candidates,
            lowered.known,
            lowered.first_seen,
            lowered.n_sources,
            self._rng,
        )
        paths.may_leak[tree], paths.leak[0] = True, 1e-30  # so that it follows the tree if it can
        self._sweep(0, int(len(tree) > 0), 0, 0, tree)
        self._began_whole = not self._log.sweeps[:1, FAULTS].any()
        self._log.blame[:] = 0
        # Where there are few other routes, the leak can open them all.
        beside = lowered.links[tree].indices
        paths.may_leak[beside] |= len(np.union1d(tree, beside)) <= _MOST_BESIDE + len(tree)

    def _anneal(self, progress: float, latest: Array) -> None:
        """The leak falls in the first half, and is then kept where few sweeps use it.

        A large outbreak that leaks much falls apart for good. So one that is whole begins low.
        """
        leak, last = self._paths.leak, _LAST_LEAK / max(len(self._lowered.known), 1)
        usual = self._most_leak * last / _FIRST_LEAK
        if self._began_whole and not progress:
            leak[0] = min(5 * usual, self._most_leak)
        elif progress <= 0.5 and not self._began_whole:
            leak[0] = self._most_leak * (last / _FIRST_LEAK) ** (2 * progress)
        elif len(latest):
            factor = 2 ** (_BEST_FAULTY - np.mean(latest[:, FAULTS] > 0))
            leak[0] = np.clip(leak[0] * factor, usual / 1000, self._most_leak)

    def _spread_over(self, bounds: Array) -> Array:
        """Chains must begin far apart for their agreement to mean anything."""
        low, high = bounds.T
        low = np.maximum(low, high / 1000)
        return low * (high / low) ** self._rng.uniform(0.35, 0.85, len(low))

    def _resume(self, last: Piece) -> None:
        paths, changed = self._paths, last["changed"]
        for name in _KEPT:
            getattr(paths, name)[changed, : last[name].shape[1]] = last[name]
        paths.lengths[changed], paths.sources[:] = last["lengths"], last["sources"]
        paths.may_leak[last["may_leak"]], self._widths = True, last["widths"]
        self._begin(last["values"].copy(), last["rates"])
        self._sweep(0, 0, 0, 0)  # which compiles, before the clock starts
        lines = last["sweeps"][-max(len(last["sweeps"]) // (1 if last["every"] else 4), 10) :]
        faulty = (np.count_nonzero(lines[:, FAULTS]) + 0.5) / (len(lines) + 1)
        odds = _BEST_FAULTY / (1 - _BEST_FAULTY) * (1 - faulty) / faulty
        paths.leak[0] = min(last["leak"][0] * np.clip(odds, 0.2, 5), self._most_leak)

    def _begin(self, values: Array, rates: Array) -> None:
        self._values, lowered = values, self._lowered
        if others := lowered.assumed.others:
            lowered = lowered.varied(dict(zip(others, values.tolist(), strict=True)))
        self._adopt(lowered, rates)

    def _adopt(self, lowered: Lowered, rates: Array) -> None:
        """Go on with the same paths, under these dynamics and contacts."""
        self._lowered, problem, paths = lowered, lowered.problem, self._paths
        dynamics = problem.dynamics._replace(hazards=problem.dynamics.hazards.copy())
        self._problem = problem._replace(dynamics=dynamics)
        own = lowered.rates
        self._rates = own._replace(values=own.values.copy(), at_risk=own.at_risk.copy())
        self._set_rates(own.bounds[:, 1])
        self._rarely = _chance_alone(dynamics)
        self._set_rates(rates)
        self._scratch = new_surroundings(dynamics), new_weights(dynamics)
        changed = np.flatnonzero(paths.lengths)
        paths.exposures[changed], paths.spreaders[changed], paths.near[:] = 0, 0, 0
        count_exposures(dynamics, problem.outgoing, problem.origin, paths)

    def _set_rates(self, values: Array) -> None:
        rates, hazards = self._rates, self._problem.dynamics.hazards
        rates.values[:] = values
        with np.errstate(divide="ignore"):
            own = np.minimum(-np.log1p(-np.minimum(values, 1)), CERTAIN)
        own = np.r_[np.where(rates.are_chances, own, values), 0]
        np.copyto(hazards, own[rates.owners] * rates.multiples, where=rates.owners != NONE)

    def _redraw_others(self) -> Array:
        paths = list(self._lowered.assumed.others)

        def try_value(number: int, value: float, least: float) -> bool:
            before, likelihood, rates = self._lowered, self._likelihood(), self._rates.values
            try:
                self._adopt(before.varied({paths[number]: float(value)}), rates)
            except InputError:  # such as shares that come to more than 1
                return False
            if self._likelihood() - likelihood >= least:
                return True
            self._adopt(before, rates)
            return False

        return metropolis.step_each(self._values, self._widths, self._bounds, try_value, self._rng)

    def _likelihood(self) -> float:
        dynamics, outgoing, *_ = self._problem
        all_have_a_stay = dynamics.first_timed[1] > dynamics.first_timed[0]
        changed = np.flatnonzero((self._paths.lengths > 0) | all_have_a_stay).astype(np.int32)
        return log_likelihood(dynamics, outgoing, self._paths, self._rates, changed)


def _chance_alone(dynamics: Dynamics) -> float:
    """At least the chance that a node with no case near it ever leaves the first state."""
    if dynamics.first_timed[1] > dynamics.first_timed[0]:
        return 1.0
    stays = dynamics.initial[0, 0] * np.prod(1 - dynamics.move_chances.max(axis=1, initial=0))
    for rival in range(dynamics.first_rival[1]):
        if dynamics.channels[rival] == NONE:
            row = dynamics.factor_rows[rival]
            most = 1 if row == NONE else dynamics.factors[row].max()
            stays *= math.exp(-most * dynamics.hazards[:, rival].sum())
    return float(1 - stays)
