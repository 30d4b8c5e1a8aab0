"""Every number has its control, and every control makes a scenario that can be run."""

import datetime
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epinetics as ep
from epinetics._base.descriptions import value_at
from epinetics.explorer.editing.edits import apply, typed_value
from epinetics.explorer.editing.form import form_of
from epinetics.explorer.editing.starting import bundled, explorable
from epinetics.explorer.editing.words import GENERATOR_NAMES
from epinetics.explorer.gallery import SKETCHES, sketch_of
from epinetics.explorer.workspace import Workspace
from epinetics.io.scenario_files import scenario_text, tables_in
from epinetics.networks.population import edges_of

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")
WORKSPACE = Workspace(1)
VARIED = ["", "school", "sweden", "tracing", "cities", "seasonal_flu", "caves_sis", "strategies"]


def opened(name):
    tables = bundled(name)
    if tables["network"].get("n", 0) > 2000:
        tables["network"]["n"] = 300
    return explorable(tables, WORKSPACE)


def controls(tables):
    form = json.loads(json.dumps(form_of(tables, WORKSPACE), allow_nan=False))
    listed = [control for group in form["groups"] for control in group["controls"]]
    assert len({control["id"] for control in listed}) == len(listed)
    removals = [{"type": "check", "id": g["id"], "edit": g["remove"]} for g in form["groups"]]
    return {each["id"]: each for each in listed + [each for each in removals if each["edit"]]}


def edits_of(control):
    if control["type"] == "check":
        return [control["edit"]]
    listed = control.get("options", control.get("buttons", ()))
    return [each["edit"] for each in listed if each["edit"]]


def changed(tables, *edits):
    for edit in edits:
        tables = tables_in(scenario_text(apply(tables, edit, WORKSPACE)), "text")
    return tables


def numbers_of(holder, keys):
    if isinstance(holder, dict | list):
        for key, item in holder.items() if isinstance(holder, dict) else enumerate(holder):
            yield from numbers_of(item, [*keys, key])
    elif isinstance(holder, int | float | datetime.date) and not isinstance(holder, bool):
        yield keys, holder


@pytest.mark.parametrize("name", ["", *ep.examples()])
def test_every_number_of_an_example_has_a_labelled_slider(name):
    tables = opened(name)
    by_keys = {str(c["edit"]["keys"]): c for c in controls(tables).values() if "slider" in c}
    for table in ("model", "network", "initial", "interventions"):
        for keys, value in numbers_of(tables.get(table), [table]):
            if table == "initial" and isinstance(keys[-1], int):  # a node's label
                continue
            control = by_keys[str(keys)]
            assert control["text"] == str(value)
            assert control["unit"]
            assert "_" not in control["label"]
            slider = control["slider"]
            assert slider["min"] <= control["value"] <= slider["max"]
            typed = changed(tables, control["edit"] | {"text": control["text"]})
            assert typed == tables


@pytest.mark.parametrize("name", VARIED)
def test_each_choice_and_button_gives_a_scenario_that_can_be_run_or_says_why_not(name):
    tables, refused = opened(name), []
    for control in controls(tables).values():
        for place, edit in enumerate(edits_of(control)):
            after = changed(tables, edit)
            shown = controls(after)
            if control["type"] == "choice":
                now = shown[control["id"]]
                picked = [each for each in control["options"] if each["edit"]][place]
                assert now["options"][now["chosen"]]["label"] == picked["label"]
            try:
                check(after)
            except ep.InputError as error:
                refused.append(str(error))
    if name in ("", "sweden", "caves_sis", "strategies"):
        assert refused == []


def check(tables):
    explorable(tables, WORKSPACE)  # which checks all that `simulate` does


def test_each_slider_of_each_intervention_can_be_moved_anywhere():
    tables = opened("")
    for kind in ("vaccination", "closure", "tracing", "rule"):
        tables = changed(tables, {"do": "add", "name": kind})
    for control in controls(tables).values():
        if "slider" not in control or control["id"] == "network.n":
            continue
        low, high, step = (control["slider"][key] for key in ("min", "max", "step"))
        for value in (low + step, high):
            after = changed(tables, control["edit"] | {"text": f"{value:g}"})
            assert value_at(after, control["id"]) == pytest.approx(value)
            check(after)


