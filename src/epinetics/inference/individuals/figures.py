"""What follows from an inference's data set, for its words and pictures. Nodes are positions."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from epinetics._base.arrays import Array
from epinetics.networks.network import as_population
from epinetics.networks.nodes import Nodes, label_index
from epinetics.networks.population import amended

PROBABILITIES = {
    "source": "probability of being the source",
    "ever": "probability of having been a case",
    "case_now": "probability of being a case now",
}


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
    is_shown = data["ever"].values >= 0.5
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


def network_drawn(data: xr.Dataset) -> tuple[Any, Array]:
    """The part that is kept for a map, and its nodes."""
    nodes, ends = np.unique(data["links"].values, return_inverse=True)
    one, other = ends.reshape(-1, 2).T
    links = sparse.csr_array((one != other, (one, other)), (len(nodes),) * 2)
    links = (links + links.T).astype(float)
    links.eliminate_zeros()
    labels = label_index(data.indexes["node"][nodes])
    return amended(as_population(links), nodes=Nodes(labels)), nodes


def marked_labels(data: xr.Dataset, nodes: Any) -> list[str]:
    """Those not seen as cases are in brackets."""
    labels, is_seen = data.indexes["node"], data["is_seen"].values
    return [str(labels[node]) if is_seen[node] else f"({labels[node]})" for node in nodes]
