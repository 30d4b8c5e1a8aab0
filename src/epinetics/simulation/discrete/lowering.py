"""From a model's tables and a network to the arrays that the discrete kernels read."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np

from epinetics._base.arrays import Array, frozen
from epinetics.model.lifetime import who_leaves
from epinetics.model.tables import Tables, are_alike
from epinetics.networks.csr import Csr
from epinetics.networks.edges import Edges, StaticEdges
from epinetics.simulation.discrete.cells import HEAVIEST
from epinetics.simulation.discrete.kinetics import (
    make_kinetics,
    n_timers,
    timed_transitions,
    usual_hazards,
)
from epinetics.simulation.discrete.mixing import make_mixing_tables
from epinetics.simulation.discrete.timers import Timers, make_timers
from epinetics.simulation.graphs import Adjacencies, Networks, stack
from epinetics.simulation.links import LinkMaker
from epinetics.simulation.policy.lowering import LoweredPolicy
from epinetics.simulation.request import Request

_BYTES_OF_STEPS = 3 * 10**8
_SCALED_GRAPHS_KEPT = 4
_MOST_UNITS = 65_000  # of an edge, which has 16 bits for them
_LIGHTEST = 1e-20  # so that a unit of weight does not underflow
# Each is a share of the weight to keep, and by layer whether it applies there.
LayerFactors: TypeAlias = tuple[tuple[float, tuple[bool, ...]], ...]


class Lowered:
    """What is the same for all runs of a request."""

    def __init__(self, request: Request) -> None:
        tables, edges = request.tables, request.edges
        self.request = request
        self.kinetics = make_kinetics(tables, edges.n_nodes)
        self.hazards, self.infected = usual_hazards(tables), frozen(tables.infected)
        self.timed, self.mixing = timed_transitions(tables), make_mixing_tables(edges, tables)
        self.n_timers = n_timers(tables)
        self.policy = LoweredPolicy(request, self.hazards) if request.policy.rows else None
        self.graphs_by_step = GraphsByStep(edges, tables) if edges.vary_in_time else None
        self.links = LinkMaker()  # for tracing
        self._shared_graphs: Graphs | None = None

    @cached_property
    def timers(self) -> Timers:
        return make_timers(self.request.tables, self.kinetics)

    @cached_property
    def can_change(self) -> list[Array]:
        """By state, whether each node in it can leave it or make another leave theirs.

        Where all nodes are alike, there is one value.
        """
        tables = self.request.policy.fastest
        return [
            who_leaves(tables, state) | spreads for state, spreads in enumerate(tables.infectious)
        ]

    @property
    def shares_edges(self) -> bool:
        """Whether all runs have the same contacts, and all of them are stored."""
        edges = self.request.edges
        return edges.runs_per_draw is None and not edges.mixing

    def mixing_keeps(self, factors: LayerFactors) -> Array:
        """What these leave of each block of groups that mix."""
        layers = self.mixing.groups.blocks["layer"].tolist()
        return frozen([math.prod(k for k, on in factors if on[each]) for each in layers], float)

    def graphs_of(self, networks: Networks) -> "Graphs":
        """On a temporal network, these serve only to number the graphs of `graphs_by_step`."""
        if self._shared_graphs is not None:
            return self._shared_graphs
        graphs = Graphs([] if self.graphs_by_step else networks.stored(), self.request.tables)
        self._shared_graphs = graphs if self.request.edges.runs_per_draw is None else None
        return graphs

    def has_stays_of(self, other: "Lowered") -> bool:
        """Whether stays that were drawn for the other can stand."""
        ours, theirs = (
            [each.request.tables.transitions[number] for number in each.timed]
            for each in (self, other)
        )
        return len(ours) == len(theirs) and all(map(are_alike, ours, theirs))


class Graphs:
    """Networks as each channel sees them, with infectiousness folded into the weights."""

    def __init__(self, networks: Sequence[StaticEdges], tables: Tables) -> None:
        self._networks = networks
        factors = [channel.infectiousness for channel in tables.channels]
        self._channels_differ = any(factor is not None for factor in factors)
        self._factors = factors if self._channels_differ else [None]
        self._n_channels = len(factors)
        self._scaled: dict[LayerFactors, Adjacencies] = {}

    def of(self, network_numbers: Array) -> Array:
        """The number of the graph, by (each of these networks, channel)."""
        channels = np.arange(self._n_channels) * self._channels_differ
        return frozen(network_numbers[:, None] * len(self._factors) + channels)

    @cached_property
    def incoming(self) -> Adjacencies:
        views = [(edges.incoming, factor) for edges in self._networks for factor in self._factors]
        weights = np.empty(0)
        if views and (self._channels_differ or self._networks[0].weighted):
            weights = _joined([_weights(*view) for view in views])
        return stack([graph for graph, _ in views], frozen(weights, np.float32))

    def scaled_incoming(self, factors: LayerFactors) -> Adjacencies:
        """`incoming` of one layered network, with the very weights that `thinned_weight` gives."""
        if not factors or not self._networks:
            return self.incoming
        if (found := self._scaled.get(factors)) is None:
            total = np.zeros(self.layer_weights.shape[1])
            for layer, weights in enumerate(self.layer_weights):
                keeps = [keep for keep, layers in factors if layers[layer]]
                total += reduce(np.multiply, keeps, weights)
            graph = self._networks[0].incoming._replace(weights=total)
            by_channel = _joined([_weights(graph, factor) for factor in self._factors])
            found = self.incoming._replace(weights=frozen(by_channel))
            self._scaled = dict([*self._scaled.items(), (factors, found)][-_SCALED_GRAPHS_KEPT:])
        return found

    @cached_property
    def outgoing(self) -> Adjacencies:
        if not any(edges.directed for edges in self._networks):
            return self.incoming
        graphs = [edges.outgoing for edges in self._networks for _ in self._factors]
        return stack(graphs, frozen([], np.float32))

    @cached_property
    def outgoing_in_units(self) -> tuple[Adjacencies, float]:
        """With weights rounded up to whole units, whose sums stay exact; and a unit's weight."""
        weights = self.incoming.weights
        if not len(weights):
            return self.outgoing._replace(weights=frozen([], np.uint16)), 1.0
        most_neighbours = int(np.diff(self.incoming.offsets).max())
        most_units = min(_MOST_UNITS, 2**30 / most_neighbours)  # a node's sum has 32 bits
        unit = max(float(weights.max()), _LIGHTEST) / most_units
        views = [(edges.outgoing, factor) for edges in self._networks for factor in self._factors]
        units = _joined([_in_units(*view, unit) for view in views])
        return self.outgoing._replace(weights=frozen(units)), unit

    @property
    def layer_weights(self) -> Array:
        """float64 (layer, incoming edge). Where there are several networks, none has weights."""
        if not self._networks:
            return frozen(np.empty((0, 0)))
        return self._networks[0].incoming_layer_weights

    @cached_property
    def infectiousness(self) -> Array:
        """float64 (channel, node); empty where all are 1."""
        if not self._channels_differ or not self._networks:
            return frozen(np.empty((0, 0)))
        ones = np.ones(self._networks[0].n_nodes)
        return frozen([ones if factor is None else factor for factor in self._factors])


