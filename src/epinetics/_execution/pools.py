"""Where the pieces of a long job are done."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias

from epinetics._base.arrays import Array
from epinetics._execution.progress import Progress
from epinetics._execution.threads import ordered_map

Piece: TypeAlias = dict[str, Array]
# A function of a module, given what all tasks share and one task of plain data. Its piece
# depends on those two alone. It advances the progress by the task's cost.
Work: TypeAlias = Callable[[Any, Any, Progress], Piece]
# A cluster may grow, and a checkpoint needs many pieces: their work is cut for so many workers.
FEWEST_SHARES = 16


class Pool:
    """Threads of this process."""

    def __init__(self, workers: int, progress: Progress) -> None:
        self.workers, self.progress = workers, progress

    @property
    def at_once(self) -> int:
        """How many tasks can be under way. `workers` is what work is cut for, and may be more."""
        return self.workers

    @property
    def aside(self) -> "Pool":
        """For work that a job does only sometimes. A checkpoint numbers its calls apart."""
        return self

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], cost: Callable[[Any], float]
    ) -> Generator[Piece, None, None]:
        """The pieces, in order. Close this to stop the work."""
        threads = max(1, min(self.workers, len(tasks)))
        return ordered_map(lambda task: work(shared, task, self.progress), tasks, threads)

    def map_runs(
        self, work: Work, shared: Any, plan: Callable[[int], Sequence[Any]], n_runs: int
    ) -> Generator[Piece, None, None]:
        """As `map`, for work that can be cut anywhere between runs.

        `plan(first)` gives tasks for the runs from `first` on. A task's `runs` are a range, whose
        start and stop are its piece's 'runs'.
        """
        return self.map(work, shared, plan(0), count_runs)

    def threads_each(self, n_tasks: int) -> int:
        """How many threads one of so many tasks may use for itself."""
        return max(1, self.workers // max(1, n_tasks))


def count_runs(task: Any) -> int:
    return len(task.runs)
