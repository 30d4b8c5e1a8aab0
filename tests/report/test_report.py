"""What a report says of each source, and what it does when a part cannot be had."""

import html
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import epinetics as ep
from epinetics.reports import setting

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")

FLU = ep.SIR(beta=0.3, gamma=0.4, time="discrete")
NETWORK = ep.networks.preferential_attachment(n=60, mean_degree=4, rng=1)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def page_of(source, **options):
    ep.report(source, "report.html", **options)
    return Path("report.html").read_text("utf-8").partition("<body>")[2].partition("<footer>")[0]


def outbreak_in(page):
    return json.loads(re.search(r"class=.player.><script[^>]*>(.*?)</script>", page)[1])


def scenario_in(page):
    Path("scenario.toml").write_text(
        html.unescape(re.findall(r"<pre.*?>(.*?)</pre>", page, re.S)[1])
    )
    return ep.load_scenario("scenario.toml")


@pytest.mark.parametrize("keep", ["curves", "summaries"])
@pytest.mark.parametrize("model", [FLU, ep.SIR(beta=0.5, gamma=0.4)], ids=lambda model: model.time)
def test_a_saved_result_plays_one_of_its_own_runs(model, keep):
    network = ep.networks.fresh("erdos_renyi", n=60, mean_degree=4)
    result = ep.simulate(model, network, runs=30, rng=2, keep=keep)
    result.save("saved.nc")
    page = page_of("saved.nc")
    assert "Not shown" not in page
    assert "in theory" in page
    run, outbreak = int(re.search(r"Run (\d+) of seed 2", page)[1]), outbreak_in(page)
    infected = result.outcomes["infected"][run]
    assert infected > 8
    assert 60 - outbreak["frames"][-1].count("0") == infected
    # On the run's own network, every case but the first has a neighbour that was one.
    cases = [node for node, state in enumerate(outbreak["frames"][-1]) if state != "0"]
    assert nx.is_connected(nx.Graph(outbreak["edges"]).subgraph(cases))
    assert scenario_in(page).run().outcomes.equals(result.outcomes)


def test_a_drawn_seed_is_on_the_page():
    tables = {
        "network": {"generator": "erdos_renyi", "n": 50, "mean_degree": 5},
        "model": {"preset": "SIR", "time": "discrete", "beta": 0.3, "gamma": 0.4},
    }
    page = page_of(ep.Scenario(tables))
    assert page_of(scenario_in(page)) == page


def test_a_network_file_must_still_give_the_runs():
    Path("study").mkdir()
    ep.write_network(NETWORK, "net.csv")
    ep.simulate(FLU, ep.read_network("net.csv"), runs=20, rng=1, risk=True).save("study/saved.nc")
    Path("net.csv").rename("study/net.csv")
    assert "Not shown" not in page_of("study/saved.nc")

    ep.write_network(ep.networks.preferential_attachment(n=60, mean_degree=4, rng=2), "net.csv")
    page = page_of("study/saved.nc")
    assert page.count("no longer gives the stored runs") == 3
    assert "<canvas" not in page
    assert "infected in 20 runs" in page  # the stored risk needs no network

    for name in ("net.csv", "study/net.csv"):
        Path(name).unlink()
    assert "is no longer there: net.csv" in page_of("study/saved.nc")


def test_a_network_built_in_python_can_be_given():
    graph = nx.karate_club_graph()
    result = ep.simulate(FLU, graph, runs=20, rng=1)
    assert "built in Python" in page_of(result)
    assert len(outbreak_in(page_of(result, network=graph))["labels"]) == 34
    assert "now has 60 nodes" in page_of(result, network=NETWORK)


def test_the_page_says_why_something_is_missing():
    targeted = ep.Vaccination(coverage=0.1, strategy="acquaintance")
    page = page_of(ep.simulate(FLU, NETWORK, runs=5, rng=1, interventions=[targeted]))
    assert "No theory is laid over. Equations cannot follow Vaccination" in page
    assert "before any intervention" in page
    assert "no network to draw" in page_of(ep.simulate(FLU, ep.networks.well_mixed(50), runs=1))

    changing = ep.TemporalNetwork.from_networks([NETWORK, NETWORK], durations=[1, 1])
    page = page_of(ep.simulate(FLU, changing, runs=5, until=9, rng=1), network=changing)
    assert page.count("these contacts change") == 2
    assert "in contact at any time" in page


def test_work_is_bounded(monkeypatch):
    result = ep.simulate(FLU, NETWORK, runs=5, rng=1)
    for limit in ("_MOST_VISITS", "_MOST_ANALYSED"):
        monkeypatch.setattr(setting, limit, 10)
    monkeypatch.setattr(setting, "_MOST_SOLVED", {})
    page = page_of(result)
    for reason in ("too large to solve", "too large to analyse", "would take too long"):
        assert reason in page


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ep.solve(FLU, NETWORK, until=20), "The equations expect"),
        (
            lambda: ep.sweep(FLU, NETWORK, {"model.beta": [0.01, 0.3]}, runs=9, rng=1),
            "R₀ is 1 at beta",
        ),
        (lambda: ep.sweep(FLU, NETWORK, {"beta": {"a": 0.1, "b": 0.3}}, runs=2), "has none"),
        (lambda: ep.compare(FLU, NETWORK, {"x": {"beta": 0.01}}, runs=30, rng=1), "averts cases"),
    ],
)
def test_objects_and_their_files_give_the_same_page(make, words):
    answer = make()
    answer.save("saved.nc")
    page = page_of(answer)
    assert words in page
    assert "Not shown" not in page
    assert page_of("saved.nc") == page
    if "put the values back" not in page:
        again = getattr(scenario_in(page), re.search(r"epinetics (\w+) scenario", page)[1])()
        assert repr(again) == repr(answer)


def test_scenarios_that_cannot_simply_be_run():
    model = {"preset": "SIR", "beta": 2, "gamma": 1}
    page = page_of(ep.Scenario({"model": model, "initial": {"I": 1e-6}}))
    assert "79.7\xa0% have been infected" in page
    tables = {
        "network": {"generator": "erdos_renyi", "n": 40, "mean_degree": 4},
        "model": {"preset": "SIR", "time": "discrete", "gamma": 0.5},
        "sweep": {"model.beta": np.linspace(0.1, 0.5, 3).tolist()},
    }
    assert "Over the sweep" in page_of(ep.Scenario(tables))


def test_bad_input_leaves_an_earlier_file_alone():
    Path("report.html").write_text("earlier")
    for source, path, options, message in [
        (FLU, "report.html", {}, "A report is of a scenario"),
        ("none.nc", "report.html", {}, "There is no file"),
        (ep.Scenario({}), "report.pdf", {}, "end its name in .html"),
        (ep.Scenario({}), "report.html", {"network": NETWORK}, "no use for network="),
    ]:
        with pytest.raises(ep.InputError, match=message):
            ep.report(source, path, **options)
    assert Path("report.html").read_text() == "earlier"
