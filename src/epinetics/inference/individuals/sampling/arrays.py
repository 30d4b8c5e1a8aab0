"""What the sampler's kernels read and write."""

from typing import NamedTuple

from epinetics._base.arrays import Array
from epinetics._base.jit import inline

# The causes of a change of state, beside the numbers of the exits.
AT_THE_START, IMPOSED, AS_SOURCE = -1, -2, -3
NONE = -1
MOST_OPEN_ONSETS = 3  # of one node at one time


class Contacts(NamedTuple):
    """By node. Two entries for the same pair never share a step."""

    offsets: Array  # int64 (node + 1)
    others: Array  # int32
    firsts: Array  # int32: the first step
    ends: Array  # int32: the step after the last
    weights: Array  # float64


class Dynamics(NamedTuple):
    """Exits at a hazard come first, by their state; then those at the end of a stay, likewise."""

    first_rival: Array  # int64 (state + 1)
    first_timed: Array  # int64 (state + 1)
    targets: Array  # int64 per exit
    channels: Array  # int64 per exit, or NONE
    shares: Array  # float64 per exit: of its transition's targets, unless that is in its factor
    factor_rows: Array  # int64 per exit, or NONE
    factors: Array  # float64 (row, node)
    hazards: Array  # float64 (step, exit at a hazard), for one step and one contact
    spreads: Array  # bool (channel, state)
    infectiousness_rows: Array  # int64 per channel: of `factors`, or NONE
    # A node's chance that a stay of some age ends by a timed exit, or by none. Its row of `by_age`
    # is the exit's or the state's first, plus the node's class of speed in that state.
    by_age: Array  # float64 (row, age)
    ending_rows: Array  # int64 per exit
    lasting_rows: Array  # int64 per state
    n_ages: Array  # int64 per state; 1 where it has no timed exit
    class_rows: Array  # int64 per state: of `classes`, or NONE
    classes: Array  # int32 (row, node)
    first_move: Array  # int64 (step + 1)
    move_targets: Array  # int64 per move
    move_takes: Array  # bool (move, state)
    move_chances: Array  # float64 (move, node)
    initial_rows: Array  # int32 per node
    initial: Array  # float64 (row, state)
    is_case: Array  # bool per state


class Evidence(NamedTuple):
    first_sighting: Array  # int64 (node + 1)
    sighting_rows: Array  # int64
    sighting_chances: Array  # float64 (sighting, state): its likelihood
    first_onset: Array  # int64 (node + 1)
    # int64 (onset, 3): it shows in a row after the first and up to the second. The third is a bit
    # that no other onset of the node has in those rows.
    onsets: Array
    onset_states: Array  # bool (onset, state)
    unlisted_chances: Array  # float64 per state: at every row, for a node of which nothing is said
    unreported: Array  # float64 per state: the chance that an entry to it is not listed
    is_listed: Array  # bool per node
    is_fixed: Array  # bool per node: it can only have stayed in the first state


class Origin(NamedTuple):
    """The prior on the sources, and the places to propose for them."""

    state: int
    earliest: int  # row
    latest: int
    weights: Array  # float64 per node
    offsets: Array  # int64 (node + 1), of the contacts at any time and in either direction
    neighbours: Array  # int32
    candidates: Array  # int32: the nodes that can be a source
    known: Array  # int32: those of them that were surely cases


class Paths(NamedTuple):
    """Each node's changes of state. Before the first, it is in the first state."""

    lengths: Array  # int32 per node
    steps: Array  # int32 (node, change): the first step in the new state
    states: Array  # int8 (node, change)
    causes: Array  # int16 (node, change)
    # (node, change, channel): in the step that led to the change, the summed weight of the node's
    # spreading contacts, and their number. That tells an exposure of 0 from a rounding error.
    exposures: Array  # float64
    spreaders: Array  # int32
    near: Array  # int32 per node: how many of its neighbours have any change
    sources: Array  # int32
    may_leak: Array  # bool per node: it may be infected by nobody, at a small weight
    leak: Array  # float64 (1): that weight


@inline
def factor_of(dynamics: Dynamics, row: int, node: int) -> float:
    return 1.0 if row == NONE else dynamics.factors[row, node]


@inline
def class_of(dynamics: Dynamics, state: int, node: int) -> int:
    row = dynamics.class_rows[state]
    return 0 if row == NONE else dynamics.classes[row, node]


@inline
def is_at_a_hazard(dynamics: Dynamics, cause: int) -> bool:
    return 0 <= cause < dynamics.hazards.shape[1]


@inline
def state_before(paths: Paths, node: int, change: int) -> int:
    return paths.states[node, change - 1] if change else 0


@inline
def span_before(paths: Paths, node: int, change: int, n_steps: int) -> tuple[int, int, int]:
    """Of the stay that this change ends, or after the last: its first step, the step after its
    last, and the step after the last that the node came through unchanged."""
    first = paths.steps[node, change - 1] if change else 0
    if change == paths.lengths[node]:
        return first, n_steps, n_steps
    end = paths.steps[node, change]
    return first, end, end - (paths.causes[node, change] >= 0)


@inline
def state_during(paths: Paths, node: int, step: int) -> int:
    change = 0
    while change < paths.lengths[node] and paths.steps[node, change] <= step:
        change += 1
    return state_before(paths, node, change)
