import csv
from itertools import pairwise

import networkx as nx
import pandas as pd
import pytest

import epinetics as ep

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")

LABELS = ["=1+1", "#flu", "007", "NA", 'a "b", <c>; d', "Zoë", "-3", "'@x", "alone"]


def example(directed):
    edges = [(u, v, 1 / (n + 1)) for n, (u, v) in enumerate(pairwise(LABELS[:-1]))]
    network = ep.Network.from_edges(edges, directed=directed, nodes=LABELS)
    return network.with_attributes(room={"007": "=A1", "NA": "b"}, age=range(len(LABELS)))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", ["csv", "graphml", "gexf"])
def test_a_network_comes_back_the_same(tmp_path, suffix, directed):
    network, path = example(directed), tmp_path / f"network.{suffix}"
    nodes = tmp_path / "nodes.csv" if suffix == "csv" else None
    added = {"risk": pd.Series({"Zoë": 0.125, "NA": 1e-9})}
    ep.write_network(network, path, attributes=added, nodes=nodes)
    back = ep.read_network(path, weight="weight", nodes=nodes)
    assert (back.labels.tolist(), back.directed) == (LABELS, directed)
    assert back.to_dataframe().equals(network.to_dataframe())
    expected = network.attributes.assign(**added)
    pd.testing.assert_frame_equal(back.attributes, expected, check_like=True)
    if nodes:
        rows = csv.reader((path.read_text("utf-8") + nodes.read_text("utf-8")).splitlines())
        assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    else:
        graph = getattr(nx, f"read_{suffix}")(path)
        assert (list(graph), graph.is_directed()) == (LABELS, directed)
        assert (graph.nodes["Zoë"]["risk"], graph["#flu"]["007"]["weight"]) == (0.125, 0.5)


def test_nothing_is_lost_unremarked(tmp_path):
    path = tmp_path / "edges.csv"
    with pytest.warns(ep.InputNote, match="nodes="):
        ep.write_network(example(False), path)
    before = path.read_bytes()
    with pytest.raises(ep.InputError, match="nodes="):
        ep.write_network(example(False), path, attributes={"risk": {}})
    with pytest.raises(ep.InputError, match="repeated"):
        ep.write_network(ep.Network.from_edges([(1, "1")]), path)
    assert path.read_bytes() == before
