"""From policy rows to the arrays that kernels read and write."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array, frozen
from epinetics._base.memory import fits_in_memory
from epinetics._base.seeds import scramble
from epinetics.interventions.rows import (
    PEAK_ISOLATED,
    TIME_ISOLATED,
    Members,
    Neighbours,
    Queue,
    Release,
    ScaleContacts,
    SetRate,
)
from epinetics.networks.edges import Edges
from epinetics.networks.network import network_of
from epinetics.networks.selection.strategies import ranked
from epinetics.simulation.policy.arrays import (
    BACKLOG,
    CURSOR,
    GROUP_STATE,
    NONE,
    PAGE,
    PENDING,
    PERIOD,
    RATE_ROW,
    ROUNDS,
    SCALING,
    SCHEDULE,
    STATUS,
    WAITING,
    PolicyArrays,
    PolicyState,
)
from epinetics.simulation.policy.row_lowering import LoweredRows
from epinetics.simulation.request import Request

POLICY_KEYS = "measures"  # the purpose of the runs' keys, which seeded runs hang on
_FIRST_ROOM, _FIRST_PAGES = 64, 2  # for pending actions


class LoweredPolicy:
    """What is the same for all runs of a request."""

    def __init__(self, request: Request, usual_rates: Array) -> None:
        self._request, rows = request, request.policy.rows
        self._triggered = [row for row in rows if row.trigger is not None]
        self._queues = [row.targets for row in rows if isinstance(row.targets, Queue)]
        self.periods = {period: n for n, period in enumerate(dict.fromkeys(r.period for r in rows))}
        # Rows that scale the same contacts alike share a spell, of which the later end holds.
        scaling = filter(None, (row.does(ScaleContacts) for row in self._triggered))
        self.spells = list(dict.fromkeys(scaling))
        self.n_ends = len(self.spells) + (len(self.spells) > 1)  # per node, as in `Spells`
        self.reads_neighbours = any(isinstance(row.targets, Neighbours) for row in rows)

        scalings, layers, groups = self._scaling_records()
        cuts = (scalings["keep"] == 0) & (scalings["spell"] == NONE) & self.reads_neighbours
        self._rows = LoweredRows(request, self._triggered, self.periods, self.spells, groups)
        members = np.zeros((len(groups), -(-request.population.n_nodes // 64)), np.uint64)
        for bits, nodes in zip(members, groups, strict=True):
            np.bitwise_or.at(bits, nodes >> 6, np.uint64(1) << (nodes & 63).astype(np.uint64))
        releasing = [row for row in rows if row.does(Release)]
        rate_rows, schedules = self._rate_records()
        self._arrays = PolicyArrays(
            **self._rows.arrays(),
            periods=frozen(np.array([tuple(period) for period in self.periods], PERIOD)),
            pools=frozen(np.empty((1, 0), np.int32)),
            tie_ends=self._tie_ends(),
            usual_rates=frozen(usual_rates, float),
            rate_rows=rate_rows,
            schedules=schedules,
            scalings=scalings,
            scaled_layers=layers,
            members=frozen(members),
            cutting=frozen(np.flatnonzero(cuts)),
            most_pending=0,
            until=float(np.inf if request.horizon.until is None else request.horizon.until),
            in_steps=request.tables.discrete,
            release_start=float(min((row.period.start for row in releasing), default=np.inf)),
            release_delay=float(min((row.least_delay for row in releasing), default=0)),
        )
        self.scalings = self._arrays.scalings
        self.heard_states = frozen(
            np.flatnonzero(self._arrays.is_heard[: len(request.tables.states)])
        )
        self._shared_pools: Array | None = None

    def on(self, networks: Sequence[Edges], most_neighbours: int) -> PolicyArrays:
        """The arrays for runs on these networks, which may rank a queue differently."""
        most_pending = self._rows.most_pending(most_neighbours)
        return self._arrays._replace(pools=self._pools(networks), most_pending=most_pending)

    def blank_state(self, n_runs: int) -> PolicyState:
        """To be filled in by `begin_run`."""
        arrays, n_nodes = self._arrays, self._request.population.n_nodes
        takes_once = arrays.rows[arrays.rows["once"]]
        lined = arrays.rows[arrays.rows["line"] != NONE]
        has_lined_rounds = (lined["trigger"] == ROUNDS).any()
        return PolicyState(
            status=np.zeros((n_runs, 1), STATUS),
            phases=np.zeros((n_runs, len(arrays.periods)), np.int8),
            period_ends=np.zeros((n_runs, len(arrays.periods))),
            cursors=np.zeros((n_runs, len(arrays.rows)), CURSOR),
            acted_from=np.zeros((n_runs, *arrays.eligible.shape), np.int64),
            queues=np.empty((n_runs, arrays.rows["size"].sum()), np.int32),
            taken=np.zeros((n_runs, n_nodes if len(takes_once) else 0), bool),
            taken_at=np.zeros((n_runs, n_nodes if (takes_once["again"] < np.inf).any() else 0)),
            pending=np.empty((n_runs, 0), PENDING),
            backlogs=np.zeros((n_runs, 2 + len(arrays.rows)), BACKLOG),
            pages=np.empty((n_runs, 0), PENDING),
            next_pages=np.empty((n_runs, 0), np.uint64),
            lines=np.empty((n_runs, len(lined), 0), PENDING),
            is_in_line=np.zeros((n_runs, len(lined), n_nodes if has_lined_rounds else 0), bool),
            free_at=np.zeros((n_runs, (arrays.rows["memory"] != NONE).sum(), n_nodes)),
            groups=np.zeros((n_runs, len(arrays.group_starts) - 1), GROUP_STATE),
            signal_times=np.zeros((n_runs, self._rows.n_signal_times)),
            unrecorded=np.zeros((n_runs, self._request.policy.n_curves), np.int32),
            rates=np.zeros((n_runs, len(arrays.usual_rates))),
            factors=np.ones((n_runs, len(arrays.usual_rates))),
            schedule_places=np.zeros((n_runs, len(arrays.rate_rows)), np.int64),
            era_starts=np.zeros((n_runs, 4)),
            era_closures=np.zeros((n_runs, 4, len(arrays.cutting)), bool),
        )

    def carried_over(self, state: PolicyState, before: "LoweredPolicy") -> PolicyState:
        """A state of the same interventions under another model or network, made fit for these.

        Only rows that set rates can differ, because one that changes nothing is left out.
        """
        if before is self:
            return state
        n_runs = len(state.status)
        phases = np.full((n_runs, len(self.periods)), WAITING, np.int8)
        ends = np.zeros(phases.shape)
        for period in self.periods.keys() & before.periods.keys():
            ours, theirs = self.periods[period], before.periods[period]
            phases[:, ours], ends[:, ours] = state.phases[:, theirs], state.period_ends[:, theirs]
        return state._replace(
            phases=phases,
            period_ends=ends,
            rates=self._arrays.usual_rates[None].repeat(n_runs, axis=0),
            factors=np.ones((n_runs, len(self._arrays.usual_rates))),
            schedule_places=self._arrays.rate_rows["first"][None].repeat(n_runs, axis=0),
        )

    def outcomes(
        self, counts: Array, acted_from: Array, status: Array, pause: tuple[float, Array] | None
    ) -> dict[str, Array]:
        """The counters by name, from the `cursors`, `acted_from` and `status` of each run's state.

        Of runs that may go on, `pause` is their time, and the ends by (run, kind of spell, node).
        """
        found = self._request.policy.blank_counters(len(counts))
        if TIME_ISOLATED in found:
            now, left = np.inf, 0
            if pause is not None:
                now, ends = pause
                left = (ends.max(axis=1, initial=0) - now).clip(min=0).sum(axis=1)
            found[TIME_ISOLATED] += status["time_isolated"] - left
            latest = status["n_isolated"] * (status["counted_at"] < now)
            found[PEAK_ISOLATED] += np.maximum(status["peak_isolated"], latest)
        for number, row in enumerate(self._triggered):
            if row.counts_targets:
                found[row.counts_targets] += counts["n_targets"][:, number]
            if row.counts_actions:
                found[row.counts_actions] += counts["n_actions"][:, number]
            if row.counts_missed:
                found[row.counts_missed] += counts["n_missed"][:, number]
            for name, states in row.counts_from.items():
                found[name] += acted_from[:, number] @ states
        return found

    def bytes_per_run(self) -> float:
        rows = self._arrays.rows
        repeats = bool((rows["again"][rows["once"]] < np.inf).any())
        per_node = 1 + 8 * (self.n_ends + repeats + (rows["memory"] != NONE).sum())
        # Rounds of a rule can leave everyone waiting.
        waiting = rows["size"][(rows["rule"] != NONE) & self._rows.may_wait].max(initial=0)
        heaps = 2 * PENDING.itemsize * waiting * (1 + (rows["line"] != NONE).sum())
        others = 4 * rows["size"].sum() + 8 * self._rows.n_signal_times + heaps
        return others + per_node * self._request.population.n_nodes

    def _rate_records(self) -> tuple[Array, Array]:
        records, entries = [], list[tuple[float, float]]()
        for row in self._request.policy.rows:
            if isinstance(change := row.action, SetRate):
                records.append((self.periods[row.period], change.transition, len(entries)))
                listed = zip(change.times.tolist(), change.hazards.tolist(), strict=True)
                entries += [(-np.inf, np.nan), *listed, (np.inf, np.nan)]
        return frozen(np.array(records, RATE_ROW)), frozen(np.array(entries, SCHEDULE))

    def _scaling_records(self) -> tuple[Array, Array, list[Array]]:
        """The scalings, their layers, and the nodes of each group that one holds for."""
        request = self._request
        scalings: list[tuple[Any, int, int, int]] = []
        groups: list[Array] = []
        for row in request.policy.rows:
            if row.trigger is None and isinstance(row.action, ScaleContacts):
                group = len(groups) if isinstance(row.targets, Members) else NONE
                scalings.append((row.action, self.periods[row.period], group, NONE))
                if isinstance(row.targets, Members):
                    groups.append(row.targets.nodes)
        scalings += [(action, NONE, NONE, spell) for spell, action in enumerate(self.spells)]

        layers = np.zeros((len(scalings), max(1, len(request.edges.layers))), bool)
        for scaled, (action, *_) in zip(layers, scalings, strict=True):
            scaled[slice(None) if action.layers is None else list(action.layers)] = True
        listed = [(action.keep, *rest, action.layers is None, False) for action, *rest in scalings]
        records = np.array(listed, SCALING)
        by_time = [
            number
            for period, number in self.periods.items()
            if not period.above and not period.below
        ]
        is_on_all = (records["members"] == NONE) & np.isin(records["period"], by_time)
        records["in_weights"] = is_on_all & ~records["all_layers"]
        return frozen(records), frozen(layers), groups

    def _tie_ends(self) -> Array:
        if all(queue.tie_ends is None for queue in self._queues):
            return frozen(np.empty(0, np.int32))
        ends = [
            np.full(len(q.pool), len(q.pool)) if q.tie_ends is None else q.tie_ends
            for q in self._queues
        ]
        return frozen(np.concatenate(ends), np.int32)

    def _pools(self, networks: Sequence[Edges]) -> Array:
        if self._shared_pools is not None:
            return self._shared_pools
        by_network = self._request.edges.runs_per_draw is not None and any(
            queue.strategy != "random" for queue in self._queues
        )
        none = np.empty(0, np.int32)
        pools = frozen(
            [
                np.concatenate([none, *(self._in_order(queue, edges) for queue in self._queues)])
                for edges in (networks if by_network else networks[:1])
            ],
            np.int32,
        )
        self._shared_pools = None if by_network else pools
        return pools

    def _in_order(self, queue: Queue, edges: Edges) -> Array:
        if queue.strategy == "random":
            return queue.pool
        network, seed = network_of(edges.aggregated()), self._request.seed
        best = ranked(network, queue.n_ranked, queue.strategy, among=queue.pool, seed=seed)
        return pd.unique(np.concatenate([best, queue.pool]))


def with_more_room(state: PolicyState, policy: PolicyArrays) -> PolicyState:
    """For eras or for pending actions, whichever has run out."""
    if (n_eras := state.era_starts.shape[1]) == state.status["n_eras"].max():
        return state._replace(
            era_starts=np.pad(state.era_starts, ((0, 0), (0, n_eras))),
            era_closures=np.pad(state.era_closures, ((0, 0), (0, n_eras), (0, 0))),
        )
    n_runs, n_lines, room = state.lines.shape
    if state.status["lacks_pages"].any():
        n_pages = state.next_pages.shape[1]
        added = np.arange(n_pages, 2 * n_pages + _FIRST_PAGES, dtype=np.uint64)
        _check_room(n_runs * PAGE * (n_pages + len(added)))
        state.status["lacks_pages"] = False
        pages = np.empty((n_runs, PAGE * (n_pages + len(added))), PENDING)
        pages[:, : PAGE * n_pages] = state.pages
        next_pages = np.hstack([state.next_pages, np.tile(added + 1, (n_runs, 1))])
        return state._replace(pages=pages, next_pages=next_pages)
    wider = 2 * room + policy.most_pending + _FIRST_ROOM
    _check_room(n_runs * (1 + n_lines) * wider)
    pending, lines = np.empty((n_runs, wider), PENDING), np.empty((n_runs, n_lines, wider), PENDING)
    pending[:, :room], lines[:, :, :room] = state.pending, state.lines
    return state._replace(pending=pending, lines=lines)


def _check_room(n_entries: int) -> None:
    advice = "Ask for fewer runs or workers, shorter delays or more capacity."
    fits_in_memory("The delayed actions", 1.5 * n_entries * PENDING.itemsize, advice)


def reseed(state: PolicyState, policy: PolicyArrays, keys: Array) -> None:
    """Give each run another random key, for all that it has not yet drawn."""
    state.status["key"] = keys[:, None]
    state.cursors["key"] = scramble(keys[:, None] ^ policy.rows["salt"])
    is_first_lap = state.cursors["laps"] == 0  # the order beyond `place` has then had no effect
    state.cursors["settled"][is_first_lap] = state.cursors["place"][is_first_lap]
