"""Several threads on one call of a kernel.

Such a kernel cuts its work into blocks, and does the block of each ticket that it takes. The blocks
do not depend on the threads, and each keeps its own sums. So neither does the result.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._execution.threads import resolve_workers

_LEAST_EACH = 200_000  # numbers that a thread must have to read, to be worth waking


class _Helpers(threading.local):
    count = 0
    pool: ThreadPoolExecutor


_helpers = _Helpers()


@contextmanager
def sharing_kernels(workers: Any = None) -> Iterator[None]:
    """Let this thread's calls of `share` use so many threads. Elsewhere they use one."""
    count, before = resolve_workers(workers) - 1, dict(vars(_helpers))
    with ThreadPoolExecutor(max(count, 1)) as pool:  # which starts threads only as they are needed
        _helpers.count, _helpers.pool = count, pool
        try:
            yield
        finally:
            vars(_helpers).clear()
            vars(_helpers).update(before)


def share(work: Callable[[Array], None], size: int) -> None:
    """Call `work(tickets)` on as many threads as are worth it for reading `size` numbers."""
    tickets, count = np.zeros(1, np.int64), min(_helpers.count, size // _LEAST_EACH - 1)
    calls = [_helpers.pool.submit(work, tickets) for _ in range(count)]
    work(tickets)
    for call in calls:
        if not call.cancel():  # on a busy machine, a helper may not even have begun
            call.result()
