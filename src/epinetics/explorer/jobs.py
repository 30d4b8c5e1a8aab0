"""Each request is worked on a thread, and answered in lines of JSON as its parts get ready."""

import asyncio
import json
import logging
import os
import threading
import time
from collections.abc import AsyncIterator, Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from numba.core import event

from epinetics._base.errors import InputError, collecting_notes
from epinetics._base.memory import memory_capped
from epinetics._execution.progress import watching_progress
from epinetics._execution.threads import check_stop, stopping_when
from epinetics.explorer import limits
from epinetics.explorer.recent import PATIENCE
from epinetics.explorer.workspace import Tables, Workspace
from epinetics.io.allowed_files import reading_only
from epinetics.io.scenario_files import tables_in

_PULSE = 0.25  # seconds between two lines on the progress


class Job:
    """One request, as the function that answers it sees it."""

    def __init__(self, jobs: "Jobs", asked: Mapping[str, Any], seconds: float) -> None:
        self.workspace: Workspace = jobs.workspace
        self.asked, self.seconds = asked, seconds
        self.notes: list[str] = []
        self.progress = 0.0  # the share that is done of the present piece of work
        self.stopped = threading.Event()
        self.lines: asyncio.Queue[str | None] = asyncio.Queue()  # None ends them
        self._jobs, self._loop, self._began = jobs, asyncio.get_running_loop(), time.monotonic()
        self._held, self._compiled = ExitStack(), jobs.n_compiled

    @property
    def seconds_left(self) -> float:
        return self.seconds - (time.monotonic() - self._began)

    def text(self, key: str) -> str:
        if not isinstance(value := self.asked.get(key), str):
            raise InputError(f"The request has no text for {key!r}.")
        return value

    def tables(self, key: str = "scenario") -> Tables:
        return tables_in(self.text(key), "The scenario")

    def send(self, **message: Any) -> None:
        check_stop()
        self._put(message)

    def has_waited_for_compiler(self) -> bool:
        """Since this was last asked. Such a wait says nothing of how long the work takes."""
        before, self._compiled = self._compiled, self._jobs.n_compiled
        return before != self._compiled

    def take_turn(self) -> None:
        """Wait until few enough others are at work."""
        while not self._jobs.turns.acquire(timeout=PATIENCE):
            check_stop()
        self._held.callback(self._jobs.turns.release)

    def work(self, answer: Callable[["Job"], None]) -> None:
        try:
            with (
                self._held,
                stopping_when(lambda: self.stopped.is_set() or self.seconds_left < 0),
                watching_progress(lambda share: setattr(self, "progress", share)),
                memory_capped(limits.MOST_MEMORY, "in the explorer"),
                reading_only(self.workspace.files.readable),
                collecting_notes() as self.notes,
            ):
                answer(self)
            self._put({"done": True})
        except CancelledError:
            if self.stopped.is_set():
                self._put({"cancelled": True})
            else:
                self._put({"error": too_long(self.seconds)})
        except InputError as error:
            self._put({"error": str(error)})
        except MemoryError:
            self._put({"error": "Out of memory. Ask for fewer runs, or fewer nodes."})
        except Exception as error:  # the server has to outlive any one request
            logging.getLogger("epinetics").exception("The explorer could not answer a request.")
            self._put({"error": f"A fault in epinetics: {error!r}. The terminal has the details."})
        finally:
            self._put(None)

    def _put(self, message: Mapping[str, Any] | None) -> None:
        line = message and _line(message).replace(self._jobs.folder_in_json, "")
        with suppress(RuntimeError):  # the server has closed
            self._loop.call_soon_threadsafe(self.lines.put_nowait, line or None)


class Jobs(event.Listener):
    """Those under way. A tab has one of each kind, and a later one stops the earlier."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.turns = threading.Semaphore(limits.MOST_WORKING)
        # Messages name an added file as the user does, without the folder that holds it here.
        self.folder_in_json = json.dumps(f"{workspace.files.folder}{os.sep}")[1:-1]
        self._latest: dict[str, tuple[int, Job]] = {}
        self._threads: list[threading.Thread] = []
        self._compiling = self.n_compiled = 0
        event.register("numba:compile", self)

    def on_start(self, _: Any) -> None:
        self._compiling += 1

    def on_end(self, _: Any) -> None:
        self._compiling -= 1
        self.n_compiled += 1

    def close(self) -> None:
        event.unregister("numba:compile", self)
        for _, job in list(self._latest.values()):
            job.stopped.set()

    async def stream(
        self, answer: Callable[[Job], None], job: Job, lane: str, number: int
    ) -> AsyncIterator[str]:
        """`number` rises within a `lane`. The work stops when nobody reads this any more."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        newest, other = self._latest.get(lane, (number, None))
        if newest > number:  # it was overtaken on its way
            yield _line({"cancelled": True})
            return
        if len(self._threads) >= limits.MOST_WAITING:
            yield _line({"error": "The explorer is busy with other requests. Try again shortly."})
            return
        if other is not None:
            other.stopped.set()
        self._latest[lane] = number, job
        self._threads.append(threading.Thread(target=job.work, args=(answer,), daemon=True))
        self._threads[-1].start()
        try:
            while (line := await self._next_line(job)) is not None:
                yield line
        finally:
            job.stopped.set()
            if self._latest.get(lane) == (number, job):
                del self._latest[lane]

    async def _next_line(self, job: Job) -> str | None:
        try:
            async with asyncio.timeout(_PULSE):
                return await job.lines.get()
        except TimeoutError:
            return _line({"progress": job.progress, "compiling": self._compiling > 0})


def too_long(seconds: float) -> str:
    return (
        f"This takes longer than {seconds:g} s, the explorer's limit. Ask for less, or download "
        "the scenario and use the command line."
    )


def _line(message: Mapping[str, Any]) -> str:
    return json.dumps(message, separators=(",", ":"), allow_nan=False) + "\n"
