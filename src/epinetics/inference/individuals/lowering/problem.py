"""All that the chains share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError, without_notes
from epinetics.inference.individuals.lowering.contacts import at_any_time, contacts_on
from epinetics.inference.individuals.lowering.dynamics import dynamics_on
from epinetics.inference.individuals.lowering.evidence import Observations, evidence_on, known_cases
from epinetics.inference.individuals.lowering.grid import Grid, grid_for
from epinetics.inference.individuals.sampling.arrays import Origin
from epinetics.inference.individuals.sampling.likelihood import Rates
from epinetics.inference.individuals.sampling.sweeps import Problem
from epinetics.interventions.base import Intervention, Prevalence
from epinetics.interventions.change import Change
from epinetics.interventions.closure import Closure
from epinetics.interventions.importation import Importation
from epinetics.interventions.vaccination import Vaccination
from epinetics.simulation.request import Request, make_request
from epinetics.studies.study import Study
from epinetics.theory.timeline import timeline_of


class Assumptions(NamedTuple):
    """What is given beside the request and the observations."""

    start: tuple[float, float]  # the sources, which `initial` counts, begin at some time within it
    prior: Array | None  # weighs the nodes as sources
    outside: float | None  # the rate of infection from there
    rates: dict[str, tuple[float, float]]  # bounds by name, of free numbers that only set hazards
    others: dict[str, tuple[float, float]]  # bounds by path, of any other free numbers
    step: float | None


@dataclass(frozen=True)
class Lowered:
    _travels_alone = True  # a cluster sends it to each worker once, and not for every round

    study: Study
    assumed: Assumptions
    grid: Grid
    problem: Problem
    rates: Rates
    n_sources: int
    known: Array  # the nodes that were surely cases
    first_seen: Array  # per known case: the earliest time at which it is seen as one
    links: Any  # a sparse matrix of who can ever infect whom

    def varied(self, values: Mapping[str, float]) -> "Lowered":
        """With other values for some of `assumed.others`, on the same grid."""
        with without_notes():
            study = self.study.varied(values)
            request = request_of(study)
            timeline = timeline_of(request)
        initial = self.problem.dynamics.initial_rows, self.problem.dynamics.initial
        free = self.assumed.outside, self.assumed.rates
        dynamics, rates = dynamics_on(self.grid, timeline, initial, *free)
        problem = self.problem._replace(dynamics=dynamics)
        if study.population is not self.study.population:
            setting = self.grid, request.edges, timeline.scalings, request.tables.discrete
            outgoing, incoming = contacts_on(*setting)
            problem = problem._replace(outgoing=outgoing, incoming=incoming)
        return replace(self, study=study, problem=problem, rates=rates)


def request_of(study: Study) -> Request:
    """Without the checks that are for simulating."""
    return make_request(study.model, study.population, **study.options)


def lower_problem(study: Study, seen: Observations, assumed: Assumptions) -> Lowered:
    with without_notes():
        request = request_of(study)
    start, prior, outside, free, _, step = assumed
    for each in request.interventions:
        if reason := _why_not(each):
            raise InputError(f"Inference cannot follow {each!r}: {reason}")
    tables, n_nodes, timeline = request.tables, request.population.n_nodes, timeline_of(request)
    grid = grid_for(timeline.policy.fastest, request.edges, float(request.horizon.until or 0), step)
    counts = request.initial.counts * tables.infected
    if np.count_nonzero(counts) > 1:
        raise InputError("The sources begin in one state. In initial, count cases of only one.")
    dynamics, rates = dynamics_on(grid, timeline, _initial(request), outside, free)
    outgoing, incoming = contacts_on(grid, request.edges, timeline.scalings, tables.discrete)
    evidence = evidence_on(grid, seen, dynamics, request.population.labels)

    links, known = at_any_time(outgoing), known_cases(seen, dynamics)
    around = links if incoming is outgoing else (links + links.T).tocsr()
    weights = np.where(
        evidence.is_fixed | (dynamics.initial_rows > 0), 0.0, 1 if prior is None else prior
    )
    origin = Origin(
        int(counts.argmax()),
        grid.row_of(start[0]),
        grid.row_of(start[1]),
        weights=frozen(weights, np.float64),
        offsets=frozen(around.indptr, np.int64),
        neighbours=frozen(around.indices, np.int32),
        candidates=frozen(np.flatnonzero(weights), np.int32),
        known=frozen(known[weights[known] > 0], np.int32),
    )
    if len(origin.candidates) < counts.sum():
        raise InputError("Too few nodes are left that could be a source. Check prior and initial.")
    first_seen = np.full(n_nodes, np.inf)
    np.minimum.at(first_seen, seen.onsets, seen.onset_spans[:, 1])
    is_ill = seen.chances[:, 0] == 0
    np.minimum.at(first_seen, seen.sighted[is_ill], seen.sighted_at[is_ill])
    problem = Problem(dynamics, outgoing, incoming, evidence, origin)
    sources = int(counts.sum())
    return Lowered(study, assumed, grid, problem, rates, sources, known, first_seen[known], links)


def _why_not(intervention: Intervention) -> str | None:
    if not isinstance(intervention, Change | Closure | Importation | Vaccination):
        return "it reacts to cases. Give the model a state for those who are found."
    if any(isinstance(getattr(intervention, end, 0), Prevalence) for end in ("start", "end")):
        return "it goes by the prevalence. Give the times at which it started and ended."
    if getattr(intervention, "again", None) is not None:
        return "it goes by the time since a node's dose. Leave again out."
    if getattr(intervention, "strategy", None) == "acquaintance":
        return "its order is drawn by the seed. List who had the doses, with to=."
    return None


def _initial(request: Request) -> tuple[Array, Array]:
    """Each node's row of chances by state. A count of the immune is a chance for everyone."""
    initial, n_nodes = request.initial, request.population.n_nodes
    others = max(n_nodes - initial.chances.sum(), 1)
    common = np.where(request.tables.infected, 0, initial.counts / others)
    common[0] = 1 - common[1:].sum()
    named = initial.chances + (1 - initial.chances.sum(axis=1))[:, None].clip(min=0) * common
    rows = np.zeros(n_nodes, np.int32)
    rows[initial.nodes] = 1 + np.arange(len(named))
    return rows, np.vstack([common, named])
