"""A progress bar that shows itself only for long work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

_PATIENCE = 1.0  # seconds
_WATCHER: ContextVar[Callable[[float], None] | None] = ContextVar("of progress", default=None)


@contextmanager
def watching_progress(watcher: Callable[[float], None]) -> Iterator[None]:
    """Tells `watcher` the share that is done of each job within, in place of any bar."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


class Progress:
    """Counts work done, from any thread. With `show` None, the bar appears on terminals only."""

    def __init__(self, label: str = "", total: float = 1, show: bool | None = False) -> None:
        self._label, self._total, self._done = label, total, 0.0
        self._show = bool(sys.stderr and sys.stderr.isatty()) if show is None else show
        self._start = time.monotonic()
        self._lock = threading.Lock()
        self._bar: Any = None
        self._watcher = _WATCHER.get() if label else None  # no label: no part of the job's total

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._show = False
            if self._bar is not None:
                self._bar.stop()

    def advance(self, amount: float = 1) -> None:
        if not (self._show or self._watcher):
            return
        with self._lock:
            self._done += amount
            if self._watcher:
                self._watcher(min(self._done / self._total, 1))
            elif self._show and time.monotonic() - self._start > _PATIENCE:
                self._bar = self._bar or self._open()
                self._bar.update(self._bar.task_ids[0], completed=self._done)

    def _open(self) -> Any:
        from rich import console, progress

        bar = progress.Progress(console=console.Console(stderr=True), transient=True)
        bar.add_task(self._label, total=self._total)
        bar.start()
        return bar
