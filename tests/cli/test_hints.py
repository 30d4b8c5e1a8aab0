"""Each hint is taken from the printed message and pasted: in Python, a scenario and a shell."""

import csv
import shlex
import subprocess
from pathlib import Path

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st
from pasting import InPython, InScenario, InShell, flags_in, follow, try_all

import epinetics as ep
from epinetics.cli.app import app
from epinetics.cli.hints import FlagSpelling
from epinetics.cli.options import data_flags, network_flags, row_flags, set_flag
from epinetics.cli.values import conditions
from epinetics.results.answer import dataset_of

AWKWARD = Path(__file__).parents[1] / "fixtures" / "awkward"
KINDS = {
    "cases": """long_two_countries mmwr_53 mmwr_gap negative_correction total_big_dip
        total_irregular total_with_dip who_week_ranges wide_dates""",
    "contacts": """bluetooth_sentinels grid_shift ijt_two_kinds missing_partner two_date_columns
        user1_id zero_duration""",
    "file": "all_dyads nominations routes",
}
READERS = {"cases": ep.read_cases, "contacts": ep.read_contacts, "file": ep.read_network}
NASTY = [
    *("Côte d'Ivoire", 'a "b" c', "a,b", "2020", "007", "x=1", "{a: b} (c)", "[1]", "$HOME `ls`"),
    *("1..3", "true", "東京", "a.b", "-x", "header=False", "back\\slash"),
]
TWO_SERIES = "date,country,cases\n" + "".join(
    f"2024-03-0{day},{place},{count}\n"
    for place, counts in {"A": (1, 3, 2), "B": (5, 1, 1)}.items()
    for day, count in enumerate(counts, 1)
)
DAYS = [(1, 1), (2, 3), (3, 2)]  # and their counts
NO_MODEL = "Say which disease"  # which fit asks once it has read the counts


def each_setting(cli, kind, file):
    tables = {"fit": {"data": str(file)}} if kind == "cases" else {"network": {kind: str(file)}}
    flag = {"cases": ["--cases"], "contacts": ["--contacts"], "file": []}[kind]
    return InPython(READERS[kind], file), InScenario(tables), InShell(cli, "info", file, *flag)


def write(name, rows):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
    return name


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, names in KINDS.items() for name in names.split()]
)
def test_every_hint_on_an_awkward_file_leads_to_a_result(cli, kind, name):
    (file,) = AWKWARD.glob(f"{name}.*")
    python, scenario, shell = map(try_all, each_setting(cli, kind, file))
    about_the_kind = [["--contacts"], ["--cases"]]
    assert len(python) == len(scenario) == len([h for h in shell if h not in about_the_kind])


@pytest.mark.parametrize("text", NASTY[:8])
def test_names_and_values_survive(cli, text):
    """Of two places, and of two columns of counts, the first has the name."""
    rows = [[f"2024-03-0{day}", place, n, 9 - n] for place in (text, "B") for day, n in DAYS]
    file = write("c.csv", [["date", f"{text} place", text, "other"], *rows])
    python, scenario, _ = each_setting(cli, "cases", file)
    where = {f"{text} place": text}
    assert follow(python) == [{"where": where}, {"column": text}]
    assert follow(scenario) == [(["fit"], {"where": where}), (["fit"], {"column": text})]
    shell = InShell(cli, "info", file, "--cases", "--json")
    words = [word for hint in follow(shell) for word in hint]
    assert cli("", *shell.start, *words).json()["data"][text]["total"] == 6


RUN = typer.main.get_command(app).commands["run"]
TEXTS = st.one_of(st.sampled_from(NASTY), st.text(min_size=1, max_size=6))
RANGES = st.fixed_dictionaries({"low": st.integers(-9, 9)}, optional={"high": st.floats(9, 1e20)})


