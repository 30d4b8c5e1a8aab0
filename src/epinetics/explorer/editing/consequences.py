"""What else has to change with the model or the network. The user is told of it in notes."""

from contextlib import suppress

from epinetics._base.descriptions import value_at, with_value
from epinetics._base.errors import InputError, note, without_notes
from epinetics._base.text import figure
from epinetics.explorer.editing.form import network_if_any
from epinetics.explorer.editing.interventions import title_of
from epinetics.explorer.editing.outline import is_discrete
from epinetics.explorer.editing.picks import without_picks
from epinetics.explorer.editing.scales import USUAL_HORIZON, rounded
from epinetics.explorer.editing.starting import check_runnable
from epinetics.explorer.workspace import Tables, Workspace
from epinetics.model.model import can_be_endemic
from epinetics.networks.population import edges_of, nodes_of

_UNLIKE = 3  # by this factor, the contacts of two networks weigh too differently for one β


def for_another_model(tables: Tables, workspace: Workspace) -> Tables:
    """A disease that can last needs a horizon."""
    with suppress(InputError), without_notes():
        if "until" not in tables["run"] and can_be_endemic(workspace.scenario(tables).model):
            tables = with_value(tables, "run.until", USUAL_HORIZON)
    return _with_interventions_that_suit(tables, workspace)


def for_another_network(tables: Tables, workspace: Workspace) -> Tables:
    """Without what named the people, layers or attributes of the last one."""
    tables = with_value(without_picks(tables), "solve", None)
    if (network := network_if_any(tables, workspace)) is None:
        return tables
    if tables["run"].get("by") not in nodes_of(network).attributes:
        tables = with_value(tables, "run.by", None)
    few, most = max(1, network.n_nodes // 20), network.n_nodes / 2
    initial = {state: few if cases > most else cases for state, cases in tables["initial"].items()}
    return _with_interventions_that_suit(tables | {"initial": initial}, workspace)


def with_like_spread(before: Tables, after: Tables, workspace: Workspace) -> Tables:
    """Where the contacts weigh quite differently, β makes up for it."""
    old, new = (network_if_any(tables, workspace) for tables in (before, after))
    beta = value_at(after, "model.beta")
    if old is None or new is None or not isinstance(beta, int | float):
        return after
    was, now = (edges_of(network).mean_strength() for network in (old, new))
    if not (was and now and beta) or 1 / _UNLIKE < now / was < _UNLIKE:
        return after
    matched = rounded(beta * was / now)
    matched = min(matched, 0.99) if is_discrete(after) else matched
    advice = " In steps it can be no more: choose continuous time." * (matched == 0.99)
    note(
        f"β is now {matched:g} in place of {beta:g}, as a person's contacts weigh {figure(now)} "
        f"in this network, against {figure(was)} in the last.{advice}"
    )
    return with_value(after, "model.beta", matched)


def _with_interventions_that_suit(tables: Tables, workspace: Workspace) -> Tables:
    def can_run(interventions: list[Tables]) -> bool:
        try:
            check_runnable(tables | {"interventions": interventions}, workspace)
        except InputError:
            return False
        return True

    if can_run(listed := tables.get("interventions", [])) or not can_run([]):
        return tables
    kept: list[Tables] = []
    for each in listed:
        if can_run([*kept, each]):
            kept.append(each)
        else:
            note(f"{title_of(each)} was removed: it needs what this model or network lacks.")
    return tables | {"interventions": kept}
