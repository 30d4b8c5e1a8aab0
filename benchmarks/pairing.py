"""How much sharper paired runs make the number of cases averted than independent ones."""

import numpy as np
from harness import hardware, markdown, size

import epinetics as ep

COVERAGE = np.array([0, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.60])


def variance_cut():
    rows = []
    for time in ("discrete", "continuous"):
        cases = ep.compare(
            ep.SIR(beta=0.3, gamma=0.7, time=time),
            ep.networks.fresh("preferential_attachment", n=500, mean_degree=6),
            {"more": [ep.Vaccination(coverage=COVERAGE + 0.02)]},
            interventions=[ep.Vaccination(coverage=COVERAGE)],
            initial=10,
            until=15,
            runs=size(20_000),
            rng=1,
        ).data["cases"]
        base, more = cases.values
        paired, apart = base - more, base - np.roll(more, 1)
        spreads = (f"{values.std():.1f}" for values in (apart, paired))
        rows.append([time, f"{paired.mean():.1f}", *spreads, f"{apart.var() / paired.var():.1f}×"])
    return markdown(
        ["time", "cases averted", "sd, independent", "sd, paired", "variance cut"], rows
    )


if __name__ == "__main__":
    print(hardware(), variance_cut(), sep="\n\n")
