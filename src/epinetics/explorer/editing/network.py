"""The network's controls, and changing its generator."""

import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any

from epinetics._base import checks
from epinetics._base.text import counted, figure
from epinetics.explorer.editing import words as measures
from epinetics.explorer.editing.controls import (
    Control,
    Option,
    check,
    choice,
    number,
    numbers_in,
    setting,
    with_usual,
    words,
)
from epinetics.explorer.editing.outline import kind_of
from epinetics.explorer.editing.scales import Scales, rounded, scales_of
from epinetics.explorer.editing.words import GENERATOR_NAMES, Keys
from epinetics.explorer.workspace import Tables
from epinetics.networks.generators.origins import MAKERS
from epinetics.networks.generators.recipes import RECIPES
from epinetics.networks.generators.towns.town import LAYERS
from epinetics.networks.population import Population, edges_of

_OF_ANY_PART = ("multiplier", "duration", "minimum")  # the other numbers of a file say how to read
_NO_NUMBERS = ("layers", "sequence", "age_groups", "columns", "where", "sheet")
_MOST_KEPT_NODES = 20_000  # when the generator changes


def network_controls(
    tables: Tables, network: Population | None, scales: Scales, added: Mapping[str, Any]
) -> Iterator[Control]:
    """`added` has the names of the files that were added on the page."""
    table = tables.get("network", {})
    generator, file = kind_of(table, "generator"), table.get("file", table.get("contacts"))
    options = [
        Option(label, {"do": "generator", "name": name}, name == generator)
        for name, label in GENERATOR_NAMES.items()
    ]
    if generator not in GENERATOR_NAMES:
        own = str(file).replace("\\", "/").rpartition("/")[2] if file else "The scenario's own"
        options.insert(0, Option(own, None, True))
    yield choice("generator", "Network", options)
    if not generator and network is not None:
        contacts = figure(edges_of(network).mean_strength())
        said = f"{counted(network.n_nodes, 'node')}, whose contacts weigh {contacts} on average."
        if edges_of(network).vary_in_time and (period := edges_of(network).period) < math.inf:
            said += f" They repeat with a period of {figure(period)} ({scales.units})."
        again = [Option("How it was read", {"open": file})] if file in added else []
        yield words("about the network", said, *again)
    if not generator and "contacts" in table and "aggregate" not in table:
        is_weekly = table.get("weekly", False) is not False
        flip = setting(("network",), {"weekly": None if is_weekly else True})
        yield check("weekly", "Repeat its days from Monday to Friday", is_weekly, flip)
    yield from _of_part(table, ("network",), "", scales)
    if generator in RECIPES:
        is_fresh = table.get("fresh", False) is not False
        flip = (
            keep_one_network() if is_fresh else setting(("network",), {"fresh": True, "seed": None})
        )
        yield check("fresh", "A new network for each run", is_fresh, flip, folded=not is_fresh)


def keep_one_network() -> dict[str, Any]:
    return setting(("network",), {"fresh": None, "seed": 1})


def with_generator(tables: Tables, name: str, network: Population | None) -> Tables:
    """With about as many people and contacts as now, so that β means much the same."""
    name = checks.choice("generator", name, GENERATOR_NAMES)
    n = 1000 if network is None else min(max(network.n_nodes, 30), _MOST_KEPT_NODES)
    degree = 6 if network is None else min(max(round(edges_of(network).mean_strength()), 2), 20)
    even, groups = degree + degree % 2, max(2, min(8, n // 25))
    until = math.ceil(5 * scales_of(tables, network).until)
    special: dict[str, Any] = {
        "communities": {
            "groups": groups,
            "p": rounded(min(0.9 * degree / (n / groups - 1), 1)),
            "q": rounded(0.1 * degree / n),
        },
        "small_world": {"mean_degree": even, "rewiring": 0.05},
        "power_law": {"exponent": 2.5, "mean_degree": min(degree, n // 4)},
        "town": {"n": max(n, 200)},
        "ring": {"mean_degree": even},
        "lattice": {"side": round(math.sqrt(n))},
        "caveman": {"caves": max(2, round(n / (degree + 1))), "size": degree + 1},
        "complete": {"n": min(n, 100)},
        "mixing": {
            "groups": {"children": n // 4, "adults": n - n // 4},
            "contacts": [[rounded(degree * x) for x in row] for row in ((1, 0.45), (0.15, 0.7))],
        },
        "partnerships": {"n": min(n, 2000), "mean_degree": degree, "duration": 20, "until": until},
    }
    arguments = special.get(name, {"mean_degree": degree})
    taken = inspect.signature(MAKERS[name]).parameters
    table = {"generator": name} | ({"n": n} if "n" in taken else {}) | arguments
    if name in RECIPES and tables.get("network", {}).get("fresh"):
        table["fresh"] = tables["network"]["fresh"]
    elif "rng" in taken:
        table["seed"] = 1
    return tables | {"network": table}


def _of_part(table: Mapping[str, Any], above: Keys, name: str, scales: Scales) -> Iterator[Control]:
    """Of the whole network, or of a layer or a part of a sequence, which has a `name`."""
    generator = kind_of(table, "generator")
    usual: dict[str, Any] = {"multiplier": 1} if "layers" in above[-2:-1] else {}
    if generator in MAKERS:
        parameters = inspect.signature(MAKERS[generator]).parameters.values()
        usual |= {p.name: p.default for p in parameters if type(p.default) in (int, float)}
    shown = {
        key: value
        for key, value in with_usual(table, usual).items()
        if key not in _NO_NUMBERS and (generator or key in _OF_ANY_PART)
    }
    if "contacts" in table and not generator and above[-2:-1] != ("sequence",):
        shown.pop("duration", None)  # that of a log's rows
    for keys, value, many in numbers_in(shown):
        measure = measures.of_network(table, keys, scales)
        is_minor = many or keys[0] in ("seed", "fresh") or keys[0] in usual.keys() - {"multiplier"}
        control = number((*above, *keys), measure, value, scales, folded=is_minor)
        yield control | ({"label": f"{name}: {control['label'].lower()}"} if name else {})
    layers = {layer: {} for layer in LAYERS if generator == "town"} | table.get("layers", {})
    for layer, inner in layers.items():
        yield from _of_part(inner, (*above, "layers", layer), str(layer), scales)
    for place, inner in enumerate(table.get("sequence", ())):
        yield from _of_part(inner, (*above, "sequence", place), f"Part {place + 1}", scales)
