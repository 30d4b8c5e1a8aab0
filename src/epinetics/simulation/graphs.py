"""The networks that a stretch of runs takes place on."""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.seeds import keys
from epinetics.networks.fresh_networks import FreshNetworks
from epinetics.networks.network import Network
from epinetics.simulation.setup import Setup

_ENTRIES_PER_STRETCH = 1_000_000


def runs_per_network(setup: Setup) -> int:
    population = setup.population
    return population.every if isinstance(population, FreshNetworks) else setup.runs


def most_runs_in_memory(setup: Setup) -> float:
    """How many runs a stretch may have, for the sake of their fresh networks."""
    population = setup.population
    if not isinstance(population, FreshNetworks):
        return np.inf
    entries = population._expected_entries + population.n_nodes
    return max(1, _ENTRIES_PER_STRETCH / entries) * population.every


def networks_of(setup: Setup, runs: range) -> tuple[list[Network], Array]:
    """The networks of these runs, and which one each run has. Only static ones are listed."""
    population = setup.population
    if not isinstance(population, FreshNetworks):
        return [population] if isinstance(population, Network) else [], np.zeros(
            len(runs), np.int64
        )
    numbers = np.arange(runs.start, runs.stop) // population.every
    drawn = keys(setup.seed, "network", np.arange(numbers[0], numbers[-1] + 1))
    return [Network(population._draw_csr(key)) for key in drawn], numbers - numbers[0]
