"""A batch of runs in continuous time."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np

from epinetics._base.arrays import Array, frozen, taken
from epinetics._execution.progress import Progress
from epinetics._execution.threads import check_stop
from epinetics.simulation import events
from epinetics.simulation.continuous import event_loop
from epinetics.simulation.continuous.draws import make_draws
from epinetics.simulation.continuous.event_queue import doubled, make_queues
from epinetics.simulation.continuous.kinetics import (
    Kinetics,
    make_kinetics,
    same_exits,
    upsets_plans,
)
from epinetics.simulation.continuous.mixing_arrays import (
    make_mixer,
    make_mixing_tables,
    mixer_of_runs,
)
from epinetics.simulation.continuous.nodes import EVER_INFECTED, make_node_states
from epinetics.simulation.continuous.policy import RunningPolicy, make_running_policy
from epinetics.simulation.continuous.records import OUTCOME, close_runs, make_records, widen
from epinetics.simulation.engine import Start, State, run_keys
from epinetics.simulation.events import Moves
from epinetics.simulation.first_cases import first_cases
from epinetics.simulation.graphs import networks_of
from epinetics.simulation.links import LinkMaker
from epinetics.simulation.output import Output
from epinetics.simulation.policy.actions import begin_runs
from epinetics.simulation.policy.lowering import (
    POLICY_KEYS,
    LoweredPolicy,
    reseed,
    with_more_room,
)
from epinetics.simulation.request import Request

_LATEST = float(np.finfo(float).max)  # in place of no horizon; infinity is the time of no event
_NO_EVENTS = -1.0  # as a pause: one before any event
_NO_MOVES = Moves.of([], [], [])


class Lowered:
    """What is the same for all runs of a request."""

    def __init__(self, request: Request) -> None:
        self.request, self.kinetics = request, make_kinetics(request)
        rates = request.tables.column("hazard", float)
        self.policy = LoweredPolicy(request, rates) if request.policy.rows else None
        self.links, self.mixing = LinkMaker(), make_mixing_tables(request, self.kinetics)


class ContinuousState(State):
    _policy: RunningPolicy | None

    def __init__(self, lowered: Lowered, runs: range, stepping: bool, given: Start | None) -> None:
        request, n_nodes = lowered.request, lowered.request.population.n_nodes
        self.runs, self.time, self._stepping = runs, float(request.horizon.start), stepping
        n_slots = len(runs) if stepping else 1
        self._clocks = np.zeros(n_slots, event_loop.CLOCK)
        self._clocks["slot"] = self._clocks["run"] = np.arange(n_slots)
        self._clocks["until"] = _LATEST if request.horizon.until is None else request.horizon.until
        self._nodes = make_node_states(
            n_slots, n_nodes, stepping or bool(request.policy.changed_transitions)
        )
        if given is not None:
            self._nodes.stays["entered_at"] = given.entered_at
        self._records, self._log = make_records(request, runs), events.Log()

        first = first_cases(request, runs, given)
        if self._records.logged.any():
            self._log.add(events.of_moves(first, 0, self.time))
        self._networks = networks_of(request, runs)
        self._script = event_loop.Script(
            keys=frozen(run_keys(request.seed, "events", runs)),
            graphs=self._networks.of_run,
            first_nodes=first.nodes.reshape(len(runs), -1),
            first_states=first.targets.reshape(len(runs), -1),
            moves=_NO_MOVES,
            keeps_exit=frozen(np.ones_like(request.tables.infected)),
            most_planned=0,
            stepping=stepping,
        )
        self._adopt(lowered)
        room = 16 if stepping else max(1024, n_nodes)
        self._queues = make_queues(n_slots, self._script.most_planned + room)
        if stepping:
            self._run(_NO_EVENTS)

    def advance(self, until: float | None, progress: Progress) -> None:
        # At time 0 all nodes are where they were put, even those whose stays take no time.
        self._run(_LATEST if until is None else until or _NO_EVENTS, progress)
        self.time = np.inf if until is None else until

    def output(self) -> Output:
        request, records = self._lowered.request, self._records
        recording, horizon = request.recording, request.horizon
        if self._stepping:
            risk = (self._nodes.marks["flags"] >= EVER_INFECTED).sum(axis=0)
            records = records._replace(
                outcomes=records.outcomes.copy(), histories=records.histories.copy(), risk=risk
            )
            close_runs(self._clocks.copy(), self._nodes, records)
        output = Output.from_ledgers(request, self.runs, records.ledgers, records.acts)
        output.outcomes |= {name: records.outcomes[name] for name in OUTCOME.names or ()}
        if self._policy and self._lowered.policy:
            policy = self._policy
            counts: Any = policy.counts, policy.acted_from, policy.status, None
            if self._stepping:
                states, pause = policy.states, (self.time, policy.spell_ends)
                counts = states.cursors, states.acted_from, states.status[:, 0], pause
            output.outcomes |= self._lowered.policy.outcomes(*counts)
        output.risk = records.risk if recording.risk else None
        kept = (run for run in recording.histories if run in self.runs)
        output.histories = dict(zip(kept, records.histories, strict=True))
        output.events = self._log.by_run(recording, self.runs)
        if horizon.until is None:
            has_changes = records.ledgers[1:].any() or records.acts.any()
            output.spacing = records.times[1] if has_changes else None
        else:
            output.keep_rows(np.searchsorted(records.times, horizon.times_so_far(self.time)))
        return output

    def ledgers(self) -> tuple[Array, Array, Array]:
        times, ledgers, acts, *_ = self._records
        rows = slice(np.searchsorted(times, self.time) + 1)
        return times[rows], ledgers[rows], acts[rows]

    def compartments(self) -> Array:
        return self._nodes.marks["state"].copy()

    def entry_times(self) -> Array:
        return self._nodes.stays["entered_at"].copy()

    def move(self, moves: Moves) -> None:
        sources = self._nodes.marks["state"][moves.runs, moves.nodes]
        order = np.flatnonzero(sources != moves.targets)
        order = order[np.argsort(moves.runs[order], kind="stable")]
        moves, sources = Moves.of(*(column[order] for column in moves)), sources[order]
        bounds = np.searchsorted(moves.runs, np.arange(len(self.runs) + 1))
        self._clocks["next"], self._clocks["last_move"] = bounds[:-1], bounds[1:]
        self._script = self._script._replace(moves=moves)
        self._enter(event_loop.MOVING, moves.runs)
        upset = moves.runs[upsets_plans(self._kinetics)[sources, moves.targets]]
        self._replan(upset, np.ones_like(self._kinetics.infected))

    def use(self, engine: Any) -> None:
        before, policy = self._lowered, self._policy
        lowered: Lowered = engine.lowered
        if lowered.request.edges is not before.request.edges:
            self._networks = networks_of(lowered.request, self.runs)
        self._adopt(lowered)
        if self._policy and lowered.policy and policy and before.policy:
            states = lowered.policy.carried_over(policy.states, before.policy)
            self._policy = self._policy._replace(states=states, spell_ends=policy.spell_ends)
        elif self._policy:
            begin_runs(
                self._policy.arrays, self._policy.states, self._policy.keys, self._script.graphs
            )
        self._clocks["next_imposed"] = self.time if self._policy else np.inf
        models = before.kinetics, before.request.tables, lowered.kinetics, lowered.request.tables
        self._replan(slice(None), same_exits(*models))

    def copy(self) -> Self:
        other = self._of_runs(np.arange(len(self.runs)))
        other._queues = taken(self._queues, np.arange(len(self.runs)))
        other._log = copy.deepcopy(self._log)
        return other

    def resampled(self, ancestors: Array, seed: int, factors: Array | None = None) -> Self:
        assert not len(self._records.histories) and not self._records.logged.any()  # noqa: PT018
        other = self._of_runs(ancestors)
        other._queues = make_queues(len(ancestors), self._queues.events.shape[1])  # all plan anew
        other._clocks["key"] = run_keys(seed, "events", other.runs)
        if other._policy:
            reseed(
                other._policy.states, other._policy.arrays, run_keys(seed, POLICY_KEYS, other.runs)
            )
        if other._policy and factors is not None:
            planned = other._policy.planned
            other._policy.states.factors[:] = factors
            planned["rate"], planned["is_raised"] = other._policy.arrays.usual_rates * factors, 0
            other._clocks["next_imposed"] = self.time  # when the policy brings its rates up to date
        other._replan(slice(None), np.zeros_like(self._kinetics.infected))
        return other

    def _adopt(self, lowered: Lowered) -> None:
        """Make anew all that depends on the model or on the edges."""
        request, n_slots = lowered.request, len(self._clocks)
        self._lowered, self._kinetics = lowered, _own_copy(lowered.kinetics)
        if self._stepping:  # the user can move any node at any time
            self._kinetics = self._kinetics._replace(interruptible=True)
        self._links = lowered.links.of(request, self._networks)
        self._policy = None
        if lowered.policy:
            keys = run_keys(request.seed, POLICY_KEYS, self.runs)
            self._policy = make_running_policy(
                lowered.policy, self._networks, self._links, keys, n_slots
            )
        arrays = self._policy.arrays if self._policy else None
        self._mixing = make_mixer(n_slots, lowered.mixing, self._kinetics, arrays)
        contacts = self._links.most_neighbours * (self._kinetics.spreading.shape[1] - 1)
        others = len(request.tables.transitions) + len(request.policy.rows) + 1
        self._script = self._script._replace(
            graphs=self._networks.of_run, most_planned=contacts + others
        )
        self._clocks["graph"] = self._networks.of_run[:n_slots]

    def _of_runs(self, runs: Array) -> Self:
        """A state with copies of these runs, but for their queues."""
        other = copy.copy(self)
        other.runs = range(self.runs.start, self.runs.start + len(runs))
        other._clocks, other._kinetics = self._clocks[runs], _own_copy(self._kinetics)
        other._clocks["slot"] = other._clocks["run"] = np.arange(len(runs))
        other._nodes, other._mixing = taken(self._nodes, runs), mixer_of_runs(self._mixing, runs)
        other._networks = self._networks._replace(of_run=frozen(self._networks.of_run[runs]))
        other._script = self._script._replace(
            keys=frozen(self._script.keys[runs]), graphs=other._networks.of_run
        )
        records = self._records
        other._records = records._replace(
            times=records.times.copy(),
            ledgers=records.ledgers.take(runs, axis=1),
            acts=records.acts.take(runs, axis=1),
            outcomes=records.outcomes[runs],
            history_of=records.history_of[runs],
            histories=records.histories.copy(),
            logged=records.logged[runs],
        )
        if policy := self._policy:
            other._policy = policy._replace(
                states=taken(policy.states, runs),
                spell_ends=policy.spell_ends[runs],
                planned=policy.planned[runs],
                in_force=policy.in_force.copy(),
            )
        return other

    def _replan(self, runs: Array | slice, keeps_exit: Array) -> None:
        """Draw the future of some runs anew, given each node's state and its time in it."""
        self._script = self._script._replace(keeps_exit=frozen(keeps_exit))
        self._enter(event_loop.BEFORE_REPLANNING, runs)
        self._script = self._script._replace(keeps_exit=frozen(np.ones_like(keeps_exit)))

    def _enter(self, phase: int, runs: Array | slice) -> None:
        """Take some runs through a phase, in which no time passes."""
        self._clocks["phase"][runs], self._clocks["time"][runs] = phase, self.time
        if (self._clocks["phase"] == phase).any():
            self._run(_NO_EVENTS)

    def _run(self, pause: float, progress: Progress | None = None) -> None:
        clocks, place, reported = self._clocks, np.zeros(1, np.int64), 0
        clocks["pause"], draws = pause, make_draws(self._script.most_planned)
        while True:
            check_stop()
            reason = event_loop.run_events(
                place,
                clocks,
                self._script,
                self._kinetics,
                self._links,
                self._nodes,
                self._queues,
                self._mixing,
                draws,
                self._records,
                self._log.room,
                self._log.size,
                self._policy,
            )
            if progress is not None:
                finished = int(place[0] if self._stepping else clocks["run"][0])
                progress.advance(finished - reported)
                reported = finished
            if reason == event_loop.DONE:
                return
            if reason == event_loop.QUEUE_FULL:
                self._queues = doubled(self._queues)
            elif reason == event_loop.PENDING_FULL and (policy := self._policy):
                self._policy = policy._replace(states=with_more_room(policy.states, policy.arrays))
            elif reason == event_loop.LOG_FULL:
                self._log.make_room(1)
            elif reason == event_loop.PAST_LAST_ROW:
                time, is_imposed = clocks[["time", "imposed"]][place[0]]
                widen(self._records, np.nextafter(time, np.inf) if is_imposed else time, clocks)


def _own_copy(kinetics: Kinetics) -> Kinetics:
    """The kernel writes each run's planned rates into `transitions`, so threads cannot share it."""
    return kinetics._replace(transitions=kinetics.transitions.copy())
