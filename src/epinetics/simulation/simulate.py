"""Running an ensemble."""

from collections.abc import Iterable
from contextlib import closing
from typing import Any

from epinetics._base.pools import Piece, Pool
from epinetics._base.progress import Progress
from epinetics._base.seeds import RandomSource
from epinetics._base.threads import resolve_workers
from epinetics.model.model import Model
from epinetics.model.periods import Intervention
from epinetics.simulation.continuous.engine import ContinuousEngine
from epinetics.simulation.discrete.engine import DiscreteEngine
from epinetics.simulation.output import Output, collect
from epinetics.simulation.result import Result
from epinetics.simulation.setup import Setup, prepare


def simulate(
    model: Model,
    network: Any,
    *,
    initial: Any = None,
    until: float | None = None,
    times: Any = None,
    runs: int = 100,
    rng: RandomSource = None,
    interventions: Iterable[Intervention] = (),
    risk: bool = False,
    by: str | None = None,
    histories: Iterable[int] = (),
    events: bool | Iterable[int] = False,
    workers: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Simulate `runs` outbreaks of a model on a network.

    Run k depends only on the scenario, the seed and k: not on `runs`, `workers` or what is kept.

    Args:
        model: The disease.
        network: One of ours, a NetworkX or igraph graph, a matrix, or a data frame of edges.
        initial: By state, a count (drawn at random in each run), a share below 1, a list of
            labels, or a mapping from label to probability. Everyone else starts in the model's
            first state. By default one node is infectious.
        until: The horizon. Without it, a model that must die out runs until it does.
        times: In continuous time, the output times, or how many even ones (101).
        runs: The number of outbreaks.
        rng: A seed or NumPy generator. Without it a seed is drawn, and kept in the result.
        interventions: `Vaccination`, `Importation`, `Change`, `Closure` and `Isolation`.
        risk: Keep each node's chance of being infected.
        by: Also count by this node attribute.
        histories: The runs for which to keep every node's state at every output time.
        events: Keep every change of state and who infected whom: in all runs, or those listed.
        workers: Threads; by default one per core.
        progress: Show a bar during long work; by default only on a terminal.
    """
    setup = prepare(
        model,
        network,
        initial=initial,
        until=until,
        times=times,
        runs=runs,
        rng=rng,
        interventions=interventions,
        risk=risk,
        by=by,
        histories=histories,
        events=events,
    )
    with Progress("Simulating", setup.runs, progress) as bar:
        return run_setup(setup, Pool(resolve_workers(workers), bar))


def run_setup(setup: Setup, pool: Pool) -> Result:
    engine: Any = (DiscreteEngine if setup.tables.discrete else ContinuousEngine)(setup)
    pieces = pool.map(_run_stretch, engine, engine.stretches(pool.workers), _n_runs)
    with closing(pieces):
        return Result(collect(setup, map(Output.from_piece, pieces)))


def _run_stretch(engine: Any, stretch: Any, progress: Progress) -> Piece:
    return engine.run(stretch, progress).to_piece()


def _n_runs(stretch: Any) -> int:
    return len(stretch.runs)
