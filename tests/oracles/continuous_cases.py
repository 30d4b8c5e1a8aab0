"""The discrete cases with their numbers read as rates, and some that only continuous time has."""

from dataclasses import replace

import numpy as np
from oracles import cases as discrete
from scipy import stats

import epinetics as ep
from epinetics import Infection, Transition


def cases(n):
    """By name, on random networks of n nodes."""
    found = {
        name: case._replace(model=_with_rates(case.model))
        for name, case in discrete.cases(n).items()
    }
    sir, factors = found["sir"], found["factors"]
    ties = [
        Infection("S", "I", by="I", rate=0.3),
        Transition("I", "R", after=ep.Observed([1, 2, 3])),
        Transition("I", "S", after=2),
        Transition("I", "D", after=stats.randint(2, 4)),
        Transition("R", "S", after=ep.Observed([0, 1.5])),
    ]
    waning = ep.SIRS(beta=0.4, infectious_period=stats.uniform(0.5, 2), waning=0.5)
    maybe_0 = ep.Observed([0, 1, 2.5])
    instant = ep.SEIR(beta=0.6, latent_period=maybe_0, infectious_period=maybe_0)
    spread = factors.matrix * 10 ** np.random.default_rng(2).uniform(-3, 3, (n, n))
    return found | {
        "ties": sir._replace(model=ep.Model(ties)),
        "stays_of_0": sir._replace(model=instant, coverage=(0.1, 0.2)),
        "markov_vaccination": sir._replace(coverage=(0.1, 0.1, 0.3)),
        "reinfection_vaccination": sir._replace(model=waning, coverage=(0, 0.2, 0.2, 0.5)),
        "six_orders": sir._replace(model=ep.SIRS(beta=0.5, gamma=0.5, waning=0.3), matrix=spread),
    }


def _with_rates(model):
    ways = [replace(way, rate=way.probability, probability=None) for way in model.transitions]
    return ep.Model(ways, parameters=model.parameters, states=model.states)


NAMES = list(cases(20))
