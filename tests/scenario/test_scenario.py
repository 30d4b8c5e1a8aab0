import shutil
from pathlib import Path

import pytest

import epinetics as ep

FIXTURES = Path(__file__).parents[1] / "fixtures"
V1 = FIXTURES / "scenario_v1.toml"


def test_the_first_format_means_what_the_python_call_means():
    model = ep.Model(
        [
            ep.Infection("S", "E", by="I", probability=0.4, susceptibility={2: 0.5}),
            ep.Transition("E", "I", after=ep.Gamma(mean=2, sd=1)),
            ep.Transition("I", "R", probability=0.3),
        ]
    )
    expected = ep.simulate(
        model,
        ep.Network.from_edges([(1, 2, 2), (2, 3, 1), (3, 4, 0.5)]),
        initial={"I": {1: 1.0, 3: 0.5}},
        interventions=[ep.Vaccination(coverage=[0, 0.25])],
        until=12,
        runs=50,
        rng=7,
        risk=True,
    )
    scenario = ep.load_scenario(V1)
    result = scenario.run()
    assert result.counts.equals(expected.counts)
    assert result.risk.equals(expected.risk)
    assert list(scenario.observed) == [1, 1, 0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    text = "# Malmö\n" + V1.read_text().replace("until =", "until\xa0=")
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert ep.load_scenario(tmp_path / "s.toml").tables == ep.load_scenario(V1).tables


def test_saving_elsewhere_keeps_the_files_in_reach(tmp_path):
    shutil.copytree(FIXTURES, tmp_path / "a")
    (tmp_path / "b").mkdir()
    scenario = ep.load_scenario(tmp_path / "a" / V1.name)
    scenario.save(tmp_path / "b" / "copy.toml")
    assert ep.load_scenario(tmp_path / "b" / "copy.toml").run().counts.equals(scenario.run().counts)


@pytest.mark.parametrize("fresh", [True, False])
def test_a_result_holds_the_scenario_that_repeats_it(fresh):
    values = {"run.seed": None, "run.runs": 30, "network.fresh": fresh}
    result = ep.load_example("sweden").with_values(values).run()
    assert ep.Scenario(result.scenario).run().counts.equals(result.counts)


def test_values_are_set_by_path_on_a_copy():
    scenario = ep.load_scenario(V1)
    changed = scenario.with_values({"model.beta": 0.9, "interventions.0.coverage.1": 0.5})
    assert changed.model.parameters["beta"] == 0.9
    assert changed.tables["interventions"][0]["coverage"] == [0, 0.5]
    assert scenario.model.parameters["beta"] == 0.4


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("modle.beta", 1, "Did you mean 'model'"),
        ("model.bta", 1, "Did you mean 'beta'"),
        ("model.preset", "SIRR", "Did you mean 'SIR'"),
        ("run.untill", 1, "Did you mean 'until'"),
        ("network.mean_degre", 1, "Did you mean 'mean_degree'"),
        ("network.generator", "erdos-reny", "Did you mean 'erdos_renyi'"),
        ("network.file", "a.csv", "needs one of file"),
        ("initial.i", 1, "Did you mean 'I'"),
        ("initial.I", ["3"], "Did you mean the number 3"),
        ("interventions.0.type", "vacination", "Did you mean 'vaccination'"),
        ("interventions.1.coverage", 1, "Unknown entry"),
        ("interventions", {"type": "vaccination"}, r"\[\[interventions\]\]"),
        ("run", 3, "must be a table"),
        ("model.beta.x", 3, "single value"),
    ],
)
def test_mistakes_are_named(path, value, message):
    with pytest.raises(ep.InputError, match=message):
        ep.load_example("sweden").with_values({path: value}).run()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 99", "Upgrade"),
        ("[model]\nbeta = 0,3\n", "line 2(.|\n)*point in decimals"),
        ('[network]\nfile = "C:\\data\\x.csv"\n', "write / for each backslash"),
        ("[model]\npreset = “SIR”\n", "straight quotes"),
        pytest.param("a = " + "[" * 5000, "nested too deeply|not valid", id="nested"),
        pytest.param("#" * 6_000_000, "over 5 MB", id="huge"),
    ],
)
def test_broken_files(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ep.InputError, match=message):
        ep.load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("name", ep.examples())
def test_every_example_runs(name):
    result = ep.load_example(name).with_values({"run.runs": 3}).run()
    assert (result.counts.sum("state") == result.n_nodes).all()


def test_an_edited_example_is_not_overwritten(tmp_path):
    path = ep.write_example("ring", tmp_path)
    assert ep.write_example("ring", tmp_path) == path
    path.write_text("mine")
    with pytest.raises(ep.InputError, match="exists"):
        ep.write_example("ring", tmp_path)
    assert path.read_text() == "mine"
