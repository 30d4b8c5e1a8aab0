"""From the user's arguments to a target and its free parameters, checked before any work."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from epinetics._base.descriptions import description_of
from epinetics._base.errors import InputError, note, without_notes
from epinetics._base.hints import hint, worded
from epinetics._base.text import brief
from epinetics.inference.problem.data import ISOLATED, Data, align, days_per_move, is_level
from epinetics.inference.problem.free_dates import NAMES_OF_THE_START, START_DATE, FreeDates
from epinetics.inference.problem.observations import usual_curve
from epinetics.inference.problem.observer import SCALE, Observer, Series, parse_numbers
from epinetics.inference.problem.space import by_full_path
from epinetics.inference.problem.target import OF_RULES, Target
from epinetics.interventions.base import dated_fields
from epinetics.interventions.kinds import parse_interventions
from epinetics.interventions.rules.rule import Rule
from epinetics.model.calendar import as_date, is_date, time_of
from epinetics.model.model import Model
from epinetics.networks.fully_mixed import WellMixed
from epinetics.networks.generators.recipes import RECIPES
from epinetics.networks.population import edges_of, origin_of
from epinetics.results.observables import NEW_CASES, QUANTITIES
from epinetics.results.quantities import ACTIONS, parse_quantity
from epinetics.studies.study import Study
from epinetics.theory.methods import note_unused_matrix
from epinetics.theory.solve import implied_size

_MOMENTS = ("start", "end", "times")  # the keys of interventions that are times


def place_data(data: Any, model: Model, parameters: Any, **placing: Any) -> Data:
    """`align`, with every series named. `parameters` are the bounds, which may free the start."""
    earliest = earliest_start(parameters, model.parameters)
    placed = align(data, earliest=earliest, discrete=model.time == "discrete", **placing)
    if None in placed.series:
        counts = placed.series[None]
        return placed._replace(series={usual_curve(model, counts.kind == "prevalent"): counts})
    return placed


def earliest_start(parameters: Any, taken: Iterable[str] = ()) -> Any:
    """The lower bound of the day of introduction, if it is free. `taken` are the model's names."""
    for name in set(NAMES_OF_THE_START).difference(taken):
        if isinstance(parameters, Mapping) and name in parameters:
            if not _are_dates(ends := parameters[name]) or len(ends) != 2:
                raise InputError(
                    f"{name} needs two dates as bounds, as in ['2020-01-01', '2020-02-15'], not "
                    f"{brief(ends)}."
                )
            return min(as_date(f"A bound of {name}", end) for end in ends)
    return None


def pose_target(
    model: Model,
    network: Any,
    data: Data,
    parameters: Iterable[Any],
    *,
    counting: Mapping[str, Any],
    method: str | None,
    took_off: bool | float,
    options: Mapping[str, Any],
) -> tuple[Target, dict[str, Any]]:
    """The target, and the bounds by their full paths. `parameters` are tables of bounds, of which
    the first was given to `place_data`.

    `counting` has loss, reporting, scale and dispersion; `options` are those of `make_request`.
    """
    shared, *_ = tables = list(parameters)
    moves = earliest_start(shared, model.parameters) is not None
    has_dates = any(isinstance(t, Mapping) and any(map(_are_dates, t.values())) for t in tables)
    study = _study(model, network, method, _on_the_clock(options, data, model, has_dates))
    observer = observer_for(data, study, counting, method, moves)
    target = Target(study, observer, method, took_off)
    bounds: dict[str, Any] = {}
    for table in tables:
        bounds |= by_full_path(table, target, "parameters")
    if START_DATE in bounds and not moves:
        raise InputError("start_date is free on all networks or on none. List it in parameters.")
    if dated := tuple(path for path, ends in bounds.items() if _are_dates(ends)):
        target = replace(target, dates=_free_dates(dated, data, model, options))
    _check_data(target, bounds)
    target = _with_fresh_networks(target, bounds)
    if moves:
        _note_what_moves(study)
    if method:
        note_unused_matrix(method, edges_of(study.population))
        target.check({})
    target.study_at({})
    return target, bounds


