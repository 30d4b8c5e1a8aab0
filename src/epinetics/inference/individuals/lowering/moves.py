"""Doses and imported cases as a chance for each node by itself.

A campaign takes a fixed number of nodes, which ties them together a little. Here each has the
chance that it would have if everyone could be taken. For named nodes that is exact.
"""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.memory import fits_in_memory
from epinetics.inference.individuals.lowering.grid import Grid
from epinetics.interventions.campaigns import rounds_until
from epinetics.theory.timeline import Campaign


class Move(NamedTuple):
    step: int
    target: int
    takes: Array  # bool per state
    chances: Array  # per node, given that no earlier round has moved it


def moves_of(campaigns: list[Campaign], grid: Grid, n_states: int, n_nodes: int) -> list[Move]:
    """In the order in which they act."""
    moves: list[Move] = []
    for campaign in campaigns:
        row, states = campaign.row, np.arange(n_states)
        takes = (states != campaign.state) & (True if row.eligible is None else row.eligible)
        takes &= True if campaign.spared is None else ~campaign.spared
        ahead, alike = _places(campaign, n_nodes)
        moved = np.zeros(n_nodes)
        for time, total in rounds_until(row, campaign.totals, grid.step * grid.n_steps):
            if (step := grid.row_of(time + row.least_delay)) >= grid.n_steps:
                break
            fits_in_memory("These rounds", 16 * n_nodes * (len(moves) + 1), "Give fewer rounds.")
            before, moved = moved, row.chance * ((total - ahead) / alike).clip(0, 1)
            chances = np.divide(moved - before, 1 - before, out=np.zeros(n_nodes), where=before < 1)
            moves += [Move(step, campaign.state, takes, chances)] * bool(chances.any())
    return sorted(moves, key=lambda move: move.step)


def _places(campaign: Campaign, n_nodes: int) -> tuple[Array, Array]:
    """Per node: how many are ahead of it in the queue, and how many share its place."""
    if campaign.queue is None:
        return np.zeros(n_nodes), np.full(n_nodes, n_nodes)
    nodes, tiers = campaign.queue
    tiers = np.zeros(len(nodes), int) if tiers is None else tiers
    sizes, ahead, alike = np.bincount(tiers), np.full(n_nodes, np.inf), np.ones(n_nodes)
    ahead[nodes], alike[nodes] = (sizes.cumsum() - sizes)[tiers], sizes[tiers]
    return ahead, alike