@pytest.mark.parametrize("name", GENERATOR_NAMES)
def test_another_generator_keeps_the_people_and_their_contacts(name):
    tables = changed(opened(""), {"do": "pick", "node": 299, "to_vaccinate": False})
    after = changed(tables, {"do": "generator", "name": name})
    network = WORKSPACE.network(after)
    assert after["initial"] == {"I": 1}
    if name != "complete":
        assert network.n_nodes == pytest.approx(300, rel=0.05)
    if name not in ("complete", "lattice", "town"):
        assert edges_of(network).mean_strength() == pytest.approx(6, rel=0.15)


def test_another_preset_or_kind_of_time_keeps_what_it_can():
    sirs = changed(opened("school"), {"do": "preset", "name": "SIRS"})
    assert sirs["model"] == {"preset": "SIRS", "time": "continuous", "beta": 0.03} | {
        "gamma": 0.2,
        "waning": 0.02,
    }
    assert sirs["initial"] == {"I": 3}
    steps = changed(sirs, {"do": "time", "name": "discrete"})
    assert steps["model"]["gamma"] == 0.181  # 1 − e^−0.2
    assert changed(steps, {"do": "time", "name": "continuous"})["model"]["gamma"] == 0.2
    assert changed(opened("village"), {"do": "preset", "name": "SIS"})["run"]["until"] == 100


@pytest.mark.parametrize("name", ["school", "covid_town", "strategies"])
def test_a_plan_is_the_scenario_that_compare_runs(name):
    tables = opened(name)
    for plan, table in tables["compare"].items():
        if plan != "outcome":
            after = changed(tables, {"do": "alternative", "name": plan})
            assert after["interventions"] == [*tables.get("interventions", []), *table["add"]]


@settings(max_examples=15)
@given(st.sampled_from(VARIED), st.data())
def test_whatever_is_done_a_refusal_is_in_words_and_leaves_the_control_to_mend_it(name, data):
    tables = opened(name)
    for _ in range(8):
        control = data.draw(st.sampled_from(list(controls(tables).values())))
        texts = ["", "0", "-1", "0.5", "3", "1e-320", "1e300", "2024-03-01", "9" * 30]
        typed = [control["edit"] | {"text": t} for t in texts if control["type"] == "number"]
        with suppress(ep.InputError):
            tables = changed(tables, data.draw(st.sampled_from(typed or edits_of(control) or [{}])))
            check(tables)
        assert not typed or control["id"] in controls(tables)


@pytest.mark.parametrize(
    ("text", "is_whole", "value"),
    [
        (" 0,25 ", False, 0.25),
        ("0,125", False, 0.125),
        ("1.125", False, 1.125),
        ("7 %", False, 0.07),
        ("10,000", True, 10_000),
        ("10 000", True, 10_000),
        ("1e3", True, 1000),
        ("2.5", True, 2.5),  # for the library to refuse
        ("−1", False, -1),
        (str(2**63 - 1), True, 2**63 - 1),
        ("2024-03-01", False, datetime.date(2024, 3, 1)),
        ("", False, None),
    ],
)
def test_numbers_are_read_as_people_type_them(text, is_whole, value):
    assert repr(typed_value(text, is_whole)) == repr(value)


@pytest.mark.parametrize(
    ("text", "is_whole"),
    [
        ("1,500", False),
        ("1.500", True),
        ("nan", False),
        ("inf", False),
        ("1,2,3", True),
        ("x", True),
    ],
)
def test_what_is_in_doubt_is_refused(text, is_whole):
    with pytest.raises(ep.InputError, match=r"ambiguous|cannot be read"):
        typed_value(text, is_whole)


def test_the_sketches_are_of_the_examples():
    sketches = json.loads(SKETCHES.read_text("utf-8"))
    assert set(sketches) == {"", *ep.examples()}
    for name in ("", "ring"):
        assert sketches[name] == sketch_of(ep.Scenario(bundled(name)))
