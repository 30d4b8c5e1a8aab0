"""What the benchmarks share: the networks, timing, and the report."""

import multiprocessing
import os
import platform
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path

import networkx as nx
import numpy as np

import epinetics as ep
from epinetics._base.memory import memory_limit

ROOT = Path(__file__).resolve().parents[1]
QUICK = bool(os.environ.get("EPINETICS_BENCHMARK_QUICK"))
SCRATCH = ROOT / "out" / ("benchmarks-quick" if QUICK else "benchmarks")


def size(n):
    """n, or a hundredth of it where the point is only to see that the benchmarks run."""
    return max(n // 100, min(n, 5000)) if QUICK else n


@cache
def barabasi_albert(n):
    """The workloads' graph, as NetworkX's and as ours."""
    graph = nx.barabasi_albert_graph(n, 5, seed=1)
    return graph, ep.Network.from_networkx(graph)


def best_times(works, repeats=5):
    """The least seconds that each work takes, in a first call and `repeats` more, and what it gave.

    The works take turns, so that a slow spell of the machine does not fall on one of them.
    """
    seconds, outcomes = map(list, zip(*map(timed, works), strict=True))
    for _ in range(repeats):
        for index, work in enumerate(works):
            seconds[index] = min(seconds[index], timed(work)[0])
    return seconds, outcomes


def side_by_side(works, turns):
    """The median seconds of works that take turns, and the list of what each gave.

    A work gives its own seconds and its outcome, as `timed` does. For a ratio, the least times
    would flatter the shorter work, which is likelier to catch a quiet moment of the machine.
    """
    by_work = zip(*([work() for work in works] for _ in range(turns)), strict=True)
    seconds, outcomes = zip(*(zip(*calls, strict=True) for calls in by_work), strict=True)
    return [float(np.median(each)) for each in seconds], outcomes


def timed_for_a_second(work):
    """As `timed`, with the median of a second's calls: one short call is at the mercy of chance."""
    seconds = []
    while sum(seconds) < 1:
        taken, outcome = timed(work)
        seconds.append(taken)
    return float(np.median(seconds)), outcome


def timed(work):
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def in_own_process(function, *arguments):
    """For a peak of memory, or settings of Numba, that are the function's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_gigabytes():
    """This process's peak resident memory, as text; getrusage would count its parent's too."""
    if sys.platform != "linux":
        return "not measured"
    kibibytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return f"{int(kibibytes) * 1024 / 1e9:.2f}"


def tell(message):
    """Standard output is for the page."""
    print(message, file=sys.stderr, flush=True)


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
    memory = f"{memory_limit() / 1e9:.0f} GB"
    return f"{name}, {memory}; Python {platform.python_version()}, Numba {version('numba')}"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def milliseconds(seconds):
    return f"{seconds * 1e3:,.0f}" if seconds >= 0.1 else f"{seconds * 1e3:.3g}"
