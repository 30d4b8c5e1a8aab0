"""No command writes over a file that it reads, or twice to one file."""

import inspect
import os
import sys
from pathlib import Path

import pytest

from epinetics.cli import commands

SCENARIO = """
[network.layers.groups]
file = "contacts.csv"
nodes = "nodes.csv"
[network.layers.ages]
generator = "mixing"
contacts = "matrix.csv"
[fit]
data = "cases.csv"
"""
INPUTS = ("s.toml", "contacts.csv", "nodes.csv", "matrix.csv", "cases.csv")
NOT_OUTPUTS = ("nodes", "data", "folder", "earlier")
OUTPUTS = [
    (command.__name__, "" if name == "destination" else f"--{name.replace('_', '-')}=")
    for command in commands.ALL
    for name, flag in inspect.signature(command).parameters.items()
    if "Path" in str(flag.annotation) and name not in NOT_OUTPUTS
]


@pytest.fixture(autouse=True)
def inputs(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in INPUTS[2:]:
        Path(name).write_text("precious")
    Path("s.toml").write_text(SCENARIO)
    before = [Path(name).read_bytes() for name in INPUTS]
    yield
    assert [Path(name).read_bytes() for name in INPUTS] == before


def test_the_flags_are_found():
    assert {("run", "--checkpoint="), ("fit", "--scenario-out="), ("convert", "")} < set(OUTPUTS)


@pytest.mark.parametrize(("number", "output"), list(enumerate(OUTPUTS)), ids=str)
def test_no_output_replaces_an_input(cli, number, output):
    (command, flag), name = output, INPUTS[number % len(INPUTS)]
    assert "is an input" in cli(f"{command} s.toml {flag}~/{name}", status=2).err


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_is_the_same_file(cli, link):
    link("contacts.csv", "other.csv")
    assert "is an input (contacts.csv)" in cli("run s.toml --export other.csv", status=2).err


@pytest.mark.parametrize(
    "line",
    [
        "run contacts.csv --nodes nodes.csv --risk ./nodes.csv",
        "fit contacts.csv --data nodes.csv --export nodes.csv",
        "forecast contacts.csv --earlier nodes.csv --export nodes.csv",
        "sweep contacts.csv --vary network={a={file='nodes.csv'}} --export nodes.csv",
    ],
)
def test_inputs_that_flags_name(cli, line):
    assert "is an input" in cli(line, status=2).err


@pytest.mark.parametrize(("stream", "words"), [("stdin", "by <"), ("stdout", "by >")])
def test_a_redirected_stream_is_that_file(cli, monkeypatch, stream, words):
    with open("contacts.csv", "r+") as file, monkeypatch.context() as patch:
        patch.setattr(sys, stream, file)
        assert words in cli("run - --export contacts.csv", status=2).err


def test_two_outputs_that_do_not_exist_yet(cli):
    os.symlink(".", "here")
    assert "same file" in cli("run s.toml --export a.csv --risk ~/here/a.csv", status=2).err


@pytest.mark.parametrize("flag", ["--export", "--checkpoint"])
def test_a_protected_file_is_refused_before_the_work(cli, flag):
    Path("old.csv").touch(0o444)
    failed = cli(f"run contacts.csv --model SIR --beta 1 --gamma 1 {flag} old.csv", status=2)
    assert failed.out == ""
    assert "old.csv: it is write-protected" in failed.err
