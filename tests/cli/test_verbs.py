"""The commands beside `run`, and networks of every kind in scenarios."""

from pathlib import Path

import networkx as nx
import pytest

import epinetics as ep

SIR = "--model SIR --beta 0.5 --gamma 0.25"


def test_analyze(cli):
    answer = cli(f"analyze contacts.csv {SIR} --json --graph risks.gexf").json()
    assert answer["r0"] == pytest.approx(2 * (1 + 5**0.5) / 2)  # a path of four
    risks = nx.get_node_attributes(nx.read_gexf("risks.gexf"), "at_risk")
    assert risks["bob"] > risks["ann"]


def test_solve_needs_no_network(cli):
    answer = cli(f"solve {SIR} --initial 0.000001 --json --plot p.png").json()
    assert answer["attack_rate"] == pytest.approx(0.796812, abs=1e-5)


def test_the_growth_rate_example(cli):
    cli("example growth_rate")
    cli("solve growth_rate.toml --save s.nc")
    scenario = ep.load_scenario("growth_rate.toml")
    nodes = ep.load_solution("s.nc").probabilities["node"].values.tolist()
    assert nodes == [20, *sorted(scenario.network.to_networkx()[20])]


def test_sweep(cli):
    line = "sweep contacts.csv --model SIR --gamma 1 --vary beta=0:2:3 --vary initial.I=1,2 --json"
    points = cli(line).json()["points"]
    assert [(point["beta"], point["initial.I"]) for point in points[:3]] == [(0, 1), (0, 2), (1, 1)]
    assert points[1]["attack_rate"] == 0.5


def test_compare(cli):
    line = f"compare contacts.csv {SIR} --coverage 0.5 --strategies degree --initial [ann] --json"
    assert cli(line).json()["alternatives"]["degree"]["cases"] == 1


def test_a_log_by_flags(cli):
    Path("log.txt").write_text("t i j\n20 1 2\n40 1 2\n100 2 3\n")
    facts = cli("info log.txt --unit minute --json").json()
    assert (facts["nodes"], facts["edges"], facts["contacts"], facts["period"]) == (3, 2, 3, 2)
    assert "repeating" not in cli(f"analyze log.txt --aggregate count {SIR}").out


def test_layers_and_sequences_in_scenarios(tmp_path):
    (tmp_path / "home.csv").write_text("0,1\n2,3\n")
    parts = {"home": {"file": "home.csv"}, "work": {"generator": "complete", "n": 4}}
    layered = ep.Scenario({"network": {"layers": parts}}, folder=tmp_path)
    heavier = layered.with_values({"network.layers.home.multiplier": 3})
    assert heavier.network.to_matrix().toarray()[0].tolist() == [0, 4, 1, 1]
    assert heavier.files == [tmp_path / "home.csv"]
    week = [parts["work"] | {"duration": 5}, parts["home"] | {"duration": 2}]
    network = ep.Scenario({"network": {"sequence": week}}, folder=tmp_path).network
    assert network.aggregate("duration").to_matrix().toarray()[0].tolist() == [0, 7, 5, 5]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_the_primary_school_by_class(cli, public_data, time):
    log = (public_data / "contacts" / "primaryschool.csv.gz").absolute().as_posix()
    Path("school.toml").write_text(
        f'[network]\ncontacts = "{log}"\nunit = "day"\ncontact_unit = "hour"\nattribute = "class"\n'
        f'[model]\npreset = "SIR"\ntime = "{time}"\nbeta = 0.2\ngamma = 0.25\n'
        '[run]\nby = "class"\nruns = 100\nseed = 1\n'
    )
    answer = cli("run school.toml --json").json()
    rates = {name: group["mean"] for name, group in answer["groups"].items()}
    assert len(rates) == 11
    assert 0 < rates["Teachers"] < rates["3A"]
