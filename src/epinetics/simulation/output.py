"""What an engine hands back for a stretch of runs, and how the stretches become one data set."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array, frozen
from epinetics._base.pools import Piece
from epinetics._base.version import __version__
from epinetics.model.measures import Isolation
from epinetics.simulation import events
from epinetics.simulation.books import balance
from epinetics.simulation.measures.mechanisms import TALLIES
from epinetics.simulation.setup import Setup

_PLAIN_FIELDS = ("counts", "entered", "infected", "risk", "events", "spacing")


@dataclass
class Output:
    """The rows may stop short of the horizon, where nothing can change any more."""

    runs: range
    counts: Array  # (run, time, group, state)
    entered: Array
    infected: Array  # (run, group): nodes ever infected
    outcomes: dict[str, Array]  # per run: first_cases, peak_size, peak_time, duration
    risk: Array | None = None  # per node: in how many of the runs it was infected
    histories: dict[int, Array] = field(default_factory=dict)  # by run: (time, node)
    events: Array = field(default_factory=lambda: np.empty(0, events.ENTRY))
    spacing: float | None = None  # of the rows, in continuous time without a horizon

    @classmethod
    def from_ledgers(cls, setup: Setup, runs: range, ledgers: Array) -> "Output":
        """From (row, run, group, arrivals or departures, state or ever infected)."""
        tables = setup.tables
        shape = (len(runs), len(ledgers), setup.recording.n_groups, len(tables.states))
        counts, entered = np.empty(shape, np.int32), np.empty(shape, np.int32)
        first_infections = ledgers[:, :, :, 0, -1]
        outcomes: dict[str, Array] = {
            "peak_size": np.empty(len(runs), np.int64),
            "peak_time": np.empty(len(runs)),
            "duration": np.empty(len(runs)),
        }
        kinds = frozen(tables.infected), frozen(tables.infectious)
        balance(ledgers, *kinds, counts, entered, *outcomes.values())
        outcomes["first_cases"] = first_infections[0].sum(axis=1)
        return cls(runs, counts, entered, first_infections.sum(axis=0), outcomes)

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
            return {key.split()[1]: piece[key] for key in piece if key.startswith(f"{kind} ")}

        plain: dict[str, Any] = {name: piece[name][()] for name in _PLAIN_FIELDS if name in piece}
        return cls(
            runs=range(*piece["runs"]),
            outcomes=named("outcome"),
            histories={int(run): history for run, history in named("history").items()},
            **plain,
        )

    def add_tallies(self, setup: Setup, tallies: Array | None) -> None:
        """Those of (run, TALLIES) that the interventions can make."""
        isolates = any(isinstance(measure, Isolation) for measure in setup.interventions)
        for column, kept in enumerate((setup.plan.vaccinates, isolates, isolates)):
            if kept:
                blank = np.zeros(len(self.runs), np.int64)
                self.outcomes[TALLIES[column]] = blank if tallies is None else tallies[:, column]

    def keep_rows(self, rows: Array) -> None:
        """The entries of a dropped row go to the next one kept, except the initial state."""
        if len(rows) < self.counts.shape[1]:
            self.entered[:, 0] *= rows[0] == 0
            self.counts, self.entered = (
                self.counts[:, rows],
                summed_into(self.entered, rows, axis=1),
            )
            self.histories = {run: history[rows] for run, history in self.histories.items()}


def coarser_rows(last: int, spacing: float, wider: float) -> Array:
    """The rows of an even grid that stand for those of a wider one, as far as it has any."""
    every = last if wider >= last * spacing else round(wider / spacing)
    return np.minimum(np.arange(0, last + every, every), last)


def summed_into(entries: Array, rows: Array, axis: int) -> Array:
    """For each of `rows`, the sum of the entries since the one before."""
    return np.diff(np.cumsum(entries, axis).take(rows, axis), axis=axis, prepend=0)


def collect(setup: Setup, outputs: Iterable[Output]) -> xr.Dataset:
    """Join outputs that cover all the runs."""
    horizon = setup.horizon
    end: float | None = None
    if horizon.until is None:
        outputs = list(outputs)
        end = max(output.counts.shape[1] - 1 for output in outputs)
        end *= _common_spacing(outputs)
    times, log, n_logged = horizon.times(end), [], 0
    recording, n_nodes = setup.recording, setup.population.n_nodes
    shape = (setup.runs, len(times), recording.n_groups, len(setup.tables.states))
    counts, entered = np.empty(shape, np.int64), np.zeros(shape, np.int64)
    infected = np.empty((setup.runs, recording.n_groups), np.int64)
    outcomes: dict[str, Array] = {}
    risk = np.zeros(n_nodes if recording.risk else 0)
    histories = np.empty((len(recording.histories), len(times), n_nodes), np.int8)
    for output in outputs:
        runs, rows = slice(output.runs.start, output.runs.stop), output.counts.shape[1]
        counts[runs, :rows], counts[runs, rows:] = output.counts, output.counts[:, -1:]
        entered[runs, :rows], infected[runs] = output.entered, output.infected
        for name, values in output.outcomes.items():
            outcomes.setdefault(name, np.empty(setup.runs, values.dtype))[runs] = values
        log.append(output.events)
        events.check_log_size(n_logged := n_logged + len(output.events))
        if output.risk is not None:
            risk += output.risk
        for run, history in output.histories.items():
            kept = histories[recording.histories.index(run)]
            kept[: len(history)], kept[len(history) :] = history, history[-1]

    def total(by_group: Array) -> Array:
        return by_group.sum(axis=2) if recording.by else by_group[:, :, 0]

    variables: dict[str, Any] = {
        "counts": (("run", "time", "state"), total(counts)),
        "entered": (("run", "time", "state"), total(entered)),
        "infected": ("run", infected.sum(axis=1)),
        **{name: ("run", values) for name, values in outcomes.items()},
    }
    coordinates: dict[str, Any] = {"run": np.arange(setup.runs), "time": times}
    if recording.by:
        variables["counts_by"] = (("run", "time", "group", "state"), counts)
        variables["entered_by"] = (("run", "time", "group", "state"), entered)
        variables["infected_by"] = (("run", "group"), infected)
        coordinates["group"] = recording.group_labels.rename("group")
    if recording.risk:
        variables["risk"] = ("node", risk / setup.runs)
    if recording.histories:
        variables["histories"] = (("history", "time", "node"), histories)
        coordinates["history"] = list(recording.histories)
    if recording.events:
        entries = np.concatenate(log)
        variables |= {
            f"event_{name}": ("event", entries[name]) for name in entries.dtype.names or ()
        }
        variables["logged"] = ("run", recording.logs(range(setup.runs)))
    if recording.risk or recording.histories or recording.events:
        coordinates["node"] = setup.population.labels
    return labelled(setup, variables, coordinates)


def _common_spacing(outputs: list[Output]) -> float:
    widest = max((output.spacing for output in outputs if output.spacing), default=1.0)
    for output in outputs:
        if output.spacing:
            output.keep_rows(coarser_rows(output.counts.shape[1] - 1, output.spacing, widest))
    return widest


def labelled(setup: Setup, variables: dict[str, Any], coordinates: dict[str, Any]) -> xr.Dataset:
    """A data set that says which states it has, and where it came from."""
    tables = setup.tables
    about_states = {
        "is_infected": ("state", tables.infected),
        "is_infectious": ("state", tables.infectious),
    }
    attributes = {
        "model": setup.model.name,
        "time_kind": setup.model.time,
        "parameter_units": setup.model._units,
        "parameters": dict(setup.model.parameters),
        "n_nodes": setup.population.n_nodes,
        "seed": setup.seed,
        "scenario": setup.describe(),
        "epinetics_version": __version__,
    }
    coordinates = coordinates | {"state": list(tables.states)}
    return xr.Dataset(variables | about_states, coordinates, attributes)
