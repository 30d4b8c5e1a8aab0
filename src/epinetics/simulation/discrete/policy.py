"""Policy rows in discrete time: what is done to the cells between two steps."""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array, frozen, taken
from epinetics._base.jit import inline, lean_kernel
from epinetics._base.streams import subkey, to_uniform
from epinetics._base.vectors import LANES, lowest_bit, prefetch
from epinetics.results.observables import NO_INFECTOR
from epinetics.simulation import events
from epinetics.simulation.discrete.between_steps import (
    Counts,
    fetch_node,
    mark_nodes_in,
    move_node,
    state_at,
)
from epinetics.simulation.discrete.cells import (
    CERTAIN,
    NOBODY,
    ONE,
    Cells,
    Kinetics,
    run_and_node,
    scales_with_contacts,
)
from epinetics.simulation.discrete.kinetics import n_blocks
from epinetics.simulation.discrete.layouts import Layout
from epinetics.simulation.discrete.lowering import Graphs, LayerFactors, Lowered
from epinetics.simulation.discrete.scaling import (
    Scaled,
    count_in_spells,
    is_on_everyone,
    move_origin,
    settle_scalings,
)
from epinetics.simulation.discrete.step_rule import first_and_rest
from epinetics.simulation.engine import run_keys
from epinetics.simulation.events import write_entry
from epinetics.simulation.graphs import Networks, add_node
from epinetics.simulation.links import Links, no_links
from epinetics.simulation.policy.actions import (
    Surroundings,
    begin_runs,
    fetch_traced,
    fetch_upcoming,
    fire,
    has_room,
    hear_entry,
    next_target,
    reads_state,
    record,
    state_of_run,
    treat,
)
from epinetics.simulation.policy.arrays import NONE, ON, WAITING, PolicyArrays, PolicyState
from epinetics.simulation.policy.lowering import (
    POLICY_KEYS,
    reseed,
    with_more_room,
)
from epinetics.simulation.policy.periods import switch_periods
from epinetics.simulation.policy.rounds import skip_to_marked
from epinetics.simulation.policy.spells import FAR

# Why a kernel returned. Called again with the same `place`, it goes on from where it was.
DONE, PENDING_FULL, LOG_FULL = range(3)
_MOST_PICKS = 8 * LANES**2  # of a hazard, before they are acted on
_PICK = np.dtype([("run", "i8"), ("node", "i8")])
_NO_LOG = np.empty(0, events.ENTRY), np.zeros(1, np.int64)


class Reach(NamedTuple):
    """What actions touch, in all the runs of a batch."""

    spell_ends: Array  # int32 (unit, spell, node, run of the unit); these three are as in `Spells`
    near_ends: Array  # int8, likewise
    origin: int
    links: Links  # empty unless a row follows edges
    networks: Array  # int64 per run: its graph there


