"""Whatever a scenario says reaches the request of every verb, or a note says that it did not."""

import inspect
import subprocess
import sys
import warnings

import pytest

import epinetics as ep
from epinetics._base.signatures import options_of
from epinetics.scenario.options import run_keys
from epinetics.scenario.scenario import SCHEMA
from epinetics.simulation.request import make_request

TABLES = {
    "network": {"generator": "communities", "n": 20, "groups": 2, "p": 0.5, "q": 0.1},
    "model": {"preset": "SIR", "beta": 0.5, "gamma": 0.5},
    "sweep": {"beta": [0.1, 0.2]},
    "compare": {"milder": {"beta": 0.1}},
    "fit": {"data": [1, 2, 3], "parameters": {"beta": [0.1, 1]}},
}
RUN = {"until": 7, "times": 5, "runs": 3, "risk": True, "by": "community", "histories": [0]}
RUN |= {"events": True, "keep": "summaries"}
VALUES = {f"run.{key}": value for key, value in RUN.items()}
VALUES |= {"initial": {"I": 2}, "interventions": [{"type": "vaccination", "coverage": 0.1}]}
RECORDED = {"run.risk", "run.by", "run.histories", "run.events", "run.keep"}
LEFT_OUT = {
    "run": set(),
    "sweep": RECORDED,
    "compare": RECORDED,
    "solve": RECORDED - {"run.by"} | {"run.runs"},
    "fit": RECORDED | {"run.runs", "run.times"},
}


class Reached(Exception):
    pass


@pytest.fixture
def ask(monkeypatch):
    """Gives the options with which a verb of a scenario makes its request, and the notes."""

    def stop(*_, **options):
        raise Reached(options)

    def ask(verb, values):
        scenario = ep.Scenario(TABLES).with_values(values)
        with warnings.catch_warnings(record=True) as notes, pytest.raises(Reached) as reached:  # noqa: PT012
            warnings.simplefilter("always")
            getattr(scenario, verb)()
        return reached.value.args[0], " ".join(str(note.message) for note in notes)

    for name in ("simulate", "sweep", "compare", "solve", "fit"):
        getattr(ep, name)  # loads its modules
    for name, module in list(sys.modules.items()):
        is_caller = name.startswith("epinetics.") and name != make_request.__module__
        if is_caller and vars(module).get("make_request") is make_request:
            monkeypatch.setattr(module, "make_request", stop)
    return ask


@pytest.mark.parametrize("verb", LEFT_OUT)
@pytest.mark.parametrize("path", VALUES)
def test_an_option_reaches_the_request_or_is_noted(ask, verb, path):
    options, notes = ask(verb, {path: VALUES[path]})
    found = options.get(path.removeprefix("run."))
    if path in LEFT_OUT[verb]:
        assert path in notes
        assert found is None
    else:
        assert not notes
        expected = [ep.Vaccination(coverage=0.1)] if path == "interventions" else VALUES[path]
        assert repr(found) == repr(expected)


@pytest.mark.parametrize("verb", ["run", "sweep", "compare", "fit"])
def test_the_seed_reaches_the_request(ask, verb):
    options, notes = ask(verb, {"run.seed": 11})
    assert (options["rng"], notes) == (11, "")


def test_an_analysis_says_what_it_leaves_out():
    with pytest.warns(ep.InputNote) as notes:
        ep.Scenario(TABLES).with_values(VALUES).analyze()
    said = " ".join(str(note.message) for note in notes)
    assert [path for path in VALUES if path not in said] == []


def test_the_tables_have_a_key_for_every_option():
    how = {"workers", "progress", "executor", "checkpoint"}
    elsewhere = {"initial", "interventions", "rng"}
    assert set(run_keys()) == options_of(ep.simulate).keys() - how - elsewhere | {"seed"}
    own = options_of(ep.solve).keys() - inspect.signature(make_request).parameters.keys()
    assert set(SCHEMA["solve"]) == own - how - {"by"} | {"neighbours_of"}  # by is a key of [run]


WITH_A_NEW_OPTION = """
import inspect, sys
from epinetics.simulation import request

class Reached(BaseException):
    pass

def make_request(*_, **options):
    raise Reached(options.get("novelty"))

*named, rest = inspect.signature(request.make_request).parameters.values()
novelty = inspect.Parameter("novelty", inspect.Parameter.KEYWORD_ONLY, default=None)
make_request.__signature__ = inspect.Signature([*named, novelty, rest])
request.make_request = make_request

from epinetics.cli import main

for verb in sys.argv[1:]:
    sys.argv[1:] = [verb, "s.toml", "--set", "run.novelty=42"]
    try:
        main()
    except Reached as reached:
        print(verb, *reached.args)
"""


def test_a_new_option_of_the_request_reaches_every_command(tmp_path):
    ep.Scenario(TABLES).save(tmp_path / "s.toml")
    verbs = [*LEFT_OUT, "report"]
    script = WITH_A_NEW_OPTION.replace("s.toml", (tmp_path / "s.toml").as_posix())
    printed = subprocess.check_output([sys.executable, "-c", script, *verbs], text=True)
    assert printed.splitlines() == [f"{verb} 42" for verb in verbs]


def test_figures_do_not_note_what_their_runs_used(tmp_path):
    tables = {name: TABLES[name] for name in ("network", "model")}
    scenario = ep.Scenario(tables | {"run": {"runs": 2, "seed": 1, "until": 3}})
    with warnings.catch_warnings():
        warnings.simplefilter("error", ep.InputNote)
        written = scenario.with_values({"model.time": "discrete"}).save_figures(tmp_path)
    assert [path.name for path in written] == ["curves.png"]
