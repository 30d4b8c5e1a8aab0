"""The facts of an inspection in words, for the terminal and for the explorer's page."""

from typing import Any, NamedTuple, TypeAlias

from epinetics._base.text import counted, figure

Named: TypeAlias = list[tuple[str, str]]

KINDS_OF_FILE = {"network": "a network", "contacts": "a contact log", "cases": "a case file"}

_SHOWN = (
    *("degree", "in_degree", "out_degree", "components", "strong_components", "isolated"),
    *("average_clustering", "transitivity", "total_weight", "attributes"),
    *("last_end", "period", "layers", "groups_that_mix"),
)


class Account(NamedTuple):
    """What there is to say of one network or one series."""

    title: str
    facts: Named
    how_read: Named  # empty if it came from no file
    things: str  # what the rows are
    header: list[str]
    rows: list[list[str]]


def account_of_network(facts: dict[str, Any]) -> Account:
    """Of `network_facts`."""
    nodes, direction = counted(facts["nodes"], "node"), "directed" if facts["directed"] else ""
    title = f"{nodes} and {counted(facts['edges'], 'edge')}, {direction or 'undirected'}"
    shown, thing = [key for key in _SHOWN if key in facts], "edges"
    if "contacts" in facts:
        title = f"{nodes}, {counted(facts['edges'], 'pair')} and "
        title += f"{counted(facts['contacts'], 'contact')}, {direction or 'undirected'}"
        shown.remove("total_weight")  # which is the number of contacts again
        thing = "contacts, in the model's time"
    elif facts["weighted"]:
        title += ", weighted"
    if "groups_that_mix" in facts:
        title += ", beside the contacts of groups that mix"
    if facts.get("is_one_draw"):
        title += " (one draw of the fresh networks)"
    first = facts.get("first_rows") or []
    rows = [[_cell(value, key) for key, value in row.items()] for row in first]
    listed = _listed({key: facts[key] for key in shown})
    return Account(title, listed, _how_read(facts), thing, list(first[0]) if first else [], rows)


def account_of_cases(facts: dict[str, Any]) -> Account:
    """Of `case_facts`."""
    what = "new cases" if facts["kind"] == "new" else "those who are cases at the time"
    summary = {"span": _span(facts)}
    if facts["total"] is not None:
        summary["total"] = _number(facts["total"])
    if peak := facts["peak"]:
        summary["peak"] = f"{_number(peak['count'])} ({_span(peak)})"
    summary["gaps"] = f"{facts['gaps']:,} without a count" if facts["gaps"] else "none"
    rows = [[_span(row), _number(row["count"])] for row in facts["first_rows"]]
    title = f"{counted(facts['counts'], 'count')} of {what}"
    return Account(title, _listed(summary), _how_read(facts), "counts", ["time", "count"], rows)


def _how_read(facts: dict[str, Any]) -> Named:
    return _listed(facts.get("file") or {})


def _listed(values: dict[str, Any]) -> Named:
    return [(key.replace("_", " "), _in_words(value)) for key, value in values.items()]


def _span(row: dict[str, Any]) -> str:
    first, last = row["first"], row["last"]
    if isinstance(first, str):
        return first if first == last else f"{first} to {last}"
    return f"step {first}" if first == last else f"steps {first} to {last}"


def _cell(value: Any, key: str) -> str:
    return str(value) if key in ("source", "target") else _number(value)


def _number(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.6g}"


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        names = {"mean_square": "⟨k²⟩"}
        return ", ".join(f"{names.get(key, key)} {_in_words(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    if isinstance(value, str):
        return {"\t": "tab", " ": "space"}.get(value, value)
    return figure(value)
