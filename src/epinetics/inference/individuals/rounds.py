"""Running several chains, in ever longer rounds, until they agree or the time is up.

The work is counted in updates of a node, and not in seconds. So a seed gives the same answer on any
machine and pool, unless the time limit ends it.
"""

import time
from collections.abc import Sequence
from contextlib import closing
from itertools import compress, cycle
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.hints import hint
from epinetics._base.seeds import keys
from epinetics._base.text import brief
from epinetics._execution.pools import Piece, Pool
from epinetics.inference.individuals.agreement import Agreement, agreement_of
from epinetics.inference.individuals.chain import advance
from epinetics.inference.individuals.draws import Draws
from epinetics.inference.individuals.lowering.problem import Lowered
from epinetics.inference.individuals.sampling.sweeps import FAULTS, UPDATES

CHAINS = 4
# In seconds of work by all chains, as `_cost_of_an_update` has them. Chains that agree go on until
# the error is this small, or they have done the usual work. A tiny network gets more.
_FIRST_WORK, _USUAL_WORK, _SMALL_ERROR = 0.12, 0.4, 0.002
_AMPLE_DRAWS = 4_000  # since a source may be certain, and the states not
_TINY, _IF_TINY = 15, (3, 0.004)  # nodes; its usual work, and the most error that it is left with
_SETTLING = 0.2  # of all work is left out, as the chains settle in
_MOST_VAIN_ROUNDS = 4
_NOT_RESUMED = {"changes", "blamed", "blame", "seconds", "is_cut"}  # of a piece


class Sampled(NamedTuple):
    draws: Draws
    agreement: Agreement
    is_timed_out: bool


class Unexplained(InputError):
    """Observations for which no outbreak was found. `nodes` are the positions of those to blame."""

    def __init__(self, message: str, nodes: Any = (), advice: str = "") -> None:
        super().__init__(f"{message} {advice}")
        self.nodes, self._parts = nodes, (message, advice)

    def with_rows(self, rows: str) -> InputError:
        message, advice = self._parts
        return InputError(f"{message}{f' Check these: {rows}.' * bool(rows)} {advice}")


