"""A CSV file of ten million edges, beside pandas and a SciPy matrix."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import (
    best_times,
    hardware,
    in_own_process,
    markdown,
    milliseconds,
    peak_gigabytes,
    size,
)
from pyarrow import csv
from scipy import sparse

import epinetics as ep

N_NODES, N_EDGES = size(10**6), size(10**7)


def baseline(path):
    """The least that will do: ids are taken as positions, and edges go one way only."""
    edges = pd.read_csv(path)
    ends = (edges["source"].to_numpy(), edges["target"].to_numpy())
    return sparse.csr_array((np.ones(len(edges), bool), ends), shape=(N_NODES, N_NODES))


def peak_of_reading(path):
    warnings.simplefilter("ignore", ep.InputNote)
    ep.read_network(path)
    return peak_gigabytes()


def beside_pandas():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ep.InputNote)
        path = Path(folder) / "edges.csv"
        ends = np.random.default_rng(1).integers(N_NODES, size=(2, N_EDGES))
        csv.write_csv(pa.table({"source": ends[0], "target": ends[1]}), path)
        peak = in_own_process(peak_of_reading, path)
        works = [partial(baseline, path), partial(ep.read_network, path)]
        seconds, (matrix, network) = best_times(works, 4)
    pairs = sparse.triu(matrix + matrix.T, 1).nnz
    if network.n_edges != pairs:
        raise SystemExit(f"The edges differ: {network.n_edges:,} and {pairs:,}")
    row = ["10 million edges", *map(milliseconds, seconds), f"{seconds[1] / seconds[0]:.2f}", peak]
    header = ["CSV file", "pandas and SciPy, ms", "ours, ms", "ours / theirs", "our peak, GB"]
    return markdown(header, [row])


if __name__ == "__main__":
    print(hardware(), beside_pandas(), sep="\n\n")
