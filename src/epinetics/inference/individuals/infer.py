"""Inference from what was seen of individuals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.descriptions import given
from epinetics._base.errors import InputError, note, without_notes
from epinetics._base.hints import hint
from epinetics._base.signatures import takes_options
from epinetics._execution.options import open_pool, take_pool_options
from epinetics._execution.pools import Pool
from epinetics.inference.individuals.answer import Inference
from epinetics.inference.individuals.dataset import dataset_from, usual_times
from epinetics.inference.individuals.lowering.dynamics import OUTSIDE
from epinetics.inference.individuals.lowering.evidence import Observations
from epinetics.inference.individuals.lowering.grid import pace_of
from epinetics.inference.individuals.lowering.problem import Lowered, lower_problem, request_of
from epinetics.inference.individuals.observations import (
    as_frame,
    end_of_day,
    has_dates,
    in_words,
    observations_of,
    positions_of,
    spans_of,
)
from epinetics.inference.individuals.rounds import Sampler, Unexplained
from epinetics.inference.individuals.unknowns import assumptions_of, free_paths
from epinetics.inference.individuals.wording import disagreement
from epinetics.io.netcdf import plain
from epinetics.model.calendar import Calendar, as_date, is_date, time_of
from epinetics.model.model import Model, check_model, infections_of
from epinetics.networks.network import as_population
from epinetics.networks.population import nodes_of
from epinetics.results.answer import dataset_of, provenance
from epinetics.simulation.logged_time import calendar_for
from epinetics.simulation.request import Request, make_request
from epinetics.studies.study import Study

_FINER = 1.3  # a grid is made anew if the free parameters turn out to need this many more steps


@takes_options(make_request, open_pool, without=["runs"])
def infer(
    model: Model,
    network: Any,
    data: Any,
    *,
    unlisted: str | None = None,
    reporting: float | None = None,
    tests: Mapping[str, Any] | None = None,
    start: Any = None,
    prior: Any = None,
    outside: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    step: float | None = None,
    precision: float | None = None,
    time_limit: float = 30,
    initial: Any = None,
    until: Any = None,
    interventions: Iterable[Any] = (),
    **options: Any,
) -> Inference:
    """Find the source, the hidden cases and who infected whom, from what was seen of some nodes.

    Four chains draw whole outbreaks from the posterior, until they agree. The arguments not listed
    here are those of `simulate`.

    Args:
        data: A frame or file with `node`, `time`, and in each row a `state` such as 'I|R', a state
            just `entered`, or a test's `result`; see `read_observations`. Or the state by node at
            `until`, as in {'ann': 'I'}.
        unlisted: Whether the nodes that are not in the data are 'unknown', the default, or
            'healthy': never a case.
        reporting: The share of all onsets that are in the data. Then having none is evidence too.
        tests: The chance of a positive result by state, as in {'I': 0.9, 'rest': 0.01}; or such
            chances for each name in the column `test`.
        start: When the source became a case: a time or date, by default 0; [earliest, latest]; or
            'unknown', for any time from 0 on.
        prior: The labels of the possible sources; or weights, by label or as a node attribute.
        outside: The rate, or probability per step, at which each node is infected from outside.
        parameters: [low, high] for any number of the model, for a layer's multiplier, or for
            'outside', as in {'beta': [0.01, 0.5]}. The prior is uniform between them.
        step: In continuous time, the length of the sampler's steps. By default a typical node has
            a 5 % chance of changing in one.
        precision: Go on until each source's probability has at most this standard error.
        time_limit: Seconds after which it stops, whether or not the chains agree.
        initial: The number of sources and their state, by default one that is infectious; or 0,
            with `outside`. It may also name first cases that are known, or those who are immune.
        until: The present; by default the time of the last observation.
        interventions: Those that go by time alone.
    """
    check_model(model)
    pooling, frame = take_pool_options(options), as_frame(data)
    network, discrete = as_population(network), model.time == "discrete"
    options["start_date"] = _start_date(options.get("start_date"), start, frame)
    with without_notes():  # the request gives them
        calendar = calendar_for(network, options["start_date"], options.get("time_unit"))
    spans = spans_of(frame, calendar, discrete)
    until = _present(until, frame, spans, calendar, discrete)
    request = make_request(
        model, network, initial=initial, until=until, interventions=interventions, runs=1, **options
    )
    run = options | {"until": until, "rng": request.seed, "runs": 1}
    study = Study(model, network, request.initial.given, request.interventions, run)
    seen = observations_of(frame, spans, request, tests, unlisted, reporting)
    assumed = assumptions_of(study, request, parameters, start, prior, outside, step)
    seconds = checks.positive("time_limit", time_limit)
    precision = None if precision is None else checks.positive("precision", precision)
    lowered = lower_problem(study, seen, assumed)
    if initial is None and len(model.infectious) > 1:
        first = infections_of(model)[0].target
        example = hint(initial={first if isinstance(first, str) else model.infectious[-1]: 1})
        note(f"The source is taken to begin in {model.infectious[0]}. For another, give {example}.")

    job = {"seed": request.seed, "scenario": study.options, "model": model, "network": network}
    job |= {"observations": seen, "what is assumed": assumed}
    with open_pool("Inferring", seconds, job, **pooling) as pool, without_notes():
        lowered, sampler = _settled(lowered, seen, request.seed, pool, seconds)
        try:
            draws, agreement, is_timed_out = sampler.sample(precision)
        except Unexplained as error:
            rows = np.isin(positions_of(frame["node"], nodes_of(network)), error.nodes)
            raise error.with_rows(in_words(frame, rows)) from None
        horizon = request.horizon
        is_usual = options.get("times") is None and not discrete and not calendar
        times = usual_times(lowered.grid, horizon.until or 0) if is_usual else horizon.times()
        found = dataset_from(draws, lowered, request, seen, times)
        pace = _pace_at(lowered, found["draws"].values.mean(axis=0))
    asked = given(unlisted=unlisted, reporting=reporting, tests=tests, start=start, prior=prior)
    asked |= given(outside=outside, parameters=parameters, step=step, precision=precision)
    found.attrs |= provenance(
        model,
        parameters=dict(model.parameters),
        n_nodes=network.n_nodes,
        seed=request.seed,
        scenario=_scenario(request, frame, asked | {"time_limit": seconds}),
        assumed={
            "sources": lowered.n_sources,
            "source_state": request.tables.states[lowered.problem.origin.state],
            "start": list(assumed.start),
            "candidates": None if assumed.prior is None else int(np.count_nonzero(assumed.prior)),
            "outside": assumed.outside,
            "bounds": list(map(list, (assumed.rates | assumed.others).values())),
            "unlisted": unlisted or "unknown",
            "reporting": reporting,
            "observations": len(frame),
            "until": horizon.until,
            "onsets_are_later": _are_onsets_later(lowered, seen),
        },
        sampling=plain(agreement._asdict())
        | {"agreed": agreement.is_reached, "timed_out": is_timed_out, "draws": len(draws.lines)}
        | ({} if discrete else {"step": lowered.grid.step, "chance": pace * lowered.grid.step}),
    )
    answer = Inference(found, study)
    if not answer.agreed:
        note(disagreement(dataset_of(answer)))
    return answer


def _start_date(start_date: Any, start: Any, frame: pd.DataFrame) -> Any:
    """Without one, time 0 is the earliest start."""
    earliest = np.ravel(np.array(start, object))[:1].tolist()
    if start_date is None and earliest and is_date(earliest[0]):
        return str(as_date("start", earliest[0]))
    if start_date is None and has_dates(frame):
        first = frame["time"].min().normalize()
        between = [str((first - pd.Timedelta(days=days)).date()) for days in (14, 0)]
        raise InputError(
            "The observations have dates, so say between which dates the outbreak can have begun, "
            f"as in {hint(start=between)}. Or give the date of time 0 as start_date."
        )
    return start_date


def _present(
    until: Any, frame: pd.DataFrame, spans: Array, calendar: Calendar | None, whole: bool
) -> Any:
    last = float(np.nan_to_num(spans[:, 1], nan=0).max())
    if until is None:
        if "time" not in frame:
            raise InputError(
                "The observations have no times. Say when they were made, as in "
                f"{hint(until=10)}, or add a column called time."
            )
        if has_dates(frame) and not whole and calendar and calendar.days <= 1:
            last = math.ceil(last)  # the end of that day
        if not last:
            raise InputError(f"All observations are at time 0. Give a later {hint(until=...)}.")
        return int(last) if whole else last
    time = checks.number("until", time_of("until", until, calendar, whole))
    end = end_of_day(until, time, calendar, whole) if has_dates(frame) else time
    if last <= end:
        return until if end == time else end
    if calendar and has_dates(frame) and calendar.times_of(frame["time"].max()) <= time:
        return math.ceil(last)  # that day's observations were made after its first instant
    latest = frame["time"].max()
    when = as_date("time", latest) if has_dates(frame) else f"time {latest:g}"
    raise InputError(
        f"The observations go on to {when}, past until = {until}. Leave until out, or leave the "
        "later ones out of the data."
    )


def _settled(
    lowered: Lowered, seen: Observations, seed: int, pool: Pool, seconds: float
) -> tuple[Lowered, Sampler]:
    """The grid has to suit the values that free parameters turn out to have."""
    sampler, assumed = Sampler(lowered, seed, pool, seconds), lowered.assumed
    if assumed.step or lowered.study.model.time == "discrete" or not len(sampler.settled_values):
        return lowered, sampler
    other = lower_problem(_study_at(lowered, sampler.settled_values), seen, assumed)
    if 1 / _FINER**2 < other.grid.n_steps / lowered.grid.n_steps < _FINER:
        return lowered, sampler
    other = lower_problem(lowered.study, seen, assumed._replace(step=other.grid.step))
    return replace(other, assumed=assumed), Sampler(other, seed, pool, sampler.seconds_left)


def _are_onsets_later(lowered: Lowered, seen: Observations) -> bool:
    """Whether the source begins with an onset, at a time that rules out all those listed."""
    opens = seen.onset_spans[seen.onset_states[:, lowered.problem.origin.state], 0]
    return bool(lowered.n_sources and len(opens) and opens.min() >= lowered.assumed.start[1])


def _study_at(lowered: Lowered, values: Array) -> Study:
    study, assumed = lowered.study, lowered.assumed
    found = dict(zip(free_paths(study, assumed), values.tolist(), strict=True))
    return study.varied({path: value for path, value in found.items() if path != OUTSIDE})


def _pace_at(lowered: Lowered, values: Array) -> float:
    request = request_of(_study_at(lowered, values))
    return pace_of(request.policy.fastest, request.edges)


def _scenario(request: Request, frame: pd.DataFrame, asked: dict[str, Any]) -> dict[str, Any]:
    tables = request.describe()
    del tables["run"]["runs"]
    if has_dates(frame):
        frame = frame.assign(time=[str(as_date("time", each)) for each in frame["time"]])
    columns = {
        name: own.astype(object).where(own.notna(), "").tolist() for name, own in frame.items()
    }
    return tables | {"infer": asked | {"data": columns}}
