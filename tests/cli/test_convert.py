from pathlib import Path

import pytest

import epinetics as ep


@pytest.mark.parametrize("suffix", ["epinet", "csv", "graphml", "gexf"])
def test_through_the_binary_file_to_any_format(cli, suffix):
    cli("convert contacts.csv first.epinet --weight hours")
    assert "Wrote" in cli(f"convert first.epinet second.{suffix}").err
    facts = cli(f"info second.{suffix} --json" + " --weight weight" * (suffix != "epinet")).json()
    assert (facts["nodes"], facts["edges"], facts["total_weight"]) == (4, 3, 4)


def test_from_a_scenario(cli):
    Path("s.toml").write_text('[network]\ngenerator = "lattice"\nside = 3\n')
    cli("convert s.toml grid.epinet")
    assert ep.read_network("grid.epinet").n_edges == 12
    cli("run grid.epinet --model SIR --beta 0.5 --gamma 0.25 --runs 2")


def test_mistakes(cli):
    assert "is an input" in cli("convert contacts.csv contacts.csv", status=2).err
    assert ".epinet" in cli("convert contacts.csv contacts.doc", status=2).err
    assert "Missing argument" in cli("convert contacts.csv", status=2).err
