"""What the continuous kernel writes down as nodes change state."""

from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics.simulation.continuous.agenda import NONE
from epinetics.simulation.continuous.episodes import EVER_INFECTED, Nodes
from epinetics.simulation.continuous.rules import Rules

OUTCOME = np.dtype([("peak_size", "i8"), ("peak_time", "f8"), ("duration", "f8")])


class Records(NamedTuple):
    times: Array  # of the rows, from 0
    ledgers: Array  # (row, run, group, arrivals or departures, state or ever infected)
    groups: Array  # per node, or empty
    outcomes: Array  # per run
    risk: Array  # per node, or empty
    history_of: Array  # per run: its place in `histories`, or NONE
    histories: Array  # (any, row, node)
    logged: Array  # per run: whether its events go into `log`
    log: Array


@inline
def book_arrival(node: int, now: Any, nodes: Nodes, rules: Rules, records: Records) -> None:
    mark, run, row = nodes.marks[np.uint64(node)], np.uint64(now.run), np.uint64(now.row)
    state, group = np.uint64(mark.state), _group(node, records)
    records.ledgers[row, run, group, 0, state] += 1
    now.cases += rules.infected[state]
    now.spreaders += rules.infectious[state]
    first_infection = rules.infected[state] & (mark.flags < EVER_INFECTED)
    mark.flags |= EVER_INFECTED * first_infection
    records.ledgers[row, run, group, 0, np.uint64(len(rules.infected))] += first_infection


@inline
def book_departure(node: int, now: Any, nodes: Nodes, rules: Rules, records: Records) -> None:
    state, group = np.uint64(nodes.marks[np.uint64(node)].state), _group(node, records)
    records.ledgers[np.uint64(now.row), np.uint64(now.run), group, 1, state] += 1
    now.cases -= rules.infected[state]
    now.spreaders -= rules.infectious[state]
    if now.cases == 0 and rules.infected[state]:
        records.outcomes[now.run].duration = now.time


@inline
def log_change(now: Any, nodes: Nodes, records: Records) -> None:
    if records.logged[np.uint64(now.run)]:
        entry = records.log[now.n_logged]
        entry.run, entry.time, entry.node, entry.infector = (
            now.run,
            now.time,
            now.node,
            now.infector,
        )
        entry.source, entry.target = nodes.marks[now.node].state, now.target
        now.n_logged += 1


@inline
def close_instant(now: Any, records: Records) -> None:
    """Changes at one instant count together, so that their order cannot make a peak."""
    outcome = records.outcomes[np.uint64(now.run)]
    if now.spreaders > outcome.peak_size:
        outcome.peak_size, outcome.peak_time = now.spreaders, now.instant
    now.instant = now.time


@inline
def close_row(now: Any, nodes: Nodes, records: Records) -> None:
    history = records.history_of[now.run]
    if history != NONE:
        for node in range(len(nodes.marks)):
            records.histories[history, now.row, node] = nodes.marks[node].state
        now.work += len(nodes.marks) >> 5
    now.row += 1


@inline
def _group(node: int, records: Records) -> np.uint64:
    return np.uint64(records.groups[np.uint64(node)] if len(records.groups) else 0)
