"""Going on with a job where it stopped."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from importlib import import_module
from itertools import count
from typing import Any

from epinetics._base.errors import InputError, note
from epinetics._base.files import PathLike, check_writable, destination_of
from epinetics._base.seeds import RandomSource
from epinetics._base.version import DRAWS_VERSION, __version__
from epinetics._execution.checkpoint_files import CheckpointFile
from epinetics._execution.fingerprints import fingerprint
from epinetics._execution.pools import FEWEST_SHARES, Piece, Pool, Work, count_runs

_FIRST_CALL_ASIDE = 2**40  # beyond the calls of any job


def resumed_rng(rng: RandomSource, checkpoint: PathLike | None) -> RandomSource:
    """Where the user gives no seed, that of the checkpoint, if there is one yet."""
    if rng is not None or checkpoint is None or not destination_of(checkpoint).exists():
        return rng
    with closing(CheckpointFile(checkpoint)) as file:
        return None if file.header is None else int(file.header["seed"])


@contextmanager
def checkpointed(pool: Pool, path: PathLike, job: Mapping[str, Any]) -> Iterator[Pool]:
    """`job` is all that the pieces depend on, by names fit for a message. One is 'seed'."""
    check_writable(path)
    with closing(CheckpointFile(path)) as file:
        digest = fingerprint
        if file.version == 1:  # by name, as that module has to know the layers above this one
            digest = import_module("epinetics.io.first_checkpoints").first_fingerprint
        digests = {name: digest(value) for name, value in job.items()}
        if file.header is None:
            about = {"epinetics_version": __version__, "draws": DRAWS_VERSION}
            file.begin(about | {"seed": job["seed"], "job": digests})
        else:
            _check_same(file.header["job"], digests, path)
            _note_going_on(file.header, path)
        yield _CheckpointedPool(pool, file, fingerprint(digests))


def _check_same(stored: dict[str, str], wanted: dict[str, str], path: PathLike) -> None:
    if changed := [name for name in stored | wanted if stored.get(name) != wanted.get(name)]:
        raise InputError(
            f"The checkpoint {path} is of another scenario, which differs in: "
            f"{', '.join(changed)}. Name another file, or delete it to start again."
        )


def _note_going_on(header: dict[str, Any], path: PathLike) -> None:
    note(f"Going on from the checkpoint {path}, with its seed {header['seed']}.")
    if header.get("draws", 1) != DRAWS_VERSION:
        note(
            "Its finished work is kept. It is from an earlier epinetics, which drew the runs of "
            "some scenarios in another way. The seed alone may not give this result again, and "
            "runs from before and after may not be paired."
        )


class _CheckpointedPool(Pool):
    """Stores each piece before handing it on.

    A job is resumed by doing it all again with the stored pieces, so it must make the same calls
    each time, and give `map` the same tasks.
    """

    def __init__(self, pool: Pool, file: CheckpointFile, job: str, first_call: int = 0) -> None:
        super().__init__(max(pool.workers, FEWEST_SHARES), pool.progress)
        self._pool, self._file, self._job, self._calls = pool, file, job, count(first_call)

    @property
    def at_once(self) -> int:
        return self._pool.at_once

    @cached_property
    def aside(self) -> Pool:
        return _CheckpointedPool(self._pool, self._file, self._job, _FIRST_CALL_ASIDE)

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], cost: Callable[[Any], float]
    ) -> Generator[Piece, None, None]:
        call = next(self._calls)
        for place, task in enumerate(tasks):
            piece = self._file.load((call, place), self._name(task))
            if piece is None:
                rest = tasks[place:]
                pieces = self._pool.map(work, shared, rest, cost)
                yield from self._stored(pieces, call, place, map(self._name, rest))
                return
            self.progress.advance(cost(task))
            yield piece

    def map_runs(
        self, work: Work, shared: Any, plan: Callable[[int], Sequence[Any]], n_runs: int
    ) -> Generator[Piece, None, None]:
        """The stored runs count however they were cut, so a piece is named by its first run."""
        call, place, first = next(self._calls), 0, 0
        while first < n_runs and (piece := self._runs_from(first, (call, place))) is not None:
            stop = int(piece["runs"][1])
            self.progress.advance(stop - first)
            place, first = place + 1, stop
            yield piece
        if first < n_runs:
            tasks = plan(first)
            pieces = self._pool.map(work, shared, tasks, count_runs)
            yield from self._stored(pieces, call, place, (self._name(t.runs.start) for t in tasks))

    def threads_each(self, n_tasks: int) -> int:
        return self._pool.threads_each(n_tasks)

    def _runs_from(self, first: int, where: tuple[int, int]) -> Piece | None:
        if self._file.version > 1:
            return self._file.load(where, self._name(first))
        piece = self._file.load_unnamed(where)  # format 1 named it by the insides of its engine
        return piece if piece and "runs" in piece and piece["runs"][0] == first else None

    def _stored(
        self, pieces: Generator[Piece, None, None], call: int, first: int, names: Iterable[str]
    ) -> Generator[Piece, None, None]:
        with closing(pieces):
            for place, (piece, name) in enumerate(zip(pieces, names, strict=True), first):
                self._file.store((call, place), name, piece)
                yield piece

    def _name(self, task: Any) -> str:
        return self._job + fingerprint(task)
