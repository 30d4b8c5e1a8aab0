"""Answers that come quickly from a few runs, and then again from more.

Run k does not depend on the number of runs, so each stage is the very answer that a scenario with
so few runs gives. Each has four times the runs of the last, so together they cost a third more.
"""

import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from epinetics._base.errors import InputError
from epinetics.explorer.jobs import Job, too_long
from epinetics.explorer.workspace import Tables, runs_of, size_of

Answer = TypeVar("Answer")
_GROWTH = 4
_PROMPT = 0.12  # seconds, within which no smaller stage is worth showing first
_FIRST_GUESS = 1e-7  # seconds for a run, per node or edge


def in_stages(
    job: Job,
    tables: Tables,
    answer: Callable[[int], Answer],
    *,
    scenarios: int = 1,
    is_known: Callable[[int], bool] = lambda _: False,
) -> Iterator[tuple[Answer, int]]:
    """`answer(runs)` with its runs, up to the scenario's. It simulates so many `scenarios`."""
    stages = [runs_of(tables)]
    while stages[0] >= 2 * _GROWTH:  # an interval needs two runs
        stages.insert(0, stages[0] // _GROWTH)
    size = scenarios * size_of(job.workspace.network(tables))
    kind = (job.workspace.scenario(tables).model.time, scenarios)
    paces, is_first = job.workspace.paces, True
    while stages:
        each = paces.get(kind, _FIRST_GUESS) * size
        prompt = [runs for runs in stages if runs * each <= _PROMPT or is_known(runs)]
        runs = max(prompt, default=stages[0])
        if not is_first and runs * each > 2 * job.seconds_left and not is_known(runs):
            raise InputError(too_long(job.seconds))
        began, was_known, job.progress = time.perf_counter(), is_known(runs), 0
        found = answer(runs)
        if not was_known and not job.has_waited_for_compiler():
            paces[kind] = (time.perf_counter() - began) / runs / size
        yield found, runs
        stages, is_first = [later for later in stages if later > runs], False
