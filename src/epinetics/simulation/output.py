"""What an engine hands back for a batch of runs, and how the batches become one data set."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import note
from epinetics._base.jit import lean_kernel
from epinetics._execution.pools import Piece
from epinetics.model.tables import Tables
from epinetics.networks.network import static_edges
from epinetics.results.actions import POLICY_CURVES
from epinetics.results.answer import provenance
from epinetics.results.dates import with_dates
from epinetics.results.doses import shortfall
from epinetics.results.observables import NOT_COUNTED, QUANTITIES
from epinetics.results.statistics import RunningStatistics
from epinetics.simulation import events
from epinetics.simulation.graphs import contacts_in_run
from epinetics.simulation.request import Request

_PLAIN_FIELDS = (
    "counts",
    "entered",
    "new_cases",
    "infected",
    "risk",
    "events",
    "spacing",
    *POLICY_CURVES,
)


@dataclass
class Output:
    """The rows may stop short of the horizon, where nothing can change any more.

    A case is a change from a state that is not infected to one that is, or a first case.
    """

    runs: range
    counts: Array  # (run, time, group, state)
    entered: Array
    new_cases: Array  # (run, time): since the row before; in a row for time 0, the first cases
    infected: Array  # (run, group): nodes ever infected
    outcomes: dict[str, Array]  # per run, up to the horizon: see `results.observables`
    risk: Array | None = None  # per node: in how many of the runs it was infected
    histories: dict[int, Array] = field(default_factory=dict)  # by run: (time, node)
    events: Array = field(default_factory=lambda: np.empty(0, events.ENTRY))
    spacing: float | None = None  # of the rows, in continuous time without a horizon
    actions: Array | None = None  # (run, time, rule): since the row before
    isolated: Array | None = None  # (run, time). Both or neither are there

    @classmethod
    def from_ledgers(cls, request: Request, runs: range, ledgers: Array, acts: Array) -> "Output":
        """From what `Request.blank_ledgers` describes.

        `acts` is by (row, run): each rule's actions and the change in the isolated, if recorded.
        """
        tables = request.tables
        shape = (len(runs), len(ledgers), request.recording.n_groups, len(tables.states))
        counts, entered = np.empty(shape, np.int32), np.empty(shape, np.int32)
        new_cases = np.empty(shape[:2], np.int64)
        first_infections = ledgers[:, :, :, 0, -2]
        outcomes: dict[str, Array] = {
            "peak_size": np.empty(len(runs), np.int64),
            "peak_time": np.empty(len(runs)),
            "duration": np.empty(len(runs)),
            **{name: np.zeros(len(runs), np.int64) for name in ("imported", "reached", "at_risk")},
        }
        kinds = frozen(tables.infected), frozen(tables.infectious), states_at_risk(tables)
        _add_up_ledgers(ledgers, *kinds, counts, entered, new_cases, *outcomes.values())
        outcomes["at_risk"] = np.minimum(outcomes["at_risk"], most_at_risk(request))
        outcomes["first_cases"] = new_cases[:, 0] = first_infections[0].sum(axis=1)
        outcomes["cases"] = new_cases.sum(axis=1)
        outcomes |= request.policy.blank_counters(len(runs))
        output = cls(runs, counts, entered, new_cases, first_infections.sum(axis=0), outcomes)
        if request.policy.has_curves:
            output.actions = acts[:, :, :-1].transpose(1, 0, 2).copy()
            output.isolated = acts[:, :, -1].cumsum(axis=0).T.copy()
        return output

    def to_piece(self) -> Piece:
        """As plain arrays, to be sent or stored."""
        piece = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        piece |= {"runs": np.array([self.runs.start, self.runs.stop])}
        piece |= {f"outcome {name}": values for name, values in self.outcomes.items()}
        piece |= {f"history {run}": history for run, history in self.histories.items()}
        return {name: np.asarray(values) for name, values in piece.items() if values is not None}

    @classmethod
    def from_piece(cls, piece: Piece) -> "Output":
        def named(kind: str) -> dict[str, Array]:
            return {
                key.partition(" ")[2]: piece[key] for key in piece if key.startswith(f"{kind} ")
            }

        plain: dict[str, Any] = {name: piece[name][()] for name in _PLAIN_FIELDS if name in piece}
        outcomes = named("outcome")
        if "new_cases" not in piece:  # from the checkpoint of an earlier release
            plain["new_cases"] = np.full(piece["counts"].shape[:2], NOT_COUNTED)
            missing = np.full(len(piece["counts"]), NOT_COUNTED)
            outcomes |= dict.fromkeys(("cases", "imported", "reached", "at_risk"), missing)
        return cls(
            runs=range(*piece["runs"]),
            outcomes=outcomes,
            histories={int(run): history for run, history in named("history").items()},
            **plain,
        )

    def fill(self, counts: Array, entered: Array) -> None:
        """Copy the curves into arrays that may have more rows."""
        rows = self.counts.shape[1]
        counts[:, :rows], counts[:, rows:] = self.counts, self.counts[:, -1:]
        entered[:, :rows], entered[:, rows:] = self.entered, 0

    def fill_cases(self, new_cases: Array) -> None:
        """Likewise for the new cases, by (run, time)."""
        rows = self.new_cases.shape[1]
        new_cases[:, :rows], new_cases[:, rows:] = self.new_cases, 0

    def fill_acts(self, actions: Array, isolated: Array) -> None:
        """Likewise for the rules' actions and the isolated."""
        assert self.actions is not None and self.isolated is not None  # noqa: PT018
        rows = self.isolated.shape[1]
        actions[:, :rows], actions[:, rows:] = self.actions, 0
        isolated[:, :rows], isolated[:, rows:] = self.isolated, self.isolated[:, -1:]

    def keep_rows(self, rows: Array) -> None:
        """The entries of a dropped row go to the next one kept, except the initial state."""
        if len(rows) < self.counts.shape[1]:
            self.entered[:, 0] *= rows[0] == 0
            self.new_cases[:, 0] *= rows[0] == 0
            self.new_cases = summed_into(self.new_cases, rows, axis=1)
            self.counts, self.entered = (
                self.counts[:, rows],
                summed_into(self.entered, rows, axis=1),
            )
            if self.actions is not None and self.isolated is not None:
                self.actions = summed_into(self.actions, rows, axis=1)
                self.isolated = self.isolated[:, rows]
            self.histories = {run: history[rows] for run, history in self.histories.items()}


