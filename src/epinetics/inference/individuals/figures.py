"""What follows from an inference's data set, for its tables, words and pictures. Nodes are places."""

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.arrays import Array

PROBABILITIES = {
    "source": "probability of being the source",
    "ever": "probability of having been a case",
    "case_now": "probability of being a case now",
}


def smallest_set(data: xr.Dataset, level: float = 0.9) -> Array:
    chances = data["source"].values
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
    return order[: np.searchsorted(chances[order].cumsum(), level - 1e-9) + 1]


def unseen(data: xr.Dataset, what: str) -> float:
    """The sum of one of `PROBABILITIES` over those not seen as cases."""
    return float(data[what].values @ ~data["is_seen"].values)


def to_test(data: xr.Dataset) -> Array:
    order = np.lexsort((-data["ever"].values, -data["case_now"].values))
    return order[~data["is_seen"].values[order]]


def pairs(data: xr.Dataset) -> pd.DataFrame:
    names = ("infector", "node", "probability")
    table = pd.DataFrame({name: data[f"pair_{name}"].values for name in names})
    return table.sort_values(["node", "probability"], ascending=[True, False], ignore_index=True)


def posterior(data: xr.Dataset) -> pd.DataFrame:
    draws = pd.DataFrame(data["draws"].values, columns=data["parameter"].values.tolist())
    return draws.assign(start=data["start"].values, unseen=data["unseen"].values)


def probable_cases(data: xr.Dataset, most: int) -> pd.DataFrame:
    """Those who more likely than not were cases, and the source: the first `most`, in order.

    Beside when each was infected, it has its likeliest infector among those before it, or −1.
    That need not be the likeliest of all: the likeliest of each could form a circle.
    """
    cases = pd.DataFrame(data["infected_at"].values, data["place"].values, ["low", "time", "high"])
    cases["source"] = data["source"].values[cases.index]
    is_shown = (data["ever"].values >= 0.5) | data["is_seen"].values
    is_shown[data["source"].values.argmax()] = True
    cases = cases[is_shown[cases.index]].dropna()
    cases = cases.sort_values(["time", "source", "low"], ascending=[True, False, True]).head(most)
    links = pairs(data)
    ends = [cases.index.get_indexer(links[end]) for end in ("infector", "node")]
    links = links[(ends[0] >= 0) & (ends[0] < ends[1])].drop_duplicates("node").set_index("node")
    links = links[links["probability"] > data["outside"].values[links.index]]
    return cases.assign(
        infector=links["infector"].reindex(cases.index, fill_value=-1),
        probability=links["probability"].reindex(cases.index, fill_value=0),
    )


def chances_of_being_a_case(data: xr.Dataset, nodes: Array) -> Array:
    """By (node, time), of nodes that change in some outbreak."""
    places = np.searchsorted(data["place"].values, nodes)
    return data["states"].values[places] @ data["is_infected"].values
