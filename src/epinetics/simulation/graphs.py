"""The networks that a stretch of runs takes place on."""

from collections.abc import Sequence

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.seeds import keys
from epinetics.networks.csr import Csr
from epinetics.networks.fresh_networks import FreshNetworks
from epinetics.networks.network import Network
from epinetics.networks.population import Population
from epinetics.simulation.setup import Setup


def runs_per_network(setup: Setup) -> int:
    population = setup.population
    return population.every if isinstance(population, FreshNetworks) else setup.runs


def expected_entries(population: Population) -> float:
    """About how many entries one adjacency has."""
    if isinstance(population, Network):
        return len(population._outgoing.neighbours)
    assert isinstance(population, FreshNetworks)
    return population._expected_entries


def networks_of(setup: Setup, runs: range) -> tuple[list[Network], Array]:
    """The networks of these runs, and which one each run has."""
    population = setup.population
    if isinstance(population, Network):
        return [population], np.zeros(len(runs), np.int64)
    assert isinstance(population, FreshNetworks)
    numbers = np.arange(runs.start, runs.stop) // population.every
    drawn = keys(setup.seed, "network", np.arange(numbers[0], numbers[-1] + 1))
    return [Network(population._draw_csr(key)) for key in drawn], numbers - numbers[0]


def stack(adjacencies: Sequence[Csr]) -> tuple[Array, Array]:
    """Offsets (graph, node + 1) into one array of neighbours. A single graph is not copied."""
    if len(adjacencies) == 1:
        return adjacencies[0].offsets.reshape(1, -1), adjacencies[0].neighbours
    offsets = np.stack([adjacency.offsets for adjacency in adjacencies])
    offsets[1:] += np.cumsum(offsets[:-1, -1])[:, None]
    return offsets, np.concatenate([adjacency.neighbours for adjacency in adjacencies])
