import networkx as nx
import numpy as np
import pandas as pd
import pytest
from oracles.agreement import assert_distribution, assert_mean

import epinetics as ep

both_kinds = pytest.mark.parametrize("time", ["discrete", "continuous"])


def sirs(time):
    return ep.SIRS(beta=0.3, infectious_period=ep.Gamma(mean=3, sd=1), waning=0.3, time=time)


@both_kinds
@pytest.mark.parametrize(
    "network",
    [
        ep.networks.erdos_renyi(150, mean_degree=5, rng=1),
        ep.networks.well_mixed(150, mean_degree=4),
    ],
    ids=["network", "mixed"],
)
def test_the_log_replays_to_the_run_and_does_not_change_it(time, network):
    options = {"initial": {"I": 4}, "until": 12, "runs": 70, "rng": 1, "histories": [3, 69]}
    options["interventions"] = [ep.Vaccination(coverage=[0.1, 0.1, 0.2])]
    plain = ep.simulate(sirs(time), network, **options)
    result = ep.simulate(sirs(time), network, events=[3, 69], **options)
    assert result.counts.equals(plain.counts)
    assert result.events["run"].unique().tolist() == [3, 69]
    for run, log in result.events.groupby("run"):
        assert log["time"].is_monotonic_increasing
        states, before, instant = ["S"] * 150, None, None
        for event in log.itertuples():
            # In a step, all are infected by those who were infectious at its start.
            if time == "continuous" or event.time != instant:
                before, instant = list(states), event.time
            assert states[event.node] == event.source
            is_infection = event.target == "I" and event.time > 0
            assert is_infection == (event.infector is not pd.NA)
            if is_infection:
                assert before[event.infector] == "I"
                if isinstance(network, ep.Network):
                    assert network.to_matrix()[event.infector, event.node]
            states[event.node] = event.target
        assert states == plain.histories.sel(run=run)[-1].values.tolist()


@both_kinds
@pytest.mark.parametrize("mixed", [False, True])
def test_infectors_are_drawn_by_weight(time, mixed):
    factors, weights = (
        np.array([1, 2, 0, 4, 1]),
        np.array([1, 1, 1, 1] if mixed else [3, 1, 5, 0.5]),
    )
    edges = [(node, 4, weight) for node, weight in enumerate(weights)]
    network = ep.networks.well_mixed(5) if mixed else ep.Network.from_edges(edges, nodes=range(5))
    model = ep.SI(beta=0.5, infectiousness=factors, time=time)
    log = ep.simulate(
        model, network, initial=[0, 1, 2, 3], until=3, runs=30_000, rng=1, events=True
    ).events
    shares = weights * factors[:4]
    assert_distribution(log["infector"].dropna().to_numpy(int), shares / shares.sum())


@both_kinds
def test_offspring_and_intervals_of_a_hub(time):
    star = ep.Network.from_edges([("hub", f"leaf {k}") for k in range(6)], directed=True)
    model = ep.SIR(beta=0.2, infectious_period=3, time=time)
    result = ep.simulate(model, star, initial=["hub"], runs=20_000, rng=2, events=True)
    found = result.transmissions
    if time == "discrete":
        chances = 0.2 * 0.8 ** np.arange(3)
        reach, interval = chances.sum(), chances @ [1, 2, 3] / chances.sum()
    else:
        reach, interval = 1 - np.exp(-0.6), 5 - 3 / np.expm1(0.6)
    cases = found.to_dataframe()
    hubs = cases.loc[cases["generation"] == 0, "offspring"]
    assert_mean(hubs, 6 * reach)
    assert_mean(found.generation_intervals, interval)
    assert (cases["ended"] - cases["time"]).round(9).eq(3).all()
    shares = found.offspring_distribution
    assert shares @ shares.index == pytest.approx(1 - 20_000 / len(cases))
    first = found.reproduction_number.iloc[0]
    assert first["mean"] == pytest.approx(hubs.mean())
    assert first["high"] - first["mean"] == pytest.approx(1.96 * hubs.sem(), rel=1e-3)
    assert found.reproduction_number["mean"].iloc[1:].max() == 0


@both_kinds
def test_with_reinfection_a_parent_is_the_case_then_under_way(time):
    network = ep.networks.ring(30, mean_degree=4)
    found = ep.simulate(sirs(time), network, until=40, runs=5, rng=3, events=True).transmissions
    cases = found.to_dataframe()
    children = cases.dropna(subset="parent")
    parents = cases.loc[children["parent"]].set_axis(children.index)
    assert cases.duplicated(["run", "node"]).sum() > 100
    assert (parents["node"] == children["infector"]).all()
    assert (parents["run"] == children["run"]).all()
    assert (parents["generation"] + 1 == children["generation"]).all()
    assert (parents["time"] < children["time"]).all()
    assert not (parents["ended"] < children["time"]).any()
    assert found.reproduction_number["unfinished"].sum() == cases["ended"].isna().sum() > 0


def test_the_tree_keeps_labels_and_survives_saving(tmp_path):
    grid = nx.grid_2d_graph(5, 5)
    result = ep.simulate(ep.SIR(beta=5, gamma=1), grid, initial=[(0, 0)], runs=3, rng=1, events=[2])
    result.save(tmp_path / "r.nc")
    loaded = ep.load_result(tmp_path / "r.nc")
    tree = loaded.transmissions.to_networkx()
    assert nx.is_arborescence(tree)
    assert len(tree) == result.outcomes["infected"][2] > 5
    assert all(grid.has_edge(*edge) for edge in tree.edges())
    pd.testing.assert_frame_equal(loaded.events, result.events)
    with pytest.raises(ep.InputError, match="events were kept"):
        result.transmissions.to_networkx(0)


@both_kinds
@pytest.mark.parametrize("first_cases", [0, 1])
def test_an_outbreak_that_goes_nowhere(time, first_cases, tmp_path):
    model, network = ep.SIR(beta=0, gamma=1, time=time), ep.networks.complete(3)
    result = ep.simulate(model, network, initial=first_cases, runs=2, rng=1, events=True)
    assert result.transmissions.generation_intervals.empty
    assert result.transmissions.reproduction_number["cases"].sum() == 2 * first_cases
    result.export_events(tmp_path / "log.csv")
    assert len(pd.read_csv(tmp_path / "log.csv")) == 4 * first_cases
    result.save(tmp_path / "r.nc")
    assert len(ep.load_result(tmp_path / "r.nc").events) == 4 * first_cases


def test_events_must_be_asked_for():
    with pytest.raises(ep.InputError, match="events=True"):
        _ = ep.simulate(ep.SIR(beta=1, gamma=1), ep.networks.complete(3)).transmissions


def test_infectors_are_drawn_among_all_of_a_hubs_neighbours():
    spreaders, model = [1, 256, 257, 600], ep.SI(beta=1, time="discrete")
    options = {"initial": {"I": spreaders}, "until": 1, "runs": 400, "rng": 1, "events": True}
    events = ep.simulate(model, nx.star_graph(600), **options).events
    infectors = events.loc[events["time"] == 1, "infector"]
    assert sorted(set(infectors)) == spreaders
    for spreader in spreaders:
        assert_mean((infectors == spreader).to_numpy(float), 1 / 4)
