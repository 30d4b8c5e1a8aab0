"""What `infer` takes, what it says, and what it keeps."""

import json
import re
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles.investigations import Workload, graph_of, outbreak

import epinetics as ep
from epinetics.inference.individuals import chain, rounds
from epinetics.inference.individuals.observations import as_frame, spans_of
from epinetics.model.calendar import parse_calendar

SIR = ep.SIR(beta=0.3, gamma=0.2, time="discrete")
PATH = nx.path_graph(20)
SEEN = {8: "R", 9: "I", 10: "I", 12: "S"}
FIXTURE = Path(__file__).parents[1] / "fixtures" / "inference_v1.nc"


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(rounds, "_FIRST_WORK", 0.04)
    monkeypatch.setattr(rounds, "_USUAL_WORK", 0.04)


def on_path(data=SEEN, model=SIR, **options):
    return ep.infer(model, PATH, data, **{"until": 5, "rng": 1, "unlisted": "unknown"} | options)


def test_the_seed_alone_settles_the_answer(tmp_path):
    alone = on_path(workers=1)
    for options in ({"workers": 3}, {"checkpoint": tmp_path / "kept"}):
        assert on_path(**options).states.equals(alone.states)
    with pytest.warns(ep.InputNote, match="Going on"):
        assert on_path(checkpoint=tmp_path / "kept").source.equals(alone.source)
    with pytest.raises(ep.InputError, match="differs in: observations"):
        on_path({8: "R", 9: "I"}, checkpoint=tmp_path / "kept")
    assert not on_path(rng=2).source.equals(alone.source)


def test_every_form_of_the_same_data_gives_the_same_answer(tmp_path):
    frame = pd.DataFrame({"node": list(SEEN), "time": 5, "state": list(SEEN.values())})
    (file := tmp_path / "seen.csv").write_text(
        "ID;Day;Status\n8;5;recovered\n9;5;i\n10;5;Infectious\n12;5;S\n"
    )
    dated = frame.assign(time=pd.Timestamp("2024-03-06"))
    forms = [frame, pd.Series(SEEN), frame.set_index("node"), frame.to_dict("list"), file]
    found = [on_path(form).source for form in [*forms, frame.astype(str)]]
    found.append(on_path(dated, start_date="2024-03-01", until=None).source)
    assert all(each.equals(on_path().source) for each in found)


@pytest.mark.parametrize(
    ("time", "discrete", "unit", "onset", "sighting"),
    [
        (3, True, None, (2, 3), 3),
        (3, False, None, (2, 3), 3),
        (3.25, False, None, (3.25, 3.25), 3.25),
        ("2024-03-04", True, "day", (2, 3), 3),
        ("2024-03-04", False, "day", (3, 4), 3.5),
        ("2024-03-01", False, "day", (-1, 1), 0.5),
        ("2024-03-04 06:00", False, "day", (3.25, 3.25), 3.25),
        ("2024-03-04", True, "week", (0, 1), 0),
        ("2024-03-02", True, "hour", (23, 47), 36),
    ],
)
def test_when_an_observation_is(time, discrete, unit, onset, sighting):
    frame = as_frame([{"node": 0, "time": time, key: "I"} for key in ("entered", "state")])
    spans = spans_of(frame, unit and parse_calendar("2024-03-01", unit), discrete)
    assert (tuple(spans[0]), spans[1, 1]) == (onset, sighting)


def test_a_test_on_the_day_of_onset_is_no_contradiction():
    rows = [{"node": 9, "time": "2024-03-04", key: "I"} for key in ("entered", "state")]
    model, start = ep.SIR(beta=0.3, gamma=0.2), ["2024-03-01", "2024-03-04"]
    found = on_path(rows, model, start=start, until="2024-03-04")
    assert found.states.sel(node=9, state="S").values.tolist() == [1, 1, 1, 1, 0]
    assert "up to the end of 2024-03-04" in repr(found)


def test_the_first_case_can_be_the_source_on_the_last_day_of_start():
    rows = [{"node": 9, "onset": "2025-02-13"}, {"node": 10, "onset": "2025-02-15"}]
    options = {"model": ep.SIR(beta=0.3, gamma=0.3), "until": None, "reporting": 0.9}
    found = on_path(rows, start=["2025-01-30", "2025-02-13"], **options)
    assert found.source[9] > 0.8
    earlier = on_path(rows, start=["2025-02-08", "2025-02-12"], **options)
    assert any("No node with a listed onset can be the source" in f for f in earlier.findings)


def test_a_case_without_a_date_is_not_taken_for_healthy():
    rows = [{"node": 8, "onset": 0}, {"node": 9, "onset": None}, {"node": 10, "onset": 3}]
    with pytest.warns(ep.InputNote, match=r"no state, onset or result for \[9\]"):
        assert on_path(rows, unlisted="healthy").to_dataframe()["ever"][9] == 1


