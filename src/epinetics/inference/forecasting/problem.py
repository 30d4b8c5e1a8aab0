"""All that the filters of one forecast share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.errors import without_notes
from epinetics.inference.forecasting.particles.counts import AsCounts, kinds_for
from epinetics.inference.forecasting.particles.individuals import MOST_PARTICLES, InAnEngine
from epinetics.inference.forecasting.particles.protocol import Lowering
from epinetics.inference.forecasting.schedule import gap_of
from epinetics.inference.forecasting.unknowns import TRANSMISSION, Unknowns
from epinetics.inference.individuals.sampling.likelihood import CERTAIN
from epinetics.inference.problem.observations import DIGITS
from epinetics.inference.problem.target import Target
from epinetics.interventions.change import Change
from epinetics.model.initial import parse_initial
from epinetics.model.model import is_a_rate
from epinetics.model.tables import Tables
from epinetics.networks.population import edges_of
from epinetics.simulation.request import Request, make_request
from epinetics.theory.kinds import Kinds

_ROWS_PER_INTERVAL = 4  # in continuous time, from which the time spent infectious is worked out
_MOST_KEPT = 24  # lowerings
_NUDGE = 0.01  # of a range, so that no free value is on a bound, or equal to another


class Setting(NamedTuple):
    """For one set of values."""

    lowering: Lowering
    request: Request
    factors: Array  # per transition
    drifting: Array  # float64 (drift, transition): 1 where it has a part
    begin: float  # in the time of the counts


@dataclass(frozen=True)
class Problem:
    """Its target has the counts to come as gaps. Counts after `now` are never looked at."""

    target: Target
    unknowns: Unknowns
    loss: str
    now: float
    end: float
    # Interventions beside the study's: one list for each alternative, if there are any.
    alternatives: tuple[tuple[Any, ...], ...] = ((),)
    kept: dict[Any, Any] = field(default_factory=dict, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": {}}

    @cached_property
    def moments(self) -> Array:
        """When a count's interval opens or closes, from 0 on."""
        return np.unique(np.r_[0, self.target.observer.moments()])

    @cached_property
    def closing(self) -> list[list[int]]:
        """For each moment, the counts that are of then."""
        times = self.target.observer.times.round(DIGITS)
        return [np.flatnonzero(times == time).tolist() for time in self.moments]

    @cached_property
    def opening(self) -> list[list[int]]:
        """For each moment, the series that begin a count then."""
        observer = self.target.observer
        return [observer.owners[observer.openings == time].tolist() for time in self.moments]

    @cached_property
    def gap(self) -> float:
        return gap_of(self.target.observer)

    @cached_property
    def rates(self) -> dict[str, float]:
        """The free numbers that are only a factor on some hazards, with the values they are of."""
        study = self.target.study
        listed = [*study.interventions, *(each for added in self.alternatives for each in added)]
        changed = {each.parameter for each in listed if isinstance(each, Change)}
        names = {path: path.removeprefix("model.") for path in self._middle}
        return {
            path: value
            for path, value in self._middle.items()
            if is_a_rate(study.model, names[path]) and names[path] not in changed
        }

    @cached_property
    def kinds(self) -> Kinds | None:
        """Unless the runs have to follow single nodes."""
        return self._kinds_at(self._middle)

    def setting(self, values: Mapping[str, Any], alternative: int = 0) -> Setting:
        first = {path: value for path, value in values.items() if path.startswith("initial.")}
        fixed = {p: values[p] for p in self._middle if p not in first and not p.startswith("fit.")}
        fixed |= self.rates
        key = (alternative, *fixed.values())
        if (found := self.kept.get(key)) is None:
            found = self._lowered(fixed, alternative)
            if len(self.kept) >= _MOST_KEPT:
                self.kept.clear()
            self.kept[key] = found
        lowering, request, drifting = found
        if first:
            given = self.target.study.varied(first).initial
            states, population = request.tables.states, request.population
            request = replace(
                request, initial=parse_initial(given, request.model, states, population)
            )
        factors = self._factors(request.tables, values)
        return Setting(lowering, request, factors, drifting, self.target.begin(values))

    def usual_setting(self, point: Array) -> Setting:
        """With the rates of this point, and other values that are known to go together."""
        values = self.unknowns.values(point)
        return self.setting(self._middle | {path: values[path] for path in self.rates})

    def request_at(self, values: Mapping[str, Any], alternative: int = 0) -> Request:
        own = {path: value for path, value in values.items() if not path.startswith("drift.")}
        if edges_of(self.target.study.population).runs_per_draw is not None:
            own["network.fresh"] = MOST_PARTICLES
        with without_notes():
            study, times = self.target.study_at(own), None
            if study.model.time != "discrete":
                ends = np.unique((self.moments - self.target.begin(own)).round(DIGITS).clip(min=0))
                shares = np.arange(1, _ROWS_PER_INTERVAL) / _ROWS_PER_INTERVAL
                times = np.union1d(ends, ends[:-1, None] + np.diff(ends)[:, None] * shares)
            added = (*study.interventions, *self.alternatives[alternative])
            options: dict[str, Any] = study.options | {
                "interventions": added,
                "times": times,
                "runs": MOST_PARTICLES,
            }
            return make_request(study.model, study.population, **options)

    @cached_property
    def _middle(self) -> dict[str, Any]:
        """Of the free parameters: the given values, or if those may be special, others nearby."""
        if (space := self.unknowns.space) is None:
            return {}
        units = space.to_unit(space.start)
        nudges = _NUDGE * (1 + np.arange(len(space)) / math.pi) * np.sign(0.5 - units + 1e-9)
        return space.values(space.from_unit(units + nudges))

    def _kinds_at(self, values: Mapping[str, Any]) -> Kinds | None:
        if edges_of(self.target.study.population).stores_edges:
            return None
        requests = [self.request_at(values, number) for number in range(len(self.alternatives))]
        with without_notes():
            return kinds_for(requests)

    def _lowered(
        self, values: Mapping[str, Any], alternative: int
    ) -> tuple[Lowering, Request, Array]:
        request = self.request_at(values, alternative)
        transitions = request.tables.transitions
        drifting = np.array(
            [
                [
                    t.channel is not None if name == TRANSMISSION else t.parameter == name
                    for t in transitions
                ]
                for name in self.unknowns.drifts
            ],
            float,
        ).reshape(-1, len(transitions))
        is_free = [f"model.{each.parameter}" in self.rates for each in transitions]
        with without_notes():
            is_other = request.population is not self.target.study.population
            if (kinds := self._kinds_at(values) if is_other else self.kinds) is not None:
                return AsCounts(request, kinds, self._unit), request, drifting
            scaled = tuple(np.flatnonzero(drifting.any(axis=0) | np.array(is_free, bool)).tolist())
            request = replace(request, scaled=scaled)
            return InAnEngine(request), request, drifting

    @cached_property
    def _unit(self) -> float:
        """A length of time of which all intervals are multiples, or nearly."""
        lengths = np.diff(self.moments[1:])
        if not len(lengths) or (lengths % 1).any():
            return self.gap
        return float(math.gcd(*lengths.astype(int).tolist()))

    def _factors(self, tables: Tables, values: Mapping[str, Any]) -> Array:
        factors = np.ones(len(tables.transitions))
        for number, each in enumerate(tables.transitions):
            if (path := f"model.{each.parameter}") in self.rates:
                own, usual = (tables.hazard_of(each, v[path]) for v in (values, self.rates))
                factors[number] = (min(own, CERTAIN) if tables.discrete else own) / (usual or 1)
        return factors
