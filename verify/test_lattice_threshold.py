"""SIR on the square lattice has its threshold at β/γ = 1.16643 (Tomé and Ziff 2010).

Outbreaks there are percolation clusters. At the threshold, and only there, the share that reach s
nodes falls as a power of s, with percolation's exact exponent τ − 2 = 5/91. Below it the share
falls faster, and above it levels off. So the threshold is where the exponent measured between two
sizes crosses 5/91. Both are far below the lattice's size, which keeps that out of the estimate.
"""

import numpy as np
from scipy import optimize

import epinetics as ep

THRESHOLD, EXPONENT = 1.16643, 5 / 91
SIDE, SMALL, LARGE = 160, 128, 2048
RATIOS, RUNS = np.linspace(1.08, 1.28, 6), 4000


def crossing(small, large):
    """From the numbers of outbreaks that reached each size, for each ratio."""
    exponents = np.log(small / large) / np.log(LARGE / SMALL)
    curve = np.polynomial.Polynomial.fit(RATIOS, np.log(exponents / EXPONENT), 2)
    return optimize.brentq(curve, RATIOS[0], RATIOS[-1])


def test_the_threshold_is_within_2_percent():
    lattice = ep.networks.lattice(SIDE, periodic=True)
    options = {"initial": 1, "times": [1e6], "runs": RUNS}
    sizes = np.array(
        [
            ep.simulate(ep.SIR(beta=ratio, gamma=1), lattice, rng=i, **options).outcomes["infected"]
            for i, ratio in enumerate(RATIOS)
        ]
    )
    small, large = (sizes >= SMALL).sum(axis=1), (sizes >= LARGE).sum(axis=1)
    estimate = crossing(small, large)
    redrawn = np.random.default_rng(1).binomial(small, large / small, (500, len(RATIOS)))
    error = np.std([crossing(small, again) for again in redrawn])
    print(f"threshold {estimate:.4f} ± {error:.4f}")
    assert abs(estimate - THRESHOLD) + 3 * error < 0.02 * THRESHOLD
