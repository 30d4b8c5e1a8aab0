"""Rules as users write them: exact small cases, what is printed, and slips."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from oracles.agreement import assert_mean
from scipy import stats

import epinetics as ep

both_kinds = pytest.mark.parametrize("time", ["discrete", "continuous"])
N = 41
STAR = ep.Network.from_edges([(0, leaf) for leaf in range(1, N)]).with_attributes(
    age=list(range(N)), **{"class": [k // 10 for k in range(N)]}
)
LAYERED = ep.networks.layered({"home": ep.networks.ring(N, mean_degree=2), "work": STAR})


def still(time):
    return ep.SIR(beta=0, infectious_period=50, time=time)


def run(model, *rules, network=STAR, **options):
    options = {"initial": [0], "until": 20, "runs": 3, "rng": 1} | options
    if model.time == "continuous" and options["until"]:
        options["times"] = np.arange(options["until"] + 1)
    return ep.simulate(model, network, interventions=rules, **options)


def acted(result, rule):
    """By the row that they are counted in, the actions of the first run."""
    counts = result.actions.sel(rule=rule, run=0).to_series()
    return counts[counts > 0].to_dict()


@both_kinds
def test_a_spell_covers_the_rows_after_its_start(time):
    result = run(still(time), ep.Rule("case", on="I", delay=2, isolate=3))
    assert acted(result, "case") == {3: 1}
    assert np.flatnonzero(result.isolated[0]).tolist() == [3, 4, 5]
    assert (result.outcomes["time_isolated"] == 3).all()


@both_kinds
def test_time_isolated_stops_at_the_horizon_or_else_at_the_last_spell(time):
    rule = ep.Rule("case", on="I", delay=15, isolate=100)
    assert (run(still(time), rule).outcomes["time_isolated"] == 5).all()
    whole = run(still(time), rule, until=None)
    assert (whole.outcomes["time_isolated"] == 100).all()
    assert whole.isolated.sel(time=100, method="nearest").all()
    assert not whole.isolated[:, -1].any()


@both_kinds
@pytest.mark.parametrize("length", [126, 127, 128, 200])
def test_long_spells_overlap_end_early_and_outlast_a_pause(time, length):
    rules = [
        ep.Rule("long", on="I", isolate=length),
        ep.Rule("short", on="I", delay=length - 2, isolate=5, keep=0.5),
        ep.Rule("anew", on="I", delay=210, isolate=400),
        ep.Rule("freed", on="I", delay=220, release=True),
        ep.Rule("last", on="I", delay=230, isolate=130),
    ]
    options = {"initial": [0], "until": 400, "runs": 1, "rng": 1, "interventions": rules}
    options |= {"times": np.arange(401)} if time == "continuous" else {}
    simulation = ep.Simulation(still(time), STAR, **options)
    simulation.advance(70)
    assert simulation.result().outcomes["time_isolated"][0] == 70
    branch = simulation.copy()
    branch.advance()
    steps = [*range(1, length + 4), *range(211, 221), *range(231, 361)]
    assert np.flatnonzero(branch.result().isolated[0]).tolist() == steps
    assert branch.result().outcomes["time_isolated"][0] == len(steps)


def test_a_step_can_detect_everyone_on_a_large_network():
    network, isolation = (
        ep.networks.ring(40_000, mean_degree=2),
        ep.Isolation(detection=1, duration=3),
    )
    result = run(still("discrete"), isolation, network=network, initial=40_000, until=3)
    assert (result.outcomes["detected"] == 40_000).all()
    assert (result.outcomes["time_isolated"] == 2 * 40_000).all()


def test_many_rules_act_on_each_node_of_a_large_network():
    rules = [ep.Rule(f"r{k}", on="I", delay=k, isolate=2, keep=k / 10) for k in range(9)]
    network = ep.networks.ring(20_000, mean_degree=2)
    result = run(still("discrete"), *rules, network=network, initial=5000, runs=12)
    assert (result.actions.sum("time") == 5000).all()
    assert (result.outcomes["time_isolated"] == 10 * 5000).all()


@both_kinds
def test_isolation_is_counted_as_a_rule_is(time):
    isolation = ep.Isolation(detection=0.2, duration=4, tracing=0.5, quarantine=6)
    result = run(ep.SIR(beta=0.1, gamma=0.2, time=time), isolation, runs=4000)
    integral = (
        result.isolated.sum("time") if time == "discrete" else result.isolated.integrate("time")
    )
    assert_mean(
        result.outcomes["time_isolated"] - integral, 0, rounding=0.01 * integral.mean().item()
    )
    assert result.outcomes["time_isolated"].mean() > 50


@both_kinds
def test_recording_the_isolated_alters_no_run_and_no_outcome(time):
    measures = [ep.Isolation(detection=0.3, duration=2), ep.Closure(keep=0.7)]
    options = {"initial": 5, "interventions": measures, "rng": 1}
    scenario = ep.SIR(beta=0.9, gamma=0.2, time=time), ep.networks.well_mixed(200)
    counted, plain = (ep.simulate(*scenario, until=end, **options) for end in (500, None))
    assert counted.isolated.any()
    assert counted.outcomes.equals(plain.outcomes)
    if time == "discrete":
        assert (counted.isolated.max("time") == counted.outcomes["peak_isolated"]).all()


@both_kinds
@pytest.mark.parametrize(
    ("capacity", "rows"), [(15, {1: 15, 2: 15, 3: 10}), (12.5, {1: 13, 2: 12, 3: 13, 4: 2})]
)
def test_capacity_is_spent_from_the_first_in_line(time, capacity, rows):
    ring = ep.Rule("ring", on="I", who=ep.Contacts(), capacity=capacity, move={"S": "V"})
    result = run(still(time), ring)
    assert acted(result, "ring") == rows
    assert (result.counts.sel(state="V")[:, -1] == N - 1).all()


@both_kinds
def test_those_who_come_together_are_served_at_random(time):
    rule = ep.Rule("dose", every=100, capacity=10, move={"S": "I"})
    result = run(still(time), rule, until=2, runs=30_000, risk=True)
    error = math.sqrt(0.25 / 30_000)
    assert np.abs(result.risk[1:] - 20 / N).max() < 4.5 * error


@both_kinds
def test_limited_screening_goes_round_everyone(time):
    rule = ep.Rule("tested", every=1, capacity=5, move={"S": "V"})
    result = run(still(time), rule, until=9)
    assert acted(result, "tested") == dict.fromkeys(range(1, 10), 5)
    assert (result.counts.sel(state="V")[:, -1] == N - 1).all()


@both_kinds
def test_each_test_has_its_own_chance_and_each_signal_too(time):
    test = ep.Rule("positive", every=2, probability={"I": 0.9, "S": 0.2})
    twice = ep.Rule("traced", on="I", who=ep.Group(), probability=0.3)
    result = run(still(time), test, twice, initial=[0, 1], until=10, runs=4000)
    positive, traced = (result.outcomes[f"actions.{name}"] for name in ("positive", "traced"))
    assert assert_mean(positive, 5 * (2 * 0.9 + 39 * 0.2)) < 0.02 * positive.mean()
    assert_mean((positive - positive.mean()) ** 2, 5 * (2 * 0.09 + 39 * 0.16))
    assert assert_mean(traced, N * (1 - 0.7**2)) < 0.02 * traced.mean()


@both_kinds
def test_each_target_draws_its_own_delay(time):
    rule = ep.Rule("traced", on="I", who=ep.Contacts(), delay=ep.Gamma(mean=2, shape=2))
    done = run(still(time), rule, runs=5000).actions.sel(rule="traced").cumsum("time") / (N - 1)
    limits = np.arange(1, 6) - 0.5 * (time == "discrete")  # rounded half up
    assert_mean(done[:, 1:6], stats.gamma(2).cdf(limits))
    assert done[:, 2].std() < 0.1


def test_a_release_reopens_contacts_at_their_full_rate():
    rules = ep.Rule("case", on="I", isolate=100), ep.Rule("out", on="case", delay=3, release=True)
    result = run(ep.SIR(beta=0.1, infectious_period=8), *rules, runs=3000)
    assert assert_mean(result.outcomes["infected"] - 1, (N - 1) * -math.expm1(-0.5)) < 0.3
    instant = run(ep.SIR(beta=1e9, infectious_period=8), *rules)  # which must not try for ever
    assert instant.counts.sel(state="S")[0, [3, 4]].values.tolist() == [N - 1, 0]


@both_kinds
def test_rules_hear_of_imported_cases_doses_and_a_user_s_moves(time):
    rules = [ep.Rule("seen", on=["I", "V"]), ep.Importation(times=3, cases=2)]
    rules.append(ep.Vaccination(to=[9], start=5))
    simulation = ep.Simulation(
        still(time), STAR, initial=[0], until=10, interventions=rules, runs=2, rng=5
    )
    simulation.advance(7)
    simulation.move([9], to="I")
    simulation.advance()
    assert (simulation.result().outcomes["actions.seen"] == 5).all()


@both_kinds
@pytest.mark.parametrize(
    "network",
    [
        ep.networks.well_mixed(N, mean_degree=4),
        ep.networks.fresh("erdos_renyi", n=N, mean_degree=4),
        ep.TemporalNetwork.from_networks([STAR, LAYERED], durations=[1, 2]),
    ],
)
def test_isolating_at_once_stops_all_spread_on_any_kind_of_network(time, network):
    model, rule = (
        ep.SIR(beta=0.5, infectious_period=5, time=time),
        ep.Rule("case", on="I", isolate=5),
    )
    assert (run(model, rule, network=network, runs=80).outcomes["infected"] == 1).all()
    assert run(model, network=network, runs=80).outcomes["infected"].mean() > 5


@pytest.mark.parametrize(
    ("wanted", "count"),
    [
        (ep.Range(6, 18), 13),
        (ep.Range(30), 11),
        (ep.Range(high=4.5), 5),
        ({"low": 1, "high": 2}, 2),
    ],
)
def test_a_range_includes_its_ends_in_any_intervention(wanted, count):
    doses, rule = (
        ep.Vaccination(group={"age": wanted}),
        ep.Rule("seen", every=50, group={"age": wanted}),
    )
    outcomes = run(still("discrete"), doses, rule).outcomes
    assert (outcomes[["doses", "actions.seen"]] == count).all(axis=None)


SENTENCES = [
    (
        ep.Rule("case", on="I", probability=0.8, delay=1, isolate=14),
        "when a node enters I, wait 1 and, with probability 0.8, isolate it for 14.",
    ),
    (
        ep.Rule(
            "traced", on="case", who=ep.Contacts(within=5, layers=["work"]), isolate=14, keep=0.2
        ),
        "when 'case' acts on a node, take each of its contacts of the last 5 in work and cut its "
        "contacts to 20 % for 14.",
    ),
    (
        ep.Rule("freed", on="traced", probability={"S": 1, "R": 1}, release=True, start=3, end=9),
        "from time 3 until time 9, when 'traced' acts on a node, if it is in S or R, release it "
        "from isolation.",
    ),
    (
        ep.Rule(
            "positive", every=7, group={"age": ep.Range(6, 18)}, probability={"I": 0.9, "S": 0.01}
        ),
        "at time 0 and then every 7, take each node with age 6 to 18 and, with probability 0.9 if "
        "it is in I and 0.01 if it is in S, count it, as a signal to other rules.",
    ),
    (
        ep.Rule(
            "closed",
            on=["I", "positive"],
            who=ep.Group("class", threshold=2, within=4),
            isolate=7,
            layers="work",
        ),
        "when a node enters I or 'positive' acts on one, and that makes 2 in its class within 4, "
        "take each node in its class and isolate it from work for 7.",
    ),
    (
        ep.Rule(
            "ring",
            on="case",
            who=ep.Contacts(),
            delay=ep.Gamma(mean=3, sd=1),
            move={"S": "V"},
            capacity=50,
            again=math.inf,
        ),
        "when 'case' acts on a node, take each of its contacts so far, wait for a time of "
        f"{ep.Gamma(mean=3, sd=1)!r} and move it from S to V; at most 50 are tried per unit of "
        "time, and the rest wait; nobody is acted on twice.",
    ),
]
RULES = [rule for rule, _ in SENTENCES]


@pytest.mark.parametrize(("rule", "sentence"), SENTENCES)
def test_a_rule_says_what_it_does(rule, sentence):
    assert str(rule) == f"Rule {rule.name!r}: {sentence}"


@both_kinds
def test_rules_survive_files_and_are_shown(time, tmp_path):
    model = ep.SIR(beta=0.3, gamma=0.2, time=time)
    result = run(model, *RULES, network=LAYERED, runs=20, start_date="2021-01-04")
    result.save(tmp_path / "r.nc")
    loaded = ep.load_result(tmp_path / "r.nc")
    assert loaded.actions.equals(result.actions)
    assert loaded.isolated.equals(result.isolated)
    assert all(str(rule) in str(loaded.summary()) for rule in RULES)

    loaded.export_actions(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["date"][1] == "2021-01-05"
    assert (table.groupby("run")["actions.ring"].sum() == result.outcomes["actions.ring"]).all()
    line = loaded.plot(quantity="isolated").lines[0]
    assert np.allclose(line.get_ydata(), result.isolated.mean("run"))
    assert [each.get_label() for each in loaded.plot(quantity="actions").lines] == [
        r.name for r in RULES
    ]
    loaded.save_plot(tmp_path / "p.png", observed=[0, 1, 2], observe="actions.case+positive")
    ep.report(result, tmp_path / "r.html", network=LAYERED)
    assert "take each node in its class and isolate it" in (tmp_path / "r.html").read_text()


def test_a_scenario_file_gives_the_same_runs(tmp_path):
    ep.write_network(STAR, tmp_path / "star.graphml")
    (tmp_path / "s.toml").write_text("""
        model = { preset = "SIR", beta = 0.3, gamma = 0.2 }
        network = { file = "star.graphml" }
        initial = { I = 3 }
        run = { seed = 1, until = 20, runs = 10 }
        [[interventions]]
        type = "rule"
        name = "case"
        on = "I"
        delay = { distribution = "gamma", mean = 2, sd = 1 }
        [[interventions]]
        type = "rule"
        name = "traced"
        on = ["case"]
        who = { type = "contacts", within = 5 }
        group = { age = { low = 6, high = 18 } }
        probability = { S = 0.5 }
        again = "never"
        isolate = 4
    """)
    rules = [
        ep.Rule("case", on="I", delay=ep.Gamma(mean=2, sd=1)),
        ep.Rule(
            "traced",
            on="case",
            who=ep.Contacts(within=5),
            group={"age": ep.Range(6, 18)},
            probability={"S": 0.5},
            again=math.inf,
            isolate=4,
        ),
    ]
    options = {"initial": 3, "until": 20, "runs": 10, "rng": 1, "interventions": rules}
    expected = ep.simulate(ep.SIR(beta=0.3, gamma=0.2), STAR, **options).outcomes
    assert expected["time_isolated"].any()
    assert ep.load_scenario(tmp_path / "s.toml").run().outcomes.equals(expected)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"on": "S"}, "nothing in this scenario signals 'S'"),
        ({"on": "I", "probability": {"R": 1}}, "probability is 0 for every state"),
        ({"on": "R", "delay": 1, "probability": {"I": 1}}, "probability is 0 for every state"),
        ({"on": "I", "probability": 0}, "acts with probability 0"),
        ({"on": "I", "capacity": 0}, "has no capacity"),
        ({"on": "I", "delay": 20}, "delayed beyond time 20"),
        ({"every": 1, "start": 30}, "does not start before"),
        ({"on": "x", "again": 1}, "nothing in this scenario signals 'x'"),
        ({"on": "I", "who": ep.Group("class", threshold=11)}, "no group has over 10 nodes"),
    ],
)
def test_a_rule_that_can_never_act_gets_a_note_and_so_do_its_hearers(options, said):
    with pytest.warns(ep.InputNote) as notes:
        result = run(ep.SIR(beta=1, gamma=0.3), ep.Rule("x", **options), ep.Rule("y", on="x"))
    first, second = (str(each.message) for each in notes)
    assert said in first
    assert second == "The rule 'y' can never act: nothing in this scenario signals 'x'."
    assert not result.actions.any()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"release": True}, "releases nobody"),
        ({"move": {"S": "V"}}, "moves nobody"),
        ({"isolate": 3, "keep": 1}, "keeps all contacts"),
        ({"delay": 1.5}, "rounded to 2 whole steps"),
    ],
)
def test_an_action_that_comes_to_nothing_gets_a_note(options, said):
    with pytest.warns(ep.InputNote, match=said):
        run(still("discrete"), ep.Rule("x", on="I", **options))


def test_sound_rules_get_no_note():
    with warnings.catch_warnings(action="error"):
        run(ep.SIR(beta=1, gamma=0.3), *RULES, network=LAYERED)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "needs one of on and every"),
        ({"on": "I", "every": 7}, "needs one of on and every"),
        ({"on": "cases"}, "Unknown state or rule 'cases' in on. Did you mean 'case'"),
        ({"on": "I", "probability": {"i": 1}}, "Did you mean 'I'"),
        ({"on": "I", "probability": 80}, "write 80 % as 0.8"),
        ({"on": "I", "move": {"I": "Q"}}, "Unknown state 'Q' in move"),
        ({"on": "I", "move": "R"}, "from which state to which"),
        ({"on": "I", "isolate": True}, "for how long"),
        ({"on": "I", "isolate": 2.5}, "whole steps"),
        ({"on": "I", "layers": "work"}, "need isolate="),
        ({"on": "I", "isolate": 1, "layers": "wrok"}, "Did you mean 'work'"),
        ({"on": "I", "isolate": 1, "release": True}, "one of isolate and release"),
        ({"on": "I", "who": "class"}, r"Group\('class'\)"),
        ({"on": "I", "who": ep.Group("clas")}, "Did you mean 'class'"),
        ({"on": "I", "who": ep.Contacts(layers="hom")}, "Did you mean 'home'"),
        ({"every": 7, "who": ep.Contacts()}, "takes no who"),
        ({"on": "I", "group": {"age": ep.Range(90)}}, "is empty"),
        ({"on": ["I", "x"], "who": ep.Contacts()}, "'x' hears itself.*again="),
        ({"on": "I", "name": "I"}, "I is a state"),
        ({"on": "I", "name": "case"}, "Two rules are named 'case'"),
        ({"on": "I", "name": "a.b"}, "cannot be named"),
    ],
)
def test_slips_are_refused(options, said):
    with pytest.raises(ep.InputError, match=said):
        run(still("discrete"), RULES[0], ep.Rule(**{"name": "x"} | options), network=LAYERED)


@pytest.mark.parametrize(
    "options",
    [
        {"every": 7},
        {"on": ["I", "x"], "who": ep.Contacts(), "again": 1, "delay": 1},
        {"on": "R", "move": {"R": "S"}},
    ],
)
def test_rules_that_need_not_stop_need_a_horizon_or_an_end(options):
    model = ep.SIR(beta=0.5, gamma=0.5)
    with pytest.raises(ep.InputError, match=r"rule 'x'.*say when to stop"):
        run(model, ep.Rule("x", **options), until=None)
    assert run(model, ep.Rule("x", **options, end=15), until=None).actions.any()


def test_equations_refuse_rules_and_the_well_mixed_have_no_contacts():
    with pytest.raises(ep.InputError, match="Rule"):
        ep.solve(ep.SIR(beta=1, gamma=0.3), STAR, interventions=RULES[:1], until=5)
    with pytest.raises(ep.InputError, match="no neighbours to trace"):
        run(still("discrete"), RULES[0], RULES[-1], network=ep.networks.well_mixed(N))


def test_a_comparison_has_the_isolated_at_their_peak_and_through_time(tmp_path):
    ring = ep.Rule("ring", on="I", who=ep.Contacts(), isolate=3)
    asked = {"outcome": ["cases", "peak_isolated"], "initial": [0], "until": 6, "runs": 4}
    comparison = ep.compare(still("discrete"), STAR, {"ring": [ring]}, **asked)
    assert "the peak of the isolated rises by 40" in comparison.verdict
    assert comparison.data["isolated_curve"].values.tolist() == [[0] * 7, [0, 40, 40, 40, 0, 0, 0]]
    comparison.save_plot(tmp_path / "c.png")


def test_many_signals_at_once_close_a_large_group_only_once():
    everyone, rule = (
        ep.networks.well_mixed(100_000),
        ep.Rule("shut", on="I", who=ep.Group(), isolate=2),
    )
    result = run(still("discrete"), rule, network=everyone, initial=50_000, runs=1, until=3)
    assert acted(result, "shut") == {1: 100_000}


def test_too_many_rounds_are_refused():
    with pytest.raises(ep.InputError, match="Raise every"):
        run(still("continuous"), ep.Rule("x", every=1e-9))


def test_the_sentence_says_that_those_who_are_missed_get_another_chance():
    assert "new chance" in str(ep.Rule("x", every=1, probability={"S": 0.7}, again="never"))


@both_kinds
def test_a_rule_that_acts_once_needs_no_horizon(time):
    rule = ep.Rule("holiday", every="once", start=3, isolate=4)
    assert str(rule) == "Rule 'holiday': at time 3, take each node and isolate it for 4."
    assert acted(run(still(time), rule), "holiday") == {4: N}
    assert (run(still(time), rule, until=None).outcomes["time_isolated"] == 4 * N).all()


@both_kinds
@pytest.mark.parametrize(
    "everyone", [ep.networks.complete(N), ep.networks.well_mixed(N, scaling="density")]
)
def test_a_contact_between_two_isolated_nodes_is_cut_by_each(time, everyone):
    number = {"rate": 2} if time == "continuous" else {"probability": -math.expm1(-2)}
    model = ep.Model([ep.Infection("S", "E", by="I", **number)], states=["S", "E", "I"])
    rule = ep.Rule("home", every="once", isolate=5, keep=0.5)
    caught = run(model, rule, network=everyone, until=1, runs=3000).outcomes["infected"] - 1
    assert assert_mean(caught, (N - 1) * -math.expm1(-0.5)) < 0.02 * caught.mean()


def test_groups_that_are_being_counted_cannot_change_under_way():
    rule = ep.Rule("closed", on="I", who=ep.Group("class", threshold=2), isolate=3)
    simulation = ep.Simulation(still("discrete"), STAR, interventions=[rule], runs=2)
    with pytest.raises(ep.InputError, match="would now be for other nodes"):
        simulation.use(network=STAR.with_attributes(**{"class": list(range(N))}))
