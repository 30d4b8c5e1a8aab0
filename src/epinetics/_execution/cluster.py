"""Doing the pieces of a job on a Dask cluster.

Dask's `scatter` does not suit a network: what is scattered dies with its worker, and the memory
manager drops a worker's copy between two batches of tasks. So the workers keep their own copies,
and tasks only name them. One that finds none says so, and the client sends it what it lacks.
"""

import hashlib
import logging
import pickle
import secrets
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, as_completed

from epinetics._base.errors import InputError
from epinetics._execution import cluster_worker
from epinetics._execution.parcels import pack
from epinetics._execution.pools import FEWEST_SHARES, Piece, Pool, Work
from epinetics._execution.progress import Progress

_CONNECTING = 5  # seconds
_BYTES_PER_MESSAGE = 2**26
_TASKS_PER_THREAD = 4  # sent but not yet handed on, which bounds the pieces that wait in memory
_MOST_ATTEMPTS = 20
_MUST_MATCH = ("epinetics", "numba", "numpy", "pandas", "scipy")
_GO_ON = "With a checkpoint, the same command goes on from here."


@contextmanager
def on_cluster(executor: Any, progress: Progress) -> Iterator[Pool]:
    """A client that is given stays open, and one made from an address is closed."""
    with ExitStack() as stack:
        client = (
            stack.enter_context(_connected(executor)) if isinstance(executor, str) else executor
        )
        if not isinstance(client, Client) or client.asynchronous:
            raise InputError(
                "executor must be a Dask Client that is not asynchronous, or a scheduler's "
                f"address such as 'tcp://10.0.0.5:8786', not {executor!r}."
            )
        if client.status != "running":
            raise InputError(f"The Dask client is {client.status}. Make a new one.")
        yield stack.enter_context(closing(_ClusterPool(client, progress)))


def _connected(address: str) -> Any:
    advice = "Is it running, and is its address right, as in tcp://10.0.0.5:8786?"
    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {advice}")
    try:
        return closing(Client(address, timeout=_CONNECTING, set_as_default=False))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        message = f"Cannot reach a Dask scheduler at {address} ({error}). {advice}"
        raise InputError(message) from error


