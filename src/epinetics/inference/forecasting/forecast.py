"""Forecasting from counts."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from epinetics._base import checks
from epinetics._base.descriptions import given
from epinetics._base.errors import InputError, note, without_notes
from epinetics._base.seeds import RandomSource, resolve_seed
from epinetics._base.signatures import takes_options
from epinetics._base.text import brief
from epinetics._execution.options import open_pool, take_pool_options
from epinetics.inference.fitting.findings import of_the_first_count
from epinetics.inference.forecasting import counting, schedule
from epinetics.inference.forecasting.answer import Forecast, load_forecast
from epinetics.inference.forecasting.learning import Posterior
from epinetics.inference.forecasting.problem import Problem
from epinetics.inference.forecasting.projection import posterior_in
from epinetics.inference.forecasting.unknowns import Unknowns, parse_drift
from epinetics.inference.forecasting.work import Work
from epinetics.inference.problem.data import Data
from epinetics.inference.problem.observer import DISPERSION
from epinetics.inference.problem.posing import place_data, pose_target
from epinetics.inference.problem.space import parse_space
from epinetics.inference.problem.target import Target
from epinetics.io.netcdf import plain
from epinetics.model.model import Model, check_model
from epinetics.results.answer import dataset_of, provenance
from epinetics.simulation.request import make_request

_MOST_AHEAD = 1_000


@takes_options(make_request, open_pool, without=["times", "until", "runs"])
def forecast(
    model: Model,
    network: Any,
    data: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    ahead: int = 4,
    observe: str | Mapping[Any, str] | None = None,
    start: Any = None,
    spacing: float | None = None,
    reporting: float | Mapping[str, float] = 1,
    scale: float = 1,
    loss: str = "negative_binomial",
    dispersion: float | Mapping[str, float] | None = None,
    drift: Any = True,
    effort: float = 1,
    earlier: Any = None,
    initial: Any = None,
    rng: RandomSource = None,
    interventions: Iterable[Any] = (),
    **options: Any,
) -> Forecast:
    """Forecast the next counts, from runs that are conditioned on the counts so far.

    The arguments not listed here are those of `fit`.

    Args:
        parameters: [low, high] by path, for any numbers to be learnt. The prior is uniform.
        ahead: How many counts to forecast, of the most frequent series.
        loss: The noise in a count: 'negative_binomial', 'poisson', or 'binomial' for nothing but
            the chance of being reported.
        dispersion: The k of the negative binomial. By default it is learnt.
        drift: Whether transmission changes as a random walk, whose strength is learnt. Or that
            strength: the standard deviation of its log from one count to the next. Or the names of
            the rates that drift, in a list, or in a mapping with a strength or True for each.
        effort: A factor on the work, and on the effective sample size that is aimed for.
        earlier: A forecast of the same study from fewer counts, or its file, to go on from.
    """
    arguments = {"observe": observe, "start": start, "spacing": spacing, "reporting": reporting}
    arguments |= {"scale": scale, "loss": loss, "dispersion": dispersion, "drift": drift}
    check_model(model)
    earlier = load_forecast(earlier) if isinstance(earlier, str | os.PathLike) else earlier
    if not isinstance(earlier, Forecast | None):
        raise InputError(f"earlier takes a Forecast or its file, not {brief(earlier)}.")
    options["rng"] = dataset_of(earlier).attrs["seed"] if earlier and rng is None else rng
    pooling = take_pool_options(options)
    seed, parameters = resolve_seed(options.pop("rng")), {} if parameters is None else parameters
    ahead = checks.whole("ahead (a number of counts)", ahead, least=1, most=_MOST_AHEAD)
    effort, loss = checks.positive("effort", effort), checks.choice("loss", loss, counting.LOSSES)
    calendar = {key: options.get(key) for key in ("start_date", "time_unit")}
    placing = {"observe": observe, "start": start, "spacing": spacing}
    placed = place_data(data, model, parameters, **placing, **calendar)
    series, labelled = schedule.with_future(placed, ahead)
    now = max(one.times[-1] for one in placed.series.values())
    end = max(one.times[-1] for one in series.values())

    interventions = list(interventions) if isinstance(interventions, Iterable) else interventions
    run = options | {"initial": initial, "interventions": interventions, "rng": seed}
    # A fit knows no binomial, whose numbers are the Poisson's.
    numbers: dict[str, Any] = {"loss": "poisson" if loss == counting.BINOMIAL else loss}
    numbers |= {"reporting": reporting, "scale": scale, "dispersion": dispersion}
    run["until"] = int(end) if model.time == "discrete" else float(end)
    past, bounds = pose_target(
        model,
        network,
        placed,
        [parameters],
        counting=numbers,
        method=None,
        took_off=False,
        options=run,
    )
    if placed.clock:  # so that alternatives can have dates
        past = replace(
            past, study=replace(past.study, run=placed.clock.calendar.describe() | past.study.run)
        )
    with without_notes():
        space = parse_space(bounds, past) if bounds else None
    is_stated = dispersion is not None or any(path.startswith(DISPERSION) for path in bounds)
    unknowns = Unknowns(
        space, parse_drift(drift, model), loss == "negative_binomial" and not is_stated
    )
    if loss == counting.BINOMIAL and (past.observer.observed % 1).any():
        raise InputError("With a binomial loss the counts must be whole numbers.")
    on_the_start = list(of_the_first_count(past, initial, bounds))
    for sentence in on_the_start if initial is None else ():
        note(sentence)

    target = replace(past, observer=schedule.observing(past.observer, series))
    problem = Problem(target, unknowns, loss, float(now), float(end))
    asked = {"ahead": ahead, "loss": loss, "drift": drift, "effort": effort}
    counts = _counts(problem, placed, labelled).assign_attrs(
        provenance(
            model,
            seed=seed,
            n_nodes=past.study.population.n_nodes,
            scenario=_scenario(past, placed, bounds, asked, unknowns),
        )
    )
    counts.attrs["options"] |= {
        "bounds": plain(bounds),
        "on_the_start": on_the_start,
        **plain(asked),
    }
    work = Work(problem, counts, seed, effort, pooling)
    same: dict[str, Any] = arguments | options | pooling
    same |= {"ahead": ahead, "effort": effort, "initial": initial, "interventions": interventions}
    same |= {"parameters": parameters, "rng": seed, "checkpoint": None}
    again = partial(forecast, model, past.study.population, **same)
    posterior = None if earlier is None else _posterior_of(earlier, counts, unknowns)
    return Forecast(work.forecast(posterior), work, (again, data))


def _counts(problem: Problem, placed: Data, labelled: Any) -> xr.Dataset:
    """All series end to end, each with its counts to come."""
    observer, clock = problem.target.observer, placed.clock
    by_count = given(
        time=observer.times,
        covered=observer.times - observer.openings,
        observed=observer.counts,
        scored=observer.scored,
        series=observer.owners,
        labelled=labelled,
    )
    data = xr.Dataset({name: ("count", values) for name, values in by_count.items()})
    options = {"observe": [one.name for one in observer.series], "gap": problem.gap}
    options |= {"words": [one.quantity.words for one in observer.series]}
    data.attrs = {"options": options | given(clock=clock and clock.describe())}
    return data.assign_attrs(clock.calendar.describe() if clock else {})


def _scenario(
    past: Target, placed: Data, bounds: Mapping[str, Any], asked: dict[str, Any], unknowns: Unknowns
) -> dict[str, Any]:
    with without_notes():
        tables = past.describe({}, bounds or None, placed.clock)
    own = tables.pop("fit") | asked
    if unknowns.learns_dispersion:
        del own["dispersion"]
    tables["run"] = {k: v for k, v in tables["run"].items() if k not in ("until", "runs")}
    return tables | {"forecast": own}


def _posterior_of(earlier: Forecast, counts: xr.Dataset, unknowns: Unknowns) -> Posterior:
    data = dataset_of(earlier)
    before = data["parameter"].values.tolist(), data.attrs["options"]["bounds"]
    if before != (unknowns.paths, counts.attrs["options"]["bounds"]):
        raise InputError(
            "The earlier forecast learnt other parameters, or had other bounds. Give the same "
            "ones, or leave earlier out."
        )
    return posterior_in(data)
