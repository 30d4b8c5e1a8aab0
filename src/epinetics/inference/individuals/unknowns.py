"""What is to be inferred beside the paths: the start, the source, and any free parameters."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, without_notes
from epinetics._base.hints import hint
from epinetics._base.labelled import by_label, has_labels
from epinetics._base.text import brief
from epinetics.inference.individuals.lowering.dynamics import OUTSIDE
from epinetics.inference.individuals.lowering.problem import Assumptions, request_of
from epinetics.inference.individuals.observations import end_of_day
from epinetics.inference.problem.space import parse_bounds
from epinetics.model.calendar import time_of
from epinetics.model.durations.distributions import Fixed
from epinetics.model.model import check_rate, is_a_rate
from epinetics.networks.nodes import Nodes
from epinetics.networks.population import nodes_of
from epinetics.simulation.request import Request
from epinetics.studies.study import Study

Bounds = dict[str, tuple[float, float]]
_NEAR_A_BOUND = 1e-6  # as a share of the range: where it is probed


def assumptions_of(
    study: Study, request: Request, parameters: Any, start: Any, prior: Any, outside: Any, step: Any
) -> Assumptions:
    rates, others = _free(study, {} if parameters is None else parameters)
    if outside is not None:
        check_rate(study.model, OUTSIDE, checks.number(OUTSIDE, outside))
    if OUTSIDE in rates:
        outside = rates[OUTSIDE][1]
    if not (request.initial.counts @ request.tables.infected):
        if start is not None or prior is not None:
            raise InputError(
                "start and prior are about a source that is to be found, and initial counts none. "
                f"For a known source with an unknown start, give {hint(prior=['ann'])} instead. "
                "To say which date time 0 is, give start_date."
            )
        if not (outside or request.interventions or request.initial.chances.any()):
            raise InputError(f"Nobody starts as a case. Give initial, or {hint(outside=0.001)}.")
    if outside and not request.tables.channels:
        raise InputError("outside is a rate of infection, and the model has no Infection.")
    weights = None if prior is None else _prior(prior, nodes_of(request.population))
    return Assumptions(_start(start, request), weights, outside, rates, others, step)


def free_paths(study: Study, assumed: Assumptions) -> list[str]:
    """In the order of the sampler's values."""
    return [
        *(name if name == OUTSIDE else f"model.{name}" for name in assumed.rates),
        *assumed.others,
    ]


def _start(start: Any, request: Request) -> tuple[float, float]:
    until, discrete = request.horizon.until or 0, request.tables.discrete
    if isinstance(start, str) and start == "unknown":
        return 0, until
    ends = [start or 0] * 2 if np.ndim(start) == 0 else list(start)
    if len(ends) != 2:
        raise InputError(
            f"start takes a time, [earliest, latest] or 'unknown', not {brief(start)}."
        )
    check = checks.whole if discrete else checks.number
    name = "start (a time, [earliest, latest] or 'unknown')"
    low, high = (check(name, time_of("start", end, request.calendar, discrete)) for end in ends)
    high = end_of_day(ends[1], high, request.calendar, discrete)
    if low > high:
        raise InputError(f"The ends of start are in the wrong order. Write [{ends[1]}, {ends[0]}].")
    if low > until:
        raise InputError(f"start is after the last observation, at time {until:g}.")
    return low, min(high, until)


def _prior(prior: Any, nodes: Nodes) -> Array:
    """Nodes that it does not name cannot be the source."""
    is_list = hasattr(prior, "to_list") and not has_labels(prior) and len(prior) != len(nodes)
    weights = np.zeros(len(nodes))
    if isinstance(prior, str):
        weights = nodes.numbers("prior", prior)
    elif not is_list and (given := by_label("prior", prior)) is not None:
        weights = nodes.numbers("prior", nodes.in_node_order("prior", given, missing=0.0))
    elif np.ndim(prior) == 1 and len(prior) == len(nodes) and np.asarray(prior).dtype.kind == "f":
        weights = nodes.numbers("prior", prior)
    else:
        weights[nodes.listed("prior", prior)] = 1
    if not weights.any():
        raise InputError("prior gives no node any chance of being the source.")
    return weights


def _free(study: Study, parameters: Any) -> tuple[Bounds, Bounds]:
    """Those that only set hazards, by name; and the others, by path."""
    if not isinstance(parameters, Mapping):
        example = hint(parameters={"beta": [0.01, 0.5]})
        raise InputError(
            f"parameters takes bounds by name, as in {example}, not {brief(parameters)}."
        )
    rates: Bounds = {}
    others: Bounds = {}
    for given, ends in parameters.items():
        path = given if given == OUTSIDE else study.full_path(given)
        name, bounds = (
            path.removeprefix("model.").removeprefix("parameters."),
            parse_bounds(path, ends),
        )
        checks.number(f"The lower bound of {path}", bounds[0])
        if name in rates or path in others:
            raise InputError(f"parameters names {path} twice.")
        if path == OUTSIDE or is_a_rate(study.model, name):
            check_rate(study.model, name, bounds[1])
            rates[name] = bounds
        else:
            _check_can_vary(study, path, bounds)
            others[path] = bounds
    return rates, others


def _check_can_vary(study: Study, path: str, bounds: tuple[float, float]) -> None:
    is_of_a_layer = path.startswith("network.layers.") and path.endswith(".multiplier")
    if "/" in path or not (path.startswith("model.") or is_of_a_layer):
        raise InputError(
            f"{path} cannot be inferred. Name a number of the model, as in model.beta; a layer's "
            "multiplier, as in network.layers.home.multiplier; or outside."
        )
    low, high = bounds
    stays = []
    for share in (_NEAR_A_BOUND, 1 / math.pi, 1 - _NEAR_A_BOUND):
        try:
            with without_notes():
                tables = request_of(study.varied({path: low + share * (high - low)})).tables
        except InputError as error:
            raise InputError(f"With {path} in [{low:g}, {high:g}]: {error}") from error
        stays.append(
            [repr(t.duration) for t in tables.transitions if isinstance(t.duration, Fixed)]
        )
    if stays[0] != stays[-1]:
        raise InputError(
            f"{path} is a stay of one fixed length, which the sampler cannot vary. Give it a "
            f"spread, as in Gamma(mean=5, sd=1), and free {path}.mean."
        )
