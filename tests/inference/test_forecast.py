"""What `forecast` takes, what it says, and what it keeps."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epinetics as ep
from epinetics.inference.forecasting import learning

FLU = ep.SIR(beta=0.4, gamma=0.25, time="discrete")
CITY = ep.networks.well_mixed(200_000)
FREE = {"beta": [0.1, 0.8]}
QUICK = {"reporting": 0.3, "initial": 20, "effort": 0.25, "rng": 1}
FIXTURE = Path(__file__).parents[1] / "fixtures" / "forecast_v1.nc"


def outbreak(model=FLU, population=CITY, days=3, count=14, **options):
    """The run, and its cases as reported for every so many days."""
    run = ep.simulate(
        model, population, until=days * count, runs=1, rng=3, **{"initial": 20} | options
    )
    cases = run.entered.sel(state="I").values[0, 1:].reshape(count, days).sum(axis=1)
    reported = np.random.default_rng(1).binomial(cases, 0.3)
    return run, pd.Series(reported, days * np.arange(1, count + 1))


RUN, COUNTS = outbreak()


def forecast(counts=COUNTS[:8], parameters=FREE, model=FLU, population=CITY, **options):
    return ep.forecast(model, population, counts, parameters, **QUICK | options)


@pytest.fixture(scope="module")
def found():
    return forecast()


def test_it_holds_the_truth_and_prints_its_own_figures(found):
    assert found.samples["time"].values.tolist() == [27, 30, 33, 36]
    fan, (low, _, high) = (
        found.quantiles([0.01, 0.5, 0.99]),
        found.intervals(0.99).loc["model.beta"],
    )
    assert COUNTS[fan.index].between(fan[0.01], fan[0.99]).all()
    assert low < 0.4 < high < 1.5 * low
    assert re.search(rf"time 27 +{fan.loc[27, 0.5]:,} ", repr(found))
    cases = RUN.entered.sel(state="I").values[0, 1:25].reshape(8, 3).sum(axis=1)
    assert found.unreported["median"].to_numpy()[3:] == pytest.approx(0.7 * cases[3:], rel=0.15)
    so_far = re.search(r"about ([\d,]+) infections in all", " ".join(repr(found).split()))[1]
    assert int(so_far.replace(",", "")) == pytest.approx(20 + cases.sum(), rel=0.1)


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_the_reproduction_number_is_that_of_the_model(time):
    model = ep.SEIR(beta=0.4, sigma=0.5, infectious_period=ep.Gamma(mean=4, sd=1.5), time=time)
    country, options = ep.networks.well_mixed(10**9), {"initial": 50_000, "drift": False}
    numbers = forecast(
        [np.nan, 8_000], None, model, country, spacing=2, **options
    ).reproduction_number
    assert numbers["median"].to_numpy() == pytest.approx(ep.analyze(model, country).r0, rel=0.02)


def test_drift_follows_a_change_that_the_model_lacks():
    _, counts = outbreak(interventions=[ep.Change("beta", 0.15, start=24)])
    drifting, rigid = forecast(counts), forecast(counts, drift=False, loss="poisson")
    assert drifting.reproduction_number.loc[21, "median"] > 1.4
    assert drifting.reproduction_number.loc[42, "high"] < 1
    assert "so it is shrinking" in " ".join(repr(drifting).split())
    assert drifting.log_likelihood > rigid.log_likelihood + 20
    assert re.match(
        r"No run is near the count of [\d,]+ at time \d+.* try drift", rigid.findings[0]
    )
    assert repr(rigid).startswith("No run is near")


def test_the_seed_alone_settles_the_answer(found, tmp_path):
    assert forecast(workers=1).samples.equals(found.samples)
    assert forecast(workers=5, checkpoint=tmp_path / "kept").samples.equals(found.samples)
    assert not forecast(rng=2).samples.equals(found.samples)


def test_further_counts_take_less_work_and_give_much_the_same(found, monkeypatch):
    filters, run = [], learning.run_filters
    monkeypatch.setattr(
        learning, "run_filters", lambda p, t, b: filters.extend(t["seeds"]) or run(p, t, b)
    )
    updated, for_update = found.update([COUNTS[27]]), len(filters)
    afresh = forecast(COUNTS[:9])
    assert for_update < 0.6 * (len(filters) - for_update)
    assert updated.log_likelihood == pytest.approx(afresh.log_likelihood, abs=1)
    assert updated.quantiles([0.5]).to_numpy() == pytest.approx(afresh.quantiles([0.5]), rel=0.1)
    revised = found.update(COUNTS[7:9] // 2)
    assert revised.to_dataframe()["observed"][[21, 24]].tolist() == [COUNTS[21], COUNTS[24] // 2]
    assert revised.log_likelihood < updated.log_likelihood


@pytest.mark.parametrize(
    "population", [CITY, ep.networks.small_world(300, mean_degree=4, rewiring=0.5, rng=1)]
)
def test_alternatives_are_paired_and_differ_only_from_now_on(population):
    model = FLU if population is CITY else FLU.with_parameters(beta=0.12)
    base = forecast(
        outbreak(model, population)[1][:3], None, model, population, drift=False, ahead=2
    )
    shut = [ep.Closure(start=12)]
    found = base.compare(
        {"later": shut, "doses": [ep.Vaccination(coverage=0.3)], "mild": {"beta": 0.05}}
    )
    assert found.samples.equals(base.samples)
    assert found.on("later").samples[:, 0].equals(base.samples[:, 0])
    assert (found.on("later").samples[:, 1] == 0).all()
    assert (found.differences["infections_change"][1:] < 0).all()
    assert found.differences.loc["later", "infections_high"] <= 0
    assert "doses" in repr(found)


def test_rules_are_followed_and_their_actions_can_be_the_counts():
    network = ep.networks.erdos_renyi(300, mean_degree=5, rng=1)
    model, rule = (
        FLU.with_parameters(beta=0.15),
        ep.Rule("found", on="I", probability=0.5, isolate=3),
    )
    run = ep.simulate(model, network, initial=20, until=9, runs=1, rng=1, interventions=[rule])
    counts = run.actions.values[0, :, 0]
    options = {"interventions": [rule], "observe": "actions.found", "reporting": 1, "ahead": 3}
    fan = forecast(counts[:7], None, model, network, drift=False, **options).quantiles([0.01, 0.99])
    assert ((fan[0.01] <= counts[7:]) & (counts[7:] <= fan[0.99])).all()


def test_a_backtest_uses_only_what_was_known(found):
    tests = [forecast(counts, ahead=2) for counts in (COUNTS[:8], COUNTS[:8] * ([1] * 6 + [9] * 2))]
    one, other = (each.backtest() for each in tests)
    assert one.table["origin"].unique().tolist() == [12, 15, 18]
    assert one.table["observed"].tolist() == COUNTS[one.table["time"]].tolist()
    assert one.table[["low", "median", "high"]].equals(other.table[["low", "median", "high"]])
    assert one.relative_score < 0.5
    assert "better than repeating the last count" in " ".join(repr(tests[0]).split())
    assert "repeating" not in repr(found)


def test_a_model_that_loses_to_the_flat_line_says_so_first():
    flat = forecast(
        [60, 55, 62, 58, 61, 57, 60], None, drift=False, spacing=3, dispersion=2, ahead=2
    )
    assert flat.backtest().relative_score > 1
    assert any("worse than repeating the last count" in each for each in flat.findings[:3])
    assert " ".join(repr(flat).split()).index("worse than") < repr(flat).index("SIR in")


@pytest.mark.parametrize(
    ("index", "dates", "ends"),
    [
        (pd.date_range("2024-01-07", periods=3, freq="7D"), ["01-28", "02-04"], ["01-28", "02-04"]),
        (
            pd.period_range("2024-01-01", periods=3, freq="W"),
            ["01-22", "01-29"],
            ["01-28", "02-04"],
        ),
        (pd.period_range("2023-11", periods=3, freq="M"), ["02-01", "03-01"], ["02-29", "03-31"]),
    ],
)
def test_the_counts_to_come_are_dated_as_the_data_are(index, dates, ends):
    slow = FLU.with_parameters(beta=0.23)
    found = forecast(
        pd.Series([9, 12, 14], index), None, slow, time_unit="day", ahead=2, effort=0.05
    )
    assert found.quantiles().index.strftime("%m-%d").tolist() == dates
    hub = found.to_hub(location="SE")
    assert [end[5:] for end in hub["target_end_date"].unique()] == ends
    assert len(hub) == 46
    assert hub.query("output_type_id == 0.5")["value"].tolist() == found.quantiles()[0.5].tolist()


def test_several_series_and_a_free_start():
    steps = [
        ep.Infection("S", "I", by="I", probability=0.4),
        ep.Transition("I", {"D": "fatal", "R": "rest"}, probability=0.25),
    ]
    model = ep.Model(steps, parameters={"fatal": 0.1})
    run = ep.simulate(model, CITY, initial=20, until=28, runs=1, rng=1, start_date="2024-03-01")
    daily = run.entered[0].to_pandas().set_axis(run.entered["date"].values)[8:]
    data = {
        "entered.I": daily["I"][:14],
        "entered.D": daily["D"][:14].resample("7D", label="left").sum().shift(6, "D"),
    }
    free = {"fatal": [0.01, 0.5], "start_date": ["2024-02-20", "2024-03-08"]}
    found = forecast(data, free, model, reporting=1, ahead=7, time_unit="day", drift=False)
    low, _, high = found.intervals(0.99).loc["run.start_date"]
    assert low <= pd.Timestamp("2024-03-01") <= high < low + pd.Timedelta(days=9)
    ((low, high),) = found.on("entered.D").quantiles([0.005, 0.995]).to_numpy()
    assert low < daily["D"][14:].sum() < high < 3 * low


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ahead": 0}, "ahead"),
        ({"loss": "rmse"}, "Unknown loss 'rmse'"),
        ({"drift": "betta"}, "Did you mean 'beta'"),
        ({"earlier": 3}, "earlier takes"),
        ({"population": None}, "need a network"),
        ({"counts": [5, 8, 10**6], "loss": "binomial", "scale": 50}, "count of 1e.06 at time 2"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ep.InputError, match=message):
        forecast(**options)


def test_alternatives_that_are_refused(found):
    with pytest.raises(ep.InputError, match="starts in the past"):
        found.compare({"closed": [ep.Closure(start=3)]})
    with pytest.raises(ep.InputError, match=r"initial\.I is neither"):
        found.compare({"more": {"initial.I": 5}})
    with pytest.warns(ep.InputNote, match="multiplied by its drift"):
        found.compare({"mild": {"beta": 0.1}})


def test_it_is_saved_whole_and_can_be_gone_on_from(tmp_path):
    found = forecast(ahead=2, start_date="2024-03-01").compare({"half": [ep.Closure(keep=0.5)]})
    found.backtest()
    found.save(file := tmp_path / "ahead.nc")
    loaded = ep.load_forecast(file)
    assert repr(loaded) == repr(found)
    assert json.dumps(loaded.to_dict()) == json.dumps(found.to_dict())
    assert loaded.backtest().table.equals(found.backtest().table)
    assert ep.Scenario(loaded.scenario).forecast().samples.equals(found.samples)
    with pytest.raises(ep.InputError, match="earlier="):
        loaded.update([5])
    later = forecast(COUNTS[:9], ahead=2, start_date="2024-03-01", earlier=file)
    assert later.samples.equals(found.update([COUNTS[27]]).samples)
    with pytest.raises(ep.InputError, match="other bounds"):
        forecast(parameters={"beta": [0.1, 0.9]}, earlier=file)

    loaded.save_plot(tmp_path / "ahead.png")
    assert loaded.plot().lines[1].get_ydata().tolist() == found.quantiles()[0.5].tolist()
    ep.report(file, tmp_path / "report.html")
    assert "repeating the last count" in (tmp_path / "report.html").read_text("utf-8")


def test_a_file_of_the_first_version_opens():
    found = ep.load_forecast(FIXTURE)
    assert found.samples.shape == (4000, 2)
    assert found.to_dataframe()["observed"].tolist()[:6] == [9, 14, 22, 30, 51, 70]
    assert len(found.backtest().table) == 2
    assert "half" in repr(found)