class _ClusterPool(Pool):
    def __init__(self, client: Any, progress: Progress) -> None:
        self._client, self._name = client, f"epinetics-{secrets.token_hex(8)}"
        self._parcels: dict[str, bytes] = {}
        self._networks: dict[int, tuple[Any, str]] = {}  # by id: the object, and its key
        self._shared_keys: set[str] = set()
        self._checked: set[str] = set()  # the workers whose versions are right
        self._threads = 0
        with self._explained():
            self._meet_workers()
        if not self._threads:
            logging.getLogger("epinetics").warning("Waiting for the cluster's first worker.")
        super().__init__(max(self._threads, FEWEST_SHARES), progress)

    @property
    def at_once(self) -> int:
        return max(self._threads, 1)

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], cost: Callable[[Any], float]
    ) -> Generator[Piece, None, None]:
        keys = self._pack(shared)
        running: dict[Any, int] = {}  # by future, the place of its task
        ready: dict[int, bytes] = {}
        attempts: Counter[int] = Counter()
        finished, sent = as_completed(loop=self._client.loop), 0

        def submit(place: int) -> None:
            attempts[place] += 1
            if attempts[place] > _MOST_ATTEMPTS:
                raise _workers_died()
            order = pack((work, tasks[place]), self._key_of)
            future = self._client.submit(
                cluster_worker.perform, self._name, keys, order, pure=False, priority=-place
            )
            running[future] = place
            finished.add(future)

        def collect() -> None:
            futures, again = finished.next_batch(), []
            for future, piece in zip(futures, self._client.gather(futures), strict=True):
                place = running.pop(future)
                future.release()
                if piece is None:
                    again.append(place)
                else:
                    ready[place] = piece
                    del attempts[place]
                    self.progress.advance(cost(tasks[place]))
            if again:
                self._deliver(keys)
            for place in again:
                submit(place)

        try:
            with self._explained():
                self._deliver(keys)
                for place in range(len(tasks)):
                    while place not in ready:
                        room = _TASKS_PER_THREAD * max(1, self._threads)
                        while sent < min(len(tasks), place + room):
                            submit(sent)
                            sent += 1
                        collect()
                    yield pickle.loads(ready.pop(place))
        finally:
            if running and self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(running))

    def threads_each(self, n_tasks: int) -> int:
        return 1  # a worker's other threads have tasks of their own

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(cluster_worker.forget, self._name, on_error="ignore")

    def _pack(self, shared: Any) -> list[str]:
        """The keys of all the parcels that a task may need, that of `shared` last."""
        parcel = pack(shared, self._key_of)
        key = hashlib.sha256(parcel).hexdigest()  # workers keep what is the same as last time
        for earlier in self._shared_keys:
            self._parcels.pop(earlier, None)
        self._shared_keys.add(key)
        self._parcels[key] = parcel
        return list(self._parcels)

    def _key_of(self, network: Any) -> str:
        if id(network) not in self._networks:
            key = f"network {len(self._networks)}"
            self._networks[id(network)] = network, key
            self._parcels[key] = pack(network, self._key_of)
        return self._networks[id(network)][1]

    def _deliver(self, keys: list[str]) -> None:
        workers, outdated = self._meet_workers(), list(self._shared_keys - {keys[-1]})
        lacking = self._on(workers, cluster_worker.lacking, self._name, keys, outdated)
        for key in keys:
            parcel = self._parcels[key]
            takers = [worker for worker in lacking if key in lacking[worker]]
            starts = range(0, len(parcel), _BYTES_PER_MESSAGE)
            for number, start in enumerate(starts if takers else ()):
                part = number, len(starts), parcel[start : start + _BYTES_PER_MESSAGE]
                takers = list(self._on(takers, cluster_worker.receive, self._name, key, *part))

    def _meet_workers(self) -> list[str]:
        """Those there are now. No parcel goes to one before its versions have been checked."""
        threads, report = self._client.nthreads(), _version_reporter()
        self._threads, ours = sum(threads.values()), report()
        for worker, theirs in self._on(list(threads.keys() - self._checked), report).items():
            for name in ours:
                if theirs[name] != ours[name]:
                    found = f"{name} {theirs[name]}" if theirs[name] else f"no {name}"
                    raise InputError(
                        f"The worker at {worker} has {found}, and this program {ours[name]}, "
                        "so their results could differ. Use the same versions everywhere."
                    )
            self._checked.add(worker)
        return [worker for worker in threads if worker in self._checked]

    def _on(self, workers: list[str], function: Any, *arguments: Any) -> dict[str, Any]:
        """Each worker's answer, leaving out those that have just died."""
        if not workers:
            return {}
        answers = self._client.run(function, *arguments, workers=workers, on_error="return")
        for answer in answers.values():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                raise answer
        return {worker: a for worker, a in answers.items() if not isinstance(a, OSError)}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise _workers_died() from error
        except Exception as error:
            # Without its scheduler a client fails in many ways, by what it was doing just then.
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise InputError(
                    f"The Dask scheduler was lost, or cancelled the work. {_GO_ON}"
                ) from error
            raise


def _workers_died() -> InputError:
    return InputError(
        "Workers died again and again on the same piece of work. Give each more memory or fewer "
        f"threads; their logs say more. {_GO_ON}"
    )


def _version_reporter() -> Callable[[], dict[str, str | None]]:
    def report() -> dict[str, str | None]:
        """A local function is sent whole, so that it runs even where epinetics is missing."""
        import importlib
        import sys

        versions: dict[str, str | None] = {"Python": "{}.{}".format(*sys.version_info)}
        for name in _MUST_MATCH:
            try:
                versions[name] = importlib.import_module(name).__version__
            except ImportError:
                versions[name] = None
        return versions

    return report
