"""What the continuous kernel writes down as nodes change state.

`now` is the run's `event_loop.CLOCK`. Its `row` is the first output time that is not yet past.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline, lean_kernel
from epinetics.simulation.continuous.event_queue import NONE
from epinetics.simulation.continuous.kinetics import Kinetics
from epinetics.simulation.continuous.nodes import EVER_INFECTED, NodeStates, node_states_of
from epinetics.simulation.output import coarser_rows, most_at_risk, states_at_risk, summed_into
from epinetics.simulation.request import Request

OUTCOME = np.dtype(
    [("peak_size", "i8"), ("peak_time", "f8"), ("duration", "f8"), ("at_risk", "i8")]
)
_SHORTEST_SPACING = 2.0**-1000


class Records(NamedTuple):
    times: Array  # float64 per row, from the start
    ledgers: Array  # as `Request.blank_ledgers`
    acts: Array  # int32 (row, run, curve): the rules' actions, and the change in the isolated
    groups: Array  # int32 per node, or empty
    outcomes: Array  # an OUTCOME per run
    risk: Array  # int64 per node, or empty
    history_of: Array  # int64 per run: its place in `histories`, or NONE
    histories: Array  # int8 (any, row, node)
    logged: Array  # bool per run: whether its events go into the log
    at_risk: Array  # bool per state
    most_at_risk: int


def make_records(request: Request, runs: range) -> Records:
    recording, horizon, n_nodes = request.recording, request.horizon, request.population.n_nodes
    if horizon.until is None:
        times = np.arange(horizon.points) * _SHORTEST_SPACING
    else:
        times = np.union1d(horizon.times(), [float(horizon.start), horizon.until])
    ledgers = request.blank_ledgers(len(times), len(runs))
    ledgers[0, :, :, 0, 0] = request.group_sizes
    has_history = np.isin(runs, recording.histories)
    outcomes = np.zeros(len(runs), OUTCOME)
    outcomes["peak_time"] = outcomes["duration"] = horizon.start
    return Records(
        times,
        ledgers,
        np.zeros((len(times), len(runs), request.policy.n_curves), np.int32),
        recording.groups,
        outcomes,
        np.zeros(n_nodes * recording.risk, np.int64),
        np.where(has_history, np.cumsum(has_history) - 1, NONE),
        np.empty((has_history.sum(), len(times), n_nodes), np.int8),
        recording.logs(runs),
        states_at_risk(request.tables),
        most_at_risk(request),
    )


def widen(records: Records, time: float, clocks: Array) -> None:
    """Without a horizon, double the rows' spacing until they reach a time."""
    spacing, last = records.times[1], len(records.times) - 1
    wider = 2.0 ** math.floor(math.log2(time / last))
    while wider * last < time:
        wider *= 2
    rows = coarser_rows(last, spacing, wider)
    for ledgers in (records.ledgers, records.acts):
        begun = ledgers[:, : clocks["run"].max() + 1]
        begun[: len(rows)] = summed_into(begun, rows, axis=0)
        begun[len(rows) :] = 0
    records.histories[:] = records.histories[:, np.pad(rows, (0, last + 1 - len(rows)), "edge")]
    records.times[:] = np.arange(last + 1) * wider
    clocks["row"] = np.searchsorted(rows, clocks["row"])


@inline
def count_arrival(
    node: int, now: Any, nodes: NodeStates, kinetics: Kinetics, records: Records
) -> None:
    mark, run, row = nodes.marks[np.uint64(node)], np.uint64(now.run), np.uint64(now.row)
    state, group = np.uint64(mark.state), group_of(node, records)
    records.ledgers[row, run, group, 0, state] += 1
    now.cases += kinetics.infected[state]
    now.spreaders += kinetics.infectious[state]
    first_infection = kinetics.infected[state] & (mark.flags < EVER_INFECTED)
    mark.flags |= EVER_INFECTED * first_infection
    records.ledgers[row, run, group, 0, np.uint64(len(kinetics.infected))] += first_infection


@inline
def count_departure(
    node: int, now: Any, nodes: NodeStates, kinetics: Kinetics, records: Records
) -> None:
    mark, run, row = nodes.marks[np.uint64(node)], np.uint64(now.run), np.uint64(now.row)
    state, group = np.uint64(mark.state), group_of(node, records)
    onset = kinetics.infected[np.uint64(now.target)] > kinetics.infected[state]
    tally = len(kinetics.infected)
    if now.imposed:
        records.ledgers[row, run, group, 0, tally + 1] += onset & (mark.flags < EVER_INFECTED)
        records.ledgers[row, run, group, 1, tally + 1] += onset
    elif records.outcomes[run].at_risk == 0 and onset:
        records.outcomes[run].at_risk = _count_at_risk(now, records)
    records.ledgers[row, run, group, 1, np.uint64(tally)] += onset
    records.ledgers[row, run, group, 1, state] += 1
    now.cases -= kinetics.infected[state]
    now.spreaders -= kinetics.infectious[state]
    if now.cases == 0 and kinetics.infected[state]:
        records.outcomes[now.run].duration = now.time


@inline
def _count_at_risk(now: Any, records: Records) -> int:
    """The nodes that can be infected now, and those that have been."""
    total, n_states = 0, len(records.at_risk)
    for row in range(now.row + 1):
        for group in range(records.ledgers.shape[2]):
            ledger = records.ledgers[row, now.run, group]
            total += ledger[0, n_states]
            for state in range(n_states):
                total += (ledger[0, state] - ledger[1, state]) * records.at_risk[state]
    return min(total, records.most_at_risk)


@inline
def reach_row(now: Any, nodes: NodeStates, records: Records) -> bool:
    """Close the rows that are past. False if the last one is.

    A row holds the model's own changes up to its time, but not those imposed at that time.
    """
    while True:
        due = records.times[np.uint64(now.row)]
        if now.time < due or (now.time == due and not now.imposed):
            return True
        if now.row + 1 == len(records.times):
            return False
        close_row(now, nodes, records)


@inline
def close_instant(now: Any, records: Records) -> None:
    """Changes at one instant count together, so that their order cannot make a peak."""
    outcome = records.outcomes[np.uint64(now.run)]
    if now.spreaders > outcome.peak_size:
        outcome.peak_size, outcome.peak_time = now.spreaders, now.instant
    now.instant = now.time


@inline
def close_row(now: Any, nodes: NodeStates, records: Records) -> None:
    history = records.history_of[now.run]
    if history != NONE:
        for node in range(len(nodes.marks)):
            records.histories[history, now.row, node] = nodes.marks[node].state
        now.work += len(nodes.marks) >> 5
    now.row += 1


@inline
def close_run(now: Any, nodes: NodeStates, records: Records) -> None:
    close_instant(now, records)
    while now.row < len(records.times) and records.history_of[now.run] != NONE:
        close_row(now, nodes, records)
    if now.cases:
        records.outcomes[now.run].duration = np.nan


@lean_kernel
def close_runs(clocks: Array, all_nodes: NodeStates, records: Records) -> None:
    """Complete the records of paused runs, each of which has a clock and nodes of its own."""
    for run in range(len(clocks)):
        close_run(clocks[run], node_states_of(all_nodes, run), records)


@inline
def group_of(node: int, records: Records) -> np.uint64:
    return np.uint64(records.groups[np.uint64(node)] if len(records.groups) else 0)
