"""One chain's work for one round. All that the next round needs is in the piece that it gives."""

import math
from typing import Any

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.seeds import keys
from epinetics._execution.pools import Piece
from epinetics._execution.progress import Progress
from epinetics._execution.threads import check_stop
from epinetics.inference.individuals.lowering.problem import Lowered
from epinetics.inference.individuals.sampling import sweeps
from epinetics.inference.individuals.sampling.arrays import NONE, Paths
from epinetics.inference.individuals.sampling.changes import count_exposures
from epinetics.inference.individuals.sampling.filtering import new_weights
from epinetics.inference.individuals.sampling.likelihood import CERTAIN
from epinetics.inference.individuals.sampling.seeding import first_tree
from epinetics.inference.individuals.sampling.surroundings import new_surroundings
from epinetics.inference.individuals.sampling.sweeps import FAULTS, N_COLUMNS, UPDATES, Log

_FIRST_LEAK, _LAST_LEAK = 0.03, 0.01  # the last is shared among the known cases
_LEAKY_STEPS = 10  # a finer grid has more steps in which to leak, and so less in each
_SLICES = 40  # of a round, between which the leak is lowered and the work can be stopped
_CHANGES_KEPT = 150_000  # of a round
_MOST_HANDOVERS = 10
_KEPT = ("steps", "states", "causes")


class _NoRoom(Exception):
    """A path has more changes than its arrays hold."""


def advance(lowered: Lowered, task: dict[str, Any], progress: Progress) -> Piece:
    """`task` has a `seed`, the number of `updates` to make, and the last round's `piece` if any."""
    room = len(lowered.problem.dynamics.is_case) + 1
    room = max(room, task["piece"]["steps"].shape[1]) if task["piece"] else room
    while True:
        try:
            piece = _Chain(lowered, task["seed"], room).run(task["piece"], task["updates"])
        except _NoRoom:
            room *= 2
        else:
            progress.advance(task["updates"])
            return piece


class _Chain:
    def __init__(self, lowered: Lowered, seed: int, room: int) -> None:
        self._lowered, self._seed = lowered, seed
        dynamics = lowered.problem.dynamics._replace(
            hazards=lowered.problem.dynamics.hazards.copy()
        )
        self._problem = lowered.problem._replace(dynamics=dynamics)
        rates = lowered.rates
        self._rates = rates._replace(values=rates.values.copy(), at_risk=rates.at_risk.copy())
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
            sweeps=np.zeros((0, N_COLUMNS + len(rates.values))),
            changes=np.zeros((2 * _CHANGES_KEPT + n_nodes * room, 5), np.int32),
            n_changes=np.zeros(1, np.int64),
            blame=np.zeros(n_nodes, np.int32),
            changed=np.zeros(n_nodes, np.int32),
            earlier=np.zeros((room + 1, 3), np.int64),
        )
        self._scratch = new_surroundings(dynamics), new_weights(dynamics)
        self._stream = keys(seed, "chain", np.arange(1))
        self._set_rates(rates.bounds[:, 1])
        self._rarely = _chance_alone(dynamics)

    def run(self, last: Piece | None, updates: int) -> Piece:
        """The first round only settles in, while the leak is lowered. It records no outbreak."""
        paths, n_steps = self._paths, self._lowered.grid.n_steps
        per_step = min(1, _LEAKY_STEPS / n_steps)
        leaks = per_step * np.geomspace(
            _FIRST_LEAK, _LAST_LEAK / max(len(self._lowered.known), 1), _SLICES
        )
        if last is None:
            self._seed_outbreak()
            each, every = float(paths.lengths.size), 0
        else:
            self._resume(last)
            each = last["sweeps"][-100:, UPDATES].mean()
            leaks[:] = last["leak"][0] / (
                4 if (last["sweeps"][-100:, FAULTS] > 0).mean() > 0.6 else 1
            )
            every = math.ceil(updates / each * (paths.lengths.sum() + 1) / _CHANGES_KEPT)
        active = np.count_nonzero(paths.lengths | paths.near)
        handovers = min(_MOST_HANDOVERS, 1 + active // 3) * bool(len(paths.sources))
        each, done, made = min(each, active + 2 * handovers + 1), 0, 0.0
        for number, paths.leak[0] in enumerate(leaks, 1):
            check_stop()
            count = math.ceil((updates * number / _SLICES - made) / each)
            reached = self._sweep(done, done + max(count, int(last is None)), handovers, every)
            if reached > done:
                counts = self._log.sweeps[done:reached, UPDATES] + 1
                each, done, made = counts.mean(), reached, made + counts.sum()
        changed = np.flatnonzero(paths.lengths)
        kept = {name: getattr(paths, name)[changed] for name in (*_KEPT, "lengths")}
        return kept | {
            "changed": changed,
            "sources": paths.sources,
            "may_leak": np.flatnonzero(paths.may_leak),
            "leak": paths.leak,
            "rates": self._rates.values,
            "sweeps": self._log.sweeps[:done],
            "every": np.array(every),
            "changes": self._log.changes[: self._log.n_changes[0]].copy(),
            "blamed": (blamed := np.flatnonzero(self._log.blame)),
            "blame": self._log.blame[blamed],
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
        lowered, problem, rng = self._lowered, self._problem, np.random.default_rng(self._seed)
        low, high = self._rates.bounds.T
        low = np.maximum(low, high / 1000)
        self._set_rates(low * (high / low) ** rng.uniform(0.35, 0.85, len(low)))
        self._paths.sources[:], tree = first_tree(
            lowered.links,
            problem.evidence.is_fixed,
            problem.origin.candidates,
            lowered.known,
            lowered.first_seen,
            lowered.n_sources,
            rng,
        )
        self._paths.may_leak[tree] = True
        if len(tree):
            self._sweep(0, 1, 0, 0, tree)
        self._log.blame[:] = 0

    def _resume(self, last: Piece) -> None:
        paths, changed = self._paths, last["changed"]
        for name in _KEPT:
            getattr(paths, name)[changed, : last[name].shape[1]] = last[name]
        paths.lengths[changed], paths.sources[:] = last["lengths"], last["sources"]
        paths.may_leak[last["may_leak"]] = True
        self._set_rates(last["rates"])
        count_exposures(self._problem.dynamics, self._problem.outgoing, self._problem.origin, paths)

    def _set_rates(self, values: Array) -> None:
        rates, hazards = self._rates, self._problem.dynamics.hazards
        rates.values[:] = values
        with np.errstate(divide="ignore"):
            own = np.minimum(-np.log1p(-np.minimum(values, 1)), CERTAIN)
        own = np.r_[np.where(rates.are_chances, own, values), 0]
        np.copyto(hazards, own[rates.owners] * rates.multiples, where=rates.owners != NONE)


def _chance_alone(dynamics: Any) -> float:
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
