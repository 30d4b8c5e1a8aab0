"""Fitting a scenario to observed counts."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from epinetics._base import checks
from epinetics._base.descriptions import given
from epinetics._base.errors import InputError, note, unknown, without_notes
from epinetics._base.memory import fits_in_memory
from epinetics._base.seeds import RandomSource, resolve_seed
from epinetics._base.signatures import takes_options
from epinetics._execution.options import open_pool, take_pool_options
from epinetics.inference.fitting import findings, posterior, scoring
from epinetics.inference.fitting.answer import ONLY_NETWORK, Fit
from epinetics.inference.fitting.procedure import INTERRUPTED, Fitted, Procedure
from epinetics.inference.fitting.searches import SEARCHES, first_steps
from epinetics.inference.fitting.trials import Trials
from epinetics.inference.problem.data import Data
from epinetics.inference.problem.posing import place_data, pose_target
from epinetics.inference.problem.space import by_full_path, parse_space
from epinetics.inference.problem.target import Target
from epinetics.model.model import Model, check_model
from epinetics.results.answer import provenance
from epinetics.simulation.limits import check_run_size
from epinetics.simulation.request import make_request
from epinetics.theory.methods import METHODS


@takes_options(make_request, open_pool, without=["times"])  # the data give the times
def fit(
    model: Model,
    network: Any,
    data: Any,
    parameters: Mapping[str, Any],
    *,
    observe: str | Mapping[Any, str] | None = None,
    start: Any = None,
    spacing: float | None = None,
    reporting: float | Mapping[str, float] = 1,
    scale: float = 1,
    loss: str = "rmse",
    dispersion: float | Mapping[str, float] | None = None,
    took_off: bool | float = False,
    method: str | None = None,
    search: str = "evolution",
    steps: Mapping[str, float] | None = None,
    search_runs: int | None = None,
    time_limit: float | None = None,
    uncertainty: bool | int = False,
    initial: Any = None,
    until: Any = None,
    runs: int | None = None,
    rng: RandomSource = None,
    interventions: Iterable[Any] = (),
    **options: Any,
) -> Fit:
    """Find the values at which the mean of many runs is nearest to observed counts.

    The score comes from runs that the search never saw. Ctrl-C keeps the best values so far. The
    arguments not listed here are those of `simulate`.

    Args:
        network: One network; or several by name, each alone or paired with free parameters of its
            own, as in {'hubs': (network, {'network.mean_degree': [2, 30]})}.
        data: Counts from time 0 on, or a Series of them by step, date, period or interval. NaN is
            a gap. Or several, as a frame or a mapping: {'entered.I': cases, 'entered.D': deaths}.
        parameters: [low, high] by path, as in {'model.beta': [0.01, 1]}. Any number of the model,
            a generator, the first cases or an intervention can be free, and so can 'reporting',
            'scale', 'dispersion', and a series' own, as 'reporting.entered.I'. Dates are bounds
            for an intervention's times, and for 'start_date': the day of introduction.
        observe: What was counted, such as 'entered.I', 'counts.H+ICU', 'actions.positive' or
            'isolated'; or 'new_cases', which is every infection. By default entries to the first
            infectious state, if each infectious case enters it once, and else 'new_cases'; or
            that state's counts, if `read_cases` found the data to be prevalent. For several
            series with other names, what each counts: {'deaths': 'entered.D'}.
        start: The step or date of time 0; by default `start_date`, or else step 0, or where the
            dated counts begin.
        spacing: The model's time between two counts, of the most frequent series. By default it
            follows from `time_unit`; or else it is 1, or the steps between them. With
            `start_date`, or for unevenly dated counts, the unit is by default a day.
        reporting: The share of cases that are counted; or by series, with 1 for the others.
        scale: How many people a node stands for.
        loss: 'rmse', 'poisson' or 'negative_binomial'. Of several series, each RMSE is taken
            relative to the size of its counts, and log-likelihoods add up.
        dispersion: The k of the negative binomial, whose variance is mean + mean² / k (10);
            or by series.
        took_off: Fit only the runs that reach so many new infections; with True, √n.
        method: One of `solve`, to fit its equations instead of simulations.
        search: 'evolution', 'grid', 'line' or 'genetic'. All begin with the values given.
        steps: By path, the first steps of 'grid' and 'line'; by default a tenth of each range.
        search_runs: Runs per point: 512; or for 'evolution' 64, which it raises as it closes in.
        time_limit: Seconds after which the search ends with its best so far.
        uncertainty: Also sample the posterior. A number sets the particles per round (400).
        until: The horizon; by default the time of the last count.
        runs: The fresh runs behind the score: 10,000, or fewer on over 5,000 nodes.
    """
    check_model(model)
    options["rng"] = rng
    pooling = take_pool_options(options)
    seed = resolve_seed(options.pop("rng"))
    calendar = {key: options.get(key) for key in ("start_date", "time_unit")}
    placed = place_data(
        data, model, parameters, observe=observe, start=start, spacing=spacing, **calendar
    )
    counting = {"loss": loss, "reporting": reporting, "scale": scale, "dispersion": dispersion}
    _check_choices(search, method, took_off, runs=runs, search_runs=search_runs)
    interventions = list(interventions) if isinstance(interventions, Iterable) else interventions
    # Stored checkpoints know a fit by these options, in this order.
    options |= {"initial": initial, "interventions": interventions, "until": until, "rng": seed}
    families = _families(network)
    seconds = math.inf if time_limit is None else checks.positive("time_limit", time_limit)
    search_runs = SEARCHES[search].runs if search_runs is None else search_runs

    targets, procedures, stepped = {}, {}, {}
    for name, (population, own) in families.items():
        try:
            target, bounds = pose_target(
                model,
                population,
                placed,
                [parameters, own],
                counting=counting,
                method=method,
                took_off=took_off,
                options=options,
            )
            with without_notes():
                if method is None:  # or else each point of the search would fail by itself
                    check_run_size(target.study.request())
                targets[name], space = target, parse_space(bounds, target)
            stepped = by_full_path({} if steps is None else steps, target, "steps")
            procedures[name] = Procedure(
                space,
                search,
                first_steps(search, stepped, space),
                checks.whole("search_runs", search_runs, least=1),
                _score_runs(target, runs),
                _particles(uncertainty),
                seconds / len(families),
            )
        except InputError as error:
            if isinstance(network, Mapping):
                raise InputError(f"For the network {name!r}: {error}") from error
            raise
    free = dict.fromkeys(
        path for procedure in procedures.values() for path in procedure.space.paths
    )
    for path in stepped:
        if path not in free:
            raise unknown("free parameter", path, free, where="in steps")

    on_the_start = list(findings.of_the_first_count(target, initial, free))
    if initial is None:  # worth knowing before a long search
        for sentence in on_the_start:
            note(sentence)

    fitted: dict[str, Fitted] = {}
    total = sum(procedure.planned_runs for procedure in procedures.values())
    job = {"seed": seed, "scenario or data": targets, "search": procedures}
    with open_pool("Fitting", total, job, **pooling) as pool, without_notes():
        try:
            for name, procedure in procedures.items():
                fitted[name] = procedure.follow(Trials(pool, targets, name, procedure.space))
                fitted[name].about["findings"] += on_the_start
                if fitted[name].about["stopped"] == INTERRUPTED:
                    break
        except KeyboardInterrupt:
            if not fitted:
                raise
        answer = Fit(_joined(targets, fitted, search, placed))
    if answer.interrupted:
        note("Interrupted. The fit has the best values so far.")
    return answer


def _check_choices(search: Any, method: Any, took_off: Any, **counts: Any) -> None:
    checks.choice("search", search, SEARCHES)
    if not isinstance(took_off, bool):
        checks.number("took_off", took_off)
    if method is not None:
        checks.choice("method", method, METHODS)
        if idle := list(given(**counts, took_off=took_off or None)):
            raise InputError(
                f"{idle[0]} is for simulations, and method={method!r} has none. Drop one."
            )


def _families(network: Any) -> dict[str, tuple[Any, Any]]:
    """By name, each network to fit with the bounds of its own free parameters."""
    if not isinstance(network, Mapping):
        return {ONLY_NETWORK: (network, {})}
    if not network or not all(isinstance(name, str) and name for name in network):
        raise InputError("Give one network, or several by name, as in {'hubs': network}.")
    return {
        name: entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
        for name, entry in network.items()
    }


def _score_runs(target: Target, runs: Any) -> int:
    if target.method:
        return 1
    runs = scoring.usual_runs(target) if runs is None else checks.whole("runs", runs, least=2)
    advice = "Ask for fewer runs."
    size = 40 * runs * len(target.observer.counts)
    fits_in_memory(f"A score from {runs:,} runs", size, advice)
    return runs


def _particles(uncertainty: Any) -> int:
    if isinstance(uncertainty, bool):
        return posterior.USUAL_PARTICLES if uncertainty else 0
    count = checks.whole("uncertainty (true, or particles per round)", uncertainty, least=50)
    fits_in_memory(f"A round of {count:,} particles", 200 * count, "Ask for fewer in uncertainty.")
    return count


def _joined(
    targets: dict[str, Target], fitted: dict[str, Fitted], search: str, placed: Data
) -> xr.Dataset:
    """The counts of all series lie end to end along `time`, which is that of the data's clock."""
    target, clock = next(iter(targets.values())), placed.clock
    observer, names = target.observer, list(placed.series)
    parts = [one.curves.expand_dims(network=[name]) for name, one in fitted.items()]
    data = xr.concat(parts, "network", data_vars="all", join="outer")
    data = data.sel(state=list(target.states))  # which the join may have sorted
    by_count = given(
        observed=observer.counts,
        scored=observer.scored,
        covered=observer.times - observer.openings,
        series=observer.owners,
        labelled=placed.labelled,
    )
    data = data.assign_coords(time=observer.times)
    data = data.assign({name: ("time", values) for name, values in by_count.items()})
    stopped = [one.about["stopped"] for one in fitted.values()]
    settings = {
        "observe": names if observer.has_several else names[0],
        "loss": observer.loss,
        "method": target.method,
        "search": search,
        "took_off": target.took_off,
        "interrupted": INTERRUPTED in stopped or len(fitted) < len(targets),
    } | given(clock=clock and clock.describe())
    fits = {}
    for name, one in fitted.items():
        scenario = targets[name].describe(one.values, one.about["bounds"], clock)
        fits[name] = one.about | {"scenario": scenario}
    study = target.study
    data.attrs = provenance(study.model, seed=study.run["rng"]) | {
        "options": settings,
        "fits": fits,
    }
    return data
