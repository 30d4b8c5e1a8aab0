"""Rules do what a plain implementation of the manual does."""

import random

import numpy as np
import pandas as pd
import pytest
from oracles import reference_rules
from oracles.agreement import assert_mean, assert_same_mean
from oracles.kernels import KERNELS, simulate_with
from oracles.rule_cases import FIRST_CASES, UNTIL, by_chance, random_case, random_world
from oracles.seeded_cases import digest

import epinetics as ep

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")
both_kinds = pytest.mark.parametrize("time", ["discrete", "continuous"])


@both_kinds
@pytest.mark.parametrize("first", range(0, 150, 50))
def test_certain_rules_follow_from_the_logged_changes_of_state(time, first):
    n_actions = 0
    for seed in range(first, first + 50):
        world, rules, scenario, options = random_case(seed, time, 70 if seed in (1, 51) else 12)
        result = ep.simulate(*scenario, **options, runs=3, events=True)
        times, log = result.counts["time"].values, result.events
        is_move = (log["target"] == "V") | ((log["target"] == "S") & (log["source"] != "R"))
        for run in range(3):
            own = log[(log["run"] == run) & (log["time"] > 0) & ~is_move]
            changes = [
                (e.time, e.node, e.source, e.target, None if pd.isna(e.infector) else e.infector)
                for e in own.itertuples()
            ]
            found = reference_rules.replay(rules, world, FIRST_CASES, changes, random.Random(0))
            moves = log.loc[(log["run"] == run) & is_move, ["time", "node", "source", "target"]]
            assert sorted(moves.itertuples(index=False, name=None)) == sorted(found.moves), seed
            for rule in rules:
                when = [time for time, name in found.actions if name == rule.name]
                expected = np.bincount(np.searchsorted(times, when, "right"), minlength=len(times))
                assert (result.actions.sel(run=run, rule=rule.name) == expected).all(), seed
                assert result.outcomes[f"actions.{rule.name}"][run] == len(when)
            assert result.isolated[run].values.tolist() == list(map(found.isolated, times)), seed
            assert result.outcomes["time_isolated"][run] == pytest.approx(found.time_isolated())
            starts = [spell[0] for spells in found.spells.values() for spell in spells]
            peak = max((found.isolated(start + 1e-9) for start in starts), default=0)
            assert result.outcomes["peak_isolated"][run] == peak, seed
            n_actions += len(found.actions)
    assert n_actions > 2000


@both_kinds
def test_rules_that_go_by_chance_have_the_reference_s_law(time):
    pick, rules = random.Random(3), by_chance()
    world, network, closures = random_world(pick, time, "layered", n=9)
    world.until, exits = 7, {"E": ("I", 0.7), "I": ("R", 0.2)}
    reference = []
    for _ in range(4200):
        found, cases = reference_rules.run(rules, world, 0.6, exits, FIRST_CASES, pick)
        names = [name for _, name in found.actions]
        reference.append([cases, found.time_isolated(), *(names.count(r.name) for r in rules)])
    model = ep.SEIR(beta=0.6, sigma=0.7, gamma=0.2, time=time)
    options = {"initial": {"I": [0, 2], "E": [1]}, "until": 7, "runs": 30_000, "rng": 1}
    result = ep.simulate(
        model, network, interventions=closures + rules, keep="summaries", **options
    )
    ours = result.outcomes[["cases", "time_isolated", *(f"actions.{r.name}" for r in rules)]]
    tolerances = assert_same_mean(ours, reference)
    assert tolerances[0] < 0.02 * ours["cases"].mean()


def everything(result):
    acts = result.actions.values.tolist(), result.isolated.values.tolist()
    return digest(result), acts, result.outcomes["time_isolated"].round(9).tolist()


@both_kinds
@pytest.mark.parametrize("seed", range(6))
def test_kernels_pauses_and_copies_give_the_same_runs(time, seed):
    _, network, closures = random_world(random.Random(seed), time, "layered", n=70)
    model = ep.SEIRS(beta=0.4, sigma=0.6, gamma=0.3, waning=0.2, time=time)
    options = {"initial": 4, "until": UNTIL, "runs": 70, "rng": seed}
    options["interventions"] = closures + by_chance()
    whole = ep.simulate(model, network, **options)
    for kernel in KERNELS * (time == "discrete"):
        assert everything(simulate_with(kernel, model, network, **options)) == everything(whole)
    few = ep.simulate(model, network, **options | {"runs": 5})
    assert (few.actions == whole.actions[:5]).all()

    simulation = ep.Simulation(model, network, **options)
    simulation.advance(3)
    simulation.advance(7)
    so_far, short = simulation.result(), ep.simulate(model, network, **options | {"until": 7})
    columns = ["time_isolated", "peak_isolated", "actions.traced"]
    assert np.allclose(so_far.outcomes[columns], short.outcomes[columns])
    branch = simulation.copy()
    for each in (simulation, branch):
        each.advance()
        assert everything(each.result()) == everything(whole)


SCHOOL = {
    "none": (None, (161.8, 0.7), None),
    "class": (ep.Group("class", threshold=2, within=4), (22.2, 0.3), (632, 8)),
    "grade": (ep.Group("grade", threshold=2, within=4), (13.4, 0.2), (753, 7)),
    "school": (ep.Group(threshold=2, within=4), (4.6, 0.1), (1510, 3)),
    "screening": (None, (107.3, 0.8), (196, 1)),
}


@pytest.mark.parametrize("name", SCHOOL)
def test_closures_and_screening_in_a_primary_school(public_data, name):
    """The expected means and their errors are those of an independent implementation."""
    log = pd.read_csv(public_data / "contacts" / "primaryschool.csv.gz", sep="\t", header=None)
    classes = dict(zip(log[1], log[3], strict=True)) | dict(zip(log[2], log[4], strict=True))
    met = log.groupby([log[[1, 2]].min(axis=1), log[[1, 2]].max(axis=1)]).size()
    school = ep.Network.from_edges([(*pair, rows) for pair, rows in met.items()])
    grades = {pupil: name[0] for pupil, name in classes.items()}
    school = school.with_attributes(**{"class": classes, "grade": grades})
    transitions = [
        ep.Infection("S", "E", by="I", probability=0.0015),
        ep.Infection("S", "E", by="A", probability=0.00075),
        ep.Transition("E", {"I": 2 / 3, "A": "rest"}, after=2),
        ep.Transition("I", "R", after=1),
        ep.Transition("A", "R", after=4),
    ]
    who, infected, isolated = SCHOOL[name]
    rules = [ep.Rule("closed", on="I", who=who, isolate=6)] if who else []
    if name == "screening":
        rules = [ep.Rule("positive", every=7, probability={"I": 0.9, "A": 0.7}, isolate=7)]
    options = {"initial": {"E": 3}, "until": 60, "runs": 6000, "rng": 1, "keep": "summaries"}
    outcomes = ep.simulate(ep.Model(transitions), school, interventions=rules, **options).outcomes
    assert_mean(outcomes["infected"], infected[0], expected_error=infected[1], rounding=0.05)
    if isolated:
        assert_mean(
            outcomes["time_isolated"], isolated[0], expected_error=isolated[1], rounding=0.5
        )
