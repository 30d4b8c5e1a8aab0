"""A CSV file of ten million edges, beside pandas and a SciPy matrix."""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import best_times, hardware, markdown, milliseconds
from pyarrow import csv
from scipy import sparse

import epinetics as ep

N_NODES, N_EDGES = 10**6, 10**7
# Linux's own record, since getrusage would count the parent's memory too.
PEAK = """
import sys, epinetics
epinetics.read_network(sys.argv[1])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def baseline(path):
    """The least that will do: ids are taken as positions, and edges go one way only."""
    edges = pd.read_csv(path)
    ends = (edges["source"].to_numpy(), edges["target"].to_numpy())
    return sparse.csr_array((np.ones(len(edges), bool), ends), shape=(N_NODES, N_NODES))


def peak_gigabytes(path):
    if sys.platform != "linux":
        return "not measured"
    command = [sys.executable, "-W", "ignore", "-c", PEAK, path]
    return f"{int(subprocess.check_output(command)) * 1024 / 1e9:.2f}"


def beside_pandas():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ep.InputNote)
        path = Path(folder) / "edges.csv"
        ends = np.random.default_rng(1).integers(N_NODES, size=(2, N_EDGES))
        csv.write_csv(pa.table({"source": ends[0], "target": ends[1]}), path)
        peak = peak_gigabytes(path)
        works = [partial(baseline, path), partial(ep.read_network, path)]
        seconds, (matrix, network) = best_times(works, 3)
    pairs = sparse.triu(matrix + matrix.T, 1).nnz
    if network.n_edges != pairs:
        raise SystemExit(f"The edges differ: {network.n_edges:,} and {pairs:,}")
    row = ["10 million edges", *map(milliseconds, seconds), f"{seconds[1] / seconds[0]:.2f}", peak]
    header = ["CSV file", "pandas and SciPy, ms", "ours, ms", "ours / theirs", "our peak, GB"]
    return markdown(header, [row])


if __name__ == "__main__":
    print(hardware(), beside_pandas(), sep="\n\n")
