"""What the other paths and the evidence make of each state of one node, step by step."""

import math
from typing import NamedTuple

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics.inference.individuals.sampling.arrays import (
    NONE,
    Contacts,
    Dynamics,
    Evidence,
    Paths,
    factor_of,
    is_at_a_hazard,
    span_before,
    state_before,
    state_during,
)
from epinetics.inference.individuals.sampling.changes import (
    chance_of_change,
    leak_of,
    moved,
    spreading,
)


class Surroundings(NamedTuple):
    exposures: Array  # float64 (step + 1, channel)
    spreaders: Array  # int32, likewise
    exits: Array  # float64 (step, exit at a hazard): its chance
    stays: Array  # float64 (step, state): the chance of no such exit
    at_risk: Array  # float64 (step + 1, exit): the contacts that escape it, by their weights
    gains: Array  # float64 (step, state): in proportion to the chance of the contacts' own steps
    sightings: Array  # float64 (row, state): the likelihood of what was seen
    marks: Array  # int64 (row + 1, state): the onsets that an entry would be, as bits
    closing: Array  # int64 per row: the onsets that must have shown by then
    pending: Array  # int64 per step: the onsets that may show in the next row
    others: Array  # float64 (2, channel): a contact's exposure without the node, and with it
    by_state: Array  # float64 per state


def new_surroundings(dynamics: Dynamics) -> Surroundings:
    (n_steps, n_rivals), (n_channels, n_states) = dynamics.hazards.shape, dynamics.spreads.shape
    return Surroundings(
        np.zeros((n_steps + 1, n_channels)),
        np.zeros((n_steps + 1, n_channels), np.int32),
        np.zeros((n_steps, n_rivals)),
        np.zeros((n_steps, n_states)),
        np.zeros((n_steps + 1, n_rivals)),
        np.zeros((n_steps, n_states)),
        np.zeros((n_steps + 1, n_states)),
        np.zeros((n_steps + 2, n_states), np.int64),
        np.zeros(n_steps + 1, np.int64),
        np.zeros(n_steps + 1, np.int64),
        np.zeros((2, n_channels)),
        np.zeros(n_states),
    )


@inline
def find_exposures(
    dynamics: Dynamics, incoming: Contacts, paths: Paths, around: Surroundings, node: int
) -> None:
    n_steps, n_channels = len(dynamics.hazards), len(dynamics.spreads)
    around.exposures[:], around.spreaders[:] = 0.0, 0
    for entry in range(incoming.offsets[node], incoming.offsets[node + 1]):
        other = incoming.others[entry]
        for change in range(1, paths.lengths[other] + 1):
            first, end, _ = span_before(paths, other, change, n_steps)
            first, end = max(first, incoming.firsts[entry]), min(end, incoming.ends[entry])
            for channel in range(n_channels if first < end else 0):
                weight = spreading(dynamics, channel, other, paths.states[other, change - 1])
                if weight > 0:
                    around.exposures[first, channel] += weight * incoming.weights[entry]
                    around.exposures[end, channel] -= weight * incoming.weights[entry]
                    around.spreaders[first, channel] += 1
                    around.spreaders[end, channel] -= 1
    for channel in range(n_channels):
        exposure, count = 0.0, 0
        for step in range(n_steps):
            count += around.spreaders[step, channel]
            exposure = moved(exposure, around.exposures[step, channel], count)
            around.exposures[step, channel], around.spreaders[step, channel] = exposure, count


@inline
def find_exits(dynamics: Dynamics, paths: Paths, around: Surroundings, node: int) -> int:
    """From its exposures. Returns the first step in which it can leave the first state so."""
    n_steps = earliest = len(dynamics.hazards)
    for state in range(around.stays.shape[1]):
        first, end = dynamics.first_rival[state], dynamics.first_rival[state + 1]
        known, stay, scale = 0.0, 1.0, 0.0  # for the last total, which seldom changes
        for step in range(n_steps):
            total = 0.0
            for rival in range(first, end):
                hazard = dynamics.hazards[step, rival]
                hazard *= factor_of(dynamics, dynamics.factor_rows[rival], node)
                if dynamics.channels[rival] != NONE:
                    hazard *= around.exposures[step, dynamics.channels[rival]]
                around.exits[step, rival] = hazard
                total += hazard
            if total != known:
                known, stay = total, math.exp(-total)
                scale = (1 - stay) / total if total > 1e-6 else 1 - total / 2
            around.stays[step, state] = stay
            for rival in range(first, end):
                hazard = around.exits[step, rival]
                chance = hazard * scale if hazard > 0 else leak_of(dynamics, paths, node, rival)
                around.exits[step, rival] = chance
                if chance > 0 and state == 0:
                    earliest = min(earliest, step)
    return earliest


