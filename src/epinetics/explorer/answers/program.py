"""A scenario as a Python program. Users' text only ever stands in it as a literal."""

import math
from collections.abc import Mapping
from typing import Any

from epinetics._base.version import __version__
from epinetics.explorer.workspace import Tables, for_runs, runs_of
from epinetics.io.scenario_files import file_names

_WIDTH = 88
_INDENT = "    "


def program_for(tables: Tables, comparisons: Mapping[str, Tables]) -> str:
    """`comparisons` are scenarios with a [compare] table, by the name for their variable."""
    shown = for_runs(tables, runs_of(tables)) | {k: tables[k] for k in ("fit",) if k in tables}
    lines = [
        f"scenario = ep.Scenario({_literal(shown)})",
        "result = scenario.run()",
        "print(result.summary())",
        'result.save_plot("curves.png")',
    ]
    if "data" in shown.get("fit", {}):
        lines.append("# To fit the observed counts: print(scenario.fit())")
    for name, compared in comparisons.items():
        lines += ["", f"{name} = ep.Scenario({_literal(compared)})", f"print({name}.compare())"]
    body = "\n".join(lines)
    where = "\n\nRun it in the folder that has the files which it names.\n" * bool(
        file_names(shown)
    )
    return (
        f'"""Gives the figures of the explorer again, with epinetics {__version__}.{where}"""\n\n'
        + "import datetime\n\n" * ("datetime." in body)
        + f"import epinetics as ep\n\n{body}\n"
    )


def _literal(value: Any, depth: int = 0) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if not isinstance(value, dict | list):
        return repr(value)
    if isinstance(value, dict):
        ends, items = "{}", [f"{key!r}: {_literal(item, depth + 1)}" for key, item in value.items()]
    else:
        ends, items = "[]", [_literal(item, depth + 1) for item in value]
    line = ", ".join(items)
    is_flat = isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)
    if is_flat or (depth and "\n" not in line and len(line) < _WIDTH - len(_INDENT) * (depth + 4)):
        return ends[0] + line + ends[1]
    inner = "".join(f"{_INDENT * (depth + 1)}{item},\n" for item in items)
    return f"{ends[0]}\n{inner}{_INDENT * depth}{ends[1]}"
