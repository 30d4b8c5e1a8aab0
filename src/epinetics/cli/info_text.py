"""What `info` prints."""

from typing import Any

from epinetics._base.text import columns, printable
from epinetics.scenario.wording import Account, account_of_cases, account_of_network


def info_text(facts: dict[str, Any]) -> str:
    """Of `Inspection.to_dict`."""
    parts = []
    if "nodes" in facts:
        said = account_of_network(facts)
        parts += [said.title, *_lists(said)]
        if said.rows:
            table = columns([said.header, *said.rows], align=str.ljust)
            parts += [f"The first {said.things}:", table]
    for name, series in facts.get("data", {}).items():
        said = account_of_cases(series)
        parts += [f"{printable(name)}: {said.title}", *_lists(said)]
        parts += [f"The first {said.things}:", columns(said.rows)]
    return "\n\n".join(parts)


def _lists(said: Account) -> list[str]:
    parts = [columns(said.facts, align=str.ljust)]
    if said.how_read:
        parts += ["The file was understood as:", columns(said.how_read, align=str.ljust)]
    return parts
