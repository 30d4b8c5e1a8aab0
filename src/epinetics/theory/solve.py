"""Computing the course of an epidemic."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from epinetics._base import checks
from epinetics._base.errors import InputError, note
from epinetics._base.hints import worded
from epinetics._base.signatures import takes_options
from epinetics._execution.shared_kernels import sharing_kernels
from epinetics.interventions.base import Intervention
from epinetics.model.model import Model, check_model
from epinetics.networks.fully_mixed import WellMixed
from epinetics.networks.network import as_population
from epinetics.networks.population import edges_of
from epinetics.simulation.request import make_request
from epinetics.theory.methods import METHODS, note_unused_matrix, solved
from epinetics.theory.problem import TOLERANCE, pose
from epinetics.theory.solution import Solution


@takes_options(make_request, without=["runs", "rng"])  # equations have no chance in them
def solve(
    model: Model,
    network: Any = None,
    *,
    method: str | None = None,
    initial: Any = None,
    until: Any = None,
    times: Any = None,
    interventions: Iterable[Intervention] = (),
    nodes: Iterable[Any] | None = None,
    by: str | None = None,
    tolerance: float = TOLERANCE,
    workers: int | None = None,
    **options: Any,
) -> Solution:
    """Compute the expected course of an epidemic, without simulating it.

    Args:
        model: The disease.
        network: One of ours, a NetworkX or igraph graph, a matrix, or a data frame of edges.
            Without one, infections happen at βSI/N: in counts if `initial` has the first state's
            count too, and otherwise in shares of a population of 1.
        method: 'well_mixed' knows only the mean number of contacts, 'degree' each node's number,
            and 'individual' (NIMFA) who meets whom. 'pairwise' follows both ends of every edge.
            For models like SIR, 'message_passing' is exact on trees, and 'edge_based' on large
            random networks. 'exact' solves the master equation, for about 12 nodes. The default
            is 'individual', which also follows groups that mix, or 'well_mixed' where everyone
            meets everyone.
        initial: As for `simulate`. A count or share is spread evenly over the nodes not named.
        until: The horizon. Without it, a model that must die out is solved until it has.
        times: In continuous time, the output times, or how many even ones; by default 101.
        interventions: Any `Change`, `Closure`, `Importation` and `Vaccination` that go by time.
        nodes: The labels for which to keep `probabilities`; with 'exact', by default all.
        by: A node attribute, for whose values to keep `counts_by` and `entered_by`.
        tolerance: The relative error allowed in a step of the integrator. Without `until`, also
            the share of their peak to which the cases must fall.
        workers: The most threads; by default one per core. The answer does not depend on them.
    """
    check_model(model)
    if method is not None:
        checks.choice("method", method, METHODS)
    if network is None:
        if method not in (None, "well_mixed"):
            raise _needs_network(f"method={method!r}")
        if nodes is not None:
            raise _needs_network("nodes")
        if by is not None:
            raise _needs_network("by")
        network = WellMixed(implied_size(model, initial))
    population = as_population(network)
    if method is None:
        method = "individual" if edges_of(population).pair_weight is None else "well_mixed"
    note_unused_matrix(method, edges_of(population))
    problem = pose(
        model,
        population,
        METHODS[method].whole_nodes,
        initial=initial,
        until=until,
        times=times,
        interventions=interventions,
        nodes=nodes,
        by=by,
        tolerance=tolerance,
        **options,
    )
    if tolerance != TOLERANCE and (accuracy := METHODS[method].fixed_accuracy) is not None:
        note(f"tolerance has no effect on method={method!r}, which is right to about {accuracy:g}.")
    elif tolerance != TOLERANCE and model.time == "discrete" and until is not None:
        note("tolerance has no effect here: discrete steps up to until have no error to control.")
    with sharing_kernels(workers):
        return Solution(solved(problem, method), problem)


def implied_size(model: Model, initial: Any) -> int:
    """The population that `initial` implies: the sum of its counts, or 1 for shares."""
    values = list(initial.values()) if isinstance(initial, Mapping) else [initial]
    if all(isinstance(value, Real) for value in values):
        counts = [int(value) for value in values if isinstance(value, Integral)]
        if not any(counts) and all(value < 1 for value in values):
            return 1
        names_first_state = isinstance(initial, Mapping) and model.states[0] in initial
        if names_first_state and counts == values:
            return sum(checks.whole("A count in initial", count) for count in counts)
    first, case = model.states[0], (model.infectious or model.states)[-1]
    shares, everyone, network = (
        worded(python=f"{{{case!r}: 0.01}}", scenario=f"{case} = 0.01", shell="--initial 0.01"),
        worded(
            python=f"{{{first!r}: 990, {case!r}: 10}}",
            scenario=f"{first} = 990 and {case} = 10",
            shell=f"--initial '{{{first} = 990, {case} = 10}}'",
        ),
        worded(
            python="networks.well_mixed(n)",
            scenario='[network] with generator = "well_mixed" and n',
            shell="--set network.generator=well_mixed --set network.n=1000",
        ),
    )
    raise InputError(
        f"Without a network, initial must have shares, as in {shares}, or everyone's counts, as "
        f"in {everyone}. Or give {network}."
    )


def _needs_network(asked: str) -> InputError:
    return InputError(f"{asked} needs a network. Give one, or leave {asked} out.")
