"""The steps of scale.py on a hundred million nodes. Where they do not fit, it prints no table."""

import shutil
import time

import psutil
from harness import ROOT, hardware, size, tell
from scale import SINGLE_RUNS, rows_of_steps, table_of_steps

from epinetics._base.memory import memory_limit

N = size(10**8)
MEMORY, DISK = 150 * N, 55 * N  # bytes, with some to spare


def shortage():
    for what, needed, free in (
        ("memory", MEMORY, min(psutil.virtual_memory().available, memory_limit())),
        ("disk", DISK, shutil.disk_usage(ROOT).free),
    ):
        if free < needed:
            return f"it needs {needed / 1e9:.1f} GB of {what}, and {free / 1e9:.1f} GB are free"
    return None


def measured():
    start = time.perf_counter()
    rows = rows_of_steps(N, SINGLE_RUNS)
    in_all = ["in all, with starting each process", f"{time.perf_counter() - start:.0f}", "", ""]
    return table_of_steps(N, [*rows, in_all])


if __name__ == "__main__":
    if reason := shortage():
        tell(f"Skipped: {reason}.")
    else:
        print(hardware(), measured(), sep="\n\n")
