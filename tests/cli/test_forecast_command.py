"""`epinetics forecast`, and the [forecast] table."""

from pathlib import Path

import pandas as pd

import epinetics as ep

STUDY = """\
network = { generator = "well_mixed", n = 50000 }
model = { preset = "SIR", time = "discrete", gamma = 0.25 }
initial = { I = 10 }
run = { seed = 1, time_unit = "day", start_date = 2024-03-03 }
"""
WEEKS = "date,cases\n2024-03-10,12\n2024-03-17,30\n2024-03-24,71\n"


def test_flags_give_what_python_does_and_go_on_next_week(cli):
    Path("study.toml").write_text(STUDY)
    Path("cases.csv").write_text(WEEKS)
    line = "forecast study.toml --data cases.csv --free beta=0.2:0.6 --reporting 0.3 --no-drift"
    line += " --ahead 2 --effort 0.1 --json"
    printed = cli(f"{line} --hub hub.csv --save week.nc").json()
    found = ep.forecast(
        ep.SIR(beta=0.4, gamma=0.25, time="discrete"),
        ep.networks.well_mixed(50_000),
        ep.read_cases("cases.csv"),
        {"beta": [0.2, 0.6]},
        **{"reporting": 0.3, "drift": False, "ahead": 2, "effort": 0.1, "initial": 10, "rng": 1},
        start_date="2024-03-03",
        time_unit="day",
    )
    assert printed == found.to_dict()
    assert pd.read_csv("hub.csv")["value"].tolist() == found.to_hub()["value"].tolist()
    Path("cases.csv").write_text(WEEKS + "2024-03-31,160\n")
    assert cli(f"{line} --earlier week.nc").json() == found.update([160]).to_dict()


def test_it_has_the_data_of_fit_unless_it_has_its_own(cli):
    fit = '[fit]\ndata = [10, 3, 4, 6]\nloss = "rmse"\nsearch = "line"\n'
    Path("study.toml").write_text(STUDY + fit + "parameters = { beta = [0.2, 0.6] }\n")
    assert "model.beta" in cli("forecast study.toml --effort 0.05 --json").json()["intervals"]
    Path("study.toml").write_text(STUDY)
    assert "--data" in cli("forecast study.toml", status=2).err


def test_the_example_has_its_alternative_and_its_backtest(cli):
    cli("example next_weeks")
    printed = cli("forecast next_weeks.toml --effort 0.1 --json").json()
    assert printed["alternatives"]["distancing"]["infections_change"] < 0
    assert printed["backtest"]["relative_score"] < 1
