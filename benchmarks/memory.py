"""What this machine's memory can deliver to one thread."""

from functools import partial

import numba
import numpy as np
from harness import best_times, hardware, markdown, size

from epinetics._base.vectors import prefetch

ACCESSES = size(4_000_000)
LINE = 8  # words in a cache line
AHEAD = 32


@numba.njit
def _stream(table, passes):
    total = 0
    for _ in range(passes):
        for index in range(len(table)):
            total += table[index]
    return total


@numba.njit
def _chase(table, steps):
    for _ in range(steps):
        table[1] = table[table[1]]  # kept in the table, so that a repeat goes on to new lines
    return table[1]


@numba.njit
def _gather(table, places):
    total = 0
    for index in range(len(places) - AHEAD):
        prefetch(table, (places[index + AHEAD],))
        total += table[places[index]]
    return total


def _least_seconds(function, *arguments):
    return best_times([partial(function, *arguments)], 3)[0][0]


def bandwidth(n_bytes):
    """Bytes per second, read in order."""
    table, passes = np.ones(n_bytes // 8, np.int64), max(1, 64 * ACCESSES // n_bytes)
    return table.nbytes * passes / _least_seconds(_stream, table, passes)


def latency(n_bytes):
    """Seconds per random read, where each needs the one before."""
    table = np.zeros(n_bytes // 8, np.int64)
    cycle = LINE * np.random.default_rng(1).permutation(len(table) // LINE)
    table[cycle] = np.roll(cycle, -1)
    return _least_seconds(_chase, table, ACCESSES // 4) / (ACCESSES // 4)


def access_time(n_bytes):
    """Seconds per random read, where they are independent and fetched ahead."""
    table = np.ones(n_bytes // 8, np.int64)
    places = np.random.default_rng(1).integers(len(table), size=ACCESSES, dtype=np.uint32)
    return _least_seconds(_gather, table, places) / (ACCESSES - AHEAD)


def limits():
    rows = []
    for n_bytes in (2**19, 2**23, size(2**27), size(2**30)):
        random = (f"{measure(n_bytes) * 1e9:.1f}" for measure in (latency, access_time))
        rows.append([f"{n_bytes / 2**20:,.4g}", f"{bandwidth(n_bytes) / 1e9:.0f}", *random])
    header = ["array, MiB", "in order, GB/s", "random, dependent, ns", "random, independent, ns"]
    return markdown(header, rows)


if __name__ == "__main__":
    print(hardware(), limits(), sep="\n\n")
