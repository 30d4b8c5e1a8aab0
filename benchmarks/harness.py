"""What the benchmarks share: the networks, timing, and the report."""

import platform
import time
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np

import epinetics as ep


@cache
def barabasi_albert(n):
    """The workloads' graph, as NetworkX's and as ours."""
    graph = nx.barabasi_albert_graph(n, 5, seed=1)
    return graph, ep.Network.from_networkx(graph)


def best_times(works, repeats=5):
    """The least seconds that each work takes after a warm-up, and what it gave.

    The works take turns, so that a slow spell of the machine does not fall on one of them.
    """
    outcomes = [work() for work in works]
    seconds = np.full(len(works), np.inf)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            seconds[index] = min(seconds[index], time.perf_counter() - start)
    return seconds.tolist(), outcomes


def agreement(ours, theirs):
    """Both means, as text. Stops the benchmark if they differ by more than 4.5 standard errors."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    spread = ours.std(ddof=1)  # the peer has too few runs to estimate its own
    error = spread * np.sqrt(1 / len(ours) + 1 / len(theirs))
    text = f"{ours.mean():,.0f} / {theirs.mean():,.0f}"
    if abs(ours.mean() - theirs.mean()) > 4.5 * error:
        raise SystemExit(f"The outcomes differ: {text}, with a standard error of {error:.1f}")
    return text


def hardware():
    lines = Path("/proc/cpuinfo").read_text().splitlines() if platform.system() == "Linux" else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    vectors = "AVX-512" if any("avx512bw" in line for line in lines) else "no AVX-512"
    name = f"{names[0]}, {len(names)} cores, {vectors}" if names else platform.processor()
    return f"{name}; Python {platform.python_version()}"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def milliseconds(seconds):
    return f"{seconds * 1e3:,.0f}" if seconds >= 0.1 else f"{seconds * 1e3:.3g}"
