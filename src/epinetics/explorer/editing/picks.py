"""People whom the user clicks, to make them first cases or to vaccinate them."""

from collections.abc import Sequence
from typing import Any

from epinetics._base.errors import InputError
from epinetics.explorer.editing.outline import first_infectious, kind_of, states_of
from epinetics.explorer.workspace import Tables
from epinetics.networks.population import Population, edges_of
from epinetics.networks.selection.strategies import select_nodes

_MOST_NAMED = 8


def picked_first_cases(tables: Tables) -> list[Any]:
    cases = tables.get("initial", {}).get(_state_of_first_cases(tables))
    return cases if isinstance(cases, list) else []


def picked_to_vaccinate(tables: Tables) -> list[Any]:
    place = place_of_picked_doses(tables)
    return [] if place is None else tables["interventions"][place]["to"]


def place_of_picked_doses(tables: Tables) -> int | None:
    """Of the first vaccination that is for named nodes, all at once."""
    for place, each in enumerate(tables.get("interventions", [])):
        is_named = kind_of(each, "type") == "vaccination" and isinstance(each.get("to"), list)
        if is_named and not each.keys() & {"doses", "coverage", "strategy"}:
            return place
    return None


def with_pick(tables: Tables, network: Population, place: int, to_vaccinate: bool) -> Tables:
    """The node at this place joins the picked, or leaves them."""
    if edges_of(network).runs_per_draw is not None:
        raise InputError("Each run has a new network, so its people cannot be picked.")
    (label,) = network.labels[[place]].tolist()
    picked = picked_to_vaccinate(tables) if to_vaccinate else picked_first_cases(tables)
    picked = [other for other in picked if other != label] + [label] * (label not in picked)
    if to_vaccinate:
        return _with_doses(tables, picked)
    state = _state_of_first_cases(tables)
    return tables | {"initial": tables.get("initial", {}) | {state: picked or 1}}


def with_choice_of(tables: Tables, network: Population, strategy: str) -> Tables:
    """With as many doses as were picked, given as the strategy would."""
    doses, ill = len(picked_to_vaccinate(tables)), picked_first_cases(tables)
    ranked = select_nodes(network, min(doses + len(ill), network.n_nodes), strategy=strategy)
    return _with_doses(tables, [label for label in ranked if label not in ill][:doses])


def without_picks(tables: Tables) -> Tables:
    """For another network, which has other people."""
    initial = {
        state: len(cases) if isinstance(cases, list | dict) else cases
        for state, cases in tables.get("initial", {}).items()
    }
    return _with_doses(tables, []) | {"initial": initial}


def in_brief(labels: Sequence[Any]) -> str:
    return ", ".join([*map(str, labels[:_MOST_NAMED]), *["…"] * (len(labels) > _MOST_NAMED)])


def _with_doses(tables: Tables, labels: list[Any]) -> Tables:
    listed, place = list(tables.get("interventions", [])), place_of_picked_doses(tables)
    if place is None:
        listed += [{"type": "vaccination", "to": labels, "eligible": "susceptible"}] * bool(labels)
    else:
        listed[place : place + 1] = [listed[place] | {"to": labels}] * bool(labels)
    return tables | {"interventions": listed}


def _state_of_first_cases(tables: Tables) -> str:
    """The one that has them now, be it a latent one; but not one that comes after infection."""
    states, infectious = states_of(tables), first_infectious(tables)
    early = states[1 : states.index(infectious) + 1]
    return next((state for state in tables.get("initial", {}) if state in early), infectious)
