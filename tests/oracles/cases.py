"""Small scenarios in discrete time that between them use every feature of a model."""

from typing import NamedTuple

import numpy as np

import epinetics as ep
from epinetics import Infection, Transition


class Case(NamedTuple):
    model: ep.Model
    matrix: np.ndarray
    initial: list  # each node's state
    coverage: tuple = ()

    @property
    def network(self):
        return ep.Network.from_matrix(self.matrix).with_attributes(
            third=np.arange(len(self.matrix)) % 3
        )

    @property
    def interventions(self):
        return [ep.Vaccination(coverage=self.coverage)] if self.coverage else []

    @property
    def options(self):
        """The keywords of `simulate`."""
        states = np.array(self.initial)
        return {
            "initial": {s: np.flatnonzero(states == s) for s in dict.fromkeys(self.initial)},
            "interventions": self.interventions,
        }


def cases(n):
    """By name, on random networks of n nodes."""
    rng = np.random.default_rng(1)
    directed = (rng.random((n, n)) < 5 / n) * (1 - np.eye(n))
    plain = np.triu(directed) + np.triu(directed).T
    weighted = directed * rng.uniform(0.2, 2.5, (n, n))
    catching, spreading, speed = rng.choice([0, 0.5, 1, 2], (3, n), p=[0.1, 0.3, 0.3, 0.3])
    factors = {"susceptibility": catching, "infectiousness": spreading, "recovery": speed}

    def start(*states):
        return [*states, *["S"] * (n - len(states))]

    competing = [
        Infection("S", "I", by=["I", "A"], probability="beta"),
        Infection("S", "A", by="A", probability=0.2, infectiousness=spreading),
        Transition("S", "R", probability=0.02),
        Transition("I", "R", probability=0.3),
        Transition("I", "D", probability=0.1, speed=speed),
        Transition("A", "S", probability=0.4),
    ]
    timed = [
        Infection("S", "E", by="I", probability=0.35),
        Transition("E", "I", after=ep.Gamma(mean=1.5, sd=1)),
        Transition("I", "R", after=ep.Weibull(mean=3, shape=2), speed=speed),
        Transition("I", "D", after=4),
        Transition("I", "S", probability=0.1),
        Transition("R", "S", after=ep.LogNormal(mean=2, sd=1)),
    ]
    certain = [
        Infection("S", "I", by="I", probability=1, susceptibility=catching),
        Infection("S", "J", by="J", probability=1),
        Transition("I", "R", probability=1),
        Transition("I", "J", probability=1),
        Transition("I", "S", probability=0.9),
        Transition("J", "R", probability=0.5),
    ]
    discrete = {"time": "discrete"}
    three = start(*"III")
    return {
        "sir": Case(ep.SIR(beta=0.25, gamma=0.4, **discrete), plain, three),
        "directed": Case(ep.SIS(beta=0.2, gamma=0.3, **discrete), directed, three),
        "factors": Case(
            ep.SEIRS(beta=0.3, sigma=0.6, gamma=0.3, waning=0.2, **factors, **discrete),
            weighted,
            start(*"IIIER"),
        ),
        "competing": Case(ep.Model(competing, parameters={"beta": 0.12}), weighted, start(*"IAA")),
        "durations": Case(ep.Model(timed), plain, start(*"IIIE")),
        "certain": Case(ep.Model(certain), weighted, start(*"IJ")),
        "fixed": Case(
            ep.SIS(beta=0.2, infectious_period=3, recovery=speed, **discrete), plain, three
        ),
        "vaccination": Case(
            ep.SEIR(beta=0.4, latent_period=1, gamma=0.3, **discrete),
            plain,
            three,
            coverage=(0.05, 0.05, 0.15, 0.25, 0.4),
        ),
    }


NAMES = list(cases(20))
