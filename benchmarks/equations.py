"""The individual-based equations, beside the few lines of SciPy that one would write for them.

run.py sets OPENBLAS_NUM_THREADS=1: on busy cores BLAS's threads slow the baseline, and not us.
"""

from functools import partial

import numpy as np
from harness import (
    barabasi_albert,
    best_times,
    hardware,
    markdown,
    milliseconds,
    side_by_side,
    size,
    timed,
)
from scipy.integrate import solve_ivp

import epinetics as ep

N, BETA, GAMMA, SHARE, UNTIL, TOLERANCE = size(100_000), 0.05, 0.2, 0.001, 100, 1e-8
SIR, TIMES = ep.SIR(beta=BETA, gamma=GAMMA), np.linspace(0, UNTIL, 101)


def ours(network, method="individual", **options):
    options = {"initial": {"I": SHARE}, "until": UNTIL, **options}
    return ep.solve(SIR, network, method=method, **options).counts.values


def baseline(matrix, tolerance):
    """With the same absolute tolerance as ours, and without an equation for R."""

    def derivative(_, unknowns):
        susceptible, infectious = unknowns[:N], unknowns[N:]
        caught = BETA * susceptible * (matrix @ infectious)
        return np.concatenate([-caught, caught - GAMMA * infectious])

    start = np.repeat([1 - SHARE, SHARE], N)
    options = {"t_eval": TIMES, "rtol": tolerance, "atol": tolerance * SHARE}
    counts = solve_ivp(derivative, (0, UNTIL), start, **options).y.reshape(2, N, -1).sum(axis=1)
    return np.column_stack([*counts, N - counts.sum(axis=0)])


def beside_scipy():
    network = barabasi_albert(N)[1]
    matrix = network.to_matrix()
    truth = baseline(matrix, 1e-12)
    works = [partial(baseline, matrix, TOLERANCE)]
    works += [partial(ours, network, tolerance=TOLERANCE, workers=threads) for threads in (1, 2)]
    (peer, *seconds), by_work = side_by_side([partial(timed, work) for work in works], 5)
    outcomes = [first for first, *_ in by_work]
    theirs, own, _ = (np.abs(counts - truth).max() / N for counts in outcomes)
    if own > theirs:
        raise SystemExit(f"Ours is less accurate: it errs by {own:.1e}, and SciPy by {theirs:.1e}")
    if not np.array_equal(*outcomes[1:]):
        raise SystemExit("One thread and two give different counts.")
    cells = [cell for each in seconds for cell in (milliseconds(each), f"{peer / each:.1f}×")]
    row = ["O1", milliseconds(peer), *cells, f"{own:.1e} / {theirs:.1e}"]
    header = ["workload", "RK45, ms", "one thread, ms", "faster by", "two threads, ms", "faster by"]
    return markdown([*header, "error in shares: ours / theirs"], [row])


def all_methods():
    methods = ["well_mixed", "degree", "edge_based", "individual", "message_passing", "pairwise"]
    works = [partial(ours, barabasi_albert(N // 10)[1], method, workers=1) for method in methods]
    rows = [
        [f"`{method}`", milliseconds(seconds), f"{counts[-1, -1]:,.0f}"]
        for method, seconds, counts in zip(methods, *best_times(works, 1), strict=True)
    ]
    return markdown(["O1 on 10,000 nodes, by method", "ms", "recovered at the end"], rows)


if __name__ == "__main__":
    print(hardware(), beside_scipy(), all_methods(), sep="\n\n")
