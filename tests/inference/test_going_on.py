"""Forecasts from an inference, against simulations that begin at time 0."""

import networkx as nx
import numpy as np
import pytest

import epinetics as ep

GRAPH = nx.lollipop_graph(5, 11)
RUNS = 10_000


def assert_alike(ours, theirs):
    """By (run, time, state). Each run of ours is of another draw, which is like the one before."""
    error = np.sqrt(3 * ours.var("run") / len(ours) + theirs.var("run") / len(theirs))
    assert (abs(ours.mean("run") - theirs.mean("run")) <= 4.5 * error + 0.01).all()


def model_in(time):
    stays = {"latent_period": ep.Gamma(mean=2, sd=0.5), "infectious_period": ep.Gamma(mean=3, sd=1)}
    return ep.SEIR(beta=0.2, time=time, **stays)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_it_goes_on_as_the_runs_that_fit_the_data_do(time):
    """With stays that remember their age, a closure across the present, and one yet to come."""
    model, known = model_in(time), {"initial": {"I": [0]}, "rng": 1}
    past, later = [ep.Closure(start=3, end=6, keep=0.5)], [ep.Change("beta", 0.6, start=7)]
    found = ep.infer(model, GRAPH, {1: "I"}, until=4, interventions=past, precision=0.01, **known)
    ours = found.forecast(6, interventions=later, runs=RUNS).counts
    all_runs = {"runs": 3 * RUNS, "histories": range(3 * RUNS), "interventions": past + later}
    times = {"times": 11} if time == "continuous" else {}
    runs = ep.simulate(model, GRAPH, until=10, **known, **all_runs, **times)
    theirs = runs.counts[(runs.histories.sel(time=4, node=1) == "I").values].sel(time=slice(4, 10))
    assert ours["time"][[0, -1]].values.tolist() == [4, 10]
    assert_alike(ours.sel(time=theirs["time"]), theirs)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_timed_contacts_keep_their_place(time):
    network = ep.TemporalNetwork.from_contacts([(0, 1, 0, 1), (1, 2, 6, 7)], period=20)
    model = ep.SI(beta=1 if time == "discrete" else 40, time=time)
    found = ep.infer(model, network, {1: "I"}, until=4, initial=[0], rng=1)
    cases = found.forecast(4, runs=20).counts.sel(state="I", time=[4, 6, 7])
    assert (cases == [2, 2, 3]).all()


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_campaigns_under_way_have_only_their_remaining_rounds(time):
    model, alone = ep.SIR(beta=0, gamma=0, time=time), nx.empty_graph(16)
    doses = ep.Vaccination(to=range(1, 11), doses=2, start=1, delay=1)
    imported = ep.Importation(times=[1, 5], to=[14, 15])
    options = {"initial": [0], "interventions": [doses, imported], "rng": 1}
    whole = ep.simulate(
        model, alone, until=9, runs=1, **options, **({"times": 10} if time == "continuous" else {})
    )
    ahead = ep.infer(model, alone, {0: "I"}, until=4, **options).forecast(5, runs=3)
    times = list(range(4, 10))
    assert (ahead.counts.sel(time=times) == whole.counts.sel(time=times)[0]).all()


def test_each_run_has_the_values_of_its_outbreak():
    """With nobody ill after 10 steps, the rate q has the density (1 − q)^160, and so each node
    escapes 10 more steps with the chance 161 / 171."""
    model, alone = ep.SI(beta=0.1, time="discrete"), nx.empty_graph(16)
    seen, free = dict.fromkeys(alone, "S"), {"outside": [0, 1]}
    found = ep.infer(model, alone, seen, until=10, initial=0, parameters=free, rng=1)
    assert found.source.sum() == 0
    cases = found.forecast(10, runs=1500).counts.sel(time=20, state="I")
    assert cases.mean() == pytest.approx(16 * 10 / 171, abs=4 * float(cases.std()) / 1500**0.5)
    assert (cases == 0).mean() == pytest.approx(161 / 321, abs=0.05)  # 0.38 at the mean rate


@pytest.fixture(scope="module")
def found():
    dates = {"start_date": "2024-03-01", "until": "2024-03-05"}
    return ep.infer(model_in("discrete"), GRAPH, {1: "I", 2: "E"}, rng=1, **dates)


def test_interventions_begin_now_unless_they_say(found):
    closed = found.forecast(5, interventions=[ep.Closure(duration=3)], runs=300)
    new = closed.new_cases.sum("run").values
    assert (new[1:4] == 0).all()
    assert new[4] > 0
    assert "from 2024-03-05 to 2024-03-10" in repr(closed)
    assert closed.outcomes["peak_time"].between(4, 9).all()
    isolated = found.forecast(5, interventions=[ep.Rule("case", on="I", isolate=2)], runs=50)
    entered = isolated.entered.sel(state="I").values  # which a rule acts on just after the row
    assert (isolated.actions.values[:, 2:, 0] == entered[:, 1:-1]).all()
    with pytest.raises(ep.InputError, match=r"starts in the past.*now 2024-03-05"):
        found.forecast(5, interventions=[ep.Closure(start=2)])


def test_run_k_is_the_same_however_many_there_are(found):
    many, few = found.forecast(5, runs=600, workers=2), found.forecast(5, runs=7, workers=1)
    assert many.counts[:7].equals(few.counts)
