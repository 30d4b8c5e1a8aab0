"""Discrete time, beside graph-tool. Set GRAPH_TOOL_PYTHON if it is not under /usr/bin/python3."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from harness import (
    agreement,
    barabasi_albert,
    hardware,
    markdown,
    milliseconds,
    side_by_side,
    size,
    tell,
    timed_for_a_second,
)

import epinetics as ep

N = size(100_000)
PEER_PYTHON = os.environ.get("GRAPH_TOOL_PYTHON", "/usr/bin/python3")
WORKLOADS = {
    "D1": {"model": "SIR", "n": 1000, "beta": 0.15, "gamma": 0.6, "cases": 10, "until": 15},
    "D2": {"model": "SIR", "n": N, "beta": 0.05, "gamma": 0.2, "cases": 100, "until": 100},
    "D3": {"model": "SIS", "n": N, "beta": 0.05, "gamma": 0.2, "cases": 1000, "until": 100},
}
OUR_RUNS = {"D1": 4096, "D2": 64, "D3": 64}
TURNS = 5
PEER_RUNS = {"D1": 1000, "D2": 8, "D3": 3}


def has_graph_tool():
    try:
        subprocess.run([PEER_PYTHON, "-c", "import graph_tool"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        tell(
            f"{PEER_PYTHON} has no graph-tool, so its columns are left out. Set GRAPH_TOOL_PYTHON."
        )
        return False
    return True


def graph_tool(name):
    job = WORKLOADS[name] | {"runs": PEER_RUNS[name]}
    job["edges"] = list(barabasi_albert(job["n"])[0].edges)
    command = [PEER_PYTHON, str(Path(__file__).with_name("graph_tool_peer.py"))]
    found = json.loads(subprocess.check_output(command, input=json.dumps(job), text=True))
    return found["seconds"], found["outcomes"]


def ours(name, model=None, network=None, workers=1):
    job = WORKLOADS[name]
    return partial(
        ep.simulate,
        model or getattr(ep, job["model"])(beta=job["beta"], gamma=job["gamma"], time="discrete"),
        network or barabasi_albert(job["n"])[1],
        initial={"I": job["cases"]},
        until=job["until"],
        runs=OUR_RUNS[name],
        rng=1,
        workers=workers,
        progress=False,
    )


def twice_at_once(work):
    """Two jobs that share nothing: the most that a second core can give."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(work)
        return work(), other.result()


def beside_graph_tool():
    rows, with_peer = [], has_graph_tool()
    for name, runs in OUR_RUNS.items():
        works = [ours(name), ours(name, workers=2), partial(twice_at_once, ours(name))]
        result = works[0]()
        works = [partial(timed_for_a_second, work) for work in works]
        works += [partial(graph_tool, name)] * with_peer
        (one, two, both, *peer), outcomes = side_by_side(works, TURNS)
        row = {"workload": name, "ours, ms": milliseconds(one / runs)}
        if with_peer:
            not_susceptible = result.n_nodes - result.counts.sel(state="S")[:, -1]
            row["graph-tool, ms"] = milliseconds(peer[0])
            row["faster by"] = f"{peer[0] / one * runs:.0f}×"
            row["not S at the end: ours / theirs"] = agreement(not_susceptible, outcomes[-1][0])
        row["two threads (two separate jobs)"] = f"{one / two:.2f}× ({2 * one / both:.2f}×)"
        rows.append(row)
    return markdown(rows[0], [row.values() for row in rows])


if __name__ == "__main__":
    print(hardware(), beside_graph_tool(), sep="\n\n")
