"""Running an ensemble."""

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

from epinetics._base.checkpoints import resumed_rng
from epinetics._base.execution import open_pool
from epinetics._base.files import PathLike
from epinetics._base.pools import Piece, Pool
from epinetics._base.progress import Progress
from epinetics._base.seeds import RandomSource
from epinetics.model.model import Model
from epinetics.model.periods import Intervention
from epinetics.simulation.continuous.engine import ContinuousEngine
from epinetics.simulation.discrete.engine import DiscreteEngine
from epinetics.simulation.output import Output, collect, open_end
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
    keep: str = "curves",
    workers: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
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
        keep: 'summaries' keeps each run's outcomes, but of the curves only their statistics.
        workers: Threads; by default one per core.
        progress: Show a bar during long work; by default only on a terminal.
        executor: A Dask client, or its scheduler's address, to do the work in place of threads.
        checkpoint: A file that keeps finished work, so that the same call goes on where it stopped.
    """
    setup = prepare(
        model,
        network,
        initial=initial,
        until=until,
        times=times,
        runs=runs,
        rng=resumed_rng(rng, checkpoint),
        interventions=interventions,
        risk=risk,
        by=by,
        histories=histories,
        events=events,
        keep=keep,
    )
    passes = 1 if setup.recording.curves or setup.horizon.until is not None else 2
    with open_pool(
        "Simulating",
        passes * setup.runs,
        setup.job(),
        workers=workers,
        progress=progress,
        executor=executor,
        checkpoint=checkpoint,
    ) as pool:
        return run_setup(setup, pool)


def run_setup(setup: Setup, pool: Pool) -> Result:
    reported = setup
    if not setup.recording.curves and setup.horizon.until is None:
        with closing(_outputs(setup, pool)) as outputs:  # statistics need their rows beforehand
            reported = replace(setup, horizon=replace(setup.horizon, until=open_end(outputs)))
    with closing(_outputs(reported, pool)) as outputs:
        data = collect(reported, outputs)
    data = data if reported is setup else data.assign_attrs(scenario=setup.describe())
    return Result(data, setup.population)


class _Runner:
    """An engine. Another process gets only the setup, and builds the engine's arrays itself."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.engine: Any = (DiscreteEngine if setup.tables.discrete else ContinuousEngine)(setup)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Runner, (self._setup,)


def _outputs(setup: Setup, pool: Pool) -> Generator[Output, None, None]:
    runner = _Runner(setup)
    stretches = runner.engine.stretches(pool.workers)
    shared = runner, pool.threads_each(len(stretches))
    with closing(pool.map(_run_stretch, shared, stretches, _n_runs)) as pieces:
        yield from map(Output.from_piece, pieces)


def _run_stretch(shared: tuple[_Runner, int], stretch: Any, progress: Progress) -> Piece:
    runner, threads = shared
    if getattr(stretch, "threads", 1) > threads:  # it was cut for more than are here
        stretch = stretch._replace(threads=threads)
    return runner.engine.run(stretch, progress).to_piece()


def _n_runs(stretch: Any) -> int:
    return len(stretch.runs)