def states_at_risk(tables: Tables) -> Array:
    """bool per state: whether it is no case, and an infection or the onset of a case leaves it."""
    exposed = np.zeros(len(tables.states), bool)
    for each in tables.transitions:
        exposed[each.source] |= each.channel is not None or tables.infected[each.target]
    return frozen(exposed & ~tables.infected)


def most_at_risk(request: Request) -> int:
    """All nodes but those whose susceptibility is 0."""
    tables = request.tables
    factors: list[Any] = [each.factor for each in tables.transitions if each.channel is not None]
    if not factors or any(factor is None for factor in factors):
        return request.population.n_nodes
    return max(1, int(np.count_nonzero(reduce(np.logical_or, factors))))


@lean_kernel
def _add_up_ledgers(
    ledgers: Array,  # as `Request.blank_ledgers`
    infected: Array,  # bool per state
    infectious: Array,  # likewise
    is_at_risk: Array,  # likewise
    counts: Array,  # int32 (run, row, group, state), to be filled, as are the rest
    entered: Array,  # likewise
    new_cases: Array,  # int64 (run, row), without the first cases
    peak_size: Array,  # int64 per run
    peak_time: Array,  # float64 per run, in rows
    duration: Array,  # likewise; NaN if there are cases at the end
    imported: Array,  # int64 per run, and 0 to begin with
    reached: Array,  # likewise
    at_risk: Array,  # likewise
) -> None:
    n_runs, n_rows, n_groups, n_states = counts.shape
    for run in range(n_runs):
        peak_size[run], peak_time[run], duration[run] = 0, 0, 0
        ever = 0
        for row in range(n_rows):
            cases = spreaders = exposed = begun = imposed = 0
            for group in range(n_groups):
                ledger = ledgers[row, run, group]
                ever += ledger[0, n_states]
                begun += ledger[1, n_states]
                imposed += ledger[1, n_states + 1]
                reached[run] += ledger[0, n_states] - ledger[0, n_states + 1] if row else 0
                for state in range(n_states):
                    arrived = ledger[0, state]
                    count = arrived - ledger[1, state]
                    count += counts[run, row - 1, group, state] if row else 0
                    counts[run, row, group, state] = count
                    entered[run, row, group, state] = arrived
                    cases += count * infected[state]
                    spreaders += count * infectious[state]
                    exposed += count * is_at_risk[state]
            new_cases[run, row] = begun
            imported[run] += imposed
            if begun > imposed and not at_risk[run]:
                at_risk[run] = exposed + ever
            if spreaders > peak_size[run]:
                peak_size[run], peak_time[run] = spreaders, row
            if cases:
                duration[run] = row + 1 if row + 1 < n_rows else np.nan