def observer_for(
    data: Data,
    study: Study,
    counting: Mapping[str, Any],
    method: str | None = None,
    start_is_free: bool = False,
) -> Observer:
    numbers = parse_numbers(list(data.series), **counting)
    return Observer(_series(data, study, method), counting["loss"], numbers, start_is_free)


def _are_dates(ends: Any) -> bool:
    is_list = isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1
    return is_list and any(map(is_date, ends))


def _on_the_clock(
    options: Mapping[str, Any], data: Data, model: Model, has_dates: bool
) -> dict[str, Any]:
    """With the horizon as a number, and with the data's calendar if anything needs one.

    Without that need a fit is the same job, for a checkpoint, whatever the dates of its counts.
    """
    discrete, calendar = model.time == "discrete", data.clock and data.clock.calendar
    for counts in data.series.values() if discrete else ():
        for time in np.r_[counts.times, counts.spacing]:
            if time != math.floor(time):
                raise InputError(
                    f"In discrete time counts must fall on whole steps, but one is at {time:g}. "
                    "Check start, and time_unit or spacing: the steps between two counts."
                )
    last = max(counts.times[-1].item() for counts in data.series.values())
    until = time_of("until", options["until"], calendar or None, discrete)
    until = last if until is None else until
    timed = dict(options) | {"until": int(until) if discrete and until == last else until}
    stated = [timed.pop(key, None) for key in ("start_date", "time_unit")]
    has_dates |= any(map(dated_fields, parse_interventions(options["interventions"])))
    if calendar and (has_dates or any(value is not None for value in stated)):
        return timed | calendar.describe()
    return timed


def _study(model: Model, network: Any, method: str | None, options: dict[str, Any]) -> Study:
    if method is None:
        if network is None:
            raise InputError(
                f"Simulations need a network. Give one, or {hint(method='well_mixed')}."
            )
        return Study.of(model, network, **options)
    if network is None:
        network = WellMixed(implied_size(model, options["initial"]))
    with without_notes():  # those are about simulating, and the equations give their own
        return Study.of(model, network, **options)


def _series(data: Data, study: Study, method: str | None) -> tuple[Series, ...]:
    of_rules = [name for name in data.series if name.strip().partition(".")[0] in OF_RULES]
    if method and of_rules:
        raise InputError(
            f"Equations follow no rules, so they have no {of_rules[0]} to observe. Leave out "
            "method, to fit simulations; or observe the entries to a state, with reporting as "
            "the share that is found."
        )
    with without_notes():
        request = study.request()
        rules = request.policy.rule_names if of_rules else ()
    if ISOLATED in of_rules and not request.policy.has_curves:
        raise InputError("Nobody is isolated without a Rule or an Isolation in interventions.")
    series: list[Series] = []
    for name, counts in data.series.items():
        try:
            quantity = parse_quantity(
                name,
                "curve to observe",
                kinds=(*QUANTITIES, ACTIONS),
                states=request.tables.states,
                rules=rules,
                plain=(NEW_CASES, ISOLATED),
            )
        except InputError as error:
            if len(data.series) == 1 or "." in name:
                raise
            advice = f"To say what a series counts, give observe={{{name!r}: 'entered.I', …}}."
            raise InputError(f"{error} {advice}") from error
        for other in series:
            if (other.quantity.kind, {*other.quantity.parts}) == (quantity.kind, {*quantity.parts}):
                raise InputError(f"{other.name} and {name} count the same. Keep one.")
        series.append(Series(name, quantity, counts))
        _note_counts_on_rounds(series[-1], request.interventions)
    return tuple(series)


