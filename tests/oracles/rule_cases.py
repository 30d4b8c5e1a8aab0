"""Small random worlds and rules."""

import math
import random
from types import SimpleNamespace

import epinetics as ep

LAYERS, UNTIL = ("home", "work"), 14
FIRST_CASES = {0: "I", 1: "E", 2: "I"}


def random_world(pick, time, kind, n=12):
    """A network and its closures, both as the reference reads them and as `simulate` does."""

    def pairs(count):
        return sorted({tuple(sorted(pick.sample(range(n), 2))) for _ in range(count)})

    closures = []
    if kind == "temporal":
        spans = [(pair, pick.randrange(UNTIL)) for _ in range(4) for pair in pairs(2 * n)]
        edges = [(*pair, None, 1, start, start + 1) for pair, start in sorted(set(spans))]
        contacts = [(u, v, start, end) for u, v, _, _, start, end in edges]
        network = ep.TemporalNetwork.from_contacts(contacts, nodes=range(n), period=UNTIL)
    else:
        edges = [
            (*pair[:: pick.choice([1, -1])], layer, pick.choice([0.5, 1, 2]), 0, math.inf)
            for layer in LAYERS
            for pair in pairs(n + 4)
        ]
        options = {"nodes": range(n), "directed": kind == "directed"}
        listed = {name: [(*e[:2], e[3]) for e in edges if e[2] == name] for name in LAYERS}
        network = ep.networks.layered(
            {name: ep.Network.from_edges(each, **options) for name, each in listed.items()}
        )
        starts = [pick.randrange(5) for _ in range(pick.randrange(3))]
        closures = [(pick.choice(LAYERS), start, start + pick.randint(1, 6)) for start in starts]
    if kind != "directed":
        edges += [(v, u, *rest) for u, v, *rest in edges]
    attributes = {"age": list(range(n)), "class": [[*"abc", None][k % 7 // 2] for k in range(n)]}
    world = SimpleNamespace(edges=edges, closures=closures, attributes=attributes, n_nodes=n)
    world.until, world.discrete = UNTIL, time == "discrete"
    closing = [ep.Closure(layer=layer, start=start, end=end) for layer, start, end in closures]
    return world, network.with_attributes(**attributes), closing


def random_rules(pick, time, has_layers):
    """Rules whose every decision is certain, given the changes of state."""
    names, unit = "abcde"[: pick.randint(1, 5)], 1 if time == "discrete" else 0.7

    def sometimes(chance, **options):
        return options if pick.random() < chance else {}

    def layers():
        return sometimes(0.4 * has_layers, layers=[pick.choice(LAYERS)])

    def one(name):
        within = sometimes(0.6, within=unit * pick.randint(1, 4))
        group = ep.Group("class", threshold=pick.randint(1, 3), **within)
        heard = pick.sample(["E", "I", "I", "R", "S", *names], pick.randint(1, 2))
        options = {
            "on": heard,
            "who": pick.choice([None, ep.Contacts(**within, **layers()), group]),
        }
        options = sometimes(0.2, every=unit * pick.randint(2, 5)) or options
        options |= sometimes(0.5, delay=unit * pick.randint(1, 3))
        options |= sometimes(0.4, probability=dict.fromkeys(pick.sample("SEIR", 2), 1))
        options |= sometimes(0.2, group={"age": ep.Range(2, 8)})
        options |= sometimes(0.2, start=unit * pick.randint(1, 3)) | sometimes(0.2, end=9)
        needs_again = any(other >= name for other in options.get("on", []) if other in names)
        options |= sometimes(0.2 + needs_again, again=pick.choice([2 * unit, 5, "never"]))
        isolation = {"isolate": unit * pick.randint(1, 6), **layers(), **sometimes(0.2, keep=0.5)}
        options |= sometimes(0.6, **isolation) or sometimes(0.5, release=True)
        moves = pick.choice([{"S": "V"}, {"E": "S"}, {"S": "V", "V": "S"}])  # unlike the model's
        return ep.Rule(name, **options | sometimes(0.2, move=moves))

    return [one(name) for name in names]


def random_case(seed, time, n=12):
    pick = random.Random(seed)
    kind = pick.choice(["layered", "layered", "directed", "temporal"])
    world, network, closures = random_world(pick, time, kind, n)
    rules = random_rules(pick, time, kind != "temporal")
    stay = pick.choice([{"gamma": 0.3}, {"infectious_period": 3}])
    model = ep.SEIRS(beta=0.5, sigma=0.6, waning=0.3, time=time, **stay)
    options = {"initial": {"I": [0, 2], "E": [1]}, "until": UNTIL, "rng": seed}
    return world, rules, (model, network), options | {"interventions": [*closures, *rules]}


def by_chance():
    return [
        ep.Rule(
            "case", on="I", probability=0.7, delay=ep.Gamma(mean=1, shape=2), isolate=4, keep=0.3
        ),
        ep.Rule(
            "traced", on="case", who=ep.Contacts(within=3), probability=0.6, isolate=6, capacity=2
        ),
        ep.Rule("freed", on="traced", delay=1, probability={"S": 0.9, "E": 0.5}, release=True),
        ep.Rule("found", every=2, start=1, probability={"I": 0.8, "S": 0.1}, capacity=4, again=3),
        ep.Rule(
            "closed",
            on=["case", "found"],
            who=ep.Group("class", threshold=2, within=3),
            isolate=2,
            layers=["work"],
        ),
        ep.Rule("ring", on="found", who=ep.Contacts(), delay=2, probability=0.3, move={"S": "V"}),
    ]
