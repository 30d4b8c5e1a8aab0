"""From each step's arrivals and departures to counts and outcomes."""

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import lean_kernel


@lean_kernel
def balance(
    ledgers: Array,
    infected: Array,
    infectious: Array,
    counts: Array,
    entered: Array,
    peak_size: Array,
    peak_time: Array,
    duration: Array,
) -> None:
    """Fill the arrays from `counts` on. A run that still has cases at the end has no duration."""
    n_runs, n_rows, n_groups, n_states = counts.shape
    for run in range(n_runs):
        peak_size[run], peak_time[run], duration[run] = 0, 0, 0
        for row in range(n_rows):
            cases = spreaders = 0
            for group in range(n_groups):
                for state in range(n_states):
                    arrived = ledgers[row, run, group, 0, state]
                    count = arrived - ledgers[row, run, group, 1, state]
                    count += counts[run, row - 1, group, state] if row else 0
                    counts[run, row, group, state] = count
                    entered[run, row, group, state] = arrived
                    cases += count * infected[state]
                    spreaders += count * infectious[state]
            if spreaders > peak_size[run]:
                peak_size[run], peak_time[run] = spreaders, row
            if cases:
                duration[run] = row + 1 if row + 1 < n_rows else np.nan
