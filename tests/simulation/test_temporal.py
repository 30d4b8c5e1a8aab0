"""Epidemics on contacts that come and go."""

import numpy as np
import pytest
from oracles.agreement import assert_distribution, assert_mean, assert_same_mean
from oracles.kernels import KERNELS, simulate_with
from oracles.random_models import scenario

import epinetics as ep
from epinetics.theory.methods import METHODS

both_kinds = pytest.mark.parametrize("time", ["discrete", "continuous"])
from_contacts, from_networks = ep.TemporalNetwork.from_contacts, ep.TemporalNetwork.from_networks
RUNS = 8000


def random_log(seed, n_nodes, n_contacts):
    """Seeds take turns at being directed and at repeating. Many contacts touch or overlap."""
    rng = np.random.default_rng(seed)
    sources = rng.integers(n_nodes, size=n_contacts)
    targets = (sources + rng.integers(1, n_nodes, n_contacts)) % n_nodes
    starts = rng.integers(15, size=n_contacts) / 10
    ends = np.minimum(starts + rng.choice([0.1, 0.3, 0.5, 1.2], n_contacts), 2)
    rows = zip(sources, targets, starts, ends, rng.choice([0.3, 1, 4], n_contacts), strict=True)
    again = {"period": 2 + (seed % 8 > 3)} if seed % 4 < 2 else {"repeat": False}
    return from_contacts(rows, nodes=range(n_nodes), directed=seed % 2 == 1, **again)


def assert_agreement(model, network, **options):
    exact = ep.solve(model, network, method="exact", **options)
    result = ep.simulate(model, network, runs=RUNS, rng=1, workers=1, **options)
    assert_mean(result.entered, exact.entered.values, rounding=5 / RUNS)
    assert_mean(result.counts, exact.counts.values, rounding=5 / RUNS)
    for counts, chances in zip(result.counts.values[:, -1].T, exact.distribution[-1], strict=True):
        if (1 - chances.max()) * RUNS > 20:
            assert_distribution(counts, chances)


@both_kinds
@pytest.mark.parametrize("seed", range(16))
def test_random_models_agree_with_the_master_equation(time, seed):
    model, static, options = scenario(seed, time)
    assert_agreement(model, random_log(seed, static.n_nodes, 10), **options)


@both_kinds
@pytest.mark.parametrize("seed", range(4))
def test_reinfection_over_many_periods(time, seed):
    model = ep.SIS(beta=0.7, gamma=0.3, time=time)
    model = ep.SIRS(beta=0.7, gamma=0.3, waning=0.6, time=time) if seed % 3 == 0 else model
    times = {"times": 6} if time == "continuous" else {}
    assert_agreement(model, random_log(seed, 4, 12), initial={"I": 1}, until=11, **times)


@both_kinds
def test_weekdays_and_weekend(time):
    school = ep.Network.from_edges([("ann", "bob"), ("bob", "cy")])
    home = ep.Network.from_edges([("cy", "dad", 3), ("ann", "mum", 2)])
    week = from_networks([school, home], durations=[5, 2])
    model, first = ep.SIR(beta=0.3, gamma=0.1, time=time), {"I": ["ann"]}
    options = {"until": 15} if time == "discrete" else {"times": range(16)}
    assert_agreement(model, week, initial=first, **options)
    exact = ep.solve(model, week, method="exact", initial=first, **options)
    spared = exact.probabilities.sel(node="mum", state="S").values
    assert np.flatnonzero(np.diff(spared) < -1e-9).tolist() == [5, 6, 12, 13]


@both_kinds
def test_the_master_equation_has_the_closed_form_for_two_nodes(time):
    network = from_contacts([(0, 1, 0.5, 1.25, 2), (1, 0, 1, 1.5, 1)], period=3)
    model = ep.SI(beta=0.2, time=time)
    options = {"until": 4} if time == "discrete" else {"times": range(5)}
    exact = ep.solve(model, network, method="exact", initial={"I": [0]}, **options)
    escape = 0.8 if time == "discrete" else np.exp(-0.2)
    expected = escape ** np.array([0, 1, 2, 2, 3])
    np.testing.assert_allclose(exact.counts.sel(state="S"), expected, atol=1e-10)


