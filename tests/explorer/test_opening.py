"""What `explore` can be given, in Python and as a command."""

import os
import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import networkx as nx
import pytest
from oracles.explorer_client import Client, tables_of, words_of

import epinetics as ep

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")
FLU = ep.SIR(beta=0.3, gamma=0.4, time="discrete")


def explore(*given, **options):
    return ep.explore(*given, browser=False, block=False, **options)


def populations():
    karate = ep.Network.from_networkx(nx.relabel_nodes(nx.karate_club_graph(), "p{}".format))
    ring = ep.networks.ring(30, mean_degree=4)
    yield karate
    yield ep.networks.erdos_renyi(50, mean_degree=4)
    yield ring.with_attributes(age=range(30))
    yield ep.networks.fresh("erdos_renyi", n=40, mean_degree=4)
    yield ep.networks.layered({"a": ring, "b": nx.path_graph(30)}, multipliers={"b": 2})
    yield ep.networks.mixing({"a": 30, "b": 20}, contacts=[[2, 1], [1.5, 1]])


@pytest.mark.parametrize("network", list(populations()))
def test_a_model_and_a_network_give_the_runs_of_simulate(network):
    doses = [ep.Vaccination(coverage=0.1, eligible="susceptible")]
    options = {"initial": 2, "until": 9, "runs": 30, "rng": 2**62 + 1, "interventions": doses}
    with explore(FLU, network, **options) as explorer:
        client = Client(explorer.address)
        answer = client.ask("pictures", client.opening["scenario"])
        outbreaks = client.download("outbreaks.csv", answer["scenario"]).decode()
    assert outbreaks == ep.simulate(FLU, network, **options).outcomes.to_csv()


def test_a_bare_network_gets_a_disease_that_spreads_on_it(tmp_path):
    graph = nx.barabasi_albert_graph(200, 3, seed=1)
    (file := tmp_path / "edges.csv").write_text(
        "source,target,weight\n" + "".join(f"{a},{b},600\n" for a, b in graph.edges)
    )
    for source in (graph, file):
        with explore(source) as explorer:
            client = Client(explorer.address)
            tables = tables_of(client.opening["scenario"])
            tables["run"]["runs"] = 40
            said = words_of(client.ask("pictures", tables)["picture"]["headline"])
        assert int(said.split("typically infected ")[1].split()[0]) > 80


def test_a_scenario_keeps_its_files_wherever_it_is_saved_and_sees_them_change(tmp_path, flu):
    (edges := tmp_path / "edges.csv").write_text("source,target\na,b\nb,c\n")
    ep.Scenario(flu | {"network": {"file": "edges.csv"}}, folder=tmp_path).save(tmp_path / "s.toml")
    with explore(tmp_path / "s.toml") as explorer:
        client = Client(explorer.address)
        text = client.opening["scenario"]
        assert tables_of(text)["network"] == {"file": str(edges)}
        assert "of the 3 nodes" in client.ask("pictures", text)["picture"]["headline"]
        edges.write_text("source,target\na,b\nb,c\nc,d\n")
        os.utime(edges, (0, 0))
        assert "of the 4 nodes" in client.ask("pictures", text)["picture"]["headline"]


def test_a_file_in_doubt_is_asked_about_on_the_page(tmp_path):
    (file := tmp_path / "towns.csv").write_text(
        "date,town,cases\n"
        + "".join(f"2024-03-0{d},{t},{d % 3}\n" for d in range(1, 8) for t in "AB")
    )
    with explore(file) as explorer:
        client = Client(explorer.address)
        assert not client.ask("reading", name=client.opening["file"])["reading"]["usable"]


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (["vilage"], {}, "Did you mean 'village'"),
        (["-"], {}, "standard input"),
        ([FLU], {}, "Give the model a network"),
        (["ring"], {"until": 5}, "until goes with a model"),
        ([ep.Scenario({"model": {"preset": "SIR", "beta": -1}})], {}, "beta"),
        ([], {"port": 70_000}, "port"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_served(given, options, message):
    with pytest.raises(ep.InputError, match=message):
        explore(*given, **options)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(ep.InputError, match=f"Cannot listen on port {port}"):
            explore(port=port)


def test_in_a_notebook_it_returns_and_shows_inline(monkeypatch, capsys):
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("webbrowser.open", lambda _: pytest.fail("A notebook has the page inline."))
    with ep.explore("ring") as explorer:
        assert f'<iframe src="{explorer.address}"' in explorer._repr_html_()
    assert capsys.readouterr().out == ""
    assert "closed" in explorer._repr_html_()


@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.parametrize(
    ("command", "end"),
    [
        (["-m", "epinetics", "explore", "ring", "--beta", "0.9", "--no-browser"], signal.SIGINT),
        (["-m", "epinetics", "explore", "--no-browser"], signal.SIGTERM),
    ],
)
def test_the_command_prints_its_address_and_ends_cleanly(command, end, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, *command], env=environment, **pipes) as process:
        try:
            client = Client(process.stdout.readline().strip())
            assert ("beta = 0.9" in client.opening.get("scenario", "")) == ("ring" in command)
            client.upload("a.csv", b"a,b\n")
            client.open("GET", "/static/plotly.min.js").close()  # a reader who leaves midway
            assert client.fetch("GET", "/")[0] == 200
            process.send_signal(end)
            assert process.wait(30) == 0
        finally:
            process.kill()
        assert process.stderr.read().splitlines()[1:] == ["Stopped."]
    assert not list(tmp_path.iterdir())