@settings(max_examples=20)
@given(
    st.fixed_dictionaries(
        {
            "weight": TEXTS | st.integers(1, 3000),
            "columns": st.lists(TEXTS | st.integers(1, 9), min_size=2, max_size=2),
            "sheet": TEXTS | st.integers(1, 9),
            "header": st.booleans(),
            "nobody": st.lists(TEXTS | st.integers(-9, 9)),
            "where": st.dictionaries(TEXTS, TEXTS.filter(str.isalpha) | RANGES, min_size=1),
        }
    )
)
def test_any_options_come_back_from_their_flags(options):
    groups = (network_flags, row_flags)
    text = FlagSpelling(groups, {}, {})({("network", key): v for key, v in options.items()})
    assert text.isprintable()
    flags = RUN.make_context("run", ["net.csv", *shlex.split(text)]).params
    names = ("weight", "columns", "sheet", "header")
    found = network_flags(**{name: flags[name] for name in names})
    found |= row_flags(flags["where"]) | set_flag(flags["changes"])
    assert {key: found[f"network.{key}"] for key in options} == options


def test_a_real_shell_passes_the_same_words():
    spelling = FlagSpelling([data_flags("fit")], {}, {})
    hints = [spelling({("fit", "where"): {text: text}, ("fit", "sheet"): text}) for text in NASTY]
    line = " ".join(found for hint in hints for found in flags_in(f"Give {hint}."))
    printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], encoding="utf-8")
    assert printed.splitlines() == shlex.split(" ".join(hints))
    assert "Côte d'Ivoire=Côte d'Ivoire" in printed.splitlines()


DATED = {"contacts": str(AWKWARD / "two_date_columns.csv")}
COUNTS = {"file": "cases.csv"}
SIR = {"preset": "SIR", "beta": 1, "gamma": 1}


@pytest.mark.parametrize(
    ("tables", "table"),
    [
        ({"network": {"layers": {"a.b c": DATED}}}, '[network.layers."a.b c"]'),
        (
            {"network": {"generator": "town", "n": 200, "layers": {"more": {"file": "wide.csv"}}}},
            "[network.layers.more]",
        ),
        (
            {"network": {"sequence": [{"file": "contacts.csv"}, {"file": "wide.csv"}]}},
            "part 2 of [[network.sequence]]",
        ),
        (
            {"network": {"generator": "mixing", "groups": {"a": 5, "b": 5}, "contacts": "m.csv"}},
            "[network]",
        ),
        ({"fit": {"data": COUNTS}}, "[fit.data]"),
        ({"fit": {"data": {"entered.I": COUNTS}}}, '[fit.data."entered.I"]'),
        ({"fit": {"data": {"entered": {"I": COUNTS}}}}, "[fit.data.entered.I]"),
        ({"fit": {"data": "cases.csv", "observe": {"cases": "entered.I"}}}, "[fit]"),
    ],
)
def test_a_hint_names_the_table_of_its_file(cli, tables, table):
    Path("cases.csv").write_text(TWO_SERIES)
    Path("wide.csv").write_text("p,q,r\n1,2,3\n2,3,9\n3,1,8\n4,1,7\n5,2,7\n")
    pairs = [(a, b) for a in "ab" for b in "ab"]
    rows = [
        (land, place, *pair, 1) for land in "XY" for place in ("home", "work") for pair in pairs
    ]
    write("m.csv", [("land", "place", "from", "to", "contacts"), *rows])
    scenario = InScenario(tables)
    assert f" in {table}" in scenario.run(tables).error
    assert follow(scenario)
    ep.Scenario(tables).save("s.toml")
    assert follow(InShell(cli, "info", "s.toml"))


def test_the_networks_of_a_fit_have_tables_of_their_own(cli):
    tables = {"model": SIR, "fit": {"data": [1, 2, 1], "networks": {"log": DATED}}}
    with pytest.raises(ep.InputError, match=r'time = "lot_date" in \[fit.networks.log\]'):
        ep.Scenario(tables).fit()
    with pytest.raises(ep.InputError, match=r'time = "lot_date" in \[sweep.network.log\]'):
        ep.Scenario({"model": SIR, "sweep": {"network": {"log": DATED}}}).sweep()


def test_fit_keeps_the_options_of_its_two_files_apart(cli):
    Path("odd.csv").write_text("x,1\n1,2\n2,3\n3,1\n")
    Path("two.csv").write_text(TWO_SERIES)
    assert "--set 'fit.header=false'" in cli("fit contacts.csv --data odd.csv", status=2).err
    shell = InShell(cli, "fit", "--data", "two.csv", done=NO_MODEL)
    assert follow(shell) == [["--where", "country=A"]]
    line = f"fit {DATED['contacts']} --contacts --data two.csv --where country=A --model SI"
    error = cli(line, "--free", "beta=0.1:1", status=2).err
    assert "--set 'network.time=lot_date'" in error
    assert "--set 'fit.sheet=May' in its" in cli("fit --data two.csv --sheet May", status=2).err


