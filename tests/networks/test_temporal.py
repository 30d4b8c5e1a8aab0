import numpy as np
import pytest

import epinetics as ep

from_contacts, from_networks = ep.TemporalNetwork.from_contacts, ep.TemporalNetwork.from_networks
CONTACTS = [("b", "c", 3, 3.5, 1), ("a", "b", 0, 2, 1), ("b", "a", 1, 1.5, 4)]


def weights(network):
    edges = network.to_dataframe().itertuples(index=False)
    return {"".join(sorted([u, v])): weight for u, v, weight in edges}


def test_contacts_come_in_order_and_repeat_after_whole_units():
    network = from_contacts(CONTACTS, nodes=["z"])
    assert network.to_dataframe()["start"].tolist() == [0, 1, 3]
    assert repr(network) == "<TemporalNetwork: 4 nodes, 3 contacts, repeating after 4>"
    assert from_contacts(CONTACTS, repeat=False).period == np.inf


@pytest.mark.parametrize(
    ("by", "options", "expected"),
    [
        ("count", {}, {"ab": 2, "bc": 1}),
        ("duration", {}, {"ab": 4, "bc": 0.5}),
        ("mean", {}, {"ab": 0.5, "bc": 0.0625}),
        ("count", {"minimum": 2}, {"ab": 2}),
    ],
)
def test_aggregate(by, options, expected):
    assert weights(from_contacts(CONTACTS, period=8).aggregate(by, **options)) == expected


def test_a_minimum_is_met_despite_rounding():
    network = from_contacts([("a", "b", k / 10, (k + 1) / 10) for k in range(0, 20, 2)])
    assert network.aggregate("duration", minimum=1, weighted=False).n_edges == 1
    with pytest.warns(ep.InputNote, match="no edges"):
        network.aggregate("duration", minimum=2)


def test_attributes_and_direction_outlast_aggregation():
    network = from_contacts(CONTACTS, directed=True).with_attributes(age={"a": 1, "b": 2, "c": 3})
    static = network.aggregate("count")
    assert (static.directed, static.n_edges, static.attributes["age"]["c"]) == (True, 3, 3)


def test_a_sequence_matches_nodes_by_label():
    parts = [ep.Network.from_edges([("a", "b", 2)]), ep.Network.from_edges([("c", "b")])]
    week = from_networks(parts, durations=[5, 2])
    assert (week.period, week.labels.tolist()) == (7, ["a", "b", "c"])
    assert weights(week.aggregate("duration")) == {"ab": 10, "bc": 2}


def test_a_sequence_is_directed_if_any_network_is():
    parts = [ep.Network.from_edges([(0, 1)]), ep.Network.from_edges([(1, 2)], directed=True)]
    matrix = from_networks(parts).aggregate("count").to_matrix().toarray()
    assert matrix.tolist() == [[0, 1, 0], [1, 0, 1], [0, 0, 0]]


def test_contacts_that_cannot_transmit_are_dropped():
    with pytest.warns(ep.InputNote, match="Dropped 2"):
        network = from_contacts([(0, 0, 0, 1, 1), (0, 1, 0, 1, 0), (0, 1, 0, 1, 1)])
    assert network.n_contacts == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_contacts([(0, 1, 2, 2)]), "end after it starts"),
        (lambda: from_contacts([(0, 1, -1, 2)]), "start at 0 or later"),
        (lambda: from_contacts([(0, 1, 2)]), r"\(u, v, start, end\)"),
        (lambda: from_contacts([(0, 1, 0, 1, -2)]), "at least 0"),
        (lambda: from_contacts(CONTACTS, period=3), "over before"),
        (lambda: from_contacts(CONTACTS, period=5, repeat=False), "no period"),
        (lambda: from_contacts(CONTACTS).aggregate("sum"), "Choose from"),
        (lambda: from_networks([]), "list of networks"),
        (lambda: from_networks([np.ones((2, 2))], durations=[1, 2]), "one number for each"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ep.InputError, match=message):
        make()
