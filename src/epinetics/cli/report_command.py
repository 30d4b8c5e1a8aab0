"""The command that writes an HTML report."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import epinetics as ep
from epinetics._base.errors import InputError
from epinetics.cli import terminal
from epinetics.cli.options import Workers, course_flags, ensemble_flags, model_flags, takes_scenario
from epinetics.cli.outputs import Outputs


@takes_scenario(model_flags, course_flags, ensemble_flags)
def report(
    scenario: Any,
    out: Annotated[Path, Option(help="The file to write (.html).")] = Path("report.html"),
    workers: Workers = None,
) -> None:
    """Write a page to hand on, of a scenario or of anything saved (.nc)."""
    Outputs(scenario, report=out)
    source, file = scenario, scenario.tables.get("network", {}).get("file")
    if str(file).lower().endswith(".nc"):  # which the flags took for a network
        if scenario.tables != {"network": {"file": file}}:
            raise InputError(f"{file} is finished work, which flags cannot change. Leave them out.")
        source = file
    ep.report(source, out, workers=workers)
    terminal.tell(f"Wrote {out}")
