"""Kernels that choose nodes at random, in the same way for every engine."""

from epinetics._base.arrays import Array
from epinetics._base.jit import lean_kernel
from epinetics._base.streams import next_below, next_uniform


@lean_kernel
def choose_first_cases(
    streams: Array,
    named: Array,
    chances: Array,
    counts: Array,
    taken: Array,
    nodes: Array,
    states: Array,
) -> bool:
    """Fill each run's row of `nodes` and `states`. False if a run had too few nodes left.

    `taken` has a False per node, before and after.
    """
    for run in range(len(streams)):
        stream, size, free = streams[run], 0, len(taken)
        for index, node in enumerate(named):
            nodes[run, size], states[run, size] = node, 0
            luck = next_uniform(stream)
            for state in range(len(counts)):
                luck -= chances[index, state]
                if luck < 0:
                    states[run, size], taken[node] = state, True
                    free -= 1
                    break
            # Those who stay as they are become harmless entries: a move to the first state.
            size += 1
        for state in range(len(counts)):
            free -= counts[state]
            if free < 0:
                return False
            for _ in range(counts[state]):
                chosen = next_below(stream, len(taken))
                while taken[chosen]:
                    chosen = next_below(stream, len(taken))
                nodes[run, size], states[run, size], taken[chosen] = chosen, state, True
                size += 1
        for index in range(size):
            taken[nodes[run, index]] = False
    return True
