"""From the rows that have a trigger to the arrays that kernels read."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics._base.memory import fits_in_memory
from epinetics.interventions.rows import (
    ROUND,
    Hazard,
    Move,
    Neighbours,
    Period,
    PolicyRow,
    Queue,
    Release,
    Rounds,
    ScaleContacts,
    Signal,
    WholeGroup,
)
from epinetics.model.durations.distributions import Duration
from epinetics.simulation.policy.arrays import GROUP, HAZARD, NEIGHBOURS, NONE, ROUNDS, ROW, SIGNAL
from epinetics.simulation.request import Request
from epinetics.simulation.stays import tabulate

_LONGEST_SPELL = 2**30  # steps, so that its end fits 32 bits
_OPTIONAL = ("among", "spell", "rule", "line", "memory", "grouping", "first_time")


class LoweredRows:
    """`node_sets` gets those that the rows' targets are kept to."""

    def __init__(
        self,
        request: Request,
        rows: Sequence[PolicyRow],
        periods: Mapping[Period, int],
        spells: Sequence[ScaleContacts],
        node_sets: list[Array],
    ) -> None:
        self._request, self._rows, n_states = request, rows, len(request.tables.states)
        self._records = records = np.zeros(len(rows), ROW)
        self._rounds, self._groupings = [np.empty(0, ROUND)], list[Array]()
        self._hears = np.zeros((n_states + len(rows), len(rows)), bool)
        self._traced = np.zeros((len(rows), max(1, len(request.edges.layers))), np.uint64)
        self.n_signal_times = 0
        for name in _OPTIONAL:
            records[name] = NONE
        for number, (record, row) in enumerate(zip(records, rows, strict=True)):
            record["period"] = periods[row.period]
            if row.among is not None:
                record["among"] = len(node_sets)
                node_sets.append(row.among)
            if scaling := row.does(ScaleContacts):
                record["spell"] = spells.index(scaling)
            record["moves"], record["releases"] = bool(row.does(Move)), bool(row.does(Release))
            by_state = row.eligible is not None or row.eligible_later is not None
            by_state = by_state or np.ndim(row.chance) > 0 or bool(row.counts_from)
            record["reads_state"] = by_state or record["moves"]
            self._set_targets(number)
            self._set_trigger(number)
            self._set_turn(number)
        is_plain = [row.eligible is None and not row.name and bool(row.targets) for row in rows]
        is_heard = self._hears[n_states:].any(axis=1)
        records["at_once"] = np.array(is_plain, bool) & ~(
            self.may_wait | records["moves"] | is_heard
        )
        is_screening = (records["trigger"] == ROUNDS) & (records["rule"] != NONE)
        records["may_skip"] = is_screening & ~self.may_wait
        advice = "Give Group a lower threshold, or no within."
        fits_in_memory("Counting the groups' signals", 8 * self.n_signal_times, advice)

    @property
    def may_wait(self) -> Array:
        """bool per row: whether time can pass before a target's turn."""
        records = self._records
        return (records["delay"] > 0) | records["draws_delay"] | (records["line"] != NONE)

    def most_pending(self, most_neighbours: int) -> int:
        """What an action can leave pending: its spell's end, an entry, and a signal's targets."""
        targets = np.where(self._records["whom"] == NEIGHBOURS, most_neighbours, 1)
        for number in np.flatnonzero(self._records["whom"] == GROUP):
            groups = self._groupings[self._records["grouping"][number]]
            targets[number] = np.bincount(groups[groups >= 0]).max()
        return 3 + int((self._hears @ targets).max())

    def arrays(self) -> dict[str, Any]:
        """Those of `PolicyArrays` that are about these rows."""
        rows, n_states = self._rows, len(self._request.tables.states)
        eligible = np.ones((len(rows), n_states), bool)
        chances, destinations = np.ones(eligible.shape), np.full(eligible.shape, NONE, np.int8)
        for number, row in enumerate(rows):
            eligible[number] = True if row.eligible is None else row.eligible
            later = eligible[number] if row.eligible_later is None else row.eligible_later
            chances[number] = row.chance * later
            if move := row.does(Move):
                destinations[number] = move.destinations(n_states)
        sizes = [np.bincount(groups[groups >= 0]) for groups in self._groupings]
        members = [np.argsort(g, kind="stable")[(g < 0).sum() :] for g in self._groupings]
        n_nodes = self._request.population.n_nodes
        return {
            "rows": frozen(self._records),
            "eligible": frozen(eligible),
            "chances": frozen(chances),
            "destinations": frozen(destinations),
            "hearers": frozen(np.nonzero(self._hears)[1], np.uint64),
            "first_hearers": frozen(np.r_[0, self._hears.sum(axis=1).cumsum()], np.uint64),
            "is_heard": frozen(self._hears.any(axis=1)),
            "delays": tabulate([r.delay if isinstance(r.delay, Duration) else None for r in rows]),
            "traced_layers": frozen(self._traced),
            "group_of": frozen(np.reshape(self._groupings, (-1, n_nodes)), np.int32),
            "group_starts": frozen(np.cumsum(np.concatenate([[0], *sizes])), np.int64),
            "group_members": frozen(np.concatenate([[], *members]), np.int32),
            "rounds": frozen(np.concatenate(self._rounds)),
            "hazard_rows": frozen(np.flatnonzero(self._records["trigger"] == HAZARD)),
        }

    def _set_trigger(self, number: int) -> None:
        record, row, states = self._records[number], self._rows[number], self._request.tables.states
        match row.trigger:
            case Rounds(listed, persists):
                record["trigger"], record["persists"] = ROUNDS, persists
                record["first_round"] = sum(map(len, self._rounds))
                record["last_round"] = record["first_round"] + len(listed) - 1
                self._rounds.append(listed)
            case Hazard(rate):
                record["trigger"], record["rate"] = HAZARD, rate
            case Signal(heard):
                record["trigger"], names = SIGNAL, row.heard_names
                sources = [state in names for state in states]
                sources += [other is heard or other.name in names for other in self._rows]
                record["salt"] = self._hears[sources].sum()  # so that hearers draw apart
                self._hears[:, number] = sources
        if row.name:  # its draws then hang on neither its place in the list nor the other rules
            record["salt"] = int.from_bytes(
                hashlib.sha256(row.name.encode()).digest()[:8], "little"
            )

    def _set_targets(self, number: int) -> None:
        record = self._records[number]
        match self._rows[number].targets:
            case Queue(pool, shuffled, salt, strategy):
                record["shuffled"], record["salt"] = shuffled, salt
                record["first_place"], record["size"] = self._records["size"].sum(), len(pool)
                is_fixed = not shuffled and strategy == "random"  # any other ranks the pool
                record["is_in_order"] = is_fixed and np.array_equal(pool, np.arange(len(pool)))
            case Neighbours(within, layers):
                record["whom"], record["within"] = NEIGHBOURS, within
                record["in_all_layers"] = layers is None
                traced = range(self._traced.shape[1]) if layers is None else sorted(set(layers))
                record["n_traced"], self._traced[number, : len(traced)] = len(traced), traced
            case WholeGroup(groups, threshold, within):
                record["whom"], record["threshold"], record["within"] = GROUP, threshold, within
                record["grouping"] = len(self._groupings)
                record["first_group"] = sum(earlier.max() + 1 for earlier in self._groupings)
                self._groupings.append(groups)
                if threshold > 1 and within < np.inf:
                    record["first_time"] = self.n_signal_times
                    self.n_signal_times += (threshold - 1) * (int(groups.max()) + 1)

    def _set_turn(self, number: int) -> None:
        """When a target's turn comes, and with what chance it is then acted on."""
        record, row, records = self._records[number], self._rows[number], self._records
        discrete = self._request.tables.discrete
        record["once"], record["again"], record["capacity"] = row.once, row.again, row.capacity
        record["draws_delay"] = isinstance(row.delay, Duration)
        record["delay"] = 0 if record["draws_delay"] else row.delay
        record["duration"] = min(row.duration, _LONGEST_SPELL) if discrete else row.duration
        record["chance"] = np.max(row.chance)
        if row.capacity < np.inf:  # which a target uses up even if its draw then fails
            record["chance"], record["line"] = 1, (records["line"] != NONE).sum()
        # Seeded runs hang on this order: as given in discrete time, as listed in continuous.
        record["rank"] = 0 if discrete else number
        if row.name:
            record["rule"] = self._request.policy.rule_names.index(row.name)
            record["rank"] = len(records) + number
            is_certain = np.all(row.chance == 1) and row.capacity == np.inf
            if record["whom"] == GROUP and is_certain and not record["draws_delay"]:
                record["as_one"] = True
            elif row.again or self._may_come_twice(number):
                record["memory"] = (records["memory"] != NONE).sum()

    def _may_come_twice(self, number: int) -> bool:
        """Whether a node can have two turns at one instant."""
        record, row = self._records[number], self._rows[number]
        if record["draws_delay"] or record["line"] != NONE:
            return True
        if record["trigger"] == ROUNDS:
            return False
        # It takes a move to enter one state twice at an instant.
        has_moves = bool(self._request.policy.imposed_states)
        return row.targets is not None or len(row.heard_names) > 1 or has_moves
