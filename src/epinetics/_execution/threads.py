"""Running work on threads, in order, and stopping it promptly."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from epinetics._base import checks

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_STOPS: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("reasons to stop", default=())


def resolve_workers(workers: Any) -> int:
    """The number of threads: by default, one per core that this process may use."""
    if workers is not None:
        return checks.whole("workers", workers, least=1, most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ordered_map(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int
) -> Generator[Outcome, None, None]:
    """Like `map`, with each task in a copy of the caller's context variables.

    When the caller fails or is interrupted, `check_stop` ends the work under way.
    """
    if workers == 1:
        yield from map(work, tasks)
        return
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Outcome]] = deque()
    try:
        for task in tasks:
            with stopping_when(stop.is_set):
                context = copy_context()
            pending.append(pool.submit(context.run, work, task))
            if len(pending) > 4 * workers:  # bounds the outcomes that wait in memory
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def stopping_when(condition: Callable[[], bool]) -> Iterator[None]:
    """Lets `check_stop` end the work within, also on the threads of `ordered_map`."""
    token = _STOPS.set((*_STOPS.get(), condition))
    try:
        yield
    finally:
        _STOPS.reset(token)


def check_stop() -> None:
    """Long work calls this between its kernels."""
    for condition in _STOPS.get():
        if condition():
            raise CancelledError