@both_kinds
def test_a_contact_that_came_too_early_transmits_nothing(time):
    contacts = [("b", "c", 0, 1), ("a", "b", 1, 2)]
    model = ep.SI(beta=1 if time == "discrete" else 50, time=time)
    options = {"initial": {"I": ["a"]}, "until": 6}
    for repeat, reached in ((False, 2), (True, 3)):
        network = from_contacts(contacts, repeat=repeat)
        result = ep.simulate(model, network, runs=200, rng=1, **options)
        assert (result.counts.sel(state="I")[:, -1] == reached).all()
        exact = ep.solve(model, network, method="exact", **options)
        assert float(exact.counts.sel(state="I")[-1]) == pytest.approx(reached)


@both_kinds
@pytest.mark.parametrize("repeat", [True, False])
def test_an_outbreak_waits_through_a_pause_and_ends_by_itself(time, repeat):
    network = from_contacts([(0, 1, 4, 5), (1, 2, 9, 10)], repeat=repeat)
    model, first = ep.SIR(beta=0.8, gamma=0.2, time=time), {"I": [0]}
    exact = ep.solve(model, network, method="exact", initial=first)
    result = ep.simulate(model, network, initial=first, runs=RUNS, rng=1)
    final = exact.distribution.sel(state="R")[-1]
    assert_distribution(result.counts.sel(state="R")[:, -1], final)


@both_kinds
def test_a_constant_sequence_is_the_static_network(time):
    model = ep.SIRS(beta=0.3, gamma=0.3, waning=0.2, time=time)
    options = {"initial": {"I": 2}, "until": 9}
    large, small = (ep.networks.erdos_renyi(n, mean_degree=3, rng=1) for n in (90, 5))
    results = [
        ep.simulate(model, network, runs=1000, rng=1, **options).counts
        for network in (large, from_networks([large, large], durations=[1, 3]))
    ]
    if time == "discrete":
        np.testing.assert_array_equal(*results)
    else:  # some draws depend on an event's time, down to its rounding
        assert_same_mean(*results)
    solutions = [
        ep.solve(model, network, method="exact", **options).counts
        for network in (small, from_networks([small, small], durations=[1, 3]))
    ]
    np.testing.assert_allclose(*solutions, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_both_discrete_kernels_agree_bit_for_bit(seed):
    model = ep.SEIRS(beta=0.5, sigma=0.6, gamma=0.3, waning=0.4, time="discrete")
    options = {"initial": {"I": 5}, "until": 14, "runs": 70, "rng": 1, "histories": [0, 69]}
    log = random_log(seed, 150, 900)
    first, second = (simulate_with(kernel, model, log, **options) for kernel in KERNELS)
    assert first.counts.equals(second.counts)
    assert first.histories.equals(second.histories)


@both_kinds
@pytest.mark.parametrize("seed", range(4))
def test_infectors_were_in_contact_at_the_time(time, seed):
    log, model = random_log(seed, 40, 200), ep.SIS(beta=0.6, gamma=0.4, time=time)
    result = ep.simulate(model, log, initial={"I": 5}, until=9, runs=10, rng=1, events=True)
    infections, contacts = result.events.dropna(subset="infector"), log.to_dataframe()
    assert len(infections) > 50
    sources, targets, starts, ends, _ = contacts.to_numpy().T
    for event in infections.itertuples():
        met = (sources == event.infector) & (targets == event.node)
        met |= (targets == event.infector) & (sources == event.node) & (not log.directed)
        step = time == "discrete"
        at = (event.time - step) % log.period
        assert (met & (starts < at + step + 1e-9 * (not step)) & (ends > at)).any()


def test_what_cannot_be_done_is_refused():
    log = from_contacts([(0, 1, 0, 1)], period=1.5)
    steps = ep.SIR(beta=0.3, gamma=0.3, time="discrete")
    flow = ep.SIR(beta=0.3, gamma=0.3, time="continuous")
    with pytest.raises(ep.InputError, match="whole steps"):
        ep.simulate(steps, log)
    with pytest.raises(ep.InputError, match="whole steps"):
        ep.solve(steps, log, method="exact")
    with pytest.raises(ep.InputError, match="the contacts change"):
        ep.solve(flow, log, method="exact", until=1e8)


@pytest.mark.parametrize("method", [*sorted(set(METHODS) - {"exact"}), "analyze"])
def test_theory_for_static_networks_advises_to_aggregate(method):
    log, model = from_contacts([(0, 1, 0, 1)]), ep.SIR(beta=0.3, gamma=0.3, time="continuous")
    with pytest.raises(ep.InputError, match=r"[Aa]ggregate"):
        ep.analyze(model, log) if method == "analyze" else ep.solve(model, log, method=method)