def _note_counts_on_rounds(series: Series, interventions: Iterable[Any]) -> None:
    """What is due at a time comes after the row for it, so a count of that time leaves it out."""
    times = series.data.times[series.data.counts > 0]
    for rule in interventions if series.quantity.kind == ACTIONS and len(times) else ():
        if not isinstance(rule, Rule) or rule.name not in series.quantity.parts:
            continue
        every, start, delay = (
            float(each) if isinstance(each, Real) else math.nan
            for each in (rule.every, rule.start, rule.delay)
        )
        if every > 1 and ((times - start - delay) / every % 1 < 1e-9).all():
            note(
                f"The counts of {series.name} are at the very times when {rule.name!r} acts. An "
                "action counts just after its time, so each is set against the round before. If "
                "they are the results of that day's round, date them a day later."
            )


def _free_dates(
    paths: tuple[str, ...], data: Data, model: Model, options: Mapping[str, Any]
) -> FreeDates:
    if data.clock is None:
        raise InputError(
            f"The bounds of {paths[0]} are dates, but nothing says which date time 0 is. Give "
            "start_date, or counts by date."
        )
    if model.time != "discrete":
        return FreeDates(paths, data.clock, 1, options.get("start_date"))
    if data.clock.has_months:
        raise InputError(f"With steps of months, give the bounds of {paths[0]} as steps.")
    return FreeDates(paths, data.clock, days_per_move(data.clock.days), options.get("start_date"))


def _check_data(target: Target, bounds: Mapping[str, Any]) -> None:
    observer, until = target.observer, target.study.run["until"]
    if (last := observer.times.max()) > until:
        period = worded(
            python="read_cases(…, where={'date': ep.Range('2017-01-01', '2017-12-31')})",
            scenario="where = { date = { low = 2017-01-01, high = 2017-12-31 } } in [fit]",
            shell="--where date=2017-01-01..2017-12-31",
        )
        raise InputError(
            f"data go on to time {last:g}, past the horizon until = {until:g}. Raise until or "
            "leave it out; or give start, if time 0 is later than it seems. To fit one outbreak of "
            f"a longer file, give its column of dates a range, as in {period}."
        )
    for name, _, counts in observer.series:
        if counts.kind == ("new" if is_level(name) else "prevalent"):
            note(f"The data were read as {counts.kind} cases, but observe is {name!r}.")
        if not len(observer.observed[observer.parts[name]]):
            which = f" of {name}" * observer.has_several
            raise InputError(f"data has no count{which} to fit: after time 0 there are only gaps.")
    if not observer.observed.any():
        raise InputError(
            "The counts to fit are all zero, which any disease that fails to spread would match. "
            "Check the column and the period of data."
        )
    observer.check({})
    people = target.study.population.n_nodes * observer.numbers[SCALE]
    of_nodes = [one.data.counts for one in observer.series if one.quantity.kind != ACTIONS]
    most = max(map(np.nanmax, of_nodes), default=0)
    if SCALE not in bounds and 0 < people < most:
        note(f"A count of {most:g} is more than all {people:g} people. Give scale, or more nodes.")


def _with_fresh_networks(target: Target, bounds: Mapping[str, Any]) -> Target:
    """A random network with free numbers is drawn afresh, lest one draw's accidents be fitted."""
    origin = origin_of(target.study.population)
    is_one_draw = origin.get("generator") in RECIPES and "fresh" not in origin
    if is_one_draw and not target.method and any(path.startswith("network.") for path in bounds):
        note("The network has free parameters, so the fit draws fresh ones of its kind.")
        study = target.study.varied({"network.seed": None, "network.fresh": True})
        return replace(target, study=study)
    return target


def _note_what_moves(study: Study) -> None:
    """With the day of introduction."""
    moving = [repr(each) for each in study.interventions if _has_times(each)]
    if edges_of(study.population).vary_in_time:
        moving.append("the network's contacts")
    if moving:
        note(
            f"Times that are numbers count from start_date, so they move as it is fitted: those "
            f"of {', '.join(moving)}. An intervention that is given by date stays on it."
        )


def _has_times(intervention: Any) -> bool:
    """Whether a start, an end or its times are numbers past time 0."""
    described = description_of(intervention)
    moments = (np.ravel(np.array(described.get(key, 0), object)) for key in _MOMENTS)
    return any(isinstance(time, int | float) and time > 0 for times in moments for time in times)
