"""What holds throughout a period: other rates, and factors on contacts.

`policy` is a `PolicyArrays`, and `own` the `PolicyState` of one run.
"""

from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics.interventions.rows import NO_LIMIT
from epinetics.simulation.policy.arrays import ON, OVER, WAITING, PolicyArrays, PolicyState
from epinetics.simulation.policy.times import later
from epinetics.simulation.policy.tracing import note_era


@inline
def switch_periods(policy: PolicyArrays, own: PolicyState, time: float, cases: int) -> None:
    """Bring phases and rates up to date, and note when they can next change. It needs room."""
    status = own.status[0]
    status.next_switch, status.above, status.below = np.inf, NO_LIMIT, 0
    for number, period in enumerate(policy.periods):
        if own.phases[number] != ON:
            own.period_ends[number] = min(period.end, later(time, period.length))
        end = own.period_ends[number]
        phase = own.phases[number] = _next_phase(period, own.phases[number], end, time, cases)
        if phase != OVER:
            last = end if phase == ON else period.end
            bound = period.start if period.start > time else last
            status.next_switch = min(status.next_switch, bound)
        if phase == ON:
            status.below = max(status.below, period.below)
        elif phase == WAITING and period.above:
            status.above = min(status.above, period.above)

    note_era(policy, own, time)
    for transition in range(len(own.rates)):
        own.rates[transition] = policy.usual_rates[transition]
    for number, row in enumerate(policy.rate_rows):
        place = own.schedule_places[number]  # kept, so that a schedule is read only once
        while policy.schedules[place + 1].time <= time:
            place += 1
        own.schedule_places[number] = place
        if own.phases[row.period] != OVER:
            status.next_switch = min(status.next_switch, policy.schedules[place + 1].time)
        if own.phases[row.period] == ON and not np.isnan(policy.schedules[place].hazard):
            own.rates[row.transition] = policy.schedules[place].hazard
    for transition in range(len(own.rates)):
        own.rates[transition] *= own.factors[transition]


@inline
def kept_weight(
    policy: PolicyArrays, in_force: Array, n_in_force: int, layer_weights: Array, edge: int
) -> tuple[float, float]:
    """What is left of an edge's weight under the scalings listed in `in_force`, and all of it.

    `layer_weights` is float64 (layer, edge), or empty where every weight is 1.
    """
    kept = whole = 0.0
    for layer in range(policy.scaled_layers.shape[1]):
        weight = layer_weights[layer, edge] if len(layer_weights) else 1.0
        whole += weight
        for index in range(n_in_force):
            if policy.scaled_layers[in_force[index], layer]:
                weight *= policy.scalings[in_force[index]].keep
        kept += weight
    return kept, whole


@inline
def _next_phase(period: Any, phase: int, end: float, time: float, cases: int) -> int:
    if time >= end or phase == OVER:
        return OVER
    if phase == WAITING and time >= period.start and cases >= period.above:
        phase = ON
    if phase == ON and cases < period.below:
        return WAITING if period.above else OVER
    return phase