class RunningPolicy:
    """The policy of one batch of runs."""

    def __init__(self, lowered: Lowered, networks: Networks, layout: Layout) -> None:
        assert lowered.policy is not None
        self._lowered, self._kinetics, self._layout = lowered.policy, lowered.kinetics, layout
        reads_links = self._lowered.reads_neighbours
        links = lowered.links.of(lowered.request, networks) if reads_links else no_links()
        self._arrays = arrays = self._lowered.on(networks.edges, links.most_neighbours)
        self._states = self._lowered.blank_state(len(networks.of_run))
        self._spell_ends = layout.per_lane(self._lowered.n_ends)
        self._near_ends = layout.per_lane(self._lowered.n_ends, np.int8)
        ends = layout.by_node(self._spell_ends), layout.by_node(self._near_ends)
        self._reach = Reach(*ends, 0, links, networks.of_run)
        self._picks = np.empty(_MOST_PICKS if len(arrays.hazard_rows) else 0, _PICK)

        # int32 (run, curve) for each time so far: what `record` had since the one before.
        self.ledgers = [np.zeros_like(self._states.unrecorded)]

        scalings = arrays.scalings
        self._screening = np.flatnonzero(arrays.rows["may_skip"])
        self._screened_states = frozen(np.flatnonzero(arrays.chances[self._screening].any(axis=0)))
        self.follows_cases = bool(arrays.periods["above"].any() or arrays.periods["below"].any())
        # The others are factors on the hazards or on the weights.
        self.scales_nodes = not all(
            row["in_weights"] or (row["all_layers"] and row["members"] == row["spell"] == NONE)
            for row in scalings
        )
        self.scales_edges = self.scales_nodes or bool(scalings["in_weights"].any())
        n_units, n_cells, _ = layout.cells.words.shape
        marked = (n_units, n_cells if self.scales_nodes else 0)
        self._marks = (
            np.zeros((n_units, len(scalings)), np.uint64),
            np.zeros((n_units, len(self._lowered.spells), n_cells), np.uint64),
            np.zeros(marked, np.uint64),
            np.zeros(marked, np.uint64),
            np.zeros((n_units, len(scalings)), np.int64),
            np.zeros(n_units, np.int64),
        )

    def begin(self, seed: int, runs: range, n_rows: int = 1) -> None:
        self.ledgers *= n_rows
        keys = frozen(run_keys(seed, POLICY_KEYS, runs))
        begin_runs(self._arrays, self._states, keys, self._reach.networks)
        self._hazard_keys = frozen(run_keys(seed, "detection", runs))

    def reseed(self, seed: int, runs: range, factors: Array | None) -> None:
        if factors is not None:
            self._states.factors[:] = factors
        reseed(self._states, self._arrays, run_keys(seed, POLICY_KEYS, runs))
        self._hazard_keys = frozen(run_keys(seed, "detection", runs))

    def take_over(self, other: "RunningPolicy", runs: Array) -> None:
        """Go on from where some runs of another have come to."""
        self._states = self._lowered.carried_over(taken(other._states, runs), other._lowered)
        self._hazard_keys = frozen(other._hazard_keys[runs])
        self.ledgers = list(np.array(other.ledgers).take(runs, axis=1))
        self._layout.fill(self._spell_ends, other._layout.of_runs(other._spell_ends, runs))
        self._layout.fill(self._near_ends, other._layout.of_runs(other._near_ends, runs))
        self._reach = self._reach._replace(origin=other._reach.origin)

    def in_heard_states(self) -> Array:
        """uint64 (unit, cell, state that a row hears): a copy of its word, for `hear_entries`."""
        return self._layout.cells.words.take(self._lowered.heard_states, axis=2)

    def hear_entries(self, time: int, before: Array) -> None:
        """Have those signal who have entered a state since `before`."""
        place, heard, cells = np.zeros(1, np.int64), self._lowered.heard_states, self._layout.cells
        while before.size and (
            _hear_entries(time, place, self._arrays, self._states, heard, before, cells) != DONE
        ):
            self._states = with_more_room(self._states, self._arrays)

    def act(
        self, time: int, cases: Array, counts: Counts, hazards: Array, log: events.Log | None
    ) -> None:
        """Do all that is due at a time, and set the runs' `hazards` for the next step."""
        place, reason = np.zeros(1, np.int64), None
        if time - self._reach.origin > FAR // 2:
            move_origin(self._spell_ends, self._near_ends, self._reach.origin, time)
            self._reach = self._reach._replace(origin=time)
        self.ledgers.append(np.zeros_like(self._states.unrecorded))
        cells, screened = self._layout.cells, self._screened(time)
        nodes = cells, self._kinetics, screened, counts, hazards, self.ledgers[-1]
        while reason != DONE:
            entries = _NO_LOG if log is None else (log.room, log.size)
            reason = _act(
                time, place, self._arrays, self._states, cases, self._reach, *nodes, *entries
            )
            if reason == PENDING_FULL:
                self._states = with_more_room(self._states, self._arrays)
            elif reason == LOG_FULL and log is not None:
                log.make_room(1)

    def _screened(self, time: int) -> Array:
        """uint64 (run, node // 64): those whom a due round may act on; no nodes if none is due."""
        cells, due = self._layout.cells, self._states.cursors["due"][:, self._screening]
        n_words = n_blocks(self._reach.spell_ends.shape[2]) if (due <= time).any() else 0
        marked = np.zeros((len(due), n_words), np.uint64)
        if n_words:
            mark_nodes_in(self._screened_states, cells, marked)
        return marked

    def layer_factors(self) -> LayerFactors:
        """The scalings that are `in_weights`, and on in the next step."""
        scalings, layers = self._arrays.scalings, self._arrays.scaled_layers
        return tuple(
            (float(scalings[number]["keep"]), tuple(layers[number].tolist()))
            for number in np.flatnonzero(scalings["in_weights"])
            if self._states.phases[0, scalings[number]["period"]] == ON
        )

    def begin_step(self, step: int, graphs: Graphs) -> Scaled | None:
        """Settle whose contacts are scaled in a step, if anyone's are; then fire its hazards."""
        cells, scaled = self._layout.cells, None
        if self.scales_nodes:
            weights = graphs.layer_weights, graphs.infectiousness
            scaled = Scaled(self._arrays, cells.across_runs, *self._marks, *weights)
            ends = self._near_ends, step - 1 - self._reach.origin
            settle_scalings(scaled, self._states.phases, *ends, cells, self._kinetics)
        if self._lowered.spells:
            self._record_isolated()
        for index in range(len(self._arrays.hazard_rows)):
            self._fire_hazard(index, step)
        return scaled

    def _fire_hazard(self, index: int, step: int) -> None:
        """It picks nodes by their state before the step. What follows counts from its end."""
        cells, number = self._layout.cells, self._arrays.hazard_rows[index]
        place, keys = np.zeros(1, np.int64), np.empty_like(self._hazard_keys)
        _set_subkeys(self._hazard_keys, (index << 32) + step, keys)
        while place[0] < cells.words.shape[0] * cells.words.shape[1]:
            n_picks = _pick(place, self._arrays, number, keys, self._marks[1], cells, self._picks)
            picks = self._picks[:n_picks]
            while len(picks):
                where = self._arrays, self._states, self._reach, cells
                picks = picks[_fire(step, number, keys, picks, *where) :]
                if len(picks):
                    self._states = with_more_room(self._states, self._arrays)

    def _record_isolated(self) -> None:
        status = self._states.status[:, 0]
        counts = np.zeros(len(status) + LANES, np.uint32)
        count_in_spells(self._marks[1], self._layout.cells, counts)
        counts = counts[:-LANES]
        self.ledgers[-1][:, -1:] = (counts - status["n_isolated"])[:, None]
        status["n_isolated"] = counts
        status["peak_isolated"] = np.maximum(status["peak_isolated"], counts)

    def has_more_to_do(self, time: float, cases: Array) -> bool:
        """Whether it can still act in any run, were the model itself to do nothing more."""
        rows, states = self._arrays.rows, self._states
        periods, phases = self._arrays.periods[rows["period"]], states.phases[:, rows["period"]]
        may_start = (phases == WAITING) & (cases[:, None] >= periods["above"])
        may_act = ((phases == ON) | may_start) & (time < periods["end"])
        has_targets = states.cursors["due"] < np.inf
        for number in self._arrays.hazard_rows:
            eligible = np.flatnonzero(self._arrays.eligible[number])
            has_targets[:, number] = self._layout.cells.words[:, :, eligible].any()
        status = states.status[:, 0]
        are_waiting = status["n_pending"].any() or states.cursors["n_in_line"].any()
        # A spell that has just begun is yet to be counted. Its end matters only to the curves.
        is_counting = (status["counted_at"] == time).any()
        is_counting |= states.unrecorded.size > 0 and status["n_isolated"].any()
        return bool(are_waiting or is_counting or (may_act & has_targets).any())

    def outcomes(self, paused_at: int | None) -> dict[str, Array]:
        """Up to the horizon, or to the time at which the runs were paused."""
        states, pause = self._states, None
        if paused_at is not None:
            runs, of_runs = np.arange(len(states.status)), self._layout.of_runs
            ends, near = of_runs(self._spell_ends, runs), of_runs(self._near_ends, runs)
            pause = paused_at, np.where(near == FAR, ends, near + np.int32(self._reach.origin))
        return self._lowered.outcomes(states.cursors, states.acted_from, states.status[:, 0], pause)