def test_a_hint_overrides_what_was_given(cli):
    Path("two.csv").write_text(TWO_SERIES)
    for given_before in ("--where country=A --where country=B", "--set fit.where.cases=[1,2,3,5]"):
        assert follow(InShell(cli, "info", "two.csv", *given_before.split()))


def test_a_range_is_repeated_as_it_can_be_pasted(cli):
    Path("two.csv").write_text(TWO_SERIES)
    options = {"where": {"cases": ep.Range(high=9)}, "column": "cases"}
    hints = follow(InPython(ep.read_cases, "two.csv"), options)
    assert hints == [{"where": {"cases": {"high": 9}, "country": "A"}}]


def test_advice_on_a_verb(cli):
    tables = {"model": SIR, "run": {"until": "2020-05-01"}}
    with pytest.raises(ep.InputError, match=r'start_date = "2020-03-01" in \[run\]'):
        ep.Scenario(tables | {"network": {"file": "contacts.csv"}}).run()
    ep.Scenario(tables).save("s.toml")
    assert (
        "--start-date '2020-03-01'"
        in cli("run s.toml --set network.file=contacts.csv", status=2).err
    )
    line = "solve --model SIR --beta 1 --gamma 1 --method pairwise --set network.n=50"
    line += " --set network.generator=well_mixed"
    assert follow(InShell(cli, *line.split())) == [["--method", "well_mixed"]]


def test_users_text_is_not_taken_for_advice(cli):
    write("odd.csv", [["source", "target", "header=False"], ["a", "b", "x"]])
    assert "column 'header=False'" in cli("info odd.csv").err


@pytest.mark.parametrize(
    ("texts", "where"),
    [
        (["d=..4", "age=6..18"], {"d": {"high": 4}, "age": {"low": 6, "high": 18}}),
        (["rssi=-70.5.."], {"rssi": {"low": -70.5}}),
        (["town=A", "town=B, C", "town=A"], {"town": ["A", "B, C"]}),
        (["tie=1", "code=007", "Province="], {"tie": 1, "code": "007", "Province": ""}),
    ],
)
def test_where(texts, where):
    assert conditions(texts) == where


@pytest.mark.parametrize("texts", [["d<=4"], ["d>4"], ["d!=4"], ["d==4"], ["d=1..", "d=..4"]])
def test_what_where_cannot_say_is_refused(texts):
    with pytest.raises(ep.InputError, match="--where"):
        conditions(texts)


def test_flags_add_to_a_scenario(cli):
    where = {"user1_id": [11, 13], "distance_m": 5}
    ep.Scenario({"network": {"file": str(AWKWARD / "user1_id.csv"), "where": where}}).save("s.toml")
    assert "--contacts keeps the times" in cli("info s.toml").err
    assert cli("info s.toml --contacts --where distance_m=4.. --json").json()["contacts"] == 2


@pytest.mark.filterwarnings("ignore::epinetics.InputNote")
def test_the_spelling_reaches_neither_checkpoints_nor_saved_files(cli):
    Path("cases.csv").write_text("day,ill\n1,2\n2,1\n3,1\n")
    fit = {"data": "cases.csv", "parameters": {"beta": [0.1, 1]}, "search": "line"}
    tables = {
        "network": {"file": "contacts.csv"},
        "model": {"preset": "SIR", "time": "discrete", "gamma": 0.5},
        "run": {"seed": 1},
        "fit": fit | {"search_runs": 16, "runs": 16},
    }
    ep.Scenario(tables).save("s.toml")
    # With --initial, though beta has no value before it is fitted.
    assert "--weight" in cli("fit s.toml --initial 1 --checkpoint work --save shell.nc").err
    scenario = ep.load_scenario("s.toml").with_values({"initial.I": 1})
    scenario.fit(checkpoint="work").save("python.nc")  # another job's would be refused
    shell, python = (dataset_of(ep.load_fit(name)) for name in ("shell.nc", "python.nc"))
    assert "--" not in str(shell.attrs["fits"]).replace(str(Path.cwd()), "")
    assert shell.equals(python)
