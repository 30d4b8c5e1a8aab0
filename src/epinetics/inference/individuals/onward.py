"""Going on from sampled outbreaks, in the engines."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.descriptions import value_at
from epinetics._base.errors import InputError, note, without_notes
from epinetics._base.memory import fits_in_memory
from epinetics._base.seeds import keys, resolve_seed
from epinetics._execution.options import open_pool, take_pool_options
from epinetics._execution.pools import Piece
from epinetics._execution.progress import Progress
from epinetics.inference.individuals.lowering.dynamics import OUTSIDE, from_outside
from epinetics.inference.individuals.lowering.problem import request_of
from epinetics.inference.individuals.observations import end_of_day
from epinetics.interventions.kinds import intervention_from
from epinetics.io.scenario_files import for_toml
from epinetics.model.calendar import is_date, time_of
from epinetics.model.horizon import Horizon
from epinetics.model.presets import model_from
from epinetics.networks.network import as_population
from epinetics.networks.nodes import label_index
from epinetics.networks.population import nodes_of
from epinetics.results.result import Result
from epinetics.simulation.continuation import from_now, horizon_from
from epinetics.simulation.engine import Batch, Engine, Start
from epinetics.simulation.limits import check_output_size
from epinetics.simulation.output import Output, collect
from epinetics.simulation.request import Request
from epinetics.simulation.simulate import engine_for
from epinetics.studies.study import Study

_NODE_RUNS = 2_000_000  # of a batch, all of whose runs are in memory at once


@dataclass(frozen=True)
class _Outbreaks:
    """Where each run begins, and under which values."""

    study: Study
    horizon: Horizon
    outside: float | None
    paths: list[str]
    values: Array  # (outbreak, path)
    of_run: Array  # its outbreak
    present: Array  # (node that has changed, 3): outbreak, node and state; by outbreak
    since: Array  # when that node entered the state
    engines: list[Engine] = field(default_factory=list, compare=False)  # if one serves all runs

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"engines": []}

    def request(self, outbreak: int | None = None) -> Request:
        values = {}
        if outbreak is not None:
            values = dict(zip(self.paths, self.values[outbreak].tolist(), strict=True))
        outside = values.pop(OUTSIDE, self.outside)
        request = request_of(self.study.varied(values))
        tables = request.tables
        transitions = (*tables.transitions, *from_outside(tables, outside or None))
        return replace(
            request, tables=replace(tables, transitions=transitions), horizon=self.horizon
        )

    def start(self, runs: range) -> Start:
        shape = len(runs), self.study.population.n_nodes
        start = Start(np.zeros(shape, np.int8), np.zeros(shape))
        for row, outbreak in enumerate(self.of_run[runs.start : runs.stop]):
            own = slice(*np.searchsorted(self.present[:, 0], [outbreak, outbreak + 1]))
            _, nodes, states = self.present[own].T
            start.compartments[row, nodes], start.entered_at[row, nodes] = states, self.since[own]
        return start


def continued(
    data: xr.Dataset,
    study: Study | None,
    ahead: Any,
    interventions: Any,
    runs: Any,
    rng: Any,
    network: Any,
    options: dict[str, Any],
) -> Result:
    """`data` is an inference's, and the rest as in its `forecast`."""
    options["rng"] = data.attrs["seed"] if rng is None else rng
    pooling, study = take_pool_options(options), study or _stored_study(data, network)
    places = np.arange(data.sizes["node"])
    if network is not None:
        study = replace(study, population=as_population(network), networks={})
        places = nodes_of(study.population).positions(
            label_index(data.indexes["node"]), "in network"
        )
    with without_notes():
        past = request_of(study).horizon
    if is_date(ahead):
        last = time_of("ahead", ahead, past.calendar, past.discrete)
        ahead = end_of_day(ahead, last, past.calendar, past.discrete) - (past.until or 0)
    ahead = checks.positive("ahead (a length of time, or a later date)", ahead)
    for path in data["parameter"].values.tolist():
        is_anew = network is not None and path.startswith("network.")
        if is_anew and study.value(path) != (value_at(data.attrs["scenario"], path) or 1):
            note(f"{path} has its inferred values. To change that layer, give a Closure.")
    ahead = checks.whole("In discrete time, ahead", ahead) if past.discrete else ahead
    run = study.run | options | {"until": (past.until or 0) + ahead, "times": None, "runs": runs}
    run["rng"] = seed = resolve_seed(run["rng"])
    listed = (*study.interventions, *from_now(interventions, past))
    study = replace(study, interventions=listed, run=run)

    # Each outbreak has its turn before any has a second, so run k is the same however many follow.
    runs = checks.whole("runs", runs, least=1, most=10**8)
    order = np.argsort(keys(seed, "outbreaks", np.arange(data.sizes["outbreak"])))
    present = data["present"].values.copy()
    present[:, 1] = places[present[:, 1]]
    outbreaks = _Outbreaks(
        study,
        horizon_from(past, ahead),
        data.attrs["assumed"]["outside"],
        data["parameter"].values.tolist(),
        data["draws"].values,
        np.resize(order, runs),
        present,
        data["present_since"].values,
    )
    request = outbreaks.request()
    check_output_size(request, request.horizon.until or 0)
    engine = engine_for(request)
    fits_in_memory("One run", 2 * engine.bytes_per_run(), "Take a smaller network.")
    outbreaks.engines.extend([engine] * (not outbreaks.paths))
    size = 1 if outbreaks.paths else int(np.clip(_NODE_RUNS // request.population.n_nodes, 1, 256))

    def plan(first: int) -> list[Batch]:
        return [Batch(range(run, min(run + size, runs))) for run in range(first, runs, size)]

    job = request.job() | {"inference": (present, outbreaks.since, outbreaks.values)}
    with (
        open_pool("Forecasting", runs, job, **pooling) as pool,
        closing(pool.map_runs(_run_batch, outbreaks, plan, runs)) as pieces,
    ):
        found = collect(request, map(Output.from_piece, pieces))
    found.attrs["scenario"]["stepped"] = {"from": past.until}
    return Result(found, request.population)


def _run_batch(outbreaks: _Outbreaks, batch: Batch, progress: Progress) -> Piece:
    with without_notes():
        own = int(outbreaks.of_run[batch.runs.start])
        engine = outbreaks.engines[0] if outbreaks.engines else engine_for(outbreaks.request(own))
    state = engine.start(batch, given=outbreaks.start(batch.runs))
    state.advance(engine.request.horizon.until, progress)
    return state.output().to_piece()


def _stored_study(data: xr.Dataset, network: Any) -> Study:
    if network is None:
        raise InputError("A saved inference does not keep its network. Give it, as network=.")
    tables = for_toml(data.attrs["scenario"])
    try:
        model = model_from(tables["model"])
        listed = [intervention_from(each, "an intervention") for each in tables["interventions"]]
    except InputError as error:
        raise InputError(
            f"The saved scenario cannot be run again, so infer anew. {error}"
        ) from error
    run = {key: tables["run"].get(key) for key in ("start_date", "time_unit")}
    run |= {"until": data.attrs["assumed"]["until"], "rng": data.attrs["seed"]}
    return Study(model, as_population(network), {}, tuple(listed), run)
