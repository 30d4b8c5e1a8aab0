"""Running an ensemble."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import Any, Unpack

from epinetics._base.signatures import takes_options
from epinetics._execution.options import PoolOptions, open_pool, take_pool_options
from epinetics._execution.pools import Piece, Pool
from epinetics._execution.progress import Progress
from epinetics.model.model import Model
from epinetics.results.result import Result
from epinetics.simulation.engine import Batch, Engine
from epinetics.simulation.limits import checked
from epinetics.simulation.output import Output, collect, open_end
from epinetics.simulation.recording import RecordingOptions, make_recording
from epinetics.simulation.request import Request, RequestOptions, make_request


class SimulateOptions(RequestOptions, RecordingOptions, PoolOptions):
    """For type checkers."""


@takes_options(make_request, make_recording, open_pool)
def simulate(
    model: Model,
    network: Any,
    **options: Unpack[SimulateOptions],
) -> Result:
    """Simulate `runs` outbreaks of a model on a network.

    Run k depends only on the scenario, the seed and k: not on `runs`, `workers` or what is kept.

    Args:
        model: The disease.
        network: One of ours, a NetworkX or igraph graph, a matrix, or a data frame of edges.
        initial: By state, a count (drawn at random in each run), a share below 1, a list of
            labels, or a mapping from label to probability. Everyone else starts in the model's
            first state. By default one node is infectious.
        until: The last time or date. Without it, a model that must die out runs until it does.
        times: In continuous time, the output times, or how many even ones: by default 101, or
            with dates one per unit of time.
        runs: The number of outbreaks.
        rng: A seed or NumPy generator. Without it a seed is drawn, and kept in the result.
        interventions: `Vaccination`, `Importation`, `Change`, `Closure` and `Isolation`.
        start_date: The date of time 0, such as '2020-03-01'. Any time may then be a date.
        time_unit: With `start_date`, the unit of the rates and the length of a step: 'day' by
            default, 'hour', 'week', 'month', 'year', or several, as in '6 hours'.
        risk: Keep each node's chance of being infected.
        by: Also count by this node attribute.
        histories: The runs for which to keep every node's state at every output time.
        events: Keep every change of state and who infected whom: in all runs, or those listed.
        keep: 'summaries' keeps each run's outcomes, but of the curves only their statistics.
        workers: Threads; by default one per core.
        progress: Show a bar during long work; by default only on a terminal.
        executor: A Dask client, or its scheduler's address, to do the work in place of threads.
        checkpoint: A file that keeps finished work, so that the same call goes on where it stopped.
    """
    pooling = take_pool_options(options)
    request = checked(make_request(model, network, **options))  # type: ignore[misc]
    passes = 1 if request.recording.curves or request.horizon.until is not None else 2
    with open_pool("Simulating", passes * request.runs, request.job(), **pooling) as pool:
        return run_request(request, pool)


def run_request(request: Request, pool: Pool) -> Result:
    reported = request
    if not request.recording.curves and request.horizon.until is None:
        with closing(_outputs(request, pool)) as outputs:  # statistics need their rows beforehand
            reported = replace(request, horizon=replace(request.horizon, until=open_end(outputs)))
    with closing(_outputs(reported, pool)) as outputs:
        data = collect(reported, outputs)
    data = data if reported is request else data.assign_attrs(scenario=request.describe())
    return Result(data, request.population)


def engine_for(request: Request) -> Engine:
    # Late, so that a small job does not wait for the engine that it has no use for.
    if request.tables.discrete:
        from epinetics.simulation.discrete.engine import DiscreteEngine

        return DiscreteEngine(request)
    from epinetics.simulation.continuous.engine import ContinuousEngine

    return ContinuousEngine(request)


def _outputs(request: Request, pool: Pool) -> Generator[Output, None, None]:
    engine = engine_for(request)

    def plan(first: int) -> list[Batch]:
        batches = engine.batches(pool.workers, first)
        threads = pool.threads_each(len(batches))  # they may be cut for more than are here
        return [batch._replace(threads=min(batch.threads, threads)) for batch in batches]

    with closing(pool.map_runs(_run_batch, engine, plan, request.runs)) as pieces:
        yield from map(Output.from_piece, pieces)


def _run_batch(engine: Engine, batch: Batch, progress: Progress) -> Piece:
    return engine.run(batch, progress).to_piece()
