"""What a page computes beside its source: each part checked, and within a bound on the work."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.errors import InputError, without_notes
from epinetics._base.signatures import take_for
from epinetics.interventions.kinds import parse_interventions
from epinetics.model.calendar import time_of
from epinetics.model.durations.distributions import mean_stay
from epinetics.model.model import Model, can_be_endemic
from epinetics.model.tables import lower
from epinetics.networks.population import Population, edges_of
from epinetics.results.answer import dataset_of
from epinetics.results.outcomes import died_out_early
from epinetics.results.result import Result
from epinetics.scenario.scenario import Scenario, arguments_for
from epinetics.simulation.logged_time import calendar_for
from epinetics.simulation.recording import make_recording
from epinetics.simulation.simulate import simulate
from epinetics.theory.analysis import Analysis, analyze
from epinetics.theory.solution import Solution
from epinetics.theory.solve import solve
from epinetics.theory.timeline import check_followed

# Limits on the work, each of which comes to a few seconds. Sizes are as `_size` counts them.
_MOST_VISITS = 10**8  # size × passes over the network × runs
_MOST_RUNS = 1_000
_MOST_HISTORY = 2 * 10**8  # nodes × output times
_MOST_ANALYSED = 2_000_000
_MOST_ANALYSED_BY_EDGE = 200_000  # where edges have weights or directions, or nodes factors
_MOST_SOLVED = {  # the most accurate method first
    "message_passing": 1e5,
    "pairwise": 3e4,
    "individual": 2e5,
    "edge_based": 3e7,
    "degree": 3e7,
}
_MOST_COMBINATIONS = 20_000  # of the nodes' states, for the master equation
_STAGES = 30  # about how many exponential stages the equations need for one duration
_TOLERANCE = 1e-6  # finer than a chart can show
_CANDIDATES = 32  # the runs among which a typical one is chosen
_FRAMES = 101
_OUTCOMES = ("first_cases", "infected", "peak_size", "peak_time")


class Setting:
    """A scenario, and any stored runs that it must give again before it is trusted.

    What cannot be had raises an `InputError` whose message is the reason, for the page.
    """

    def __init__(
        self,
        build: Callable[[], Scenario],
        stored: xr.Dataset | None,
        running: dict[str, Any],
        observed: tuple[str, pd.Series] | None = None,
        most_runs: int = _MOST_RUNS,
    ) -> None:
        self._build, self._stored, self._running = build, stored, running
        self.observed = observed  # what was counted, as in 'entered.I', and the counts
        self._most_runs = most_runs
        self._fault: InputError | None = None

    @property
    def scenario(self) -> Scenario:
        """Built and checked on first use. A fault is remembered, and raised again each time."""
        if self._fault is None:
            try:
                return self._checked
            except InputError as error:
                self._fault = error
        raise self._fault

    @cached_property
    def analysis(self) -> Analysis:
        network = self.scenario.network
        if edges_of(network).vary_in_time:
            raise InputError("The theory needs one static network, and these contacts change.")
        edges = edges_of(network)
        by_edge = edges.directed or (edges.are_static and edges.aggregated().weighted)
        by_edge = by_edge or _has_factors(self.scenario.model, network)
        if _size(network) > (_MOST_ANALYSED_BY_EDGE if by_edge else _MOST_ANALYSED):
            raise InputError("The network is too large to analyse for this page: use analyze.")
        return analyze(self.scenario.model, network)

    def theory(self, times: Any) -> Solution:
        """By the scenario's method, or else the most accurate that takes the model and is quick."""
        scenario = self.scenario
        network, model = scenario.network, scenario.model
        if edges_of(network).vary_in_time:
            raise InputError("Equations need one static network, and these contacts change.")
        with without_notes():
            arguments = arguments_for(scenario, solve) | _horizon(model, times)
        arguments["workers"] = self._running["workers"]
        stages = _STAGES if any(row.duration for row in lower(model, network).transitions) else 1
        size = _size(network) * stages * max(1, len(times) / 300)
        limits = _MOST_SOLVED | {"well_mixed": math.inf}
        log_combinations = network.n_nodes * math.log(stages * len(model.states))
        limits["exact"] = math.inf if log_combinations <= math.log(_MOST_COMBINATIONS) else -1
        usual = ["individual"] if edges_of(network).mixing else list(_MOST_SOLVED)
        usual = usual if edges_of(network).pair_weight is None else ["well_mixed"]
        check_followed(parse_interventions(arguments.get("interventions", ())), network)
        fault = InputError("The network is too large to solve for this page: use solve.")
        asked = str(scenario.tables.get("solve", {}).get("method"))
        for method in [asked, *usual]:
            if size <= limits.get(method, -1):
                try:
                    with without_notes():
                        return solve(**arguments, method=method, tolerance=_TOLERANCE)
                except InputError as error:
                    fault = error
        raise fault

    def replay(self) -> xr.Dataset:
        """A typical run that took off, if any did, with every node's history."""
        scenario = self.scenario
        if is_well_mixed(scenario.network):
            raise InputError("Nodes meet at random here, so there is no network to draw.")
        stored = self._stored
        source = stored if stored is not None and "duration" in stored else dataset_of(self.sample)
        number, times = self._typical(source), source["time"].values
        frames = times
        if scenario.model.time == "continuous":
            end = np.nan_to_num(source["duration"].values[number], nan=times[-1])
            frames = np.unique(np.linspace(0, min(end, times[-1]), _FRAMES))
            # Some stored times as well, at which to check the replay.
            times = np.union1d(frames, [*times[:: len(times) // _FRAMES + 1], times[-1]])
        if len(times) * scenario.network.n_nodes > _MOST_HISTORY:
            raise InputError("The outbreak has too many nodes and steps to keep each one's state.")
        horizon = _horizon(scenario.model, times)
        if scenario.model.time == "continuous":
            horizon["until"] = self._arguments().get("until")
        data = dataset_of(self._simulate(number + 1, histories=[number], **horizon))
        return data.sel(run=number, history=number, time=frames)

    @cached_property
    def _checked(self) -> Scenario:
        with without_notes():
            self._scenario = self._build()
        if self._stored is not None and self._affordable:
            self.sample  # noqa: B018  # simulating compares the runs with those stored
        return self._scenario

    @property
    def _has_risk(self) -> bool:
        return self._stored is not None and "risk" in self._stored

    @cached_property
    def sample(self) -> Result:
        """The first runs again, with each node's risk. Use it after `scenario`."""
        wanted = self._most_runs if self._stored is None else self._stored.sizes["run"]
        is_mixed = is_well_mixed(self._scenario.network)
        if self._has_risk or is_mixed:  # then they serve only as a check
            wanted = min(wanted, 2)
        return self._simulate(min(wanted, self._affordable), risk=not is_mixed)

    @cached_property
    def _affordable(self) -> int:
        """How many runs are quick, by a rough count of how often one visits each node and edge."""
        model, network = self._scenario.model, self._scenario.network
        run = self._arguments()
        with without_notes():
            calendar = calendar_for(network, run.get("start_date"), run.get("time_unit"))
        end = time_of("until", run.get("until"), calendar)
        if end is None:
            end = 100 if self._stored is None else float(self._stored["time"][-1])
        passes = 1.0
        if model.time == "discrete":
            passes = end / 8
        elif can_be_endemic(model):
            transitions = [row for row in lower(model, network).transitions if row.channel is None]
            paces = [
                1 / mean_stay(row.duration) if row.duration else row.hazard for row in transitions
            ]
            passes = end * max(paces, default=0)
        if edges_of(network).vary_in_time:
            passes = max(passes, end / edges_of(network).period)
        visits = (_size(network) + network.n_nodes + 1_000) * max(passes, 1)
        return min(int(_MOST_VISITS / visits), _MOST_RUNS)

    def _arguments(self) -> dict[str, Any]:
        """Those of `simulate`, but for what is recorded: each part of the report has its own."""
        arguments = arguments_for(self._scenario, simulate)
        take_for(make_recording, arguments)
        return arguments

    def _simulate(self, runs: int, **options: Any) -> Result:
        if not 0 < runs <= self._affordable:
            raise InputError("Simulating this again would take too long for this page.")
        arguments = self._arguments() | options | self._running
        arguments["runs"] = runs
        with without_notes():
            result = simulate(**arguments)
        if self._stored is not None and not _agree(self._stored, dataset_of(result)):
            raise InputError(
                "The scenario no longer gives the stored runs, so the network or the version of "
                "epinetics has changed since."
            )
        return result

    def _typical(self, runs: xr.Dataset) -> int:
        """The number of a run that took off and is near the median size of those that did.

        It is one of the first, since to replay a run takes simulating all before it.
        """
        sizes, took_off = runs["infected"].values, np.flatnonzero(~died_out_early(runs))
        reach = max(self._affordable, 1)
        near = took_off[took_off < reach][:_CANDIDATES]
        if not len(near):
            return int(sizes[:reach].argmax())
        return int(near[np.abs(sizes[near] - np.median(sizes[took_off])).argmin()])


def is_well_mixed(network: Population) -> bool:
    """Whether its nodes meet at random, all alike or by groups, and along no stored edges."""
    return not edges_of(network).stores_edges


def _has_factors(model: Model, network: Population) -> bool:
    tables = lower(model, network)
    factors = [row.factor for row in tables.transitions]
    factors += [by.infectiousness for by in tables.channels]
    has_shares_by_node = any(np.ndim(row.branch.share) for row in tables.transitions)
    return has_shares_by_node or any(each is not None for each in factors)


def _agree(stored: xr.Dataset, again: xr.Dataset) -> bool:
    """Whether they are equal in every outcome, run and time that both have."""
    names = [name for name in (*_OUTCOMES, "counts") if name in stored and name in again]
    first, second = xr.align(stored[names], again[names], join="inner")
    return all(np.array_equal(first[name], second[name], equal_nan=True) for name in names)


def _horizon(model: Model, times: Any) -> dict[str, Any]:
    if model.time == "discrete":
        return {"until": int(times[-1])}
    return {"until": None, "times": times}


def _size(network: Population) -> float:
    """The nodes and both ends of every edge; 0 if well mixed, as no work then grows with it."""
    if is_well_mixed(network):
        return 0
    edges = edges_of(network)
    # A directed graph has one entry for an edge, where others have one for each end.
    ends = 2 * edges.n_entries if edges.directed and edges.are_static else edges.n_entries
    return network.n_nodes + ends
