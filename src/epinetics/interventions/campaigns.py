"""What vaccination and imported cases share: nodes that are taken from a queue, in rounds."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.memory import fits_in_memory
from epinetics.interventions.base import NoEffect, Setting
from epinetics.interventions.rows import NO_LIMIT, ROUND, Move, Period, PolicyRow, Queue, Rounds
from epinetics.model.tables import Tables
from epinetics.networks.population import Population, nodes_of


def queue_of(population: Population, to: Any, group: Any, purpose: str = "") -> Queue:
    """The labels `to` in order; or else a `group`, by default everyone, in random order.

    The order hangs on the group and `purpose` alone, and not on the intervention's place in a list.
    So the alternatives of a comparison reach the same nodes first.
    """
    nodes, digest = nodes_of(population), hashlib.sha256(purpose.encode())
    if to is not None:
        pool = nodes.group(to).astype(np.int32)
    elif group is not None:
        pool = np.sort(nodes.group(group)).astype(np.int32)
        digest.update(pool.tobytes())
    else:
        fits_in_memory(f"A queue of {len(nodes):,} nodes", 4 * len(nodes), "Take fewer nodes.")
        pool = np.arange(len(nodes), dtype=np.int32)
    return Queue(pool, shuffled=to is None, salt=int.from_bytes(digest.digest()[:8], "little"))


def susceptible(tables: Tables) -> Array:
    """Per state: open to infection by the model's own transitions, and not a case."""
    sources = [t.source for t in tables.transitions if t.channel is not None and t.share == 1]
    return np.isin(np.arange(len(tables.states)), sources) & ~tables.infected


def check_acts_in_time(row: PolicyRow, setting: Setting, what: str) -> None:
    """`what` is the thing that a round gives."""
    assert isinstance(row.trigger, Rounds)
    setting.check_starts(row.period)
    period, last_in_time = row.period, setting.until - row.least_delay
    if period.start + row.trigger.first_target >= min(period.end, last_in_time):
        end = period.end if period.end <= last_in_time else setting.until
        raise NoEffect(f"gives no {what}" + (f" before time {end:g}" if end < math.inf else ""))


def rounds_at(times: Array, sizes: Any) -> Rounds:
    """For a row whose period starts at the first of the times."""
    rounds = np.zeros(len(times) + 1, ROUND)  # the last takes nobody, which ends them
    rounds["total"], rounds["most"][:-1] = NO_LIMIT, sizes
    rounds["gap"][:-2], rounds["next"][:-2] = np.diff(times), times[1:]
    return Rounds(rounds)


def rounds_until(row: PolicyRow, totals: Array, until: float) -> Iterator[tuple[float, float]]:
    """Each round's time, and how many have been taken by its end if all are eligible.

    `totals` stand in for those of the row's rounds.
    """
    assert isinstance(row.trigger, Rounds)
    rounds, time, total = row.trigger.rounds, row.period.start, 0.0
    for number in count():
        place = min(number, len(rounds) - 1)
        quota = min(rounds[place]["most"], totals[place] - total)
        if time >= min(row.period.end, until) or (place == len(rounds) - 1 and quota <= 0):
            return
        total += max(quota, 0)
        yield time, total
        time = float(rounds[place]["next"]) or time + float(rounds[place]["gap"])


def remainder(row: PolicyRow, now: float, until: float, n_states: int) -> list[PolicyRow]:
    """For runs that begin `now`: a campaign that is under way keeps the rounds yet to take effect.

    Who has had a dose is not known then, so it passes over those in the state that it leads to.
    """
    queue, move = row.targets, row.does(Move)
    if row.name or row.period.start >= now or not (isinstance(queue, Queue) and move):
        return [row]
    assert isinstance(row.trigger, Rounds)
    listed = np.reshape(list(rounds_until(row, row.trigger.rounds["total"], until)), (-1, 2))
    times, sizes = listed[:, 0] + row.least_delay, np.diff(listed[:, 1], prepend=0)
    is_due = (times >= now) & (sizes > 0)
    if not is_due.any():
        return []
    if not queue.shuffled and queue.strategy == "random":
        queue = replace(queue, pool=np.roll(queue.pool, -int(sizes[times < now].sum())))
    times = times[is_due]
    eligible = (np.arange(n_states) != move.state) & (
        True if row.eligible is None else row.eligible
    )
    return [
        replace(
            row,
            period=Period(start=float(times[0])),
            trigger=rounds_at(times, sizes[is_due]),
            targets=replace(queue, n_ranked=len(queue.pool)),
            eligible=eligible,
            delay=0,
        )
    ]
