"""A case is one infection, and every verb has the same count of them."""

import numpy as np
import pytest
import xarray as xr
from oracles import random_models, seeded_cases
from oracles.agreement import assert_mean
from oracles.kernels import simulate_with

import epinetics as ep
from epinetics.results.answer import dataset_of
from epinetics.results.earlier_runs import CAVEAT

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")

NETWORK = ep.networks.erdos_renyi(n=200, mean_degree=6, rng=1)
TIMES = ("discrete", "continuous")
COUNTED = ["cases", "imported", "reached", "at_risk", "new_cases"]
SIS = ep.SIS(beta=0.15, gamma=0.3)
TWO_WAYS_IN = ep.Model(
    [
        ep.Infection("S", "A", by=["A", "I"], rate=0.1),
        ep.Infection("S", "I", by=["A", "I"], rate=0.1),
        ep.Transition("A", "I", rate=0.5),
        ep.Transition("I", "R", rate=0.3),
        ep.Transition("R", "S", rate=0.05),
    ]
)


def logged_cases(result):
    data, log = dataset_of(result), result.events
    infected = data["state"].values[data["is_infected"].values]
    return log[log["target"].isin(infected) & ~log["source"].isin(infected)]


def by_run(log, result):
    return np.bincount(log["run"], minlength=len(result.outcomes))


def random_cases():
    for time in TIMES:
        for seed in range(40):
            model, network, options = random_models.scenario(seed, time)
            imports = [ep.Importation(times=[0, 1], state="I")] * (seed % 2)
            options = options | {"interventions": [*options.get("interventions", []), *imports]}
            yield {"model": model, "network": network, "until": 4, "rng": seed, **options}


def is_possible(case):
    """Importation needs a susceptible state, which a random model may lack."""
    try:
        ep.simulate(**case | {"runs": 1})
    except ep.InputError:
        return False
    return True


def test_cases_are_those_of_the_event_log_on_random_models():
    cases = [case | {"runs": 20} for case in filter(is_possible, random_cases())]
    assert len(cases) > 60
    for case in [*cases, *map(seeded_cases.case, range(48))]:
        result = ep.simulate(**case | {"events": True, "keep": "curves"})
        log, outcomes, times = logged_cases(result), result.outcomes, result.counts["time"].values
        assert (by_run(log, result) == outcomes["cases"]).all(), case
        if "transitions" not in result.scenario["model"]:  # so no onset is spontaneous
            imported = by_run(log[log["infector"].isna()], result) - outcomes["first_cases"]
            assert (imported == outcomes["imported"]).all(), case
            reached = by_run(log.drop_duplicates(["run", "node"]).dropna(), result)
            assert (reached == dataset_of(result)["reached"]).all(), case
        # A row has the model's own changes at its time, but not those imposed then.
        so_far = result.new_cases.cumsum("time").values
        so_far = so_far + (times[0] > 0) * outcomes[["first_cases"]].to_numpy()
        for row, time in enumerate(times):
            most = by_run(log[log["time"] <= time], result)
            assert (most - outcomes["imported"] <= so_far[:, row]).all(), case
            assert (so_far[:, row] <= most).all(), case


def test_both_discrete_kernels_count_alike():
    model = ep.SIRS(beta=0.1, gamma=0.3, waning=0.2, time="discrete")
    measures = [ep.Importation(times=[0, 5], cases=3), ep.Vaccination(doses=9, waning=0.1)]
    one, other = (
        dataset_of(simulate_with(k, model, NETWORK, until=20, rng=1, interventions=measures))
        for k in ("across_runs", "across_nodes")
    )
    xr.testing.assert_equal(one[COUNTED], other[COUNTED])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (TWO_WAYS_IN, {}),
        (
            ep.SIR(beta=0.3, gamma=0.2),
            {"interventions": [ep.Vaccination(doses=10, start=10, waning=0.2)]},
        ),
        (SIS, {"times": [0, 10, 20]}),
        (SIS, {"times": [5, 10]}),
    ],
)
def test_every_verb_has_the_same_count(model, options):
    options = {"until": 50, "initial": 5, "runs": 5, "rng": 1} | options
    result = ep.simulate(model, NETWORK, events=True, **options)
    right = by_run(logged_cases(result), result)
    assert (right > result.outcomes["infected"]).any()
    assert (result.outcomes["cases"] == right).all()
    assert result.summary().to_dict()["cases"]["mean"] == right.mean()
    assert "cases, with repeats" in repr(result.summary())
    assert "to time 50," in repr(result.summary())
    compared = ep.compare(model, NETWORK, {"same": {}}, **options)
    assert (compared.data["cases"] == right).all()
    swept = ep.sweep(model, NETWORK, {"run.until": [50]}, **options)
    assert (swept.data["cases"] == right).all()
    whole = ep.sweep(model, NETWORK, {"run.until": [50]}, **options | {"times": None})
    assert (swept.data["prevalence"] == whole.data["prevalence"]).all()


