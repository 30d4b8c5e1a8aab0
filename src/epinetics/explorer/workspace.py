"""What a server keeps between requests. None of it changes an answer: it only spares work."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from epinetics._base import checks
from epinetics._base.descriptions import table
from epinetics._base.errors import InputError
from epinetics.explorer import limits
from epinetics.explorer.files import Files
from epinetics.explorer.recent import Recent
from epinetics.inference.problem.data import Data
from epinetics.inference.problem.posing import place_data
from epinetics.io.allowed_files import check_allowed
from epinetics.io.scenario_files import files_in
from epinetics.networks.population import Population, edges_of
from epinetics.plots.layout import Drawing
from epinetics.results.answer import dataset_of
from epinetics.results.result import Result
from epinetics.scenario.scenario import Scenario, fit_options

Tables: TypeAlias = dict[str, Any]
USUAL_RUNS = 100  # as in `simulate`
# Keys of [run] that change no figure on the page, and only what is kept.
_UNSHOWN = ("risk", "histories", "events", "keep")
_NOT_OF_READING = ("parameters", "reporting", "scale")  # keys of [fit]
_BYTES_PER_NODE_OR_EDGE = 16


class Workspace:
    def __init__(self, workers: int | None = None) -> None:
        self.files = Files()
        self.running: dict[str, Any] = {"workers": workers, "progress": False}
        self.paces: dict[Any, float] = {}  # see answers/stages.py
        self.drawings: Recent[Drawing] = Recent(4)
        self._networks: Recent[Population] = Recent(
            4, limits.MOST_MEMORY, lambda network: _BYTES_PER_NODE_OR_EDGE * size_of(network)
        )
        self._results: Recent[Result] = Recent(
            8, limits.MOST_MEMORY / 4, lambda result: dataset_of(result).nbytes
        )
        self._counts: Recent[dict[str, Any]] = Recent(2)

    def scenario(self, tables: Tables) -> Scenario:
        """With its network, which is read or generated only if that has changed."""
        scenario = self._bare(tables)
        scenario.network = self.network(tables)
        return scenario

    def network(self, tables: Tables) -> Population:
        own = {"network": table(tables.get("network", {}), "[network]")}
        if "file" not in own["network"]:  # a generator without a seed takes that of the runs
            own["run"] = {"seed": _run(tables).get("seed")}
        return self._networks.get(self._key(own), lambda: self._bare(own).network)

    def result(self, tables: Tables, runs: int) -> Result:
        """The scenario's first runs."""
        own = for_runs(tables, runs)
        return self._results.get(self._key(own), lambda: self.scenario(own).run(**self.running))

    def has_result(self, tables: Tables, runs: int) -> bool:
        return self._key(for_runs(tables, runs)) in self._results

    def counts(self, tables: Tables) -> Data:
        """The observed counts by the model's time."""
        own = {"fit": {k: v for k, v in tables["fit"].items() if k not in _NOT_OF_READING}}
        options = self._counts.get(self._key(own), lambda: fit_options(self._bare(own)))
        placing = {key: options.get(key) for key in ("observe", "start", "spacing")}
        placing |= {key: _run(tables).get(key) for key in ("start_date", "time_unit")}
        return place_data(options["data"], self.scenario(tables).model, {}, **placing)

    def _bare(self, tables: Tables) -> Scenario:
        return Scenario(tables, folder=self.files.folder)

    def _key(self, tables: Tables) -> str:
        """It changes when a file does."""
        stamps = []
        for path in files_in(tables, self.files.folder):
            check_allowed(path)
            with suppress(OSError):  # which the reader will explain
                stamps.append(path.stat().st_mtime_ns)
        return repr((tables, stamps))


def for_runs(tables: Tables, runs: int) -> Tables:
    """Only what decides these runs."""
    run = {key: value for key, value in _run(tables).items() if key not in _UNSHOWN}
    names = ("network", "model", "initial", "interventions")
    return {name: tables[name] for name in names if name in tables} | {"run": run | {"runs": runs}}


def runs_of(tables: Tables) -> int:
    runs = checks.whole("runs", _run(tables).get("runs", USUAL_RUNS), least=1)
    if runs > limits.MOST_RUNS:
        raise InputError(
            f"The explorer takes up to {limits.MOST_RUNS:,} runs, not {runs:,}. For more, "
            "download the scenario and use epinetics run."
        )
    return runs


def size_of(network: Population) -> float:
    """Its nodes, and the entries of its edges."""
    edges = edges_of(network)
    return network.n_nodes + (edges.n_entries if edges.stores_edges else 0)


def _run(tables: Tables) -> Mapping[str, Any]:
    return table(tables.get("run", {}), "[run]")