def coarser_rows(last: int, spacing: float, wider: float) -> Array:
    """The rows of an even grid that stand for those of a wider one, as far as it has any."""
    every = last if wider >= last * spacing else round(wider / spacing)
    return np.minimum(np.arange(0, last + every, every), last)


def summed_into(entries: Array, rows: Array, axis: int) -> Array:
    """For each of `rows`, the sum of the entries since the one before."""
    return np.diff(np.cumsum(entries, axis).take(rows, axis), axis=axis, prepend=0)


def collect(request: Request, outputs: Iterable[Output], now: float = np.inf) -> xr.Dataset:
    """Join outputs that cover all the runs, up to the time `now`."""
    horizon = request.horizon
    end: float | None = None
    if horizon.until is None:
        outputs = list(outputs)
        end = open_end(outputs)
        for output in outputs:
            if output.spacing:
                last = horizon.points - 1
                output.keep_rows(coarser_rows(last, output.spacing, end / last))
    times, log, n_logged = horizon.times_so_far(now, end), [], 0
    recording, n_nodes = request.recording, request.population.n_nodes
    curves = (_EveryCurve if recording.curves else _Summaries)(request, len(times))
    infected = np.empty((request.runs, recording.n_groups), np.int64)
    outcomes: dict[str, Array] = {}
    shared: set[str] = set()  # runs from an earlier release's checkpoint may lack a counter
    risk = np.zeros(n_nodes if recording.risk else 0)
    histories = np.empty((len(recording.histories), len(times), n_nodes), np.int8)
    for output in outputs:
        runs = slice(output.runs.start, output.runs.stop)
        output.keep_rows(np.arange(len(times)))
        curves.add(output)
        infected[runs] = output.infected
        shared = set(output.outcomes) if output.runs.start == 0 else shared & set(output.outcomes)
        for name, values in output.outcomes.items():
            outcomes.setdefault(name, np.empty(request.runs, values.dtype))[runs] = values
        log.append(output.events)
        events.check_log_size(n_logged := n_logged + len(output.events))
        if output.risk is not None:
            risk += output.risk
        for run, history in output.histories.items():
            kept = histories[recording.histories.index(run)]
            kept[: len(history)], kept[len(history) :] = history, history[-1]

    variables: dict[str, Any] = {
        **curves.variables(),
        "infected": ("run", infected.sum(axis=1)),
        **{name: ("run", values) for name, values in outcomes.items() if name in shared},
    }
    coordinates: dict[str, Any] = {"run": np.arange(request.runs), "time": times}
    if "actions" in variables:
        coordinates["rule"] = list(request.policy.rule_names)
    if recording.by:
        variables["group_size"] = ("group", np.bincount(recording.groups))
        variables["infected_by"] = (("run", "group"), infected)
        coordinates["group"] = recording.group_labels.rename("group")
    if recording.risk:
        variables["risk"] = ("node", risk / request.runs)
    if recording.histories:
        variables["histories"] = (("history", "time", "node"), histories)
        coordinates["history"] = list(recording.histories)
    if recording.events:
        entries = events.joined(log)
        variables |= {
            f"event_{name}": ("event", entries[name]) for name in entries.dtype.names or ()
        }
        variables["logged"] = ("run", recording.logs(range(request.runs)))
    if recording.risk or recording.histories or recording.events:
        coordinates["node"] = request.population.labels
    data = labelled(request, variables, coordinates)
    if missed := shortfall(data):
        note(missed)
    if horizon.until is not None and times[-1] < horizon.until <= now:
        data.attrs["until"] = horizon.until
    return data