@pytest.mark.parametrize("time", TIMES)
def test_the_exact_solution_expects_the_cases_that_are_simulated(time):
    for seed in range(12):
        model, network, options = random_models.scenario(seed, time)
        options = options | {"until": 4}
        exact = ep.solve(model, network, method="exact", **options)
        result = ep.simulate(model, network, runs=2000, rng=seed, **options)
        assert_mean(result.outcomes["cases"].to_numpy(), exact.summary().cases, rounding=0.005)
        assert_mean(result.new_cases, dataset_of(exact)["new_cases"].values, rounding=0.005)


def test_equations_count_up_to_the_horizon():
    whole = ep.solve(SIS, NETWORK, until=50).summary()
    short = ep.solve(SIS, NETWORK, until=50, times=[0, 10, 20])
    assert short.summary().cases == pytest.approx(whole.cases)
    assert short.counts["time"].values.tolist() == [0, 10, 20]
    assert "cases by time 50, with repeats" in repr(short.summary())


@pytest.mark.parametrize("time", TIMES)
def test_imposed_cases_do_not_make_a_run_take_off(time):
    model = ep.SIR(beta=0, gamma=0.5, time=time)
    options = {"interventions": [ep.Importation(times=[1, 2], cases=20)], "runs": 5, "rng": 1}
    summary = ep.simulate(model, NETWORK, **options).summary()
    assert (summary.died_out, *summary.table.loc[["cases", "imported"], "mean"]) == (1, 41, 40)
    assert "no new infections, imported cases aside" in repr(summary)
    assert not ep.sweep(model, NETWORK, {"beta": [0]}, **options).data["spread"].any()

    stepped = ep.Simulation(model, NETWORK, initial=[0], until=90, runs=5, rng=1)
    stepped.advance(1)
    stepped.move(list(range(1, 41)), to="I")
    stepped.advance(90)
    assert (stepped.result().outcomes["imported"] == 40).all()
    assert stepped.result().summary().died_out == 1


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize(
    ("own", "options"),
    [
        ({}, {"initial": {"I": 1, "R": 190}}),
        ({}, {"initial": {"I": 8, "R": 190}}),
        ({}, {"initial": [0], "interventions": [ep.Vaccination(to=range(10, 200))]}),
        ({"susceptibility": [1] * 10 + [0] * 190}, {"initial": [0]}),
    ],
)
def test_a_run_that_infects_every_susceptible_has_taken_off(time, own, options):
    model = ep.SIR(beta=0.9, gamma=0.01, time=time, **own)
    result = ep.simulate(model, ep.networks.complete(200), runs=10, rng=1, **options)
    assert (result.outcomes["infected"] == 10).all()
    assert result.summary().died_out == 0


@pytest.mark.parametrize("time", TIMES)
def test_an_outbreak_that_doses_stop_in_time_has_died_out(time):
    model, ring = ep.SI(beta=0.9, time=time), ep.networks.ring(400, mean_degree=2)
    doses = [ep.Vaccination(coverage=1, start=3)]
    summary = ep.simulate(model, ring, until=9, runs=20, rng=1, interventions=doses).summary()
    assert summary.died_out == 1
    assert "fewer than 20 new infections." in repr(summary)


def test_intervals_hold_only_what_is_possible():
    network, clipped = ep.networks.complete(20).with_attributes(side=[0, 1] * 10), 0
    for seed in range(10):
        result = ep.simulate(ep.SIR(beta=0.2, gamma=1), network, runs=3, rng=seed, by="side")
        summary = result.summary()
        for table in (summary.table, summary.took_off, summary.groups):
            assert not (table["mean_low"] < 0).any()
        assert (summary.groups["mean_high"] <= 1).all()
        assert (summary.table["mean_high"][["attack_rate", "infected"]] <= [1, 20]).all()
        assert 0 <= result.equilibrium().low <= result.equilibrium().high <= 1
        clipped += summary.table.loc["duration", "mean_low"] == 0
    assert clipped