@lean_kernel
def _act(
    time: int,
    place: Array,  # one int64: the run to go on with
    policy: PolicyArrays,
    states: PolicyState,
    cases: Array,  # int64 per run
    reach: Reach,
    cells: Cells,
    kinetics: Kinetics,
    screened: Array,  # as `RunningPolicy._screened` gives; gets those who are moved
    counts: Counts,
    hazards: Array,  # float32 (run, transition), to be set for the next step
    ledger: Array,  # int32 (run, curve), for `record`
    log: Array,  # of ENTRY, for the moves; empty if they are not logged
    n_logged: Array,  # one int64
) -> int:
    """Do all that is due at a time."""
    while place[0] < len(cases):
        run = place[0]
        own, around = state_of_run(states, run), _surroundings(reach, cells, run)
        if not has_room(policy, own):
            return PENDING_FULL
        switch_periods(policy, own, time, cases[run])
        while True:
            if not has_room(policy, own):
                return PENDING_FULL
            if len(log) and n_logged[0] == len(log):
                return LOG_FULL
            skip_to_marked(policy, own, screened[run])
            node = next_target(policy, own, time)
            if node == NONE:
                break
            fetch_upcoming(policy, own, around)
            source = 0
            if reads_state(policy, own):
                fetch_node(cells, run, own.status[0].upcoming)
                source = state_at(cells, run, node, kinetics)
            target = treat(policy, own, source, time, around)
            if target == NONE:
                continue
            move_node(cells, run, node, source, target, time, kinetics, counts)
            if screened.shape[1]:
                add_node(screened[run], node)
            hear_entry(policy, own, node, target, time)
            if len(log):
                write_entry(log[n_logged[0]], run, time, node, source, target, NO_INFECTOR)
                n_logged[0] += 1
        _set_hazards(policy, own, kinetics, hazards[run])
        record(own, ledger[run])
        place[0] += 1
    return DONE


