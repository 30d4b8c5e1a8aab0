"""graph-tool's side of the discrete workloads. It runs under the Python that has graph-tool."""

import json
import sys
import time

import graph_tool
import numpy as np
from graph_tool import dynamics

job = json.load(sys.stdin)
graph_tool.openmp_set_num_threads(1)
graph_tool.seed_rng(1)
rng = np.random.default_rng(1)
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(np.array(job["edges"]))
make_state = getattr(dynamics, job["model"] + "State")

seconds, outcomes = [], []
for _ in range(job["runs"] + 1):
    states = graph.new_vertex_property("int32_t")
    states.a[rng.choice(graph.num_vertices(), job["cases"], replace=False)] = 1
    state = make_state(graph, beta=job["beta"], gamma=job["gamma"], s=states)
    # Only the stepping is timed: neither set-up nor counting.
    start = time.perf_counter()
    state.iterate_sync(niter=job["until"])
    seconds.append(time.perf_counter() - start)
    outcomes.append(int(np.count_nonzero(state.get_state().a)))
json.dump({"seconds": float(np.median(seconds[1:])), "outcomes": outcomes}, sys.stdout)
