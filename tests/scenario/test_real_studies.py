"""The findings of docs/studies.md hold beyond chance, on other seeds than the guide's."""

from importlib.resources import files
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import epinetics as ep

STUDIES = ["school", "tracing", "covid_town", "seasonal_flu", "cities"]


def study(name, runs):
    return ep.load_example(name).with_values({"run.runs": runs, "run.seed": 2})


def by_plan(comparison, outcome):
    """A row per run, and a column per plan."""
    return comparison.data[outcome].to_pandas().T


def interval(by_run):
    """Of the mean, at 99 %."""
    return stats.t.interval(0.99, len(by_run) - 1, np.mean(by_run), stats.sem(by_run))


def assert_rising(table, *columns):
    for lower, higher in pairwise(columns):
        assert interval(table[higher] - table[lower])[0] > 0, (lower, higher)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_is_short(name):
    text = files("epinetics.scenario").joinpath(f"examples/{name}.toml").read_text("utf-8")
    assert len(text.splitlines()) < 60


@pytest.mark.slow
def test_closing_a_class_gives_most_of_the_benefit_for_little_of_the_cost():
    compared = study("school", 400).compare()
    cases, days = by_plan(compared, "cases"), by_plan(compared, "time_isolated")
    one, whole, screen = "close the class", "close the school", "screen weekly"
    assert_rising(cases, whole, one, screen, "baseline")
    assert_rising(days, screen, "baseline", one, whole)
    averted, lost = cases.rsub(cases["baseline"], axis=0), days.sub(days["baseline"], axis=0)
    assert interval(averted[one] - 0.75 * averted[whole])[0] > 0
    assert interval(lost[one] - 0.3 * lost[whole])[1] < 0


def test_a_second_step_of_tracing_averts_more_but_quarantines_half_the_town():
    compared = study("tracing", 200).compare()
    one, two, tested = "one step", "two steps", "two, and test"
    assert_rising(by_plan(compared, "cases"), two, tested, one, "baseline")
    peak, days = by_plan(compared, "peak_isolated") / 1000, by_plan(compared, "time_isolated")
    assert_rising(peak, "baseline", one, tested, two)
    assert interval(peak[two])[0] > 0.5
    assert interval(days[tested] - 0.7 * days[two])[1] < 0


def test_old_first_averts_more_deaths_and_beds_but_fewer_cases():
    compared = study("covid_town", 30).compare()
    for outcome in ("entered.D", "peak.H"):
        assert_rising(by_plan(compared, outcome), "old first", "random", "baseline")
    assert_rising(by_plan(compared, "cases"), "random", "old first", "baseline")


def test_flu_infects_each_age_as_the_final_size_equation_says():
    flu = study("seasonal_flu", 20)
    contacts, share = np.array(flu.tables["network"]["contacts"]), np.ones(4)
    for _ in range(500):  # 50 of 50,000 are first cases, and each case is infectious for 3 days
        share = 1 - 0.999 * np.exp(-0.033 * 3 * contacts @ share)
    found = flu.run().summary().groups
    assert (abs(found["mean"] - share) < found["mean_high"] - found["mean_low"]).all()
    assert (found["mean_low"].to_numpy()[:-1] > found["mean_high"].to_numpy()[1:]).all()


@pytest.mark.slow
def test_vaccinating_children_keeps_more_out_of_hospital():
    flu = ep.load_example("seasonal_flu")
    doses = {"doses": [4000], "efficacy": 0.6, "eligible": "susceptible"}
    plans = {age: [ep.Vaccination(**doses, group={"group": age})] for age in ("0-17", "65+")}
    options = {"outcome": "entered.H", "initial": {"E": 50}, "runs": 20, "rng": 2}
    compared = ep.compare(flu.model, flu.network, plans, **options)
    assert_rising(by_plan(compared, "entered.H"), "0-17", "65+", "baseline")


def test_flights_bring_a_city_forward_and_cutting_travel_only_delays():
    cities, peaks = study("cities", 20), {}
    usual = np.array(cities.tables["network"]["contacts"])
    for travel in (1, 0.25):
        contacts = np.where(np.eye(5), usual, travel * usual).tolist()
        result = cities.with_values({"network.contacts": contacts, "run.until": 365}).run()
        peaks[travel] = result.counts_by.sel(state="I").idxmax("time").to_pandas()
        # The root of z = 1 − exp(−2z).
        assert result.outcomes["attack_rate"].median() == pytest.approx(0.797, abs=0.005)
    assert_rising(peaks[1], "Ayle", "Brook", "Cray")
    assert_rising(peaks[1], "Eden", "Cray")
    assert_rising(peaks[1], "Eden", "Dale")
    delay = (peaks[0.25] - peaks[1]).drop(columns="Ayle").mean(axis=1)
    low, high = interval(delay)
    assert 0 < low < high < 35
