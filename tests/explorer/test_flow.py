"""A flow diagram says the model's numbers, and nothing in it hides anything else."""

import json
import re
from itertools import combinations

import numpy as np
import pytest
from oracles.random_models import branching_scenario
from scipy import stats

import epinetics as ep
from epinetics.explorer.flow import flow_diagram
from epinetics.plots.style import state_colours

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def labels(model, unit="day"):
    """By transition, all its lines in a row."""
    wide = flow_diagram(model, unit)["wide"]["labels"]
    return [
        " ".join(line["text"] for line in wide if line["transition"] == number)
        for number in range(len(model.transitions))
    ]


def test_labels_hold_the_numbers():
    model = ep.Model(
        [
            ep.Infection("S", "E", by=["I", "A"], rate="beta", susceptibility="age"),
            ep.Transition("E", {"A": "mild", "I": "rest"}, after=ep.Gamma(mean=4, sd=2)),
            ep.Transition("I", {"H": {"age": {"0-59": 0.1, "60+": 0.3}}, "R": "rest"}, rate=0.2),
            ep.Transition("A", {"H": 0.0004, "R": "rest"}, after=1, speed=[1, 2]),
        ],
        parameters={"beta": 0.5, "mild": 0.33},
    ).with_parameters(beta=0.031234)
    assert labels(model) == [
        "beta = 0.0312 per contact, by I or A scaled by age",
        "after 4 ± 2 days 33 % (mild) 67 %",
        "0.2 per day by age rest",
        "after 1 day scaled by node 0.04 % 99.96 %",
    ]
    described = flow_diagram(model, "day")["description"]
    assert "S to E: rate beta = 0.0312 per day and contact, by I or A, scaled by age." in described
    assert "I to H or R: rate 0.2 per day; a share by age (0-59: 10 %, 60+: 30 %) to H" in described


@pytest.mark.parametrize(
    ("stay", "time", "unit", "words"),
    [
        (ep.Gamma(mean=6, shape=4), "continuous", "week", "after 6 ± 3 weeks"),
        (ep.Weibull(mean=5, shape=1), "continuous", "day", "after 5 ± 5 days"),
        (ep.Observed([2, 6]), "continuous", "unit of time", "after 4 ± 2 units of time"),
        (stats.uniform(0, 12), "continuous", "day", "after 6 ± 3.46 days"),
        (2.5, "continuous", "6 hours", "after 2.5 × 6 hours"),
        (2.5, "discrete", "step", "after 3 steps"),
        (0.2, "discrete", "step", "after 1 step"),
    ],
)
def test_a_stay_is_its_mean_and_sd(stay, time, unit, words):
    assert labels(ep.SIR(beta=0.1, infectious_period=stay, time=time), unit)[1] == words


@pytest.mark.parametrize(
    ("threshold", "words"), [(2, "at least 2"), (0.3, "at least 30 %"), ("k", "enough (by k)")]
)
def test_a_threshold_is_not_per_contact(threshold, words):
    model = ep.Model([ep.Infection("S", "I", by="I", probability=0.5, threshold=threshold)])
    assert labels(model, "step") == [f"probability 0.5 per step, with {words} of the contacts in I"]


def test_states_have_their_colours_and_whole_names():
    long = "<b>infectious and in hospital</b> 1"
    model = ep.Model([ep.Infection("S", long, by=long, rate=1)], states=["S", long, "感染"])
    states = json.loads(json.dumps(flow_diagram(model, "day")))["tall"]["states"]
    assert {state["name"]: state["colour"] for state in states} == state_colours(model.states)
    assert [state["infectious"] for state in states] == [False, True, False]
    assert re.fullmatch("<b>inf.{,8}…> 1", states[1]["text"])
    assert states[0]["ink"] == "#ffffff"  # on dark blue


def test_numbers_move_nothing():
    def positions(rate, stay):
        model = ep.SEIRS(beta=rate, sigma=rate, infectious_period=stay, immune_period=stay)
        diagram = flow_diagram(model, "unit of time")
        return [
            item.get("box") or item["path"]
            for view in (diagram["wide"], diagram["tall"])
            for item in view["states"] + view["labels"] + view["arrows"]
        ]

    assert positions(1, 1) == positions(0.000123456, 365.25)


def tangle(seed):
    """With loops, twins, shares that lead both ways, and states that nothing reaches."""
    rng = np.random.default_rng(seed)
    states = [f"{'W' * rng.integers(12)}{k}" for k in range(rng.integers(4, 10))]
    ways = []
    for _ in range(rng.integers(2, 11)):
        source, *targets = rng.permutation(states)[: rng.choice([2, 2, 2, 3, 4])].tolist()
        target = dict.fromkeys(targets, 1 / len(targets)) if targets[1:] else targets[0]
        infection = ep.Infection(source, target, by=states[:2], rate=0.1)
        ways.append(infection if rng.random() < 0.3 else ep.Transition(source, target, rate=0.1))
    return ep.Model(ways, states=states)


def points_on(path):
    """Of an SVG path of lines and cubic curves."""
    t, found = np.linspace(0, 1, 40)[:, None], []
    for command, numbers in re.findall("([MLC])([^MLC]+)", path):
        given = np.array(numbers.split(), float).reshape(-1, 2)
        if command == "C":
            a, (b, c, d) = found[-1][-1], given
            given = (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
        elif command == "L":
            given = (1 - t) * found[-1][-1] + t * given
        found.append(given)
    return np.concatenate(found)


def outside_by(points, box):
    """The distance of each from the box; below 0 inside it."""
    corner, size = np.reshape(box, (2, 2))
    return (np.abs(points - corner - size / 2) - size / 2).max(axis=1)


@pytest.mark.parametrize("seed", [*range(30), 779])  # the last has a loop with a box in its way
def test_every_transition_has_its_arrow_and_nothing_overlaps(seed):
    model = tangle(seed) if seed % 4 else branching_scenario(seed, "discrete").model
    steps = [
        (number, target)
        for number, way in enumerate(model.transitions)
        for target in ([way.target] if isinstance(way.target, str) else way.target)
    ]
    diagram = flow_diagram(model, "day")
    for view in diagram["wide"], diagram["tall"]:
        assert [(arrow["transition"], arrow["target"]) for arrow in view["arrows"]] == steps
        assert {line["transition"] for line in view["labels"]} == {number for number, _ in steps}
        boxes = [item["box"] for item in view["states"] + view["labels"] + view["key"]]
        for x, y, width, height in boxes:
            assert 0 <= x <= view["width"] - width
            assert 0 <= y <= view["height"] - height
        for (x, y, w, h), (u, v, p, q) in combinations(boxes, 2):
            assert max(u - x - w, x - u - p, v - y - h, y - v - q) > -0.2
        box_of = {state["name"]: state["box"] for state in view["states"]}
        for arrow in view["arrows"]:
            points = points_on(arrow["path"])
            source = model.transitions[arrow["transition"]].source
            assert abs(outside_by(points, box_of[source])[0]) < 0.2
            assert min(outside_by(points, box).min() for box in boxes) > -0.2
            last = np.array(arrow["path"].replace("L", "").split()[-4:], float)
            heading = (last[2:] - last[:2]) / np.linalg.norm(last[2:] - last[:2])
            tip = points[-1:] + 10 * heading
            assert abs(outside_by(tip, box_of[arrow["target"]])[0]) < 0.2