def test_the_unlisted():
    cases = {8: "R", 9: "I", 10: "I"}
    with pytest.warns(ep.InputNote, match="Only cases are listed.*other 17 nodes"):
        unknown = on_path(cases, unlisted=None)
    healthy = on_path(cases, unlisted="healthy")
    assert unknown.unseen > 1
    assert healthy.unseen == 0
    assert set(healthy.source_set(1)) == {8, 9, 10}
    assert "17 nodes not listed may or may not" in " ".join(repr(unknown).split())
    assert "17 nodes not listed were never a case" in " ".join(repr(healthy).split())


def test_a_prior_by_list_by_label_or_by_attribute():
    graph = PATH.copy()
    nx.set_node_attributes(graph, {node: float(node in (7, 9)) for node in graph}, "travelled")
    for prior in ([7, 9], {7: 1, 9: 1}, pd.Series([7, 9]), "travelled"):
        found = ep.infer(SIR, graph, SEEN, until=5, prior=prior, rng=1)
        assert set(found.source_set(1)) == {7, 9}


def test_whole_labels_saved_as_decimals_find_their_nodes(tmp_path):
    def source(first, second):
        (tmp_path / "seen.csv").write_text(f"node,time,state\n{first},5,I\n{second},5,R\n")
        return ep.infer(SIR, PATH, tmp_path / "seen.csv", rng=1).source

    pd.testing.assert_series_equal(source("7.0", "8.0"), source(7, 8))


def test_two_clusters_need_two_introductions():
    far_apart = {2: "I", 17: "I"}
    with pytest.raises(ep.InputError, match=r"nodes \[(2|17).*test that can err.*outside=0.001"):
        on_path(far_apart, unlisted="healthy")
    both = on_path(far_apart, unlisted="healthy", initial=2).source
    assert both[[2, 17]].tolist() == pytest.approx([0.5, 0.5], abs=0.05)
    outside = on_path(far_apart, unlisted="healthy", initial=0, outside=0.01)
    assert outside.to_dataframe()["outside"][[2, 17]].tolist() == [1, 1]
    assert "About 2 were infected from outside" in " ".join(repr(outside).split())


def test_a_node_that_contradicts_itself_is_named():
    rows = pd.DataFrame({"node": [9, 4, 4], "time": [5, 2, 4], "state": ["I", "R", "S"]})
    with pytest.raises(
        ep.InputError, match=r"of the nodes \[4\]. Check these: 4 R at 2; 4 S at 4\."
    ):
        on_path(rows)


