"""Each engine's time and memory as networks grow, and how far it is from the memory's limits.

The limits are for work on the engines, and go to standard error. Each is the least traffic of an
engine's method, at the speeds that small loops reach on arrays of the same size: the longer of the
times for streaming and for independent random access, as if they overlapped fully and arithmetic
were free. That is rough. It gives every node the mean degree and spreads accesses evenly, whereas
hubs are infected more often and stay in the cache.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import memory
from harness import QUICK, ROOT, SCRATCH, best_times, hardware, markdown, tell, timed
from matplotlib.figure import Figure

import epinetics as ep
from epinetics.networks.network import static_edges
from epinetics.plots.style import PALETTE

SIZES = [10**power for power in range(3, 6 if QUICK else 8)]
UNTIL, DEGREE = 20, 10
PICTURE = (SCRATCH if QUICK else ROOT / "docs" / "images") / "scaling.png"


class Point(NamedTuple):
    n: int
    runs: int
    seconds: float
    infections: int
    events: int
    bytes_per_edge: float

    @property
    def nanoseconds(self):
        return self.seconds / self.events * 1e9


class Traffic(NamedTuple):
    """The least that an engine's method must move."""

    streamed: int  # bytes
    accesses: int  # at random
    array: int  # the bytes over which those are spread


def across_runs(point):
    # Per node and step: an offset, three states, the word of spreaders, and the neighbours.
    visits = UNTIL * point.n * point.runs // 64
    return Traffic(visits * (8 + 24 + 8 + 4 * DEGREE), visits * DEGREE, 8 * point.n)


def across_nodes(point):
    # Per event and neighbour: its number, and its counter.
    return Traffic(point.events * 4 * DEGREE, point.events * DEGREE, 4 * point.n)


def event_by_event(point):
    # Per event, its record and its node's. Per infection, an offset and a row of neighbours.
    streamed = point.infections * 4 * DEGREE
    return Traffic(streamed, 2 * point.events + 2 * point.infections, 16 * point.n)


class Engine(NamedTuple):
    time: str
    together: int  # runs in memory at once
    most_runs: int  # per call; their number chooses the discrete kernel
    traffic: Callable[[Point], Traffic]


ENGINES = {
    "discrete, 64 runs at once": Engine("discrete", 64, 1024, across_runs),
    "discrete, sparse": Engine("discrete", 1, 8, across_nodes),
    "continuous": Engine("continuous", 1, 1024, event_by_event),
}


def measure(engine, network):
    n = network.n_nodes
    model = ep.SIR(beta=0.05, gamma=0.2, time=engine.time)
    options = {"initial": n // 100, "until": UNTIL, "rng": 1, "workers": 1, "progress": False}
    work = partial(ep.simulate, model, network, **options)
    # On small networks, more runs spread the fixed cost of a call.
    runs = min(engine.most_runs, engine.together * max(1, 10**6 // n // engine.together))
    is_small = n < 10**6
    if is_small:  # a large one takes long enough to be timed while its memory is traced
        (seconds,), (result,) = best_times([partial(work, runs=runs)], 3)
    tracemalloc.start()
    traced = timed(partial(work, runs=engine.together))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if not is_small:
        seconds, result = traced
    entered = result.entered[:, 1:]
    held = peak + sum(array.nbytes for array in static_edges(network).outgoing[:2])
    infections = int(entered.sel(state="I").sum())
    return Point(n, runs, seconds, infections, int(entered.sum()), held / network.n_edges)


def measure_all():
    points = {name: [] for name in ENGINES}
    for n in SIZES:
        network = ep.networks.preferential_attachment(n, mean_degree=DEGREE, rng=1)
        for name, engine in ENGINES.items():
            points[name].append(measure(engine, network))
    return points


def draw(points):
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    labels = {"nanoseconds": "ns per event", "bytes_per_edge": "bytes per edge"}
    for ax, (field, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        for (name, line), colour, marker in zip(points.items(), PALETTE, "os^", strict=False):
            values = [getattr(point, field) for point in line]
            ax.plot(SIZES, values, color=colour, marker=marker, label=name)
        ax.set(xscale="log", xlabel="nodes", ylabel=label)
        ax.set(**{"yscale": "log"} if field == "nanoseconds" else {"ylim": (0, None)})
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURE, dpi=120)
    return "![Time per event and bytes per edge, by the number of nodes](images/scaling.png)"


def by_size(points):
    rows = [
        [name, *(f"{point.nanoseconds:,.0f} ({point.bytes_per_edge:.0f})" for point in line)]
        for name, line in points.items()
    ]
    return markdown(["ns per event (bytes per edge)", *(f"{n:,} nodes" for n in SIZES)], rows)


def beside_limits(points):
    rows = []
    for name, line in points.items():
        for point in line[-3::2]:  # one that fits the caches, and the largest
            traffic = ENGINES[name].traffic(point)
            streaming = traffic.streamed / memory.bandwidth(point.n * (8 + 4 * DEGREE))
            random = traffic.accesses * memory.access_time(traffic.array)
            times = (f"{s / point.events * 1e9:,.1f}" for s in (streaming, random, point.seconds))
            ratio = point.seconds / max(streaming, random)
            rows.append([name, f"{point.n:,}", *times, f"{ratio:.1f}×"])
    header = ["ns per event", "nodes", "least, streaming", "least, random access", "measured"]
    return markdown([*header, "over the limit"], rows)


if __name__ == "__main__":
    found = measure_all()
    print(hardware(), draw(found), by_size(found), sep="\n\n")
    tell(f"{memory.limits()}\n\n{beside_limits(found)}")