class _EveryCurve:
    def __init__(self, request: Request, rows: int) -> None:
        shape = (request.runs, rows, request.recording.n_groups, len(request.tables.states))
        self._curves = {"counts": np.empty(shape, np.int64), "entered": np.empty(shape, np.int64)}
        self._new_cases = np.empty(shape[:2], np.int64)
        self._by_group = bool(request.recording.by)
        self._has_acts, n_rules = request.policy.has_curves, len(request.policy.rule_names)
        self._actions = np.empty((*shape[:2], n_rules), np.int64)
        self._isolated = np.empty(shape[:2] if self._has_acts else 0, np.int64)

    def add(self, output: Output) -> None:
        runs = slice(output.runs.start, output.runs.stop)
        output.fill(*(values[runs] for values in self._curves.values()))
        output.fill_cases(self._new_cases[runs])
        self._has_acts &= output.isolated is not None  # not in an earlier release's checkpoint
        if self._has_acts:
            output.fill_acts(self._actions[runs], self._isolated[runs])

    def variables(self) -> dict[str, Any]:
        variables: dict[str, Any] = {"new_cases": (("run", "time"), self._new_cases)}
        if self._has_acts:
            variables["isolated"] = (("run", "time"), self._isolated)
        if self._actions.size:
            variables["actions"] = (("run", "time", "rule"), self._actions)
        for name, values in self._curves.items():
            total = values.sum(axis=2) if self._by_group else values[:, :, 0]
            variables[name] = (("run", "time", "state"), total)
            if self._by_group:
                variables[f"{name}_by"] = (("run", "time", "group", "state"), values)
        return variables


class _Summaries:
    def __init__(self, request: Request, rows: int) -> None:
        self._shape = (rows, request.recording.n_groups, len(request.tables.states))
        self._running = {name: RunningStatistics(rows, self._shape[2]) for name in QUANTITIES}

    def add(self, output: Output) -> None:
        curves = np.empty((2, len(output.runs), *self._shape), np.int32)
        output.fill(*curves)
        for running, values in zip(self._running.values(), curves, strict=True):
            running.add(values.sum(axis=2))

    def variables(self) -> dict[str, Any]:
        counts, entered = (running.variables(name) for name, running in self._running.items())
        return counts | entered


def open_end(outputs: Iterable[Output]) -> float:
    """The last output time of runs without a horizon."""
    last, widest = 0, 0.0
    for output in outputs:
        last, widest = max(last, output.counts.shape[1] - 1), max(widest, output.spacing or 0)
    return last * (widest or 1)


def labelled(
    request: Request, variables: dict[str, Any], coordinates: dict[str, Any]
) -> xr.Dataset:
    """A data set that says which states it has, and where it came from."""
    tables = request.tables
    about_states = {
        "is_infected": ("state", tables.infected),
        "is_infectious": ("state", tables.infectious),
    }
    attributes = provenance(
        request.model,
        parameters=dict(request.model.parameters),
        n_nodes=request.population.n_nodes,
        seed=request.seed,
        scenario=request.describe(),
    )
    if "histories" in variables:  # so that they are never drawn on another network
        first = contacts_in_run(request.population, request.seed, 0)
        attributes["network_fingerprint"] = static_edges(first).digest
    coordinates = coordinates | {"state": list(tables.states)}
    data = xr.Dataset(variables | about_states, coordinates, attributes)
    return with_dates(data, request.calendar)
