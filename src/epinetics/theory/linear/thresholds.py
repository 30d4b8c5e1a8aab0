"""Critical values, by each approximation of the network.

For the three mean fields, see Pastor-Satorras, Castellano, Van Mieghem and Vespignani (2015), Rev.
Mod. Phys. 87. The non-backtracking threshold is that of bond percolation.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
from scipy.optimize import brentq

from epinetics._base.crossing import crossing
from epinetics._base.errors import InputError, without_notes
from epinetics._execution.threads import check_stop
from epinetics.model.lifetime import can_happen
from epinetics.model.model import Model, reachable
from epinetics.model.tables import Tables, lower
from epinetics.model.transitions import strength
from epinetics.networks.population import Population
from epinetics.networks.spectra.non_backtracking import non_backtracking_radius
from epinetics.theory.linear.contacts import LEVELS, Contacts
from epinetics.theory.linear.generations import Generations
from epinetics.theory.linear.mixing import MixedContacts, contacts_for
from epinetics.theory.linear.percolation import percolation_r0, percolation_side
from epinetics.theory.linear.routes import SUSCEPTIBLE, infections, leading_to_cases

_FINEST = 10_000  # parts, to which the highest possible share is found


def critical_value(
    model: Model, tables: Tables, name: str, ratio: Callable[[Tables], float]
) -> float:
    """The value of a parameter at which `ratio` is 1, or NaN."""

    def at(value: float) -> float:
        check_stop()
        transitions = (
            replace(each, hazard=tables.hazard_of(each, value)) if each.parameter == name else each
            for each in tables.transitions
        )
        return ratio(replace(tables, transitions=tuple(transitions)))

    # Spread is sure to rise with a parameter that sets the one infection and nothing else.
    uses = [transition for transition in model.transitions if strength(transition) == name]
    is_only_beta = name == beta_name(tables) and len(uses) == 1 and len(infections(tables)) == 1
    rising = True if is_only_beta else None
    most = 1 if tables.discrete else math.inf
    return crossing(at, model.parameters[name] or 0.5, most=most, rising=rising)


def critical_share(model: Model, population: Population, name: str) -> float:
    """As `critical_value` for the mean-field R₀, of a parameter that is a share."""

    def tables_at(value: float) -> Tables:
        with without_notes():
            return lower(model.with_parameters(**{name: value}), population)

    def is_too_much(value: float) -> bool:
        try:
            tables_at(value)
        except InputError:  # the shares add up to more than 1
            return True
        return False

    def excess(value: float) -> float:
        return min(Generations(*contacts_for(tables_at(value), population)).r0(), 1e9) - 1

    if is_too_much(0):  # without a rest, no share can change by itself
        return math.nan
    most = (
        bisect_left(range(_FINEST + 1), True, key=lambda k: is_too_much(k / _FINEST)) - 1
    ) / _FINEST
    return brentq(excess, 0, most) if most > 0 and excess(0) * excess(most) <= 0 else math.nan


def r0_of(contacts: Contacts, level: str, tables: Tables) -> float:
    return Generations(tables, contacts).r0(level)


def beta_name(tables: Tables) -> str | None:
    """The parameter of the disease's infections, if there is just one."""
    names = {each.parameter for each, _ in infections(tables)} - {None}
    return names.pop() if len(names) == 1 else None


def threshold_table(model: Model, generations: Generations) -> pd.DataFrame:
    tables, contacts = generations.tables, generations.contacts
    beta = beta_name(tables)

    def critical(ratio: Callable[[Tables], float]) -> float:
        return critical_value(model, tables, beta, ratio) if beta else math.nan

    rows = {
        level: [
            contacts.radius(level),
            generations.r0(level),
            critical(partial(r0_of, contacts, level)),
        ]
        for level in LEVELS
    }
    rows["non_backtracking"] = [math.nan] * 3
    if (network := contacts.network) is not None:
        rows["non_backtracking"] = [
            math.nan if network.weighted else non_backtracking_radius(network),
            percolation_r0(generations, tables),
            critical(partial(percolation_side, generations)),
        ]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["radius", "r0", "critical"])
    return table.assign(trusted=table.index == trusted(generations)[0]).rename_axis("method")


def trusted(generations: Generations) -> tuple[str, str]:
    """The method that suits this model and network best, and why."""
    if isinstance(contacts := generations.contacts, MixedContacts):
        return "spectral", "only it knows which groups meet which" + (
            ". Along the stored edges it overstates the spread, so the true one is higher."
            if contacts.stored
            else ", and it is exact where they are large."
        )
    if contacts.network is None:
        return "homogeneous", "everyone meets everyone, so the methods agree."
    if _reinfects(generations):
        return "spectral", (
            "nodes can be infected again, so infection does pass back. Below it an epidemic dies "
            "out in the end; on a sparse network the true one is higher."
        )
    return "non_backtracking", (
        "nobody is infected twice, and only it knows that a case can neither infect its source "
        "nor infect a neighbour again. Short cycles put the true one higher still."
    )


def trusted_critical(model: Model, generations: Generations, name: str) -> float:
    """The critical value of a parameter by the method that is `trusted`, or NaN."""
    method = trusted(generations)[0]
    ratio = partial(r0_of, generations.contacts, method)
    if method == "non_backtracking":
        ratio = partial(percolation_side, generations)
    return critical_value(model, generations.tables, name, ratio)


def trusted_r0(generations: Generations) -> float:
    """The reproduction number by the method that is `trusted`."""
    method = trusted(generations)[0]
    if method == "non_backtracking":
        return percolation_r0(generations, generations.tables)
    return generations.r0(method)


def _reinfects(generations: Generations) -> bool:
    """Whether a case can be infected again later. What has a rate of 0 does not count."""
    tables = generations.tables
    possible = [
        each
        for each in tables.transitions
        if can_happen(each) and (each.factor is None or each.factor.any())
    ]
    disease = leading_to_cases(tables)
    steps = [(each.source, each.target) for each in possible]
    later = reachable({route.target for route in generations.routes} & disease, steps)
    at_risk = {
        each.source for each in possible if each.channel is not None and each.target in disease
    }
    return bool(later & {SUSCEPTIBLE, *at_risk})
