"""`epinetics infer`, and the [infer] table."""

from pathlib import Path

import pandas as pd
import pytest

import epinetics as ep
from epinetics.inference.individuals import rounds

LINE = "infer contacts.csv --model SIR --time discrete --beta 0.3 --gamma 0.2 --seed 1"


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(rounds, "_IF_TINY", (0.1, 1))


def test_flags_give_what_python_does(cli):
    Path("seen.csv").write_text("name,ill,date,result\nbob,2024-03-03,,\ndee,,2024-03-06,neg\n")
    flags = "--data seen.csv --onsets ill --reporting 0.5 --test I=0.9 --test rest=0.02"
    flags += " --start 2024-03-01:2024-03-03 --outside 0.001 --free beta=0.1:0.6"
    printed = cli(f"{LINE} {flags} --json --export n.csv --infectors i.csv --save found.nc").json()
    with pytest.warns(ep.InputNote):
        network = ep.read_network("contacts.csv")
    found = ep.infer(
        ep.SIR(beta=0.3, gamma=0.2, time="discrete"),
        network,
        ep.read_observations("seen.csv", onsets="ill"),
        reporting=0.5,
        tests={"I": 0.9, "rest": 0.02},
        start=["2024-03-01", "2024-03-03"],
        outside=0.001,
        parameters={"beta": [0.1, 0.6]},
        rng=1,
    )
    assert printed == found.to_dict()
    assert pd.read_csv("n.csv")["source"].tolist() == pytest.approx(found.source.tolist())
    assert pd.read_csv("i.csv")["infector"].tolist() == found.infectors["infector"].tolist()
    cli("report found.nc")
    assert "epinetics infer scenario.toml" in Path("report.html").read_text("utf-8")


def test_advice_is_in_flags_and_the_data_are_never_overwritten(cli):
    Path("seen.csv").write_text("node,time,state\nann,1,I\nbob,1,S\ndee,1,I\n")
    refused = cli(f"{LINE} --data seen.csv", status=2).err
    assert "--outside 0.001" in refused
    assert "--start" not in refused  # one step leaves no other time to begin
    Path("later.csv").write_text("node,time,state\nann,2,I\nbob,2,S\ndee,2,I\n")
    assert "--start 'unknown'" in cli(f"{LINE} --data later.csv", status=2).err
    assert "is an input" in cli(f"{LINE} --data seen.csv --export seen.csv", status=2).err
    assert "--data" in cli(LINE, status=2).err


def test_the_example_holds_its_true_source(cli):
    cli("example office")
    assert 22 in cli("infer office.toml --set infer.precision=0.06 --json").json()["source_set"]