def test_chains_that_do_not_agree_say_so_first(monkeypatch):
    ticks = SimpleNamespace(monotonic=count().__next__)  # a second for each slice of a round
    for module in (chain, rounds):
        monkeypatch.setattr(module, "time", ticks)
    old = Workload("4-regular", 0.25, 0.15, 16, 60, 0.3)
    model, _, last, is_seen = outbreak(old, 0)
    seen = pd.Series(last)[is_seen]
    with pytest.warns(ep.InputNote, match="The chains do not agree"):
        found = ep.infer(
            model, graph_of(old.network)[0], seen, until=16, rng=1, workers=1, time_limit=500
        )
    assert not found.agreed
    assert repr(found).startswith("The chains do not agree")
    assert not found.to_dict()["agreed"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interventions": [ep.Isolation(detection=0.1, duration=3)]}, "follow Isolation.*reacts"),
        ({"interventions": [ep.Rule("case", on="I", isolate=3)]}, "follow Rule.*reacts"),
        ({"interventions": [ep.Closure(start=ep.Prevalence(0.1))]}, "follow Closure.*prevalence"),
        ({"data": {8: "Q"}}, "Unknown state 'Q'"),
        ({"data": {80: "I"}}, "Unknown node 80"),
        ({"data": [8, 9]}, "must be a data frame"),
        ({"data": [{"node": 8, "time": 9, "state": "I"}]}, "go on to time 9, past until = 5"),
        ({"data": [{"node": 8, "time": 1.5, "state": "I"}]}, "whole steps"),
        ({"data": [{"node": 8, "time": "2024-03-20", "state": "I"}]}, r"start=\['2024-03-06'"),
        ({"data": [{"node": 8, "time": 2, "result": "pos"}]}, "how likely a positive"),
        ({"until": None}, "no times"),
        ({"tests": {"I": 0.9}}, "no column of results"),
        ({"reporting": 0.5}, "none is"),
        ({"unlisted": "well"}, "Unknown value of unlisted"),
        ({"start": [3, 1]}, "wrong order"),
        ({"start": 1, "initial": [8]}, "initial counts none"),
        ({"initial": 0}, "Nobody starts as a case"),
        ({"prior": [12]}, "Too few nodes"),
        ({"step": 0.1}, "steps of its own"),
        ({"parameters": {"beta": [0.1, 2]}}, "beta"),
        ({"parameters": {"initial.I": [1, 2]}}, "cannot be inferred"),
        ({"parameters": {"betta": [0.1, 0.2]}}, "Unknown path 'betta'"),
        (
            {
                "model": ep.SIR(beta=0.3, infectious_period=2),
                "parameters": {"model.infectious_period": [1, 4]},
            },
            "one fixed length",
        ),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ep.InputError, match=message):
        on_path(**options)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    preset=st.sampled_from(["SIR", "SIS", "SEIR", "SEIRS"]),
    time=st.sampled_from(["discrete", "continuous"]),
)
def test_what_is_printed_follows_from_the_probabilities(seed, preset, time):
    numbers = {"beta": 0.3, "gamma": 0.3} | ({"sigma": 0.6} if "E" in preset else {})
    model = getattr(ep, preset)(
        **numbers, time=time, **({"waning": 0.2} if preset == "SEIRS" else {})
    )
    network = ep.networks.small_world(18, mean_degree=4, rewiring=0.3, rng=seed)
    run = ep.simulate(model, network, until=3, runs=1, histories=[0], rng=seed)
    seen = run.histories[0, -1].to_pandas().sample(8, random_state=seed)
    found = ep.infer(model, network, seen, until=3, rng=seed, unlisted="unknown")
    table, states, text = found.to_dataframe(), found.states, " ".join(repr(found).split())

    np.testing.assert_allclose(states.sum("state"), 1)
    assert all(states.sel(node=node, state=state)[-1] == 1 for node, state in seen.items())
    np.testing.assert_allclose(states.sel(time=0, state="I"), found.source, atol=0.05)
    now = states.sel(time=3, state=list(model.infected)).sum("state")
    np.testing.assert_allclose(table["case_now"], now, atol=1e-9)
    assert (table["ever"] >= table["case_now"] - 1e-9).all()
    assert not table["seen"][found.to_test.index].any()
    assert found.to_test.is_monotonic_decreasing
    chosen = found.source[found.source_set()]
    assert chosen.sum() >= 0.9 - 1e-9 > chosen.sum() - chosen.iloc[-1]
    if not preset.endswith("S"):
        infected = found.infectors.groupby("node")["probability"].sum().reindex(table.index)
        np.testing.assert_allclose(infected.fillna(0) + states[:, 0, -2], table["ever"], atol=1e-9)
    assert f"source is node {found.source.idxmax()} " in text
    if more := re.search(r"About ([\d.]+) more", text):
        assert float(more[1]) == pytest.approx(table["ever"][~table["seen"]].sum(), rel=0.05)


def test_it_is_saved_whole_and_its_scenario_gives_it_again(tmp_path):
    network = ep.networks.ring(20, mean_degree=2)
    rows = [{"node": 9, "time": "2024-03-04", "entered": "I"}]
    rows.append({"node": 11, "time": "2024-03-06", "result": True})
    options = {"start": ["2024-03-01", "2024-03-03"], "parameters": {"beta": [0.1, 0.9]}}
    found = ep.infer(SIR, network, rows, tests={"I": 0.9, "rest": 0.05}, rng=1, **options)
    found.save(tmp_path / "found.nc")
    loaded = ep.load_inference(tmp_path / "found.nc")
    assert repr(loaded) == repr(found)
    assert loaded.states.equals(found.states)
    assert loaded.to_dataframe().equals(found.to_dataframe())
    assert json.dumps(loaded.to_dict()) == json.dumps(found.to_dict())
    assert ep.Scenario(loaded.scenario).infer().source.equals(found.source)
    assert loaded.forecast(3, network=network).counts.equals(found.forecast(3).counts)
    with pytest.raises(ep.InputError, match="network="):
        loaded.forecast(3)


def test_a_file_of_the_first_version_opens():
    found = ep.load_inference(FIXTURE)
    assert found.source_set() == ["bo", "al", "cy"]
    assert found.states.sel(node="bo", time=4, state="R") == 1
    assert found.infectors["infector"].isin(["al", "bo", "cy", "di"]).all()
    assert "likeliest source is node bo" in repr(found)


def test_pictures_and_the_report(tmp_path):
    graph = nx.relabel_nodes(PATH, {9: "<b>$9$"})
    found = ep.infer(SIR, graph, {8: "R", "<b>$9$": "I", 12: "S"}, until=5, rng=1)
    found.save_plot(tmp_path / "all.png")
    dots = found.plot("case_now").collections[-1].get_array()
    assert sorted(dots) == sorted(found.to_dataframe()["case_now"])
    cases = (found.to_dataframe()["ever"] >= 0.5).sum()
    assert sum(len(line.get_xdata()) for line in found.plot_tree().lines) == cases
    assert len(found.plot_timeline().get_yticklabels()) == cases
    ep.report(found, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Who infected whom" in page
    assert "<b>$9$" not in page
