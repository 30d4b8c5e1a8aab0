"""How often `infer` finds the source and hidden cases of simulated outbreaks, and at what cost."""

import os

from harness import QUICK, hardware, markdown, tell
from oracles.investigations import Workload, investigations

OUTBREAKS = 4 if QUICK else 400
# The network, β, γ and the time of the snapshot; then the fewest cases seen, of all and of 30 %.
SETTINGS = [
    (("karate", 0.2, 0.2, 4), (5, 2)),
    (("4-regular", 0.25, 0.15, 10), (20, 6)),
    (("museum visitors", 0.04, 0.2, 8), (20, 6)),
]
HEADER = [
    "network",
    "seen",
    "source in the top 5",
    "Jordan centre",
    "90 % set holds it",
    "its size",
    "AUC, hidden cases",
    "unseen: expected / true",
    "chains agree",
    "CPU s: median / mean",
]


def row(workload):
    table = investigations(workload, OUTBREAKS)
    mean, are_hidden = table.mean(), workload.seen < 1
    tell(f"{workload}: {mean.round(3).to_dict()}")
    return [
        workload.network,
        f"{100 * workload.seen:.0f} %",
        f"{mean['top']:.2f} ± {table['top'].sem():.2f}",
        *(f"{mean[name]:.2f}" for name in ("jordan", "covered")),
        f"{mean['set']:.1f}",
        f"{mean['auc']:.3f}" if are_hidden else "",
        f"{mean['expected unseen']:.1f} / {mean['unseen']:.1f}" if are_hidden else "",
        f"{table['agreed'].sum()} of {len(table)}",
        f"{table['seconds'].median():.2f} / {mean['seconds']:.2f}",
    ]


if __name__ == "__main__":
    workloads = [
        Workload(*setting, least, seen)
        for setting, fewest in SETTINGS[: 3 if os.environ.get("EPINETICS_TEST_DATA") else 2]
        for least, seen in zip(fewest, (1, 0.3), strict=True)
    ]
    print(hardware(), markdown(HEADER, map(row, workloads)), sep="\n\n")
