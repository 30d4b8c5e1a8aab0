"""A model's tables as the continuous kernel reads them."""

from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics.simulation.stays import Stays

# `factor` (susceptibility or speed) and `infectiousness` are rows of Rules.factors, or NONE.
EXIT = np.dtype(
    [("rate", "f8")]
    + [(name, "i8") for name in ("source", "target", "factor", "infectiousness", "timed")]
)


# When a node in some state is open to some exit.
NEVER, SOME_TIME, AT_NEXT_EXIT, OPEN = range(4)


class Rules(NamedTuple):
    exits: Array
    factors: Array  # (any, node)
    largest: Array  # of each row of factors
    stays: Stays
    leaving: Array  # (state, any): its spontaneous exits, up to the first NONE
    spreading: Array  # (state, any): the infections that it causes, likewise
    prospects: Array  # (state, exit)
    infected: Array  # per state
    infectious: Array
    interruptible: bool  # whether a spreader can move before its own time is up
    n_own_states: int  # the model's; those of vaccines follow
    all_start: bool  # whether the first state does anything, so that its nodes need an episode