class Sampler:
    def __init__(self, lowered: Lowered, seed: int, pool: Pool, seconds: float) -> None:
        """Settles the chains in."""
        self._lowered, self._seed, self._pool, self._limit = lowered, seed, pool, seconds
        self._cost, self._spent = _cost_of_an_update(lowered), 0.0
        self._rounds: list[list[Piece]] = []
        self._work: list[float] = []
        self._run(_SETTLING * _FIRST_WORK / self._cost / CHAINS, seconds / 3)

    @property
    def seconds_left(self) -> float:
        return max(self._limit - self._spent, self._limit / 3 * (len(self._rounds) < 2))

    @property
    def settled_values(self) -> Array:
        """Of the free rates and then the other free numbers: the mean of where the chains are."""
        return np.mean([np.r_[p["rates"], p["values"]] for p in self._rounds[-1]], axis=0)

    def sample(self, precision: float | None) -> Sampled:
        each = self._work[0] * (1 - _SETTLING) / _SETTLING
        is_tiny = self._lowered.study.population.n_nodes <= _TINY
        usual, usual_error = _IF_TINY if is_tiny else (_USUAL_WORK, 1)
        while True:
            self._run(each, self.seconds_left)
            work = np.cumsum(self._work)
            kept = self._rounds[max(np.searchsorted(work, _SETTLING * work[-1], "right"), 1) :]
            by_chain = [_sound_lines(pieces) for pieces in zip(*kept, strict=True)]
            agreement, is_vain = agreement_of(by_chain), not any(map(len, by_chain))
            is_vain &= not any(map(_has_found_one, self._rounds[0]))
            is_ample = sum(map(len, by_chain)) >= _AMPLE_DRAWS
            is_precise = is_ample and agreement.error <= (precision or _SMALL_ERROR)
            is_enough = not precision and CHAINS * work[-1] * self._cost >= usual
            is_enough &= agreement.error <= usual_error
            is_done = agreement.is_reached and (is_precise or is_enough)
            is_late = self._spent > 0.9 * self._limit or any(p["is_cut"] for p in kept[-1])
            if is_done or is_late or (is_vain and len(work) > _MOST_VAIN_ROUNDS):
                break
            each = work[-1]
        pieces = [piece for pieces in kept for piece in pieces]
        draws = Draws.of(pieces, len(self._lowered.problem.origin.weights))
        if not len(draws.weights):
            raise self._unexplained(is_late)
        return Sampled(draws, agreement, not is_done)

    def _run(self, updates: float, seconds: float) -> None:
        number, turns = len(self._rounds), -(-CHAINS // self._pool.at_once)
        seeds = (keys(self._seed, f"infer {number}", np.arange(CHAINS)) >> np.uint64(1)).tolist()
        last: Sequence[Piece | None] = _unstuck(self._rounds[-1]) if number else [None] * CHAINS
        share = updates * self._cost * turns / CHAINS  # of the time limit, for the progress bar
        tasks = [
            {"seed": seed, "updates": round(updates), "cost": self._cost}
            | {"piece": piece and {name: piece[name] for name in piece.keys() - _NOT_RESUMED}}
            for seed, piece in zip(seeds, last, strict=True)
        ]
        shared, began = (self._lowered, seconds / turns, share), time.monotonic()
        with closing(self._pool.map(advance, shared, tasks, lambda _: share)) as found:
            pieces = list(found)
        # Neither compiling nor reading a checkpoint counts against the limit.
        self._spent += min(
            time.monotonic() - began, turns * np.mean([p["seconds"] for p in pieces])
        )
        self._rounds.append(pieces)
        self._work.append(np.mean([(piece["sweeps"][:, UPDATES] + 1).sum() for piece in pieces]))

    def _unexplained(self, is_late: bool) -> InputError:
        labels = self._lowered.study.population.labels
        blame = np.zeros(len(labels))
        for piece in self._rounds[-1]:
            faulty = max(np.count_nonzero(piece["sweeps"][:, FAULTS]), 1)
            blame[piece["blamed"]] += piece["blame"] / faulty
        if not blame.any() or (is_late and any(map(_has_found_one, self._rounds[0]))):
            return InputError("The time was up before the chains had settled. Raise time_limit.")
        nodes = np.argsort(-blame, kind="stable")[: np.count_nonzero(blame >= blame.max() / 4)]
        assumed, grid = self._lowered.assumed, self._lowered.grid
        until = grid.step * (grid.n_steps - 1)
        advice = ["If a state may be wrong, give it as the result of a test that can err."]
        if not assumed.outside:
            advice.append(
                "If there may have been other introductions or unrecorded contacts, allow "
                f"infection from outside, as with {hint(outside=0.001)}."
            )
        if assumed.start[1] - assumed.start[0] < until and self._lowered.n_sources:
            advice.append(f"If it may have begun at another time, give {hint(start='unknown')}.")
        if is_late:
            advice.append("The time was up, so a higher time_limit may also find one.")
        return Unexplained(
            "No outbreak of this model was found that explains what was observed of the nodes "
            f"{brief(labels[nodes].tolist())}.",
            nodes,
            " ".join(advice),
        )


def _unstuck(pieces: list[Piece]) -> list[Piece]:
    """A chain that has long found nothing possible goes on from where another is."""
    sound = [(p["sweeps"][len(p["sweeps"]) * 3 // 4 :, FAULTS] == 0).any() for p in pieces]
    others = cycle(list(compress(pieces, sound)))
    return [
        p if ok or not any(sound) else next(others) for p, ok in zip(pieces, sound, strict=True)
    ]


def _has_found_one(piece: Piece) -> bool:
    return bool(piece["began_whole"] or not piece["sweeps"][:, FAULTS].all())


def _sound_lines(pieces: Sequence[Piece]) -> Array:
    lines = np.concatenate([piece["sweeps"] for piece in pieces])
    return lines[lines[:, FAULTS] == 0]


def _cost_of_an_update(lowered: Lowered) -> float:
    """In seconds, roughly."""
    dynamics, outgoing = lowered.problem.dynamics, lowered.problem.outgoing
    degrees = np.diff(outgoing.offsets)
    contacts = degrees @ degrees / max(degrees.sum(), 1)  # of a node at the end of an edge
    per_step = 28 * len(dynamics.is_case) + 0.25 * dynamics.n_ages.sum()
    return 1e-9 * float(800 + lowered.grid.n_steps * per_step + 60 * contacts)