@inline
def add_at_risk(
    dynamics: Dynamics,
    paths: Paths,
    at_risk: Array,
    node: int,
    first: int,
    end: int,
    weight: float,
    channel: int,
) -> None:
    """Where, between these steps, the node escapes an infection: as differences by (step, exit).

    `channel` keeps it to the infections of that one, unless it is NONE.
    """
    for change in range(paths.lengths[node] + 1):
        begins, _, ends = span_before(paths, node, change, len(dynamics.hazards))
        begins, ends, state = max(begins, first), min(ends, end), state_before(paths, node, change)
        if begins < ends:
            for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
                own = dynamics.channels[rival]
                if own != NONE and (channel == NONE or channel == own):  # noqa: SIM109
                    amount = weight * factor_of(dynamics, dynamics.factor_rows[rival], node)
                    at_risk[begins, rival] += amount
                    at_risk[ends, rival] -= amount


@inline
def find_gains(
    dynamics: Dynamics, outgoing: Contacts, paths: Paths, around: Surroundings, node: int
) -> None:
    n_steps, n_states = around.gains.shape
    around.at_risk[:], around.gains[:] = 0.0, 1.0
    for entry in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
        other, weight = outgoing.others[entry], outgoing.weights[entry]
        first, end = outgoing.firsts[entry], outgoing.ends[entry]
        add_at_risk(dynamics, paths, around.at_risk, other, first, end, weight, NONE)
        for change in range(paths.lengths[other]):
            step, cause = paths.steps[other, change] - 1, paths.causes[other, change]
            if first <= step < end and is_at_a_hazard(dynamics, cause):
                _weigh_change(dynamics, paths, around, node, other, change, weight)
    for rival in range(around.at_risk.shape[1]):
        channel = dynamics.channels[rival]
        if channel == NONE:
            continue
        own = factor_of(dynamics, dynamics.infectiousness_rows[channel], node)
        contacts, known, escape = 0.0, 0.0, 1.0
        for step in range(n_steps):
            contacts += around.at_risk[step, rival]
            hazard = own * contacts * dynamics.hazards[step, rival]
            if hazard != known:
                known, escape = hazard, math.exp(-hazard)
            for state in range(n_states):
                if dynamics.spreads[channel, state]:
                    around.gains[step, state] *= escape


@inline
def _weigh_change(
    dynamics: Dynamics,
    paths: Paths,
    around: Surroundings,
    node: int,
    other: int,
    change: int,
    weight: float,
) -> None:
    """By the chance of a contact's change, with the node in each state during its step."""
    step, state = paths.steps[other, change] - 1, state_before(paths, other, change)
    can_be_infected = False
    for rival in range(dynamics.first_rival[state], dynamics.first_rival[state + 1]):
        can_be_infected |= dynamics.channels[rival] != NONE
    if not can_be_infected:
        return
    without, tried, chances = around.others[0], around.others[1], around.by_state
    now = state_during(paths, node, step)
    for channel in range(len(without)):
        own = weight * spreading(dynamics, channel, node, now)
        count = paths.spreaders[other, change, channel] - (own > 0)
        without[channel] = moved(paths.exposures[other, change, channel], -own, count)
    most = idle = -1.0
    for state in range(len(chances)):
        does_spread = False
        for channel in range(len(without)):
            own = weight * spreading(dynamics, channel, node, state)
            tried[channel] = without[channel] + own
            does_spread |= own > 0
        if does_spread or idle < 0:
            chances[state] = chance_of_change(dynamics, paths, other, change, tried)[0]
            idle = idle if does_spread else chances[state]
        else:
            chances[state] = idle
        most = max(most, chances[state])
    for state in range(len(chances) if most > 0 else 0):
        around.gains[step, state] *= chances[state] / most


@inline
def find_evidence(evidence: Evidence, around: Surroundings, node: int) -> int:
    """Returns how many sets of its pending onsets have to be told apart."""
    n_rows, n_states = around.sightings.shape
    is_listed = evidence.is_listed[node]
    for row in range(n_rows):
        around.closing[row] = around.pending[row] = 0
        for state in range(n_states):
            around.sightings[row, state] = 1.0 if is_listed else evidence.unlisted_chances[state]
            around.marks[row, state] = 0
    for sighting in range(evidence.first_sighting[node], evidence.first_sighting[node + 1]):
        for state in range(n_states):
            chance = evidence.sighting_chances[sighting, state]
            around.sightings[evidence.sighting_rows[sighting], state] *= chance
    n_sets = 1
    for onset in range(evidence.first_onset[node], evidence.first_onset[node + 1]):
        after, last, bit = (
            evidence.onsets[onset, 0],
            evidence.onsets[onset, 1],
            evidence.onsets[onset, 2],
        )
        n_sets = max(n_sets, 2 * bit)
        around.closing[last] |= bit
        for row in range(max(after + 1, 0), last + 1):
            if row:
                around.pending[row - 1] |= bit
            for state in range(n_states):
                around.marks[row, state] |= bit * evidence.onset_states[onset, state]
    return n_sets
