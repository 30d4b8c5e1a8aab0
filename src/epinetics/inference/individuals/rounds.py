"""Running several chains, in ever longer rounds, until they agree or the time is up.

The work is counted in updates of a node, and not in seconds. So a seed gives the same answer on any
machine and pool, unless the time limit ends it.
"""

import time
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.seeds import keys
from epinetics._base.text import brief
from epinetics._execution.pools import Piece, Pool
from epinetics.inference.individuals.chain import advance
from epinetics.inference.individuals.draws import Draws
from epinetics.inference.individuals.lowering.problem import Lowered
from epinetics.inference.individuals.sampling.sweeps import CASES, FAULTS, N_COLUMNS, START

USUAL_UPDATES = 800_000  # of all chains, before they are first compared
_SETTLING = 0.2  # of that, and of all later work, is left out as the chains settle in
_FEWEST_SWEEPS = 200  # without a fault, of a chain that has a say
_MOST_VAIN_ROUNDS = 5
# Chains agree if each one's source probabilities are within this total variation of the mean, and
# their numbers of cases, starts and rates have a potential scale reduction below that.
_MOST_APART, _MOST_SCALE_REDUCTION = 0.15, 1.05


class Agreement(NamedTuple):
    apart: float
    scale_reduction: float
    stuck: int  # chains that drew too few outbreaks to compare

    @property
    def is_reached(self) -> bool:
        is_close = self.apart <= _MOST_APART and self.scale_reduction <= _MOST_SCALE_REDUCTION
        return is_close and not self.stuck


def sample(
    lowered: Lowered,
    labels: pd.Index,
    seed: int,
    pool: Pool,
    *,
    chains: int = 4,
    updates: int = USUAL_UPDATES,
    seconds: float = 30,
) -> tuple[Draws, Agreement]:
    def run(number: int, last: list[Piece | None], each: float) -> list[Piece]:
        seeds = (keys(seed, f"infer {number}", np.arange(len(last))) >> np.uint64(1)).tolist()
        tasks = [
            {"seed": s, "updates": round(each), "piece": p}
            for s, p in zip(seeds, last, strict=True)
        ]
        with closing(pool.map(advance, lowered, tasks, lambda task: task["updates"])) as pieces:
            return list(pieces)

    work = [_SETTLING * updates / chains]
    rounds, began = [run(0, [None] * chains, work[0])], time.monotonic()  # which compiles
    each = (1 - _SETTLING) * updates / chains
    while True:
        rounds.append(run(len(rounds), list(rounds[-1]), each))
        work.append(each)
        first = max(int(np.searchsorted(np.cumsum(work), _SETTLING * sum(work), "right")), 1)
        by_chain = [_draws(own, len(labels)) for own in zip(*rounds[first:], strict=True)]
        agreement, spent = _agreement(by_chain), time.monotonic() - began
        each = min(sum(work), (seconds - spent) * sum(work[1:]) / spent)
        is_vain = not any(len(own.weights) for own in by_chain)
        if (
            agreement.is_reached
            or each < sum(work) / 10
            or (is_vain and len(rounds) > _MOST_VAIN_ROUNDS)
        ):
            break
    if is_vain:
        raise _unexplained(rounds[-1], labels)
    return _draws([piece for pieces in rounds[first:] for piece in pieces], len(labels)), agreement


def _draws(pieces: "list[Piece] | tuple[Piece, ...]", n_nodes: int) -> Draws:
    with np.errstate(invalid="ignore"):  # of a chain that has drawn nothing
        return Draws.of(pieces, n_nodes)


def _agreement(by_chain: list[Draws]) -> Agreement:
    sound = [own for own in by_chain if len(own.lines) >= _FEWEST_SWEEPS]
    if len(sound) < 2:
        return Agreement(np.nan, np.nan, len(by_chain) - len(sound))
    sources = np.array([own.source for own in sound])
    apart = np.abs(sources - sources.mean(axis=0)).sum(axis=1).max() / 2
    columns = [CASES, START, *range(N_COLUMNS, sound[0].lines.shape[1])]
    halves = [half for own in sound for half in np.array_split(own.lines[:, columns], 2)]
    return Agreement(float(apart), _scale_reduction(halves), len(by_chain) - len(sound))


def _scale_reduction(series: list[Array]) -> float:
    """The highest of any column (Gelman and Rubin 1992). An outbreak without a case has no start."""
    series = [np.nan_to_num(each, posinf=-1) for each in series]
    within = np.mean([each.var(axis=0) for each in series], axis=0)
    between = np.var([each.mean(axis=0) for each in series], axis=0, ddof=1)
    return float(np.sqrt(1 + between / np.maximum(within, 1e-12)).max())


def _unexplained(pieces: list[Piece], labels: pd.Index) -> InputError:
    blame = np.zeros(len(labels))
    for piece in pieces:
        blame[piece["blamed"]] += piece["blame"] / max((piece["sweeps"][:, FAULTS] > 0).sum(), 1)
    nodes = np.argsort(-blame, kind="stable")[: np.count_nonzero(blame >= blame.max() / 4)]
    return InputError(
        f"No outbreak of this model was found that explains what was observed of "
        f"{brief(labels[nodes].tolist())}. If a state may be wrong, give it as a test that can "
        "err. If there may have been other introductions or unrecorded contacts, allow infection "
        "from outside. Or allow an earlier start."
    )
