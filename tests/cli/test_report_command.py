from pathlib import Path

FLAGS = "--model SIR --time discrete --beta 0.6 --gamma 0.3 --runs 20 --seed 1"


def test_from_flags_and_from_a_saved_result(cli):
    assert "Wrote report.html" in cli(f"report contacts.csv {FLAGS}").err
    cli(f"run contacts.csv {FLAGS} --save saved.nc")
    cli("report saved.nc --out saved.html")
    for name in ("report.html", "saved.html"):
        assert "<td>bob</td>" in Path(name).read_text("utf-8")
    assert "flags cannot change" in cli("report saved.nc --beta 0.1", status=2).err
    assert ".html" in cli("report saved.nc --out saved.pdf", status=2).err
