"""The ways to solve a problem, by name."""

from collections.abc import Callable
from functools import partial

import xarray as xr

from epinetics.theory.curves import Curves, labelled
from epinetics.theory.exact.solver import solve_exactly
from epinetics.theory.mean_field.classes import degree, well_mixed
from epinetics.theory.mean_field.course import follow
from epinetics.theory.mean_field.individuals import Individuals
from epinetics.theory.mean_field.messages import edge_based, message_passing
from epinetics.theory.mean_field.pairs import Pairs
from epinetics.theory.problem import Problem

METHODS: dict[str, Callable[[Problem], Curves]] = {
    "well_mixed": partial(follow, well_mixed),
    "degree": partial(follow, degree),
    "individual": partial(follow, Individuals),
    "pairwise": partial(follow, Pairs),
    "edge_based": partial(follow, edge_based),
    "message_passing": partial(follow, message_passing),
    "exact": solve_exactly,
}


def solved(problem: Problem, method: str) -> xr.Dataset:
    return labelled(problem, method, METHODS[method](problem))