def as_first_stored(result):
    return ep.Result(dataset_of(result).drop_vars(COUNTED, errors="ignore"))


def test_earlier_results_get_exact_cases_or_say_that_they_do_not():
    n_exact = 0
    for case in [*filter(is_possible, random_cases()), *map(seeded_cases.case, range(48))]:
        result = ep.simulate(**case)
        earlier = as_first_stored(result)
        if "count each node once" in dataset_of(earlier).attrs.get(CAVEAT, ""):
            assert earlier.outcomes["cases"].equals(result.outcomes["infected"])
            continue
        n_exact += 1
        assert earlier.outcomes["cases"].equals(result.outcomes["cases"]), case
        if "new_cases" in dataset_of(earlier):
            assert (earlier.new_cases == result.new_cases).all(), case
    assert n_exact > 50


def test_what_an_earlier_result_says():
    result = ep.simulate(TWO_WAYS_IN, NETWORK, until=30, runs=5, rng=1)
    assert repr(as_first_stored(result).summary()) == repr(result.summary())
    short = ep.simulate(SIS, NETWORK, until=30, times=[0, 5], runs=5, rng=1)
    with pytest.warns(ep.InputNote, match="count each node once"):
        earlier = as_first_stored(short)
    assert "Simulate again for exact counts" in repr(earlier.summary())


def test_earlier_sweeps_and_comparisons(tmp_path):
    options = {"until": 20, "runs": 5, "rng": 1}
    swept = ep.sweep(ep.SIR(beta=0.3, gamma=0.3), NETWORK, {"beta": [0.1, 0.3]}, **options)
    xr.testing.assert_equal(ep.Sweep(swept.data.drop_vars("cases")).data, swept.data)
    assert "Outbreaks are still going at the end" in repr(swept)
    swept = ep.sweep(SIS, NETWORK, {"beta": [0.1]}, **options)
    with pytest.warns(ep.InputNote, match="left blank"):
        assert ep.Sweep(swept.data.drop_vars("cases")).to_dataframe()["cases"].isna().all()

    for model, times, was_wrong in ((SIS, 9, False), (SIS, [0, 5], True), (TWO_WAYS_IN, 9, True)):
        data = ep.compare(model, NETWORK, {"same": {}}, times=times, **options).data
        ep.Comparison(data.drop_vars(["unfinished", "infectious_curve"])).save(tmp_path / "c.nc")
        verdict = ep.load_comparison(tmp_path / "c.nc").verdict
        assert "still going at time 20 in some runs" in verdict
        assert ("could miscount" in verdict) == was_wrong


def test_a_comparison_says_when_outbreaks_are_still_going():
    model, closing = ep.SIR(beta=0.1, gamma=0.1), {"close": [ep.Closure(keep=0.4, end=30)]}
    early = ep.compare(model, NETWORK, closing, initial=5, until=30, rng=1)
    assert "%) so far. Outbreaks are still going at time 30 in " in early.verdict
    assert early.to_dict()["baseline"]["unfinished"] == 100
    assert "still going" in early.plot().get_xlabel()
    whole = ep.compare(model, NETWORK, closing, initial=5, rng=1)
    assert "still going" not in whole.verdict
    assert "so far" not in whole.verdict
    assert whole.to_dataframe()["unfinished"].tolist() == [0]


def test_a_comparison_draws_the_curve_whose_peak_it_compares(tmp_path):
    model = ep.SEIR(beta=0.3, latent_period=3, gamma=0.5, time="discrete")
    found = ep.compare(model, NETWORK, {"mild": {"beta": 0.2}}, initial=5, runs=1, rng=1)
    data = found.data
    assert (data["infectious_curve"].max("time") == data["peak_size"].isel(run=0)).all()
    assert (data["curve"].max("time") > data["peak_size"].isel(run=0)).all()
    ep.report(found, tmp_path / "report.html")
    assert "infectious (nodes)" in (tmp_path / "report.html").read_text("utf-8")


def test_the_report_has_the_same_count(tmp_path):
    result = ep.simulate(TWO_WAYS_IN, NETWORK, initial=5, until=30, runs=1, rng=1)
    ep.report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"With repeats, that makes {result.outcomes['cases'][0]} cases." in page
    assert "cases, in theory" in page
