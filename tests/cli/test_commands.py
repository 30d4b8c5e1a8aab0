import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import epinetics as ep
from epinetics.theory import solve

SIR = "run contacts.csv --weight hours --model sir --time discrete --beta 0.3 --gamma 0.5"


def test_flags_give_what_python_gives(cli):
    answer = cli(f"{SIR} --initial [ann] --runs 200 --seed 4 --json")
    with pytest.warns(ep.InputNote):
        network = ep.read_network("contacts.csv", weight="hours")
    model = ep.SIR(beta=0.3, gamma=0.5, time="discrete")
    result = ep.simulate(model, network, initial={"I": ["ann"]}, runs=200, rng=4)
    assert answer.json() == result.summary().to_dict()
    assert "Note: Dropped 1 self-loop." in answer.err


def test_an_example_from_list_to_files(cli):
    assert "sweden" in cli("example").out
    cli("example sweden")
    files = "--plot p.png --save r.nc --export t.csv --risk risk.parquet"
    answer = cli(f"run sweden.toml --runs 20 --set model.beta=.25 {files}")
    assert "beta = 0.25" in answer.out
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    result = ep.load_result("r.nc")
    assert pd.read_csv("t.csv")["count"].tolist() == result.counts.values.ravel().tolist()
    assert pd.read_parquet("risk.parquet")["risk"].max() == result.risk.max()


def test_info(cli):
    facts = cli("info contacts.csv --json --directed").json()
    assert (facts["nodes"], facts["edges"], facts["directed"]) == (4, 3, True)
    answer = cli("info contacts.csv")
    assert "4 nodes and 3 edges, undirected" in answer.out
    assert "--weight 'hours'" in answer.err


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--beta 1.5", "between 0 and 1"),
        ("--gamma nan", "finite"),
        ("--initial 9", "only 4 nodes"),
        ("--initial 1.0", "ambiguous"),
        ("--initial [anne]", "Did you mean 'ann'"),
        ("--sigma 0.1", "Unknown key 'sigma'"),
        ("--set beta", "a path and a value"),
        ("--plot missing/p.png", "no folder"),
        ("--plot p.doc", "Cannot tell the format"),
        ("--export t.csv --risk t.csv", "the same file"),
        ("--runs 1000000000000", "memory"),
    ],
)
def test_a_mistake_is_one_message_before_any_work(cli, more, message):
    answer = cli(f"{SIR} {more}", status=2)
    assert message in answer.err
    assert answer.err.count("Error:") == 1
    assert not answer.out


def test_an_output_never_replaces_an_input(cli):
    before = Path("contacts.csv").read_text()
    assert "is an input" in cli(f"{SIR} --export contacts.csv", status=2).err
    assert Path("contacts.csv").read_text() == before


def test_users_text_cannot_steer_the_terminal(cli):
    assert "\x1b" not in cli("info", "\x1b[2Jx.csv", status=2).err


def printed_and_loaded(line):
    """The words that a command prints in a process of its own, and the modules that it loads."""
    script = "import sys, epinetics.cli\ntry: epinetics.cli.main()\nfinally: print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", script, *line.split()], text=True).split()


def test_a_small_run_loads_only_what_it_needs(cli):
    line = "run contacts.csv --model SIR --beta 0.5 --gamma 0.5 --time discrete --seed 1"
    printed = cli(line).out.split()  # and its kernels are compiled
    loaded = printed_and_loaded(line)
    assert loaded[: len(printed)] == printed
    libraries = {"dask", "h5py", "matplotlib", "networkx", "rich", "numba.np.linalg"}
    of_scipy = {f"scipy.{name}" for name in ("integrate", "linalg", "optimize", "stats")}
    assert not {*libraries, *of_scipy, "epinetics.simulation.continuous"} & set(loaded)


def test_importing_and_help_load_nothing_heavy():
    loaded = printed_and_loaded("run --help")
    assert "--beta" in loaded
    assert not {"numba", "numpy", "pandas", "scipy", "xarray", "matplotlib"} & set(loaded)


def test_solve_takes_workers(cli, monkeypatch):
    asked, original = [], solve.sharing_kernels
    monkeypatch.setattr(solve, "sharing_kernels", lambda n: asked.append(n) or original(n))
    cli("solve contacts.csv --model sir --beta 0.3 --gamma 0.5 --workers 1")
    assert asked == [1]


def test_a_command_works_in_a_program_that_has_loaded_xarray(cli):
    program = (
        "import xarray.namedarray.utils as utils; utils.module_available('dask');"
        "from epinetics.cli import main; main()"
    )
    line = [sys.executable, "-c", program, *SIR.split(), "--runs", "2"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
