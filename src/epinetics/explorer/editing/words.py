"""A label in words and a unit for each number of a scenario, by its place in the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from epinetics._base.text import series_in_words
from epinetics.explorer import limits
from epinetics.explorer.editing.outline import kind_of, targets_of
from epinetics.explorer.editing.scales import Measure, Scales
from epinetics.explorer.workspace import Tables

Keys: TypeAlias = tuple[str | int, ...]

STRATEGY_NAMES = {
    "random": "at random",
    "acquaintance": "random friends",
    "degree": "most contacts",
    "eigenvector": "most central",
    "spectral": "spectral",
    "collective_influence": "collective influence",
}
GENERATOR_NAMES = {
    "communities": "Communities",
    "preferential_attachment": "Hubs (preferential attachment)",
    "erdos_renyi": "Random (Erdős–Rényi)",
    "small_world": "Small world",
    "power_law": "Power law",
    "town": "Town: homes, schools, work",
    "ring": "Ring",
    "lattice": "Square grid",
    "caveman": "Cliques in a circle",
    "complete": "Everyone linked",
    "well_mixed": "Well mixed",
    "mixing": "Groups that mix",
    "partnerships": "Changing partnerships",
}
# By the state that it ends: a preset's number, its period, and the words for each.
PERIODS = {
    "E": ("sigma", "latent_period", "Onset of infectiousness, σ", "Latent period"),
    "I": ("gamma", "infectious_period", "Recovery, γ", "Infectious period"),
    "R": ("waning", "immune_period", "Loss of immunity", "Immune period"),
}
_OF_A_STAY = {"mean": "mean", "sd": "standard deviation", "value": ""}
_OF_FACTORS = {"recovery": "Speed of recovery", "speed": "Speed"}
_PER_PERSON = "per person"
_OF_NETWORKS = {
    "n": Measure("People", "nodes", 10, 200_000, 1e9, step=1, logarithmic=True),
    "mean_degree": Measure("Contacts", _PER_PERSON),
    "groups": Measure("Communities", "groups", least=1, step=1),
    "p": Measure("Link", "chance per pair", limit=1, usual=0.03),
    "q": Measure("Link between communities", "chance per pair", limit=1, usual=0.001),
    "rewiring": Measure("Links moved to anyone", "share", most=1),
    "exponent": Measure("Exponent of the degrees", "lower: more hubs", 1.5, 5),
    "caves": Measure("Cliques", "groups", least=2, step=1),
    "size": Measure("Size of a clique", "people", least=3, step=1),
    "side": Measure("Side of the grid", "people", least=3, step=1),
    "class_size": Measure("Size of a class", "pupils", least=2, step=1),
    "school_size": Measure("Size of a school", "pupils", least=10, step=10),
    "employment": Measure("Adults at work", "share", most=1),
    "workplace_size": Measure("Size of a workplace", "people", least=2, step=1),
    "school_contacts": Measure("Contacts outside the class", "per pupil"),
    "work_contacts": Measure("Contacts at work", "per worker"),
    "community_contacts": Measure("Contacts in the community", _PER_PERSON),
    "multiplier": Measure("Weight of its contacts", "factor"),
    "minimum": Measure("Least contact that counts", "weight"),
    "fresh": Measure("Runs on each network", "runs", least=1, usual=20, step=1),
    "seed": Measure("Seed of the network", "another draw", most=50, step=1),
}


def of_model(tables: Tables, keys: Keys, scales: Scales) -> Measure:
    """`keys` begin below [model]."""
    model, (first, *rest) = tables["model"], keys
    if first == "transitions":
        return _of_transition(tables, model[first][rest[0]], rest[1:], scales)
    if first == "parameters":
        return _of_parameter(tables, str(rest[0]), scales)
    if first == "beta":
        return _infection("Infection, β", tables, scales)
    for number, period, of_number, of_period in PERIODS.values():
        if first == number:
            return strength(of_number, scales)
        if first == period:
            return _stay(of_period, rest, scales)
    return _factor(str(first), "", rest)


def of_network(table: Mapping[str, Any], keys: Keys, scales: Scales) -> Measure:
    """`table` is that of the network or of one of its parts, and `keys` begin below it."""
    generator, (first, *rest) = kind_of(table, "generator"), keys
    if first == "contacts":
        names = list(table.get("groups", ()))
        who = [names[k] if isinstance(k, int) and k < len(names) else k for k in rest]
        return Measure(f"Contacts of {' with '.join(map(str, who))}", _PER_PERSON)
    if first == "groups" and rest:
        return Measure(f"Size of {_names(rest)}", "people", least=1, usual=1000, step=1)
    if first == "degrees" and isinstance(table[first], list):
        return Measure(f"Contacts of node {rest[0]}", "links", step=1)
    if rest:
        what = {"ages": "Aged", "household_sizes": "Households of", "degrees": "With a degree of"}
        return Measure(f"{what.get(str(first), _plain(first))} {_names(rest)}", "share")
    if first in ("duration", "until"):
        label = "Partnerships last" if generator == "partnerships" else "Lasts"
        return length("Partnerships are drawn for" if first == "until" else label, scales)
    measure = _OF_NETWORKS.get(str(first), Measure(_plain(first)))
    if first == "mean_degree" and generator in ("ring", "small_world"):
        return replace(measure, least=2, step=2)
    if first == "mean_degree":
        least = {"preferential_attachment": 2, "power_law": 1}.get(generator, 0)
        return replace(measure, least=least, limit=max(scales.n_nodes - 1, least))
    if first == "p" and generator == "communities":
        return replace(measure, label="Link within a community")
    return replace(measure, most=2000) if (first, generator) == ("n", "complete") else measure


def of_first_cases(state: str, keys: Sequence[str | int], value: Any, scales: Scales) -> Measure:
    if keys:
        return Measure(f"Node {_names(keys)} starts in {state}", "chance", most=1)
    if isinstance(value, float):  # a slider that ended at 1 would turn into a count of 1
        return Measure(f"Start in {state}", "share of everyone", limit=0.99, usual=0.03)
    return Measure(f"Start in {state}", "people", limit=scales.n_nodes, usual=5, step=1)


def of_intervention(table: Mapping[str, Any], keys: Keys, scales: Scales) -> Measure:
    """`keys` begin below its table."""
    kind, (first, *rest) = kind_of(table, "type"), keys
    each = f", at {_round(table, rest[0])}" if rest else ""
    if rest == ["prevalence"]:
        label = "Starts when the infected reach" if first == "start" else "Ends when they are below"
        return Measure(label, "share of everyone", limit=1, usual=0.03)
    if first in ("delay", "immune_period") and rest:
        return _stay("Delay" if first == "delay" else "Protection lasts", rest, scales)
    if first == "probability":
        return Measure(f"Acts on someone in {rest[0]}" if rest else "Acts", "chance", most=1)
    if first == "who":
        if rest == ["threshold"]:
            return Measure("Signals that it takes", "cases", least=1, step=1)
        return replace(length("Looks back", scales), blank="to the start")
    if first in ("value", "values"):
        return strength(f"New value of {table.get('parameter')}{each}", scales)
    per_unit = f"per {scales.unit}"
    measures = {
        "start": time("Starts", scales),
        "end": replace(time("Ends", scales), blank="never"),
        "times": time(f"Time {int(rest[0]) + 1}" if rest and first == "times" else "Time", scales),
        "duration": length("Isolation lasts" if kind == "isolation" else "Lasts", scales),
        "coverage": Measure(f"Coverage{each}", "share vaccinated", most=1),
        "doses": Measure(f"Doses{each}", "doses" if rest else per_unit, usual=10, step=1),
        "efficacy": Measure("Efficacy", "share protected", most=1),
        "delay": length("Delay", scales, may_be_zero=True),
        "waning": replace(strength("Loss of protection", scales), blank="none", usual=0.01),
        "immune_period": length("Protection lasts", scales),
        "again": length("Not again within", scales, may_be_zero=True),
        "keep": Measure("Contacts that remain", "share", most=1),
        "detection": strength("A case is detected", scales),
        "tracing": Measure("Contacts that are traced", "share", most=1),
        "quarantine": replace(length("Their quarantine lasts", scales), blank="as long"),
        "cases": Measure(f"Imported cases{each}", "people", usual=5, step=1),
        "every": length("Once every", scales),
        "capacity": Measure("Capacity", f"people {per_unit}", 1, None, usual=10, step=1),
        "isolate": length("Isolates for", scales),
    }
    measure = measures.get(str(first), Measure(_plain(first)))
    if first == "capacity" or (first == "duration" and kind != "isolation"):
        return replace(measure, blank="no limit")
    return measure


def of_run(key: str, scales: Scales) -> Measure:
    return {
        "until": replace(length("Simulate until", scales), usual=50, blank="it ends", is_time=True),
        "runs": Measure("Outbreaks", "runs", 1, 10_000, limits.MOST_RUNS, step=1, logarithmic=True),
        "seed": Measure("Seed", "other luck", most=50, step=1),
    }[key]


def of_counting(keys: Keys) -> Measure:
    """`keys` begin below [fit]."""
    of = f" of {_names(keys[1:])}" if keys[1:] else ""
    if keys[0] == "reporting":
        return Measure(f"Cases that are counted{of}", "share", 0.005, 1)
    return Measure("One node stands for", "people", 1, 100_000, logarithmic=True)


def strength(label: str, scales: Scales, per: str = "") -> Measure:
    """A rate, or in discrete time a probability."""
    if scales.discrete:
        return Measure(label, f"chance{per} per {scales.unit}", limit=1, usual=0.1)
    return Measure(label, f"rate{per} per {scales.unit}", usual=0.1)


def length(label: str, scales: Scales, may_be_zero: bool = False) -> Measure:
    least = 0 if may_be_zero else 1 if scales.discrete else 0.2
    return Measure(label, scales.units, least, usual=5, step=int(scales.discrete))


def time(label: str, scales: Scales) -> Measure:
    step = int(scales.discrete or scales.until >= 20)
    return Measure(
        label, f"{scales.units} from the start", 0, scales.until, step=step, is_time=True
    )


def _infection(label: str, tables: Tables, scales: Scales) -> Measure:
    network = tables.get("network", {})
    if kind_of(network, "generator") == "well_mixed" and "mean_degree" not in network:
        return strength(label, scales, " per pair" if network.get("scaling") == "density" else "")
    if (
        "contacts" in network and "generator" not in network
    ):  # a log, in which contacts have lengths
        kind = "chance" if scales.discrete else "rate"
        unit = f"{kind} per {network.get('contact_unit', scales.unit)} in contact"
        if network.get("aggregate", "mean") == "mean":
            return replace(strength(label, scales), unit=unit)
    return strength(label, scales, " per contact")


def _of_transition(
    tables: Tables, transition: Mapping[str, Any], keys: Sequence[Any], scales: Scales
) -> Measure:
    (first, *rest), source = keys, transition["source"]
    arrow = f"{source} → {series_in_words(targets_of(transition), 'or')}"
    if first in ("rate", "probability"):
        is_infection = "by" in transition
        return (
            _infection(f"Infection, {arrow}", tables, scales)
            if is_infection
            else strength(arrow, scales)
        )
    if first == "after":
        return _stay(f"Stay in {source}", rest, scales)
    if first == "target":
        among = f", {_names(rest[1:])}" if rest[1:] else ""
        return Measure(f"{source} → {rest[0]}{among}", f"share of {source}", limit=1, usual=0.1)
    if first == "threshold":
        is_share = isinstance(transition[first], float) and transition[first] < 1
        if is_share or transition.get("threshold_is") == "share":
            return Measure(f"Threshold, {arrow}", "share of contacts", 0.01, 0.99)
        return Measure(f"Threshold, {arrow}", "contacts", least=1, step=1)
    return _factor(first, f", {arrow}", rest)


def _of_parameter(tables: Tables, name: str, scales: Scales) -> Measure:
    """By the first place in which the model uses it."""

    def places(holder: Any, above: Keys) -> list[Keys]:
        if isinstance(holder, Mapping):
            return [p for key, inner in holder.items() for p in places(inner, (*above, key))]
        return [above] * (holder == name and above not in [("source",), ("target",), ("by",)])

    for transition in tables["model"]["transitions"]:
        for keys in places(transition, ()):
            measure = _of_transition(tables, transition, keys, scales)
            return replace(measure, label=f"{measure.label} ({name})")
    return Measure(name)


def _stay(label: str, keys: Sequence[str | int], scales: Scales) -> Measure:
    part = _OF_A_STAY.get(str(keys[-1]), _names(keys)) if keys else ""
    measure = length(f"{label}, {part}" if part else label, scales)
    if keys and keys[0] not in (*_OF_A_STAY, "values"):
        return Measure(measure.label, "of the distribution")
    return replace(measure, least=0.2, step=0) if keys and keys[0] != "value" else measure


def _factor(key: str, of: str, keys: Sequence[str | int]) -> Measure:
    among = f", {_names(keys)}" if keys else ""
    return Measure(f"{_OF_FACTORS.get(key, _plain(key))}{of}{among}", "factor")


def _round(table: Mapping[str, Any], place: str | int) -> str:
    """Which entry of a list by round, or of a table by time."""
    if isinstance(place, str):
        return place
    if isinstance(times := table.get("times"), list) and place < len(times):
        return str(times[place])
    return f"round {place + 1}"


def _names(keys: Sequence[str | int]) -> str:
    return " ".join(map(str, keys))


def _plain(key: str | int) -> str:
    return str(key).replace("_", " ").capitalize()
