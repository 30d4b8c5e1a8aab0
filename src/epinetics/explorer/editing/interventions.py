"""The controls of each intervention, and adding one."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from epinetics._base import checks
from epinetics._base.errors import InputError, without_notes
from epinetics._base.text import counted
from epinetics.explorer.editing import words as measures
from epinetics.explorer.editing.controls import (
    Control,
    Option,
    choice,
    number,
    numbers_in,
    setting,
    with_usual,
    words,
)
from epinetics.explorer.editing.outline import first_infectious, kind_of, listed, states_of
from epinetics.explorer.editing.picks import in_brief
from epinetics.explorer.editing.scales import Scales
from epinetics.explorer.editing.words import STRATEGY_NAMES, Keys
from epinetics.explorer.workspace import Tables
from epinetics.interventions.kinds import intervention_from
from epinetics.networks.population import Population, edges_of, nodes_of

_ADDED = ("vaccination", "closure", "isolation", "tracing", "rule")
_NO_NUMBERS = ("to", "group", "strategy")  # though they may hold some
_MOST_ATTRIBUTES = 12
# By kind: the numbers that always get a control, with the values that they have if left out.
_SHOWN: dict[str, dict[str, Any]] = {
    "vaccination": {"start": 0, "efficacy": 1},
    "closure": {"keep": 0, "start": 0, "duration": None},
    "isolation": {"tracing": 0, "start": 0},
    "rule": {"probability": 1, "delay": 0},
    "change": {"start": 0},
    "importation": {"cases": 1},
}
_FOLDED: dict[str, dict[str, Any]] = {
    "vaccination": {"delay": 0, "waning": None, "end": None},
    "isolation": {"quarantine": None, "end": None},
    "rule": {"capacity": None, "start": 0, "end": None},
}
_RIVALS = {"duration": "end", "end": "duration", "waning": "immune_period"}  # one or the other


def title_of(table: Mapping[str, Any]) -> str:
    kind = kind_of(table, "type")
    if kind == "isolation" and table.get("tracing"):
        return "Isolation and tracing"
    return f"Rule “{table.get('name')}”" if kind == "rule" else kind.capitalize()


def adding_controls(tables: Tables) -> Iterator[Control]:
    isolation = _isolation(tables)
    has = {"isolation": isolation is not None}
    has["tracing"] = isolation is not None and bool(
        tables["interventions"][isolation].get("tracing")
    )
    kinds = [kind for kind in _ADDED if not has.get(kind)]
    yield words("add", "", *(Option(f"+ {kind}", {"do": "add", "name": kind}) for kind in kinds))


def with_intervention(tables: Tables, kind: str, scales: Scales) -> Tables:
    """One more, with numbers that make a visible difference."""
    checks.choice("intervention", kind, _ADDED)
    others, isolation = list(tables.get("interventions", [])), _isolation(tables)
    taken = {each.get("name") for each in others} | set(states_of(tables))
    name = next(name for n in itertools.count(1) if (name := f"rule {n}") not in taken)
    week = max(1, round(7 / scales.calendar.days)) if scales.calendar else 7
    soon, isolating = round(scales.until / 12), {"detection": 0.2, "duration": week}
    on_symptoms = {"on": first_infectious(tables), "probability": 0.5, "delay": 1}
    added = {
        "vaccination": {"type": kind, "coverage": 0.2, "eligible": "susceptible"},
        "closure": {"type": kind, "keep": 0.5, "start": soon, "duration": max(3 * soon, 1)},
        "isolation": {"type": kind, **isolating},
        "tracing": {"type": "isolation", **isolating, "tracing": 0.5},
        "rule": {"type": kind, "name": name, **on_symptoms, "isolate": week},
    }[kind]
    if kind == "tracing" and isolation is not None:  # a scenario has at most one
        others[isolation] = others[isolation] | {"tracing": added["tracing"]}
        return tables | {"interventions": others}
    return tables | {"interventions": [*others, added]}


def intervention_controls(
    tables: Tables, place: int, network: Population | None, scales: Scales
) -> Iterator[Control]:
    table, above = tables["interventions"][place], ("interventions", place)
    kind = kind_of(table, "type")
    layers = list(edges_of(network).layers or ()) if network else []
    attributes = list(nodes_of(network).attributes)[:_MOST_ATTRIBUTES] if network else []
    if kind == "rule":
        yield from _of_rule(tables, table, above, attributes)
    if isinstance(table.get("to"), list):
        said = f"For {counted(len(table['to']), 'node')}: {in_brief(table['to'])}."
        yield words(f"{place} to", said)
    elif kind == "vaccination":
        yield from _of_vaccination(table, above, attributes, scales)
    if kind == "closure" and layers:
        now = table.get("layer")
        options = [
            (f"the layer {n}" if n else "all contacts", {"layer": n}) for n in (None, *layers)
        ]
        yield _choice(above, "Of", options, [n == now for n in (None, *layers)])
    minor = _FOLDED.get(kind, {}) | ({"keep": 0} if "isolate" in table else {})
    usual = _SHOWN.get(kind, {}) | minor
    if kind != "isolation":  # whose duration is that of each case's
        usual = {key: value for key, value in usual.items() if _RIVALS.get(key) not in table}
    if table.keys() & {"values"}:  # a table of changes has times of its own
        usual.pop("start", None)
    for key, value in with_usual(table, usual).items():
        found = [((key,), None, False)] if value is None else numbers_in(value, (key,))
        for keys, own, many in found if key not in _NO_NUMBERS else ():
            measure = measures.of_intervention(table, keys, scales)
            yield number((*above, *keys), measure, own, scales, folded=many or key in minor)
    if kind in ("vaccination", "closure", "isolation"):
        by_prevalence = isinstance(table.get("start"), Mapping)
        starts = [("at a time", {"start": 0}), ("at a prevalence", {"start": {"prevalence": 0.03}})]
        yield _choice(above, "Starts", starts, [not by_prevalence, by_prevalence], folded=True)


def _of_vaccination(
    table: Mapping[str, Any], above: Keys, attributes: list[str], scales: Scales
) -> Iterator[Control]:
    named = STRATEGY_NAMES | ({"highest:age": "the oldest"} if "age" in attributes else {})
    options = [(name, {"strategy": strategy}) for strategy, name in named.items()]
    yield _choice(
        above, "Who first", options, [s == table.get("strategy", "random") for s in named]
    )
    daily = {"coverage": None, "doses": max(1, scales.n_nodes // 100)}
    paces = [("all at once", {"coverage": 0.2, "doses": None}), (f"each {scales.unit}", daily)]
    chosen = [isinstance(table.get(key), int | float) for key in ("coverage", "doses")]
    if not any(chosen) and table.keys() & {"coverage", "doses"}:
        paces, chosen = [("by the schedule below", {}), *paces], [True, *chosen]
    yield _choice(above, "Doses are given", paces, chosen)


def _of_rule(
    tables: Tables, table: Mapping[str, Any], above: Keys, attributes: list[str]
) -> Iterator[Control]:
    with suppress(InputError), without_notes():
        said = str(intervention_from(table, "")).removeprefix(f"Rule {table['name']!r}: ")
        yield words(f"{above[1]} in words", said[0].upper() + said[1:])
    states, heard = states_of(tables), listed(table.get("on", ()))
    rules = [each["name"] for each in tables["interventions"] if "name" in each and each != table]
    signals = {s: f"someone enters {s}" for s in states[1:]} | {r: f"{r} acts" for r in rules}
    when: list[tuple[str, dict[str, Any]]]
    when = [(text, {"on": signal, "every": None}) for signal, text in signals.items()]
    when.append(("at regular times", {"on": None, "every": 7, "who": None}))
    is_regular = isinstance(table.get("every"), int | float)
    yield _choice(above, "When", when, [*([signal] == heard for signal in signals), is_regular])

    whom: dict[str, Any] = {"that person": None, "their contacts": {"type": "contacts"}}
    whom |= {f"all of their {a}": {"type": "group", "attribute": a} for a in attributes}
    whom["everyone"] = {"type": "group"}

    def aim(who: Any) -> Any:
        return who and (kind_of(who, "type"), who.get("attribute"))

    if heard:
        chosen = [aim(who) == aim(table.get("who")) for who in whom.values()]
        yield _choice(above, "Whom", [(text, {"who": who}) for text, who in whom.items()], chosen)

    nothing = dict.fromkeys(("isolate", "release", "move", "keep", "layers"))
    actions = {"isolate": 7, "move": {states[0]: "V"}, "release": True}
    names = {"isolate": "isolate", "move": "vaccinate", "release": "end the isolation"}
    what = [(names[key], nothing | {key: value}) for key, value in actions.items()]
    does = ["isolate" in table, table.get("move") == actions["move"], bool(table.get("release"))]
    is_idle = not table.keys() & actions.keys()
    yield _choice(above, "What", [*what, ("only count", nothing)], [*does, is_idle])


def _choice(
    above: Keys, label: str, options: list[Any], chosen: list[bool], folded: bool = False
) -> Control:
    """Each option is its text, and the keys that it sets in the intervention."""
    listed_options = [
        Option(text, setting(above, values), is_chosen)
        for (text, values), is_chosen in zip(options, chosen, strict=True)
    ]
    return choice(f"{above[1]} {label}", label, listed_options, folded=folded)


def _isolation(tables: Tables) -> int | None:
    kinds = [kind_of(each, "type") for each in tables.get("interventions", [])]
    return kinds.index("isolation") if "isolation" in kinds else None
