"""One pass through every library that we depend on. `make lowest` runs it on their oldest."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles.explorer_client import Client
from PIL import Image

import epinetics as ep
from epinetics.cli import commands

FIXTURES = Path(__file__).parent.parent / "fixtures"
SIR = "contacts.csv --model SIR --time discrete --beta 0.3 --gamma 0.5"


@pytest.mark.parametrize("command", [command.__name__ for command in commands.ALL])
def test_help(cli, command):
    assert f"Usage: epinetics {command}" in cli(f"{command} --help").out


def test_arguments_are_explained_and_required(cli):
    assert "The file to write" in cli("convert --help").out
    assert "Missing argument" in cli("convert contacts.csv", status=2).err


def test_broken_xml_is_one_message(cli):
    Path("cut.gexf").write_text("<gexf><graph><nodes><node")
    assert "line 1" in cli("info cut.gexf", status=2).err


def test_a_dated_run_is_drawn_saved_and_opened(cli):
    files = "--plot p.png --save r.nc --export t.parquet --animation a.gif"
    cli(f"run {SIR} --runs 20 --seed 1 --until 4 --start-date 2024-03-01 {files}")
    counts = ep.load_result("r.nc").counts
    assert counts.sel(date="2024-03-01", state="I").values.tolist() == [1] * 20
    assert pd.read_parquet("t.parquet")["count"].tolist() == counts.values.ravel().tolist()
    for picture, kind in [("p.png", "PNG"), ("a.gif", "GIF")]:
        with Image.open(picture) as image:
            assert image.format == kind


def test_a_result_of_the_first_format_opens():
    counts = ep.load_result(FIXTURES / "result_v1.nc").counts
    assert np.ptp(counts.sum("state").values) == 0


def test_the_explorer_answers():
    with ep.explore("ring", browser=False, block=False) as explorer:
        client = Client(explorer.address)
        answer = client.ask("pictures", client.opening["scenario"])
        assert client.upload("a.csv", b"a,b\n") == {"name": "a.csv"}
        assert b"ring" in client.download("scenario.toml", answer["scenario"])
    assert (answer["runs"], answer["done"]) == (answer["wanted"], True)


def test_a_report_is_written(cli):
    cli(f"report {SIR} --runs 20 --seed 1 --out r.html")
    assert "Plotly.react" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "csv", "epinet"])
def test_networks_are_converted(cli, suffix):
    cli(f"convert contacts.csv copy.{suffix}")
    graph = ep.read_network(f"copy.{suffix}").to_networkx()
    assert sorted(degree for _, degree in graph.degree) == [1, 1, 2, 2]


def test_a_fit_finds_the_rate_in_a_workbook_and_in_another_encoding(cli):
    model, people = ep.SIR(beta=0.0005, gamma=0.2), ep.networks.well_mixed(1000)
    curve = ep.solve(model, people, initial=5, times=range(20)).counts.sel(state="I")
    table = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=20), "alités": curve})
    table.to_excel("ill.xlsx", index=False)
    table.to_csv("ill.csv", index=False, encoding="cp1252")
    network = "--set network.generator=well_mixed --set network.n=1000"
    for file in ["ill.xlsx", "ill.csv"]:
        cli(
            f"fit {network} --model SIR --gamma 0.2 --set initial.I=5 --data {file} "
            "--observe counts.I --set fit.kind=prevalent --start 2024-03-01 --seed 1 "
            f"--free beta=0.0001:0.002 --method well_mixed --scenario-out {file}.toml"
        )
        fitted = ep.load_scenario(f"{file}.toml").model.parameters["beta"]
        assert fitted == pytest.approx(0.0005, rel=1e-3)


def test_a_cluster_gives_the_same_runs():
    distributed = pytest.importorskip("distributed")
    study = ep.SIR(beta=0.3, gamma=0.5, time="discrete"), ep.networks.complete(9)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **loopback) as client:
        far = ep.simulate(*study, runs=5, rng=1, executor=client)
    assert far.counts.equals(ep.simulate(*study, runs=5, rng=1).counts)