@lean_kernel
def _hear_entries(
    time: int,
    place: Array,  # one int64: the unit to go on with
    policy: PolicyArrays,
    states: PolicyState,
    heard: Array,  # int64: states
    before: Array,  # uint64 (unit, cell, each of those); gets those who have been heard
    cells: Cells,
) -> int:
    """In each run they signal state by state and node by node, whatever the layout."""
    for unit in range(place[0], len(before)):
        place[0] = unit
        for index, state in enumerate(heard):
            for cell in range(before.shape[1]):
                lanes = cells.words[unit, cell, state] & ~before[unit, cell, index]
                while lanes:
                    lane = lowest_bit(lanes)
                    lanes &= lanes - ONE
                    run, node = run_and_node(cells, unit, cell, lane)
                    own = state_of_run(states, run)
                    if not has_room(policy, own):
                        return PENDING_FULL
                    hear_entry(policy, own, node, state, time)
                    before[unit, cell, index] |= ONE << np.uint64(lane)
    return DONE


@lean_kernel
def _set_subkeys(keys: Array, index: int, subkeys: Array) -> None:
    """Both arrays are uint64 per run."""
    for run, key in enumerate(keys):
        subkeys[run] = subkey(key, index)


@lean_kernel
def _pick(
    place: Array,  # one int64: how many of (unit, cell) are done
    policy: PolicyArrays,
    number: int,
    keys: Array,  # uint64 per run
    in_spell: Array,  # uint64 (unit, spell, cell)
    cells: Cells,
    picks: Array,  # of _PICK, to be filled
) -> int:
    """Draw whom a row's hazard picks, for as long as there is room. Gives their number."""
    row, n_cells, n_picks = policy.rows[number], cells.words.shape[1], 0
    rate = row.rate
    while place[0] < len(cells.words) * n_cells and n_picks + LANES**2 <= len(picks):
        unit, start = divmod(place[0], n_cells)
        words, places = cells.words[unit, start : start + LANES], NOBODY
        place[0] += len(words)
        for state in range(np.uint64(policy.eligible.shape[1])):
            for at in range(np.uint64(len(words) * policy.eligible[number, state])):
                places |= np.uint64(words[at, state] != NOBODY) << at
        while places:
            at, places = first_and_rest(places)
            lanes, cell = NOBODY, start + np.int64(at)
            for state in range(np.uint64(policy.eligible.shape[1])):
                lanes |= words[at, state] * np.uint64(policy.eligible[number, state])
            if row.spell != NONE:
                lanes &= ~in_spell[unit, row.spell, cell]
            while lanes:
                run, node = run_and_node(cells, unit, cell, lowest_bit(lanes))
                lanes &= lanes - ONE
                picks[np.uint64(n_picks)].run, picks[np.uint64(n_picks)].node = run, node
                n_picks += to_uniform(subkey(~keys[np.uint64(run)], node)) < rate  # with no branch
    return n_picks


