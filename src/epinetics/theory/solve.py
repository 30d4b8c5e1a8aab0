"""Computing the course of an epidemic."""

from collections.abc import Callable, Iterable
from typing import Any

from epinetics._base import checks
from epinetics.model.interventions import Vaccination
from epinetics.model.model import Model
from epinetics.theory.curves import Curves, labelled
from epinetics.theory.exact.solver import solve_exactly
from epinetics.theory.problem import Problem, pose
from epinetics.theory.solution import Solution

METHODS: dict[str, Callable[[Problem], Curves]] = {"exact": solve_exactly}


def solve(
    model: Model,
    network: Any,
    *,
    method: str = "exact",
    initial: Any = None,
    until: float | None = None,
    times: Any = None,
    interventions: Iterable[Vaccination] = (),
    nodes: Iterable[Any] | None = None,
) -> Solution:
    """Compute the expected course of an epidemic, without simulating it.

    Args:
        model: The disease.
        network: One of ours, a NetworkX or igraph graph, a matrix, or a data frame of edges.
        method: 'exact' solves the master equation, which follows the probability of every
            combination of node states. For SIR it reaches about 12 nodes.
        initial: As for `simulate`. What that draws at random is averaged over.
        until: The horizon. Without it, a model that must die out is solved until the probability
            of any further change is below 1e-12.
        times: In continuous time, the output times, or how many even ones; by default 101.
        interventions: Measures such as `Vaccination`.
        nodes: The labels for which to keep `probabilities`; with 'exact', by default all.
    """
    solver = METHODS[checks.choice("method", method, METHODS)]
    problem = pose(
        model,
        network,
        initial=initial,
        until=until,
        times=times,
        interventions=interventions,
        nodes=nodes,
    )
    return Solution(labelled(problem, method, solver(problem)))
