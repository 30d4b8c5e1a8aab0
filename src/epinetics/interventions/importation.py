"""Cases from outside."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics.interventions.arguments import at_times, dated_table, kept, numbers
from epinetics.interventions.base import Intervention, Setting, rows_of
from epinetics.interventions.campaigns import check_acts_in_time, queue_of, rounds_at, susceptible
from epinetics.interventions.rows import Move, Period, PolicyRow
from epinetics.model.horizon import one_or_more_times


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Importation(Intervention):
    """Cases from outside: at each of `times`, so many susceptible nodes are infected.

    They are picked at random, from a `group` if one is given, or in order from the labels `to`.
    They enter `state`, by default the one that the model's first infection leads to.
    `cases` may be a mapping or a Series by time or date, in place of `times`.
    """

    times: Any = None
    cases: Any = 1
    to: Sequence[Any] | None = None
    group: Any = None
    state: str | None = None

    def __post_init__(self) -> None:
        self._freeze_lists("to", "group")
        if self.to is not None and self.group is not None:
            raise InputError("Importation takes one of to and group, not both.")
        if dated := dated_table("cases", self.cases, self.times):
            self._set(**{"cases": kept(self.cases), "times": kept(self.times)} | dated)
            return
        times, given = at_times("cases", self.cases, self.times)
        if times is None:
            raise InputError("Say when cases come in, as in Importation(times=[10, 20], cases=2).")
        times = tuple(one_or_more_times(times).tolist())
        cases = numbers("cases", given, checks.whole, most=2**40)
        if len(cases) not in (1, len(times)):
            raise InputError(f"cases has {len(cases)} values for {len(times)} times.")
        self._set(times=times, cases=cases if np.ndim(given) else cases[0])


@rows_of.register
def _rows(importation: Importation, setting: Setting) -> list[PolicyRow]:
    tables, times = setting.tables, np.array(importation.times)
    setting.check_steps(*times)
    eligible = susceptible(tables)
    caught = [t.target for t in tables.transitions if t.channel is not None and eligible[t.source]]
    if not caught:
        raise InputError("The model has no susceptible state.")
    first = next(t for t in tables.transitions if t.channel is not None and eligible[t.source])
    if first.branch.count > 1 and not importation.state:
        names = " or ".join(repr(tables.states[target]) for target in caught[: first.branch.count])
        raise InputError(f"Infection branches, so say where imported cases go, with state={names}.")
    state = checks.choice("state", importation.state or tables.states[caught[0]], tables.states)
    queue = queue_of(setting.population, importation.to, importation.group, repr(times))
    if np.max(importation.cases) > len(queue.pool):
        raise InputError(f"There are only {len(queue.pool):,} nodes to infect.")
    row = PolicyRow(
        period=Period(start=float(times[0])),
        trigger=rounds_at(times, importation.cases),
        targets=queue,
        eligible=eligible,
        action=Move(tables.states.index(state)),
    )
    check_acts_in_time(row, setting, "case")
    return [row]