class GraphsByStep:
    """A temporal network's steps, kept for other runs and periods as far as memory allows."""

    def __init__(self, edges: Edges, tables: Tables) -> None:
        edges.step_start(1)  # refuses a period of part steps
        self._edges, self._tables = edges, tables
        self._kept: dict[int, Graphs] = {}
        self._room = float(_BYTES_OF_STEPS)

    def at(self, step: int) -> Graphs:
        start = self._edges.step_start(step)
        if start in self._kept:
            return self._kept[start]
        snapshot = self._edges.between(start, start + 1)
        graphs = Graphs([snapshot], self._tables)
        if self._room > 0:
            per_entry = 22 + 8 * len(snapshot.layers)
            self._room -= 32 * snapshot.n_nodes + per_entry * snapshot.n_entries + 4000
            self._kept[start] = graphs
        return graphs


def _weights(incoming: Csr, infectiousness: Array | None) -> Array:
    weights = np.ones(len(incoming.neighbours)) if incoming.weights is None else incoming.weights
    if infectiousness is not None:
        weights = weights * infectiousness[incoming.neighbours]
    return np.minimum(weights, HEAVIEST, out=np.empty(len(weights), np.float32))


def _in_units(outgoing: Csr, infectiousness: Array | None, unit: float) -> Array:
    weights = np.ones(len(outgoing.neighbours)) if outgoing.weights is None else outgoing.weights
    if infectiousness is not None:
        weights = weights * np.repeat(infectiousness, np.diff(outgoing.offsets))
    if unit * _MOST_UNITS > HEAVIEST / 2:
        weights = np.minimum(weights, HEAVIEST)
    units = np.multiply(weights, 1 / unit, out=np.empty(len(weights), np.uint16), casting="unsafe")
    return np.add(units, 1, out=units)


def _joined(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
