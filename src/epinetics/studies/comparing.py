"""Simulating alternatives with the same luck."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.checkpoints import resumed_rng
from epinetics._base.errors import InputError
from epinetics._base.execution import open_pool
from epinetics._base.files import PathLike
from epinetics._base.seeds import RandomSource
from epinetics.model.model import Model
from epinetics.simulation.output import labelled
from epinetics.simulation.result import Result
from epinetics.simulation.setup import Setup
from epinetics.simulation.simulate import run_setup
from epinetics.studies.comparison import BASELINE, Comparison
from epinetics.studies.study import Study


def compare(
    model: Model,
    network: Any,
    alternatives: Mapping[str, Any],
    *,
    initial: Any = None,
    until: float | None = None,
    times: Any = None,
    runs: int = 100,
    rng: RandomSource = None,
    interventions: Iterable[Any] = (),
    workers: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Comparison:
    """Simulate a baseline and its alternatives on the same networks, first cases and draws.

    The other arguments are those of `simulate`, and give the baseline. Each alternative, by name,
    is a list of interventions in place of the baseline's; or a mapping of changes by path, as in
    {'model.beta': 0.1}, in which 'add' may list interventions beside the baseline's.
    """
    options = {"until": until, "times": times, "runs": runs, "rng": resumed_rng(rng, checkpoint)}
    study = Study.of(model, network, initial=initial, interventions=interventions, **options)
    if not isinstance(alternatives, Mapping) or not alternatives:
        raise InputError("Name what to compare, as in {'vaccinate': [Vaccination(coverage=0.3)]}.")
    setups = {BASELINE: study.setup()}
    for name, changes in alternatives.items():
        if str(name) in setups:
            raise InputError(f"The name {str(name)!r} is taken. Give the alternative another.")
        try:
            setups[str(name)] = _alternative(study, changes).setup()
        except InputError as error:
            raise InputError(f"In the alternative {name!r}: {error}") from error
    jobs = {name: setup.job() for name, setup in setups.items()}
    job = jobs[BASELINE] | {"alternatives": jobs}
    with open_pool(
        "Comparing",
        len(setups) * setups[BASELINE].runs,
        job,
        workers=workers,
        progress=progress,
        executor=executor,
        checkpoint=checkpoint,
    ) as pool:
        outcomes = [_outcomes(setup, run_setup(setup, pool)) for setup in setups.values()]
    return Comparison(_joined(setups, outcomes))


def _alternative(study: Study, changes: Any) -> Study:
    if not isinstance(changes, Mapping):
        return study.varied({"model" if isinstance(changes, Model) else "interventions": changes})
    study = study.varied({study.full_path(key): changes[key] for key in changes if key != "add"})
    added = study.varied({"interventions": changes.get("add", [])}).interventions
    return study.varied({"interventions": study.interventions + added})


def _outcomes(setup: Setup, result: Result) -> dict[str, Array]:
    table, tables = result.outcomes, setup.tables
    cases = table["infected"].to_numpy()
    if setup.model._can_last:  # then each infection counts, and not each node
        caught = {
            row.target
            for row in tables.rows
            if row.channel is not None and tables.infected[row.target] > tables.infected[row.source]
        }
        later = result.entered.values[:, result.entered["time"] > 0]
        cases = table["first_cases"].to_numpy() + later[:, :, sorted(caught)].sum(axis=(1, 2))
    return {
        "cases": cases,
        "peak_size": table["peak_size"].to_numpy(),
        "peak_time": table["peak_time"].to_numpy(),
        "doses": table["doses"].to_numpy() if "doses" in table else np.zeros(setup.runs, int),
        "times": result.counts["time"].values,
        "curve": result._prevalence().mean(axis=0) * result.n_nodes,
    }


def _joined(setups: dict[str, Setup], outcomes: list[dict[str, Array]]) -> xr.Dataset:
    baseline = setups[BASELINE]
    times = max((outcome["times"] for outcome in outcomes), key=lambda times: times[-1])
    variables: dict[str, Any] = {
        name: (("scenario", "run"), np.array([outcome[name] for outcome in outcomes]))
        for name in ("cases", "peak_size", "peak_time", "doses")
    }
    curves = [np.interp(times, outcome["times"], outcome["curve"]) for outcome in outcomes]
    variables["curve"] = (("scenario", "time"), np.array(curves))
    coordinates = {"scenario": list(setups), "run": np.arange(baseline.runs), "time": times}
    data = labelled(baseline, variables, coordinates)
    same = data.attrs["scenario"]
    same["compare"] = {
        name: {
            key: value
            for key, value in setup.describe().items()
            if repr(value) != repr(same[key]) and key != "run"
        }
        | (
            {}
            if setup.horizon.until == baseline.horizon.until
            else {"run.until": setup.horizon.until}
        )
        for name, setup in list(setups.items())[1:]
    }
    return data
