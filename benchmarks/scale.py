"""Ten million nodes, and a million runs. Each step has a process, and so a peak, of its own."""

import random
import tempfile
from functools import partial
from pathlib import Path

from harness import (
    SCRATCH,
    best_times,
    hardware,
    in_own_process,
    markdown,
    peak_gigabytes,
    size,
    tell,
    timed,
)

import epinetics as ep

N, RUNS, TIMES = size(10**7), size(10**6), ("discrete", "continuous")


def generate(n):
    return ep.networks.preferential_attachment(n, mean_degree=10, rng=1)


def row(step, seconds, outcome):
    tell(f"{step}: {seconds:.0f} s")
    return [step, f"{seconds:.2f}", peak_gigabytes(), outcome]


def create(n, path, small_path):
    ep.write_network(generate(1000), small_path)
    seconds, network = timed(partial(generate, n))
    generating = row("generate", seconds, f"{network.n_edges:,} edges")
    seconds, _ = timed(partial(ep.write_network, network, path))
    return [generating, row("write `.epinet`", seconds, f"{path.stat().st_size / 1e6:,.0f} MB")]


def open_file(path, small_path):
    ep.read_network(small_path)
    return row("open and check it", timed(partial(ep.read_network, path))[0], "")


def analyse(network):
    analysis = ep.analyze(ep.SIR(beta=0.05, gamma=0.2), network)
    return f"R₀ = {analysis.r0:.2f}; node {analysis.at_risk.idxmax()} is most at risk"


def one_run(time, network):
    model = ep.SIR(beta=0.05, gamma=0.2, time=time)
    result = ep.simulate(model, network, initial=100, runs=1, rng=1, workers=1, progress=False)
    return f"{int(result.counts.sel(state='R')[0, -1]):,} cases"


def on_file(step, work, path, small_path):
    work(ep.read_network(small_path))  # loads the kernels
    return row(step, *timed(partial(work, ep.read_network(path))))


ANALYSIS = {"`analyze`: `r0` and `at_risk`": analyse}
SINGLE_RUNS = {f"one SIR run, {time}": partial(one_run, time) for time in TIMES}


def rows_of_steps(n, works):
    """From generating the network, to each of these works on its file."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:  # the system's may not be on a disk
        paths = Path(folder, "large.epinet"), Path(folder, "small.epinet")
        rows = [*in_own_process(create, n, *paths), in_own_process(open_file, *paths)]
        rows += [in_own_process(on_file, step, work, *paths) for step, work in works.items()]
    return rows


def table_of_steps(n, rows):
    return markdown([f"{n:,} nodes", "seconds", "peak, GB", "outcome"], rows)


def beside_igraph(n):
    import igraph  # here, to keep it out of the other steps' memory

    random.seed(1)
    works = [partial(igraph.Graph.Barabasi, n, 5), partial(generate, n)]
    (theirs, ours), _ = best_times(works, 1)
    cells = [f"{n:,} nodes", f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.1f}×"]
    return markdown(["generating", "igraph's `Barabasi`, s", "ours, s", "faster by"], [cells])


def many_runs(time):
    options = {"initial": 2, "until": 15, "keep": "summaries", "workers": 1, "progress": False}
    model = ep.SIR(beta=0.15, gamma=0.6, time=time)
    work = partial(ep.simulate, model, generate(100), rng=1, **options)
    work(runs=100)
    seconds, _ = timed(partial(work, runs=RUNS))
    return [time, f"{seconds:.1f}", peak_gigabytes()]


def ensembles():
    rows = [in_own_process(many_runs, time) for time in TIMES]
    return markdown([f"{RUNS:,} runs", "seconds", "peak, GB"], rows)


if __name__ == "__main__":
    country = table_of_steps(N, rows_of_steps(N, ANALYSIS | SINGLE_RUNS))
    print(hardware(), country, beside_igraph(size(10**6)), ensembles(), sep="\n\n")