@lean_kernel
def _fire(
    step: int,
    number: int,
    keys: Array,  # uint64 per run
    picks: Array,  # of _PICK
    policy: PolicyArrays,
    states: PolicyState,
    reach: Reach,
    cells: Cells,
) -> int:
    """Act on those whom a row's hazard has picked. Gives for how many there was room."""
    links, last = reach.links, len(picks) - 1
    for index, pick in enumerate(picks):
        # Offsets, then neighbours, then their spells: each is fetched once the one before is here.
        if len(links.neighbours):
            far, near = picks[min(index + 12, last)], picks[min(index + 6, last)]
            prefetch(links.offsets, (_graph_of(reach, far.run), far.node))
            first = links.offsets[_graph_of(reach, near.run), near.node]
            prefetch(links.neighbours, (first,))
            prefetch(links.neighbours, (first + 15,))
        soon = picks[min(index + 2, last)]
        fetch_traced(policy, number, soon.node, _surroundings(reach, cells, soon.run))
        own, around = state_of_run(states, pick.run), _surroundings(reach, cells, pick.run)
        if own.phases[policy.rows[number].period] == ON:
            if not has_room(policy, own):
                return index
            fire(policy, own, number, pick.node, keys[pick.run], step, around)
    return len(picks)


@inline
def _graph_of(reach: Reach, run: int) -> int:
    return reach.networks[run] if len(reach.links.offsets) > 1 else 0


@inline
def _surroundings(reach: Reach, cells: Cells, run: int) -> Surroundings:
    unit, graph = cells.units[run], _graph_of(reach, run)
    lane = run - cells.first_runs[unit]
    ends, near = reach.spell_ends[unit, :, :, lane], reach.near_ends[unit, :, :, lane]
    return Surroundings((ends, near, reach.origin), reach.links, graph)


@inline
def _set_hazards(
    policy: PolicyArrays, own: PolicyState, kinetics: Kinetics, hazards: Array
) -> None:
    for number in range(len(hazards)):
        hazard = min(own.rates[number], CERTAIN)
        if scales_with_contacts(kinetics, number):
            for scaling in policy.scalings:
                if is_on_everyone(scaling) and own.phases[scaling.period] == ON:
                    hazard *= scaling.keep
        hazards[number] = hazard
